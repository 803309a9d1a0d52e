"""`Stitching`: a plan that is decided window by window, and the program of each window.

A row's columns are decided, in view, or out of sight. The first are numbers. The last may do
anything that their signs allow, which frees most rows that hold any.
"""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.program import Program

# The sums that are kept for each row, over the entries of its undecided columns: how many may be
# positive, how many negative, the size of those in short steps, and what all are expected to add.
_RISING, _FALLING, _SIZE, _EXPECTED = range(4)
# The shares by which given sizes, and the values of earlier windows, may be off.
_SIZE_ROUNDING, _STEP_ROUNDING = 1e-6, 1e-8


@attrs.frozen(eq=False)
class View:
    """The program of some columns, given what is decided.

    Attributes:
        rows: The numbers of its rows in the whole program, and `columns` of its columns.
        rounding: By how much each row may be off for the rounding of its decided terms.
        is_partial: For each row, whether part of its steps is behind or in view, and part not.
        fair_lower: With `fair_upper`, limits that leave the steps out of sight their share.
    """

    program: Program
    rows: Ints
    columns: Ints
    rounding: Floats
    is_partial: Bools
    fair_lower: Floats
    fair_upper: Floats

    def loosened(self, times: float = 1.0) -> "View":
        """The view with each row wider by so many times its rounding."""
        program, give = self.program, times * self.rounding
        lower, upper = program.row_lower - give, program.row_upper + give
        return attrs.evolve(self, program=attrs.evolve(program, row_lower=lower, row_upper=upper))

    def without(self, dropped: Bools) -> "View":
        """The view with these rows set free."""
        program = self.program
        lower = np.where(dropped, -np.inf, program.row_lower)
        upper = np.where(dropped, np.inf, program.row_upper)
        return attrs.evolve(self, program=attrs.evolve(program, row_lower=lower, row_upper=upper))

    def without_costs(self) -> "View":
        """The view that only asks whether there is a plan."""
        return attrs.evolve(self, program=self.program.without_costs())


class Stitching:
    """What is decided so far. Each call takes time in proportion to the columns that it is given.

    Args:
        program: The whole program. Its fixed columns are decided from the start.
        is_short: For each column, whether it has a step that fits into a window.
        expected: What each column is expected to be; NaN if that is not known.

    Attributes:
        x: The decided values, and 0 elsewhere.
    """

    def __init__(self, program: Program, is_short: Bools, expected: Floats) -> None:
        self._program, self._by_column = program, program.matrix.tocsc()
        self._by_column.eliminate_zeros()
        self.is_decided: Bools = program.lower == program.upper
        self.x = np.where(self.is_decided, program.lower, 0.0)
        self._is_short, self._expected = is_short, np.nan_to_num(expected) * is_short
        sizes = abs(self._by_column)
        self._activity, self._gross = program.matrix @ self.x, sizes @ np.abs(self.x)
        self._rounding = _SIZE_ROUNDING * self._gross * (program.row_lower < program.row_upper)
        # A view bears its share of what is spent already, so that its gap is one of the full cost.
        self._sunk = abs(float(program.cost @ self.x) + program.offset)
        self._open_count = max(int((~self.is_decided).sum()), 1)
        self._waiting = self._sums(self._by_column, slice(None))
        self._size = self._waiting[:, _SIZE].copy()
        # An expectation for only some of a row's columns would mislead.
        self._is_foreseen = sizes @ (np.isnan(expected) & is_short & ~self.is_decided) == 0
        self._foreseen = self._activity + self._is_foreseen * self._waiting[:, _EXPECTED]

    def decide(self, columns: Ints, values: Floats) -> None:
        """Fixes undecided columns at these values."""
        self._move(columns, values, 1)
        self.x[columns], self.is_decided[columns] = values, True

    def release(self, columns: Ints) -> None:
        """Takes back the decision on these columns."""
        values = self.x[columns]
        self.x[columns], self.is_decided[columns] = 0.0, False
        self._move(columns, values, -1)

    def view(self, columns: Ints) -> View:
        """The program of these undecided columns, which are in rising order."""
        whole = self._program
        rows, matrix = self._entries(columns)
        unseen = self._waiting[rows] - self._sums(matrix, columns)
        lower = np.where(unseen[:, _RISING] > 0.5, -np.inf, whole.row_lower[rows])
        upper = np.where(unseen[:, _FALLING] > 0.5, np.inf, whole.row_upper[rows])
        activity, size = self._activity[rows], self._size[rows]
        share = np.divide(unseen[:, _SIZE], size, out=np.zeros(len(rows)), where=size > 0)
        is_partial = (share > 1e-9) & (share < 1 - 1e-9)
        # Steps out of sight get what is expected of them, and their share of what that leaves.
        expected = self._is_foreseen[rows] * unseen[:, _EXPECTED] - share * self._foreseen[rows]
        kept = np.where(is_partial, 1 - share, 1.0)
        program = Program(
            sparse.csr_array(matrix),
            lower - activity,
            upper - activity,
            whole.cost[columns],
            self._sunk * len(columns) / self._open_count,
            whole.lower[columns],
            whole.upper[columns],
            whole.integer[columns],
            whole.groups.part(rows, columns),
        )
        fair = (
            kept * side[rows] - expected - activity for side in (whole.row_lower, whole.row_upper)
        )
        rounding = self._rounding[rows] + _STEP_ROUNDING * np.abs(self._gross[rows])
        return View(program, rows, columns, rounding, is_partial, *fair)

    def in_view(self, matrix: Matrix, columns: Ints) -> tuple[Matrix, Floats, Bools]:
        """Other rows on these columns, what is decided of each, and which hold nothing unseen."""
        entries = matrix.tocoo()
        place = np.minimum(np.searchsorted(columns, entries.col), len(columns) - 1)
        seen, count = columns[place] == entries.col, matrix.shape[0]
        unseen = np.bincount(entries.row[~seen & ~self.is_decided[entries.col]], minlength=count)
        part = (entries.data[seen], (entries.row[seen], place[seen]))
        return sparse.csr_array(part, (count, len(columns))), matrix @ self.x, unseen == 0

    def _entries(self, columns: Ints) -> tuple[Ints, sparse.csc_array]:
        """The rows that hold these columns, and the matrix of just those."""
        part = self._by_column[:, columns]
        rows, places = np.unique(part.indices, return_inverse=True)
        pattern = places.astype(np.int32), part.indptr.astype(np.int32)
        return rows, sparse.csc_array((part.data, *pattern), (len(rows), len(columns)))

    def _sums(self, matrix: sparse.csc_array, columns: Ints | slice) -> Floats:
        """For each row of a matrix of these columns, the sums over those that are undecided."""
        is_open = ~self.is_decided[columns]
        up = 1.0 * (is_open & (self._program.upper[columns] > 0))
        down = 1.0 * (is_open & (self._program.lower[columns] < 0))
        positive, negative = matrix > 0, matrix < 0
        return np.column_stack(
            [
                positive @ up + negative @ down,
                positive @ down + negative @ up,
                abs(matrix) @ (is_open & self._is_short[columns]),
                matrix @ (is_open * self._expected[columns]),
            ]
        )

    def _move(self, columns: Ints, values: Floats, sign: int) -> None:
        rows, matrix = self._entries(columns)
        self._waiting[rows] -= sign * self._sums(matrix, columns)
        self._activity[rows] += sign * (matrix @ values)
        self._gross[rows] += sign * (abs(matrix) @ np.abs(values))
