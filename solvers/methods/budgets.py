"""Solves a problem to which rows such as `cost <= budget` were added.

A prohibitive price in such a row is 1e10 times its other entries. Conic solvers then stall, and a
branch-and-bound search cuts off plans and calls that proved. So they get a relaxation first, in
which such entries are lower, though still too dear to use.
"""

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.common.progress import Stopped
from horae.solvers.control import Control
from horae.solvers.methods.choose import solve_problem
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import entry_rows, sum_by, with_entries
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge

# An entry is prohibitive if, at its column's usual size, it is this many times all that its row
# allows, and this many times the row's smallest.
_TIMES_ALLOWED, _TIMES_SMALLEST = 10.0, 1e4
# An amount below this share of its usual size is a solver's rounding.
_TRACE = 1e-7
_UNRESOLVED = "a huge coefficient in an added constraint, beside integer decisions, is not resolved"


def solve_amended(
    problem: Problem, first_added: int, options: Options, control: Control
) -> Verdict:
    """As `solve_problem`, for a problem whose rows from `first_added` on were added to it."""
    try:
        return _solved(problem, first_added, options, control)
    except Stopped as stop:
        return Verdict("stopped", "none", message=str(stop))


def _solved(problem: Problem, first_added: int, options: Options, control: Control) -> Verdict:
    program = problem.program
    if first_added == len(program.row_lower):
        return solve_problem(problem, options, control)
    sizes = magnitudes(program).columns[program.groups.columns]
    entries = _lowered(program, first_added, sizes)
    columns = np.unique(program.matrix.indices[entries < program.matrix.data])
    if not len(columns):
        return solve_problem(problem, options, control)
    relaxation = attrs.evolve(program, matrix=with_entries(program.matrix, entries))
    relaxed = solve_problem(attrs.evolve(problem, program=relaxation), options, control)
    if relaxed.status == "infeasible":
        return relaxed
    is_integer = bool(program.integer.any())
    bound = relaxed.bound if is_integer else None
    proposals, gap = [], relaxed.gap_asked
    if relaxed.x is not None:
        x = relaxed.x.copy()
        x[columns[x[columns] < _TRACE * sizes[columns]]] = 0
        proposals.append(attrs.evolve(relaxed.as_proposal(), x=x, bound=bound))
        verdict = judge(program, proposals, gap)
        if verdict.status == "optimal" or control.should_stop:
            return attrs.evolve(verdict, method=relaxed.method)
    stated = solve_problem(problem, options, control)
    if stated.status == "unbounded" or (stated.is_final and not is_integer):
        return stated
    message = stated.message or (_UNRESOLVED if is_integer else "")
    proposals.append(attrs.evolve(stated.as_proposal(), bound=bound, message=message))
    return judge(program, proposals, max(gap, stated.gap_asked))


def _lowered(program: Program, first: int, sizes: Floats) -> Floats:
    """All entries of the matrix, with the prohibitive ones of the added rows lowered."""
    added, limits = program.matrix[first:], program.row_upper[first:]
    row, column, count = entry_rows(added), added.indices, len(limits)
    amounts = added.data * sizes[column]
    allowed = np.abs(limits) + sum_by(row, np.maximum(-amounts, 0), count)
    smallest = np.full(count, np.inf)
    np.minimum.at(smallest, row[amounts != 0], np.abs(amounts[amounts != 0]))
    most = np.maximum(_TIMES_ALLOWED * allowed, _TIMES_SMALLEST * smallest)[row]
    # Only then does a lower entry let more plans through.
    relaxes = np.isinf(program.row_lower[first:])[row] & (program.lower[column] >= 0)
    entries = program.matrix.data.copy()
    is_prohibitive = np.flatnonzero(relaxes & (amounts > most))
    places = program.matrix.indptr[first] + is_prohibitive
    entries[places] = most[is_prohibitive] / sizes[column[is_prohibitive]]
    return entries
