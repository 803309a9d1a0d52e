"""Edits: changes whose patterns are resolved and whose values are checked, for one period."""

from collections.abc import Mapping
from typing import Any, Literal

import attrs
import numpy as np

from horae.common.json_values import JsonObject
from horae.components.asset import Asset
from horae.components.constraint import Constraint
from horae.components.groups import GroupLimit, label_of
from horae.components.left_out import LeftOut, left_out_of
from horae.components.nodes import Node
from horae.components.parameters import Deferred, Parameter, Value

Component = Node | Asset | Constraint


@attrs.frozen
class Owner:
    """A node, an asset, or a constraint on the whole system."""

    kind: Literal["node", "asset", "constraint"]
    id: str

    @classmethod
    def of(cls, component: Component) -> "Owner":
        """A constraint goes by its name, or else by its type."""
        if isinstance(component, Node):
            return cls("node", component.id)
        if isinstance(component, Asset):
            return cls("asset", component.id)
        if isinstance(component, GroupLimit):
            return cls("constraint", label_of(component))
        return cls("constraint", getattr(component, "name", "") or type(component).__name__)

    def __str__(self) -> str:
        return f'{self.kind} "{self.id}"'


@attrs.frozen
class Slot:
    """Where one value of a component is kept.

    Attributes:
        part: A port, "storage" or a supply segment; nothing for the component itself.
        rule: The type of a constraint that is attached there.
        entry: The name within a "series by name".
    """

    field: str
    parameter: Parameter = attrs.field(eq=False)
    part: str = ""
    rule: str = ""
    entry: str = ""


@attrs.frozen(eq=False)
class Setting:
    """A new value, or with `scales` a factor. None takes the value out."""

    owner: Owner
    slot: Slot
    value: Value
    scales: bool = False

    def apply(self, values: dict[str, Any], defaults: Mapping[str, object] | None = None) -> None:
        """Changes a component's fields. `defaults` are those of its asset's type."""
        field, parameter = self.slot.field, self.slot.parameter
        if self.slot.entry:
            entries = dict(values[field])
            entries[self.slot.entry] = self._new(entries[self.slot.entry])
            values[field] = entries
        elif self.value is None:
            values.pop(field, None)
            if defaults and field in defaults:
                values[field] = defaults[field]
        else:
            old = values.get(field, parameter.default)
            if (new := self._new(old)) is not old or not self.scales:
                values[field] = new

    def _new(self, old: object) -> object:
        value, parameter = self.value, self.slot.parameter
        if not self.scales:
            # Readers of case files know a series by its being deferred.
            return Deferred(lambda _: value) if isinstance(value, np.ndarray) else value
        assert isinstance(value, float)
        if isinstance(old, int | float):
            return old * value if old and np.isfinite(old) else old
        if parameter.kind == "numbers" and isinstance(old, list | tuple):
            return [item * value for item in old] or old
        if old is None:
            return None
        return Deferred(lambda time: _times(parameter.clean_series(old, time), value))


def _times(series: object, factor: float) -> object:
    """What is unlimited stays so, even under a factor of 0."""
    values = np.array(series, dtype=float)
    np.multiply(values, factor, out=values, where=np.isfinite(values))
    return values if values.ndim else float(values)


@attrs.frozen(eq=False)
class Addition:
    """A new component, which takes the place of any of its id.

    `component` is the object itself, or its "type" and keys as a case file has them.
    """

    owner: Owner
    component: Component | JsonObject


@attrs.frozen
class Removal:
    """The end of a component."""

    owner: Owner


Edit = Setting | Addition | Removal


@attrs.frozen(eq=False)
class Edits:
    """What is left of a run of edits, once later ones have overridden earlier ones.

    Attributes:
        left_out: Of the added assets. Once they are pickled, they cannot tell that themselves.
    """

    added: Mapping[Owner, Component | JsonObject] = attrs.field(factory=dict)
    removed: frozenset[Owner] = frozenset()
    settings: Mapping[Owner, tuple[Setting, ...]] = attrs.field(factory=dict)
    left_out: LeftOut = attrs.field(factory=dict)

    def then(self, later: list[Edit]) -> "Edits":
        """These edits, followed by others."""
        added, removed, settings = dict(self.added), set(self.removed), dict(self.settings)
        left_out = dict(self.left_out)
        for edit in later:
            owner = edit.owner
            if isinstance(edit, Setting):
                settings[owner] = (*settings.get(owner, ()), edit)
                continue
            settings.pop(owner, None)
            if isinstance(edit, Addition):
                added[owner] = edit.component
                removed.discard(owner)
                if isinstance(edit.component, Asset):
                    left_out.update(left_out_of(edit.component))
            else:
                added.pop(owner, None)
                removed.add(owner)
        return Edits(added, frozenset(removed), settings, left_out)
