"""`Batch`: components of one kind on one grid, whose equations are written once for all."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, Generic

import attrs
import numpy as np
from numpy.typing import ArrayLike

from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.ids import Ids
from horae.components.nodes import Node
from horae.components.sized import Sized
from horae.plugins.tagged import with_grid
from horae.timedata.grid import TimeData
from horae.timedata.resampling import resample
from horae.timedata.vocabulary import time_of

Component = Node | Sized | Asset

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    # The default keeps a bare `Batch` a valid annotation. Python 3.11's own TypeVar has none.
    Item = TypeVar("Item", bound=Component, covariant=True, default=Any)
else:
    from typing import TypeVar

    Item = TypeVar("Item", bound=Component, covariant=True)


@attrs.frozen(slots=False, eq=False)
class Batch(Generic[Item]):
    """Components that share a grid. Terms and data made from it have one row for each."""

    items: tuple[Item, ...]
    time: TimeData | None
    # The plugin constraint that each item was picked for, if any; `data` looks there first.
    rules: tuple[Constraint, ...] | None = None

    @cached_property
    def ids(self) -> Ids:
        """The components' ids."""
        return tuple(item.id for item in self.items)

    def __len__(self) -> int:
        return len(self.items)

    def __iter__(self) -> Iterator[Item]:
        return iter(self.items)

    def where(self, keep: Callable[[Item], object]) -> "Batch[Item]":
        """The components for which `keep` is true. An empty batch is false."""
        rows = [row for row, item in enumerate(self.items) if keep(item)]
        rules = self.rules and tuple(self.rules[row] for row in rows)
        return Batch(tuple(self.items[row] for row in rows), self.time, rules)

    def port(self: "Batch[Asset]", name: str) -> "Batch[Edge]":
        """From a batch of assets, the edge of each at this port."""
        return Batch(tuple(asset.edges[name] for asset in self.items), self.time)

    # It gives an array of floats. Strict mypy cannot see cvxpy's base classes, so with that
    # annotation it would take `batch.data(name) * term` for an array and refuse to charge it.
    def data(self, name: str | Callable[[Item], ArrayLike | None]) -> Any:
        """A parameter, or a function of each component, ready to combine with terms.

        It has one column if it is constant in time, else one for each step of the batch's grid.
        """
        from_rules = False
        if callable(name):
            values = [name(item) for item in self.items]
        elif self.rules and hasattr(self.rules[0], name):
            values, from_rules = [getattr(rule, name) for rule in self.rules], True
        else:
            values = [getattr(item, name) for item in self.items]
        given = [value for value in values if value is not None]
        if len(given) < len(values):
            row = [value is None for value in values].index(True)
            raise ValueError(f'{name} is not set on "{self.ids[row]}"')
        if not any(isinstance(value, np.ndarray) for value in given):
            return np.array(given, dtype=float).reshape(-1, 1)
        if self.time is None:
            raise ValueError(f"{name} varies in time, but this batch has no time grid")
        table = np.empty((len(given), len(self.time)))
        for row, (item, value) in enumerate(zip(self.items, given, strict=True)):
            series = np.asarray(value)
            # An asset's constraint may stand here with its edge, and is on the finer grid already.
            placed = from_rules and series.size == len(self.time)
            table[row] = series if placed else resample(series, own_grid(item), self.time)
        return with_grid(table, self.time)


def own_grid(item: Component) -> TimeData:
    """The grid of a component's series; for an asset, the one that all its parts fit."""
    if not isinstance(item, Asset):
        return time_of(item)
    assert item.grid is not None, "a System gives each of its assets a grid"
    return item.grid
