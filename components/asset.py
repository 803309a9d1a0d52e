"""Assets: edges around a transformation or a storage, built from a short declaration."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, Self

import attrs

from horae.common.errors import Fault, InputError, did_you_mean
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.nodes import Node, as_tuple
from horae.components.parameters import BY_VALUE, Parameter, parameters_of
from horae.components.ports import Port, StoragePart
from horae.components.storages import Storage
from horae.components.transformation import Balance, Transformation
from horae.timedata.grid import TimeData

_COMMON_KEYS = ("location", "balanced", "constraints", "time")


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

    id: str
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

    def __init_subclass__(cls) -> None:
        cls.declared_ports = dict(cls.declared_ports)
        cls.declared_parameters = dict(cls.declared_parameters)
        for name, value in list(vars(cls).items()):
            if isinstance(value, StoragePart):
                cls.declared_storage = value
            elif isinstance(value, Port | Parameter):
                if hasattr(Asset, name) or name in attrs.fields_dict(Asset):
                    raise TypeError(f"{cls.__name__} cannot declare {name!r}; every asset has it.")
                table = cls.declared_ports if isinstance(value, Port) else cls.declared_parameters
                table[name] = value  # type: ignore[assignment]
            else:
                continue
            delattr(cls, name)

    def __init__(self, id: str, **given: Any) -> None:
        parameters = {k: given.pop(k, p.default) for k, p in self.declared_parameters.items()}
        common = {key: given.pop(key) for key in _COMMON_KEYS if key in given}
        try:
            edges, storage = _parts(self.ports_for(parameters), self.declared_storage, given)
        except InputError as error:
            place = f'asset "{id}"'
            raise InputError(attrs.evolve(f, place=place) for f in error.faults) from None
        self.__attrs_init__(id, edges, storage, parameters, **common)

    @classmethod
    def from_parts(cls, id: str, **fields: Any) -> Self:
        """An asset from finished `edges`, `storage` and `parameters`; no type default is added."""
        asset = cls.__new__(cls)
        asset.__attrs_init__(id, **fields)
        return asset

    def replace(self, **fields: Any) -> Self:
        """A copy with some of its fields, such as `edges` or `parameters`, exchanged."""
        return self.from_parts(**(attrs.asdict(self, recurse=False) | fields))

    @classmethod
    def ports_for(cls, parameters: Mapping[str, Any]) -> Mapping[str, Port]:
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


def _node_id(node: Any) -> Any:
    return node.id if isinstance(node, Node) else node


def _ends(port: Port, name: str, nodes: Any) -> dict[str, Any]:
    sides = [side for side in ("start", "end") if getattr(port, side) == "node"]
    if len(as_tuple(nodes)) != len(sides):
        raise InputError(f'"{name}" takes {len(sides)} node(s), not {nodes!r}.')
    return dict(zip(sides, map(_node_id, as_tuple(nodes)), strict=True))


def _parts(
    ports: Mapping[str, Port], store: StoragePart | None, given: dict[str, Any]
) -> tuple[dict[str, Edge], Storage | None]:
    declarations: dict[str, Port | StoragePart] = {**ports, **({"storage": store} if store else {})}
    settings = {name: dict(part.defaults) for name, part in declarations.items()}
    faults = []
    for key, value in given.items():
        if key in ports:
            settings[key] |= _ends(ports[key], key, value)
        elif target := _target(key, declarations):
            settings[target[0]][target[1]] = value
        else:
            known = [*ports, *_COMMON_KEYS]
            for name, part in declarations.items():
                known += [f"{name}_{field}" for field in _keys(part)]
                known += _keys(part) if part.sized else []
            faults.append(Fault(f'unknown key "{key}".{did_you_mean(key, known)}'))
    for name, values in settings.items():
        if not isinstance(values.get("commodity"), Commodity | None):
            faults.append(Fault(f'"{name}_commodity" takes a Commodity.'))
    if faults:
        raise InputError(faults)
    edges = {name: Edge(**settings[name]) for name in ports}
    return edges, Storage(**settings["storage"]) if store else None


def _keys(part: Port | StoragePart) -> list[str]:
    return [*parameters_of(Edge if isinstance(part, Port) else Storage), "commodity", "constraints"]


def _target(key: str, parts: Mapping[str, Port | StoragePart]) -> tuple[str, str] | None:
    """The part and the field that a keyword sets."""
    for name, part in parts.items():
        if key.startswith(f"{name}_") and key[len(name) + 1 :] in _keys(part):
            return name, key[len(name) + 1 :]
    return next(((name, key) for name, p in parts.items() if p.sized and key in _keys(p)), None)
