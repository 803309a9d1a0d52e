"""Rows that can only hold with every column at a bound, such as a sum of flows that must be 0.

They leave a program no interior, and an interior-point method's prices on them grow without limit.
"""

import attrs
import numpy as np

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.matrices import entry_rows
from horae.solvers.problem.program import Program


@attrs.frozen(eq=False)
class Forcing:
    """Forcing rows.

    Attributes:
        sides: 1 for a row that is held at the least it can come to, and -1 at the most.
        entries: The rows, each times its side. A positive entry holds a column at its lower bound.
        has_any_sign: Which rows are equations that share no column with another of these.
    """

    rows: Ints
    sides: Floats
    entries: Matrix
    has_any_sign: Bools

    def bounds(self, program: Program) -> tuple[Floats, Floats]:
        """The columns' bounds, with those of these rows fixed."""
        lower, upper, columns = program.lower.copy(), program.upper.copy(), self.entries.indices
        lower[columns] = upper[columns] = np.where(
            self.entries.data > 0, lower[columns], upper[columns]
        )
        return lower, upper

    def duals(self, reduced_costs: Floats) -> Floats:
        """The rows' dual values, from the reduced cost of each entry's column without them.

        Each is the price at which the first of its columns would leave its bound.
        """
        prices = np.minimum.reduceat(reduced_costs / self.entries.data, self.entries.indptr[:-1])
        return self.sides * np.where(self.has_any_sign, prices, np.minimum(prices, 0.0))


def forcing(program: Program, at_least: Bools, at_most: Bools) -> Forcing:
    """From the rows that are held at the least and at the most, those that do not conflict."""
    p, width = program, len(program.cost)
    rows = np.flatnonzero((at_least ^ at_most) & (np.diff(p.matrix.indptr) > 1))
    sides, entries = np.where(at_least[rows], 1.0, -1.0), p.matrix[rows]
    row = entry_rows(entries)
    entries.data *= sides[row]
    down, up = (np.bincount(entries.indices, sign * entries.data > 0, width) for sign in (1, -1))

    def rows_without(columns: Bools) -> Bools:
        free: Bools = np.bincount(row, columns[entries.indices], len(rows)) == 0
        return free

    # Rows that pull a column both ways stay, so that a solver can certify the conflict.
    agree = rows_without((down > 0) & (up > 0) & (p.lower < p.upper))
    has_any_sign = (p.row_lower == p.row_upper)[rows] & rows_without(down + up > 1)
    return Forcing(rows[agree], sides[agree], entries[agree], has_any_sign[agree])
