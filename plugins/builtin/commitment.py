"""Unit commitment: capacity that is on, started and stopped."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.plugins import lags
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.timedata.vocabulary import time_of


@family("commitment", stage="variables")
def commitment(model: Model) -> Iterator[cp.Constraint]:
    """on - previous on = started - stopped, each at most the capacity; all in MW."""
    for edges in model.edges(lambda edge: edge.uc):
        time = time_of(edges)
        whole = edges.data("integer_commitment").astype(bool)
        # A variable counts whole units where the edge asks for them, and MW elsewhere.
        size = np.where(whole, edges.data("capacity_size"), 1.0)
        follows = lags.has_predecessor(time)
        most = np.where(follows, np.inf, 0)
        on = model.define("committed", size * model.variable("committed", edges, integer=whole))
        started, stopped = (
            model.define(name, size * model.variable(name, edges, upper=most, integer=whole))
            for name in ("started", "stopped")
        )
        yield (on - on.previous() - started + stopped).where(follows) == 0

        # Minimum down time implies the first two of these rows, and minimum up time the third.
        capacity = model.capacity(edges)
        stays_off = (edges.data("min_down_time") > 0) & (not model.is_replaced("min_down_time"))
        stays_on = (edges.data("min_up_time") > 0) & (not model.is_replaced("min_up_time"))
        yield (on - capacity).where(~stays_off) <= 0
        yield (stopped - capacity).where(~stays_off) <= 0
        yield (started - capacity).where(~stays_on) <= 0

        starting = started / time.durations
        model.define("startup_fuel", edges.data("startup_fuel_consumption") * starting)
        model.report("committed", on)
        model.report("starting", model.define("starting", starting))
        model.report("stopping", model.define("stopping", stopped / time.durations))


@family("min_up_time")
def min_up_time(model: Model) -> Iterator[cp.Constraint]:
    """What started within the last min_up_time hours is on."""
    for edges in model.edges(lambda edge: edge.min_up_time > 0):
        started = model.get("starting", edges).window(edges.data("min_up_time"))
        yield model.get("committed", edges) >= started


@family("min_down_time")
def min_down_time(model: Model) -> Iterator[cp.Constraint]:
    """What stopped within the last min_down_time hours is off."""
    for edges in model.edges(lambda edge: edge.min_down_time > 0):
        stopped = model.get("stopping", edges).window(edges.data("min_down_time"))
        yield model.capacity(edges) - model.get("committed", edges) >= stopped


@family("startup_costs")
def startup_costs(model: Model) -> None:
    """startup_cost on each MW started."""
    for edges in model.edges(lambda edge: edge.startup_cost):
        model.add_cost(edges.data("startup_cost") * model.get("starting", edges), "Startup")
