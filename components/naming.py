"""Finds what the name of a change, such as "pv_*.investment_cost", means in one system."""

from collections.abc import Iterable, Iterator
from functools import cached_property

from horae.common.errors import InputError, did_you_mean, some_of
from horae.components.edits import Component, Owner, Slot
from horae.components.slots import FileKeys, Target, matching, parts_of, slots_for
from horae.components.system import System

Hit = tuple[Target, Slot]
_SHOWN = 3
_WIRING = ("location", "commodity", "time", "constraints", "supply", "start", "end", "node", "id")


class Names:
    """The ids and keys of a system's components, less those that are `gone`."""

    def __init__(self, system: System, of_files: FileKeys, gone: Iterable[Owner] = ()) -> None:
        self._of_files = of_files
        everything: list[Component] = [
            *system.nodes.values(),
            *system.assets.values(),
            *system.constraints,
        ]
        gone = set(gone)
        self._kept = [one for one in everything if Owner.of(one) not in gone]
        self._components = _by_id(Target(Owner.of(one).id, one) for one in self._kept)

    @cached_property
    def _parts(self) -> dict[str, list[Target]]:
        return _by_id(part for one in self._kept for part in parts_of(one))

    def owners(self, pattern: str) -> list[Owner]:
        """The components whose ids match."""
        return [target.owner for target in _matched(self._components, pattern)]

    def hits(self, name: str) -> list[Hit]:
        """The values that a name stands for. Both its id and its key may hold dots."""
        found = {}
        for pattern, key in _splits(name):
            if hits := [
                (target, slot)
                for target in self._targets(pattern)
                for slot in slots_for(target.keys(self._of_files), key)
            ]:
                found[pattern, key] = hits
        # In "*.supply.price", "*.supply" may be a pattern too, and mean the same values.
        meanings = {frozenset((t.owner, slot) for t, slot in hits) for hits in found.values()}
        if len(meanings) > 1:
            readings = " or ".join(f'"{key}" of "{pattern}"' for pattern, key in found)
            raise InputError(f"it may mean {readings}; rename one of them.")
        return next(iter(found.values()), [])

    def passed_over(self, name: str) -> list[str]:
        """Where a pattern matches an asset that has a value for the key only under a prefix."""
        pattern, _, key = name.rpartition(".")
        if "*" not in pattern or "*" in key:
            return []
        return [
            f"{target.id}.{slot.part}_{key}"
            for target in self._targets(pattern)
            if target.owner.kind == "asset" and key not in (keys := target.keys(self._of_files))
            for slot in slots_for(keys, f"*_{key}")
            if slot.field == key and _differs(target.value(slot), slot.parameter.default)
        ]

    def why_nothing(self, name: str, *, may_be_id: bool) -> str:
        """Why a name stands for nothing, with the nearest that does."""
        splits = [(pattern, key) for pattern, key in _splits(name) if self._targets(pattern)]
        if splits:
            return self._unknown_key(*max(splits, key=lambda split: len(split[0].strip("*."))))
        if "discount" in name.lower():
            return 'the discount rate of a case is called "horizon.discount_rate".'
        ids = [*self._components, *self._parts]
        patterns = [*(pattern for pattern, _ in _splits(name)), *[name] * may_be_id]
        if not patterns:
            return 'it needs a key, as in "ID.KEY", or a whole component as its value.'
        hinted = [(one, hint) for one in patterns if (hint := did_you_mean(one, ids))]
        pattern, hint = hinted[-1] if hinted else (patterns[0], "")
        if "*" in pattern:
            return f'no id matches "{pattern}".{hint}'
        return f'nothing has the id "{pattern}".{hint}'

    def _targets(self, pattern: str) -> list[Target]:
        """Parts count only if no whole component matches, or "gas*" would take in every edge."""
        return _matched(self._components, pattern) or _matched(self._parts, pattern)

    def _unknown_key(self, pattern: str, key: str) -> str:
        targets = self._targets(pattern)
        known = {name: None for target in targets for name in target.keys(self._of_files)}
        subject = f'nothing that "{pattern}" matches has the'
        if len(targets) == 1 and "*" not in pattern:
            first = targets[0]
            subject = f"{first.owner} has no" if first.part is None else f'"{first.id}" has no'
        ports = {name for target in targets for name in getattr(target.component, "edges", ())}
        if key in _WIRING or key in ports:
            hint = " To connect or build it otherwise, give a whole new one under its id."
        elif longer := [name for name in known if name.endswith(f"_{key}")]:
            longer.sort(key=len)
            hint = f" Did you mean {_quoted(longer)}?"
        elif inside := [name for name in known if name.startswith(f"{key}.")]:
            hint = f" Name one of {_quoted(inside)}."
        elif key == "price" and any(target.owner.kind == "node" for target in targets):
            hint = " A node has one only with a supply."
        else:
            hint = did_you_mean(key, known)
        return f'{subject} key "{key}".{hint}'


def _by_id(targets: Iterable[Target]) -> dict[str, list[Target]]:
    table: dict[str, list[Target]] = {}
    for target in targets:
        table.setdefault(target.id, []).append(target)
    return table


def _matched(table: dict[str, list[Target]], pattern: str) -> list[Target]:
    return [target for name in matching(table, pattern) for target in table[name]]


def _splits(name: str) -> Iterator[tuple[str, str]]:
    """Each way to cut a name into an id and a key."""
    return ((name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == ".")


def _differs(value: object, default: object) -> bool:
    return not isinstance(value, float | None) or value not in (default, 0)


def _quoted(names: list[str]) -> str:
    return some_of([f'"{name}"' for name in names], _SHOWN)
