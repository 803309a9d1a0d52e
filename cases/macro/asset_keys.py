"""Where Macro looks for an asset's keys, as far as its types differ from their declarations."""

from collections.abc import Mapping

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import as_text
from horae.cases.reading.asset_keys import AssetKeys, sized_port
from horae.cases.reading.drafts import EdgeDraft, PartDraft
from horae.cases.reading.lookup import Lookup
from horae.cases.reading.scope import Scope
from horae.cases.reading.spellings import CATALOGUE, catalogue_name
from horae.cases.reading.time_data import TimeReader
from horae.components.commodities import Biomass, Coal, Commodity, IronOre, LiquidFuels
from horae.components.edges import Edge
from horae.components.parameters import parameters_of
from horae.components.ports import Port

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
# An edge's own "commodity" counts only at a port for one of these; None is a port for anything.
OPEN_COMMODITIES = (None, Biomass, LiquidFuels, IronOre, Coal)
# The keys of a CementPlant in June 2025, and the parameters that they became.
_JUNE_CEMENT_RATES = {
    "elec_cement_rate": "elec_consumption_rate",
    "fuel_cement_rate": "fuel_consumption_rate",
    "co2_capture_rate": "co2_capture_rate",
}
_JUNE_CEMENT_PROCESS_EMISSIONS = 0.536
_CHANGED_AFTER_JUNE = ("CementPlant", "GasStorage", "HydroRes")


class MacroAssetKeys(AssetKeys):
    """The keys of an instance of one of Macro's types."""

    def __init__(self, instance: Instance, scope: Scope, time: TimeReader, mode: Mode) -> None:
        super().__init__(instance, scope, time)
        self.mode = mode
        self.type_name = self.asset.type_name
        if self.type_name in _CHANGED_AFTER_JUNE:
            mode.differs_in("2025-06", f"a {self.type_name} has other defaults.", self.asset.id)

    def plain_port(self, ports: Mapping[str, Port]) -> str | None:
        if self.mode.quirks and not self.mode.june and self.type_name in _PLAIN_KEY_SLIPS:
            return _PLAIN_KEY_SLIPS[self.type_name]
        return super().plain_port(ports)

    def shortcuts(self, edge: EdgeDraft) -> Mapping[str, str]:
        slips = _SHORTCUT_SLIPS.get(self.type_name, {})
        if self.mode.quirks and edge.name in slips:
            return slips[edge.name]
        return super().shortcuts(edge)

    def used_shortcut(self, edge: EdgeDraft, side: str) -> None:
        if (edge.name, side) == ("co2_captured", "end"):
            quirk(self.where, f'A {self.type_name} sends what it captures to its "co2_sink".')

    def transformation_lookup(self, nested: Keys) -> Lookup:
        if not (self.mode.quirks and "ElectricArcFurnace" in catalogue_name(self.kind)):
            return super().transformation_lookup(nested)
        rates = self.kind.declared_parameters
        if any(self.top.has(rate) or self.top.has(f"transform_{rate}") for rate in rates):
            quirk(self.where, f'A {self.type_name} reads its rates under "transforms" only.')
        return Lookup(self.scope, (nested, ""))

    def read_rates(self, lookup: Lookup) -> None:
        if not (self.mode.june and self.type_name == "CementPlant"):
            super().read_rates(lookup)
            if self.type_name == "VRE" and self.mode.edition == "0.3":
                self.asset.parameters["technology"] = (
                    self.asset.parameters["technology"] or "Generic"
                )
            return
        declared, parameters = self.kind.declared_parameters, self.asset.parameters
        nested = Lookup(self.scope, (self.top.child("transforms"), ""))
        stated = nested.parameters({old: declared[new] for old, new in _JUNE_CEMENT_RATES.items()})
        parameters |= {new: stated.get(old, 1.0) for old, new in _JUNE_CEMENT_RATES.items()}
        parameters["process_emission_rate"] = _JUNE_CEMENT_PROCESS_EMISSIONS
        emission_rates = {name: rate for name, rate in declared.items() if "emission" in name}
        parameters |= lookup.parameters(emission_rates)

    def read_edge(
        self, name: str, port: Port, fallback: dict[str, bool], *, plain: bool
    ) -> EdgeDraft:
        edge = super().read_edge(name, port, fallback, plain=plain)
        is_wiped = self.mode.quirks and name == "co2" and self.type_name in _WIPED_CO2_EDGE
        if is_wiped and edge.switches:
            this_edge = f'the "{name}" edge of a {self.type_name}'
            edge.switches = {}
            quirk(self.where, f"The constraints of {this_edge} are dropped.")
        return edge

    def read_commodity(self, part: PartDraft, lookup: Lookup) -> Commodity | None:
        """Where the type fixes the commodity, Macro never looks at the key."""
        if isinstance(part, EdgeDraft):
            fixed, this_part = part.port.commodity, f'the "{part.name}" edge'
        else:
            store = self.kind.declared_storage
            fixed, this_part = store.commodity if store else None, "the storage"
        if fixed in OPEN_COMMODITIES or self.type_name == "Battery" or self.kind not in CATALOGUE:
            return super().read_commodity(part, lookup)
        name = lookup.get("commodity", as_text)
        if name in self.scope.commodities and not self.mode.quirks:
            return self.scope.commodities[name]
        if name not in (None, str(fixed)):
            self.where.ignored(
                f'"commodity" is "{name}", but {this_part} of a {self.type_name} is for {fixed}.'
            )
        return None

    def read_type_specifics(self, ports: Mapping[str, Port]) -> None:
        plain, sized = self.plain_port(ports), sized_port(ports)
        if plain != sized and any(map(self.top.has, parameters_of(Edge))):
            fate = f'go to its "{plain}" edge' if plain else "are dropped"
            quirk(
                self.where,
                f'The keys without a prefix of a {self.type_name} {fate}, not "{sized}".',
            )
        super().read_type_specifics(ports)
        if self.type_name == "DownstreamEmissions":
            fuel, demand = self.asset.edges["fuel"].values, self.asset.edges["fuel_demand"].values
            if "commodity" in fuel and (self.mode.quirks or "commodity" not in demand):
                demand["commodity"] = fuel["commodity"]

    def read_battery_integers(self) -> None:
        if not self.mode.june:
            super().read_battery_integers()

    def inherits_commodity(self, edge: EdgeDraft) -> bool:
        return self.mode.quirks or super().inherits_commodity(edge)
