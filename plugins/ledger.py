"""What plugins have emitted so far, with where each row and column came from."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs
import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from scipy import sparse

from horae.common.arrays import Floats
from horae.plugins import sparse_rows
from horae.plugins.registry import Origin
from horae.plugins.term import Term, affine_parts
from horae.timedata.grid import TimeData

Sampling = Literal["mean", "end", "start"]


@attrs.frozen
class Source:
    """The family that was running, and the planning period (from 0) it ran for."""

    origin: Origin
    family: str
    period: int


@attrs.frozen(eq=False)
class Columns:
    """A block of variables: a row for each id, a column for each step or for each of `width`."""

    source: Source
    name: str
    ids: tuple[str, ...]
    time: TimeData | None
    width: int
    first: int
    lower: Floats
    upper: Floats
    integer: Any

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.ids) * self.width


@attrs.frozen(eq=False)
class Rows:
    """A block of linear constraints: `term == 0` or `term <= 0`."""

    source: Source
    term: Term
    equality: bool


@attrs.frozen(eq=False)
class Cost:
    """A yearly cost of each id, and what 1 a year counts for in the objective and the accounts."""

    source: Source
    category: str
    ids: tuple[str, ...]
    yearly: Any
    optimised: Any
    discounted: Any
    undiscounted: Any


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
    nonlinear: list[tuple[Source, Any]] = attrs.field(factory=list)
    costs: list[Cost] = attrs.field(factory=list)
    reports: list[Report] = attrs.field(factory=list)
    column_count: int = 0
    _adopted: dict[int, Term] = attrs.field(factory=dict)

    def add_columns(
        self,
        source: Source,
        name: str,
        ids: Sequence[str],
        time: TimeData | None,
        width: int,
        bounds: tuple[Any, Any],
        integer: Any,
    ) -> Term:
        """New variables, as a term."""
        shape = (len(ids), width)
        lower, upper = (np.broadcast_to(np.asarray(bound, dtype=float), shape) for bound in bounds)
        whole = np.broadcast_to(np.asarray(integer, dtype=bool), shape)
        first = self.column_count
        block = Columns(source, name, tuple(ids), time, width, first, lower, upper, whole)
        self.columns.append(block)
        self.column_count += block.size
        return Term(ids, time, 0.0, sparse_rows.identity_at(first, block.size), width)

    def add_constraint(self, source: Source, constraint: Any) -> Rows | None:
        """Records a cvxpy constraint; returns its rows if it is linear."""
        if not isinstance(constraint, cp.Constraint):
            raise TypeError(f"it emitted a {type(constraint).__name__}, not a cvxpy constraint")
        linear = isinstance(constraint, Equality | Inequality | NonNeg | Zero)
        if linear and constraint.expr.is_affine():
            term = self.flatten(source, constraint.expr)
            term = -term if isinstance(constraint, NonNeg) else term
            self.rows.append(Rows(source, term, isinstance(constraint, Equality | Zero)))
            return self.rows[-1]
        if not constraint.is_dcp():
            raise ValueError(f"the constraint {constraint} is not convex")
        self.adopt_variables(source, constraint)
        self.nonlinear.append((source, constraint))
        return None

    def flatten(self, source: Source, expression: Any) -> Term:
        """Any affine cvxpy expression as a term. It keeps the ids and grid of a leaf its shape."""
        if isinstance(expression, Term):
            return expression
        self.adopt_variables(source, expression)
        leaves = expression.variables()
        for leaf in leaves:
            leaf.save_value(np.zeros(leaf.shape))
        constant = np.ravel(expression.value).astype(float)
        matrix = sparse_rows.empty(expression.size)
        for leaf, gradient in expression.grad.items():
            # cvxpy counts entries down the columns; terms count them along the rows.
            jacobian = sparse.csr_array(
                gradient if sparse.issparse(gradient) else np.atleast_2d(gradient)
            ).T
            jacobian = jacobian.tocsr()[_row_major(expression.shape)][:, _row_major(leaf.shape)]
            inner, offset = affine_parts(self.term_of(leaf), max(self.column_count, 1))
            matrix = sparse_rows.added(matrix, jacobian @ inner)
            constant = constant + jacobian @ offset
        ids, time = labels_of(expression, source.family)
        width = expression.size // len(ids)
        return Term(ids, time, constant.reshape(len(ids), width), matrix, width)

    def term_of(self, leaf: Any) -> Term:
        """The term that a leaf of a cvxpy expression stands for."""
        return leaf if isinstance(leaf, Term) else self._adopted[leaf.id]

    def adopt_variables(self, source: Source, expression: Any) -> None:
        """Gives a plugin's plain cvxpy variables columns, as decisions of the planning period."""
        for leaf in expression.variables():
            if isinstance(leaf, Term) or leaf.id in self._adopted:
                continue
            used = {key for key, value in leaf.attributes.items() if value not in (None, False)}
            if unknown := used - {"nonneg", "nonpos", "bounds", "integer", "boolean"}:
                raise ValueError(f"variables with the attribute {unknown.pop()} are not supported")
            lower, upper = (
                np.broadcast_to(b, leaf.shape).reshape(1, -1) for b in leaf.get_bounds()
            )
            whole = bool(used & {"integer", "boolean"})
            name = leaf.name()
            term = self.add_columns(source, name, [name], None, leaf.size, (lower, upper), whole)
            self._adopted[leaf.id] = term


def _row_major(shape: tuple[int, ...]) -> Any:
    return np.arange(int(np.prod(shape))).reshape(shape, order="F").ravel()


def labels_of(expression: Any, fallback: str) -> tuple[tuple[str, ...], TimeData | None]:
    """The ids and the grid of a general expression, as far as its shape tells them."""
    terms = [leaf for leaf in expression.variables() if isinstance(leaf, Term)]
    terms.sort(key=lambda term: term.time is None)
    for term in terms:
        if term.shape == expression.shape:
            return term.ids, term.time
    for term in terms:
        if term.time and expression.shape in ((len(term.time),), (1, len(term.time))):
            return term.ids if len(term.ids) == 1 else (fallback,), term.time
        if expression.size == len(term.ids):
            return term.ids, None
    return (fallback,), None
