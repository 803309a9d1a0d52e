"""DC power flow: a constraint across many edges."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import horae

if TYPE_CHECKING:
    import cvxpy as cp

    from horae.plugins import Model


class Reactance(horae.Constraint):
    """Makes a line part of a meshed grid, whose flows follow from voltage angles."""

    reactance = horae.parameter(
        kind="number", above=0, doc="In any unit that is the same for all lines."
    )


@horae.family("dc_power_flow")
def dc_power_flow(model: "Model") -> Iterator["cp.Constraint"]:
    """reactance * flow = the angle at the start - the angle at the end."""
    for lines in model.edges(having=Reactance):
        starts, ends = [line.start for line in lines], [line.end for line in lines]
        nodes = sorted({*starts, *ends}, key=str)
        angle = model.variable("angle", nodes, time=lines.time, lower=-math.inf)
        drop = angle.take(starts).named(lines) - angle.take(ends).named(lines)
        yield lines.data("reactance") * model.flow(lines) == drop
