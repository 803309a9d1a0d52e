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
from horae.cases.reading.groups import StatedGroup, limits_of, split_groups
from horae.cases.reading.known_assets import KnownAssets
from horae.cases.reading.scope import Scope
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.unknown_types import known_name
from horae.cases.reading.wiring import Network
from horae.common.errors import Fault, InputError
from horae.common.json_values import Json, JsonObject
from horae.common.progress import advance
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.editing import edited_constraints
from horae.components.groups import GroupLimit
from horae.components.parameters import changed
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
    stated.instances = finder.instances
    with where.collecting():
        stated.constraints = _stated_constraints(keys.take("constraints"), where)
    keys.finish()
    return stated


def _stated_constraints(given: Json | Absent, where: Where) -> Json | Absent:
    """Inline or in a file, which may repeat the key."""
    if not isinstance(given, dict):
        return given
    content, _ = section(given, where, "constraints.json")
    if isinstance(content, dict) and content.keys() == {"constraints"}:
        return content["constraints"]
    return content


def _locations(given: Json | Absent, where: Where) -> dict[str, tuple[Json | Absent, Where]]:
    if given is ABSENT:
        return {}
    # Plain text is the name of a location here, not a path.
    text = path_in(given, where) if isinstance(given, dict) else None
    if text is not None:
        path = where.find(text)
        if path is None:
            where.context.strictness.missing(text, where)
        if path is None or not path.is_file():
            return {}
        given, where = section(given, where, "")
    if isinstance(given, dict):
        given = given.get("locations")
    entries = converted(where, "locations", given, list_of(_as_location))
    found: dict[str, tuple[Json | Absent, Where]] = {}
    for entry in [] if entries is ABSENT else entries:
        keys = Keys(entry, where, "locations.")
        name, constraints = keys.require("id", as_text), keys.take("constraints")
        keys.finish()
        if constraints is not ABSENT and name in found and found[name][0] is not ABSENT:
            where.fault(f'the location "{name}" is listed with "constraints" twice.')
        if constraints is not ABSENT or name not in found:
            found[name] = (constraints, where.inside(f'location "{name}"'))
    return found


def _as_location(value: Json) -> JsonObject:
    return value if isinstance(value, dict) else {"id": as_text(value)}


def build_system(
    stated: StatedSystem, files: dict[str, str], dialect: Dialect, known: KnownAssets | None = None
) -> System | None:
    """The system, or None once its faults are recorded. `files` learns where each id is from.

    The periods of one load share what is `known`.
    """
    where, scope = stated.where, dialect.scope
    scope.commodities = stated.commodities
    grids = None
    if stated.time_data:
        content, place = stated.time_data
        with place.collecting():
            grids = dialect.time.read(content, place, list(scope.commodities))
    nodes, assets = scope.edits.with_objects(
        *_drafts(stated, dialect, known or KnownAssets()), where
    )
    network = Network(nodes, stated)
    for asset in assets:
        network.wire(asset)
    network.apply_prices(assets)
    groups, rules = _constraints(stated, scope)
    drafts: list[NodeDraft | AssetDraft] = [*nodes, *assets]
    files |= {draft.id: draft.where.file for draft in drafts}
    if grids is None:
        return None
    advance("checks" + scope.of_period)
    try:
        edits = scope.edits.edits
        built = scope.edits.built(nodes, assets)
        system = System(grids, *built, constraints=edited_constraints(rules, edits))
        if not groups:
            return system
        # These groups go by labels and locations that are known only once all is bound.
        by_id = {asset.id: asset for asset in assets}
        rules += [limit for group in groups for limit in limits_of(group, system, by_id)]
        rules = edited_constraints(rules, edits)
        return System(system.time, system.nodes, system.assets, constraints=rules)
    except InputError as error:
        where.context.faults += _placed(error.faults, files, stated)
        return None


def _constraints(stated: StatedSystem, scope: Scope) -> tuple[list[StatedGroup], list[Constraint]]:
    """Those of the system and of its locations: the groups in Macro's form, and all others."""
    groups, rules = [], []
    for location, (given, where) in [
        (None, (stated.constraints, stated.where)),
        *stated.locations.items(),
    ]:
        found, others = split_groups(given, where, location)
        groups += found
        read = read_constraints(others, where, scope)
        read.refuse_others("location" if location else "system", where)
        for rule in read.rules:
            if location is None:
                rules.append(rule)
            elif isinstance(rule, GroupLimit) and rule.location in ("", location):
                rules.append(changed(rule, location=location))
            else:
                where.fault(
                    f"a location takes group limits of its own, not this {type(rule).__name__}."
                )
    return groups, rules


def _drafts(
    stated: StatedSystem, dialect: Dialect, known: KnownAssets
) -> tuple[list[NodeDraft], list[AssetDraft]]:
    scope = dialect.scope
    nodes, asset_instances = [], []
    types = dict.fromkeys([*scope.asset_types, *scope.commodities])
    for instance in stated.instances:
        instance = attrs.evolve(instance, type=known_name(instance, types) or instance.type)
        if instance.type in scope.asset_types:
            asset_instances.append(instance)
        elif instance.type in scope.commodities:
            advance("nodes" + scope.of_period)
            with instance.where.collecting():
                nodes.append(dialect.nodes.read(instance))
    return nodes, dialect.assets.read(asset_instances, stated.settings, known)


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
