"""`Term`: a cvxpy expression that knows its components and its time grid."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality
from scipy import sparse

from horae.common.arrays import Floats, Ints
from horae.common.errors import did_you_mean
from horae.plugins import lags, sparse_rows
from horae.plugins.sparse_rows import Matrix
from horae.plugins.tagged import as_table, grid_of
from horae.timedata.grid import TimeData
from horae.timedata.resampling import common_refinement, represents, transfer


class Term(cp.Variable):  # type: ignore[misc]
    """An affine expression with a row for each id and, if it has a `time`, a column for each step.

    Sums, products with data and comparisons broadcast as in numpy, and terms on different grids
    meet on their common refinement. Rows meet by position. Any cvxpy function takes a term too.

    To cvxpy it is a leaf; inside, it is already a sparse operator on the problem's columns.
    That is why building does not pay for cvxpy's canonicalisation of each expression.
    """

    # Makes pandas hand `series * term` over to the term.
    __pandas_priority__ = 5000

    def __init__(
        self,
        ids: Sequence[str],
        time: TimeData | None,
        constant: Any = 0.0,
        matrix: Matrix | None = None,
        width: int = 1,
        stretched: bool = False,
    ) -> None:
        width = width if time is None else len(time)
        super().__init__((len(ids), width), name="term")
        self.ids = tuple(ids)
        self.time = time
        self._constant: Floats = as_table(constant, self.ids, width)
        self._matrix = sparse_rows.empty(self.size) if matrix is None else matrix
        self._stretched = stretched  # See `is_stretched`.

    def _like(self, matrix: Matrix, constant: Any, ids: Sequence[str] | None = None) -> "Term":
        ids = self.ids if ids is None else ids
        return Term(ids, self.time, constant, matrix, self.shape[1], self._stretched)

    # Components

    def take(self, ids: Sequence[str]) -> "Term":
        """The rows with these ids, in this order. An id may be taken more than once."""
        if (ids := ids_of(ids)) == self.ids:
            return self
        row = {name: index for index, name in enumerate(self.ids)}
        for name in (name for name in ids if name not in row):
            raise KeyError(f'the term has no row "{name}".{did_you_mean(name, row)}')
        return self._items(np.array([row[name] for name in ids], dtype=int), ids)

    def _items(self, rows: Ints, ids: Sequence[str]) -> "Term":
        width = self.shape[1]
        matrix = self._matrix[sparse_rows.rows_of(rows, np.arange(width), width)]
        constant = self._constant[rows] if len(self._constant) > 1 else self._constant
        return self._like(matrix, constant, ids)

    def named(self, ids: Sequence[str]) -> "Term":
        """The same rows under other ids."""
        if len(ids := ids_of(ids)) != len(self.ids):
            raise ValueError(f"{len(ids)} ids were given for {len(self.ids)} rows")
        return self._like(self._matrix, self._constant, ids)

    def combine(self, weights: Any, ids: Sequence[str]) -> "Term":
        """New rows named `ids`: row i is the sum over j of `weights[i, j]` times row j."""
        ids, weights = ids_of(ids), sparse.csc_array(weights, dtype=float)
        if weights.shape != (len(ids), len(self.ids)):
            raise ValueError(f"weights need shape {len(ids), len(self.ids)}, not {weights.shape}")
        constant = weights @ np.broadcast_to(
            self._constant, (len(self.ids), self._constant.shape[1])
        )
        matrix = sparse_rows.mixed(self._matrix, weights, self.shape[1])
        return self._like(matrix, constant, ids)

    def sum_into(self, targets: Sequence[str | None], ids: Sequence[str]) -> "Term":
        """New rows named `ids`: each row is added to its target, or dropped if that is not one.

        One target alone stands for that of every row.
        """
        ids = ids_of(ids)
        targets = [targets] * len(self.ids) if isinstance(targets, str) else ids_of(targets)
        if len(targets) != len(self.ids):
            raise ValueError(f"{len(targets)} targets were named for {len(self.ids)} rows")
        row: dict[str | None, int] = {name: index for index, name in enumerate(ids)}
        kept = np.array([(row[t], j) for j, t in enumerate(targets) if t in row], dtype=int)
        rows, columns = kept.reshape(-1, 2).T
        shape = (len(ids), len(targets))
        return self.combine(sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape), ids)

    def where(self, keep: Any) -> "Term":
        """Zero wherever `keep` is false. A row that reads 0 <= 0 never reaches the solver."""
        term, table = self._meet(keep)
        if table.all():
            return term
        matrix = sparse_rows.scaled(term._matrix, np.sign(np.abs(table)), term.shape)
        return term._like(matrix, np.where(table, term._constant, 0.0))

    # Time

    def on(self, time: TimeData) -> "Term":
        """A rate on another grid, conserving energy; a term without time holds in every step."""
        if self.time is not None and time != self.time:
            return self.map_columns(transfer(self.time, time), time)
        if self.time is not None and not self._stretched:
            return self
        if self.shape[1] == len(time):
            return Term(self.ids, time, self._constant, self._matrix)
        if self.shape[1] > 1:
            raise ValueError(f"a term with {self.shape[1]} columns does not fit {len(time)} steps")
        return self._columns(np.zeros(len(time), dtype=int), time)

    def total(self) -> "Term":
        """The amount in a year of this rate, such as MWh from MW."""
        return self.map_columns(required_time(self).yearly_hours[None, :], None)

    def previous(self) -> "Term":
        """The value one step earlier, wrapping inside each subperiod."""
        return self._columns(lags.previous_steps(required_time(self)), self.time)

    def ramp(self) -> "Term":
        """The change per hour since the previous step; zero where there is no such step."""
        time = required_time(self)
        per_hour = lags.has_predecessor(time) / lags.hours_between_midpoints(time)
        ramp: Term = (self - self.previous()) * per_hour
        return ramp

    def window(self, hours: Any) -> "Term":
        """The amount of this rate over the steps that began in the last `hours` hours.

        `hours` is one number, or one for each row. The current step is included.
        """
        time = required_time(self)
        if np.size(hours) not in (1, len(self.ids)) or np.shape(hours)[1:] not in ((), (1,)):
            raise ValueError("a window takes one length for each row; it cannot vary in time")
        lengths = np.broadcast_to(np.ravel(hours), len(self.ids))
        if not (np.isfinite(lengths) & (lengths >= 0)).all():
            raise ValueError("a window's hours must be finite and not negative")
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
        wanted = (operator.shape[0] if time is None else len(time), self.shape[1])
        if operator.shape != wanted:
            raise ValueError(f"the operator needs shape {wanted}, not {operator.shape}")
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

    def _spread(self, width: int, time: TimeData | None = None) -> "Term":
        """A single column repeated to meet this many."""
        if not (width > self.shape[1] == 1 and self.time is None):
            return self
        term = self._columns(np.zeros(width, dtype=int), time)
        term._stretched = True
        return term

    def _meet(self, data: Any) -> tuple["Term", Floats]:
        """This term and the data as a table, with columns that match."""
        time = grid_of(data)
        if time and self.time and time != self.time:
            term, series = _aligned(self, Term(self.ids, time, data))
            return term, series._constant
        can_spread = self.time is None and self.shape[1] == 1
        table = as_table(data, self.ids, None if can_spread else self.shape[1])
        return self._spread(table.shape[1], time), table

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Term):
            left, right = _aligned(self, other)
            matrix = sparse_rows.added(left._matrix, right._matrix)
            total = left._like(matrix, left._constant + right._constant)
            total._stretched = left._stretched and right._stretched
            return total
        if _is_symbolic(other):
            return super().__add__(other)
        term, table = self._meet(other)
        return term._like(term._matrix, term._constant + table)

    def __radd__(self, other: Any) -> Any:
        return self + other

    def __neg__(self) -> "Term":
        return self._like(
            sparse_rows.scaled(self._matrix, -np.ones(1), self.shape), -self._constant
        )

    def __sub__(self, other: Any) -> Any:
        if _is_symbolic(other):
            return self + -other
        term, table = self._meet(other)
        return term._like(term._matrix, term._constant - table)

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Term) and not (self._matrix.nnz and other._matrix.nnz):
            left, right = _aligned(self, other)
            term, data = (right, left) if right._matrix.nnz else (left, right)
            product = term._scaled(data._constant)
            product._stretched = left._stretched and right._stretched
            return product
        if _is_symbolic(other):
            return cp.multiply(self, other)
        term, table = self._meet(other)
        return term._scaled(table)

    def _scaled(self, factors: Floats) -> "Term":
        if not np.isfinite(factors).all():
            raise ValueError("a term cannot be multiplied by infinity or NaN, or divided by 0")
        matrix = sparse_rows.scaled(self._matrix, factors, self.shape)
        return self._like(matrix, self._constant * factors if self._constant.any() else 0.0)

    def __rmul__(self, other: Any) -> Any:
        return self * other

    def __truediv__(self, other: Any) -> Any:
        with np.errstate(divide="ignore"):
            if isinstance(other, Term) and not other._matrix.nnz:
                return self * other._like(other._matrix, 1 / other._constant)
            if _is_symbolic(other):
                return super().__truediv__(other)
            term, table = self._meet(other)
            return term._scaled(1 / table)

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


def ids_of(items: Any) -> tuple[str, ...]:
    """The ids of a batch, of components or of one component; ids stand for themselves."""
    if isinstance(items, str) or not hasattr(items, "__iter__"):
        items = [items]
    if isinstance(ids := getattr(items, "ids", None), tuple):
        return ids
    return tuple(getattr(item, "id", item) for item in items)


def refuse_shuffled(left: Term, right: Term) -> None:
    """Rows meet by position, so the same ids in two orders could be read in two ways."""
    if left.ids != right.ids and len(left.ids) == len(right.ids) and {*left.ids} == {*right.ids}:
        raise ValueError(
            f"{left!r} and {right!r} have the same ids in different orders; match them by id "
            "with b.take(a.ids), or by position with b.named(a.ids)"
        )


def _aligned(left: Term, right: Term) -> tuple[Term, Term]:
    refuse_shuffled(left, right)
    if left.time != right.time:
        time = _meeting_grid(left.time, right.time)
        left, right = _onto(left, time), _onto(right, time)
    left, right = left._spread(right.shape[1]), right._spread(left.shape[1])
    if len(left.ids) == 1 < len(right.ids):
        left = left._items(np.zeros(len(right.ids), dtype=int), right.ids)
    if len(right.ids) == 1 < len(left.ids):
        right = right._items(np.zeros(len(left.ids), dtype=int), left.ids)
    if left.shape != right.shape:
        raise ValueError(f"terms of shapes {left.shape} and {right.shape} do not fit together")
    return left, right


def _onto(term: Term, time: TimeData) -> Term:
    moved = term.on(time)
    if moved is not term:
        moved._stretched = term._stretched or term.time is None
    return moved


def _meeting_grid(one: TimeData | None, other: TimeData | None) -> TimeData:
    grids = [grid for grid in (one, other) if grid is not None]
    for typical, full in zip(grids, grids[::-1], strict=True):
        if not typical.map.is_identity and represents(typical, full):
            return full
    return common_refinement(grids)


def stack(terms: Sequence[Term]) -> Term:
    """The rows of several terms as one term, on a grid that they all fit."""
    if len(terms) <= 1:
        return terms[0] if terms else Term((), None)
    time = None
    for term in terms:
        time = time if term.time == time else _meeting_grid(time, term.time)
    columns = max(term.shape[1] for term in terms)
    terms = [term._spread(columns) if time is None else term.on(time) for term in terms]
    if len({term.shape[1] for term in terms}) > 1:
        raise ValueError("terms with different numbers of columns cannot be stacked")
    width = max(term._constant.shape[1] for term in terms)
    constant = np.vstack([np.broadcast_to(t._constant, (len(t.ids), width)) for t in terms])
    ids = [name for term in terms for name in term.ids]
    matrix = sparse_rows.stacked([term._matrix for term in terms])
    return Term(ids, time, constant, matrix, terms[0].shape[1])


# The rest of horae reads a term through these functions, which keeps them off its public face.


def required_time(term: Term) -> TimeData:
    """The term's grid, for what makes no sense without one."""
    if term.time is None:
        raise ValueError("this term has no time steps; give it some with term.on(time)")
    return term.time


def is_stretched(term: Term) -> bool:
    """Whether the term has several columns only because it met a series, as a capacity may."""
    return term._stretched


def compact_parts(term: Term) -> tuple[Matrix, Floats]:
    """The matrix and the constant as stored; the constant only broadcasts to the term's shape."""
    return term._matrix, term._constant


def affine_parts(term: Term, columns: int) -> tuple[Matrix, Floats]:
    """The matrix and the vector that give the term's entries, row by row, from all columns."""
    constant = np.broadcast_to(term._constant, term.shape).ravel()
    return sparse_rows.widened(term._matrix, columns), constant


def evaluate(term: Term, solution: Floats) -> Floats:
    """The term's values at a solution."""
    matrix, constant = affine_parts(term, len(solution))
    return np.reshape(matrix @ solution + constant, term.shape)
