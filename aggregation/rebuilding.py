"""Builds the system that a layout describes."""

import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from horae.aggregation.layout import Layout
from horae.aggregation.series import finest_grid
from horae.aggregation.settings import matches
from horae.common.arrays import Floats
from horae.common.errors import HoraeWarning
from horae.components.asset import Asset
from horae.components.ids import Id
from horae.components.storages import Storage
from horae.components.system import System
from horae.components.walk import on_series, rewritten
from horae.timedata.grid import TimeData

StoreChange = Callable[[Storage], Storage]


def rebuilt(
    system: System,
    layout: Layout,
    change_store: StoreChange | None = None,
    only: Collection[Id] | None = None,
) -> System:
    """The whole system on the layout (M1), or `only` the assets with these ids (M2)."""
    grid_for = cache(layout.grid_for)
    own_time = None if only is None else grid_for(finest_grid(system))

    @on_series
    def rewrite(values: Floats, _: str, time: TimeData) -> Floats:
        return layout.series_on(own_time or grid_for(time), values, time)

    def reduced(asset: Asset) -> Asset:
        asset = rewritten(asset, rewrite).replace(time=own_time)
        if asset.storage and change_store:
            return asset.replace(storage=change_store(asset.storage))
        return asset

    time, nodes = system.time, list(system.nodes.values())
    if only is None:
        time = {name: grid_for(grid) for name, grid in time.items()}
        nodes = [rewritten(node, rewrite) for node in nodes]
    assets = [
        reduced(asset) if only is None or asset.id in only else asset
        for asset in system.assets.values()
    ]
    with warned_already():
        return System(time, nodes, assets, constraints=system.constraints)


@contextmanager
def warned_already() -> Iterator[None]:
    """Building a copy would repeat the warnings that its original gave."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HoraeWarning)
        yield


def typical_assets(system: System, patterns: Collection[str]) -> list[Id]:
    """The ids of the assets that M2 reduces."""
    if not patterns:
        return [asset.id for asset in system.assets.values() if _is_dispatched_plant(asset)]
    return [
        asset.id
        for asset in system.assets.values()
        if any(matches(name, pattern) for name in names_of(asset) for pattern in patterns)
    ]


def names_of(asset: Asset) -> tuple[str, str]:
    """What `typical_assets` may call this asset."""
    return asset.id, type(asset).__name__


def _is_dispatched_plant(asset: Asset) -> bool:
    if asset.storage or not asset.transformation:
        return False
    edge, *others = asset.edges.values()
    return bool(others) or bool(edge.has_capacity and np.ndim(edge.availability) == 0)
