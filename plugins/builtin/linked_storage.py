"""Stores whose level runs through the calendar while their flows repeat with the subperiods.

Calendar period n, represented by subperiod k, opens at a level S_n. The step variables follow the
occurrence of k that opens lowest, at Low_k. Any other lies above it by what is left of
S_n - Low_k after self-discharge. So a floor on the lowest occurrence and a ceiling on the highest,
which opens Spread_k above it, hold every step of the year, with no row for each.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.components.storages import Storage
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


def pick(term: Term, columns: Ints, time: TimeData | None = None) -> Term:
    """These columns of a term, in this order."""
    return term.map_columns(picker(columns, term.shape[1]), time)


@family("linked_storage", stage="variables")
def linked_storage(model: Model) -> Iterator[cp.Constraint]:
    """Kotzur's two layers, with exact decay and exact bounds."""
    for batch in model.storages(lambda store: is_linked(model, store)):
        for stores in _by_cycle(batch):
            yield from _link(model, stores)


def _by_cycle(stores: Batch[Storage]) -> list[Batch[Storage]]:
    """Groups that agree in their cycle and in whether an initial level is given."""
    groups: dict[tuple[float | None, bool], list[Storage]] = {}
    for store in stores:
        groups.setdefault((store.cycle_hours, store.initial_level is None), []).append(store)
    return [Batch(tuple(group), stores.time) for group in groups.values()]


def _decay(stores: Batch[Storage]) -> tuple[Floats, Floats]:
    """What is left of the opening level at the end, and at the start, of each step."""
    time = time_of(stores)
    by_subperiod = np.split(retention(stores), time.offsets[1:-1], axis=1)
    at_end = np.hstack([np.cumprod(part, axis=1) for part in by_subperiod])
    return at_end, np.where(lags.first_steps(time), 1.0, at_end[:, lags.previous_steps(time)])


def _link(model: Model, stores: Batch[Storage]) -> Iterator[cp.Constraint]:
    """The levels of stores that share a cycle, in the steps and through the calendar."""
    time = time_of(stores)
    # For each calendar period, the subperiod that stands for it.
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

    # The lift of calendar period n is S_n - Low_k.
    lift = model.planning_variable(
        "opening_lift", stores, width=len(positions), upper=np.where(repeated[positions], np.inf, 0)
    )
    yield (lift - pick(spread, positions)).where(repeated[positions]) <= 0
    opening = pick(low, positions) + lift
    closing = pick(low_end, positions) + decay[:, last_steps[positions]] * lift
    yield from _chain(model, stores, opening, closing)

    # A typical step shows the calendar period that it was taken from.
    own_lift = pick(lift, _own_calendar_periods(time)[time.step_subperiods], time)
    level = model.define("level", lowest + decay * own_lift)
    report_levels(model, "level", level, before + decay_before * own_lift)
    if not time.map.is_identity:
        full, steps = unrolled(time), time.calendar_steps
        lifts = pick(lift, full.step_subperiods, full)
        end = pick(lowest, steps, full) + decay[:, steps] * lifts
        start = pick(before, steps, full) + decay_before[:, steps] * lifts
        report_levels(model, "calendar_level", end, start)


def _own_calendar_periods(time: TimeData) -> Ints:
    """The calendar period that each subperiod's label names, or else its first occurrence."""
    positions, own = list(time.map.positions), []
    for subperiod, label in enumerate(time.map.labels):
        is_own = label <= len(positions) and positions[label - 1] == subperiod
        own.append(label - 1 if is_own else positions.index(subperiod))
    return np.array(own)


def _chain(
    model: Model, stores: Batch[Storage], opening: Term, closing: Term
) -> Iterator[cp.Constraint]:
    """Each calendar period opens where the one before closed; each cycle closes on itself."""
    time, sample = time_of(stores), stores.items[0]
    starts = boundaries(time.subperiod_hours[list(time.map.positions)])[:-1]
    # The cycle that each calendar period falls in, and the first and last of each cycle.
    cycle = np.floor((starts + INSTANT) / (sample.cycle_hours or np.inf))
    firsts = np.flatnonzero(np.r_[True, np.diff(cycle) > 0])
    lasts = np.r_[firsts[1:], len(starts)] - 1
    inner = np.setdiff1d(np.arange(len(starts)), firsts)
    if len(inner):
        yield pick(opening, inner) == pick(closing, inner - 1)
    start, end = pick(opening, firsts), pick(closing, lasts)
    if model.horizon.continuous and sample.cycle_hours is None:
        yield from _across_periods(model, stores, start, end)
        return
    if sample.initial_level is not None:
        yield start == stores.data("initial_level")
    if sample.initial_level is None or sample.cycle_hours is not None:
        yield start == end


def _across_periods(
    model: Model, stores: Batch[Storage], start: Term, end: Term
) -> Iterator[cp.Constraint]:
    """On one time axis, planning periods join end to end, and the horizon closes on itself."""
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
