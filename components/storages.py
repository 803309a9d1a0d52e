"""Storages: vertices that hold a commodity from one step to the next."""

import math

import attrs

from horae.components.fields import Series
from horae.components.ids import Id
from horae.components.parameters import amount, declared, number, parameter
from horae.components.sized import Sized


@declared
class Storage(Sized):
    """A level that its edges fill and drain. It stands at the end of each step."""

    loss_fraction: Series = parameter(
        0, unit="1/h", doc="Share of the level lost each hour.", at_least=0, at_most=1
    )
    long_duration: bool = parameter(
        False, doc="Carry the level through the calendar, not round each subperiod."
    )
    cycle_hours: float | None = number(
        None, "h", "With long_duration: return to the starting level this often.", above=0
    )
    initial_level: float | None = amount(
        None,
        "MWh",
        "Level at the start. The end is free, unless the store closes each subperiod or cycle.",
    )
    min_storage_level: Series = parameter(
        0, doc="Floor, as a share of capacity.", at_least=0, at_most=1
    )
    max_storage_level: Series = parameter(
        1, doc="Ceiling, as a share of capacity.", at_least=0, infinite=True
    )
    min_duration: float = amount(0, "h", "Least capacity for each MW of discharge capacity.")
    max_duration: float = amount(math.inf, "h", "Most capacity for each MW of discharge capacity.")
    charge_discharge_ratio: float | None = amount(
        None, "", "Charge capacity for each MW of discharge capacity."
    )
    symmetric_capacity: bool = parameter(
        False, doc="Charging and discharging together stay within the discharge capacity."
    )
    min_outflow_fraction: Series = parameter(
        0, doc="Least discharge plus spill, as a share of discharge capacity.", at_least=0
    )
    balanced: bool = parameter(True, doc="False cuts the tie between the level and the flows.")
    charge: Id | None = attrs.field(default=None, kw_only=True)
    discharge: Id | None = attrs.field(default=None, kw_only=True)
    spill: Id | None = attrs.field(default=None, kw_only=True)
