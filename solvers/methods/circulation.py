"""Nets out flows that only go round: they change no cost, and no balance or limit needs them.

An interior-point method returns the middle of all optimal plans. In that middle a lossless store
charges and discharges without end, and a lossy one burns what could have been curtailed.
"""

import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.backends import highs
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import absolute, entry_rows, largest_by
from horae.solvers.problem.presolve import presolve, untouched
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal

_FLOWS = ("flow", "forward", "backward")
# A flow below this share of its usual size is a solver's rounding.
_NEGLIGIBLE = 1e-7
# From this many nonzeros, presolving the netting saves time.
_LARGE = 100_000


def without_circulation(problem: Problem, x: Floats) -> Floats | None:
    """The plan with the least of the flows that cost nothing; None if there is nothing to net."""
    p = problem.program
    is_flow = np.zeros(len(x), dtype=bool)
    for block in problem.ledger.columns:
        is_flow[span_of(block)] = block.name in _FLOWS
    is_flow &= (p.cost == 0) & ~p.integer & (x != 0)
    if p.convex:
        is_flow[p.convex.columns] = False
    if not _reducible(p, x, is_flow).any():
        return None
    sizes = magnitudes(p).columns[p.groups.columns]
    columns = np.flatnonzero(_reducible(p, x, is_flow & (np.abs(x) > _NEGLIGIBLE * sizes)))
    if not len(columns):
        return None
    taken = _solved(_netting(p, x, columns, sizes[columns]))
    if taken is None:
        return None
    netted = x.copy()
    netted[columns] -= np.sign(x[columns]) * np.minimum(taken * sizes[columns], np.abs(x[columns]))
    return netted if taken.any() else None


def _solved(netting: Program) -> Floats | None:
    """The optimum by simplex. On a large program, our presolve is much quicker than its own."""
    is_large = netting.matrix.nnz > _LARGE
    presolved, x = presolve(netting) if is_large else untouched(netting), np.zeros(0)
    if len(presolved.columns):
        own_presolve = "off" if is_large else "choose"
        solver = highs.load(presolved.program, solver="simplex", presolve=own_presolve)
        solver.run()
        if solver.getModelStatus() != highs.ModelStatus.kOptimal:
            return None
        x = np.array(solver.getSolution().col_value)
    return presolved.postsolve(Proposal("solved", "highs-simplex", x)).x


def _reducible(p: Program, x: Floats, candidates: Bools) -> Bools:
    """Drops each flow that no other can cancel in one of its equations, until none is left."""
    columns = np.flatnonzero(candidates)
    entries = p.matrix[p.row_lower == p.row_upper][:, columns].tocoo()
    row, column = entries.row, entries.col
    feeds = entries.data * x[columns][column] > 0
    kept = np.ones(len(columns), dtype=bool)
    while True:
        feeding = np.bincount(row[feeds], minlength=entries.shape[0])
        drawing = np.bincount(row[~feeds], minlength=entries.shape[0])
        alone = (feeding[row] == 0) | (drawing[row] == 0)
        if not alone.any():
            break
        kept[column[alone]] = False
        row, feeds, column = (values[kept[column]] for values in (row, feeds, column))
    reducible = np.zeros(len(x), dtype=bool)
    reducible[columns[kept]] = True
    return reducible


def _netting(p: Program, x: Floats, columns: Ints, sizes: Floats) -> Program:
    """Takes as much as it can from these flows, in their usual sizes, and harms no row."""
    flows = x[columns]
    change = (p.matrix[:, columns] @ sparse.diags_array(-np.sign(flows) * sizes)).tocsr()
    rows = np.flatnonzero(np.diff(change.indptr))
    change, activity = change[rows], (p.matrix @ x)[rows]
    norms = largest_by(entry_rows(change), absolute(change).data, len(rows))
    is_equation = (p.row_lower == p.row_upper)[rows]
    # How far each row may fall and rise: not at all if it is an equation, or already broken.
    down = np.where(is_equation, 0.0, np.minimum(p.row_lower[rows] - activity, 0))
    up = np.where(is_equation, 0.0, np.maximum(p.row_upper[rows] - activity, 0))
    rest = np.clip(0.0, p.lower[columns], p.upper[columns])
    count = len(columns)
    return Program(
        (sparse.diags_array(1 / norms) @ change).tocsr(),
        down / norms,
        up / norms,
        -np.ones(count),
        0.0,
        np.zeros(count),
        np.abs(flows - rest) / sizes,
        np.zeros(count, dtype=bool),
    )
