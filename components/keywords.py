"""Sends each keyword of an asset's constructor to the edge or storage that it is meant for."""

from collections.abc import Mapping
from typing import Any

from horae.common.errors import Fault, InputError, did_you_mean
from horae.components.commodities import Commodity
from horae.components.edges import Edge
from horae.components.nodes import Node
from horae.components.parameters import as_tuple, parameters_of
from horae.components.ports import Port, StoragePart
from horae.components.storages import Storage

# The keywords that every asset takes for itself.
COMMON_KEYS = ("location", "balanced", "constraints", "time")


def parts_from(
    ports: Mapping[str, Port], store: StoragePart | None, given: Mapping[str, object]
) -> tuple[dict[str, Edge], Storage | None]:
    """The edges and the storage, with the given keywords over their declared defaults."""
    parts: dict[str, Port | StoragePart] = dict(ports)
    if store:
        parts["storage"] = store
    # The values are checked later, by the System.
    fields: dict[str, dict[str, Any]] = {name: dict(part.defaults) for name, part in parts.items()}
    faults = []
    for key, value in given.items():
        if key in ports:
            fields[key] |= _ends(ports[key], key, value)
        elif target := _target(key, parts):
            name, field = target
            fields[name][field] = value
        else:
            faults.append(Fault(f'unknown key "{key}".{did_you_mean(key, _known(ports, parts))}'))
    for name, values in fields.items():
        if not isinstance(values.get("commodity"), Commodity | None):
            faults.append(Fault(f'"{name}_commodity" takes a Commodity.'))
    if faults:
        raise InputError(faults)
    edges = {name: Edge(**fields[name]) for name in ports}
    return edges, Storage(**fields["storage"]) if store else None


def _ends(port: Port, name: str, nodes: object) -> dict[str, object]:
    """The edge's `start`, `end` or both, from the nodes or ids that were given for its port."""
    sides = [side for side in ("start", "end") if getattr(port, side) == "node"]
    ids = [node.id if isinstance(node, Node) else node for node in as_tuple(nodes)]
    if len(ids) != len(sides):
        raise InputError(f'"{name}" takes {len(sides)} node(s), not {nodes!r}.')
    return dict(zip(sides, ids, strict=True))


def _fields_of(part: Port | StoragePart) -> list[str]:
    return [*parameters_of(Edge if isinstance(part, Port) else Storage), "commodity", "constraints"]


def _target(key: str, parts: Mapping[str, Port | StoragePart]) -> tuple[str, str] | None:
    """The part and the field that a keyword sets: by its prefix, or else on the sized part."""
    for name, part in parts.items():
        field = key.removeprefix(f"{name}_")
        if field != key and field in _fields_of(part):
            return name, field
    for name, part in parts.items():
        if part.sized and key in _fields_of(part):
            return name, key
    return None


def _known(ports: Mapping[str, Port], parts: Mapping[str, Port | StoragePart]) -> list[str]:
    known = [*ports, *COMMON_KEYS]
    for name, part in parts.items():
        known += [f"{name}_{field}" for field in _fields_of(part)]
        if part.sized:
            known += _fields_of(part)
    return known
