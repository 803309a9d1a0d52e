"""A system's tables are plain dictionaries, and programs assign to them. This makes that count."""

from collections.abc import Mapping

import attrs

from horae.common.errors import Fault, InputError
from horae.components.asset import Asset
from horae.components.ids import Id
from horae.components.left_out import asset_as_stated, node_as_stated
from horae.components.system import System, history_of, remember, tables_as_checked, time_as_given


def as_it_stands(system: System) -> System:
    """The system, or a checked copy if its tables were assigned to. That copy has no files."""
    assigned = {
        table: _assigned(before, getattr(system, table))
        for table, before in tables_as_checked(system).items()
    }
    names = [name for some in assigned.values() for name in some]
    if not names:
        return system
    history = history_of(system)
    members: list[tuple[Id, object]] = [*system.nodes.items(), *system.assets.items()]
    if faults := [
        Fault(f'the system holds {member!r} under the id "{name}".')
        for name, member in members
        if getattr(member, "id", None) != name
    ]:
        raise InputError(faults)
    nodes = [
        node if name in assigned["nodes"] else node_as_stated(node, history.left_out)
        for name, node in system.nodes.items()
    ]
    assets = [
        asset if name in assigned["assets"] else asset_as_stated(asset, history.left_out)
        for name, asset in system.assets.items()
    ]
    new = System(
        system.time if assigned["time"] else time_as_given(system),
        nodes,
        _with_parts(assets, system, {*assigned["edges"], *assigned["storages"]}),
        constraints=system.constraints,
    )
    made = (*history.changes, *(f"{name}=(changed in place)" for name in names))
    remember(new, attrs.evolve(history_of(new), changes=made))
    return new


def _assigned(before: Mapping[str, object], now: Mapping[str, object]) -> dict[str, None]:
    return {name: None for name in {**before, **now} if before.get(name) is not now.get(name)}


def _with_parts(assets: list[Asset], system: System, assigned: set[Id]) -> list[Asset]:
    """The assets with the edges and storages that were assigned under their parts' ids."""
    held = {part.id for one in assets for part in (*one.edges.values(), one.storage) if part}
    for name in sorted(assigned):
        if (name in held) != (name in system.edges or name in system.storages):
            raise InputError(f'"{name}" comes and goes only with its asset; change `assets`.')
    edges = {name: edge for name, edge in system.edges.items() if name in assigned}
    storages = {name: one for name, one in system.storages.items() if name in assigned}
    return [
        asset.replace(
            edges={port: edges.get(edge.id, edge) for port, edge in asset.edges.items()},
            storage=asset.storage and storages.get(asset.storage.id, asset.storage),
        )
        for asset in assets
    ]
