"""Turns an asset's switches into fields: in a `System`, a number is its own constraint."""

import math

import numpy as np

from horae.cases.parsing import notes
from horae.cases.reading.drafts import AssetDraft, EdgeDraft, PartDraft
from horae.cases.reading.series import StatedSeries
from horae.cases.reading.spellings import catalogue_name
from horae.components.parameters import Deferred, parameters_of
from horae.components.storages import Storage
from horae.timedata.grid import TimeData
from horae.timedata.profile import SeriesValues

RAMPS = ("ramp_up_fraction", "ramp_down_fraction")
RATIO = "charge_discharge_ratio"
# The field that each switch turns off.
MINIMUM_TIMES = {"MinUpTime": "min_up_time", "MinDownTime": "min_down_time"}
_SIZE_LIMITS = {
    "MaxCapacity": "max_capacity",
    "MinCapacity": "min_capacity",
    "MaxNewCapacity": "max_new_capacity",
}
_STORAGE_LIMITS = {
    "StorageMaxDuration": "max_duration",
    "StorageMinDuration": "min_duration",
    "MinStorageOutflow": "min_outflow_fraction",
    "StorageChargeDischargeRatio": RATIO,
}
# The numbers that belong to each constraint.
FIELDS_OF: dict[str, tuple[str, ...]] = {
    "RampingLimit": RAMPS,
    "MinFlow": ("min_flow_fraction",),
    "MinStorageLevel": ("min_storage_level",),
    "MaxStorageLevel": ("max_storage_level",),
    **{switch: (field,) for switch, field in (_SIZE_LIMITS | _STORAGE_LIMITS).items()},
}


class Switches:
    """The switches of one asset. A number holds unless its constraint is switched off."""

    def __init__(self, asset: AssetDraft) -> None:
        self.asset = asset

    def apply(self) -> None:
        """Drops each number whose constraint is off, and sets the flags that others stand for."""
        for edge in self.asset.edges.values():
            self.apply_to_edge(edge)
        store = self.asset.storage
        if store:
            self.apply_to_storage(store)
            if catalogue_name(self.asset.kind) == "HydroRes":
                self.size_inflow(store)

    def is_on(self, part: PartDraft, switch: str) -> bool:
        """Whether the numbers that belong to a constraint hold."""
        return part.switches.get(switch, True)

    def apply_to_edge(self, edge: EdgeDraft) -> None:
        """Applies the switches of an edge."""
        self._drop_if_off(edge, _SIZE_LIMITS)
        _set_flag(edge, "Capacity", "limited_by_capacity")
        _set_flag(edge, "MustRun", "must_run")
        ramps = self.is_on(edge, "RampingLimit")
        if not ramps:
            edge.drop("needs RampingLimitConstraint", *RAMPS)
        if not self.is_on(edge, "MinFlow"):
            floor = edge.values.get("min_flow_fraction")
            edge.drop("needs MinFlowConstraint", "min_flow_fraction")
            if floor and ramps and edge.values.get("uc"):
                # The ramps of a committed unit still depend on its minimum flow.
                edge.values |= {"min_flow_fraction": floor, "limited_by_min_flow": False}
        self.apply_minimum_times(edge)
        port = edge.port
        for switch, end in (
            ("StorageDischargeLimit", port.start),
            ("StorageChargeLimit", port.end),
        ):
            if end == "storage":
                _set_flag(edge, switch, "limited_by_level")
            elif edge.switches.get(switch):
                edge.where.note(f"{switch}Constraint is on the wrong edge.", notes.IGNORED)

    def apply_minimum_times(self, edge: EdgeDraft) -> None:
        """Applies the switches of the minimum up and down times."""
        self._drop_if_off(edge, MINIMUM_TIMES)

    def apply_to_storage(self, store: PartDraft) -> None:
        """Applies the switches of the storage."""
        self._drop_if_off(store, _SIZE_LIMITS)
        _set_flag(store, "Balance", "balanced")
        _set_flag(store, "StorageSymmetricCapacity", "symmetric_capacity")
        for bound in ("Min", "Max"):
            if not store.switches.get(f"{bound}InitStorageLevel"):
                continue
            if store.values.get("long_duration"):
                self.bound_opening_level(store, bound)
            else:
                store.where.fault(f'{bound}InitStorageLevelConstraint needs "long_duration".')
        self._drop_if_off(
            store, {"MinStorageLevel": "min_storage_level", "MaxStorageLevel": "max_storage_level"}
        )
        self._set_ceiling(store)
        self._drop_if_off(store, _STORAGE_LIMITS)
        if store.switches.get("StorageChargeDischargeRatio"):
            store.values.setdefault(RATIO, 1.0)

    def bound_opening_level(self, store: PartDraft, bound: str) -> None:
        """Applies a "Min" or "Max" bound on the level at which a calendar period opens."""
        if not self.is_on(store, f"{bound}StorageLevel"):
            store.where.note(f"{bound}InitStorageLevelConstraint is applied to every step.")
            store.switches[f"{bound}StorageLevel"] = True

    @property
    def type_bounds_level(self) -> bool:
        """Whether a store of this type has a highest level, if its file says nothing."""
        declared = self.asset.kind.declared_storage
        return declared is not None and declared.defaults.get("max_storage_level") != math.inf

    def caps_stated_ceiling(self, store: PartDraft) -> bool:
        """Whether a "max_storage_level" above 1 is cut to the capacity."""
        return store.switches.get("StorageCapacity", False)

    def size_inflow(self, store: PartDraft) -> None:
        """A reservoir's inflow is sized with its turbines, unless it states a size."""
        inflow = self.asset.edges["inflow"]
        existing = self.asset.edges["discharge"].values.get("existing_capacity")
        ratio = store.values.get(RATIO)
        if "existing_capacity" not in inflow.stated and existing and ratio is not None:
            inflow.values["existing_capacity"] = existing * ratio

    def _drop_if_off(self, part: PartDraft, fields: dict[str, str]) -> None:
        for switch, field in fields.items():
            if field in part.values and not self.is_on(part, switch):
                part.drop(f"needs {switch}Constraint", field)

    def _set_ceiling(self, store: PartDraft) -> None:
        values, switches = store.values, store.switches
        ceiling = values.get("max_storage_level", 1.0)
        by_capacity = switches.get("StorageCapacity", self.type_bounds_level)
        if "max_storage_level" in store.stated and "max_storage_level" in values:
            if self.caps_stated_ceiling(store):
                values["max_storage_level"] = Deferred(lambda time: _at_most_one(ceiling, time))
        elif not (by_capacity or switches.get("MaxStorageLevel")):
            values["max_storage_level"] = math.inf
        elif ceiling == math.inf:
            values["max_storage_level"] = 1.0


def _set_flag(part: PartDraft, switch: str, field: str) -> None:
    if switch in part.switches:
        part.values[field] = part.switches[switch]


def _at_most_one(ceiling: StatedSeries, time: TimeData) -> SeriesValues:
    shares = parameters_of(Storage)["max_storage_level"].clean_series(ceiling, time)
    return np.minimum(shares, 1.0)
