"""Macro's long-duration storage.

Step levels are those of the representative's own calendar period. Every other one repeats its
representative's change in level, and is kept between 0 and the capacity only. Opening levels,
closing levels and extremes are planning variables, so each row of steps stays in one subperiod.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.components.storages import Storage
from horae.plugins import lags
from horae.plugins.batch import Batch
from horae.plugins.builtin import linked_storage as exact
from horae.plugins.builtin.linked_storage import pick
from horae.plugins.builtin.storage import define_levels, is_linked, report_levels, retention
from horae.plugins.hooks import family
from horae.plugins.macro.rules import MacroOpeningLevels
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.reconstruction import unrolled
from horae.timedata.vocabulary import time_of


@family("linked_storage", replaces=True)
def linked_storage(model: Model) -> Iterator[cp.Constraint]:
    """Macro's two layers; the exact ones where a store asks for what Macro does not have."""
    bounded = model.having(MacroOpeningLevels)
    batches = model.storages(lambda store: is_linked(model, store))
    beyond_macro = any(
        store.initial_level is not None or store.cycle_hours or not store.has_capacity
        for stores in batches
        for store in stores
    )
    if model.horizon.continuous or beyond_macro:
        yield from exact.linked_storage.emit(model) or ()
        return
    for stores in batches:
        yield from _link(model, stores)
    for stores in bounded:
        opening, capacity = model.get("opening_levels", stores), model.capacity(stores)
        time = time_of(stores)
        firsts = time.offsets[list(time.map.positions)]
        floor, ceiling = (
            np.broadcast_to(np.asarray(stores.data(end)), (len(stores), len(time)))[:, firsts]
            for end in ("min", "max")
        )
        each = pick(capacity, np.zeros(len(firsts), dtype=int))
        yield opening >= floor * each
        yield opening <= np.minimum(ceiling, 1) * each


def _link(model: Model, stores: Batch[Storage]) -> Iterator[cp.Constraint]:
    time = time_of(stores)
    # The subperiod that stands for each calendar period, and the calendar period that each is.
    positions, own = np.array(time.map.positions), np.array(time.map.labels) - 1
    if own.max() >= len(positions):
        own = np.unique(positions, return_index=True)[1]
    opening = model.planning_variable("opening_level", stores, width=len(positions))
    closing = model.planning_variable("closing_level", stores, width=len(own))
    model.define("opening_levels", opening)
    start = pick(opening, own)
    level = model.define("level", model.variable("level", stores))
    first = lags.first_steps(time)
    before = level.previous().where(~first) + pick(start, time.step_subperiods, time).where(first)
    define_levels(model, (level, before), (level, before))
    report_levels(model, "level", level, before)

    yield pick(level, time.offsets[1:] - 1) == closing
    following = np.roll(np.arange(len(positions)), -1)
    yield pick(opening, following) == opening + pick(closing - start, positions)
    yield opening <= model.capacity(stores)
    others = np.setdiff1d(np.arange(len(positions)), own)
    if len(others):
        yield from _bounds(model, stores, start, pick(opening, others), positions[others])

    if not time.map.is_identity:
        full, steps = unrolled(time), time.calendar_steps
        lift = pick(opening - pick(start, positions), full.step_subperiods, full)
        levels = (pick(term, steps, full) + lift for term in (level, before))
        report_levels(model, "calendar_level", *levels)


def _bounds(
    model: Model, stores: Batch[Storage], start: Term, opening: Term, subperiods: Ints
) -> Iterator[cp.Constraint]:
    """Keeps calendar periods that open at `opening` and run as `subperiods` within capacity."""
    time = time_of(stores)
    count, firsts = start.shape[1], time.offsets[:-1]
    used = np.isin(np.arange(count), subperiods)
    steps = time.step_subperiods
    level = model.get("level", stores) + pick(_unseen(model, stores), firsts[steps], time)
    highest, lowest = (
        model.planning_variable(name, stores, width=count, upper=np.where(used, np.inf, 0))
        for name in ("highest_level", "lowest_level")
    )
    yield (level - pick(highest, steps, time)).where(used[steps]) <= 0
    yield (level - pick(lowest, steps, time)).where(used[steps]) >= 0

    # Macro decays these opening levels by the next step's loss; see the loader's shift.
    kept = np.broadcast_to(retention(stores), (len(stores), len(time)))
    seconds = np.minimum(firsts + 1, time.offsets[1:] - 1)
    kept_next = np.broadcast_to(1 - stores.data("loss_fraction"), kept.shape)[:, seconds]
    kept_next = kept_next ** time.durations[firsts]
    shift = kept_next[:, subperiods] * opening - pick(start * kept[:, firsts], subperiods)
    yield shift + pick(highest, subperiods) <= model.capacity(stores)
    yield shift + pick(lowest, subperiods) >= 0


def _unseen(model: Model, stores: Batch[Storage]) -> Term:
    """Spill and the charge edge's loss, which Macro omits from a repetition's first step."""
    time, edges = time_of(stores), model.system.edges
    spill = model.get("flow", [store.spill or "" for store in stores], default=0).named(stores.ids)
    charging = Batch(tuple(edges[store.charge or ""] for store in stores), time)
    share: Floats = charging.data("efficiency") * charging.data("loss_fraction")
    lost = (model.flow(charging) * share).named(stores.ids)
    return (spill.on(time) + lost) * time.durations
