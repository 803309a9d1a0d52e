"""`System`: the nodes and assets of one planning period, checked and on their time grids."""

import copy
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import attrs

from horae.common.errors import Fault, HoraeWarning, InputError, ShortenedWarning
from horae.components import checks
from horae.components.asset import Asset
from horae.components.binding import Binder
from horae.components.cleaning import Place, bind_all
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.edges import Edge
from horae.components.groups import GroupLimit, group_faults, label_of
from horae.components.ids import Id
from horae.components.left_out import LeftOut, left_out_of
from horae.components.nodes import Node
from horae.components.parameters import as_tuple, changed
from horae.components.storages import Storage
from horae.components.transformation import Transformation
from horae.timedata.grid import TimeData

if TYPE_CHECKING:
    from horae.components.origins import Origin

# What `updated` takes: new values, factors and components, by name.
Changes = Mapping[str, object]
Times = TimeData | Mapping[Commodity, TimeData] | Mapping[str, TimeData]
Member = TypeVar("Member", Node, Asset)
_SHOWN = 10
_TABLES = ("time", "nodes", "assets", "edges", "storages")


@attrs.frozen(eq=False)
class History:
    """How a system came about, as far as a change needs to know. It is no part of the model.

    Attributes:
        time: The grids as they were given.
        files: What it was read from, if it was.
        changes: Those that `updated` has made.
    """

    time: TimeData | Mapping[str, TimeData]
    left_out: LeftOut
    files: "Origin | None" = None
    changes: tuple[str, ...] = ()


@attrs.frozen(init=False, repr=False, slots=False, unsafe_hash=False)
class System:
    """An energy system. Building one checks it and raises `InputError` with every fault.

    Args:
        time: One `TimeData` for all, or one for each commodity; sub-commodities inherit theirs.
        nodes: The nodes.
        assets: The assets.
        constraints: Group limits, and plugins' constraints on the system as a whole.

    Afterwards `time` maps the name of each commodity in use to its grid, `nodes` and `assets`
    map ids to components, and every series is an array on its owner's grid. `updated` gives
    a changed copy. What is assigned to these tables is checked when the system is next used.
    """

    time: Mapping[str, TimeData]
    nodes: Mapping[Id, Node]
    assets: Mapping[Id, Asset]
    constraints: tuple[Constraint, ...]

    def __init__(
        self,
        time: Times,
        nodes: Iterable[Node] | Mapping[Id, Node],
        assets: Iterable[Asset] | Mapping[Id, Asset] = (),
        *,
        constraints: Iterable[Constraint] = (),
    ) -> None:
        faults: list[Fault] = []
        left_out: dict[tuple[Id, str], tuple[str, ...]] = {}
        grids = _by_name(time)
        binder = Binder(grids)
        bound_nodes = _bind_each(nodes, Node, binder.bind_node, faults, left_out)
        bound_assets = _bind_each(assets, Asset, binder.bind_asset, faults, left_out)
        rules = bind_all(as_tuple(constraints), Constraint, None, Place(faults, "", "system"))
        self.__attrs_init__(binder.grids, bound_nodes, _resolve_sharing(bound_assets), rules)
        vars(self)["_as_checked"] = _copied_tables(self)
        remember(self, History(grids, left_out))
        if not bound_nodes and not faults:
            faults.append(Fault("a system needs at least one node."))
        faults += self._faults()
        if not faults:
            faults += self._group_faults()
        if faults:
            raise InputError(faults)
        doubts = doubts_about(self)
        if len(doubts) > _SHOWN:
            warnings.warn(ShortenedWarning(doubts, _SHOWN), stacklevel=2)
        elif doubts:
            warnings.warn("\n".join(doubts), HoraeWarning, stacklevel=2)

    def updated(self, changes: Changes) -> "System":
        """A checked copy with other values or components, as if it had been stated so.

        Args:
            changes: For each "ID.KEY" a new value or series, a factor such as "*1.2", or None
                for the default. For each "ID" a new component, or None to remove it. A `*` in
                an id or a key stands for any text.
        """
        from horae.components.changes import updated_system

        return updated_system(self, changes)

    @cached_property
    def edges(self) -> Mapping[Id, Edge]:
        """Every edge, by id."""
        return {edge.id: edge for asset in self.assets.values() for edge in asset.edges.values()}

    @cached_property
    def storages(self) -> Mapping[Id, Storage]:
        """Every storage, by id."""
        found = (asset.storage for asset in self.assets.values())
        return {storage.id: storage for storage in found if storage}

    @cached_property
    def transformations(self) -> Mapping[Id, Transformation]:
        """Every transformation, by id."""
        found = (asset.transformation for asset in self.assets.values())
        return {transformation.id: transformation for transformation in found if transformation}

    @cached_property
    def asset_of(self) -> Mapping[Id, Asset]:
        """The asset that each edge, storage and transformation belongs to, by their ids."""
        return {part.id: asset for asset in self.assets.values() for part in _parts(asset)}

    def _faults(self) -> list[Fault]:
        faults: list[Fault] = []
        for node in self.nodes.values():
            for cause in checks.node_faults(node):
                Place(faults, node.id, f'node "{node.id}"').fault(cause)
        for asset in self.assets.values():
            place = Place(faults, asset.id, f'asset "{asset.id}"')
            for name, edge in asset.edges.items():
                for cause in checks.edge_faults(edge, self.edges, self.nodes):
                    place.inside(f'edge "{name}"').fault(cause)
            if asset.storage:
                for cause in checks.storage_faults(asset.storage, self.edges):
                    place.inside("storage").fault(cause)
        ids = [part.id for asset in self.assets.values() for part in _parts(asset)]
        for node in self.nodes.values():
            ids += [node.id, *node.supply_ids, *node.nsd_ids]
        clashes = (name for name, count in Counter(ids).items() if count > 1)
        return faults + [Fault(f'two components both get the id "{name}".') for name in clashes]

    def _group_faults(self) -> list[Fault]:
        return [
            Fault(cause, f'group limit "{label_of(limit)}"')
            for limit in self.constraints
            if isinstance(limit, GroupLimit)
            for cause in group_faults(limit, self.assets, self.nodes)
        ]

    def __repr__(self) -> str:
        kinds = Counter(type(asset).__name__ for asset in self.assets.values())
        listed = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
        lines = [f"<System: {len(self.nodes)} nodes, {len(self.assets)} assets ({listed})"]
        for grid in dict.fromkeys(self.time.values()):
            names = ", ".join(name for name, time in self.time.items() if time == grid)
            lines.append(f"  {names}: {grid}")
        return "\n".join(lines) + ">"


def doubts_about(system: System) -> list[str]:
    """What is accepted, but probably not meant."""
    doubts = list(checks.one_sided(system.nodes, system.edges.values()))
    doubts += [text for asset in system.assets.values() for text in checks.idle_numbers(asset)]
    return doubts + list(checks.unservable(system.nodes, system.edges.values()))


def history_of(system: System) -> History:
    """How the system came about."""
    history: History | None = vars(system).get("_history")
    # One that an earlier release pickled has none.
    return history or History(system.time, {})


def remember(system: System, history: History) -> None:
    """Gives a new system its history."""
    vars(system)["_history"] = history


def tables_as_checked(system: System) -> Mapping[str, Mapping[str, object]]:
    """Its tables by name, as they were when it was made."""
    return vars(system).get("_as_checked") or _copied_tables(system)


def separate_copy(system: System) -> System:
    """An equal system, which shares no table with this one."""
    new = copy.copy(system)
    vars(new).update(_copied_tables(system))
    return new


def _copied_tables(system: System) -> dict[str, dict[str, object]]:
    return {name: dict(getattr(system, name)) for name in _TABLES}


def time_as_given(system: System) -> TimeData | Mapping[str, TimeData]:
    """Its grids as they were given, which may cover commodities that are not yet in use."""
    given, first = history_of(system).time, next(iter(system.time.values()))
    if isinstance(given, TimeData):
        return first
    index = first.period_index
    spare = {name: attrs.evolve(grid, period_index=index) for name, grid in given.items()}
    return {**spare, **system.time}


def derived_from(original: System, system: System) -> System:
    """The system, which is the original on other grids, with what was left out of that."""
    before, time = history_of(original), history_of(system).time
    if isinstance(before.time, TimeData) and len(set(system.time.values())) == 1:
        time = next(iter(system.time.values()))
    remember(system, History(time, before.left_out, changes=before.changes))
    return system


def _parts(asset: Asset) -> list[Edge | Storage | Transformation]:
    return [part for part in (*asset.edges.values(), asset.storage, asset.transformation) if part]


def _by_name(time: Times) -> TimeData | dict[str, TimeData]:
    if isinstance(time, TimeData):
        return time
    if not isinstance(time, Mapping) or not all(isinstance(t, TimeData) for t in time.values()):
        raise InputError("a system's time is a TimeData, or a mapping from commodities to them.")
    # Equal grids become one object, which makes comparing them free.
    unique: dict[TimeData, TimeData] = {}
    return {str(commodity): unique.setdefault(grid, grid) for commodity, grid in time.items()}


def _bind_each(
    items: Iterable[object],
    kind: type[Member],
    bind: Callable[[Member, Place], Member],
    faults: list[Fault],
    left_out: dict[tuple[Id, str], tuple[str, ...]],
) -> dict[Id, Member]:
    """The nodes or assets that can be bound, by id. `faults` and `left_out` are added to."""
    bound, seen = {}, set()
    word = kind.__name__.lower()
    for count, item in enumerate(items.values() if isinstance(items, Mapping) else items, start=1):
        name = getattr(item, "id", None)
        if not isinstance(item, kind) or not isinstance(name, str):
            faults.append(Fault(f"expected a {word} with text as its id, not {item!r}."))
            continue
        if not name:
            faults.append(Fault(f"the id of {word} {count} is empty; give it a name."))
            continue
        place = Place(faults, name, f'{word} "{name}"')
        if name != name.strip():
            place.fault("its id begins or ends with a space, which files cannot keep.")
        if name in seen:
            place.fault(f"another {word} has this id.")
            continue
        seen.add(name)
        try:
            bound[name] = bind(item, place)
            left_out.update(left_out_of(item))
        except InputError as error:
            for fault in error.faults:
                place.fault(str(fault))
    return bound


def _resolve_sharing(assets: dict[Id, Asset]) -> dict[Id, Asset]:
    """Where an edge shares capacity with an asset, points it at that asset's main edge."""
    for asset in list(assets.values()):
        for name, edge in asset.edges.items():
            owner = assets.get(edge.shares_capacity_with or "")
            if owner and isinstance(owner.main, Edge):
                shared = changed(edge, shares_capacity_with=owner.main.id)
                current = assets[asset.id]
                assets[asset.id] = current.replace(edges={**current.edges, name: shared})
    return assets
