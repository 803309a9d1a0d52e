"""`Lookup`: finds a key of one part of an asset among its nested and flat spellings."""

from collections.abc import Mapping
from functools import lru_cache
from typing import TypeVar

from horae.cases.parsing import notes
from horae.cases.parsing.keys import ABSENT, Absent, Keys, converted
from horae.cases.parsing.values import Conversion
from horae.cases.reading.constraints import Constraints, read_constraints
from horae.cases.reading.parameters import ParameterValue, conversion_for
from horae.cases.reading.scope import Scope
from horae.common.json_values import Json
from horae.components.parameters import Parameter

T = TypeVar("T")


class Lookup:
    """The places where a key may stand, by precedence. Each is an object and a prefix."""

    def __init__(self, scope: Scope, *places: tuple[Keys, str], plain: Keys | None = None) -> None:
        """After the part's own `places` may come the asset's `plain` keys, without a prefix."""
        self._scope = scope
        first, _ = places[0]
        self._where, self._caseless = first.where, first.caseless
        self._sought: list[str] = []
        self._sought_unless_plain: list[str] = []
        # A part may have some fifty keys in four places and states a few, so those are indexed.
        self._stated: dict[str, list[tuple[Keys, str, str, bool]]] = {}
        for keys, prefix in places:
            for name, key in keys.offer(prefix, self._sought, self._sought_unless_plain).items():
                self._stated.setdefault(name, []).append((keys, prefix, key, False))
        if plain:
            for name, key in plain.offer("", self._sought).items():
                self._stated.setdefault(name, []).append((plain, "", key, True))

    @classmethod
    def of(cls, scope: Scope, top: Keys, nested: Keys, prefix: str, *, plain: bool) -> "Lookup":
        """The usual places of a part. With `plain`, it also takes the keys without a prefix."""
        return cls(
            scope, (nested, ""), (nested, prefix), (top, prefix), plain=top if plain else None
        )

    def stated_among(self, names: tuple[str, ...]) -> tuple[str, ...]:
        """Those of the names that have a key. All count as asked for, but none as taken."""
        self._sought += names
        return _among(names, tuple(self._stated), self._caseless)

    def take(self, name: str, *, skip_plain: bool = False) -> tuple[str, Json | Absent]:
        """The winning key as it is written, and its value."""
        (self._sought_unless_plain if skip_plain else self._sought).append(name)
        winner = name
        winning_value: Json | Absent = ABSENT
        for keys, prefix, key, is_plain in self._stated.get(
            name.casefold() if self._caseless else name, ()
        ):
            if is_plain and skip_plain:
                continue
            value = keys.take_offered(key)
            if not value and isinstance(value, dict | list):
                continue
            label = f"{keys.path}{prefix}{name}"
            if winning_value is ABSENT:
                winner, winning_value = label, value
            elif value != winning_value:
                self._where.note(f'"{label}" gives way to "{winner}".', notes.OVERRIDDEN)
        return winner, winning_value

    def get(self, name: str, convert: Conversion[T]) -> T | None:
        """The converted value, unless it is left out or at fault."""
        label, given = self.take(name)
        if given is ABSENT:
            return None
        value = converted(self._where, label, given, convert)
        return None if value is ABSENT else value

    def parameters(self, declared: Mapping[str, Parameter]) -> dict[str, ParameterValue]:
        """The declared parameters that are stated."""
        values = {}
        for name in self.stated_among(tuple(declared)):
            label, given = self.take(name)
            if given is ABSENT:
                continue
            convert = conversion_for(declared[name], self._where, self._scope)
            value = converted(self._where, label, given, convert)
            if value is not ABSENT:
                values[name] = value
        return values

    def constraints(self, kind: str, fallback: dict[str, bool]) -> Constraints:
        """The first `constraints` that is found; the top level's switches are the `fallback`."""
        label, given = self.take("constraints", skip_plain=True)
        found = read_constraints(given, self._where, self._scope, caseless=self._caseless)
        if given is ABSENT:
            found.switches = dict(fallback)
        elif fallback:
            self._where.note(f'"constraints" gives way to "{label}".', notes.OVERRIDDEN)
        found.refuse_others(kind, self._where)
        return found


@lru_cache(maxsize=4096)
def _among(names: tuple[str, ...], stated: tuple[str, ...], caseless: bool) -> tuple[str, ...]:
    return tuple(name for name in names if (name.casefold() if caseless else name) in stated)
