"""Nodes: supply, non-served demand, the balance and yearly limits."""

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.common.arrays import Floats
from horae.components.nodes import Node
from horae.plugins.builtin.tables import series_table
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.timedata.vocabulary import time_of


@family("supply", stage="variables")
def supply(model: Model) -> None:
    """Each segment supplies between its min and max, at its price."""
    for nodes in model.nodes(lambda node: node.supply):
        ids = [name for node in nodes for name in node.supply_ids]
        owners = [node.id for node in nodes for _ in node.supply]
        segments = [segment for node in nodes for segment in node.supply]
        price, least, most = (
            series_table([getattr(segment, key) for segment in segments], time_of(nodes))
            for key in ("price", "min", "max")
        )
        supplied = model.variable("supply", ids, time=nodes.time, lower=least, upper=most)
        model.report("supply", model.define("supply", supplied))
        model.report("supply_price", model.constant(price, ids, time=nodes.time))
        model.add_to_balance(supplied, owners)
        model.add_cost((supplied * price).sum_into(owners, nodes.ids), "Supply")


def _share_of(shares: Floats, demand: Floats) -> Floats:
    """These shares of the demand; an infinite one is no limit, even where the demand is 0."""
    finite = np.isfinite(shares)
    return np.where(finite, np.where(finite, shares, 0) * np.maximum(demand, 0), np.inf)


def _needs_joint_limit(node: Node) -> bool:
    return len(node.max_nsd) > 1 and sum(node.max_nsd) > node.max_total_nsd


@family("non_served_demand", stage="variables")
def non_served_demand(model: Model) -> Iterator[cp.Constraint]:
    """Each segment, and all together, leave at most their share of demand unserved."""
    for nodes in model.nodes(lambda node: node.price_nsd):
        ids = [name for node in nodes for name in node.nsd_ids]
        owners = [node.id for node in nodes for _ in node.price_nsd]
        price = np.array([[price] for node in nodes for price in node.price_nsd])
        share = np.array(
            [[min(share, node.max_total_nsd)] for node in nodes for share in node.max_nsd]
        )
        demand = series_table(
            [node.demand for node in nodes for _ in node.price_nsd], time_of(nodes)
        )
        unserved = model.variable(
            "non_served_demand", ids, time=nodes.time, upper=_share_of(share, demand)
        )
        model.report("non_served_demand", model.define("non_served_demand", unserved))
        model.add_to_balance(unserved, owners)
        model.add_cost((unserved * price).sum_into(owners, nodes.ids), "NonServedDemand")
        if joint := nodes.where(_needs_joint_limit):
            most = _share_of(joint.data("max_total_nsd"), joint.data("demand"))
            yield unserved.sum_into(owners, joint.ids) <= most


@family("node_balance", stage="balances")
def node_balance(model: Model) -> None:
    """Net inflow, supply and non-served demand included, equals demand."""
    for nodes in model.nodes(lambda node: node.balanced):
        model.add(model.net_inflow(nodes) == nodes.data("demand"), price="price")
        if loads := nodes.where(lambda node: np.any(node.demand)):
            model.report("demand", model.constant(loads.data("demand"), loads))


@family("yearly_limits", stage="balances")
def yearly_limits(model: Model) -> None:
    """A year's net inflow stays under its cap, or pays for the excess, and over its minimum."""
    for nodes in model.nodes(lambda node: node.yearly_cap < math.inf):
        inflow = model.net_inflow(nodes).total()
        if soft := nodes.where(lambda node: node.cap_penalty is not None):
            excess = model.define("cap_excess", model.planning_variable("cap_excess", soft))
            model.add_cost(soft.data("cap_penalty") * excess, "UnmetPolicyPenalty")
            inflow = inflow - model.get("cap_excess", nodes, default=0)
        model.add(inflow <= nodes.data("yearly_cap"), price="cap_price")
    for nodes in model.nodes(lambda node: node.yearly_minimum is not None):
        inflow = model.net_inflow(nodes).total()
        model.add(inflow >= nodes.data("yearly_minimum"), price="minimum_price")
