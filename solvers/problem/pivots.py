"""Substitutes columns out of the equations that define them."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.progress import advance
from horae.plugins.sparse_rows import stacked_in_turn
from horae.solvers.problem.matrices import ROUNDING, is_first_of, largest_by
from horae.solvers.problem.shrinking import Shrinking

# A pivot may be this much smaller than the largest entry of its row.
_PIVOT_RATIO = 1e-3
# A column's price passes to the rest of its row, whose own it may exceed by this factor.
_PRICE_RATIO = 1e5
# The work on so many equations stays in the processor's cache.
_BATCH = 30_000


def substitute(work: Shrinking) -> int:
    """Eliminates columns that an equation defines and whose bounds it implies, and counts them."""
    rows, columns, pivots = _pivots(work)
    if not len(rows):
        return 0
    reduced_costs = work.reduced_costs_of(columns)

    def pricing(duals: Floats, cost: Floats) -> None:
        # An eliminated column is basic, so its row's dual makes its reduced cost 0.
        duals[rows] = reduced_costs(duals, cost) / pivots

    work.drop_rows(rows, pricing)
    work.drop_columns(columns)
    # x[columns] = constant + formula @ x[left]
    work.shift(columns, work.row_upper[rows] / pivots)
    shape = len(rows), work.column_count
    work.compact(columns, stacked_in_turn(_formulas(work, rows, pivots), shape, work.matrix.nnz))
    return len(rows)


def _formulas(work: Shrinking, rows: Ints, pivots: Floats) -> Iterator[Matrix]:
    """The rest of each row over minus its pivot, with the columns that are left numbered anew."""
    numbers, width = np.cumsum(work.has_column, dtype=np.int32), work.column_count
    for batch in _batches(len(rows), "substituting"):
        entries = work.entries(rows[batch])
        data = entries.data * np.repeat(-1 / pivots[batch], np.diff(entries.indptr))
        pattern = numbers.take(entries.indices) - 1, entries.indptr
        yield sparse.csr_array((data, *pattern), (entries.shape[0], width))


def _batches(count: int, task: str) -> Iterator[slice]:
    for start in range(0, count, _BATCH):
        advance(task, start, count)
        yield slice(start, start + _BATCH)


def _pivots(work: Shrinking) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and entries to pivot on at once: no pivot column is in another pivot row."""
    row, column, value = _one_for_each_column(work)
    # Where one pivot's column is in another's row, the one with more fill waits for a later round.
    ranks = np.arange(len(row), dtype=np.int32)
    rank_of_column = np.full(len(work.cost), -1, np.int32)
    rank_of_column[column] = ranks
    goes = np.ones(len(row), bool)
    for batch in _batches(len(row), "choosing pivots"):
        entries = work.matrix[row[batch]]
        one = np.repeat(ranks[batch], np.diff(entries.indptr))
        other = rank_of_column.take(entries.indices)
        goes[np.maximum(one, other)[(other >= 0) & (one != other)]] = False
    return row[goes], column[goes], value[goes]


def _one_for_each_column(work: Shrinking) -> tuple[Ints, Ints, Floats]:
    """The best pivot of each column that has any. The least fill-in comes first."""
    column_sizes = work.column_sizes("finding pivots")
    equations = work.batches("finding pivots", work.row_lower == work.row_upper)
    found = (_best_of_each_row(work, rows, entries, column_sizes) for rows, entries in equations)
    row, column, value, fill = (np.concatenate(part) for part in zip(*found, strict=True))
    order = np.argsort(fill, kind="stable")
    order = order[is_first_of(column[order], len(work.cost))]
    return row[order], column[order], value[order]


def _best_of_each_row(
    p: Shrinking, rows: Ints, entries: Matrix, column_sizes: Ints
) -> tuple[Ints, Ints, Floats, Ints]:
    """The row, column, entry and fill-in of the best pivot of each of these that has one."""
    sizes = np.diff(entries.indptr)
    # NumPy converts narrower indices at each use.
    row, column = np.repeat(np.arange(len(rows)), sizes), entries.indices.astype(np.intp)
    value, column_size = entries.data, column_sizes.take(column)
    # The entries that a substitution may add (Markowitz' count), less those that it removes.
    fill = (sizes - 2.0).take(row) * (column_size - 2) - 2
    is_protected = p.groups.planning.take(column) | p.integer.take(column)
    found = np.flatnonzero((fill <= 0) & ~is_protected)

    # A column can go if the rest of its equation keeps it within its own bounds anyway.
    at_lower, at_upper = value * p.lower.take(column), value * p.upper.take(column)
    least, most = np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)
    target = p.row_upper.take(rows)
    for own, others, sign in ((least, most, 1), (-most, -least, -1)):
        rest = _sums_of_others(row, others, found)
        found = found[sign * target[row[found]] - rest >= own[found]]
    if len(found):
        size = np.abs(value)
        found = found[size[found] >= _PIVOT_RATIO * largest_by(row, size, len(rows))[row[found]]]
        found = found[~_swamps(row, np.abs(p.cost.take(column)) / size, len(rows))[found]]
    # Of equals, the column in the fewest rows is in the way of the fewest other pivots.
    rank = fill[found] - 1 / column_size[found]
    best = np.full(len(rows), np.inf)
    np.minimum.at(best, row[found], rank)
    found = found[rank == best[row[found]]]
    found = found[np.diff(row[found], prepend=-1) > 0]
    # Numbers of 16 bits are sorted in linear time.
    fills = np.maximum(fill[found], np.iinfo(np.int16).min).astype(np.int16)
    return rows[row[found]].astype(np.int32), entries.indices[found], value[found], fills


def _sums_of_others(row: Ints, values: Floats, places: Ints) -> Floats:
    """For the entries at these places, at least the sum of the other entries in their row."""
    endless, rows = np.isinf(values), row[places]
    finite = np.where(endless, 0.0, values)
    others_endless = np.bincount(row, endless)[rows] > endless[places]
    if not finite.any():
        return np.where(others_endless, np.inf, 0.0)
    # Taking a huge entry from the sum loses the small ones, so err on the safe side.
    own = finite[places]
    lost = ROUNDING * np.abs(own) * (np.bincount(row, finite != 0)[rows] > 1)
    return np.where(others_endless, np.inf, np.bincount(row, finite)[rows] - own + lost)


def _swamps(row: Ints, prices: Floats, count: int) -> Bools:
    """The entries whose price would drown all others in their row, as shedding at 1e9 does."""
    swamps, priced = np.zeros(len(row), bool), np.flatnonzero(prices != 0)
    row, prices = row[priced], prices[priced]
    is_dearest = prices == largest_by(row, prices, count)[row]
    next_dearest = largest_by(row, np.where(is_dearest, 0.0, prices), count)[row]
    swamps[priced] = (next_dearest > 0) & (prices > _PRICE_RATIO * next_dearest)
    return swamps
