"""An example plugin for horae: DC power flow and shiftable demand."""

from collections.abc import Iterable

import horae
from horae.plugins import Family
from horae_grid.power_flow import Reactance, dc_power_flow
from horae_grid.shifting import ShiftableDemand, shiftable_demand

__all__ = ["Reactance", "ShiftableDemand"]


@horae.hookimpl
def horae_asset_types() -> Iterable[type[horae.Asset]]:
    return [ShiftableDemand]


@horae.hookimpl
def horae_constraint_types() -> Iterable[type[horae.Constraint]]:
    return [Reactance]


@horae.hookimpl
def horae_families() -> Iterable[Family]:
    return [dc_power_flow, shiftable_demand]
