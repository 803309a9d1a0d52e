"""`Batch`: components of one kind on one grid, whose equations are written once for all."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from horae.components.asset import Asset
from horae.plugins.tagged import on_grid
from horae.timedata.grid import TimeData
from horae.timedata.resampling import resample


@attrs.frozen(slots=False, eq=False)
class Batch:
    """Components that share a grid. Terms and data made from it have one row for each."""

    items: tuple[Any, ...]
    time: TimeData | None
    # The plugin constraint that each item was picked for, if any; `data` looks there first.
    rules: tuple[Any, ...] | None = None

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The components' ids."""
        return tuple(item.id for item in self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Any]:
        return iter(self.items)

    def where(self, keep: Callable[[Any], Any]) -> "Batch":
        """The components for which `keep` is true. An empty batch is false."""
        rows = [row for row, item in enumerate(self.items) if keep(item)]
        rules = self.rules and tuple(self.rules[row] for row in rows)
        return Batch(tuple(self.items[row] for row in rows), self.time, rules)

    def port(self, name: str) -> "Batch":
        """From a batch of assets, the edge of each at this port."""
        return Batch(tuple(asset.edges[name] for asset in self.items), self.time)

    def data(self, name: str | Callable[[Any], Any]) -> Any:
        """A parameter, or a function of each component, ready to combine with terms.

        It has one column if it is constant in time, else one for each step of the batch's grid.
        """
        ruled = isinstance(name, str) and self.rules and hasattr(self.rules[0], name)
        if callable(name):
            values = [name(item) for item in self.items]
        else:
            values = [getattr(owner, name) for owner in (ruled and self.rules) or self.items]
        for item in (item for item, value in zip(self, values, strict=True) if value is None):
            raise ValueError(f'{name} is not set on "{item.id}"')
        if not any(isinstance(value, np.ndarray) for value in values):
            return np.array(values, dtype=float).reshape(-1, 1)
        if self.time is None:
            raise ValueError(f"{name} varies in time, but this batch has no time grid")
        table = np.empty((len(values), len(self.time)))
        for row, (item, value) in enumerate(zip(self.items, values, strict=True)):
            own: Any = item.grid if isinstance(item, Asset) else item.time
            # An asset's constraint may stand here with its edge, and is on the finer grid already.
            placed = ruled and np.size(value) == len(self.time)
            table[row] = value if placed else resample(value, own, self.time)
        return on_grid(table, self.time)
