"""Chooses the columns that presolve substitutes out of their equations."""

import numpy as np

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.problem.matrices import ROUNDING, entry_rows, is_first_of, largest_by
from horae.solvers.problem.program import Program

# A pivot may be this much smaller than the largest entry of its row.
_PIVOT_RATIO = 1e-3
# A column's price passes to the rest of its row, whose own it may exceed by this factor.
_PRICE_RATIO = 1e5
# The work on so many equations stays in the processor's cache.
_BATCH = 8_000


def _sums_of_others(row: Ints, values: Floats, infinity: float) -> Floats:
    """For each entry, the sum of the other entries in its row."""
    endless = np.isinf(values)
    finite = np.where(endless, 0.0, values)
    others_endless = np.bincount(row, endless)[row] > endless
    if not finite.any():
        return np.where(others_endless, infinity, 0.0)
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
    p, width = program, len(program.cost)
    equations = np.flatnonzero(p.row_lower == p.row_upper)
    column_sizes = np.bincount(p.matrix.indices, minlength=width)
    batches = np.array_split(equations, len(equations) // _BATCH + 1)
    found = [_best_of_each_row(p, rows, column_sizes, protected) for rows in batches]
    row, column, value, fill = (np.concatenate(part) for part in zip(*found, strict=True))
    # The least fill-in comes first, and each column has one pivot.
    order = np.argsort(fill, kind="stable")
    order = order[is_first_of(column[order], width)]
    row, column, value = row[order], column[order], value[order]

    # Where one pivot's column is in another's row, the one with more fill waits for a later round.
    rank_of_column = np.full(width, -1, np.int32)
    rank_of_column[column] = np.arange(len(column))
    entries = p.matrix[row]
    one, other = entry_rows(entries), rank_of_column[entries.indices]
    goes = np.ones(len(row), bool)
    goes[np.maximum(one, other)[(other >= 0) & (one != other)]] = False
    return row[goes], column[goes], value[goes]


def _best_of_each_row(
    p: Program, rows: Ints, column_sizes: Ints, protected: Bools
) -> tuple[Ints, Ints, Floats, Ints]:
    """The row, column, entry and fill-in of the best pivot of each of these that has one."""
    entries = p.matrix[rows]
    # NumPy converts narrower indices at each use.
    row, column = entry_rows(entries).astype(np.intp), entries.indices.astype(np.intp)
    value = entries.data
    # A column can go if the rest of its equation keeps it within its own bounds anyway.
    at_lower, at_upper = value * p.lower[column], value * p.upper[column]
    least, most = np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
    target = p.row_upper[rows][row]
    implied = (target - _sums_of_others(row, most, np.inf) >= least) & (
        target - _sums_of_others(row, least, -np.inf) <= most
    )
    row_size, column_size = np.diff(entries.indptr)[row], column_sizes[column]
    # The entries that a substitution may add (Markowitz' count), less those that it removes.
    fill = (row_size - 1) * (column_size - 1) - (row_size + column_size - 1)
    stable = np.abs(value) >= _PIVOT_RATIO * largest_by(row, np.abs(value), len(rows))[row]
    stable &= ~_swamps(row, np.abs(p.cost[column] / value), len(rows))
    found = np.flatnonzero(implied & stable & (fill <= 0) & ~protected[column])
    found = found[np.argsort(fill[found], kind="stable")]
    found = found[is_first_of(row[found], len(rows))]
    return rows[row[found]], column[found], value[found], fill[found]
