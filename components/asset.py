"""Assets: edges around a transformation or a storage, built from a short declaration."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self, TypedDict, Unpack

import attrs

from horae.common.arrays import BY_VALUE
from horae.common.errors import InputError
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.ids import Id
from horae.components.keywords import COMMON_KEYS, parts_from
from horae.components.parameters import Parameter, as_tuple
from horae.components.ports import Port, StoragePart
from horae.components.storages import Storage
from horae.components.transformation import Balance, Transformation
from horae.timedata.grid import TimeData


class AssetFields(TypedDict, total=False):
    """The fields of an `Asset` besides its id, as keywords."""

    edges: Mapping[str, Edge]
    storage: Storage | None
    parameters: Mapping[str, object]
    location: str | None
    balanced: bool
    constraints: Constraint | Sequence[Constraint]
    time: TimeData | None
    transformation: Transformation | None
    grid: TimeData | None


class _AllFields(AssetFields, total=False):
    id: Id


@attrs.frozen(init=False, repr=False, slots=False, unsafe_hash=False)
class Asset:
    """Base of every asset type. A subclass lists its ports, parameters and balances.

    An instance takes its id and then keywords:

    - a port's name, with a node or a node's id (a pair of them for an edge between nodes);
    - a parameter of the type;
    - `<port>_<key>` or `storage_<key>`, for a parameter of that edge or of the storage;
    - a plain `<key>`, for a parameter of the part that is declared `sized`;
    - `location`, where ports without a node look for one;
    - `constraints`, `balanced` (False drops the balances) and `time` (typical periods of its own).
    """

    id: Id
    edges: Mapping[str, Edge]
    storage: Storage | None
    parameters: Mapping[str, Any] = attrs.field(eq=BY_VALUE)
    location: str | None = None
    balanced: bool = True
    constraints: tuple[Constraint, ...] = attrs.field(default=(), converter=as_tuple)
    time: TimeData | None = None
    # Filled in by the System, like each part's id and time.
    transformation: Transformation | None = attrs.field(default=None, eq=False)
    grid: TimeData | None = attrs.field(default=None, eq=False)

    declared_ports: ClassVar[dict[str, Port]] = {}
    declared_storage: ClassVar[StoragePart | None] = None
    declared_parameters: ClassVar[dict[str, Parameter]] = {}
    # The ports whose commodities follow the type's name in result files.
    labelled_by: ClassVar[tuple[str, ...]] = ()
    # Whether a Macro case reads a plugin's type as it does Macro's own; None means no, and warns.
    macro_rules: ClassVar[bool | None] = None

    def __init_subclass__(cls) -> None:
        """Moves the declarations into tables, so that `__getattr__` answers for their names."""
        cls.declared_ports = dict(cls.declared_ports)
        cls.declared_parameters = dict(cls.declared_parameters)
        for name, value in list(vars(cls).items()):
            if isinstance(value, StoragePart):
                cls.declared_storage = value
            elif isinstance(value, Port | Parameter):
                if hasattr(Asset, name) or name in attrs.fields_dict(Asset):
                    raise TypeError(f"{cls.__name__} cannot declare {name!r}; every asset has it.")
                if isinstance(value, Port):
                    cls.declared_ports[name] = value
                else:
                    cls.declared_parameters[name] = value
            else:
                continue
            delattr(cls, name)

    def __init__(self, id: Id, **given: Any) -> None:
        parameters = {
            name: given.pop(name, parameter.default)
            for name, parameter in self.declared_parameters.items()
        }
        common = {key: given.pop(key) for key in COMMON_KEYS if key in given}
        try:
            edges, storage = parts_from(self.ports_for(parameters), self.declared_storage, given)
        except InputError as error:
            place = f'asset "{id}"'
            raise InputError(attrs.evolve(fault, place=place) for fault in error.faults) from None
        self.__attrs_init__(id, edges, storage, parameters, **common)

    @classmethod
    def from_parts(cls, id: Id, **fields: Unpack[AssetFields]) -> Self:
        """An asset from finished `edges`, `storage` and `parameters`; no type default is added."""
        asset = cls.__new__(cls)
        asset.__attrs_init__(id, **fields)
        return asset

    def replace(self, **fields: Unpack[_AllFields]) -> Self:
        """A copy with some of its fields, such as `edges` or `parameters`, exchanged.

        A single value is changed by `System.updated`.
        """
        own = attrs.asdict(self, recurse=False)
        for key in sorted(fields.keys() - own.keys()):
            raise InputError(
                f'asset "{self.id}": replace takes whole fields, such as "edges" or "parameters", '
                f'and "{key}" is none. '
                f'For one value, use system.updated({{"{self.id}.{key}": ...}}).'
            )
        own.update(fields)
        return self.from_parts(**own)

    @classmethod
    def ports_for(cls, parameters: Mapping[str, object]) -> Mapping[str, Port]:
        """The ports of an asset with these parameters. Most types have the same for all."""
        return cls.declared_ports

    def balances(self) -> Iterable[Balance]:
        """Yields equations between flows. Here a port's name stands for its flow."""
        return ()

    @property
    def main(self) -> Edge | Storage | None:
        """The part that is declared `sized`, if any."""
        if self.declared_storage and self.declared_storage.sized:
            return self.storage
        ports = self.ports_for(self.parameters)
        return next((self.edges[name] for name, port in ports.items() if port.sized), None)

    @property
    def type_label(self) -> str:
        """Its type as result files name it, such as `Battery` or `ThermalPower{NaturalGas}`."""
        names = ", ".join(str(self.edges[port].commodity) for port in self.labelled_by)
        return f"{type(self).__name__}{{{names}}}" if names else type(self).__name__

    def __getattr__(self, name: str) -> Any:
        for table in ("edges", "parameters"):
            if name in self.__dict__.get(table, ()):
                return self.__dict__[table][name]
        raise AttributeError(f"{type(self).__name__} has no port or parameter {name!r}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.id!r}: {', '.join(self.edges)}>"
