"""Stores whose level runs through the calendar while their flows repeat with the subperiods.

Calendar period n, represented by subperiod k, opens at a level S_n. The step variables follow the
occurrence of k that opens lowest, at Low_k. Any other lies above it by what is left of
S_n - Low_k after self-discharge. So a floor on the lowest occurrence and a ceiling on the highest,
which opens Spread_k above it, hold every step of the year, with no row for each.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from horae.common.arrays import Floats
from horae.plugins import lags
from horae.plugins.batch import Batch
from horae.plugins.builtin.storage import define_levels, is_linked, report_levels, retention
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.reconstruction import unrolled
from horae.timedata.resampling import boundaries, picker
from horae.timedata.vocabulary import time_of


def pick(term: Term, columns: Any, time: TimeData | None = None) -> Term:
    """These columns of a term, in this order."""
    return term.map_columns(picker(np.asarray(columns), term.shape[1]), time)


@family("linked_storage", stage="variables")
def linked_storage(model: Model) -> Iterator[Any]:
    """Kotzur's two layers, with exact decay and exact bounds."""
    for batch in model.storages(lambda store: is_linked(model, store)):
        for kind in dict.fromkeys((s.cycle_hours, s.initial_level is None) for s in batch):
            yield from _link(
                model,
                batch.where(lambda s, kind=kind: (s.cycle_hours, s.initial_level is None) == kind),  # type: ignore[misc]
            )


def _decay(stores: Batch) -> tuple[Floats, Floats]:
    """What is left of the opening level at the end, and at the start, of each step."""
    time = time_of(stores)
    by_subperiod = np.split(retention(stores), time.offsets[1:-1], axis=1)
    at_end = np.hstack([np.cumprod(part, axis=1) for part in by_subperiod])
    return at_end, np.where(lags.first_steps(time), 1.0, at_end[:, lags.previous_steps(time)])


def _link(model: Model, stores: Batch) -> Iterator[Any]:
    time = time_of(stores)
    positions = np.array(time.map.positions)
    repeated = np.bincount(positions) > 1
    count, last_steps = len(repeated), time.offsets[1:] - 1

    low = model.planning_variable("lowest_opening_level", stores, width=count)
    low_end = model.planning_variable("lowest_closing_level", stores, width=count)
    spread = model.planning_variable(
        "opening_spread", stores, width=count, upper=np.where(repeated, np.inf, 0)
    )
    lowest = model.variable("level", stores)
    yield pick(lowest, last_steps) == low_end
    first = lags.first_steps(time)
    before = lowest.previous().where(~first) + pick(low, time.step_subperiods, time).where(first)
    decay, decay_before = _decay(stores)
    extra = pick(spread, time.step_subperiods, time).where(repeated[time.step_subperiods])
    define_levels(model, (lowest, before), (lowest + decay * extra, before + decay_before * extra))

    lift = model.planning_variable(
        "opening_lift", stores, width=len(positions), upper=np.where(repeated[positions], np.inf, 0)
    )
    yield (lift - pick(spread, positions)).where(repeated[positions]) <= 0
    opening = pick(low, positions) + lift
    closing = pick(low_end, positions) + decay[:, last_steps[positions]] * lift
    yield from _chain(model, stores, opening, closing)

    # A typical step shows the calendar period that it was taken from.
    own = [
        label - 1
        if label <= len(positions) and positions[label - 1] == k
        else list(positions).index(k)
        for k, label in enumerate(time.map.labels)
    ]
    own_lift = pick(lift, np.array(own)[time.step_subperiods], time)
    level = model.define("level", lowest + decay * own_lift)
    report_levels(model, "level", level, before + decay_before * own_lift)
    if not time.map.is_identity:
        full, steps = unrolled(time), time.calendar_steps
        lifts = pick(lift, full.step_subperiods, full)
        end = pick(lowest, steps, full) + decay[:, steps] * lifts
        report_levels(
            model, "calendar_level", end, pick(before, steps, full) + decay_before[:, steps] * lifts
        )


def _chain(model: Model, stores: Batch, opening: Term, closing: Term) -> Iterator[Any]:
    """Each calendar period opens where the one before closed; each cycle closes on itself."""
    time, sample = time_of(stores), stores.items[0]
    starts = boundaries(time.subperiod_hours[list(time.map.positions)])[:-1]
    cycle = np.floor((starts + INSTANT) / (sample.cycle_hours or np.inf))
    firsts = np.flatnonzero(np.r_[True, np.diff(cycle) > 0])
    lasts = np.r_[firsts[1:], len(starts)] - 1
    if len(inner := np.setdiff1d(np.arange(len(starts)), firsts)):
        yield pick(opening, inner) == pick(closing, inner - 1)
    start, end = pick(opening, firsts), pick(closing, lasts)
    if model.horizon.continuous and sample.cycle_hours is None:
        yield from _across_periods(model, stores, start, end)
        return
    if sample.initial_level is not None:
        yield start == stores.data("initial_level")
    if sample.initial_level is None or sample.cycle_hours is not None:
        yield start == end


def _across_periods(model: Model, stores: Batch, start: Term, end: Term) -> Iterator[Any]:
    """On one time axis a period opens where the last closed, and the horizon closes on itself."""
    model.define("closing_level", end)
    model.define("opening_level", start)
    given = stores.items[0].initial_level is not None
    if model.earlier:
        yield start == model.earlier[-1].get("closing_level", stores, default=0)
        if sized := stores.where(lambda store: store.has_capacity):
            yield start.take(sized.ids) <= model.capacity(sized)
    elif given:
        yield start == stores.data("initial_level")
    # A myopic planner takes each period for the last.
    if not given and (model.myopic or model.period == len(model.horizon) - 1):
        yield end == (*model.earlier, model)[0].get("opening_level", stores, default=0)
