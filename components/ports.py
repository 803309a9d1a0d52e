"""The pieces from which an asset type is declared."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs

from horae.components.commodities import Commodity

End = Literal["node", "transforms", "storage"]


@attrs.frozen
class Port:
    """One edge of an asset type.

    Attributes:
        start: The kind of vertex that it leaves.
        end: The kind of vertex that it reaches.
        commodity: What it carries, sub-commodities included; None for anything.
        sized: Whether this is the asset's main edge, which takes keys without a prefix.
        suffix: What follows the asset's id in the edge's id, if not `<port>_edge`.
        defaults: Edge parameters that differ from `Edge`'s own defaults.
    """

    start: End
    end: End
    commodity: Commodity | None = None
    sized: bool = False
    suffix: str | None = None
    defaults: Mapping[str, object] = attrs.field(factory=dict)

    def id_suffix(self, name: str) -> str:
        """What follows the asset's id in the id of the edge at the port of this name."""
        return self.suffix or f"{name}_edge"


@attrs.frozen
class StoragePart:
    """The storage of an asset type; see `storage`."""

    commodity: Commodity | None
    sized: bool
    defaults: Mapping[str, object]


# A declared name stands for a flow inside `balances` and for the part itself elsewhere, so what
# these functions return cannot have one type.
def edge(
    start: End,
    end: End,
    commodity: Commodity | None = None,
    *,
    sized: bool = False,
    suffix: str | None = None,
    **defaults: object,
) -> Any:
    """Declares an edge between any two of "node", "transforms" and "storage".

    Of a storage's edges, the first in is its charge, the first out its discharge, and a second
    out its spill. Further keywords are defaults for the edge's parameters.
    """
    return Port(start, end, commodity, sized, suffix, defaults)


def inflow(commodity: Commodity | None = None, **options: Any) -> Any:
    """Declares an edge from a node into the asset's transformation; options as for `edge`."""
    return edge("node", "transforms", commodity, **options)


def outflow(commodity: Commodity | None = None, **options: Any) -> Any:
    """Declares an edge from the asset's transformation to a node; options as for `edge`."""
    return edge("transforms", "node", commodity, **options)


def storage(commodity: Commodity | None = None, *, sized: bool = False, **defaults: object) -> Any:
    """Declares the asset's storage. With `sized`, it takes keys without a prefix."""
    return StoragePart(commodity, sized, defaults)
