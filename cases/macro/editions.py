"""No case states its version of Macro, so the edition is told from signs in its content."""

from collections.abc import Container

import attrs

from horae.cases.macro.mode import Edition, Mode
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Context
from horae.cases.reading.groups import has_groups
from horae.cases.reading.nodes import POLICIES
from horae.cases.reading.stated import StatedSystem
from horae.common.errors import some_of
from horae.common.json_values import Json, JsonObject

FLAG = "--macro-edition"
_POWER_LINE = "the type PowerLine"
_UNSTATED_BALANCE = "a policy node that leaves its balance unstated"
_OLDER_MAP_KEY = 'the key "PeriodMap"'
_LEVELS = ("min_storage_level", "max_storage_level")
_OWNERS_SHOWN = 2


@attrs.define
class Signs:
    """The signs in a case, each as a phrase, by what they point to.

    Attributes:
        latest: What came with 0.3. Much of it is also ours, so it outweighs no sign of 2025.
        current: What only a node of 0.2 or later has.
        recent: Weaker signs of 0.2 or later, which count only if those could run the case.
        balancing: What makes sense only where nodes are balanced by default.
        old: Signs of 2025.
        after_june: What the edition of June 2025 did not have.
    """

    latest: list[str] = attrs.field(factory=list)
    current: list[str] = attrs.field(factory=list)
    recent: list[str] = attrs.field(factory=list)
    balancing: list[str] = attrs.field(factory=list)
    old: list[str] = attrs.field(factory=list)
    after_june: bool = False

    def choose(self) -> tuple[Edition, str, tuple[Edition, ...]]:
        """The edition, the evidence for it, and the other editions that it leaves open."""
        runs_today = _POWER_LINE not in self.old and _UNSTATED_BALANCE not in self.old
        if self.old and not self.current and not (self.recent and runs_today):
            if _POWER_LINE in self.old or _OLDER_MAP_KEY in self.old:
                return "2025-06", _because(self.old), ()
            return "2025", _because(self.old), () if self.after_june else ("2025-06",)
        if self.latest:
            return "0.3", _because(self.latest), ()
        if found := self.current or self.recent or self.balancing:
            return "0.2", f"{_because(found)}, and no sign of 0.3", ("0.3",)
        return "0.2", "for want of any sign", ("0.3", "2025")


def signs_in(
    stated: list[StatedSystem], settings: JsonObject, asset_types: Container[str], context: Context
) -> Signs:
    """The signs in a case's settings and in the files of all its periods."""
    signs = Signs()
    for name in ("ParameterScaling", "ParameterScalingFactor", "ExpansionHorizon"):
        if name in settings:
            signs.recent.append(f'the setting "{name}"')
    for name in ("ParameterScaling", "ParameterScalingFactor", "StartYear"):
        if name in settings:
            signs.latest.append(f'the setting "{name}"')
    # Trying an old case in a later Macro leaves user_additions/ behind, so that proves less.
    if context.folder.find("user_additions"):
        signs.recent.append("the folder user_additions")
    for system in stated:
        layout = system.settings.values["OutputLayout"]
        if isinstance(layout, dict) and "CapacitySummary" in layout:
            signs.latest.append('a layout for "CapacitySummary"')
        if any(
            map(has_groups, [system.constraints, *(one for one, _ in system.locations.values())])
        ):
            signs.latest.append("a limit on a group")
        for instance in system.instances:
            if instance.type in asset_types:
                _add_signs_of_asset(signs, instance)
            elif instance.type in system.commodities:
                _add_signs_of_node(signs, instance)
    time_data = stated[0].time_data[0] if stated[0].time_data else None
    if has_older_map_key(time_data):
        signs.old.append(_OLDER_MAP_KEY)
    signs.after_june |= isinstance(time_data, dict) and "SubPeriodMap" in time_data
    return signs


def has_older_map_key(time_data: Json) -> bool:
    """Whether time data names its period map as the edition of June 2025 did."""
    return isinstance(time_data, dict) and "PeriodMap" in time_data


def read_as(mode: Mode) -> str:
    """The edition and its evidence, and the flag that settles a doubt."""
    text = f"Macro {mode.edition}, {mode.evidence}"
    if rivals := " or ".join(dict.fromkeys(edition for edition, _ in mode.doubts)):
        text += f". Macro {rivals} would read it differently; {FLAG} (macro_edition=) settles it"
    return text


def headline(mode: Mode) -> str:
    """What the warning begins with: nothing, unless the edition is an old one or in doubt."""
    if not mode.doubts and (mode.current or FLAG in mode.evidence):
        return ""
    lines = [f"Read as {read_as(mode)}."]
    for (edition, detail), owners in mode.doubts.items():
        named = some_of(list(owners), _OWNERS_SHOWN)
        lines.append(f"  - With {FLAG} {edition}, {detail}" + (f" [{named}]" if named else ""))
    return "\n".join(lines)


def _because(signs: list[str]) -> str:
    return f"for {' and '.join(dict.fromkeys(signs))}"


def _add_signs_of_asset(signs: Signs, asset: Instance) -> None:
    if asset.type == "PowerLine":
        signs.old.append(_POWER_LINE)
    signs.after_june |= asset.type == "TransmissionLink"
    if asset.type == "VRE" and asset.peek("technology") is not None:
        signs.latest.append('a VRE with a "technology"')
    store = asset.peek("storage")
    nested = store if isinstance(store, dict) else {}
    for name in _LEVELS:
        levels = (nested.get(name), nested.get(f"storage_{name}"), asset.peek(f"storage_{name}"))
        if any(isinstance(level, list | dict) for level in levels):
            signs.latest.append(f'a series for "{name}"')


def _add_signs_of_node(signs: Signs, node: Instance) -> None:
    given = node.peek("constraints")
    switches = {k.casefold(): on for k, on in given.items()} if isinstance(given, dict) else {}
    balance = switches.get("balanceconstraint")
    if node.peek("supply") is not None:
        signs.current.append('a node with a "supply"')
    if balance is False:
        signs.current.append("a node that turns its balance off")
    if node.peek("price") is not None and node.peek("price_supply") is None:
        signs.old.append('nodes with a "price"')
    if balance is not None:
        return
    if any(switches.get(f"{name}Constraint".casefold()) for name in POLICIES):
        signs.old.append(_UNSTATED_BALANCE)
    demand = node.peek("demand")
    if any(demand) if isinstance(demand, list) else demand:
        signs.balancing.append("a node with a demand that leaves its balance unstated")
