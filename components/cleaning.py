"""Checks the parameters of one component, and collects each fault with its place."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

import attrs

from horae.common.errors import Fault, InputError
from horae.components.constraint import Constraint
from horae.components.ids import Id
from horae.components.nodes import Supply
from horae.components.parameters import REQUIRED, Parameter, changed, parameters_of
from horae.timedata.grid import TimeData

Attached = TypeVar("Attached", Supply, Constraint)


@attrs.define
class Place:
    """Where in a system a fault is, and the list that collects it."""

    faults: list[Fault]
    owner: Id
    text: str

    def fault(self, cause: str) -> None:
        """Records a fault here."""
        self.faults.append(Fault(cause, self.text, owner=self.owner))

    def inside(self, part: str) -> "Place":
        """The place of one part of this."""
        return Place(self.faults, self.owner, f"{self.text}, {part}")


def cleaned(
    declared: Mapping[str, Parameter],
    given: Mapping[str, object],
    time: TimeData | None,
    place: Place,
) -> dict[str, object]:
    """The values that are not at their default, checked. A bad one falls back to the default."""
    values: dict[str, object] = {}
    for name, parameter in declared.items():
        value = given.get(name, parameter.default)
        if value is parameter.default and value is not REQUIRED:
            continue
        try:
            values[name] = parameter.clean(value, time)
        except InputError as error:
            # A cause reads on from the name, unless it begins with a file of its own.
            colon = ":" if error.faults[0].file else ""
            place.fault(f'"{name}"{colon} {error}')
            values[name] = parameter.default
    return values


def bind_all(
    items: Sequence[object], kind: type[Attached], time: TimeData | None, place: Place
) -> tuple[Attached, ...]:
    """A component's supply segments or constraints, with their values checked and on the grid."""
    for item in items:
        if not isinstance(item, kind):
            place.fault(f"expected a {kind.__name__}, not {item!r}.")
    return tuple(
        _bound(item, time, place.inside(type(item).__name__))
        for item in items
        if isinstance(item, kind)
    )


def _bound(item: Attached, time: TimeData | None, place: Place) -> Attached:
    return changed(item, **cleaned(parameters_of(type(item)), vars(item), time, place))
