"""Rewrites every parameter of a system, those of plugins' types included."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from horae.common.arrays import Floats
from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.nodes import Node, Supply
from horae.components.parameters import changed, parameters_of
from horae.components.sized import Sized
from horae.components.system import System, Times
from horae.timedata.grid import TimeData

# Takes a value, its label (such as "pv_edge.availability") and its owner's grid.
Rewrite = Callable[[Any, str, TimeData | None], Any]


def _value(value: Any, label: str, time: TimeData | None, rewrite: Rewrite) -> Any:
    value = rewrite(value, label, time)
    if isinstance(value, dict):
        return {key: rewrite(item, f"{label}.{key}", time) for key, item in value.items()}
    return value


def rewritten(item: Any, rewrite: Rewrite, label: str = "", time: TimeData | None = None) -> Any:
    """A copy of a node, an asset or any part of one, with `rewrite` applied to each parameter."""
    if not isinstance(item, Asset | Node | Sized | Supply | Constraint):
        # Left for the System to refuse.
        return item
    label = getattr(item, "id", "") or label
    changes: dict[str, Any] = {}
    if isinstance(item, Asset):
        time = item.grid
        changes["edges"] = {
            name: rewritten(edge, rewrite, f"{label}.{name}") for name, edge in item.edges.items()
        }
        changes["storage"] = item.storage and rewritten(item.storage, rewrite, f"{label}.storage")
        changes["parameters"] = {
            name: _value(value, f"{label}.{name}", time, rewrite)
            for name, value in item.parameters.items()
        }
    else:
        time = getattr(item, "time", time)
        for name in parameters_of(type(item)):
            changes[name] = _value(getattr(item, name), f"{label}.{name}", time, rewrite)
    for name in {"supply", "constraints"} & (vars(item).keys() - changes.keys()):
        changes[name] = tuple(
            rewritten(part, rewrite, f"{label}.{type(part).__name__}{k}", time)
            for k, part in enumerate(getattr(item, name), start=1)
        )
    return item.replace(**changes) if isinstance(item, Asset) else changed(item, **changes)


def find_series(system: System) -> Mapping[str, tuple[Floats, TimeData]]:
    """Every parameter that is given as a series, with its grid, by label."""
    found = {}

    def note(value: Any, label: str, time: TimeData | None) -> Any:
        if isinstance(value, np.ndarray) and time is not None:
            found[label] = (value, time)
        return value

    for item in (*system.nodes.values(), *system.assets.values()):
        rewritten(item, note)
    return dict(sorted(found.items()))


def with_series(
    system: System, time: Times, change: Callable[[Floats, str, TimeData], Any]
) -> System:
    """The system on other grids. `change` gets each series, its label and its old grid."""

    def rewrite(value: Any, label: str, old: TimeData | None) -> Any:
        is_series = isinstance(value, np.ndarray) and old is not None
        return change(value, label, old) if is_series and old else value

    return System(
        time,
        [rewritten(node, rewrite) for node in system.nodes.values()],
        [rewritten(asset, rewrite) for asset in system.assets.values()],
        constraints=system.constraints,
    )
