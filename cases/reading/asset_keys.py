"""Finds each key of an asset among its nested and flat spellings."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from horae.cases.macro.asset_keys import Form, form_of
from horae.cases.parsing import notes
from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.keys import (
    ABSENT,
    Keys,
    as_flag,
    as_number,
    as_object,
    as_text,
    converted,
    list_of,
)
from horae.cases.reading.commodities import commodity_named
from horae.cases.reading.constraints import Constraints, read_constraints
from horae.cases.reading.drafts import AssetDraft, PartDraft
from horae.cases.reading.series import reader_of
from horae.cases.reading.time_data import read_grid
from horae.components.asset import Asset
from horae.components.edges import Edge
from horae.components.general import Converter
from horae.components.parameters import Parameter, parameters_of
from horae.components.ports import Port
from horae.components.storages import Storage

_EDGE_EXTRAS: dict[str, Callable[[Any], Any]] = {
    "can_retrofit": as_flag,
    "is_retrofit": as_flag,
    "retrofit_id": list_of(as_text),
    "retirement_period": as_number,
}
_JUNE_CEMENT_RATES = {
    "elec_cement_rate": "elec_consumption_rate",
    "fuel_cement_rate": "fuel_consumption_rate",
    "co2_capture_rate": "co2_capture_rate",
}


class _Lookup:
    """The places where one part's keys may stand, in the order of their precedence."""

    def __init__(self, *sources: tuple[Keys, str]) -> None:
        self.sources = sources
        self.where = sources[0][0].where

    @classmethod
    def of(cls, top: Keys, nested: Keys, prefix: str, *, plain: bool) -> "_Lookup":
        return cls((nested, ""), (nested, prefix), (top, prefix), *([(top, "")] if plain else []))

    def raw(self, name: str, *, skip_plain: bool = False) -> tuple[str, Any]:
        """The winning key as it is written, and its value or `ABSENT`."""
        winner: tuple[str, Any] = (name, ABSENT)
        for keys, prefix in self.sources[:3] if skip_plain else self.sources:
            value = keys.take(prefix + name)
            if value is ABSENT or value == {} or value == []:
                continue
            label = f"{keys.path}{prefix}{name}"
            if winner[1] is ABSENT:
                winner = (label, value)
            elif value != winner[1]:
                self.where.note(f'"{label}" gives way to "{winner[0]}".', notes.OVERRIDDEN)
        return winner

    def get(self, name: str, convert: Callable[[Any], Any]) -> Any:
        label, value = self.raw(name)
        return value if value is ABSENT else converted(self.where, label, value, convert)

    def parameters(self, declared: Mapping[str, Parameter]) -> dict[str, Any]:
        values = {}
        for name, parameter in declared.items():
            label, value = self.raw(name)
            if value is not ABSENT:
                value = converted(self.where, label, value, reader_of(parameter, self.where))
            if value is not ABSENT:
                values[name] = value
        return values

    def constraints(self, kind: str, fallback: dict[str, bool]) -> Constraints:
        """The first `constraints` that is found; the top level's switches are the `fallback`."""
        label, value = self.raw("constraints", skip_plain=True)
        found = read_constraints(value, self.where, caseless=self.sources[0][0].caseless)
        if value is ABSENT:
            found.switches = dict(fallback)
        elif fallback:
            self.where.note(f'"constraints" gives way to "{label}".', notes.OVERRIDDEN)
        found.refuse_others(kind, self.where)
        return found


def read_asset(instance: Instance) -> AssetDraft:
    """One asset with every key in its place, before any switch is applied."""
    name, top = instance.keys("asset")
    where, context = top.where, top.where.context
    kind = context.asset_types[instance.type]
    form = form_of(kind, context)
    shared = read_constraints(top.take("constraints"), where, caseless=top.caseless)
    common = {"location": top.get("location", as_text) or None, "constraints": shared.rules}
    if (time := top.get("time", as_object)) is not None:
        common["time"] = read_grid(Keys(time, where, "time.", caseless=top.caseless))
    asset = AssetDraft(name, kind, form, where, {}, common)
    holds_plain_storage = bool(kind.declared_storage and kind.declared_storage.sized)
    balance = {} if holds_plain_storage else _split_off(shared.switches, "Balance")
    _read_transformation(asset, top, balance, plain=not holds_plain_storage)

    ports = kind.ports_for(asset.parameters)
    plain = form.plain_edge(ports)
    for port_name, port in ports.items():
        fallback = shared.switches if port_name == plain else {}
        asset.edges[port_name] = _read_edge(
            top, form, port_name, port, port_name == plain, fallback
        )
    if declared := kind.declared_storage:
        lookup = _Lookup.of(top, top.child("storage"), "storage_", plain=declared.sized)
        fallback = shared.switches if declared.sized else {}
        asset.storage = _read_part(lookup, None, declared.defaults, fallback)
    if plain is None and not holds_plain_storage and any(shared.switches.values()):
        where.fault(f'the "constraints" of a {form.name} need the prefix of one of its parts.')
    _read_nodes(asset, top, ports)
    _read_type_specifics(asset, top, ports, plain)
    for keys in (top, top.child("transforms"), top.child("storage")):
        keys.elsewhere = partial(_home_of, kind, ports, None)
    for port_name, port in ports.items():
        nested = top.child("edges").child(port.id_suffix(port_name))
        nested.elsewhere = partial(_home_of, kind, ports, port_name)
    top.finish()
    return asset


def _split_off(switches: dict[str, bool], name: str) -> dict[str, bool]:
    return {name: switches.pop(name)} if name in switches else {}


def _read_transformation(
    asset: AssetDraft, top: Keys, fallback: dict[str, bool], *, plain: bool
) -> None:
    nested, form = top.child("transforms"), asset.form
    declared = asset.kind.declared_parameters
    lookup = _Lookup.of(top, nested, "transform_", plain=True)
    if form.nested_rates_only:
        lookup = _Lookup((nested, ""))
        if any(top.peek(p + name) is not ABSENT for name in declared for p in ("", "transform_")):
            asset.where.quirk(f'A {form.name} reads its rates under "transforms" only.')
    asset.parameters = {name: parameter.default for name, parameter in declared.items()}
    if form.june and form.name == "CementPlant":
        old = {key: declared[new] for key, new in _JUNE_CEMENT_RATES.items()}
        rates = dict.fromkeys(old, 1.0) | _Lookup((nested, "")).parameters(old)
        asset.parameters |= {_JUNE_CEMENT_RATES[key]: rate for key, rate in rates.items()}
        asset.parameters["process_emission_rate"] = 0.536
        declared = {name: p for name, p in declared.items() if "emission" in name}
    asset.parameters |= lookup.parameters(declared)
    lookup.raw("timedata")
    given = lookup.constraints("transformation", fallback)
    asset.common["constraints"] += given.rules
    balanced = (_Lookup((nested, ""), (top, "")) if plain else _Lookup((nested, ""))).get(
        "balanced", as_flag
    )
    asset.common["balanced"] = given.switches.get("Balance", balanced is not False)


def _read_part(
    lookup: _Lookup, port: Port | None, defaults: Mapping[str, Any], fallback: dict[str, bool]
) -> PartDraft:
    values = lookup.parameters(parameters_of(Edge if port else Storage))
    commodity = lookup.get("commodity", partial(commodity_named, where=lookup.where))
    if commodity is not ABSENT:
        values["commodity"] = commodity
    given = lookup.constraints("edge" if port else "storage", fallback)
    part = PartDraft(lookup.where, port, {**defaults, **values}, set(values), given.switches)
    if given.rules:
        part.values["constraints"] = given.rules
    for name, convert in _EDGE_EXTRAS.items():
        if (port or name == "retirement_period") and (v := lookup.get(name, convert)) is not ABSENT:
            part.extras[name] = v
    lookup.raw("timedata", skip_plain=True)
    return part


def _read_edge(
    top: Keys, form: Form, name: str, port: Port, plain: bool, fallback: dict[str, bool]
) -> PartDraft:
    nested = top.child("edges").child(port.id_suffix(name))
    lookup = _Lookup.of(top, nested, f"{name}_", plain=plain)
    edge = _read_part(lookup, port, port.defaults, fallback)
    fixed = not form.chooses_commodity(port) and form.name != "Battery"
    if fixed and (commodity := edge.values.pop("commodity", port.commodity)) != port.commodity:
        top.where.ignored(f'the "{name}" edge of a {form.name} cannot carry {commodity}.')
    if form.wipes(name) and edge.switches:
        edge.switches = {}
        top.where.quirk(f'The constraints of the "{name}" edge of a {form.name} are dropped.')
    shortcuts = form.shortcuts(name, port)
    for side in (side for side in ("start", "end") if getattr(port, side) == "node"):
        shortcut = top.get(shortcuts[side], as_text) if side in shortcuts else None
        vertex = lookup.get(f"{side}_vertex", as_text)
        if vertex is ABSENT and shortcut and name == "co2_captured" and side == "end":
            top.where.quirk(f'A {form.name} sends what it captures to its "co2_sink".')
        if vertex is not ABSENT or shortcut:
            edge.values[side] = shortcut if vertex is ABSENT else vertex
    for unused in ("startup_fuel", "startup_fuel_balance_id"):
        lookup.raw(unused)
    return edge


def _read_nodes(asset: AssetDraft, top: Keys, ports: Mapping[str, Port]) -> None:
    """Nodes that are named as Python names them: by port, or by a general asset's arguments."""
    converter = asset.kind(asset.id, **asset.parameters) if asset.kind is Converter else None
    for name, port in ports.items():
        sides = [side for side in ("start", "end") if getattr(port, side) == "node"]
        values = asset.edges[name].values
        nodes = top.get(name, list_of(as_text), []) if sides and not converter else []
        if converter:
            nodes = [getattr(converter.edges[name], sides[0])]
        elif not nodes and len(sides) == 2:
            nodes = [top.get(side, as_text) for side in sides]
        elif not nodes and sides and not asset.form.is_macros and asset.storage:
            nodes = [top.get("node", as_text)]
        if nodes and len(nodes) != len(sides):
            asset.where.fault(f'"{name}" takes {len(sides)} node(s), not {len(nodes)}.')
        for side, node in zip(sides, nodes, strict=False):
            values.setdefault(side, node)


def _read_type_specifics(
    asset: AssetDraft, top: Keys, ports: Mapping[str, Port], plain: str | None
) -> None:
    form, where = asset.form, asset.where
    sized = next((name for name, port in ports.items() if port.sized), None)
    if plain != sized and any(top.peek(name) is not ABSENT for name in parameters_of(Edge)):
        taker = f'go to its "{plain}" edge' if plain else "are dropped"
        where.quirk(f'The keys without a prefix of a {form.name} {taker}, not "{sized}".')
    if form.is_macros and form.name == "Battery" and not form.june:
        whole = top.get("integer_decisions", as_flag)
        for name, edge in asset.edges.items():
            own = top.get(f"{name}_integer_decisions", as_flag, whole)
            if own is not None:
                edge.values["integer_decisions"] = own
    stored = asset.storage and asset.storage.values.get("commodity")
    if form.is_macros and stored and (declared := asset.kind.declared_storage):
        for name in (name for name, port in ports.items() if port.commodity == declared.commodity):
            if form.slips or "commodity" not in asset.edges[name].stated:
                asset.edges[name].values["commodity"] = stored
    if form.is_macros and form.name == "DownstreamEmissions":
        fuel, demand = (asset.edges[name].values for name in ("fuel", "fuel_demand"))
        if form.switched and "commodity" in fuel and (form.slips or "commodity" not in demand):
            demand["commodity"] = fuel["commodity"]


def _home_of(kind: type[Asset], ports: Mapping[str, Port], port: str | None, key: str) -> str:
    """Where a key belongs that is right in itself but stands in the wrong place."""
    if key in kind.declared_parameters:
        return ' It belongs under "transforms".'
    if port and key in ("start_vertex", "end_vertex"):
        return " That end lies inside the asset."
    on_edge, on_storage = (key in parameters_of(part) for part in (Edge, Storage))
    if on_storage and not on_edge and not kind.declared_storage:
        return f" Only stores have it, and a {kind.__name__} has no storage."
    homes = [*(ports if on_edge else ()), *(["storage"] * on_storage * bool(kind.declared_storage))]
    return (
        f" It belongs to a part: {', '.join(f'{home}_{key}' for home in homes)}." if homes else ""
    )
