"""Two-way links and ramps as Macro writes them."""

from collections.abc import Iterator

import cvxpy as cp

from horae.plugins.builtin import flow_limits, flows
from horae.plugins.builtin.ramps import ramp_rows
from horae.plugins.hooks import family
from horae.plugins.macro.rules import needs_two_splits
from horae.plugins.model import Model


@family("two_way_flows", replaces=True)
def two_way_flows(model: Model) -> Iterator[cp.Constraint]:
    """Each end splits the flow in its own way: it may add a loop that goes out and comes back."""
    yield from flows.two_way_flows.emit(model) or ()
    for edges in model.edges(needs_two_splits):
        loss, gross = edges.data("loss_fraction"), model.get("gross_flow", edges)
        at_start, at_end = (model.variable(f"loop_at_{end}", edges) for end in ("start", "end"))
        model.define("taken", model.get("taken", edges) + loss * at_start)
        model.define("delivered", model.get("delivered", edges) - loss * at_end)
        model.define("gross_flow", gross + 2 * at_start)
        model.define("gross_flow_at_end", gross + 2 * at_end)


@family("two_way_capacity", replaces=True)
def two_way_capacity(model: Model) -> Iterator[cp.Constraint]:
    """The capacity holds for the split at each end."""
    yield from flow_limits.two_way_capacity.emit(model) or ()
    for edges in model.edges(lambda edge: needs_two_splits(edge) and flow_limits.is_limited(edge)):
        available = edges.data("availability") * model.capacity(edges)
        yield model.get("gross_flow_at_end", edges) <= available


@family("two_way_costs", replaces=True)
def two_way_costs(model: Model) -> None:
    """variable_om_cost on the signed flow, so that reverse flow earns it."""
    for edges in model.edges(flows.has_two_way_cost):
        model.add_cost(edges.data("variable_om_cost") * model.flow(edges), "VariableOM")


@family("ramps", replaces=True)
def ramps(model: Model) -> Iterator[cp.Constraint]:
    """A stopping unit is held to the availability of the step after it ran."""
    return ramp_rows(model, lambda edges, _: edges.data("availability"))
