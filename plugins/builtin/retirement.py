"""Capacity by vintage: what leaves by age, by choice or for a retrofit."""

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.components.ids import Id
from horae.components.sized import Sized
from horae.components.system import System
from horae.plugins.batch import Batch
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term

EXISTING = "existing"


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


def _years_left(model: Model, parts: Batch[Sized]) -> dict[str, Floats]:
    """For each vintage, the years that each part's capacity has still to serve."""
    history = [sized_in(earlier.system) for earlier in (*model.earlier, model)]
    years = model.horizon.years
    now = years[model.period]

    def left(part: Sized, built: int, age: float = 0.0) -> float:
        lifetime = history[built].get(part.id, part).lifetime or math.inf
        return years[built] + lifetime - age - now

    def left_of_existing(part: Sized) -> float:
        # Its age is the one given in the period since which it has been there without a break.
        first = model.period
        while first and part.id in history[first - 1]:
            first -= 1
        return left(part, first, history[first][part.id].age)

    found = {EXISTING: parts.data(left_of_existing)}
    for built in range(model.period):
        found[str(built + 1)] = np.array([[left(part, built)] for part in parts])
    return found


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
    for vintage, years_left in _years_left(model, parts).items():
        name = f"vintage_{vintage}"
        if vintage == EXISTING:
            before = carried(model, name, parts)
        else:
            before = model.earlier[-1].get(name, parts, default=0)
        alive = years_left > 1e-9
        can_leave = alive & (most_retired + may_convert > 0)
        leaving = model.planning_variable(
            f"leaving_{name}", parts, upper=np.where(can_leave, np.inf, 0)
        )
        left = model.define(name, before.where(alive) - leaving)
        yield left.where(can_leave) >= 0
        aged, removed = aged + before.where(~alive), removed + leaving
    model.define("retired_by_age", aged)
    yield removed == chosen + converted

    # Forced retirements add up over the periods, and whatever has left counts towards them.
    gone, due = aged + removed, parts.data("min_retired_capacity")
    if model.earlier:
        gone = gone + model.earlier[-1].get("retired_so_far", parts, default=0)
    for earlier in model.earlier:
        then = sized_in(earlier.system)
        due = due + [
            [then[name].min_retired_capacity if name in then else 0.0] for name in parts.ids
        ]
    model.define("retirement_due", model.constant(due, parts))
    yield model.define("retired_so_far", gone).where(due > 0) >= due
