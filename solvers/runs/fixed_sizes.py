"""Carries the sizes that one solve found into a problem on other time steps."""

from collections.abc import Collection, Iterator

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.program import Program
from horae.solvers.runs.job import Solved

# The families that decide what is built and retired.
_DECIDING = ("capacity", "retirement", "build_decisions", "upkeep")
_ROUNDING = 1e-5
# A planning period from 0, a variable's name, and a component's id.
Decision = tuple[int, str, str]


def _decisions(problem: Problem) -> Iterator[tuple[Decision, int]]:
    for block in problem.ledger.columns:
        if block.time is None and block.width == 1 and block.emitter.family in _DECIDING:
            for row, item in enumerate(block.ids):
                yield (block.emitter.period, block.name, item), block.first + row


def _carried(solved: Solved, problem: Problem, only: Collection[Decision] | None = None) -> Floats:
    """For each of the problem's columns, the value that `solved` gave it; NaN if none."""
    assert solved.verdict.x is not None
    found, program = dict(_decisions(solved.problem)), problem.program
    values = np.full(len(program.cost), np.nan)
    for decision, column in _decisions(problem):
        if decision in found and (only is None or decision in only):
            values[column] = solved.verdict.x[found[decision]]
    return np.clip(np.where(program.integer, values.round(), values), program.lower, program.upper)


def with_sizes_of(solved: Solved, problem: Problem) -> Problem:
    """The problem with every decision to build or retire fixed as in `solved`."""
    values, program = _carried(solved, problem), problem.program
    fixed = ~np.isnan(values)
    program = attrs.evolve(
        program,
        lower=np.where(fixed, values, program.lower),
        upper=np.where(fixed, values, program.upper),
        integer=program.integer & ~fixed,
    )
    return attrs.evolve(problem, program=_forgiving(program, fixed))


def _forgiving(program: Program, fixed: Bools) -> Program:
    """Rows of fixed columns alone held only to a solver's tolerance; they are moved to hold."""
    x, entries = np.where(fixed, program.lower, 0.0), abs(program.matrix)
    activity = program.matrix @ x
    miss = activity - np.clip(activity, program.row_lower, program.row_upper)
    rounding = _ROUNDING * (entries @ (np.abs(x) + np.abs(x).max(initial=0) * fixed))
    shift = np.where((entries @ ~fixed == 0) & (np.abs(miss) <= rounding), miss, 0.0)
    return attrs.evolve(
        program, row_lower=program.row_lower + shift, row_upper=program.row_upper + shift
    )


def with_sizes_at_least(solved: Solved, only: Collection[Decision], problem: Problem) -> Problem:
    """The problem with these decisions no smaller than in `solved`."""
    # A hair less, lest a solver's rounding put a size beyond what the other rows allow.
    least = np.fmax(problem.program.lower, _carried(solved, problem, only) * (1 - 1e-7) - 1e-7)
    return attrs.evolve(problem, program=attrs.evolve(problem.program, lower=least))
