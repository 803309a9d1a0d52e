"""Shiftable demand: variables of its own, coupled in time."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import horae

if TYPE_CHECKING:
    import cvxpy as cp

    from horae.plugins import Model


class ShiftableDemand(horae.Asset):
    """A load that must be served in full, but may wait for some hours."""

    load = horae.inflow(sized=True)
    demand = horae.parameter(unit="MW", at_least=0, doc="What is asked for, and when.")
    max_delay = horae.parameter(kind="number", unit="h", at_least=0, doc="The longest wait.")
    delay_cost = horae.parameter(0, unit="money/MWh/h", at_least=0, doc="The cost of waiting.")


@horae.family("shiftable_demand")
def shiftable_demand(model: "Model") -> Iterator["cp.Constraint"]:
    """What waits is at most what was asked for in the last max_delay hours."""
    for loads in model.assets(ShiftableDemand):
        asked = model.constant(loads.data("demand"), loads)
        waiting = model.stock("waiting", asked - model.flow(loads.port("load")))
        yield waiting <= asked.window(loads.data("max_delay"))
        model.add_cost(loads.data("delay_cost") * waiting, "Delay")
        model.report("waiting", waiting, sampling="end")
