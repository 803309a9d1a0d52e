"""Fixes a problem's sizes at those of a given plan."""

from collections.abc import Mapping

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.common.errors import InputError, some_of
from horae.components.case import Case
from horae.plugins.builtin.retirement import sized_in
from horae.plugins.emission import Emission
from horae.results.files.size_tables import GivenPlan
from horae.solvers.control import Control
from horae.solvers.diagnosis.wording import Wording, figure
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.checks import FEASIBILITY
from horae.solvers.problem.sharing import Sharing
from horae.solvers.runs.given.operation import Fixed, forgiving
from horae.solvers.runs.given.refusals import (
    lacking_sizes,
    listed,
    outside_limits,
    refuse_operation,
)
from horae.solvers.runs.given.size_columns import Decision, decisions_of, size_columns
from horae.solvers.runs.given.sizing import Sizes, Sizing
from horae.solvers.runs.given.targets import CHOICES, targets_of_result, targets_of_table

# An interior-point method leaves this share of the largest size on what it does not build.
_TRACE = 1e-7
_STANDING_OR_NEW = ("capacity", "new_capacity")
_SHOWN = 6


def with_given_sizes(
    plan: GivenPlan,
    case: Case,
    emission: Emission,
    problem: Problem,
    sharing: Sharing,
    control: Control,
) -> Fixed:
    """The problem at the plan's sizes. Raises if they are incomplete or break the case's limits."""
    if plan.source:
        control.note(
            f"The sizes are those of {plan.source}. The costs are in full; status, bounds and gap "
            "refer to operating these sizes, not to choosing them."
        )
    if plan.units:
        control.warn(
            f"The units in {plan.source} ({some_of(plan.units, _SHOWN)}) are not applied: each "
            "number is taken in the case's own unit."
        )
    columns = size_columns(problem, sharing)
    sizing, periods = Sizing.of(emission, problem, columns.all), list(emission.planning)
    parts = [(period, name) for period in periods for name in sized_in(case.systems[period])]
    standing = [key for p, name in parts if (key := (p, "capacity", name)) in sizing.quantities]
    own = dict(decisions_of(problem, columns.of_plugins))
    choices = [
        key for p, name in parts for c in CHOICES if (key := (p, c, name)) in sizing.quantities
    ]
    if plan.result is None:
        refuse_operation(plan, sharing)
        given = binding = targets_of_table(plan, case, periods, sizing.quantities)
    else:
        found = targets_of_result(plan, case, periods, control)
        given = {key: value for key, value in found.items() if key in sizing.quantities}
        decided = [*choices, *(key for key, column in own.items() if columns.in_operation[column])]
        binding = {key: given[key] for key in decided if key in given}
    trace = _trace(given, case)
    x = sizing.nearest(_without_traces(binding, trace)) if columns.all.any() else None
    if x is None:
        # There is nothing to size, or the case's own limits conflict, which the solve will explain.
        return Fixed(problem, np.zeros_like(columns.all))
    rounding = _rounding({**sizing.values(standing, x), **given}, trace)
    if missed := _missed(sizing, binding, x, rounding):
        raise InputError(outside_limits(plan, Wording(case, problem), sizing, binding, missed, x))
    sizing = sizing.held(binding, x)

    named = {(period, item) for period, name, item in binding if name in _STANDING_OR_NEW}
    unnamed = [key for key in standing if (key[0], key[2]) not in named]
    undecided = _undecided(sizing, [*unnamed, *(key for key in own if key not in given)], x)
    if lacking := [key for key in undecided if key not in own]:
        raise InputError(lacking_sizes(plan, case, lacking))
    is_open = any(columns.in_operation[own[key]] for key in undecided)
    left_open = undecided if is_open else []
    if left_open and not plan.source:
        raise InputError(lacking_sizes(plan, case, left_open))
    if left_open:
        control.warn(f"The given plan lacks {listed(case, left_open)}, so the solve chooses that.")
    # Nothing is built or retired beyond what the given numbers need.
    x = _completed(sizing, {**dict.fromkeys(choices, 0.0), **_without_traces(given, trace)}, x)
    moved = _missed(sizing, {key: given[key] for key in standing if key in given}, x, rounding)
    if moved:
        changes = (
            f"{listed(case, [k])} has {figure(v)}, not {figure(given[k])}" for k, v in moved.items()
        )
        control.warn(
            "The case's existing capacities or lifetimes differ from the plan's, so "
            f"{some_of(list(changes), _SHOWN)}."
        )

    values, fixed = np.zeros(len(columns.all)), columns.all.copy()
    values[sizing.columns] = _exactly(sizing, given, x, rounding)
    fixed[[own[key] for key in left_open]] = False
    program = forgiving(problem.program.with_fixed(fixed, values), fixed)
    return Fixed(attrs.evolve(problem, program=program), fixed)


def _trace(given: Sizes, case: Case) -> float:
    """A size so small that it may be what a solver leaves of nothing."""
    # What cannot be built may be 1e10 for "no limit", which sets no scale.
    parts = {p.id for system in case.systems for p in sized_in(system).values() if p.can_expand}
    built = [
        abs(v) for (_, name, item), v in given.items() if name in _STANDING_OR_NEW and item in parts
    ]
    return min(_TRACE * max(built, default=0.0), 1e-2) + 1e-7


def _without_traces(targets: Sizes, trace: float) -> Sizes:
    """Traces would set the scale of their rows. Several together stay within the rounding."""
    return {key: value if abs(value) > trace / 10 else 0.0 for key, value in targets.items()}


def _rounding(sizes: Sizes, trace: float) -> dict[str, float]:
    """For each id, the difference in a size that is a solver's rounding."""
    largest: dict[str, float] = {}
    for (_, _, item), value in sizes.items():
        largest[item] = max(largest.get(item, 0.0), abs(value))
    return {item: FEASIBILITY * size + trace for item, size in largest.items()}


def _missed(
    sizing: Sizing, targets: Sizes, x: Floats, rounding: Mapping[str, float]
) -> dict[Decision, float]:
    """The values at `x` of the targets that it misses by more than rounding."""
    reached = sizing.values(targets, x).items()
    return {key: value for key, value in reached if abs(value - targets[key]) > rounding[key[2]]}


def _undecided(sizing: Sizing, keys: list[Decision], x: Floats) -> list[Decision]:
    """Those of these sizes that the case and the plan together leave open."""
    if not keys:
        return []
    now = sizing.values(keys, x)
    # Unequal weights, so that no two sizes can trade places unseen.
    weights, seen = np.linspace(1.0, 2.0, len(keys)), [now]
    for side in (-1, 1):
        far = {key: value + side * (abs(value) + 1e3) for key, value in now.items()}
        end = sizing.nearest(far, weights)
        seen += [] if end is None else [sizing.values(keys, end)]
    return [key for key in keys if np.ptp([at[key] for at in seen]) > 1e-6 + 1e-9 * abs(now[key])]


def _completed(sizing: Sizing, wishes: Sizes, x: Floats) -> Floats:
    """The sizes nearest to the wishes, and of those the cheapest."""
    nearest = sizing.nearest(wishes)
    if nearest is None:
        return x
    cheapest = sizing.held(wishes, nearest).cheapest()
    return nearest if cheapest is None else cheapest


def _exactly(sizing: Sizing, given: Sizes, x: Floats, rounding: Mapping[str, float]) -> Floats:
    """The point with each column that was given at its very value, rounding and all."""
    missed, program = _missed(sizing, given, x, rounding), sizing.program
    met = {key: value for key, value in given.items() if key not in missed}
    return program.within_bounds(sizing.written_into(met, x))
