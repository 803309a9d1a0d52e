"""Carries the sizes that one solve found into a problem on other time steps."""

from collections.abc import Collection, Iterator

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.sharing import DECIDING
from horae.solvers.runs.given.operation import forgiving
from horae.solvers.runs.given.size_columns import Decision
from horae.solvers.runs.job import Solved


def _decisions(problem: Problem) -> Iterator[tuple[Decision, int]]:
    for block in problem.ledger.columns:
        if block.time is None and block.width == 1 and block.emitter.family in DECIDING:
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
    return attrs.evolve(problem, program=forgiving(program, fixed))


def with_sizes_at_least(solved: Solved, only: Collection[Decision], problem: Problem) -> Problem:
    """The problem with these decisions no smaller than in `solved`."""
    # A hair less, lest a solver's rounding put a size beyond what the other rows allow.
    least = np.fmax(problem.program.lower, _carried(solved, problem, only) * (1 - 1e-7) - 1e-7)
    return attrs.evolve(problem, program=attrs.evolve(problem.program, lower=least))
