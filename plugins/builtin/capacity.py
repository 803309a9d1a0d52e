"""Standing capacity: what was there, plus what is built, less what leaves."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.plugins.builtin.retirement import carried, in_units, sized_parts
from horae.plugins.hooks import family
from horae.plugins.model import Model


@family("capacity", stage="variables")
def capacity(model: Model) -> Iterator[cp.Constraint]:
    """capacity = existing + new - retired - retrofitted, within its limits."""
    parts = sized_parts(model)
    if not parts:
        return
    most_new = np.where(parts.data("can_expand"), parts.data("max_new_capacity"), 0)
    new = in_units(model, "new_capacity", parts, parts.data("min_new_capacity"), most_new)
    model.define(f"vintage_{model.period + 1}", new)
    least = parts.data("min_capacity")
    if model.period == len(model.horizon) - 1:
        least = np.maximum(least, parts.data("min_final_capacity"))
    # A column of its own, so that operations depend on one planning variable for each part.
    standing = model.planning_variable(
        "capacity", parts, lower=least, upper=parts.data("max_capacity")
    )
    existing = carried(model, "capacity", parts)
    aged, chosen, converted = (
        model.get(name, parts)
        for name in ("retired_by_age", "retired_by_choice", "retrofitted_capacity")
    )
    yield standing == existing + new - aged - chosen - converted
    model.define("capacity", standing)
    model.define("existing_capacity", existing)
    model.define("retired_capacity", aged + chosen)
    if sharing := [edge for edge in model.system.edges.values() if edge.shares_capacity_with]:
        owners = [edge.shares_capacity_with for edge in sharing]
        model.define("capacity", standing.take(owners).named(sharing))


@family("retrofits")
def retrofits(model: Model) -> Iterator[cp.Constraint]:
    """What an edge gives up is what its options gain, each over its efficiency."""
    edges = model.system.edges
    pairs = [(edge.id, option) for edge in edges.values() for option in edge.retrofit_options]
    if not pairs:
        return
    givers, options = zip(*pairs, strict=True)
    efficiency = np.array([[edges[option].retrofit_efficiency] for option in options])
    converted = list(dict.fromkeys(givers))
    needed = (model.get("new_capacity", options) / efficiency).sum_into(givers, converted)
    yield model.get("retrofitted_capacity", converted) == needed
