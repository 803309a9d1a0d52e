"""Limits on the capacity of several assets together."""

import math
from collections.abc import Iterator

import cvxpy as cp

from horae.components.groups import LIMITS, GroupLimit, label_of, members
from horae.plugins.hooks import family
from horae.plugins.model import Model


@family("group_limits")
def group_limits(model: Model) -> Iterator[cp.Constraint]:
    """The capacity, and the new capacity, of each `GroupLimit`'s parts sum to within its limits."""
    system = model.system
    for limit in model.system_constraints(GroupLimit):
        ids = [part.id for part in members(limit, system.assets, system.nodes).values() if part]
        for key in LIMITS:
            side, _, quantity = key.partition("_")
            bound, row = getattr(limit, key), f"{label_of(limit)}.{key}"
            total = model.get(quantity, ids).sum_into(row, [row])
            if side == "min" and bound > 0:
                yield total >= bound
            elif side == "max" and bound < math.inf:
                yield total <= bound
