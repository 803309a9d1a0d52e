"""`GroupLimit`: a limit on the capacity of several assets together."""

import math
import re
from collections.abc import Iterator, Mapping

from horae.common.errors import did_you_mean, some_of
from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.ids import Id
from horae.components.nodes import Node
from horae.components.parameters import amount, parameter
from horae.components.sized import Sized

LIMITS = ("min_capacity", "max_capacity", "min_new_capacity", "max_new_capacity")
_NAMES_SHOWN = 3


class GroupLimit(Constraint):
    """Bounds the summed capacity of a group of assets in a planning period.

    It is one of a system's `constraints`. The group is all that `types` and `assets` name, and
    in both a `*` stands for any text.
    """

    types = parameter((), kind="texts", doc="Types or labels, such as VRE or VRE{Solar}.")
    assets = parameter((), kind="texts", doc="Ids of assets.")
    location = parameter(
        "", doc="Only assets here: by their own location, else by their edge's end, else its start."
    )
    part = parameter("", doc="The port that counts, or storage. If left out, the sized part.")
    name = parameter("", doc="What messages call the group.")
    min_capacity = amount(0, "unit", "Least capacity standing.")
    max_capacity = amount(math.inf, "unit", "Most capacity standing.")
    min_new_capacity = amount(0, "unit", "Least capacity built in the period.")
    max_new_capacity = amount(math.inf, "unit", "Most capacity built in the period.")


def label_of(limit: GroupLimit) -> str:
    """The group's name, or else what it selects."""
    listed = some_of([*limit.types, *limit.assets], _NAMES_SHOWN)
    return str(limit.name or (f"{listed} at {limit.location}" if limit.location else listed))


def is_of_type(asset: Asset, pattern: str) -> bool:
    """Whether the pattern names the asset's own type, or its label. A subclass is another type."""
    names = (type(asset).__name__, asset.type_label)
    return any(_matches(name.replace(" ", ""), pattern.replace(" ", "")) for name in names)


def part_of(asset: Asset, name: str) -> Sized | None:
    """The part of this name: a port, its key in case files, or "storage". No name is the main."""
    if not name:
        return asset.main
    if name == "storage":
        return asset.storage
    ports = asset.ports_for(asset.parameters)
    by_key = {port.id_suffix(own): own for own, port in ports.items()}
    return asset.edges.get(by_key.get(name, name))


def members(
    limit: GroupLimit, assets: Mapping[Id, Asset], nodes: Mapping[Id, Node]
) -> dict[Id, Sized | None]:
    """The part that counts of each asset in the group, by the asset's id; None if it has none."""
    found = {}
    exact = assets.keys() & limit.assets
    patterns = [name for name in limit.assets if name not in exact]
    for asset in assets.values():
        by_id = asset.id in exact or any(_matches(asset.id, pattern) for pattern in patterns)
        if by_id or any(is_of_type(asset, pattern) for pattern in limit.types):
            part = part_of(asset, limit.part)
            if not limit.location or limit.location == _location(asset, part, nodes):
                found[asset.id] = part
    return found


def group_faults(
    limit: GroupLimit, assets: Mapping[Id, Asset], nodes: Mapping[Id, Node]
) -> Iterator[str]:
    """What keeps a limit from meaning what it says."""
    for least, most in (LIMITS[:2], LIMITS[2:]):
        if getattr(limit, least) > getattr(limit, most):
            yield f'"{least}" is above "{most}".'
    if not (limit.types or limit.assets):
        yield 'it needs "types" or "assets".'
    elif unmatched := list(_unmatched(limit, assets)):
        yield from unmatched
    elif not (group := members(limit, assets, nodes)):
        places = {item.location for table in (assets, nodes) for item in table.values()}
        hint = (
            "" if limit.location in places else did_you_mean(limit.location, filter(None, places))
        )
        yield f'none of its assets is at "{limit.location}".{hint}'
    else:
        for name, part in group.items():
            if part is None:
                parts = [*assets[name].edges, *(["storage"] if assets[name].storage else [])]
                yield f'"part" must name one of those of "{name}": {", ".join(parts)}.'
            elif not part.has_capacity:
                yield f'"{part.id}" has no capacity of its own to count.'


def _unmatched(limit: GroupLimit, assets: Mapping[Id, Asset]) -> Iterator[str]:
    for pattern in limit.types:
        if not any(is_of_type(asset, pattern) for asset in assets.values()):
            known = {name for a in assets.values() for name in (type(a).__name__, a.type_label)}
            yield f'no asset is of the type "{pattern}".{did_you_mean(pattern, sorted(known))}'
    for pattern in limit.assets:
        if pattern not in assets and not any(_matches(name, pattern) for name in assets):
            yield f'no asset is called "{pattern}".{did_you_mean(pattern, assets)}'


def _matches(name: str, pattern: str) -> bool:
    return re.fullmatch(".*".join(map(re.escape, pattern.split("*"))), name) is not None


def _location(asset: Asset, part: Sized | None, nodes: Mapping[Id, Node]) -> str | None:
    if asset.location:
        return asset.location
    # A storage stands where its asset delivers.
    edges = [part] if isinstance(part, Edge) else list(asset.edges.values())
    ends = [*(edge.end for edge in edges), *(edge.start for edge in edges)]
    return next(filter(None, (nodes[end].location for end in ends if end and end in nodes)), None)
