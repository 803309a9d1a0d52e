"""What a `System` infers for its components, and how to take that back before a change."""

from collections.abc import Mapping
from typing import TypeVar

from horae.components.asset import Asset
from horae.components.ids import Id
from horae.components.nodes import Node
from horae.components.parameters import changed, parameters_of
from horae.components.sized import Sized

# The fields that were left out, by a node's id and "", or by an asset's id and its part.
LeftOut = Mapping[tuple[Id, str], tuple[str, ...]]
Part = TypeVar("Part", bound=Node | Sized)

# An existing capacity of 0 is a size if it is stated, and none if it is left out.
_OF_SIZED = ("has_capacity", "can_expand", "existing_capacity")
_OF_NODES = ("balanced", "max_nsd")


def left_out_of(component: Node | Asset) -> LeftOut:
    """The fields that binding fills in, or infers others from, and that are not stated."""
    if isinstance(component, Node):
        return {(component.id, ""): _unstated(component, _OF_NODES)}
    parts: dict[str, Sized | None] = {**component.edges, "storage": component.storage}
    return {
        (component.id, name): _unstated(part, _OF_SIZED) for name, part in parts.items() if part
    }


def _unstated(part: Node | Sized, fields: tuple[str, ...]) -> tuple[str, ...]:
    declared = parameters_of(type(part))
    return tuple(field for field in fields if getattr(part, field) is declared[field].default)


def node_as_stated(node: Node, left_out: LeftOut) -> Node:
    """The node without what was inferred for it."""
    return _without(node, left_out.get((node.id, ""), ()))


def asset_as_stated(asset: Asset, left_out: LeftOut) -> Asset:
    """The asset without what was inferred for its parts."""
    edges = {
        name: _without(edge, left_out.get((asset.id, name), ()))
        for name, edge in asset.edges.items()
    }
    storage = asset.storage and _without(asset.storage, left_out.get((asset.id, "storage"), ()))
    return asset.replace(edges=edges, storage=storage)


def _without(part: Part, fields: tuple[str, ...]) -> Part:
    declared = parameters_of(type(part))
    return changed(part, **{field: declared[field].default for field in fields})
