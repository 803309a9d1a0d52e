"""Fixes a problem's sizes at those of a given plan, and solves for its operation."""

import math
from collections.abc import Collection, Iterator, Mapping

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats
from horae.common.errors import Fault, InputError, some_of
from horae.components.case import Case
from horae.components.sized import Sized
from horae.plugins.builtin.retirement import sized_in
from horae.plugins.emission import Emission
from horae.results.files.size_tables import GivenPlan
from horae.solvers.control import Control
from horae.solvers.diagnosis.binding import Binding
from horae.solvers.diagnosis.limits import limit_sentences
from horae.solvers.diagnosis.probe import LeastBreach
from horae.solvers.diagnosis.wording import Wording, figure
from horae.solvers.methods.choose import solve_problem
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.checks import FEASIBILITY, breaches
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge
from horae.solvers.runs.given_targets import CHOICES, targets_of_result, targets_of_table, when
from horae.solvers.runs.size_columns import Decision, SizeColumns, decisions_of, size_columns
from horae.solvers.runs.sizing import Sizing

_Targets = Mapping[Decision, float]
# An interior-point method leaves this share of the largest size on what it does not build.
_TRACE = 1e-7
# From this many nonzeros, limits by a size are first tried wider by this share of it.
_LARGE, _LEEWAY = 10_000, 1e-7
_SIZES = ("capacity", "new_capacity")
_SHOWN = 6


@attrs.frozen(eq=False)
class Fixed:
    """A problem whose `sizes` are fixed."""

    problem: Problem
    sizes: Bools


def with_given_sizes(
    plan: GivenPlan, case: Case, emission: Emission, problem: Problem, control: Control
) -> Fixed:
    """The problem at the plan's sizes. Raises if they are incomplete or break the case's limits."""
    if plan.source:
        control.note(
            f"The sizes are those of {plan.source}. The costs are in full; status, bounds and gap "
            "refer to operating these sizes, not to choosing them."
        )
    columns = size_columns(problem)
    sizing, periods = Sizing.of(emission, problem, columns.all), list(emission.planning)
    parts = [(period, name) for period in periods for name in sized_in(case.systems[period])]
    standing = [key for p, name in parts if (key := (p, "capacity", name)) in sizing.quantities]
    own = dict(decisions_of(problem, columns.of_plugins))
    choices = [
        key for p, name in parts for c in CHOICES if (key := (p, c, name)) in sizing.quantities
    ]
    if plan.result is None:
        given = binding = targets_of_table(plan, case, periods, sizing.quantities)
    else:
        found = targets_of_result(plan, case, periods, control)
        given = {key: value for key, value in found.items() if key in sizing.quantities}
        decided = [*choices, *(key for key, column in own.items() if columns.in_operation[column])]
        binding = {key: given[key] for key in decided if key in given}
    _note_peaks(problem, columns, control)
    trace = _trace(given, case)
    x = sizing.nearest(_without_traces(binding, trace)) if columns.all.any() else None
    if x is None:
        # There is nothing to size, or the case's own limits conflict, which the solve will explain.
        return Fixed(problem, np.zeros_like(columns.all))
    rounding = _rounding({**sizing.values(standing, x), **given}, trace)
    if missed := _missed(sizing, binding, x, rounding):
        raise InputError(_outside_limits(plan, Wording(case, problem), sizing, binding, missed, x))
    sizing = sizing.held(binding, x)

    named = {(period, item) for period, name, item in binding if name in _SIZES}
    unnamed = [key for key in standing if (key[0], key[2]) not in named]
    undecided = _undecided(sizing, [*unnamed, *(key for key in own if key not in given)], x)
    if lacking := [key for key in undecided if key not in own]:
        raise InputError(_lacking(plan, case, lacking))
    is_open = any(columns.in_operation[own[key]] for key in undecided)
    left_open = undecided if is_open else []
    if left_open and not plan.source:
        raise InputError(_lacking(plan, case, left_open))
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


def solve_operation(fixed: Fixed, options: Options, control: Control) -> tuple[Problem, Verdict]:
    """The verdict at fixed sizes, and the problem that it is about.

    A plan holds only to the judge's tolerance, so its own demand may be a hair beyond its sizes.
    """
    problem = fixed.problem
    verdict = _with_leeway(fixed, options, control) or solve_problem(problem, options, control)
    if verdict.x is not None or verdict.status == "unbounded" or control.should_stop:
        return problem, verdict
    program = problem.program
    if not program.lower[fixed.sizes].any():
        return problem, verdict
    lower, upper, is_whole = (
        np.concatenate([getattr(block, name) for block in problem.ledger.columns], axis=None)
        for name in ("lower", "upper", "integer")
    )
    give = np.where(fixed.sizes & ~is_whole, FEASIBILITY * np.abs(program.lower), 0.0)
    lower = np.where(give > 0, np.maximum(program.lower - give, lower), program.lower)
    upper = np.where(give > 0, np.minimum(program.upper + give, upper), program.upper)
    loose = attrs.evolve(problem, program=attrs.evolve(program, lower=lower, upper=upper))
    again = solve_problem(loose, options, control)
    if again.x is None:
        return problem, verdict
    control.note(
        "The given sizes miss a limit by no more than rounding, so each was allowed to move by "
        f"{FEASIBILITY:g} of itself."
    )
    return loose, again


def _with_leeway(fixed: Fixed, options: Options, control: Control) -> Verdict | None:
    """The verdict by way of limits that are a hair wider, if that is of use.

    An optimal plan has nothing to spare, and a solver can search such a program for a long time.
    """
    stated = fixed.problem.program
    if stated.matrix.nnz < _LARGE:
        return None
    give = _LEEWAY * (absolute(stated.matrix) @ np.where(fixed.sizes, np.abs(stated.lower), 0.0))
    give *= stated.row_lower < stated.row_upper
    wider = attrs.evolve(
        stated, row_lower=stated.row_lower - give, row_upper=stated.row_upper + give
    )
    found = solve_problem(attrs.evolve(fixed.problem, program=wider), options, control)
    if found.x is None:
        return None if found.status == "unbounded" else found
    bound = found.bound if stated.integer.any() else None
    verdict = judge(stated, [attrs.evolve(found.as_proposal(), bound=bound)], found.gap_asked)
    is_as_good = verdict.status in (found.status, "optimal") or control.should_stop
    verdict = attrs.evolve(verdict, method=found.method, convergence=found.convergence)
    return verdict if is_as_good else None


def forgiving(program: Program, fixed: Bools) -> Program:
    """Rows of fixed columns alone held only to a solver's tolerance; they are moved to hold."""
    x, entries = np.where(fixed, program.lower, 0.0), abs(program.matrix)
    activity = program.matrix @ x
    miss = activity - np.clip(activity, program.row_lower, program.row_upper)
    rounding = FEASIBILITY * (entries @ (np.abs(x) + np.abs(x).max(initial=0) * fixed))
    shift = np.where((entries @ ~fixed == 0) & (np.abs(miss) <= rounding), miss, 0.0)
    return attrs.evolve(
        program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift
    )


def listed(case: Case, keys: Collection[Decision]) -> str:
    """Some sizes, as a message names them."""
    names = [
        ("" if name in ("capacity", item) else f'"{name}" of ') + f'"{item}"{when(case, period)}'
        for period, name, item in keys
    ]
    return some_of(names, _SHOWN)


def _note_peaks(problem: Problem, columns: SizeColumns, control: Control) -> None:
    if names := dict.fromkeys(f'"{key[1]}"' for key, _ in decisions_of(problem, columns.peaks)):
        control.note(
            f"{', '.join(names)} follows the operation, and is not fixed: it only caps flows, and "
            'is not charged as "Investment" or "FixedOM".'
        )


def _trace(given: _Targets, case: Case) -> float:
    """A size so small that it may be what a solver leaves of nothing."""
    # What cannot be built may be 1e10 for "no limit", which sets no scale.
    parts = {p.id for system in case.systems for p in sized_in(system).values() if p.can_expand}
    built = [abs(v) for (_, name, item), v in given.items() if name in _SIZES and item in parts]
    return min(_TRACE * max(built, default=0.0), 1e-2) + 1e-7


def _without_traces(targets: _Targets, trace: float) -> _Targets:
    """Traces would set the scale of their rows. Several together stay within the rounding."""
    return {key: value if abs(value) > trace / 10 else 0.0 for key, value in targets.items()}


def _rounding(sizes: _Targets, trace: float) -> dict[str, float]:
    """For each id, the difference in a size that is a solver's rounding."""
    largest: dict[str, float] = {}
    for (_, _, item), value in sizes.items():
        largest[item] = max(largest.get(item, 0.0), abs(value))
    return {item: FEASIBILITY * size + trace for item, size in largest.items()}


def _missed(
    sizing: Sizing, targets: _Targets, x: Floats, rounding: Mapping[str, float]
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


def _completed(sizing: Sizing, wishes: _Targets, x: Floats) -> Floats:
    """The sizes nearest to the wishes, and of those the cheapest."""
    nearest = sizing.nearest(wishes)
    if nearest is None:
        return x
    cheapest = sizing.held(wishes, nearest).cheapest()
    return nearest if cheapest is None else cheapest


def _exactly(sizing: Sizing, given: _Targets, x: Floats, rounding: Mapping[str, float]) -> Floats:
    """The point with each column that was given at its very value, rounding and all."""
    missed, program = _missed(sizing, given, x, rounding), sizing.program
    met = {key: value for key, value in given.items() if key not in missed}
    return program.within_bounds(_written_into(sizing, met, x))


def _written_into(sizing: Sizing, targets: _Targets, x: Floats) -> Floats:
    """The point with the targets that are a single column set."""
    matrix, constant = sizing.terms(targets)
    matrix.eliminate_zeros()
    single, x = np.diff(matrix.indptr) == 1, x.copy()
    entries = matrix.indptr[:-1][single]
    wanted = np.array(list(targets.values())) - constant
    x[matrix.indices[entries]] = wanted[single] / matrix.data[entries]
    return x


def _lacking(plan: GivenPlan, case: Case, keys: list[Decision]) -> Fault:
    names = listed(case, keys)
    if not plan.source:
        return Fault(
            f"a rolling horizon needs fixed sizes, but the case may build or retire {names}. Give "
            "capacities, such as an earlier result."
        )
    return plan.fault(
        f"it has no size for {names}, which the case may build or retire. Give each one; 0 means "
        "that none stands."
    )


def _outside_limits(
    plan: GivenPlan, words: Wording, sizing: Sizing, given: _Targets, missed: _Targets, x: Floats
) -> Iterator[Fault]:
    """A fault for each id whose given size the case does not allow."""
    case, joint = words.case, _joint_limits(words, sizing, _written_into(sizing, given, x))
    firsts = {(key[0], key[2]): key for key in reversed(list(missed))}
    for key in reversed(firsts.values()):
        period, name, item = key
        part = sized_in(case.systems[period]).get(item)
        reason = part and _own_limit(part, name, given[key], missed[key])
        if not reason and not joint and plan.result is None:
            reason = (
                "Its capacity must be existing + new - retired; to change a size, give its "
                '"capacity" alone.'
            )
        yield plan.fault(
            f'"{item}" is given {name} = {figure(given[key])}{when(case, period)}, but the nearest '
            f"that the case allows is {figure(missed[key])}. {reason or joint}".rstrip()
        )


def _own_limit(part: Sized, name: str, given: float, allowed: float) -> str:
    """The part's own input that stands between the two, if one does."""
    if given < 0:
        return "A size is at least 0."
    if name == "existing_capacity":
        return "That is the case's to say."
    grows = (given > allowed) == (name in ("capacity", "new_capacity"))
    if grows and not part.can_expand:
        return "It has can_expand = false."
    side = "max" if grows else "min"
    keys = [f"{side}_capacity", f"{side}_new_capacity", "min_build_size"]
    for key in keys if grows else [*keys, "min_final_capacity"]:
        limit = getattr(part, key)
        ends = (limit, limit + part.existing_capacity, limit - part.existing_capacity)
        if limit and any(math.isclose(allowed, end, rel_tol=FEASIBILITY) for end in ends):
            return f"It has {key} = {figure(limit)}."
    if part.integer_decisions and abs(given - allowed) < part.capacity_size:
        return f"It comes in whole units of {figure(part.capacity_size)}."
    if 0 < given < part.min_build_size:
        return f"It has min_build_size = {figure(part.min_build_size)}."
    if (
        not grows
        and not part.can_retire
        and (
            name.startswith("retired")
            or (name == "capacity" and math.isclose(allowed, part.existing_capacity))
        )
    ):
        return "It has can_retire = false."
    return ""


def _joint_limits(words: Wording, sizing: Sizing, x: Floats) -> str:
    """Sentences on the limits across sizes that a point breaks."""
    program, none = sizing.program, np.zeros(0, dtype=int)
    broken = breaches(program, x) > FEASIBILITY * (absolute(program.matrix) @ np.abs(x))
    everywhere = np.zeros(len(words.problem.program.cost))
    everywhere[sizing.columns] = x
    breach = LeastBreach(np.zeros(0), everywhere, np.zeros(0), is_least=True)
    binding = Binding(sizing.rows[broken], none, none, none)
    return " ".join(limit_sentences(words, binding, breach, whole=False))
