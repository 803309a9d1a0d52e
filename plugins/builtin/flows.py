"""Flows on edges: what each takes from its start, delivers to its end, and costs."""

import numpy as np

from horae.common.arrays import Floats
from horae.components.edges import Edge
from horae.plugins.batch import Batch
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term


def _define(model: Model, flow: Term, taken: Term, delivered: Term) -> None:
    model.report("flow", model.define("flow", flow))
    model.define("taken", taken)
    model.define("delivered", delivered)


@family("one_way_flows", stage="variables")
def one_way_flows(model: Model) -> None:
    """flow >= 0, and the end receives (1 - loss) flow."""
    for edges in model.edges(lambda edge: edge.unidirectional):
        flow = model.variable("flow", edges)
        kept = 1 - edges.data("loss_fraction")
        _define(model, flow, flow, flow if (kept == 1).all() else kept * flow)


def has_directions(edge: Edge) -> bool:
    """Whether a two-way edge needs a variable for each direction."""
    return bool(np.any(edge.loss_fraction) or np.any(edge.variable_om_cost))


@family("two_way_flows", stage="variables")
def two_way_flows(model: Model) -> None:
    """flow = forward - backward, and each direction loses its share."""
    for edges in model.edges(lambda edge: not edge.unidirectional and not has_directions(edge)):
        flow = model.variable("flow", edges, lower=-np.inf)
        _define(model, flow, flow, flow)
    for edges in model.edges(lambda edge: not edge.unidirectional and has_directions(edge)):
        forward, backward = (model.variable(name, edges) for name in ("forward", "backward"))
        kept = 1 - edges.data("loss_fraction")
        _define(model, forward - backward, forward - kept * backward, kept * forward - backward)
        model.define("gross_flow", forward + backward)


@family("edge_ends")
def edge_ends(model: Model) -> None:
    """Edges enter the balances of their nodes, and of their storages with an efficiency."""
    nodes, storages = model.system.nodes, model.system.storages
    for edges in model.edges(lambda edge: edge.start in nodes):
        model.add_to_balance(-model.get("taken", edges), [edge.start for edge in edges])
    for edges in model.edges(lambda edge: edge.end in nodes):
        model.add_to_balance(model.get("delivered", edges), [edge.end for edge in edges])
    for edges in model.edges(lambda edge: edge.start in storages):
        model.add_to_balance(-drawn_from_storage(model, edges), [edge.start for edge in edges])
    for edges in model.edges(lambda edge: edge.end in storages):
        stored = edges.data("efficiency") * model.get("delivered", edges)
        model.add_to_balance(stored, [edge.end for edge in edges])
    for edges in model.edges(lambda edge: np.any(edge.loss_fraction)):
        model.report("taken", model.get("taken", edges))
        model.report("delivered", model.get("delivered", edges))


def drawn_from_storage(model: Model, edges: Batch[Edge]) -> Term:
    """The rate at which discharging edges lower their storage's level."""
    efficiency: Floats = edges.data("efficiency")
    return model.get("taken", edges) / efficiency


@family("one_way_costs")
def one_way_costs(model: Model) -> None:
    """variable_om_cost on the flow."""
    for edges in model.edges(lambda edge: edge.unidirectional and np.any(edge.variable_om_cost)):
        model.add_cost(edges.data("variable_om_cost") * model.flow(edges), "VariableOM")


def has_two_way_cost(edge: Edge) -> bool:
    """Whether the edge runs both ways and its flow costs something."""
    return not edge.unidirectional and bool(np.any(edge.variable_om_cost))


@family("two_way_costs")
def two_way_costs(model: Model) -> None:
    """variable_om_cost on the flow in either direction."""
    for edges in model.edges(has_two_way_cost):
        gross = model.get("gross_flow", edges)
        model.add_cost(edges.data("variable_om_cost") * gross, "VariableOM")
