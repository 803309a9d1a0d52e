"""Rewrites every parameter of a system, those of plugins' types included."""

from collections.abc import Callable, Iterable
from typing import TypeVar

import numpy as np

from horae.common.arrays import Floats
from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.nodes import Node, Supply
from horae.components.parameters import changed, parameters_of
from horae.components.sized import Sized
from horae.components.system import System, Times, derived_from
from horae.timedata.grid import TimeData
from horae.timedata.profile import SeriesInput

# Takes a value, its label (such as "pv_edge.availability") and its owner's grid.
Rewrite = Callable[[object, str, TimeData | None], object]
# The same for a series on a grid.
SeriesChange = Callable[[Floats, str, TimeData], SeriesInput]
T = TypeVar("T")


def rewritten(item: T, rewrite: Rewrite, label: str = "", time: TimeData | None = None) -> T:
    """A copy of a node, an asset or any part of one, with `rewrite` applied to each parameter."""
    if isinstance(item, Asset):
        label = item.id or label
        return item.replace(
            edges={
                name: rewritten(edge, rewrite, f"{label}.{name}")
                for name, edge in item.edges.items()
            },
            storage=rewritten(item.storage, rewrite, f"{label}.storage"),
            parameters={
                name: _value(value, f"{label}.{name}", item.grid, rewrite)
                for name, value in item.parameters.items()
            },
            constraints=_attached(item.constraints, rewrite, label, item.grid),
        )
    if not isinstance(item, Node | Sized | Supply | Constraint):
        # Left for the System to refuse.
        return item
    label = getattr(item, "id", "") or label
    time = getattr(item, "time", time)
    changes = {
        name: _value(getattr(item, name), f"{label}.{name}", time, rewrite)
        for name in parameters_of(type(item))
    }
    for name in {"supply", "constraints"} & (vars(item).keys() - changes.keys()):
        changes[name] = _attached(getattr(item, name), rewrite, label, time)
    return changed(item, **changes)


def _value(value: object, label: str, time: TimeData | None, rewrite: Rewrite) -> object:
    value = rewrite(value, label, time)
    if isinstance(value, dict):
        return {key: rewrite(item, f"{label}.{key}", time) for key, item in value.items()}
    return value


def _attached(
    items: Iterable[T], rewrite: Rewrite, label: str, time: TimeData | None
) -> tuple[T, ...]:
    """Supply segments or constraints, which are labelled by their type and place."""
    return tuple(
        rewritten(item, rewrite, f"{label}.{type(item).__name__}{place}", time)
        for place, item in enumerate(items, start=1)
    )


def on_series(change: SeriesChange) -> Rewrite:
    """The rewrite that applies `change` to each series, and leaves all else as it is."""

    def rewrite(value: object, label: str, time: TimeData | None) -> object:
        if isinstance(value, np.ndarray) and time is not None:
            return change(value, label, time)
        return value

    return rewrite


def with_series(system: System, time: Times, change: SeriesChange) -> System:
    """The system on other grids. `change` gets each series, its label and its old grid."""
    rewrite = on_series(change)
    moved = System(
        time,
        [rewritten(node, rewrite) for node in system.nodes.values()],
        [rewritten(asset, rewrite) for asset in system.assets.values()],
        constraints=system.constraints,
    )
    return derived_from(system, moved)
