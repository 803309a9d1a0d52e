"""Group limits in Macro's form: by asset type, under the name of a capacity constraint."""

from collections.abc import Iterator, Mapping

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.comments import is_comment
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Absent, Keys
from horae.cases.parsing.values import as_number, as_text
from horae.cases.reading.drafts import AssetDraft
from horae.cases.reading.spellings import ALIASES, macro_edge_key, storage_field
from horae.common.errors import did_you_mean
from horae.common.json_values import Json, JsonObject
from horae.components.asset import Asset
from horae.components.edges import Edge
from horae.components.groups import GroupLimit, is_of_type, part_of
from horae.components.sized import Sized
from horae.components.system import System

# The limit that each constraint sets.
_LIMITS = {
    "MaxCapacityConstraint": "max_capacity",
    "MinCapacityConstraint": "min_capacity",
    "MaxNewCapacityConstraint": "max_new_capacity",
}


@attrs.frozen
class StatedGroup:
    """One limit on the assets of a type, in the whole system or at a `location`."""

    constraint: str
    type: str
    edge: str
    value: float
    location: str | None
    where: Where

    @property
    def name(self) -> str:
        """What messages call it."""
        return f"{self.type} at {self.location}" if self.location else self.type


def has_groups(constraints: Json | Absent) -> bool:
    """Whether a `constraints` value holds limits in this form."""
    return any(_is_group(*entry) for one in _objects(constraints) for entry in one.items())


def split_groups(
    constraints: Json | Absent, where: Where, location: str | None = None
) -> tuple[list[StatedGroup], Json | Absent]:
    """The groups in a `constraints` value, and the value without them."""
    if not has_groups(constraints):
        return [], constraints
    groups, others = [], list[Json]()
    for one in _objects(constraints):
        others.append({name: given for name, given in one.items() if not _is_group(name, given)})
        for name, given in one.items():
            if isinstance(given, dict) and _is_group(name, given):
                groups += _read(name, Keys(given, where, f"{name}."), location)
    return groups, others


def limits_of(
    group: StatedGroup, system: System, drafts: Mapping[str, AssetDraft]
) -> Iterator[GroupLimit]:
    """The group with its assets by id; nothing if it has none, as may be so in some periods."""
    kind = ALIASES[group.type].__name__ if group.type in ALIASES else group.type
    of_type = [asset for asset in system.assets.values() if is_of_type(asset, kind)]
    counted, part_name = [], group.edge
    for asset in of_type:
        part_name = _fields(asset).get(group.edge, group.edge)
        part = part_of(asset, part_name)
        if part is None:
            _refuse_edge(group, asset)
            return
        if group.location and group.location != _location(part, drafts[asset.id], system):
            continue
        if part.has_capacity:
            counted.append(asset.id)
        else:
            detail = f'{group.constraint} of "{group.type}" leaves out what has no capacity.'
            drafts[asset.id].where.note(detail, notes.SWITCHED_OFF)
    if counted:
        bound = {_LIMITS[group.constraint]: group.value}
        yield GroupLimit(assets=counted, part=part_name, name=group.name, **bound)
    else:
        labels = [] if of_type else sorted({asset.type_label for asset in system.assets.values()})
        detail = f'{group.constraint} of "{group.name}" finds no asset to limit.'
        group.where.note(detail + did_you_mean(kind, labels))


def _objects(constraints: Json | Absent) -> list[JsonObject]:
    listed = constraints if isinstance(constraints, list) else [constraints]
    objects = [one for one in listed if isinstance(one, dict)]
    return objects if len(objects) == len(listed) else []


def _is_group(name: str, given: Json) -> bool:
    return name in _LIMITS and isinstance(given, dict)


def _read(constraint: str, by_type: Keys, location: str | None) -> list[StatedGroup]:
    groups, where = [], by_type.where
    for kind, given in by_type.data.items():
        if is_comment(kind, given):
            continue
        with where.collecting():
            keys = by_type.child(kind)
            edge, value = keys.require("edge", as_text), keys.require("value", as_number)
            if value < 0:
                where.fail(f'"{keys.path}value" is {value:g}; it must be at least 0.')
            groups.append(StatedGroup(constraint, kind, edge, value, location, where))
    by_type.finish()
    return groups


def _fields(asset: Asset) -> dict[str, str]:
    """For Macro's name of each of the asset's parts, ours."""
    kind, ports = type(asset), asset.ports_for(asset.parameters)
    fields = {macro_edge_key(kind, name, port): name for name, port in ports.items()}
    return fields | ({storage_field(kind): "storage"} if asset.storage else {})


def _refuse_edge(group: StatedGroup, asset: Asset) -> None:
    group.where.fault(
        f'{group.constraint} of "{group.name}" names the edge "{group.edge}", but a '
        f"{type(asset).__name__} has {', '.join(_fields(asset))}."
    )


def _location(part: Sized, asset: AssetDraft, system: System) -> str | None:
    """An edge's own location, else that of its end, else that of its start."""
    if not isinstance(part, Edge):
        return asset.location
    draft = next(edge for edge in asset.edges.values() if asset.edge_id(edge) == part.id)
    ends = (system.nodes.get(end or "", asset).location for end in (part.end, part.start))
    return next(filter(None, (draft.extras["location"], *ends)), None)
