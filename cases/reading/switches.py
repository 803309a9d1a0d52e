"""Turns Macro's named constraints into fields: in the core, a number is its own constraint."""

import math
from typing import Any

import numpy as np

from horae.cases.macro.asset_keys import Form
from horae.cases.parsing import notes
from horae.cases.reading.drafts import AssetDraft, PartDraft
from horae.components.parameters import Deferred, parameters_of
from horae.components.sized import CAPACITY_SIGNS
from horae.components.storages import Storage

_RAMPS = ("ramp_up_fraction", "ramp_down_fraction")
_COMMITMENT = (
    "min_up_time",
    "min_down_time",
    "startup_cost",
    "startup_fuel_consumption",
    "integer_commitment",
)
_SIZE_LIMITS = {
    "MaxCapacity": "max_capacity",
    "MinCapacity": "min_capacity",
    "MaxNewCapacity": "max_new_capacity",
}
# Macro's default ramp of 1 means the whole capacity in one step, however short that is.
_WHOLE_RAMP = Deferred(lambda time: 1 / min(1.0, float(time.durations.min())))


def apply_switches(asset: AssetDraft) -> None:
    """Drops each number whose constraint is off, and sets the flags that the others stand for."""
    for name, edge in asset.edges.items():
        if asset.form.switched:
            _macros_edge(edge, asset.form, name)
        _edge(edge, asset.form)
    if asset.storage:
        _storage(asset.storage, asset)
    if asset.form.is_macros and asset.form.name == "HydroRes":
        _size_inflow(asset)


def _gate(part: PartDraft, form: Form, switch: str, *fields: str, default: bool = False) -> bool:
    on = part.switches.get(switch, default or not form.switched)
    if not on:
        part.drop(f"needs {switch}Constraint", *fields)
    return on


def _flag(part: PartDraft, switch: str, field: str) -> None:
    if switch in part.switches:
        part.values[field] = part.switches[switch]


def _macros_edge(edge: PartDraft, form: Form, name: str) -> None:
    """Macro infers nothing from a cost or a size, and skips the rows that lack a capacity."""
    values, port = edge.values, edge.port
    assert port is not None
    for field in ("has_capacity", "can_expand"):
        values[field] = bool(values.get(field))
    planned = bool(port.defaults.get("has_capacity")) and not port.defaults.get("must_run")
    values.setdefault("limited_by_capacity", planned or "shares_capacity_with" in values)
    if not values["has_capacity"]:
        if values.get("max_capacity") == 0:
            del values["max_capacity"]
        edge.drop(f'needs "has_capacity" on the {name} edge', *CAPACITY_SIGNS)
    if not edge.has_capacity:
        edge.drop(f'needs "has_capacity" on the {name} edge', "availability", *_RAMPS)
        edge.switches |= {"MustRun": False, "RampingLimit": False, "Capacity": True}
    if not form.commits(port):
        edge.drop(f"is not offered on the {name} edge of a {form.name}", "uc", topic=notes.QUIRK)
    if not values.get("uc"):
        edge.drop('needs "uc"', *_COMMITMENT)
    at_storage = "storage" in (port.start, port.end)
    if not at_storage or (
        form.slips and (name == "spill" or (form.june and form.name == "HydroRes"))
    ):
        edge.drop(f"is not read on the {name} edge", "efficiency", topic=notes.IGNORED)
    one_way = port.defaults.get("unidirectional", True)
    fixed = form.name != "PowerLine" and edge.where.context.edition == "0.2"
    if values.get("unidirectional", True) != one_way and fixed:
        advice = " Use a OneWayTransmissionLink." if form.name == "TransmissionLink" else ""
        edge.where.fault(f'"unidirectional" contradicts the {name} edge of a {form.name}.{advice}')
    if form.june and not values.get("unidirectional", True):
        edge.switches["Capacity"] = True


def _edge(edge: PartDraft, form: Form) -> None:
    values, port = edge.values, edge.port
    assert port is not None
    for switch, field in _SIZE_LIMITS.items():
        _gate(edge, form, switch, field)
    _flag(edge, "Capacity", "limited_by_capacity")
    _flag(edge, "MustRun", "must_run")
    ramps = _gate(edge, form, "RampingLimit", *_RAMPS, default=form.ramps(port))
    if ramps and form.switched and (values.get("uc") or "RampingLimit" in edge.switches):
        for field in _RAMPS:
            values.setdefault(field, _WHOLE_RAMP)
    if not edge.switches.get("MinFlow", not form.switched):
        floor = values.get("min_flow_fraction")
        edge.drop("needs MinFlowConstraint", "min_flow_fraction")
        if floor and ramps and values.get("uc"):
            values |= {"min_flow_fraction": floor, "limited_by_min_flow": False}
    for switch, field in (("MinUpTime", "min_up_time"), ("MinDownTime", "min_down_time")):
        if not form.slips:
            _gate(edge, form, switch, field, default=True)
        elif edge.switches.get(switch) is False and values.get(field):
            edge.where.quirk(f'"uc" turns {switch}Constraint on, although it is set to false.')
    for switch, side in (("StorageDischargeLimit", port.start), ("StorageChargeLimit", port.end)):
        if side == "storage":
            _flag(edge, switch, "limited_by_level")
        elif edge.switches.get(switch):
            edge.where.note(f"{switch}Constraint is on the wrong edge.", notes.IGNORED)
    unlimited = values.get("limited_by_capacity") is False and not values.get("must_run")
    if form.switched and unlimited:
        edge.where.note("A capacity limits no flow without CapacityConstraint.", notes.SWITCHED_OFF)


def _storage(store: PartDraft, asset: AssetDraft) -> None:
    values, form, switches = store.values, asset.form, store.switches
    for switch, field in _SIZE_LIMITS.items():
        _gate(store, form, switch, field)
    if form.june and form.slips and form.name == "GasStorage" and "Balance" not in switches:
        store.where.quirk("In June 2025 a GasStorage had no balance unless it asked for one.")
        switches["Balance"] = False
    _flag(store, "Balance", "balanced")
    _flag(store, "StorageSymmetricCapacity", "symmetric_capacity")
    _levels(store, asset)
    for switch, field in (
        ("StorageMaxDuration", "max_duration"),
        ("StorageMinDuration", "min_duration"),
        ("MinStorageOutflow", "min_outflow_fraction"),
    ):
        _gate(store, form, switch, field)
    ratio = "charge_discharge_ratio"
    _gate(store, form, "StorageChargeDischargeRatio", ratio, default=form.name == "HydroRes")
    if switches.get("StorageChargeDischargeRatio"):
        values.setdefault(ratio, 1.0)
    if not form.switched:
        return
    if values.get("max_duration") == 0:
        del values["max_duration"]
    if "spill" not in asset.edges:
        store.drop("needs a spill edge", "min_outflow_fraction")
    if not asset.edges.get("charge", asset.edges.get("inflow", store)).has_capacity:
        store.drop("needs a capacity on the charge edge", ratio)
    if not asset.edges["discharge"].has_capacity:
        by_power = ("max_duration", "min_duration", "min_outflow_fraction", "symmetric_capacity")
        store.drop("needs a capacity on the discharge edge", ratio, *by_power)


def _levels(store: PartDraft, asset: AssetDraft) -> None:
    values, form, switches = store.values, asset.form, store.switches
    declared = asset.kind.declared_storage
    assert declared is not None
    for bound in ("Min", "Max"):
        field = f"{bound.lower()}_storage_level"
        if not switches.get(f"{bound}InitStorageLevel"):
            continue
        if not values.get("long_duration"):
            store.where.fault(f'{bound}InitStorageLevelConstraint needs "long_duration".')
        elif form.slips and field in store.stated:
            store.extras[f"{bound.lower()}_opening"] = values[field]
            store.stated -= set() if switches.get(f"{bound}StorageLevel") else {field}
        elif not switches.get(f"{bound}StorageLevel", not form.switched):
            store.where.note(f"{bound}InitStorageLevelConstraint is applied to every step.")
            switches[f"{bound}StorageLevel"] = True
    _gate(store, form, "MinStorageLevel", "min_storage_level")
    asked = switches.get("MaxStorageLevel", False)
    _gate(store, form, "MaxStorageLevel", "max_storage_level")
    ceiling = values.get("max_storage_level", 1.0)
    bounded = declared.defaults.get("max_storage_level", 1) < math.inf
    if "max_storage_level" not in store.stated or "max_storage_level" not in values:
        if not (asked or switches.get("StorageCapacity", bounded)):
            values["max_storage_level"] = math.inf
        elif ceiling == math.inf:
            values["max_storage_level"] = 1.0
    elif switches.get("StorageCapacity", bounded and form.switched):
        values["max_storage_level"] = Deferred(lambda time: _at_most_one(ceiling, time))


def _at_most_one(ceiling: Any, time: Any) -> Any:
    return np.minimum(parameters_of(Storage)["max_storage_level"].clean(ceiling, time), 1.0)


def _size_inflow(asset: AssetDraft) -> None:
    """A reservoir's inflow is sized with its turbines."""
    assert asset.storage is not None
    inflow, turbines = asset.edges["inflow"], asset.edges["discharge"].values
    if asset.form.switched:
        for field in ("can_expand", "can_retire", "existing_capacity", "capacity_size"):
            inflow.values.pop(field, None)
            if field in turbines:
                inflow.values[field] = turbines[field]
    elif "existing_capacity" in inflow.stated:
        return
    ratio = asset.storage.values.get("charge_discharge_ratio")
    existing = turbines.get("existing_capacity")
    if not existing or ratio is None:
        return
    if not asset.form.slips:
        inflow.values["existing_capacity"] = existing * ratio
    elif ratio != 1:
        asset.where.quirk("An inflow gets the turbines' existing capacity, whatever their ratio.")
