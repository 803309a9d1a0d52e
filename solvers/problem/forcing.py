"""Rows that can only hold with every column at a bound, such as a sum of flows that must be 0.

They leave a program no interior, and an interior-point method's prices on them grow without limit.
"""

import numpy as np

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.problem.matrices import entry_rows
from horae.solvers.problem.shrinking import Shrinking


def fix_forced_columns(work: Shrinking, rows: Ints, sides: Floats) -> None:
    """Drops these rows and fixes their columns, but for rows that conflict.

    `sides` is 1 for a row that is held at the least it can come to, and -1 at the most.
    """
    if not len(rows):
        return
    entries = work.entries(rows)
    row = entry_rows(entries)
    # From here on, a positive entry holds its column at the lower bound.
    entries.data *= sides[row]
    columns, place = np.unique(entries.indices, return_inverse=True)
    down, up = (np.bincount(place, sign * entries.data > 0) for sign in (1, -1))

    def rows_without(marked_columns: Bools) -> Bools:
        free: Bools = np.bincount(row, marked_columns[place], len(rows)) == 0
        return free

    # Rows that pull a column both ways stay, so that a solver can certify the conflict.
    agree = rows_without((down > 0) & (up > 0) & (work.lower[columns] < work.upper[columns]))
    if not agree.any():
        return
    is_equation = work.row_lower[rows] == work.row_upper[rows]
    has_any_sign = (is_equation & rows_without(down + up > 1))[agree]
    rows, sides, entries = rows[agree], sides[agree], entries[agree]
    forced = entries.indices
    work.bounds[:, forced] = np.where(entries.data > 0, work.lower[forced], work.upper[forced])
    reduced_costs, place = work.reduced_costs_of(columns), place[agree[row]].astype(np.int32)

    def pricing(duals: Floats, cost: Floats) -> None:
        # Each row takes the price at which the first of its columns would leave its bound.
        slopes = reduced_costs(duals, cost)[place] / entries.data
        prices = np.minimum.reduceat(slopes, entries.indptr[:-1])
        duals[rows] = sides * np.where(has_any_sign, prices, np.minimum(prices, 0.0))

    work.drop_rows(rows, pricing)
