"""How a system was stated. A change is made there, so all that follows from a value follows."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import attrs

from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json, JsonObject
from horae.components import catalogue, commodities
from horae.components.asset import Asset
from horae.components.binding import commodity_of
from horae.components.constraint import Constraint
from horae.components.editing import (
    edited_asset,
    edited_constraints,
    edited_node,
    with_members_edited,
)
from horae.components.edits import Addition, Component, Edit, Edits, Owner
from horae.components.general import GENERAL_ASSETS
from horae.components.groups import GroupLimit
from horae.components.left_out import asset_as_stated, node_as_stated
from horae.components.nodes import Node, Supply
from horae.components.parameters import Deferred, as_tuple, parameters_of
from horae.components.slots import FileKeys
from horae.components.system import System, history_of, time_as_given
from horae.timedata.grid import TimeData
from horae.timedata.profile import Profile
from horae.timedata.reading import read_series

TIMESERIES = "timeseries"


class Origin(Protocol):
    """What one system was made from: objects, or a case's files."""

    @property
    def file_keys(self) -> FileKeys:
        """The keys that it has beyond its components' parameters."""

    def series(self, stated: Json, time: TimeData) -> object:
        """A series that is given as in a case file, in a form that a parameter takes."""

    def addition(self, name: str, stated: JsonObject) -> Addition:
        """The addition of a component that is given by its "type" and keys."""

    def rebuilt(self, edits: list[Edit]) -> System:
        """The system after further edits. It warns of what they make doubtful."""


def origin_of(system: System) -> Origin:
    """The files that the system was read from, or else its own components."""
    return history_of(system).files or Objects(system)


@attrs.frozen(eq=False)
class Objects:
    """The origin of a system that was built in Python."""

    system: System
    file_keys: FileKeys = attrs.field(factory=FileKeys, init=False)

    def series(self, stated: Json, time: TimeData) -> object:
        """A column of a file; anything else is left as it is."""
        return _column(stated, time) if is_column(stated) else stated

    def addition(self, name: str, stated: JsonObject) -> Addition:
        """From the keywords of a built-in type, or of one that the system has."""
        system = self.system
        keys: dict[str, Any] = {key: _as_argument(value) for key, value in stated.items()}
        wanted = str(keys.pop("type"))
        held = [commodity_of(node) for node in system.nodes.values()]
        by_name = {commodity.name: commodity for commodity in (*commodities.BUILT_IN, *held)}
        kinds: dict[str, type[Asset | Constraint]] = {
            **{name: getattr(catalogue, name) for name in catalogue.__all__},
            **{kind.__name__: kind for kind in (*GENERAL_ASSETS, GroupLimit)},
            **{type(one).__name__: type(one) for one in system.assets.values()},
            **{type(one).__name__: type(one) for one in system.constraints},
        }
        component: Component
        if wanted in by_name:
            supply = [_made(Supply, one) for one in as_tuple(keys.pop("supply", ()))]
            _refuse_unknown(Node, keys)
            component = Node(name, by_name[wanted], supply=supply, **keys)
        elif wanted not in kinds:
            hint = did_you_mean(wanted, [*kinds, *by_name]) or " Give a plugin's type as an object."
            raise InputError(f'the type "{wanted}" is no commodity or asset type.{hint}')
        elif issubclass(kind := kinds[wanted], Constraint):
            component = named_constraint(kind, name, keys)
        else:
            for key, value in keys.items():
                if key.endswith("commodity") and isinstance(value, str):
                    keys[key] = by_name.get(value, value)
            try:
                inspect.signature(kind).bind(name, **keys)
            except TypeError as error:
                raise InputError(f"a {wanted} cannot be made of these keys: {error}.") from None
            component = kind(name, **keys)
        return Addition(Owner.of(component), component)

    def rebuilt(self, edits: list[Edit]) -> System:
        """Binds the components anew, without what was inferred from their old values."""
        system, net = self.system, Edits().then(edits)
        left_out = history_of(system).left_out
        nodes = [node_as_stated(node, left_out) for node in system.nodes.values()]
        assets = [asset_as_stated(asset, left_out) for asset in system.assets.values()]
        return System(
            time_as_given(system),
            [
                edited_node(node, net.settings.get(Owner.of(node), ()))
                for node in with_members_edited(nodes, Node, net)
            ],
            [
                edited_asset(asset, net.settings.get(Owner.of(asset), ()))
                for asset in with_members_edited(assets, Asset, net)
            ],
            constraints=edited_constraints(system.constraints, net),
        )


def is_column(value: object) -> bool:
    """Whether a value names a series as a case file does."""
    return isinstance(value, Mapping) and TIMESERIES in value


def named_constraint(kind: type[Constraint], name: str, keys: Mapping[str, object]) -> Constraint:
    """A constraint on the system, with this name if its type has one."""
    own_name = {"name": name} if "name" in parameters_of(kind) else {}
    rule: Constraint = _made(kind, {**own_name, **keys})
    return rule


def _made(kind: type, keys: object) -> Any:
    if not isinstance(keys, Mapping):
        raise InputError(f"a {kind.__name__} takes an object with its keys, not {keys!r}.")
    _refuse_unknown(kind, keys)
    return kind(**{key: _as_argument(value) for key, value in keys.items()})


def _refuse_unknown(kind: type, keys: Mapping[str, object]) -> None:
    known = parameters_of(kind)
    for key in sorted(keys.keys() - known.keys()):
        raise InputError(f'unknown key "{key}".{did_you_mean(key, known)}')


def _as_argument(value: object) -> object:
    if is_column(value):
        return Deferred(lambda time: _column(value, time))
    return value


def _column(stated: Any, time: TimeData) -> Profile:
    options = stated[TIMESERIES]
    if not isinstance(options, Mapping) or not {"path", "header"} <= options.keys():
        raise InputError(f'has a "{TIMESERIES}" without a "path" and a "header".')
    known: Sequence[str] = [*inspect.signature(read_series).parameters]
    for key in sorted(options.keys() - (set(known) - {"time"})):
        raise InputError(f'has the unknown key "{TIMESERIES}.{key}".{did_you_mean(key, known)}')
    if options.get("hours") == "step":
        options = {**options, "hours": time.durations}
    return read_series(time=time, **options)
