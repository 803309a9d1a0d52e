"""Reads the system of one planning period."""

from typing import Any

import attrs

from horae.cases.macro.quirks import keep_quirks
from horae.cases.parsing.blocks import Finder, Instance
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys, as_text, converted, list_of
from horae.cases.parsing.sections import reference, section
from horae.cases.reading import retrofits
from horae.cases.reading.asset_keys import read_asset
from horae.cases.reading.commodities import read_commodities
from horae.cases.reading.constraints import read_constraints
from horae.cases.reading.drafts import AssetDraft
from horae.cases.reading.nodes import NodeDraft, read_node
from horae.cases.reading.settings import read_system_settings
from horae.cases.reading.switches import apply_switches
from horae.cases.reading.time_data import read_time_data
from horae.cases.reading.wiring import Network
from horae.common.errors import Fault, InputError, did_you_mean
from horae.components.commodities import Commodity
from horae.components.system import System


@attrs.define
class Sources:
    """All that one period's files hold, not yet interpreted."""

    where: Where
    settings: dict[str, Any]
    output: dict[str, Any]
    commodities: dict[str, Commodity]
    locations: list[str] = attrs.field(factory=list)
    time_data: tuple[Any, Where] | None = None
    instances: list[Instance] = attrs.field(factory=list)
    constraints: Any = ABSENT


def gather(keys: Keys, known: dict[str, Commodity]) -> Sources:
    """Follows the references of one system in system_data.json."""
    where = keys.where
    sources = Sources(where, *read_system_settings({}, where), known)
    if (given := keys.take("settings")) is not ABSENT:
        with where.collecting():
            content = section(given, where, "macro_settings.json")
            sources.settings, sources.output = read_system_settings(*content)
    given = keys.take("commodities")
    with where.collecting():
        content = section([] if given is ABSENT else given, where, "commodities.json")
        implicit = sources.settings["AllowImplicitTopLevelCommodities"]
        sources.commodities = read_commodities(*content, known, implicit=implicit)
    with where.collecting():
        sources.locations = _locations(keys.take("locations"), where)
    with where.collecting():
        sources.time_data = section(keys.require("time_data", lambda v: v), where, "time_data.json")
    finder = Finder()
    with where.collecting():
        finder.add(keys.require("nodes", lambda value: value), where, "nodes")
    if (given := keys.take("assets")) is not ABSENT:
        finder.add(given, where, "assets")
    sources.instances, sources.constraints = finder.instances, keys.take("constraints")
    keys.finish()
    return sources


def _locations(given: Any, where: Where) -> list[str]:
    if given is ABSENT:
        return []
    if isinstance(given, dict) and (text := reference(given)) is not None:
        path = where.existing(text) if where.context.ours else where.find(text)
        given, where = section(given, where, "") if path and path.is_file() else ([], where)
    if isinstance(given, dict):
        given = given.get("locations")
    names = converted(where, "locations", given, list_of(as_text))
    return [] if names is ABSENT else list(names)


def build_system(sources: Sources, files: dict[str, str]) -> System | None:
    """The system, or None once its faults are recorded. `files` learns where each id is from."""
    where, context = sources.where, sources.where.context
    context.commodities = sources.commodities
    grids = None
    if sources.time_data:
        content, time_where = sources.time_data
        with time_where.collecting():
            grids = read_time_data(content, time_where, list(context.commodities))
    nodes, assets = _drafts(sources)
    network = Network(nodes, sources.locations, sources.settings)
    for asset in assets:
        network.wire(asset)
        if context.quirks:
            keep_quirks(asset)
    network.apply_prices(assets)
    shared = read_constraints(sources.constraints, where)
    shared.refuse_others("system", where)
    drafts: list[NodeDraft | AssetDraft] = [*nodes, *assets]
    files |= {draft.id: draft.where.file for draft in drafts}
    if grids is None:
        return None
    try:
        built = [node.build() for node in nodes], [asset.build() for asset in assets]
        return System(grids, *built, constraints=shared.rules)
    except InputError as error:
        context.faults += _placed(error.faults, files, sources)
        return None


def _drafts(sources: Sources) -> tuple[list[NodeDraft], list[AssetDraft]]:
    context = sources.where.context
    nodes, others = [], []
    for instance in sources.instances:
        instance = _with_known_type(instance)
        if instance.type in context.asset_types:
            others.append(instance)
        elif instance.type in context.commodities:
            with instance.where.collecting():
                nodes.append(read_node(instance))
    assets, enabled = [], context.ours or sources.settings["Retrofitting"]
    for instance, role in retrofits.with_options(others, enabled):
        with instance.where.collecting():
            asset = read_asset(instance)
            retrofits.mark(asset, role)
            apply_switches(asset)
            assets.append(asset)
    retrofits.link(assets, enabled)
    return nodes, assets


def _with_known_type(instance: Instance) -> Instance:
    context, name = instance.where.context, instance.type
    if name in context.asset_types or name in context.commodities:
        return instance
    known = [*context.asset_types, *context.commodities]
    for candidate in known if instance.caseless else ():
        if candidate.casefold() == name.casefold():
            return attrs.evolve(instance, type=candidate)
    advice = did_you_mean(name, known) or " Is its plugin installed?"
    if any(map(context.folder.find, ("user_additions/userassets.jl", "user_additions/assets"))):
        advice = (
            f"{did_you_mean(name, known)} If user_additions/ defines it in Julia, it needs a "
            "plugin: a subclass of horae.Asset with this name, returned from the hook "
            "horae_asset_types. See docs/plugins.md."
        )
    cause = f'the type "{name}" is no commodity or asset type.{advice}'
    (instance.where if instance.caseless else Where(context, instance.where.file)).fault(cause)
    return instance


def _placed(faults: tuple[Fault, ...], files: dict[str, str], sources: Sources) -> list[Fault]:
    """A system's faults with their files, less those that only echo one already found."""
    earlier = sources.where.context.faults
    lost = {str(instance.peek("id")) for instance in sources.instances} - files.keys()
    troubled = sources.where.context.unread | {""}

    def echoes(fault: Fault) -> bool:
        quoted = set(fault.cause.split('"')[1::2])
        missing = fault.cause.endswith(("is required.", "at least one node."))
        return bool(earlier) and (bool(quoted & lost) or (missing and fault.owner in troubled))

    return [
        attrs.evolve(fault, file=fault.file or files.get(fault.owner, sources.where.file))
        for fault in faults
        if not echoes(fault)
    ]
