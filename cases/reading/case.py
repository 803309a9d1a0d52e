"""Reads a whole case: its settings, then the system of each planning period."""

import os
from collections import Counter
from itertools import pairwise
from pathlib import Path

import attrs

from horae.cases.parsing import notes
from horae.cases.parsing.context import Context, Where
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.sections import object_in_period, reference, section
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.known_assets import KnownAssets
from horae.cases.reading.rereading import remember_files
from horae.cases.reading.settings import CaseSettings
from horae.cases.reading.spellings import ALIASES
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.system import build_system, gather
from horae.cases.reading.unknown_types import unknown_types
from horae.common.errors import Fault, InputError
from horae.common.json_values import JsonObject
from horae.components.case import Case
from horae.components.system import System
from horae.plugins.hooks import Plugin
from horae.plugins.registry import Registry

CASE_SETTINGS = "settings/case_settings.json"


def read_case(
    top: JsonObject, where: Where, dialect: Dialect, plugins: list[Plugin], *, corrected: bool
) -> Case:
    """The case whose system_data.json holds `top`. Raises `InputError` with all its faults."""
    context, scope = where.context, dialect.scope
    settings, entries = _settings_and_entries(top, where, dialect)
    registry = Registry(plugins, macro_equations=settings.macro_equations)
    scope.horizon = settings.horizon
    scope.asset_types = ALIASES | registry.asset_types
    scope.constraint_types = registry.constraint_types

    stated = []
    for period, entry in enumerate(entries):
        scope.period = period
        with where.collecting():
            keys = Keys(object_in_period(entry, where), where)
            stated.append(gather(keys, registry.commodities, dialect))
    if len(stated) < len(entries):
        raise InputError(context.faults)
    context.faults += unknown_types(stated, scope.asset_types)
    dialect.survey(settings, stated, where)
    files: dict[str, str] = {}
    systems = _systems(stated, files, context, dialect)
    for system in systems:
        dialect.review(system, context.notes)
    _note_unused_input(systems, where)
    try:
        case = Case(
            systems,
            settings.horizon,
            options=settings.options,
            output=_output(settings, stated[0], where),
            macro_equations=settings.macro_equations and not corrected,
            name=context.folder.root.name,
            path=context.folder.root,
            input_hash=context.folder.digest,
            read_as=dialect.read_as,
        )
    except InputError as error:
        raise InputError(
            attrs.evolve(fault, file=fault.file or files.get(fault.owner, where.file))
            for fault in error.faults
        ) from None
    remember_files(case.systems, stated, dialect)
    return case


def _settings_and_entries(
    top: JsonObject, where: Where, dialect: Dialect
) -> tuple[CaseSettings, list[JsonObject]]:
    """The settings, and the entry that states each period's system."""
    keys = Keys(top, where)
    listed = keys.take("case")
    # Without "case", the top level is itself a system, and "settings" are that system's.
    given = ABSENT if listed is ABSENT else keys.take("settings")
    if given is ABSENT:
        given = CASE_SETTINGS if where.context.folder.find(CASE_SETTINGS) else {}
    content, place = section(given, where, "case_settings.json")
    try:
        settings = dialect.settings.read_case(content, place, inline=reference(given) is None)
    except InputError as error:
        place.record(error)
        raise InputError(where.context.faults) from None
    count = len(settings.horizon)
    if listed is ABSENT:
        return settings, [top] * count
    keys.finish()
    if not isinstance(listed, list) or not all(isinstance(item, dict) for item in listed):
        where.fail('"case" takes a list with one object for each planning period.')
    entries = [item for item in listed if isinstance(item, dict)]
    if len(entries) == 1 and dialect.repeats_lone_system:
        entries *= count
    if len(entries) != count:
        where.fail(f'"case" lists {len(entries)} systems, but the settings have {count} periods.')
    return settings, entries


def _systems(
    stated: list[StatedSystem], files: dict[str, str], context: Context, dialect: Dialect
) -> list[System]:
    """Builds every period, so that the faults of all are raised together."""
    systems, faults_by_period = [], []
    general_faults, known = context.faults, KnownAssets()
    for period, one in enumerate(stated):
        dialect.scope.period = period
        context.faults = list(general_faults)
        systems.append(build_system(one, files, dialect, known))
        faults_by_period.append(list(dict.fromkeys(context.faults)))
    if any(faults_by_period):
        raise InputError(_with_periods(faults_by_period, dialect.scope.horizon.years))
    return [system for system in systems if system]


def _with_periods(faults_by_period: list[list[Fault]], years: tuple[float, ...]) -> list[Fault]:
    """The faults, each with its period's year unless all periods have it."""
    counts = Counter(fault for faults in faults_by_period for fault in faults)
    found = []
    for year, faults in zip(years, faults_by_period, strict=True):
        for fault in faults:
            if counts[fault] < len(years):
                fault = attrs.evolve(fault, place=f"period {year:g}, {fault.place}".rstrip(", "))
            found.append(fault)
    return found


def _note_unused_input(systems: list[System], where: Where) -> None:
    for before, now in pairwise(systems):
        earlier = {**before.edges, **before.storages}
        for part in (*now.edges.values(), *now.storages.values()):
            if part.existing_capacity not in (0, earlier.get(part.id, part).existing_capacity):
                detail = '"existing_capacity" counts in an asset\'s first period only.'
                where.context.notes.add(notes.IGNORED, detail, now.asset_of[part.id].id)
    for table, unused in where.context.unused_tables.items():
        if unused:
            where.in_file(table).note('A table without the columns "Type" and "id" is passed over.')


def _output(settings: CaseSettings, first: StatedSystem, where: Where) -> JsonObject:
    output = first.settings.output | settings.output
    root, directory = where.context.folder.root, str(output.get("directory", "."))
    if not Path(os.path.realpath(root / directory)).is_relative_to(root):
        where.fail(f'"OutputDir" is "{directory}", a link that leads out of the case.')
    return output
