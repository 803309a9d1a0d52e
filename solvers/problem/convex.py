"""The costs and constraints that are not linear, as cvxpy expressions over a program's columns."""

import math
from collections.abc import Callable
from functools import cached_property

import attrs
import cvxpy as cp
import numpy as np
from cvxpy.constraints import Inequality

from horae.common.arrays import Floats, Ints
from horae.plugins.ledger import Ledger
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.atoms import normalised, normalised_constraint
from horae.solvers.problem.matrices import Substitution, entry_rows, with_entries

_NUDGE = 1e-6
# A column is in use from this share of its usual size. The others count for at most so many times
# as much in a constraint's scale.
_IN_USE, _IDLE_PACE = 1e-3, 10.0


@attrs.frozen(eq=False)
class Minorant:
    """A linear function of the stated columns, from the dual values of the convex terms.

    At every point that meets the convex constraints, the convex costs are at least
    slope @ x + constant, less `assumed` for the solver's residuals on cvxpy's own variables.
    """

    slope: Floats
    constant: float
    assumed: float


@attrs.frozen(eq=False, slots=False)
class ConvexTerms:
    """The non-linear part of a ledger.

    Attributes:
        costs: Each cost's weights in the objective, and its expression.
        substitution: The stated columns in terms of the program's, once those have changed.
        money: What 1 of the program's objective is worth.
        usual: The usual size of each stated column, once scaling has found it.
    """

    ledger: Ledger
    costs: tuple[tuple[Floats, cp.Expression], ...]
    constraints: tuple[cp.Constraint, ...]
    substitution: Substitution | None = None
    money: float = 1.0
    usual: Floats | None = None

    @cached_property
    def columns(self) -> Ints:
        """The stated columns that appear in a term."""
        parts = [*(expression for _, expression in self.costs), *self.constraints]
        terms = (self.ledger.term_of(leaf) for part in parts for leaf in part.variables())
        used = [affine_parts(term, self.ledger.column_count)[0].indices for term in terms]
        return np.unique(np.concatenate([np.zeros(0, np.int32), *used]))

    @property
    def may_earn(self) -> bool:
        """Whether a cost can be negative."""
        return not all(expression.is_nonneg() for _, expression in self.costs)

    def without_costs(self) -> "ConvexTerms | None":
        """The constraints alone; None if there are none."""
        return attrs.evolve(self, costs=()) if self.constraints else None

    def substituted(self, change: Substitution) -> "ConvexTerms":
        """The same terms after a change of the program's columns."""
        both = self.substitution.then(change) if self.substitution else change
        return attrs.evolve(self, substitution=both)

    def cost(self, x: Floats) -> float:
        """The costs at a point of the program."""
        stated = self.substitution(x) if self.substitution else x
        values = (weights * value_at(cost, self.ledger, stated) for weights, cost in self.costs)
        return sum(float(np.sum(value)) for value in values) / self.money

    def usual_cost(self, usual: Floats) -> float:
        """The size of the costs when the stated columns are about their usual size."""
        plain = attrs.evolve(self, substitution=None, money=1.0)
        return abs(plain.cost(_scattered(usual)))

    def relative_breach(self, x: Floats, usual: Floats) -> float:
        """The worst breach of a constraint, or of a cost's domain, at a stated point.

        A constraint's scale is the size of its sides, plus how fast they change with the columns.
        """
        nudge = _NUDGE * _scattered(usual)
        points = x, x + nudge, x + nudge * (np.abs(x) > _IN_USE * usual)
        domains = [rule for _, cost in self.costs for rule in cost.domain]
        domains += [rule for part in self.constraints for side in part.args for rule in side.domain]
        worst = 0.0
        for constraint in (*self.constraints, *domains):
            here, *near = (
                [value_at(side, self.ledger, point) for side in constraint.args] for point in points
            )
            if not all(np.isfinite(side).all() for side in here):
                return math.inf
            scales = [np.abs(side[0]) + _pace(*side) for side in zip(here, *near, strict=True)]
            if isinstance(constraint, Inequality):
                missed, scale = here[0] - here[1], scales[0] + scales[1]
            else:
                missed = constraint.copy([cp.Constant(side) for side in here]).violation()
                scale = max(side.max() for side in scales)
            worst = max(worst, float(np.max(missed / np.maximum(scale, np.finfo(float).tiny))))
        return worst

    def for_solver(self) -> tuple[cp.Variable, Substitution, cp.Expression, list[cp.Constraint]]:
        """The terms with all numbers near 1, in a variable of their own.

        Returns that variable, its value in terms of the program's columns, the total cost in the
        program's money, and the constraints.
        """
        assert self.substitution is not None and self.usual is not None
        usual, width = self.usual[self.columns], self.ledger.column_count
        variable = cp.Variable(len(usual))
        # Atoms are normalised by their arguments' values at this point.
        variable.value = _scattered(np.ones(len(usual)))

        def in_variable(term: Term) -> cp.Expression:
            matrix, constant = affine_parts(term, width)
            return (matrix[:, self.columns] * usual).tocsr() @ variable + constant

        cost = cp.Constant(0.0)
        for weights, expression in self.costs:
            scaled = rewritten(expression, self.ledger, in_variable, normalised)
            cost = cost + cp.sum(cp.multiply(weights / self.money, scaled))
        constraints = [
            normalised_constraint(rewritten(rule, self.ledger, in_variable, normalised))
            for rule in self.constraints
        ]
        rows = self.substitution.matrix[self.columns]
        rows.sum_duplicates()
        rows = with_entries(rows, rows.data * (1 / usual)[entry_rows(rows)])
        link = Substitution(rows, self.substitution.constant[self.columns] / usual)
        return variable, link, cost, constraints


def convex_terms(ledger: Ledger) -> ConvexTerms | None:
    """What a ledger holds beyond linear terms; None if nothing."""
    costs = tuple((c.optimised, c.yearly) for c in ledger.costs if not isinstance(c.yearly, Term))
    constraints = tuple(constraint for _, constraint in ledger.nonlinear)
    return ConvexTerms(ledger, costs, constraints) if costs or constraints else None


def value_at(expression: cp.Expression, ledger: Ledger, x: Floats) -> Floats:
    """A plugin's non-linear expression at a point of the stated columns."""

    def at_point(term: Term) -> cp.Expression:
        matrix, constant = affine_parts(term, len(x))
        return cp.Constant(matrix @ x + constant)

    with np.errstate(all="ignore"):
        value = rewritten(expression, ledger, at_point).value
    return np.asarray(value, dtype=float)


def rewritten(
    tree: cp.Expression | cp.Constraint,
    ledger: Ledger,
    for_term: Callable[[Term], cp.Expression],
    for_atom: Callable[[cp.Expression], cp.Expression] = lambda atom: atom,
) -> cp.Expression | cp.Constraint:
    """A plugin's expression or constraint with its terms replaced, from the leaves up."""
    if isinstance(tree, cp.Variable):
        return cp.reshape(for_term(ledger.term_of(tree)), tree.shape, order="C")
    if not tree.args:
        return tree
    return for_atom(tree.copy([rewritten(a, ledger, for_term, for_atom) for a in tree.args]))


def _pace(here: Floats, all_moved: Floats, used_moved: Floats) -> float:
    """How fast a side changes. An idle column with a prohibitive price must not excuse a breach."""
    of_all, of_used = (np.nanmax(np.abs(one - here), initial=0) for one in (all_moved, used_moved))
    return float(min(of_all, _IDLE_PACE * of_used or of_all)) / _NUDGE


def _scattered(sizes: Floats) -> Floats:
    """Values about these sizes, unequal so that a difference of two columns is not 0."""
    return sizes * np.random.default_rng(0).uniform(0.5, 1.5, len(sizes))
