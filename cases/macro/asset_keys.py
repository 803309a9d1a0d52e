"""How Macro's files address its asset types, where the declarations do not already say."""

from collections.abc import Mapping

import attrs

from horae.cases.parsing.context import Context
from horae.components import catalogue
from horae.components.asset import Asset
from horae.components.commodities import CO2, Biomass, Coal, IronOre, LiquidFuels
from horae.components.ports import Port

ALIASES = {
    name: kind for name in catalogue.__all__ if (kind := getattr(catalogue, name)).__name__ != name
}
_TYPES = {getattr(catalogue, name) for name in catalogue.__all__}

_LINK_ENDS = {"start": "transmission_origin", "end": "transmission_dest"}
_SHORTCUTS: dict[str, dict[str, dict[str, str]]] = {
    "CO2Injection": {
        "co2_captured": {"start": "co2_source"},
        "co2_storage": {"end": "co2_storage"},
    },
    "HydroRes": {"inflow": {"start": "hydro_source"}, "spill": {"end": "hydro_source"}},
    "TransmissionLink": {"transmission": _LINK_ENDS},
    "OneWayTransmissionLink": {"transmission": _LINK_ENDS},
    "PowerLine": {"elec": {"start": "line_origin", "end": "line_dest"}},
}
_SHORTCUT_SLIPS: dict[str, dict[str, dict[str, str]]] = {
    "SyntheticMethanol": {"co2_emission": {}},
    "BlastFurnaceBasicOxygenFurnaceCCS": {"co2_captured": {"end": "co2_sink"}},
}
# Types whose plain keys miss the sized edge, and the edge that gets them instead.
_PLAIN_KEY_SLIPS = {
    "CementPlant": "elec",
    "SyntheticMethanol": "co2_captured",
    "SyntheticAmmonia": None,
    "DirectReductionElectricArcFurnace": None,
    "DirectReductionElectricArcFurnaceCCS": None,
}
_WIPED_CO2_EDGE = (
    "BlastFurnaceBasicOxygenFurnace",
    "BlastFurnaceBasicOxygenFurnaceCCS",
    "ElectricArcFurnace",
)
_USUAL_FUELS = {
    "AluminaPlant": "NaturalGas",
    "UpstreamEmissions": "LiquidFuels",
    "DownstreamEmissions": "LiquidFuels",
}


@attrs.frozen
class Form:
    """One asset type as this case addresses it.

    Attributes:
        name: The type's name.
        is_macros: Whether it is one of Macro's types.
        switched: Whether its numbers need their constraints switched on.
        slips: Whether Macro's slips in reading it are kept.
    """

    name: str
    is_macros: bool
    switched: bool
    slips: bool
    june: bool

    def plain_edge(self, ports: Mapping[str, Port]) -> str | None:
        """The port that takes keys without a prefix."""
        if self.slips and self.name in _PLAIN_KEY_SLIPS and not self.june:
            return _PLAIN_KEY_SLIPS[self.name]
        return next((name for name, port in ports.items() if port.sized), None)

    def shortcuts(self, name: str, port: Port) -> Mapping[str, str]:
        """For each end of an edge, the top-level key that may name its node."""
        for table in (_SHORTCUT_SLIPS if self.slips else {}, _SHORTCUTS if self.is_macros else {}):
            if name in table.get(self.name, ()):
                return table[self.name][name]
        return {"start": "co2_sink", "end": "co2_sink"} if port.commodity == CO2 else {}

    def chooses_commodity(self, port: Port) -> bool:
        """Whether the edge's own `commodity` key counts."""
        return not self.slips or port.commodity in (None, Biomass, LiquidFuels, IronOre, Coal)

    def ramps(self, port: Port) -> bool:
        """Whether the edge's ramping limit is on unless it is switched off."""
        return port.sized and self.name.startswith(("Thermal", "ElectricHeating", "ElectricSteam"))

    def commits(self, port: Port) -> bool:
        """Whether `uc` counts on the edge."""
        offers = self.name.startswith("Thermal") or self.name == "AluminumSmelting"
        return not self.slips or (port.sized and offers)

    def wipes(self, name: str) -> bool:
        """Whether the edge's constraints are thrown away."""
        return self.slips and name == "co2" and self.name in _WIPED_CO2_EDGE

    @property
    def nested_rates_only(self) -> bool:
        """Whether the transformation reads its own block and nothing else."""
        return self.slips and "ElectricArcFurnace" in self.name

    @property
    def usual_fuel(self) -> str | None:
        """What a port that takes any commodity looks for at a location."""
        return _USUAL_FUELS.get(self.name) if self.is_macros else None


def form_of(kind: type[Asset], context: Context) -> Form:
    """Types that are not Macro's are read by our rules in any case."""
    known = kind in _TYPES
    june = known and context.edition == "June 2025"
    return Form(kind.__name__, known, known and not context.ours, known and context.quirks, june)
