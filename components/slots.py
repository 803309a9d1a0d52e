"""The keys by which a change names each value of a component."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property

import attrs

from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.editing import segment_names
from horae.components.edits import Component, Owner, Slot
from horae.components.nodes import Node, Supply
from horae.components.parameters import parameter, parameters_of
from horae.components.storages import Storage
from horae.timedata.grid import TimeData

# A key may stand for several slots, as a node's "price" does for each segment of its supply.
Keys = Mapping[str, tuple[Slot, ...]]

_FLAG = parameter(True)
_PRICE = parameters_of(Supply)["price"]


@attrs.frozen
class FileKeys:
    """The keys that only a case folder has.

    Attributes:
        switches: The named constraints of a "node", an "edge" and a "storage".
        priced: The nodes that state a "price".
    """

    switches: tuple[tuple[str, tuple[str, ...]], ...] = ()
    priced: frozenset[str] = frozenset()


@attrs.frozen(eq=False, slots=False)
class Target:
    """A component, or a part of one, under the id by which a change may name it."""

    id: str
    component: Component
    part: str | None = None

    @cached_property
    def owner(self) -> Owner:
        """The component that it is, or that it belongs to."""
        return Owner.of(self.component)

    def keys(self, of_files: FileKeys) -> Keys:
        """Its keys. Those of an asset are the keywords of its constructor."""
        component, part = self.component, self.part
        if isinstance(component, Constraint):
            return _declared(type(component), "")
        if isinstance(component, Node):
            return _of_node(component, of_files) if part is None else _declared(Supply, part)
        if part is None:
            return _of_asset(component, of_files)
        sized = component.storage if part == "storage" else component.edges[part]
        assert sized is not None
        return {**_of_part(part, "", of_files.switches), **_attached(sized.constraints, part, "")}

    def holder(self, slot: Slot) -> Node | Asset | Edge | Storage | Supply | Constraint:
        """The component, part or segment that a slot or its rule belongs to."""
        component = self.component
        if isinstance(component, Constraint) or not slot.part:
            return component
        if isinstance(component, Node):
            return component.supply[segment_names(component).index(slot.part)]
        return component.edges.get(slot.part) or component.storage or component

    def grid(self, slot: Slot) -> TimeData | None:
        """The grid that a series in this slot stands on."""
        holder = self.component if isinstance(self.component, Node) else self.holder(slot)
        return holder.grid if isinstance(holder, Asset) else getattr(holder, "time", None)

    def value(self, slot: Slot) -> object:
        """What a slot holds now; None for what only files have."""
        holder = self.holder(slot)
        if slot.rule:
            rules = getattr(holder, "constraints", ())
            holder = next(rule for rule in rules if type(rule).__name__ == slot.rule)
        value = getattr(holder, slot.field, None)
        return value[slot.entry] if slot.entry and value else value


def parts_of(component: Component) -> Iterator[Target]:
    """The edges, storage or supply segments, under the ids that they have in results."""
    if isinstance(component, Node):
        for name, segment in zip(component.supply_ids, segment_names(component), strict=True):
            yield Target(name, component, segment)
    elif isinstance(component, Asset):
        yield from (Target(edge.id, component, name) for name, edge in component.edges.items())
        if component.storage:
            yield Target(component.storage.id, component, "storage")


def matching(names: Iterable[str], pattern: str, *, anything: str = ".*") -> list[str]:
    """The names that a pattern matches. A name that is the pattern itself stands alone."""
    if pattern in names:
        return [pattern]
    if "*" not in pattern:
        return []
    expression = re.compile(anything.join(map(re.escape, pattern.split("*"))), re.DOTALL)
    return list(filter(expression.fullmatch, names))


def slots_for(keys: Keys, pattern: str) -> list[Slot]:
    """The slots that a key names. Its `*` stands for any text without a dot."""
    names = matching(keys, pattern, anything="[^.]*")
    return list(dict.fromkeys(slot for name in names for slot in keys[name]))


def _of_node(node: Node, of_files: FileKeys) -> Keys:
    keys = {**_declared(Node, ""), **_switches("node", "", "", of_files.switches)}
    # It decides which node each edge meets.
    del keys["location"]
    segments = segment_names(node)
    for name in segments:
        keys |= _declared(Supply, name, f"supply.{name}.")
    if segments:
        for field, declared in parameters_of(Supply).items():
            keys[f"supply.{field}"] = tuple(Slot(field, declared, name) for name in segments)
        keys["price"] = keys["supply.price"]
    elif node.id in of_files.priced:
        keys["price"] = (Slot("price", _PRICE),)
    keys = {key: slots for key, slots in keys.items() if not key.endswith(".name")}
    return keys | _attached(node.constraints, "", "")


def _of_asset(asset: Asset, of_files: FileKeys) -> Keys:
    keys: dict[str, tuple[Slot, ...]] = {}
    parts: dict[str, Edge | Storage | None] = {**asset.edges, "storage": asset.storage}
    main = asset.main
    for name, part in parts.items():
        if part is None:
            continue
        for prefix in ("", f"{name}_") if part is main else (f"{name}_",):
            keys |= _of_part(name, prefix, of_files.switches)
            keys |= _attached(part.constraints, name, prefix)
    keys["balanced"] = (Slot("balanced", _FLAG),)
    for field, declared in asset.declared_parameters.items():
        if declared.kind == "series by name":
            for entry in asset.parameters[field] or ():
                keys[f"{field}.{entry}"] = (Slot(field, declared, entry=entry),)
        else:
            keys[field] = (Slot(field, declared),)
    for key, slots in _attached(asset.constraints, "", "").items():
        keys[key] = (*keys.get(key, ()), *slots)
    return keys


@cache
def _of_part(part: str, prefix: str, switches: tuple[tuple[str, tuple[str, ...]], ...]) -> Keys:
    kind, word = (Storage, "storage") if part == "storage" else (Edge, "edge")
    return {**_declared(kind, part, prefix), **_switches(word, part, prefix, switches)}


def _switches(
    word: str, part: str, prefix: str, switches: tuple[tuple[str, tuple[str, ...]], ...]
) -> Keys:
    return {prefix + name: (Slot(name, _FLAG, part),) for name in dict(switches).get(word, ())}


def _attached(rules: Iterable[Constraint], part: str, prefix: str) -> dict[str, tuple[Slot, ...]]:
    keys: dict[str, tuple[Slot, ...]] = {}
    for rule in rules:
        name = type(rule).__name__
        keys |= _declared(type(rule), part, f"{prefix}{name}.", name)
    return keys


def _declared(kind: type, part: str, prefix: str = "", rule: str = "") -> Keys:
    declared = parameters_of(kind).items()
    return {prefix + field: (Slot(field, one, part, rule),) for field, one in declared}
