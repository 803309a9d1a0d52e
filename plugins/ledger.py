"""What plugins have emitted so far, with where each row and column came from."""

from collections.abc import Sequence
from typing import Literal

import attrs
import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from numpy.typing import ArrayLike
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints
from horae.components.ids import Id, Ids
from horae.plugins import sparse_rows
from horae.plugins.coefficients import Coefficients
from horae.plugins.finite import refuse_entries, refuse_non_finite
from horae.plugins.labels import labels_of
from horae.plugins.origin import Origin
from horae.plugins.tagged import as_table
from horae.plugins.term import Term, affine_parts, evaluate
from horae.timedata.grid import TimeData

Sampling = Literal["mean", "end", "start"]


@attrs.frozen
class Emitter:
    """The family that was running, and the planning period (from 0) it ran for.

    `scenario` counts from 0. It is None for what all scenarios share, and where there are none.
    """

    origin: Origin
    family: str
    period: int
    scenario: int | None = None


@attrs.frozen(eq=False)
class Columns:
    """A block of variables: a row for each id, a column for each step or for each of `width`."""

    emitter: Emitter
    name: str
    ids: Ids
    time: TimeData | None
    width: int
    first: int
    lower: Floats
    upper: Floats
    integer: Bools

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.ids) * self.width


@attrs.frozen(eq=False)
class Rows:
    """A block of linear constraints: `term == 0` or `term <= 0`."""

    emitter: Emitter
    term: Term
    equality: bool


@attrs.frozen(eq=False)
class Cost:
    """A yearly cost of each id, and what 1 a year counts for in the objective and the accounts."""

    emitter: Emitter
    category: str
    ids: Ids
    # A term if the cost is linear.
    yearly: cp.Expression
    optimised: Floats
    discounted: Floats
    undiscounted: Floats


@attrs.frozen(eq=False)
class Report:
    """A result table: a term's values, or the prices of a block of rows."""

    period: int
    name: str
    subject: Term | Rows
    sampling: Sampling = "mean"


@attrs.define
class Ledger:
    """The one problem that all plugins and planning periods write into."""

    columns: list[Columns] = attrs.field(factory=list)
    rows: list[Rows] = attrs.field(factory=list)
    nonlinear: list[tuple[Emitter, cp.Constraint]] = attrs.field(factory=list)
    costs: list[Cost] = attrs.field(factory=list)
    reports: list[Report] = attrs.field(factory=list)
    column_count: int = 0
    _adopted: dict[int, Term] = attrs.field(factory=dict)

    def add_columns(
        self,
        emitter: Emitter,
        name: str,
        ids: Sequence[Id],
        time: TimeData | None,
        width: int,
        bounds: tuple[ArrayLike, ArrayLike],
        integer: ArrayLike,
    ) -> Term:
        """New variables, as a term."""
        shape = (len(ids), width)
        lower, upper, whole = (as_table(data, ids, width) for data in (*bounds, integer))
        unusable = {"lower": ~(lower < np.inf), "upper": ~(upper > -np.inf)}
        lower, upper = np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)
        is_integer = np.broadcast_to(whole != 0, shape)
        first = self.column_count
        block = Columns(emitter, name, tuple(ids), time, width, first, lower, upper, is_integer)
        for side, bad in unusable.items():
            refuse_entries(bad, f'the {side} bound of "{name}"', block.ids, time)
        self.columns.append(block)
        self.column_count += block.size
        return Term(ids, time, 0.0, Coefficients.of_variables(first, *shape), width)

    def add_constraint(self, emitter: Emitter, constraint: cp.Constraint) -> Rows | None:
        """Records a cvxpy constraint; returns its rows if it is linear."""
        if not isinstance(constraint, cp.Constraint):
            raise TypeError(f"it emitted a {type(constraint).__name__}, not a cvxpy constraint")
        linear = isinstance(constraint, Equality | Inequality | NonNeg | Zero)
        if linear and constraint.expr.is_affine():
            term = self.flatten(emitter, constraint.expr)
            term = -term if isinstance(constraint, NonNeg) else term
            equality = isinstance(constraint, Equality | Zero)
            refuse_non_finite(term, "a constraint", unlimited_ok=not equality)
            self.rows.append(Rows(emitter, term, equality))
            return self.rows[-1]
        if not constraint.is_dcp():
            raise ValueError(f"the constraint {constraint} is not convex")
        for argument in constraint.args:
            self.admit(emitter, argument, "a constraint")
        self.nonlinear.append((emitter, constraint))
        return None

    def admit(self, emitter: Emitter, expression: cp.Expression, what: str) -> None:
        """Checks a non-linear expression, and gives its plain variables columns."""
        self.adopt_variables(emitter, expression)
        labels_of(expression, emitter.family)
        for leaf in expression.variables():
            refuse_non_finite(self.term_of(leaf), what)
        if any(np.isnan(np.sum(leaf.value)) for leaf in expression.constants()):
            raise ValueError(f"{what} holds NaN")

    def flatten(self, emitter: Emitter, expression: cp.Expression) -> Term:
        """Any affine cvxpy expression as a term, with the ids and the grid that it has kept."""
        if isinstance(expression, Term):
            return expression
        if not isinstance(expression, cp.Expression):
            kind = type(expression).__name__
            raise TypeError(f"expected a term, not {kind}; model.constant makes one from data")
        if not expression.is_affine():
            raise ValueError(f"{expression} is not linear; bound a variable by it and use that")
        self.adopt_variables(emitter, expression)
        return self.tangent(emitter, expression, None)

    def tangent(self, emitter: Emitter, expression: cp.Expression, point: Floats | None) -> Term:
        """An expression's tangent at these values of all columns; None will do if it is affine."""
        labels = labels_of(expression, emitter.family)
        for leaf in expression.variables():
            values = np.zeros(leaf.size) if point is None else evaluate(self.term_of(leaf), point)
            leaf.save_value(values.reshape(leaf.shape))
        constant = np.ravel(expression.value).astype(float)
        matrix = sparse_rows.empty(expression.size)
        for leaf, gradient in expression.grad.items():
            if not sparse.issparse(gradient):
                gradient = np.atleast_2d(gradient)
            # cvxpy counts entries down the columns; terms count them along the rows.
            jacobian = sparse.csr_array(gradient).T.tocsr()
            jacobian = jacobian[_row_major(expression.shape)][:, _row_major(leaf.shape)]
            # The chain rule, since the leaf is itself `inner @ columns + offset`.
            inner, offset = affine_parts(self.term_of(leaf), max(self.column_count, 1))
            matrix = sparse_rows.added(matrix, jacobian @ inner)
            constant = constant + jacobian @ (offset - np.ravel(leaf.value))
        shape = labels.hours.shape
        return Term(labels.ids, labels.time, constant.reshape(shape), matrix, shape[1])

    def term_of(self, leaf: cp.Variable) -> Term:
        """The term that a leaf of a cvxpy expression stands for."""
        return leaf if isinstance(leaf, Term) else self._adopted[leaf.id]

    def adopt_variables(self, emitter: Emitter, expression: cp.Expression) -> None:
        """Gives a plugin's plain cvxpy variables columns, as decisions of the planning period."""
        for leaf in expression.variables():
            if isinstance(leaf, Term) or leaf.id in self._adopted:
                continue
            bounds, integer = _domain(leaf)
            # cvxpy's own name for it, such as "var12", would mean nothing in a message.
            name = emitter.family if leaf.name() == f"var{leaf.id}" else leaf.name()
            term = self.add_columns(emitter, name, [name], None, leaf.size, bounds, integer)
            self._adopted[leaf.id] = term


def _domain(variable: cp.Variable) -> tuple[tuple[Floats, Floats], bool]:
    """A plain variable's bounds, each as one row, and whether it is integer."""
    given = variable.attributes
    used = {key for key, value in given.items() if value is not None and value is not False}
    if unknown := used - {"nonneg", "nonpos", "bounds", "integer", "boolean"}:
        raise ValueError(f"variables with the attribute {unknown.pop()} are not supported")
    integrality = used & {"integer", "boolean"}
    if any(given[key] is not True for key in integrality):
        raise ValueError("a plain variable must be integer in all entries or in none")
    lower, upper = (
        np.broadcast_to(bound, variable.shape).reshape(1, -1) for bound in variable.get_bounds()
    )
    if "boolean" in used:
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    return (lower, upper), bool(integrality)


def _row_major(shape: tuple[int, ...]) -> Ints:
    """For each entry, counted along the rows, its number when counted down the columns."""
    return np.arange(int(np.prod(shape))).reshape(shape, order="F").ravel()
