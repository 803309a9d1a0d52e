"""Capacity by vintage: what leaves by age, by choice or for a retrofit."""

import math
from collections.abc import Iterator
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.components.ids import Id, Ids
from horae.components.sized import Sized
from horae.components.system import System
from horae.plugins.batch import Batch
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term, is_nonzero

EXISTING = "existing"
# Each period looks back on all earlier ones, so a period's parts are gone through only once.
_AGEING: WeakKeyDictionary[Model, tuple[Ids, Floats]] = WeakKeyDictionary()


def sized_in(system: System) -> dict[Id, Sized]:
    """The edges and storages that have a capacity of their own, by id."""
    parts: list[Sized] = [*system.edges.values(), *system.storages.values()]
    return {part.id: part for part in parts if part.has_capacity}


def sized_parts(model: Model) -> Batch[Sized]:
    """This period's edges and storages that have a capacity of their own."""
    return Batch(tuple(sized_in(model.system).values()), None)


def carried(model: Model, name: str, parts: Batch[Sized]) -> Term:
    """A quantity at the end of the previous period; parts that are new bring their existing one."""
    before = sized_in(model.earlier[-1].system) if model.earlier else {}
    existing = parts.data(lambda part: 0.0 if part.id in before else part.existing_capacity)
    fresh = model.constant(existing, parts)
    return fresh + model.earlier[-1].get(name, parts, default=0) if model.earlier else fresh


def in_units(
    model: Model, name: str, parts: Batch[Sized], lower: Floats | float, upper: Floats
) -> Term:
    """An amount of capacity to decide on: whole units where the part asks for them."""
    whole = parts.data("integer_decisions").astype(bool)
    size = np.where(whole, parts.data("capacity_size"), 1.0)
    units = model.planning_variable(
        name, parts, lower=lower / size, upper=upper / size, integer=whole
    )
    return model.define(name, size * units)


def _ageing_in(model: Model, ids: Ids) -> Floats:
    """The lifetimes, ages and forced retirements of a period; NaN where a part has no capacity."""
    if model not in _AGEING:
        parts = sized_in(model.system)
        rows = [(p.lifetime or math.inf, p.age, p.min_retired_capacity) for p in parts.values()]
        _AGEING[model] = tuple(parts), np.array([*rows, (np.nan,) * 3]).T
    own_ids, table = _AGEING[model]
    if own_ids == ids:
        return table[:, :-1]
    place = {name: index for index, name in enumerate(own_ids)}
    return table[:, [place.get(name, -1) for name in ids]]


def _years_left(model: Model, lifetimes: Floats, ages: Floats) -> Floats:
    """The years that each part has still to serve: of existing capacity, then of each vintage.

    `lifetimes` and `ages` have a row for each period up to this one.
    """
    years = np.array(model.horizon.years[: model.period + 1], dtype=float)
    is_there = ~np.isnan(lifetimes)
    ends = years[:, None] + np.where(is_there, lifetimes, lifetimes[-1])
    # Its age is the one given in the period since which it has been there without a break.
    firsts = len(years) - np.logical_and.accumulate(is_there[::-1]).sum(axis=0)
    of_existing = (ends - ages)[firsts, np.arange(len(firsts))]
    left: Floats = np.vstack([of_existing, ends[:-1]]) - years[-1]
    return left


def _most_retired(part: Sized) -> float:
    """A part that cannot retire by choice gives up what it is forced to, and no more."""
    if part.can_retire:
        return math.inf
    if part.integer_decisions:
        return float(math.ceil(part.min_retired_capacity / part.capacity_size) * part.capacity_size)
    return float(part.min_retired_capacity)


@family("retirement", stage="variables")
def retirement(model: Model) -> Iterator[cp.Constraint]:
    """A vintage serves every period at whose start it is younger than its lifetime."""
    parts = sized_parts(model)
    if not parts:
        return
    most_retired = parts.data(_most_retired)
    may_convert = parts.data(lambda part: bool(getattr(part, "retrofit_options", ())))
    chosen = in_units(model, "retired_by_choice", parts, 0.0, most_retired)
    converted = in_units(
        model, "retrofitted_capacity", parts, 0.0, np.where(may_convert, np.inf, 0)
    )
    aged = removed = model.constant(0.0, parts)
    history = [_ageing_in(then, parts.ids) for then in (*model.earlier, model)]
    lifetimes, ages, forced = np.stack(history, axis=1)
    are_alive = _years_left(model, lifetimes, ages)[:, :, None] > 1e-9
    may_leave = most_retired + may_convert > 0
    for vintage, alive in zip((EXISTING, *range(1, len(history))), are_alive, strict=True):
        name = f"vintage_{vintage}"
        if vintage == EXISTING:
            before = carried(model, name, parts)
        else:
            before = model.earlier[-1].get(name, parts, default=0)
        can_leave = alive & may_leave
        # A long pathway has many vintages, so those with nothing to decide must cost little.
        if (is_nonzero(before) & ~alive).any():
            aged, before = aged + before.where(~alive), before.where(alive)
        if vintage != EXISTING and not can_leave.any():
            model.define(name, before)
            continue
        leaving = model.planning_variable(
            f"leaving_{name}", parts, upper=np.where(can_leave, np.inf, 0)
        )
        yield model.define(name, before - leaving).where(can_leave) >= 0
        removed = removed + leaving
    model.define("retired_by_age", aged)
    yield removed == chosen + converted

    # Forced retirements add up over the periods, and whatever has left counts towards them.
    gone, due = aged + removed, np.nancumsum([forced[-1], *forced[:-1]], axis=0)[-1][:, None]
    if model.earlier:
        gone = gone + model.earlier[-1].get("retired_so_far", parts, default=0)
    model.define("retirement_due", model.constant(due, parts))
    yield model.define("retired_so_far", gone).where(due > 0) >= due
