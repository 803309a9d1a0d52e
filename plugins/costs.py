"""Turns a plugin's cost into money a year for each component."""

import cvxpy as cp
import numpy as np

from horae.components.ids import Ids
from horae.plugins.finite import refuse_non_finite
from horae.plugins.labels import labels_of
from horae.plugins.ledger import Emitter, Ledger
from horae.plugins.term import Term, is_stretched

# With a constant in place of the series, the same line would be read as money a year.
_STRETCHED = (
    "joins a series to a quantity without time steps. If it is money per hour, say so with "
    "term.on(time)"
)


def yearly_cost(
    ledger: Ledger, emitter: Emitter, cost: cp.Expression, category: str
) -> tuple[Ids, cp.Expression]:
    """The ids and a column of their yearly costs. A cost whose unit is in doubt is refused."""
    what = f'the cost "{category}"'
    if not isinstance(cost, cp.Expression):
        raise TypeError(f"{what} must be a term or cvxpy expression, not {type(cost).__name__}")
    if not cost.is_convex():
        raise ValueError(f"{what} is not convex: {cost}")
    terms = [leaf for leaf in cost.variables() if isinstance(leaf, Term)]
    if any(is_stretched(term) for term in terms):
        raise ValueError(f"{what} {_STRETCHED}")
    if isinstance(cost, Term):
        yearly = cost.total() if cost.time else cost.map_columns(np.ones((1, cost.shape[1])))
        refuse_non_finite(yearly, what)
        return cost.ids, yearly

    labels = labels_of(cost, emitter.family)
    if labels.adds_steps:
        raise ValueError(
            f"{what} adds up steps without their hours. Charge it step by step, as "
            "cp.square(flow) in place of cp.sum_squares(flow), or use term.total()"
        )
    if labels.anonymous and cost.size > 1:
        raise ValueError(
            f"{what} has {cost.size} entries but no time grid. Use model.variable for money per "
            "hour, or cp.sum for money a year"
        )
    timeless = terms and all(term.time is None and term.shape[1] == 1 for term in terms)
    if timeless and cost.size > sum(term.size for term in terms):
        raise ValueError(f"{what} {_STRETCHED}")
    # Each entry counts for its hours, and a row's entries add up to its yearly cost.
    ones = np.ones((labels.hours.shape[1], 1))
    if cost.is_affine():
        yearly = (ledger.flatten(emitter, cost) * labels.hours).map_columns(ones.T)
        refuse_non_finite(yearly, what)
        return labels.ids, yearly
    ledger.admit(emitter, cost, what)
    table = cp.reshape(cost, labels.hours.shape, order="C")
    return labels.ids, cp.multiply(labels.hours, table) @ ones
