"""`Term`: a cvxpy expression that knows its components and its time grid."""

from collections.abc import Sequence
from typing import TypeGuard, overload

import cvxpy as cp
import numpy as np
import pandas as pd
from cvxpy.constraints import Equality, Inequality
from numpy.typing import ArrayLike
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.errors import did_you_mean
from horae.components.ids import Id
from horae.plugins import lags, sparse_rows
from horae.plugins.coefficients import Coefficients, stacked
from horae.plugins.items import Items, ids_of
from horae.plugins.sparse_rows import Operator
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
        ids: Sequence[Id],
        time: TimeData | None,
        constant: ArrayLike = 0.0,
        matrix: "Matrix | Coefficients | None" = None,
        width: int = 1,
        stretched: bool = False,
    ) -> None:
        width = width if time is None else len(time)
        super().__init__((len(ids), width), name="term")
        self.ids = tuple(ids)
        self.time = time
        self._constant: Floats = as_table(constant, self.ids, width)
        if not isinstance(matrix, Coefficients):
            matrix = Coefficients(len(ids), width, rest=matrix)
        self._matrix = matrix
        self._stretched = stretched  # See `is_stretched`.

    def _like(
        self, matrix: Coefficients, constant: ArrayLike, ids: Sequence[Id] | None = None
    ) -> "Term":
        ids = self.ids if ids is None else ids
        return Term(ids, self.time, constant, matrix, self.shape[1], self._stretched)

    # Components

    def take(self, ids: Items) -> "Term":
        """The rows with these ids, in this order. An id may be taken more than once."""
        ids = ids_of(ids)
        if ids == self.ids:
            return self
        row = {name: index for index, name in enumerate(self.ids)}
        for name in ids:
            if name not in row:
                raise KeyError(f'the term has no row "{name}".{did_you_mean(name, row)}')
        return self._rows(np.array([row[name] for name in ids], dtype=int), ids)

    def _rows(self, rows: Ints, ids: Sequence[Id]) -> "Term":
        constant = self._constant[rows] if len(self._constant) > 1 else self._constant
        return self._like(self._matrix.taken(rows), constant, ids)

    def named(self, ids: Items) -> "Term":
        """The same rows under other ids."""
        ids = ids_of(ids)
        if len(ids) != len(self.ids):
            raise ValueError(f"{len(ids)} ids were given for {len(self.ids)} rows")
        return self._like(self._matrix, self._constant, ids)

    def combine(
        self, weights: "Operator | Sequence[Sequence[float]] | pd.DataFrame", ids: Items
    ) -> "Term":
        """New rows named `ids`: row i is the sum over j of `weights[i, j]` times row j."""
        ids, mix = ids_of(ids), sparse.csc_array(weights, dtype=np.float64)
        if mix.shape != (len(ids), len(self.ids)):
            raise ValueError(f"weights need shape {len(ids), len(self.ids)}, not {mix.shape}")
        constant = mix @ np.broadcast_to(self._constant, (len(self.ids), self._constant.shape[1]))
        return self._like(self._matrix.mixed(mix), constant, ids)

    def sum_into(self, targets: Items, ids: Items) -> "Term":
        """New rows named `ids`: each row is added to its target, or dropped if that is not one.

        One target alone stands for that of every row.
        """
        ids = ids_of(ids)
        targets = (targets,) * len(self.ids) if isinstance(targets, str) else ids_of(targets)
        if len(targets) != len(self.ids):
            raise ValueError(f"{len(targets)} targets were named for {len(self.ids)} rows")
        new_row = {name: index for index, name in enumerate(ids)}
        kept = [(new_row[name], old) for old, name in enumerate(targets) if name in new_row]
        rows, columns = np.array(kept, dtype=int).reshape(-1, 2).T
        shape = (len(ids), len(targets))
        return self.combine(sparse.csc_array((np.ones(len(rows)), (rows, columns)), shape), ids)

    def where(self, keep: ArrayLike) -> "Term":
        """Zero wherever `keep` is false. A row that reads 0 <= 0 never reaches the solver."""
        term, table = self._meet(keep)
        if table.all():
            return term
        matrix = term._matrix.scaled(np.sign(np.abs(table)))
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
        return (self - self.previous()) * per_hour

    def window(self, hours: ArrayLike) -> "Term":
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
        # One operator serves all rows with the same length; then the rows go back in order.
        parts = [
            amounts._rows(rows, [self.ids[row] for row in rows]).map_columns(
                lags.trailing_window(time, lengths[rows[0]]), time
            )
            for rows in groups
        ]
        return stack(parts)._rows(np.argsort(np.concatenate(groups)), self.ids)

    def map_columns(self, operator: Operator, time: TimeData | None = None) -> "Term":
        """Applies a matrix of shape (new columns, old columns) to every row.

        This is the raw tool behind the helpers above; what it does depends on the grid.
        """
        wanted = (operator.shape[0] if time is None else len(time), self.shape[1])
        if operator.shape != wanted:
            raise ValueError(f"the operator needs shape {wanted}, not {operator.shape}")
        matrix = self._matrix.along(operator)
        constant: ArrayLike = 0.0
        if self._constant.any():
            full = np.broadcast_to(self._constant, (len(self._constant), self.shape[1]))
            constant = (operator @ full.T).T
        return Term(self.ids, time, constant, matrix, operator.shape[0])

    def _columns(self, steps: Ints, time: TimeData | None) -> "Term":
        constant = self._constant[:, steps] if self._constant.shape[1] > 1 else self._constant
        return Term(self.ids, time, constant, self._matrix.at_steps(steps), len(steps))

    # Arithmetic. With data or a term it gives a term; with any other expression, cvxpy takes over.

    def _spread(self, width: int, time: TimeData | None = None) -> "Term":
        """A single column repeated to meet this many."""
        if not (width > self.shape[1] == 1 and self.time is None):
            return self
        term = self._columns(np.zeros(width, dtype=int), time)
        term._stretched = True
        return term

    def _meet(self, data: ArrayLike) -> tuple["Term", Floats]:
        """This term and the data as a table, with columns that match."""
        time = grid_of(data)
        if time and self.time and time != self.time:
            term, series = _aligned(self, Term(self.ids, time, data))
            return term, series._constant
        can_spread = self.time is None and self.shape[1] == 1
        table = as_table(data, self.ids, None if can_spread else self.shape[1])
        return self._spread(table.shape[1], time), table

    @overload
    def __add__(self, other: "Term | ArrayLike") -> "Term": ...
    @overload
    def __add__(self, other: cp.Expression) -> cp.Expression: ...
    def __add__(self, other: ArrayLike | cp.Expression) -> cp.Expression:
        if isinstance(other, Term):
            left, right = _aligned(self, other)
            total = left._like(left._matrix + right._matrix, left._constant + right._constant)
            total._stretched = left._stretched and right._stretched
            return total
        if _is_symbolic(other):
            return super().__add__(other)
        term, table = self._meet(other)
        return term._like(term._matrix, term._constant + table)

    def __radd__(self, other: ArrayLike) -> "Term":
        return self + other

    def __neg__(self) -> "Term":
        return self._like(self._matrix.scaled(-np.ones((1, 1))), -self._constant)

    @overload
    def __sub__(self, other: "Term | ArrayLike") -> "Term": ...
    @overload
    def __sub__(self, other: cp.Expression) -> cp.Expression: ...
    def __sub__(self, other: ArrayLike | cp.Expression) -> cp.Expression:
        if _is_symbolic(other):
            return self + -other
        term, table = self._meet(other)
        return term._like(term._matrix, term._constant - table)

    def __rsub__(self, other: ArrayLike) -> "Term":
        return -self + other

    @overload
    def __mul__(self, other: "Term | ArrayLike") -> "Term": ...
    @overload
    def __mul__(self, other: cp.Expression) -> cp.Expression: ...
    def __mul__(self, other: ArrayLike | cp.Expression) -> cp.Expression:
        if isinstance(other, Term) and (self._matrix.is_zero or other._matrix.is_zero):
            left, right = _aligned(self, other)
            term, data = (left, right) if right._matrix.is_zero else (right, left)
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
        matrix = self._matrix.scaled(factors)
        return self._like(matrix, self._constant * factors if self._constant.any() else 0.0)

    def __rmul__(self, other: ArrayLike) -> "Term":
        return self * other

    @overload
    def __truediv__(self, other: "Term | ArrayLike") -> "Term": ...
    @overload
    def __truediv__(self, other: cp.Expression) -> cp.Expression: ...
    def __truediv__(self, other: ArrayLike | cp.Expression) -> cp.Expression:
        with np.errstate(divide="ignore"):
            if isinstance(other, Term) and other._matrix.is_zero:
                return self * other._like(other._matrix, 1 / other._constant)
            if _is_symbolic(other):
                return super().__truediv__(other)
            term, table = self._meet(other)
            return term._scaled(1 / table)

    def __le__(self, other: ArrayLike | cp.Expression) -> cp.Constraint:
        return _compared(Inequality, self - other)

    def __ge__(self, other: ArrayLike | cp.Expression) -> cp.Constraint:
        return _compared(Inequality, -self + other)

    def __eq__(self, other: ArrayLike | cp.Expression) -> cp.Constraint:
        return _compared(Equality, self - other)

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        shown = ", ".join(self.ids[:3]) + (", ..." if len(self.ids) > 3 else "")
        return f"<Term {self.shape} of {shown}>"


def _is_symbolic(value: object) -> TypeGuard[cp.Expression]:
    return isinstance(value, cp.Expression) and not value.is_constant()


def _compared(kind: type[cp.Constraint], difference: cp.Expression) -> cp.Constraint:
    # cvxpy would check the two sides' shapes by its own rules, which know nothing of grids.
    return kind(difference, cp.Constant(0.0))


def refuse_shuffled(left: Term, right: Term) -> None:
    """Rows meet by position, so the same ids in two orders could be read in two ways."""
    if left.ids != right.ids and len(left.ids) == len(right.ids) and {*left.ids} == {*right.ids}:
        raise ValueError(
            f"{left!r} and {right!r} have the same ids in different orders; match them by id "
            "with b.take(a.ids), or by position with b.named(a.ids)"
        )


def _aligned(left: Term, right: Term) -> tuple[Term, Term]:
    """Both terms on one grid and in one shape; a single row or column is repeated."""
    refuse_shuffled(left, right)
    if left.time != right.time:
        time = _meeting_grid(left.time, right.time)
        left, right = _onto(left, time), _onto(right, time)
    left, right = left._spread(right.shape[1]), right._spread(left.shape[1])
    if len(left.ids) == 1 < len(right.ids):
        left = left._rows(np.zeros(len(right.ids), dtype=int), right.ids)
    if len(right.ids) == 1 < len(left.ids):
        right = right._rows(np.zeros(len(left.ids), dtype=int), left.ids)
    if left.shape != right.shape:
        raise ValueError(f"terms of shapes {left.shape} and {right.shape} do not fit together")
    return left, right


def _onto(term: Term, time: TimeData) -> Term:
    """As `term.on`, but remembering that its author did not ask for the steps."""
    moved = term.on(time)
    if moved is not term:
        moved._stretched = term._stretched or term.time is None
    return moved


def _meeting_grid(one: TimeData | None, other: TimeData | None) -> TimeData:
    """The full calendar, if one grid's typical periods stand for the other; else the refinement."""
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
        if term.time != time:
            time = _meeting_grid(time, term.time)
    columns = max(term.shape[1] for term in terms)
    terms = [term._spread(columns) if time is None else term.on(time) for term in terms]
    if len({term.shape[1] for term in terms}) > 1:
        raise ValueError("terms with different numbers of columns cannot be stacked")
    width = max(term._constant.shape[1] for term in terms)
    constant = np.vstack(
        [np.broadcast_to(term._constant, (len(term.ids), width)) for term in terms]
    )
    ids = [name for term in terms for name in term.ids]
    matrix = stacked([term._matrix for term in terms])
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


def is_nonzero(term: Term) -> Bools:
    """For each id, whether its row can be anything but 0. It is a column, as data is."""
    found: Bools = term._matrix.has_entries[:, None] | term._constant.any(axis=1, keepdims=True)
    return found


def compact_parts(term: Term) -> tuple[Coefficients, Floats]:
    """The matrix and the constant as stored; the constant only broadcasts to the term's shape."""
    return term._matrix, term._constant


def affine_parts(term: Term, columns: int) -> tuple[Matrix, Floats]:
    """The matrix and the vector that give the term's entries, row by row, from all columns."""
    constant = np.broadcast_to(term._constant, term.shape).ravel()
    return sparse_rows.widened(term._matrix.matrix(), columns), constant


def evaluate(term: Term, solution: Floats) -> Floats:
    """The term's values at a solution."""
    values = np.zeros(term.shape)
    for rows, matrix in term._matrix.batches() if term._matrix.most_entries else ():
        products = sparse_rows.widened(matrix, len(solution)) @ solution
        values[rows] = products.reshape(values[rows].shape)
    values += term._constant
    return values
