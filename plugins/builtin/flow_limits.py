"""Capacity limits flows from above and from below."""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.components.edges import Edge
from horae.plugins.batch import Batch
from horae.plugins.builtin.flows import has_directions
from horae.plugins.hooks import family
from horae.plugins.model import Filter, Model
from horae.plugins.term import Term


def is_limited(edge: Edge) -> bool:
    """Whether a capacity, its own or a shared one, bounds the edge's flow."""
    return edge.limited_by_capacity and bool(edge.has_capacity or edge.shares_capacity_with)


def by_commitment(model: Model, where: Filter[Edge]) -> Iterator[tuple[Batch[Edge], Term]]:
    """Batches of edges with the capacity that is running: all of it, or the committed part."""
    for edges in model.edges(lambda edge: not edge.uc and where(edge)):
        yield edges, model.capacity(edges)
    for edges in model.edges(lambda edge: edge.uc and where(edge)):
        yield edges, model.get("committed", edges)


@family("one_way_capacity")
def one_way_capacity(model: Model) -> Iterator[cp.Constraint]:
    """flow <= availability * running capacity."""
    must_run_holds = not model.is_replaced("must_run")

    def needs_row(edge: Edge) -> bool:
        implied = must_run_holds and edge.must_run and not edge.uc
        return edge.unidirectional and is_limited(edge) and not implied

    for edges, running in by_commitment(model, needs_row):
        yield model.flow(edges) <= edges.data("availability") * running


@family("two_way_capacity")
def two_way_capacity(model: Model) -> Iterator[cp.Constraint]:
    """Both directions together stay within availability * capacity."""
    for edges in model.edges(lambda edge: not edge.unidirectional and is_limited(edge)):
        if split := edges.where(has_directions):
            available = split.data("availability") * model.capacity(split)
            yield model.get("gross_flow", split) <= available
        if plain := edges.where(lambda edge: not has_directions(edge)):
            available = plain.data("availability") * model.capacity(plain)
            yield model.flow(plain) <= available
            yield -model.flow(plain) <= available


@family("must_run")
def must_run(model: Model) -> Iterator[cp.Constraint]:
    """flow = availability * capacity."""
    for edges in model.edges(lambda edge: edge.must_run):
        yield model.flow(edges) == edges.data("availability") * model.capacity(edges)


def has_min_flow(edge: Edge) -> bool:
    """Whether a floor holds on the edge's flow."""
    return edge.limited_by_min_flow and bool(np.any(edge.min_flow_fraction))


@family("min_flow")
def min_flow(model: Model) -> Iterator[cp.Constraint]:
    """flow >= min_flow_fraction * running capacity."""
    for edges, running in by_commitment(model, has_min_flow):
        yield model.flow(edges) >= edges.data("min_flow_fraction") * running
