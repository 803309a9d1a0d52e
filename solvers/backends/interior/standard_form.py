"""A program as: minimise c @ x with A @ x = b and x >= 0, but for some free columns.

Most rows of an energy model are limits: flow + slack = availability * capacity, or an upper bound.
They are set apart here, one for a column at most, since they can be eliminated in closed form.
"""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.matrices import indicator, widened, with_entries
from horae.solvers.problem.program import Program

# A column with more entries than this would fill the normal equations, so it goes to the border.
# A planning column joins all the steps that it is in, which makes it do harm sooner.
_DENSE, _DENSE_IF_PLANNING = 500, 40


@attrs.frozen(eq=False)
class StandardForm:
    """The columns are the free, the plain, the limited and the limits' slacks, in that order.

    The limits are the last rows. The k-th has the k-th limited column, the k-th of those slacks,
    and at most one column of the border.

    Attributes:
        border: The dense columns.
        to_program: With `origin`, gives the program's columns from these.
        to_rows: Gives the program's dual values from these.
    """

    matrix: Matrix
    right_side: Floats
    cost: Floats
    offset: float
    free_count: int
    limit_count: int
    border: Ints
    to_program: Matrix
    origin: Floats
    to_rows: Matrix

    def plan(self, x: Floats) -> Floats:
        """A point in the program's columns."""
        return self.to_program @ x + self.origin

    def duals(self, y: Floats) -> Floats:
        """Dual values for the program's rows."""
        return self.to_rows @ y


def standard_form(program: Program) -> StandardForm:
    """The form of a linear program."""
    row_count, column_count = program.matrix.shape
    counts = np.bincount(program.matrix.indices, minlength=column_count)
    is_dense = counts > np.where(program.groups.planning, _DENSE_IF_PLANNING, _DENSE)

    # A row's activity is a column like any other: A x - activity = 0.
    lower, upper = np.r_[program.lower, program.row_lower], np.r_[program.upper, program.row_upper]
    origin, direction = _from_nearer_bound(lower, upper)
    moving = np.flatnonzero(lower < upper)
    extended = sparse.hstack([program.matrix, -sparse.eye_array(row_count)], format="csr")
    # Each row is turned so that its slack has the entry 1.
    row_signs = -direction[column_count:]
    extended.data *= np.repeat(row_signs, np.diff(extended.indptr))
    change = _picking(moving, direction[moving], len(lower))
    matrix, right_side = extended[:, moving], -(extended @ origin)
    matrix.data *= direction[moving][matrix.indices]
    matrix.eliminate_zeros()
    is_free = (np.isinf(lower) & np.isinf(upper))[moving]
    is_dense = np.r_[is_dense, np.zeros(row_count, bool)][moving]

    # An upper bound is a row with a slack of its own.
    width = (upper - lower)[moving]
    boxed = np.flatnonzero(np.isfinite(width))
    count = len(moving) + len(boxed)
    bounds = indicator(boxed, count) + indicator(np.arange(len(moving), count), count)
    matrix = sparse.vstack([widened(matrix, count), bounds], format="csr")
    right_side = np.r_[right_side, width[boxed]]
    is_free, is_dense = (np.r_[mask, np.zeros(len(boxed), bool)] for mask in (is_free, is_dense))

    limits, limited, slacks = _limits(matrix, is_free, is_dense)
    rows = _ending_with(limits, np.arange(len(right_side)))
    columns = _ending_with(np.r_[limited, slacks], np.argsort(~is_free, kind="stable"))
    to_program = widened(change[:column_count], len(columns))[:, columns]
    return StandardForm(
        matrix=matrix[rows][:, columns],
        right_side=right_side[rows],
        cost=program.cost @ to_program,
        offset=program.offset + float(program.cost @ origin[:column_count]),
        free_count=int(is_free.sum()),
        limit_count=len(limits),
        border=np.flatnonzero(is_dense[columns]),
        to_program=to_program,
        origin=origin[:column_count],
        to_rows=_picking(rows, np.r_[row_signs, np.ones(len(boxed))][rows], len(rows))[:row_count],
    )


def _from_nearer_bound(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Where each column is counted from, and in which direction. A huge bound would swamp it."""
    from_above = np.abs(upper) < np.abs(lower)
    origin = np.where(from_above, upper, lower)
    return np.where(np.isinf(origin), 0.0, origin), np.where(from_above, -1.0, 1.0)


def _picking(rows: Ints, entries: Floats, height: int) -> Matrix:
    """The matrix whose k-th column has one entry, in `rows[k]`."""
    return with_entries(indicator(rows, height), entries).T.tocsr()


def _ending_with(last: Ints, everything: Ints) -> Ints:
    is_last = np.zeros(len(everything), bool)
    is_last[last] = True
    return np.concatenate([everything[~is_last[everything]], last])


def _limits(matrix: Matrix, is_free: Bools, is_dense: Bools) -> tuple[Ints, Ints, Ints]:
    """The rows that are limits, with the column that each limits and its slack."""
    pattern = with_entries(matrix, np.ones(matrix.nnz))
    sparse_count = pattern @ (1.0 * ~is_dense)
    rows = np.flatnonzero((sparse_count == 2) & (np.diff(matrix.indptr) <= 3))
    columns = matrix[rows].indices
    limited, slacks = np.sort(columns[~is_dense[columns]].reshape(-1, 2), axis=1).T
    counts = np.bincount(matrix.indices, minlength=len(is_free))
    usable = np.flatnonzero((counts[slacks] == 1) & ~is_free[limited] & ~is_free[slacks])
    chosen = usable[np.unique(limited[usable], return_index=True)[1]]
    slack_entries = matrix[rows[chosen]][:, slacks[chosen]].data
    chosen = chosen[slack_entries == 1]
    return rows[chosen], limited[chosen], slacks[chosen]
