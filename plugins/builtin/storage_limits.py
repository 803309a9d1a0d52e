"""Limits on a storage's level, on its flows, and between its three capacities."""

import math
from collections.abc import Iterator

import cvxpy as cp
import numpy as np

from horae.components.storages import Storage
from horae.plugins.batch import Batch
from horae.plugins.builtin.flows import drawn_from_storage
from horae.plugins.hooks import family
from horae.plugins.model import Model
from horae.plugins.term import Term
from horae.timedata.vocabulary import time_of


@family("storage_level_limits")
def storage_level_limits(model: Model) -> Iterator[cp.Constraint]:
    """min_storage_level * capacity <= level <= max_storage_level * capacity."""
    for stores in model.storages(lambda store: store.has_capacity):
        ceiling = stores.data("max_storage_level")
        finite = np.isfinite(ceiling)
        room = np.where(finite, ceiling, 0) * model.capacity(stores)
        yield (model.get("highest_level", stores) - room).where(finite) <= 0
        if floored := stores.where(lambda store: np.any(store.min_storage_level)):
            floor = floored.data("min_storage_level") * model.capacity(floored)
            yield model.get("lowest_level", floored) >= floor
        opens = not (model.horizon.continuous and model.earlier)
        filled = stores.where(lambda store: store.initial_level)
        if opens and filled:
            yield model.capacity(filled) >= filled.data("initial_level")


@family("storage_flow_limits")
def storage_flow_limits(model: Model) -> Iterator[cp.Constraint]:
    """A step draws no more than the store held at its start, and adds no more than had room."""
    storages = model.system.storages
    for edges in model.edges(lambda edge: edge.limited_by_level and edge.start in storages):
        held = model.get("lowest_level_before", [edge.start for edge in edges])
        yield time_of(edges).durations * drawn_from_storage(model, edges) <= held
    sized = {store.id for store in storages.values() if store.has_capacity}
    for edges in model.edges(lambda edge: edge.limited_by_level and edge.end in sized):
        stores = [edge.end for edge in edges]
        added = time_of(edges).durations * edges.data("efficiency") * model.flow(edges)
        yield added <= model.capacity(stores) - model.get("highest_level_before", stores)


def _power(model: Model, stores: Batch[Storage]) -> Term:
    """The capacity of each store's discharging edge."""
    return model.capacity([store.discharge for store in stores])


@family("storage_sizing")
def storage_sizing(model: Model) -> Iterator[cp.Constraint]:
    """Energy and charge capacity stand in given ratios to discharge capacity."""
    for stores in model.storages(lambda store: store.max_duration < math.inf):
        yield model.capacity(stores) <= stores.data("max_duration") * _power(model, stores)
    for stores in model.storages(lambda store: store.min_duration > 0):
        yield model.capacity(stores) >= stores.data("min_duration") * _power(model, stores)
    for stores in model.storages(lambda store: store.charge_discharge_ratio is not None):
        charging = model.capacity([store.charge for store in stores])
        yield charging == stores.data("charge_discharge_ratio") * _power(model, stores)


@family("storage_power")
def storage_power(model: Model) -> Iterator[cp.Constraint]:
    """Charge plus discharge stay within the discharge capacity; outflow keeps to its minimum."""

    def flows(stores: Batch[Storage], role: str) -> Term:
        edges = [getattr(store, role) or "" for store in stores]
        return model.get("flow", edges, default=0).named(stores.ids)

    for stores in model.storages(lambda store: store.symmetric_capacity):
        yield flows(stores, "charge") + flows(stores, "discharge") <= _power(model, stores)
    for stores in model.storages(lambda store: np.any(store.min_outflow_fraction)):
        least = stores.data("min_outflow_fraction") * _power(model, stores)
        yield flows(stores, "discharge") + flows(stores, "spill") >= least
