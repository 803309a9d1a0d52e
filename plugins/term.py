"""`Term`: a cvxpy expression that knows its components and its time grid."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from horae.common.arrays import Floats, Ints
from horae.plugins import lags, sparse_rows
from horae.plugins.sparse_rows import Matrix
from horae.timedata.grid import TimeData
from horae.timedata.resampling import common_refinement, represents, transfer


class Term(cp.Variable):  # type: ignore[misc]
    """An affine expression with a row for each id and, if it has a `time`, a column for each step.

    Sums, products with data and comparisons broadcast as in numpy, and terms on different grids
    meet on their common refinement. Any other cvxpy function takes a term as well.

    To cvxpy it is a leaf; inside, it is already a sparse operator on the problem's columns.
    That is why building does not pay for cvxpy's canonicalisation of each expression.
    """

    def __init__(
        self,
        ids: Sequence[str],
        time: TimeData | None,
        constant: Any = 0.0,
        matrix: Matrix | None = None,
        width: int = 1,
    ) -> None:
        width = width if time is None else len(time)
        super().__init__((len(ids), width), name="term")
        self.ids = tuple(ids)
        self.time = time
        self._constant: Floats = _data(constant, self.shape)
        self._matrix = sparse_rows.empty(self.size) if matrix is None else matrix

    def _like(self, matrix: Matrix, constant: Any) -> "Term":
        return Term(self.ids, self.time, constant, matrix, self.shape[1])

    def _grid(self) -> TimeData:
        if self.time is None:
            raise ValueError("this term has no time steps")
        return self.time

    # Components

    def take(self, ids: Sequence[str]) -> "Term":
        """The rows with these ids, in this order. An id may be taken more than once."""
        if tuple(ids) == self.ids:
            return self
        row = {name: index for index, name in enumerate(self.ids)}
        return self._items(np.array([row[name] for name in ids]), ids)

    def _items(self, rows: Ints, ids: Sequence[str]) -> "Term":
        width = self.shape[1]
        matrix = self._matrix[sparse_rows.rows_of(rows, np.arange(width), width)]
        constant = self._constant[rows] if len(self._constant) > 1 else self._constant
        return Term(ids, self.time, constant, matrix, width)

    def named(self, ids: Sequence[str]) -> "Term":
        """The same rows under other ids."""
        if len(ids) != len(self.ids):
            raise ValueError(f"{len(ids)} ids were given for {len(self.ids)} rows")
        return Term(ids, self.time, self._constant, self._matrix, self.shape[1])

    def combine(self, weights: Any, ids: Sequence[str]) -> "Term":
        """New rows named `ids`: row i is the sum over j of `weights[i, j]` times row j."""
        weights = sparse.csc_array(weights, dtype=float)
        if weights.shape != (len(ids), len(self.ids)):
            raise ValueError(f"weights need shape {len(ids), len(self.ids)}, not {weights.shape}")
        constant = weights @ np.broadcast_to(
            self._constant, (len(self.ids), self._constant.shape[1])
        )
        matrix = sparse_rows.mixed(self._matrix, weights, self.shape[1])
        return Term(ids, self.time, constant, matrix, self.shape[1])

    def sum_into(self, targets: Sequence[str | None], ids: Sequence[str]) -> "Term":
        """New rows named `ids`: each row is added to its target, or dropped if that is not one."""
        row: dict[str | None, int] = {name: index for index, name in enumerate(ids)}
        kept = np.array([(row[t], j) for j, t in enumerate(targets) if t in row], dtype=int)
        rows, columns = kept.reshape(-1, 2).T
        shape = (len(ids), len(targets))
        return self.combine(sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape), ids)

    def where(self, keep: Any) -> "Term":
        """Zero wherever `keep` is false. A row that reads 0 <= 0 never reaches the solver."""
        keep = _data(keep, self.shape)
        if keep.all():
            return self
        matrix = sparse_rows.scaled(self._matrix, keep, self.shape)
        return self._like(matrix, np.where(keep, self._constant, 0.0))

    # Time

    def on(self, time: TimeData) -> "Term":
        """A rate on another grid, conserving energy; a term without time holds in every step."""
        if self.time is None:
            return self._columns(np.zeros(len(time), dtype=int), time)
        return self if time == self.time else self.map_columns(transfer(self.time, time), time)

    def total(self) -> "Term":
        """The amount in a year of this rate, such as MWh from MW."""
        return self.map_columns(self._grid().yearly_hours[None, :], None)

    def previous(self) -> "Term":
        """The value one step earlier, wrapping inside each subperiod."""
        return self._columns(lags.previous_steps(self._grid()), self.time)

    def ramp(self) -> "Term":
        """The change per hour since the previous step; zero where there is no such step."""
        time = self._grid()
        per_hour = lags.has_predecessor(time) / lags.hours_between_midpoints(time)
        ramp: Term = (self - self.previous()) * per_hour
        return ramp

    def window(self, hours: Any) -> "Term":
        """The amount of this rate over the steps that began in the last `hours` hours.

        `hours` is one number, or one for each row. The current step is included.
        """
        time = self._grid()
        lengths = np.broadcast_to(np.ravel(hours), len(self.ids))
        amounts = self * time.durations
        groups = [np.flatnonzero(lengths == length) for length in np.unique(lengths)]
        parts = [
            amounts._items(rows, [self.ids[row] for row in rows]).map_columns(
                lags.trailing_window(time, lengths[rows[0]]), time
            )
            for rows in groups
        ]
        return stack(parts)._items(np.argsort(np.concatenate(groups)), self.ids)

    def map_columns(self, operator: Any, time: TimeData | None = None) -> "Term":
        """Applies a matrix of shape (new columns, old columns) to every row.

        This is the raw tool behind the helpers above; what it does depends on the grid.
        """
        matrix = sparse_rows.along(self._matrix, operator, len(self.ids))
        constant: Any = 0.0
        if self._constant.any():
            full = np.broadcast_to(self._constant, (len(self._constant), self.shape[1]))
            constant = (operator @ full.T).T
        return Term(self.ids, time, constant, matrix, operator.shape[0])

    def _columns(self, steps: Ints, time: TimeData | None) -> "Term":
        rows = sparse_rows.rows_of(np.arange(len(self.ids)), steps, self.shape[1])
        constant = self._constant[:, steps] if self._constant.shape[1] > 1 else self._constant
        return Term(self.ids, time, constant, self._matrix[rows], len(steps))

    # Arithmetic

    def _spread(self, shape: tuple[int, ...]) -> "Term":
        """A single column repeated to meet data of this shape."""
        if shape[1] > self.shape[1] == 1 and self.time is None:
            return self._columns(np.zeros(shape[1], dtype=int), None)
        return self

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Term):
            left, right = _aligned(self, other)
            matrix = sparse_rows.added(left._matrix, right._matrix)
            return left._like(matrix, left._constant + right._constant)
        if _is_symbolic(other):
            return super().__add__(other)
        data = _data(other)
        term = self._spread(data.shape)
        return term._like(term._matrix, term._constant + _data(data, term.shape))

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> "Term":
        return self._like(
            sparse_rows.scaled(self._matrix, -np.ones(1), self.shape), -self._constant
        )

    def __sub__(self, other: Any) -> Any:
        return self + (-other if _is_symbolic(other) else -_data(other))

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if _is_symbolic(other):
            return cp.multiply(self, other)
        factors = _data(other)
        term = self._spread(factors.shape)
        if not np.isfinite(_data(factors, term.shape)).all():
            raise ValueError("a term cannot be multiplied by infinity or NaN")
        matrix = sparse_rows.scaled(term._matrix, factors, term.shape)
        return term._like(matrix, term._constant * factors if term._constant.any() else 0.0)

    def __rmul__(self, other: Any) -> Any:
        return self * other

    def __truediv__(self, other: Any) -> Any:
        return super().__truediv__(other) if _is_symbolic(other) else self * (1 / _data(other))

    def __le__(self, other: Any) -> Any:
        return _compared(Inequality, self - other)

    def __ge__(self, other: Any) -> Any:
        return _compared(Inequality, -self + other)

    def __eq__(self, other: Any) -> Any:
        return _compared(Equality, self - other)

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        shown = ", ".join(self.ids[:3]) + (", ..." if len(self.ids) > 3 else "")
        return f"<Term {self.shape} of {shown}>"


def _is_symbolic(value: Any) -> bool:
    return isinstance(value, cp.Expression) and not value.is_constant()


def _compared(kind: type, difference: Any) -> Any:
    # cvxpy would check the two sides' shapes by its own rules, which know nothing of grids.
    return kind(difference, cp.Constant(0.0))


def _data(value: Any, shape: tuple[int, ...] | None = None) -> Floats:
    """Numbers as a 2-D array; a flat one runs along time."""
    array = np.atleast_2d(
        np.asarray(value.value if isinstance(value, cp.Expression) else value, float)
    )
    if array.ndim > 2 or (
        shape and any(n not in (1, m) for n, m in zip(array.shape, shape, strict=True))
    ):
        raise ValueError(f"data of shape {np.shape(value)} does not fit a term of shape {shape}")
    return array


def _aligned(left: Term, right: Term) -> tuple[Term, Term]:
    if left.time != right.time:
        time = _meeting_grid(left.time, right.time)
        left, right = (_onto(term, time) for term in (left, right))
    left, right = left._spread(right.shape), right._spread(left.shape)
    if len(left.ids) == 1 < len(right.ids):
        left = left._items(np.zeros(len(right.ids), dtype=int), right.ids)
    if len(right.ids) == 1 < len(left.ids):
        right = right._items(np.zeros(len(left.ids), dtype=int), left.ids)
    if left.shape != right.shape:
        raise ValueError(f"terms of shapes {left.shape} and {right.shape} do not fit together")
    return left, right


def _onto(term: Term, time: TimeData) -> Term:
    # A capacity times a series has a column for each step but has not met a grid yet.
    if term.time is None and term.shape[1] > 1:
        if term.shape[1] != len(time):
            raise ValueError(f"a term with {term.shape[1]} columns does not fit {len(time)} steps")
        return Term(term.ids, time, term._constant, term._matrix)
    return term.on(time)


def _meeting_grid(one: TimeData | None, other: TimeData | None) -> TimeData:
    grids = [grid for grid in (one, other) if grid is not None]
    for typical, full in zip(grids, grids[::-1], strict=True):
        if not typical.map.is_identity and represents(typical, full):
            return full
    return common_refinement(grids)


def stack(terms: Sequence[Term]) -> Term:
    """The rows of several terms as one term, on a grid that they all fit."""
    if len(terms) == 1:
        return terms[0]
    time = None
    for term in terms:
        time = time if term.time == time else _meeting_grid(time, term.time)
    terms = [term if time is None else _onto(term, time) for term in terms]
    width = max(term._constant.shape[1] for term in terms)
    constant = np.vstack([np.broadcast_to(t._constant, (len(t.ids), width)) for t in terms])
    ids = [name for term in terms for name in term.ids]
    matrix = sparse_rows.stacked([term._matrix for term in terms])
    return Term(ids, time, constant, matrix, terms[0].shape[1])


def affine_parts(term: Term, columns: int) -> tuple[Matrix, Floats]:
    """The matrix and the vector that give the term's entries, row by row, from all columns."""
    constant = np.broadcast_to(term._constant, term.shape).ravel()
    return sparse_rows.widened(term._matrix, columns), constant


def evaluate(term: Term, solution: Floats) -> Floats:
    """The term's values at a solution."""
    matrix, constant = affine_parts(term, len(solution))
    return np.reshape(matrix @ solution + constant, term.shape)
