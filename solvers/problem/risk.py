"""The objective of a stack: the expected cost, blended with the conditional value at risk.

CVaR is the mean cost of the dearest 1 - level of the probability. As Rockafellar and Uryasev
state it, it is the least of  threshold + E[max(cost - threshold, 0)] / (1 - level).
"""

import attrs
import cvxpy as cp
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats, Matrix
from horae.plugins.ledger import Cost, Ledger, Rows
from horae.plugins.term import Term, affine_parts, evaluate, stack
from horae.solvers.problem.amending import convex_costs
from horae.solvers.problem.convex import value_at
from horae.solvers.problem.matrices import activity_range
from horae.solvers.problem.stacking import OBJECTIVE, Layer, Stack, own_parts


@attrs.frozen(eq=False)
class Risk:
    """The scenarios' probabilities, the weight of the CVaR, and its level."""

    probabilities: Floats
    weight: float
    level: float

    @property
    def sure_weights(self) -> Floats:
        """What each scenario's cost counts for, apart from its place in the tail."""
        return (1 - self.weight) * self.probabilities

    def threshold(self, costs: Floats) -> float:
        """The value at risk: the cost at which the tail begins."""
        order = np.argsort(costs)
        place = int(np.searchsorted(np.cumsum(self.probabilities[order]), self.level))
        return float(costs[order[min(place, len(costs) - 1)]])

    def cvar(self, costs: Floats) -> float:
        """The mean cost of the tail."""
        threshold = self.threshold(costs)
        excess = self.probabilities @ np.maximum(costs - threshold, 0)
        return threshold + float(excess) / (1 - self.level)


@attrs.frozen(eq=False)
class Tail:
    """The CVaR's rows, one for each scenario: linear + curved - threshold - excess <= 0.

    `curved` bounds each scenario's non-linear `curves` from above; both are None without any.
    """

    rows: Rows
    linear: Term
    threshold: Term
    excess: Term
    curved: Term | None
    curves: list[cp.Expression] | None

    def tightened(self, risk: Risk, ledger: Ledger, x: Floats) -> Floats:
        """The plan with the CVaR's own columns at their best, where a gap has left them loose."""
        x, costs = x.copy(), evaluate(self.linear, x).ravel()
        if self.curved is not None and self.curves is not None:
            values = np.array([value_at(curve, ledger, x).item() for curve in self.curves])
            x[own_parts(self.curved)[0].indices] = values
            costs = costs + values
        threshold = risk.threshold(costs)
        x[own_parts(self.threshold)[0].indices] = threshold
        x[own_parts(self.excess)[0].indices] = np.maximum(costs - threshold, 0)
        return x


def add_objective(merged: Stack, names: list[str], risk: Risk) -> Tail | None:
    """Gives the stack's ledger its costs. Returns the CVaR's part, if that has a weight."""
    ledger = merged.ledger
    for layer, weight in zip(merged.layers, risk.sure_weights, strict=True):
        ledger.costs += [
            attrs.evolve(cost, optimised=weight * cost.optimised)
            for cost in layer.emission.ledger.costs
            if weight or isinstance(cost.yearly, Term)
        ]
    if not risk.weight:
        return None
    costs = stack([layer.cost for layer in merged.layers]).named(names)
    # What is the same in all scenarios passes through the CVaR, so its rows need no capacities.
    common = _common_part(costs, merged.shared_count)
    _charge(ledger, common, np.array([risk.weight]))
    linear = (costs - common).named(names)
    matrix, constant = affine_parts(linear, max(ledger.column_count, 1))
    floor = -np.inf
    curved = curves = None
    if any(convex_costs(layer.emission.ledger) for layer in merged.layers):
        curves = [_curve(layer) for layer in merged.layers]
        curved = ledger.add_columns(OBJECTIVE, "curved", names, None, 1, (-np.inf, np.inf), False)
        for name, curve in zip(names, curves, strict=True):
            ledger.add_constraint(OBJECTIVE, curve - cp.sum(curved.take(name)) <= 0)
    elif matrix.nnz:
        floor = _least(matrix, constant, ledger)
    threshold = ledger.add_columns(OBJECTIVE, "threshold", ["tail"], None, 1, (floor, np.inf), 0)
    excess = ledger.add_columns(OBJECTIVE, "excess", names, None, 1, (0.0, np.inf), False)
    _charge(ledger, threshold, np.array([risk.weight]))
    _charge(ledger, excess, risk.weight * risk.probabilities / (1 - risk.level))
    total = linear if curved is None else linear + curved
    rows = ledger.add_constraint(OBJECTIVE, total - excess - threshold <= 0)
    assert rows is not None
    return Tail(rows, linear, threshold, excess, curved, curves)


def _charge(ledger: Ledger, term: Term, weights: Floats) -> None:
    column = weights[:, None]
    ledger.costs.append(Cost(OBJECTIVE, "Objective", term.ids, term, column, column, column))


def cost_at(layer: Layer, x: Floats) -> float:
    """A scenario's whole cost at a plan."""
    curved = value_at(_curve(layer), layer.emission.ledger, x).item()
    return float(evaluate(layer.cost, x if len(x) else np.zeros(1)).item() + curved)


def _curve(layer: Layer) -> cp.Expression:
    """The sum of a scenario's non-linear costs."""
    return sum((cost for _, cost in convex_costs(layer.emission.ledger)), cp.Constant(0.0))


def _common_part(costs: Term, shared_count: int) -> Term:
    """The costs of shared columns on which all scenarios agree."""
    by_scenario = own_parts(costs)[0][:, :shared_count].toarray()
    agreed = np.where((by_scenario == by_scenario[0]).all(axis=0), by_scenario[0], 0.0)
    return Term(["plan"], None, 0.0, sparse.csr_array(agreed[None, :]) if agreed.any() else None)


def _least(matrix: Matrix, constant: Floats, ledger: Ledger) -> float:
    """No scenario costs less. A threshold with a floor is easier to prove and to decompose."""
    lower, upper = (
        np.concatenate([getattr(block, side) for block in ledger.columns], axis=None)
        for side in ("lower", "upper")
    )
    return float((activity_range(matrix, lower, upper)[0] + constant).min())
