"""Applies edits to nodes, assets and constraints."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeVar

import attrs

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.edits import Component, Edits, Owner, Setting
from horae.components.nodes import Node

Member = TypeVar("Member", bound=Component)


def with_members_edited(
    members: Iterable[Member], kind: type[Member], edits: Edits
) -> list[Member]:
    """Without those that are removed, and with those that are added as objects."""
    new = {owner: item for owner, item in edits.added.items() if isinstance(item, kind)}
    kept: list[Member] = []
    waiting: dict[Owner, Member] = dict(new)
    for member in members:
        owner = Owner.of(member)
        if owner in waiting:
            kept.append(waiting.pop(owner))
        elif owner not in new and owner not in edits.removed:
            kept.append(member)
    return [*kept, *waiting.values()]


def edited_node(node: Node, settings: Sequence[Setting]) -> Node:
    """The node with new values, its supply and constraints included."""
    if not settings:
        return node
    values = _edited_fields(node, settings, "")
    values["supply"] = [
        type(segment)(**_edited_fields(segment, settings, name))
        for name, segment in zip(segment_names(node), node.supply, strict=True)
    ]
    return Node(**values)


def segment_names(node: Node) -> list[str]:
    """What each segment of a node's supply is called."""
    return [name.removeprefix(f"{node.id}_") for name in node.supply_ids]


def edited_asset(asset: Asset, settings: Sequence[Setting]) -> Asset:
    """The asset with new values, those of its parts and constraints included."""
    if not settings:
        return asset
    ports = asset.ports_for(asset.parameters)
    edges = {
        name: type(edge)(**_edited_fields(edge, settings, name, ports[name].defaults))
        for name, edge in asset.edges.items()
    }
    storage, declared = asset.storage, asset.declared_storage
    if storage and declared:
        storage = type(storage)(**_edited_fields(storage, settings, "storage", declared.defaults))
    parameters, balanced = dict(asset.parameters), asset.balanced
    for setting in settings:
        if not (setting.slot.part or setting.slot.rule):
            balanced = edit_own(type(asset), parameters, setting, balanced=balanced)
    return asset.replace(
        edges=edges,
        storage=storage,
        parameters=parameters,
        balanced=balanced,
        constraints=_edited_rules(asset.constraints, settings, ""),
    )


def edit_own(
    kind: type[Asset], parameters: dict[str, object], setting: Setting, *, balanced: bool
) -> bool:
    """Changes a parameter of an asset's type. Returns whether the asset is then `balanced`."""
    if setting.slot.field == "balanced":
        return setting.value is not False
    ports = kind.ports_for(parameters)
    setting.apply(parameters, {name: one.default for name, one in kind.declared_parameters.items()})
    if kind.ports_for(parameters) != ports:
        cause = f'"{setting.slot.field}" decides its ports, so give a whole new asset.'
        raise InputError(Fault(cause, str(setting.owner)))
    return balanced


def edited_constraint(rule: Constraint, settings: Sequence[Setting]) -> Constraint:
    """The constraint with new values."""
    values = fields_of(rule)
    for setting in settings:
        if setting.slot.field in values:
            setting.apply(values)
    return type(rule)(**values)


def edited_constraints(rules: Iterable[Constraint], edits: Edits) -> list[Constraint]:
    """A system's own constraints after all edits."""
    return [
        edited_constraint(rule, edits.settings.get(Owner.of(rule), ()))
        for rule in with_members_edited(rules, Constraint, edits)
    ]


def _edited_fields(
    item: object,
    settings: Sequence[Setting],
    part: str,
    defaults: Mapping[str, object] | None = None,
) -> dict[str, Any]:
    values = fields_of(item)
    for setting in settings:
        if setting.slot.part == part and not setting.slot.rule:
            setting.apply(values, defaults)
    if "constraints" in values:
        values["constraints"] = _edited_rules(values["constraints"], settings, part)
    return values


def _edited_rules(
    rules: Iterable[Constraint], settings: Sequence[Setting], part: str
) -> list[Constraint]:
    def meant_for(rule: Constraint) -> list[Setting]:
        place = (part, type(rule).__name__)
        return [one for one in settings if (one.slot.part, one.slot.rule) == place]

    return [edited_constraint(rule, meant_for(rule)) for rule in rules]


def fields_of(item: object) -> dict[str, Any]:
    """The keywords that make a node, part, segment or constraint again."""
    kind: type = type(item)
    return {field.name: getattr(item, field.name) for field in attrs.fields(kind)}
