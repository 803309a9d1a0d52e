"""Reads the system of one planning period: first its files, then its parts."""

import attrs

from horae.cases.parsing.blocks import Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.finder import Finder
from horae.cases.parsing.keys import ABSENT, Absent, Keys, converted
from horae.cases.parsing.sections import path_in, section
from horae.cases.parsing.values import as_given, as_text, list_of
from horae.cases.reading.constraints import read_constraints
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.drafts import AssetDraft, NodeDraft
from horae.cases.reading.scope import Scope
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.wiring import Network
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.json_values import Json
from horae.components.commodities import Commodity
from horae.components.system import System

_JULIA_ASSETS = ("user_additions/userassets.jl", "user_additions/assets")


def gather(keys: Keys, known: dict[str, Commodity], dialect: Dialect) -> StatedSystem:
    """Follows the references of one system in system_data.json."""
    where = keys.where
    stated = StatedSystem(where, dialect.settings.read_system({}, where), known)
    settings = keys.take("settings")
    if settings is not ABSENT:
        with where.collecting():
            content, place = section(settings, where, "macro_settings.json")
            stated.settings = dialect.settings.read_system(content, place)
    with where.collecting():
        content, place = section(keys.get("commodities", as_given, []), where, "commodities.json")
        implicit = stated.settings.is_on("AllowImplicitTopLevelCommodities")
        stated.commodities = dialect.commodities.read(content, place, known, implicit=implicit)
    with where.collecting():
        stated.locations = _locations(keys.take("locations"), where)
    with where.collecting():
        stated.time_data = section(keys.require("time_data", as_given), where, "time_data.json")
    finder = Finder()
    with where.collecting():
        finder.add(keys.require("nodes", as_given), where, "nodes")
    finder.add(keys.get("assets", as_given, []), where, "assets")
    stated.instances, stated.constraints = finder.instances, keys.take("constraints")
    keys.finish()
    return stated


def _locations(given: Json | Absent, where: Where) -> list[str]:
    if given is ABSENT:
        return []
    # Plain text is the name of a location here, not a path.
    text = path_in(given, where) if isinstance(given, dict) else None
    if text is not None:
        path = where.find(text)
        if path is None:
            where.context.strictness.missing(text, where)
        if path is None or not path.is_file():
            return []
        given, where = section(given, where, "")
    if isinstance(given, dict):
        given = given.get("locations")
    names = converted(where, "locations", given, list_of(as_text))
    return [] if names is ABSENT else names


def build_system(stated: StatedSystem, files: dict[str, str], dialect: Dialect) -> System | None:
    """The system, or None once its faults are recorded. `files` learns where each id is from."""
    where, scope = stated.where, dialect.scope
    scope.commodities = stated.commodities
    grids = None
    if stated.time_data:
        content, place = stated.time_data
        with place.collecting():
            grids = dialect.time.read(content, place, list(scope.commodities))
    nodes, assets = _drafts(stated, dialect)
    network = Network(nodes, stated)
    for asset in assets:
        network.wire(asset)
    network.apply_prices(assets)
    shared = read_constraints(stated.constraints, where, scope)
    shared.refuse_others("system", where)
    drafts: list[NodeDraft | AssetDraft] = [*nodes, *assets]
    files |= {draft.id: draft.where.file for draft in drafts}
    if grids is None:
        return None
    try:
        return System(
            grids,
            [node.build() for node in nodes],
            [asset.build() for asset in assets],
            constraints=shared.rules,
        )
    except InputError as error:
        where.context.faults += _placed(error.faults, files, stated)
        return None


def _drafts(stated: StatedSystem, dialect: Dialect) -> tuple[list[NodeDraft], list[AssetDraft]]:
    scope = dialect.scope
    nodes, asset_instances = [], []
    for instance in stated.instances:
        instance = _with_known_type(instance, scope)
        if instance.type in scope.asset_types:
            asset_instances.append(instance)
        elif instance.type in scope.commodities:
            with instance.where.collecting():
                nodes.append(dialect.nodes.read(instance))
    return nodes, dialect.assets.read(asset_instances, stated.settings)


def _with_known_type(instance: Instance, scope: Scope) -> Instance:
    """The instance with its type's own letter case. An unknown type is recorded as a fault."""
    name, where = instance.type, instance.where
    if name in scope.asset_types or name in scope.commodities:
        return instance
    known = [*scope.asset_types, *scope.commodities]
    if instance.caseless:
        for candidate in known:
            if candidate.casefold() == name.casefold():
                return attrs.evolve(instance, type=candidate)
    else:
        # A block states its type once, so all its instances share one fault.
        where = Where(where.context, where.file)
    advice = did_you_mean(name, known)
    if any(map(where.context.folder.find, _JULIA_ASSETS)):
        advice += (
            " If user_additions/ defines it in Julia, it needs a plugin: a subclass of horae.Asset "
            "with this name, returned from the hook horae_asset_types. See docs/plugins.md."
        )
    advice = advice or " Is its plugin installed?"
    where.fault(f'the type "{name}" is no commodity or asset type.{advice}')
    return instance


def _placed(faults: tuple[Fault, ...], files: dict[str, str], stated: StatedSystem) -> list[Fault]:
    """A system's faults with their files, less those that only echo one already found."""
    context = stated.where.context
    lost = {str(instance.peek("id")) for instance in stated.instances} - files.keys()
    troubled = context.unread | {""}

    def echoes(fault: Fault) -> bool:
        quoted = set(fault.cause.split('"')[1::2])
        missing = fault.cause.endswith(("is required.", "at least one node."))
        return bool(quoted & lost) or (missing and fault.owner in troubled)

    return [
        attrs.evolve(fault, file=fault.file or files.get(fault.owner, stated.where.file))
        for fault in faults
        if not (context.faults and echoes(fault))
    ]
