"""Limits on how fast a flow changes."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.components.edges import Edge
from horae.plugins import lags
from horae.plugins.batch import Batch
from horae.plugins.builtin.flow_limits import has_min_flow, is_limited
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.timedata.vocabulary import time_of

# Takes edges and whether the ramp rises; gives the most that a starting or stopping unit makes.
JumpCeiling = Callable[[Batch[Edge], bool], Floats]


@family("ramps")
def ramps(model: Model) -> Iterator[cp.Constraint]:
    """A rate per hour, over the time between the middles of two steps.

    Rows that the capacity and minimum-flow rows already imply are left out.
    """
    return ramp_rows(model, _availability_while_on)


def _availability_while_on(edges: Batch[Edge], rising: bool) -> Floats:
    return _at_ends(edges, edges.data("availability"), rising)[0]


def ramp_rows(model: Model, ceiling: JumpCeiling) -> Iterator[cp.Constraint]:
    """The ramp rows of every edge, with this ceiling on the jump at a start or a stop."""
    for key, rising in (("ramp_up_fraction", True), ("ramp_down_fraction", False)):
        for edges in model.edges(partial(_has_limit, key)):
            if free := edges.where(lambda edge: not edge.uc):
                yield _plain(model, free, key, rising)
            if committed := edges.where(lambda edge: edge.uc):
                yield _with_commitment(model, committed, key, rising, ceiling(committed, rising))


def _has_limit(key: str, edge: Edge) -> bool:
    return bool(getattr(edge, key) < math.inf)


def _at_ends(edges: Batch[Edge], values: Floats, rising: bool) -> tuple[Floats, Floats]:
    """A series at the high end of each ramp, and at its low end."""
    time = time_of(edges)
    now = np.broadcast_to(values, (len(edges), len(time)))
    before = now[:, lags.previous_steps(time)]
    return (now, before) if rising else (before, now)


def _band(model: Model, edges: Batch[Edge], rising: bool) -> tuple[Floats, Floats]:
    """As shares of running capacity: the most at the high end of a ramp, the least at its low."""
    trusted = not any(map(model.is_replaced, ("one_way_capacity", "min_flow", "min_up_time")))
    limited = edges.data(lambda edge: trusted and edge.unidirectional and is_limited(edge))
    high, _ = _at_ends(edges, np.where(limited, edges.data("availability"), np.inf), rising)
    _, low = _at_ends(edges, edges.data(has_min_flow) * edges.data("min_flow_fraction"), rising)
    return high, low


def _plain(model: Model, edges: Batch[Edge], key: str, rising: bool) -> cp.Constraint:
    time, flow = time_of(edges), model.flow(edges)
    allowed = edges.data(key) * lags.hours_between_midpoints(time)
    high, low = _band(model, edges, rising)
    change = flow - flow.previous() if rising else flow.previous() - flow
    binding = lags.has_predecessor(time) & (allowed < high - low)
    return (change - allowed * model.capacity(edges)).where(binding) <= 0


def _with_commitment(
    model: Model, edges: Batch[Edge], key: str, rising: bool, ceiling: Floats
) -> cp.Constraint:
    time, flow = time_of(edges), model.flow(edges)
    on, started, stopped = (model.get(name, edges) for name in ("committed", "started", "stopped"))
    allowed = edges.data(key) * lags.hours_between_midpoints(time)
    floor_at_high, floor = _at_ends(edges, edges.data("min_flow_fraction"), rising)
    # A unit that starts may jump to its minimum flow, and one that stops may drop from there.
    jump = np.minimum(ceiling, np.maximum(floor_at_high, allowed))
    joining, leaving = (started, stopped) if rising else (stopped, started)
    change = flow - flow.previous() if rising else flow.previous() - flow
    excess = change - (allowed * (on - started) + jump * joining - floor * leaving)
    high, low = _band(model, edges, rising)
    # No row is needed where the limits on the flow itself keep every change within the ramp.
    implied = (
        (allowed >= high - low) & (jump >= high) & (low >= floor) & (edges.data("min_up_time") > 0)
    )
    return excess.where(lags.has_predecessor(time) & ~implied) <= 0
