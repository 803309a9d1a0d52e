"""Chooses the columns that presolve substitutes out of their equations."""

import numpy as np

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.problem.matrices import ROUNDING, largest_by
from horae.solvers.problem.program import Program

# A pivot may be this much smaller than the largest entry of its row.
_PIVOT_RATIO = 1e-3
# A column's price passes to the rest of its row, whose own it may exceed by this factor.
_PRICE_RATIO = 1e5


def _sums_of_others(row: Ints, values: Floats, infinity: float) -> Floats:
    """For each entry, the sum of the other entries in its row."""
    endless = np.isinf(values)
    finite = np.where(endless, 0.0, values)
    others_endless = np.bincount(row, endless)[row] - endless > 0
    # Taking a huge entry from the sum loses the small ones, so err on the safe side.
    others = np.bincount(row, finite)[row] - finite
    lost = np.sign(infinity) * ROUNDING * np.abs(finite) * (np.bincount(row, finite != 0)[row] > 1)
    return np.where(others_endless, infinity, others + lost)


def _swamps(row: Ints, prices: Floats, count: int) -> Bools:
    """The entries whose price would drown all others in their row, as shedding at 1e9 does."""
    is_dearest = prices == largest_by(row, prices, count)[row]
    next_dearest = largest_by(row, np.where(is_dearest, 0.0, prices), count)[row]
    swamps: Bools = (next_dearest > 0) & (prices > _PRICE_RATIO * next_dearest)
    return swamps


def pivots_of(program: Program, protected: Bools) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and entries to pivot on at once: no pivot column is in another pivot row."""
    p = program
    equations = np.flatnonzero(p.row_lower == p.row_upper)
    entries = p.matrix[equations].tocoo()
    row, column, value = entries.row, entries.col, entries.data
    if not len(row):
        return row, column, value
    # NumPy converts narrower indices at each use.
    row, column = row.astype(np.intp), column.astype(np.intp)
    # A column can go if the rest of its equation keeps it within its own bounds anyway.
    at_lower, at_upper = value * p.lower[column], value * p.upper[column]
    least, most = np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
    target = p.row_upper[equations][row]
    implied = (target - _sums_of_others(row, most, np.inf) >= least) & (
        target - _sums_of_others(row, least, -np.inf) <= most
    )
    row_size = np.bincount(row)[row]
    column_size = np.bincount(p.matrix.indices, minlength=len(p.cost))[column]
    # The entries that a substitution may add (Markowitz' count), less those that it removes.
    fill = (row_size - 1) * (column_size - 1) - (row_size + column_size - 1)
    largest = largest_by(row, np.abs(value), len(equations))
    stable = np.abs(value) >= _PIVOT_RATIO * largest[row]
    stable &= ~_swamps(row, np.abs(p.cost[column] / value), len(equations))
    found = np.flatnonzero(implied & stable & (fill <= 0) & ~protected[column])
    found = found[np.argsort(fill[found], kind="stable")]
    # One pivot for each row and for each column: that with the least fill-in.
    for axis in (row, column):
        found = found[np.sort(np.unique(axis[found], return_index=True)[1])]

    # Where one pivot's column is in another's row, the one with more fill waits for a later round.
    rank_of_row, rank_of_column = np.full(len(equations), -1), np.full(len(p.cost), -1)
    rank_of_row[row[found]] = rank_of_column[column[found]] = np.arange(len(found))
    one, other = rank_of_row[row], rank_of_column[column]
    clash = (one >= 0) & (other >= 0) & (one != other)
    found = np.delete(found, np.maximum(one, other)[clash])
    return equations[row[found]], column[found], value[found]
