"""Solves for the operation of fixed sizes, which may fall short by a solver's rounding."""

import attrs
import numpy as np

from horae.common.arrays import Bools
from horae.solvers.control import Control
from horae.solvers.methods.choose import solve_problem
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.checks import FEASIBILITY
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge

# From this many nonzeros, limits by a size are first tried wider by this share of it.
_LARGE, _LEEWAY = 10_000, 1e-7


@attrs.frozen(eq=False)
class Fixed:
    """A problem whose `sizes` are fixed."""

    problem: Problem
    sizes: Bools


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
