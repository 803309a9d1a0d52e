"""`Lookup`: finds a key of one part of an asset among its nested and flat spellings."""

from collections.abc import Mapping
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
# The first places of a part are its own. A last one may follow: the asset's plain keys.
_OWN_PLACES = 3


class Lookup:
    """The places where a key may stand, by precedence. Each is an object and a prefix."""

    def __init__(self, scope: Scope, *places: tuple[Keys, str]) -> None:
        self._scope = scope
        self._places = places
        first, _ = places[0]
        self._where, self._caseless = first.where, first.caseless

    @classmethod
    def of(cls, scope: Scope, top: Keys, nested: Keys, prefix: str, *, plain: bool) -> "Lookup":
        """The usual places of a part. With `plain`, it also takes the keys without a prefix."""
        places = [(nested, ""), (nested, prefix), (top, prefix)]
        if plain:
            places.append((top, ""))
        return cls(scope, *places)

    def take(self, name: str, *, skip_plain: bool = False) -> tuple[str, Json | Absent]:
        """The winning key as it is written, and its value."""
        winner = name
        winning_value: Json | Absent = ABSENT
        for keys, prefix in self._places[:_OWN_PLACES] if skip_plain else self._places:
            value = keys.take(prefix + name)
            if value is ABSENT or value in ({}, []):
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
        for name, parameter in declared.items():
            label, given = self.take(name)
            if given is ABSENT:
                continue
            convert = conversion_for(parameter, self._where, self._scope)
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
