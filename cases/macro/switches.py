"""Macro's switches: a number holds only if its constraint is on, and if Macro builds its rows."""

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing import notes
from horae.cases.reading.drafts import AssetDraft, EdgeDraft, PartDraft
from horae.cases.reading.spellings import CATALOGUE
from horae.cases.reading.switches import FIELDS_OF, MINIMUM_TIMES, RAMPS, RATIO, Switches
from horae.components.parameters import Deferred
from horae.components.sized import CAPACITY_SIGNS

_COMMITMENT = (
    "min_up_time",
    "min_down_time",
    "startup_cost",
    "startup_fuel_consumption",
    "integer_commitment",
)
# How the names of the types begin whose sized edge has its ramping limit on.
_RAMPING_TYPES = ("Thermal", "ElectricHeating", "ElectricSteam")
# Macro's default ramp of 1 means the whole capacity in one step, however short that is.
_WHOLE_RAMP = Deferred(lambda time: 1 / min(1.0, float(time.durations.min())))


class MacroSwitches(Switches):
    """The switches of an asset of one of Macro's types."""

    def __init__(self, asset: AssetDraft, mode: Mode) -> None:
        super().__init__(asset)
        self.mode = mode
        self.type_name = asset.type_name
        self.is_ported = asset.kind not in CATALOGUE

    def is_on(self, part: PartDraft, switch: str) -> bool:
        """All but a few constraints are off unless they are switched on."""
        if switch in part.switches:
            return part.switches[switch]
        if self.is_ported and switch in FIELDS_OF:
            # A ported type turns a constraint on by declaring a default for its number.
            declared = (
                part.port if isinstance(part, EdgeDraft) else self.asset.kind.declared_storage
            )
            return any(declared and field in declared.defaults for field in FIELDS_OF[switch])
        if switch == "RampingLimit" and isinstance(part, EdgeDraft):
            return part.port.sized and self.type_name.startswith(_RAMPING_TYPES)
        if switch == "StorageChargeDischargeRatio":
            return self.type_name == "HydroRes"
        return switch in MINIMUM_TIMES

    def apply_to_edge(self, edge: EdgeDraft) -> None:
        values = edge.values
        self._settle_capacity(edge)
        self._settle_commitment(edge)
        self._settle_efficiency(edge)
        self._settle_direction(edge)
        super().apply_to_edge(edge)
        ramps_matter = values.get("uc") or "RampingLimit" in edge.switches
        if ramps_matter and self.is_on(edge, "RampingLimit"):
            for field in RAMPS:
                values.setdefault(field, _WHOLE_RAMP)
        if values.get("limited_by_capacity") is False and not values.get("must_run"):
            detail = "A capacity limits no flow without CapacityConstraint."
            edge.where.note(detail, notes.SWITCHED_OFF)

    def apply_minimum_times(self, edge: EdgeDraft) -> None:
        if not self.mode.quirks:
            super().apply_minimum_times(edge)
            return
        for switch, field in MINIMUM_TIMES.items():
            if edge.switches.get(switch) is False and edge.values.get(field):
                quirk(edge.where, f'"uc" turns {switch}Constraint on, although it is set to false.')

    def apply_to_storage(self, store: PartDraft) -> None:
        june_gas = self.mode.june and self.type_name == "GasStorage"
        if june_gas and self.mode.quirks and "Balance" not in store.switches:
            quirk(store.where, "In June 2025 a GasStorage had no balance unless it asked for one.")
            store.switches["Balance"] = False
        super().apply_to_storage(store)
        edges = self.asset.edges.values()
        filling = [edge for edge in edges if edge.port.end == "storage"]
        draining = [edge for edge in edges if edge.port.start == "storage"]
        if store.values.get("max_duration") == 0:
            del store.values["max_duration"]
        if len(draining) < 2:
            store.drop("needs a spill edge", "min_outflow_fraction")
        charge = filling[0] if filling else store
        if not charge.has_capacity:
            store.drop("needs a capacity on the charge edge", RATIO)
        if not (draining and draining[0].has_capacity):
            by_power = (
                "max_duration",
                "min_duration",
                "min_outflow_fraction",
                "symmetric_capacity",
            )
            store.drop("needs a capacity on the discharge edge", RATIO, *by_power)

    def bound_opening_level(self, store: PartDraft, bound: str) -> None:
        """Macro bounds the opening levels alone; `keep_quirks` makes a constraint of that."""
        field = f"{bound.lower()}_storage_level"
        if not (self.mode.quirks and field in store.stated):
            super().bound_opening_level(store, bound)
            return
        store.extras[f"{bound.lower()}_opening"] = store.values[field]
        if not store.switches.get(f"{bound}StorageLevel"):
            # The number has had its effect, so it is to be dropped without a note.
            store.stated.remove(field)

    def caps_stated_ceiling(self, store: PartDraft) -> bool:
        return store.switches.get("StorageCapacity", self.type_bounds_level)

    def size_inflow(self, store: PartDraft) -> None:
        """The inflow takes the turbines' sizing, whatever it states itself."""
        inflow, turbines = self.asset.edges["inflow"].values, self.asset.edges["discharge"].values
        for field in ("can_expand", "can_retire", "existing_capacity", "capacity_size"):
            inflow.pop(field, None)
            if field in turbines:
                inflow[field] = turbines[field]
        existing, ratio = turbines.get("existing_capacity"), store.values.get(RATIO)
        if not existing or ratio is None:
            return
        if not self.mode.quirks:
            inflow["existing_capacity"] = existing * ratio
        elif ratio != 1:
            detail = "An inflow gets the turbines' existing capacity, whatever their ratio."
            quirk(self.asset.where, detail)

    def _settle_capacity(self, edge: EdgeDraft) -> None:
        """Macro infers nothing from a cost or a size, and skips the rows that lack a capacity."""
        values, defaults = edge.values, edge.port.defaults
        for field in ("has_capacity", "can_expand"):
            values[field] = bool(values.get(field))
        planned = bool(defaults.get("has_capacity")) and not defaults.get("must_run")
        values.setdefault("limited_by_capacity", planned or "shares_capacity_with" in values)
        why = f'needs "has_capacity" on the {edge.name} edge'
        if not values["has_capacity"]:
            if values.get("max_capacity") == 0:
                del values["max_capacity"]
            edge.drop(why, *CAPACITY_SIGNS)
        if not edge.has_capacity:
            edge.drop(why, "availability", *RAMPS)
            edge.switches |= {"MustRun": False, "RampingLimit": False, "Capacity": True}

    def _settle_commitment(self, edge: EdgeDraft) -> None:
        offered = self.type_name.startswith("Thermal") or self.type_name == "AluminumSmelting"
        offered = "uc" in edge.port.defaults if self.is_ported else offered and edge.port.sized
        if self.mode.quirks and not offered:
            why = f"is not offered on the {edge.name} edge of a {self.type_name}"
            edge.drop(why, "uc", topic=notes.QUIRK)
        if not edge.values.get("uc"):
            edge.drop('needs "uc"', *_COMMITMENT)

    def _settle_efficiency(self, edge: EdgeDraft) -> None:
        at_storage = "storage" in (edge.port.start, edge.port.end)
        overlooked = edge.name == "spill" or (self.mode.june and self.type_name == "HydroRes")
        if not at_storage or (self.mode.quirks and overlooked):
            edge.drop(f"is not read on the {edge.name} edge", "efficiency", topic=notes.IGNORED)

    def _settle_direction(self, edge: EdgeDraft) -> None:
        one_way = edge.values.get("unidirectional", True)
        fixed_by_type = self.mode.current and self.type_name != "PowerLine"
        if fixed_by_type and one_way != edge.port.defaults.get("unidirectional", True):
            cause = f'"unidirectional" contradicts the {edge.name} edge of a {self.type_name}.'
            if self.type_name == "TransmissionLink":
                cause += " Use a OneWayTransmissionLink."
            edge.where.fault(cause)
        if self.mode.june and not one_way:
            edge.switches["Capacity"] = True
