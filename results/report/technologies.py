"""Groups assets into technologies, and gives each the colour that it keeps in every chart."""

import colorsys
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle

import attrs
import pandas as pd

from horae.components.general import GENERAL_ASSETS
from horae.results.period import PeriodResult
from horae.results.tables import accounts, balances

REST = "(all others)"
PALETTE = (
    *("#3b7dbf", "#e08a3c", "#4fa373", "#c8524f", "#8d6cb8", "#3aa9b5"),
    *("#d377ab", "#a3a83f", "#9a6b52", "#5561a8", "#d9a928", "#2f7f72"),
)
# The colours that modellers expect; the first pattern that fits a name counts.
_CUSTOMARY = {
    r"solar|pv\b|\bpv": "#f2bd2c",
    r"offshore": "#2b5f9e",
    r"wind": "#5aa7dd",
    r"batter|\bbat\b": "#8d6cb8",
    r"heat ?pump|\bhp\b": "#4fa373",
    r"electroly": "#3aa9b5",
    r"fuel ?cell": "#d377ab",
    r"hydrogen|\bh2\b": "#2f7f72",
    r"hydro": "#2f6f9f",
    r"nuclear|uranium": "#d377ab",
    r"coal|lignite": "#4d4a48",
    r"boiler": "#c8524f",
    r"chp": "#9a6b52",
    r"gas|ccgt|\bng\b": "#e08a3c",
    r"bio|beccs": "#7f9f3a",
}
_FIXED = {
    balances.DEMAND: "#1d2733",
    balances.SUPPLY: "#a9a196",
    balances.UNSERVED: "#e0132d",
    balances.OTHER: "#b9c0c9",
    REST: "#b9c0c9",
}
_FEW_ASSETS = 16
_NAMES_PER_TYPE = 5
_GENERAL = {kind.__name__ for kind in GENERAL_ASSETS}


@attrs.frozen
class Technologies:
    """The technology of each asset, and the colour of each technology."""

    names: Mapping[str, str]
    colours: Mapping[str, str]

    @classmethod
    def of(cls, periods: Sequence[PeriodResult]) -> "Technologies":
        """Few assets stand for themselves; many are grouped by their ids and types."""
        parts = pd.concat([period.components for period in periods])
        owners = zip(parts["asset"], parts["asset_type"], strict=True)
        types = {asset: kind for asset, kind in owners if asset}
        few = len(types) <= _FEW_ASSETS
        names = {asset: asset for asset in types} if few else _grouped(types, parts)
        # The technologies that cost most get the plain colours, and the others shades of them.
        costs = pd.concat(map(accounts.costs, periods))
        spent = costs["yearly"].abs().groupby(costs["asset"].map(names).to_numpy()).sum().to_dict()
        ranked = sorted(set(names.values()), key=lambda name: (-spent.get(name, 0.0), name))
        return cls(names, _colours(ranked))

    def name(self, party: str) -> str:
        """The technology of an asset; anything else stands for itself."""
        return self.names.get(party, party)

    def colour(self, technology: str) -> str:
        """Its colour; costs that fall on nodes share that of supply."""
        return self.colours.get(technology, _FIXED[balances.SUPPLY])


def _words(name: str) -> list[str]:
    return [word for word in re.split(r"[_\s]+", name) if word]


def _places(parts: pd.DataFrame) -> set[str]:
    """Locations, and the words in which the ids of one commodity's nodes differ."""
    found = {word for location in set(parts["location"]) for word in _words(location)}
    nodes = parts[parts["kind"] == "node"]
    for _, ids in nodes[nodes["balanced"]].groupby("commodity").groups.items():
        spelt = [set(_words(name)) for name in ids]
        if shared := set.intersection(*spelt):
            found |= set.union(*spelt) - shared
    return found


def _grouped(types: Mapping[str, str], parts: pd.DataFrame) -> dict[str, str]:
    """A technology for each asset: the first words of its id, without places and numbers."""
    left_out = _places(parts) | {"to"}
    names: dict[str, str] = {}
    by_type: dict[str, dict[str, list[str]]] = {}
    for asset, kind in types.items():
        words = [word for word in _words(asset) if word not in left_out and not word.isdigit()]
        by_type.setdefault(kind, {})[asset] = words
    for kind, assets in by_type.items():
        label = kind.replace("{", " (").replace("}", ")")
        most = _FEW_ASSETS if kind in _GENERAL else _NAMES_PER_TYPE
        # The most words of the ids that still leave few names; with none, the type's own.
        for kept in range(max(map(len, assets.values())), -1, -1):
            short = {asset: "_".join(words[:kept]) or label for asset, words in assets.items()}
            if len(set(short.values())) > most:
                short = {
                    asset: name.rstrip("0123456789_") or label for asset, name in short.items()
                }
            if len(set(short.values())) <= most:
                break
        names |= short
    return names


def _colours(technologies: Iterable[str]) -> dict[str, str]:
    """Customary colours where a name has one, and the least used of the palette for the rest."""
    colours = dict(_FIXED)
    uses: dict[str, int] = {}
    unknown = []

    def give(name: str, base: str) -> None:
        colours[name] = shade(base, uses.get(base, 0))
        uses[base] = uses.get(base, 0) + 1

    for name in technologies:
        spelt = " ".join(_words(name.lower()))
        for pattern, base in _CUSTOMARY.items():
            if re.search(pattern, spelt):
                give(name, base)
                break
        else:
            unknown.append(name)
    spare = sorted(PALETTE, key=lambda colour: uses.get(colour, 0))
    for name, base in zip(unknown, cycle(spare), strict=False):
        give(name, base)
    return colours


def shade(colour: str, turn: int) -> str:
    """The colour itself at turn 0, and another shade of it at each later turn."""
    if not turn:
        return colour
    hue, light, saturation = colorsys.rgb_to_hls(*(c / 255 for c in bytes.fromhex(colour[1:])))
    # Steps of the golden ratio keep any number of shades apart.
    light = 0.34 + (light - 0.34 + 0.382 * 0.42 * turn) % 0.42
    channels = colorsys.hls_to_rgb((hue + 0.02 * (turn % 3 - 1)) % 1, light, 0.85 * saturation)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()


def largest(sizes: "pd.Series[float]", count: int) -> dict[str, str]:
    """Each name that is not negligible, largest first; those beyond `count` map to `REST`."""
    ordered = sizes.abs().sort_values(ascending=False, kind="stable")
    names = list(ordered.index[ordered > 1e-6 * ordered.max()])
    cut = len(names) if len(names) <= count + 1 else count
    return {name: name if rank < cut or name in _FIXED else REST for rank, name in enumerate(names)}
