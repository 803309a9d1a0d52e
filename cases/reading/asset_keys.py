"""Gives each key of an asset to the part that it belongs to."""

from collections.abc import Mapping
from functools import partial

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.values import as_flag, as_number, as_object, as_text, list_of
from horae.cases.reading.constraints import read_constraints
from horae.cases.reading.drafts import AssetDraft, EdgeDraft, PartDraft
from horae.cases.reading.known_edges import KnownEdge, Statement, wording
from horae.cases.reading.lookup import Lookup
from horae.cases.reading.scope import Scope
from horae.cases.reading.spellings import CATALOGUE, catalogue_name, macro_edge_key, shortcuts_of
from horae.cases.reading.time_data import TimeReader
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.edges import Edge
from horae.components.general import Converter
from horae.components.parameters import parameters_of
from horae.components.ports import Port
from horae.components.storages import Storage

_UNUSED_EDGE_KEYS = ("startup_fuel", "startup_fuel_balance_id")
_RETROFIT_KEYS = ("can_retrofit", "is_retrofit", "retrofit_id")


class AssetKeys:
    """The keys of one instance, on their way into its draft.

    A key without a prefix is "plain". It goes to the part that the type declares `sized`.
    """

    def __init__(self, instance: Instance, scope: Scope, time: TimeReader) -> None:
        name, self.top = instance.keys("asset")
        self.scope = scope
        self.where = self.top.where
        self.kind = scope.asset_types[instance.type]
        self.asset = AssetDraft(name, self.kind, self.where)
        self._time = time
        self._keys_by_port: dict[str, Keys] = {}

    def read(self, known: dict[Statement, KnownEdge]) -> AssetDraft:
        """The asset with every key in its place, before any switch is applied.

        Edges that are `known` are not read again, and those that can be are added to them.
        """
        asset, top, store = self.asset, self.top, self.kind.declared_storage
        switches = self._read_common_keys()
        storage_is_plain = bool(store and store.sized)
        balance = {}
        if "Balance" in switches and not storage_is_plain:
            balance["Balance"] = switches.pop("Balance")
        self._read_transformation(balance, plain=not storage_is_plain)

        ports = self.kind.ports_for(asset.parameters)
        plain_port = self.plain_port(ports)
        for name, port in ports.items():
            if name == plain_port:
                asset.edges[name] = self.read_edge(name, port, switches, plain=True)
            else:
                asset.edges[name] = self._known_or_read_edge(name, port, known)
        if store:
            asset.storage = PartDraft(self.where, dict(store.defaults))
            lookup = Lookup.of(self.scope, top, top.child("storage"), "storage_", plain=store.sized)
            self._read_part(asset.storage, lookup, switches if store.sized else {})
        if plain_port is None and not storage_is_plain and any(switches.values()):
            self.where.fault(
                f'the "constraints" of a {asset.type_name} need the prefix of one of its parts.'
            )
        self._read_nodes()
        if self.kind in CATALOGUE:
            self.read_type_specifics(ports)
        self._report_unknown_keys(ports)
        return asset

    def plain_port(self, ports: Mapping[str, Port]) -> str | None:
        """The port that takes the plain keys."""
        return sized_port(ports)

    def shortcuts(self, edge: EdgeDraft) -> Mapping[str, str]:
        """For each end of an edge, the top-level key that may name its node."""
        return shortcuts_of(self.kind, edge.name, edge.port)

    def used_shortcut(self, edge: EdgeDraft, side: str) -> None:
        """Learns that this end of an edge got its node from a shortcut."""

    def transformation_lookup(self, nested: Keys) -> Lookup:
        """Where the type's own parameters stand; `nested` is the object under "transforms"."""
        return Lookup.of(self.scope, self.top, nested, "transform_", plain=True)

    def read_rates(self, lookup: Lookup) -> None:
        """Reads the type's own parameters."""
        self.asset.parameters |= lookup.parameters(self.kind.declared_parameters)

    def read_edge(
        self, name: str, port: Port, fallback: dict[str, bool], *, plain: bool
    ) -> EdgeDraft:
        """The edge at a port. Without switches of its own, it has those of the `fallback`."""
        lookup = Lookup.of(
            self.scope, self.top, self._edge_keys(name, port), f"{name}_", plain=plain
        )
        edge = EdgeDraft(self.where, dict(port.defaults), name=name, port=port)
        self._read_part(edge, lookup, fallback)
        self._read_vertices(edge, lookup)
        edge.extras["location"] = None
        if not lookup.stated_among(("location", *_UNUSED_EDGE_KEYS)):
            return edge
        edge.extras["location"] = location = lookup.get("location", as_text)
        if location and location != self.asset.location:
            self.where.note('An edge\'s own "location" counts only in limits on a type.')
        for unused in _UNUSED_EDGE_KEYS:
            lookup.take(unused)
        return edge

    def read_type_specifics(self, ports: Mapping[str, Port]) -> None:
        """Reads what only some of the catalogue's types have."""
        if catalogue_name(self.kind) == "Battery":
            self.read_battery_integers()
        asset, store = self.asset, self.kind.declared_storage
        stored = asset.storage.values.get("commodity") if asset.storage else None
        if store and stored:
            for edge in asset.edges.values():
                if edge.port.commodity == store.commodity and self.inherits_commodity(edge):
                    edge.values["commodity"] = stored

    def read_battery_integers(self) -> None:
        """A battery's plain "integer_decisions" also holds for its edges."""
        for_all = self.top.get("integer_decisions", as_flag)
        for name, edge in self.asset.edges.items():
            own = self.top.get(f"{name}_integer_decisions", as_flag, for_all)
            if own is not None:
                edge.values["integer_decisions"] = own

    def inherits_commodity(self, edge: EdgeDraft) -> bool:
        """Whether an edge carries what the storage holds."""
        return "commodity" not in edge.stated

    def read_commodity(self, part: PartDraft, lookup: Lookup) -> Commodity | None:
        """The commodity that a part states for itself."""
        return lookup.get("commodity", self.scope.as_commodity)

    def _known_or_read_edge(
        self, name: str, port: Port, known: dict[Statement, KnownEdge]
    ) -> EdgeDraft:
        """An edge without plain keys. Only one that is all stated under "edges" can be known."""
        top, prefix = self.top, f"{name}_"
        words = wording(top.child("edges").take(self._edge_key(name, port)))
        if words is None or port is not self.kind.declared_ports.get(name):
            return self.read_edge(name, port, {}, plain=False)
        statement = (self.kind, name, top.caseless, words)
        if same := known.get(statement):
            overrides = [top.take(key) is not ABSENT for key in same.shortcuts]
            if not (top.offer(prefix, *same.sought) or any(overrides)):
                return same.draft.copy(self.where)
        remarks = self.where.context.remarks
        edge = self.read_edge(name, port, {}, plain=False)
        sought, by_side = top.last_sought, self.shortcuts(edge)
        shortcuts = tuple(by_side[side] for side in edge.outer_ends if side in by_side)
        is_alone = not (
            top.offer(prefix) or any(map(top.has, shortcuts)) or edge.extras["location"]
        )
        is_quiet = self.where.context.remarks == remarks and self._keys_by_port[name].is_used_up
        if is_alone and is_quiet:
            known[statement] = KnownEdge(edge.copy(self.where), sought, shortcuts)
        return edge

    def _edge_key(self, name: str, port: Port) -> str:
        ours = port.id_suffix(name)
        return ours if self.top.child("edges").has(ours) else macro_edge_key(self.kind, name, port)

    def _edge_keys(self, name: str, port: Port) -> Keys:
        keys = self._keys_by_port[name] = self.top.child("edges").child(self._edge_key(name, port))
        return keys

    def _read_common_keys(self) -> dict[str, bool]:
        """Reads what any asset may have. Returns the top level's switches, for a part to take."""
        asset, top, where = self.asset, self.top, self.where
        given = read_constraints(top.take("constraints"), where, self.scope, caseless=top.caseless)
        asset.constraints = given.rules
        asset.location = top.get("location", as_text) or None
        time = top.get("time", as_object)
        if time is not None:
            asset.time = self._time.read_grid(Keys(time, where, "time.", caseless=top.caseless))
        return given.switches

    def _read_transformation(self, fallback: dict[str, bool], *, plain: bool) -> None:
        asset, nested = self.asset, self.top.child("transforms")
        lookup = self.transformation_lookup(nested)
        declared = self.kind.declared_parameters
        asset.parameters = {name: parameter.default for name, parameter in declared.items()}
        self.read_rates(lookup)
        lookup.take("timedata")
        given = lookup.constraints("transformation", fallback)
        asset.constraints += given.rules
        places = [(nested, ""), (self.top, "")] if plain else [(nested, "")]
        is_stated = [keys.take("balanced") is not ABSENT for keys, _ in places]
        balanced = Lookup(self.scope, *places).get("balanced", as_flag) if any(is_stated) else None
        asset.balanced = given.switches.get("Balance", balanced is not False)

    def _read_part(self, part: PartDraft, lookup: Lookup, fallback: dict[str, bool]) -> None:
        stated: dict[str, object] = dict(lookup.parameters(parameters_of(part.kind)))
        commodity = self.read_commodity(part, lookup)
        if commodity is not None:
            stated["commodity"] = commodity
        part.values |= stated
        part.stated = set(stated)
        given = lookup.constraints("edge" if part.kind is Edge else "storage", fallback)
        part.switches = given.switches
        if given.rules:
            part.values["constraints"] = given.rules
        if isinstance(part, EdgeDraft) and lookup.stated_among(_RETROFIT_KEYS):
            part.can_retrofit = lookup.get("can_retrofit", as_flag) or False
            part.is_retrofit = lookup.get("is_retrofit", as_flag) or False
            part.retrofit_ids = lookup.get("retrofit_id", list_of(as_text)) or []
        part.extras["retirement_period"] = lookup.get("retirement_period", as_number) or 0
        lookup.take("timedata", skip_plain=True)

    def _read_vertices(self, edge: EdgeDraft, lookup: Lookup) -> None:
        """Nodes that are named by "start_vertex" and "end_vertex", or else by a shortcut."""
        shortcuts = self.shortcuts(edge)
        for side in edge.outer_ends:
            shortcut = self.top.get(shortcuts[side], as_text) if side in shortcuts else None
            vertex = lookup.get(f"{side}_vertex", as_text)
            if vertex is not None:
                edge.values[side] = vertex
            elif shortcut:
                edge.values[side] = shortcut
                self.used_shortcut(edge, side)

    def _read_nodes(self) -> None:
        """Nodes that are named as Python names them: by port, or by a general asset's arguments."""
        asset = self.asset
        converter = Converter(asset.id, **asset.parameters) if self.kind is Converter else None
        for name, edge in asset.edges.items():
            sides = edge.outer_ends
            if converter:
                nodes = [getattr(converter.edges[name], sides[0])]
            else:
                nodes = self._nodes_of(name, sides)
            if nodes and len(nodes) != len(sides):
                self.where.fault(f'"{name}" takes {len(sides)} node(s), not {len(nodes)}.')
            for side, node in zip(sides, nodes, strict=False):
                edge.values.setdefault(side, node)

    def _nodes_of(self, port: str, sides: tuple[str, ...]) -> list[str | None]:
        if not sides:
            return []
        by_port = self.top.get(port, list_of(as_text))
        if by_port:
            return list(by_port)
        if len(sides) == 2:
            return [self.top.get(side, as_text) for side in sides]
        if self.asset.storage and self.kind not in CATALOGUE:
            return [self.top.get("node", as_text)]
        return []

    def _report_unknown_keys(self, ports: Mapping[str, Port]) -> None:
        top = self.top
        for keys in (top, top.child("transforms"), top.child("storage")):
            keys.elsewhere = partial(_home_of, self.kind, ports, None)
        for name, keys in self._keys_by_port.items():
            keys.elsewhere = partial(_home_of, self.kind, ports, name)
        top.finish()


def sized_port(ports: Mapping[str, Port]) -> str | None:
    """The name of the port that is declared `sized`, if any is."""
    return next((name for name, port in ports.items() if port.sized), None)


def _home_of(kind: type[Asset], ports: Mapping[str, Port], port: str | None, key: str) -> str:
    """Where a key belongs that is right in itself but stands in the wrong place."""
    if key in kind.declared_parameters:
        return ' It belongs under "transforms".'
    if port and key in ("start_vertex", "end_vertex"):
        return " That end lies inside the asset."
    homes = list(ports) if key in parameters_of(Edge) else []
    if key in parameters_of(Storage):
        if kind.declared_storage:
            homes.append("storage")
        elif key not in parameters_of(Edge):
            return f" Only stores have it, and a {kind.__name__} has no storage."
    if not homes:
        return ""
    return f" It belongs to a part: {', '.join(f'{home}_{key}' for home in homes)}."
