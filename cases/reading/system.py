"""Reads the system of one planning period: first its files, then its parts."""

import attrs

from horae.cases.parsing.context import Where
from horae.cases.parsing.finder import Finder
from horae.cases.parsing.keys import ABSENT, Absent, Keys, converted
from horae.cases.parsing.sections import path_in, section
from horae.cases.parsing.values import as_given, as_text, list_of
from horae.cases.reading.constraints import read_constraints
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.drafts import AssetDraft, NodeDraft
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.unknown_types import known_name
from horae.cases.reading.wiring import Network
from horae.common.errors import Fault, InputError
from horae.common.json_values import Json
from horae.components.commodities import Commodity
from horae.components.system import System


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
    known = dict.fromkeys([*scope.asset_types, *scope.commodities])
    for instance in stated.instances:
        instance = attrs.evolve(instance, type=known_name(instance, known) or instance.type)
        if instance.type in scope.asset_types:
            asset_instances.append(instance)
        elif instance.type in scope.commodities:
            with instance.where.collecting():
                nodes.append(dialect.nodes.read(instance))
    return nodes, dialect.assets.read(asset_instances, stated.settings)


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
