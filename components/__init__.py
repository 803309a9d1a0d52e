"""Frozen data: commodities, nodes, edges, storages, transformations, assets and systems."""

from horae.components.asset import Asset
from horae.components.by_period import ByPeriod
from horae.components.case import Case
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.continuous import continuous_pathway
from horae.components.edges import Edge
from horae.components.general import Converter, Link, Sink, Source, Store
from horae.components.groups import GroupLimit
from horae.components.nodes import Node, Supply
from horae.components.parameters import parameter
from horae.components.pathways import pathway
from horae.components.ports import edge, inflow, outflow, storage
from horae.components.scenarios import Scenario
from horae.components.storages import Storage
from horae.components.system import System
from horae.components.transformation import Balance, Transformation

__all__ = [
    "Asset",
    "Balance",
    "ByPeriod",
    "Case",
    "Commodity",
    "Constraint",
    "Converter",
    "Edge",
    "GroupLimit",
    "Link",
    "Node",
    "Scenario",
    "Sink",
    "Source",
    "Storage",
    "Store",
    "Supply",
    "System",
    "Transformation",
    "continuous_pathway",
    "edge",
    "inflow",
    "outflow",
    "parameter",
    "pathway",
    "storage",
]
