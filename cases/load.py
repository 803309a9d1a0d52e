"""`load_case`: from a folder to a `Case`, with every fault at once and one warning."""

import os
import warnings
from collections import Counter
from collections.abc import Iterable
from itertools import pairwise
from pathlib import Path
from typing import Any

import attrs

from horae.cases.macro.asset_keys import ALIASES
from horae.cases.macro.editions import choose_edition
from horae.cases.macro.quirks import note_replaced_equations
from horae.cases.parsing import notes
from horae.cases.parsing.context import Context, Where, shown
from horae.cases.parsing.folder import Folder
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.sections import in_period, reference, section
from horae.cases.reading.settings import Settings, read_case_settings
from horae.cases.reading.system import Sources, build_system, gather
from horae.common.errors import Fault, HoraeWarning, InputError, did_you_mean
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.registry import Registry

FORMAT = 1
ENTRY = "system_data.json"
_CASE_SETTINGS = "settings/case_settings.json"
_USUAL_LAYOUT = {
    "settings": "settings/macro_settings.json",
    "commodities": "system/commodities.json",
    "locations": "system/locations.json",
    "time_data": "system/time_data.json",
    "nodes": "system/nodes.json",
    "assets": "assets",
}


def load_case(
    path: str | os.PathLike[str], *, corrected: bool = False, plugins: Iterable[Any] = ()
) -> Case:
    """Reads a case folder. Raises `InputError` with every fault that it finds.

    A folder that is not marked `"horae": 1` is read as Macro reads it. One `HoraeWarning` then
    names each quirk and each ignored key that touches the case.

    Args:
        path: The folder, or its system_data.json.
        corrected: Use the right equations and defaults where Macro's are wrong.
        plugins: Plugins beyond the installed ones, for the types that the case names.
    """
    gathered = notes.Notes()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        case = _load(Path(path), corrected, list(plugins), gathered)
    for warning in caught:
        if issubclass(warning.category, HoraeWarning):
            gathered.add(notes.GENERAL, str(warning.message))
        else:
            warnings.warn(warning.message, stacklevel=2)
    if gathered:
        warnings.warn(str(gathered), HoraeWarning, stacklevel=2)
    return case


def _load(path: Path, corrected: bool, plugins: list[Any], gathered: notes.Notes) -> Case:
    folder, top, entry = _entry(path)
    ours = "horae" in top
    context = Context(folder, ours, quirks=not (ours or corrected), notes=gathered)
    where = Where(context, entry)
    if ours and (top["horae"] != FORMAT or top["horae"] is True):
        where.fail(f'"horae" is {shown(top["horae"])}; this version reads the format {FORMAT}.')
    settings, stated = _case_settings({k: v for k, v in top.items() if k != "horae"}, where)
    context.horizon = settings.horizon
    registry = Registry(plugins, macro_equations=settings.macro_equations)
    context.asset_types = ALIASES | registry.asset_types
    context.constraint_types = registry.constraint_types

    periods = []
    for context.period, data in enumerate(stated):
        with where.collecting():
            periods.append(gather(Keys(in_period(data, where), where), registry.commodities))
    if len(periods) < len(stated):
        raise InputError(context.faults)
    if not ours:
        instances = (instance for sources in periods for instance in sources.instances)
        time_data = periods[0].time_data and periods[0].time_data[0]
        choose_edition(context, instances, time_data, settings.is_recent)
    files: dict[str, str] = {}
    systems = _systems(periods, files, context)
    for table in (table for table, unused in context.unused_tables.items() if unused):
        where.in_file(table).note('A table without the columns "Type" and "id" is passed over.')
    try:
        return Case(
            systems,
            settings.horizon,
            options=settings.options,
            output=_output(settings, periods, where),
            macro_equations=context.quirks or (settings.macro_equations and not corrected),
            name=folder.root.name,
            path=folder.root,
            input_hash=folder.digest,
        )
    except InputError as error:
        placed = (attrs.evolve(f, file=f.file or files.get(f.owner, entry)) for f in error.faults)
        raise InputError(placed) from None


def _entry(path: Path) -> tuple[Folder, dict[str, Any], str]:
    if not os.path.exists(path):
        nearby = os.listdir(path.parent) if os.path.isdir(path.parent) else []
        raise InputError(f'there is no case at "{path}".{did_you_mean(path.name, nearby)}')
    folder = Folder(path if path.is_dir() else path.parent)
    file = folder.find(ENTRY) or folder.find(f"{ENTRY}.gz") if path.is_dir() else path.resolve()
    if file is None:
        usual = {key: {"path": text} for key, text in _USUAL_LAYOUT.items() if folder.find(text)}
        if "time_data" not in usual:
            raise InputError(f'"{path}" is no case: it has no {ENTRY}. `horae new` writes one.')
        return folder, usual, ENTRY
    if not isinstance(top := folder.json(file), dict):
        raise InputError(Fault(f"it holds {shown(top)}, not an object.", file=folder.name(file)))
    return folder, top, folder.name(file)


def _case_settings(top: dict[str, Any], where: Where) -> tuple[Settings, list[dict[str, Any]]]:
    """The settings, and the system that is stated for each period."""
    keys = Keys(top, where)
    listed = keys.take("case")
    given = ABSENT if listed is ABSENT else keys.take("settings")
    if given is ABSENT:
        given = _CASE_SETTINGS if where.context.folder.find(_CASE_SETTINGS) else {}
    content, place = section(given, where, "case_settings.json")
    settings = None
    with place.collecting():
        settings = read_case_settings(content, place, inline=reference(given) is None)
    if settings is None:
        raise InputError(where.context.faults)
    count = len(settings.horizon)
    if listed is ABSENT:
        return settings, [top] * count
    keys.finish()
    if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
        where.fail('"case" takes a list with one object for each planning period.')
    if len(listed) != count and not (where.context.ours and len(listed) == 1):
        where.fail(f'"case" lists {len(listed)} systems, but the settings have {count} periods.')
    return settings, listed * (count // len(listed))


def _systems(periods: list[Sources], files: dict[str, str], context: Context) -> list[System]:
    systems, found = [], []
    general, context.faults = context.faults, []
    for context.period, sources in enumerate(periods):
        context.faults = list(general)
        systems.append(build_system(sources, files))
        found.append(dict.fromkeys(context.faults))
    counts = Counter(fault for faults in found for fault in faults)
    if counts:
        raise InputError(
            fault
            if counts[fault] == len(periods)
            else attrs.evolve(fault, place=f"period {year:g}, {fault.place}".rstrip(", "))
            for year, faults in zip(context.horizon.years, found, strict=True)
            for fault in faults
        )
    built = [system for system in systems if system]
    for system in built if context.quirks else ():
        note_replaced_equations(system, context.notes)
    for before, now in pairwise(built):
        earlier = {**before.edges, **before.storages}
        for part in (*now.edges.values(), *now.storages.values()):
            if part.existing_capacity not in (0, earlier.get(part.id, part).existing_capacity):
                detail = '"existing_capacity" counts in an asset\'s first period only.'
                context.notes.add(notes.IGNORED, detail, now.asset_of[part.id].id)
    return built


def _output(settings: Settings, periods: list[Sources], where: Where) -> dict[str, Any]:
    output = periods[0].output | settings.output
    root = where.context.folder.root
    if not Path(os.path.realpath(root / output.get("directory", "."))).is_relative_to(root):
        where.fail(f'"OutputDir" is "{output["directory"]}", a link that leads out of the case.')
    if not where.context.ours:
        system_settings = [sources.settings for sources in periods]
        output["settings"] = {"case_settings": settings.filled, "system_settings": system_settings}
    return output
