"""Loads a case, or one of its files alone, with every fault at once and one warning."""

import os
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import get_args

import attrs

from horae.cases.macro.dialect import MacroDialect
from horae.cases.macro.mode import Edition
from horae.cases.parsing import notes
from horae.cases.parsing.context import Context, Where
from horae.cases.parsing.entry import ENTRY, MARK, open_entry
from horae.cases.parsing.folder import Folder
from horae.cases.parsing.sections import content_of, reference
from horae.cases.reading.case import read_case
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.period_maps import MAP_KEYS, checked_map, columns_of
from horae.cases.reading.scenarios import SCENARIOS, read_scenarios
from horae.common import reading
from horae.common.errors import HoraeWarning, InputError, ShortenedWarning
from horae.common.garbage_collector import collector_paused
from horae.common.json_values import Json
from horae.components.case import Case
from horae.components.futures import with_scenarios
from horae.components.scenarios import Scenario
from horae.plugins.hooks import Plugin
from horae.timedata.grid import TimeData
from horae.timedata.period_map import PeriodMap


def load_case(
    path: str | os.PathLike[str],
    *,
    corrected: bool = False,
    plugins: Iterable[Plugin] = (),
    macro_edition: Edition | None = None,
) -> Case:
    """Reads a case folder. Raises `InputError` with every fault that it finds.

    A folder that is not marked `"horae": 1` is read as Macro reads it. One `HoraeWarning` then
    names the quirks and ignored keys that touch the case; `Case.warnings` has the whole list.

    Args:
        path: The folder, or its system_data.json.
        corrected: Use the right equations and defaults where Macro's are wrong.
        plugins: Plugins beyond the installed ones, for the types that the case names.
        macro_edition: Whose rules a Macro case follows: "0.3", "0.2", "2025" or "2025-06". If left
            out, that is told from signs in the case.
    """
    if macro_edition not in (None, *get_args(Edition)):
        allowed = ", ".join(f'"{edition}"' for edition in get_args(Edition))
        raise InputError(f"macro_edition is {macro_edition!r}; it takes {allowed}.")
    gathered = notes.Notes()
    with warnings.catch_warnings(record=True) as caught, collector_paused():
        warnings.simplefilter("always")
        case = _load(Path(path), corrected, macro_edition, list(plugins), gathered)
    for warning in caught:
        said = warning.message
        if isinstance(said, HoraeWarning):
            lines = said.lines if isinstance(said, ShortenedWarning) else str(said).splitlines()
            for line in lines:
                gathered.add(notes.GENERAL, line)
        else:
            warnings.warn(said, stacklevel=2)
    if gathered:
        warnings.warn(str(gathered), HoraeWarning, stacklevel=2)
    with warnings.catch_warnings():
        # A copy is checked anew, and would warn a second time.
        warnings.simplefilter("ignore", HoraeWarning)
        return attrs.evolve(case, warnings=tuple(gathered.whole()))


def load_scenarios(
    path: str | os.PathLike[str],
    *,
    corrected: bool = False,
    plugins: Iterable[Plugin] = (),
    macro_edition: Edition | None = None,
) -> tuple[Scenario, ...]:
    """Reads a JSON file of scenarios. The keywords are `load_case`'s, for the cases it names."""
    file = Path(path)
    load = partial(_scenario_case, corrected=corrected, plugins=[*plugins], edition=macro_edition)
    return read_scenarios(reading.read_json(file), Folder(file.parent), str(path), load)


def load_period_map(path: str | os.PathLike[str]) -> PeriodMap:
    """Reads a file with the columns Period_Index, Rep_Period and Rep_Period_Index."""
    table = reading.parse_table(reading.read_bytes(Path(path), str(path)), str(path))
    columns = columns_of(table)
    try:
        return checked_map(columns)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def load_time_data(path: str | os.PathLike[str], *, corrected: bool = False) -> dict[str, TimeData]:
    """Reads a time_data.json alone, as its case would: a `TimeData` for each commodity it names."""
    file = Path(path).resolve()
    content = reading.read_json(path)
    root, top = _case_around(file, content)
    dialect = _dialect_of(top, corrected)
    dialect.survey_time_data(content)
    context = Context(Folder(root), dialect.strictness, dialect.scope.pick_period)
    where = Where(context, str(path))
    grids = {}
    with where.collecting():
        grids = dialect.time.read(content_of(file, where), where, None)
    if context.faults:
        raise InputError(context.faults)
    if context.notes:
        warnings.warn(str(context.notes), HoraeWarning, stacklevel=2)
    return grids


def _dialect_of(top: Json, corrected: bool, edition: Edition | None = None) -> Dialect:
    """How a case is read whose system_data.json holds `top`."""
    if isinstance(top, dict) and MARK in top:
        if edition:
            raise InputError(f'the case is marked "{MARK}", so it has no edition of Macro.')
        return Dialect()
    return MacroDialect(corrected=corrected, edition=edition)


def _load(
    path: Path,
    corrected: bool,
    edition: Edition | None,
    plugins: list[Plugin],
    gathered: notes.Notes,
) -> Case:
    folder, top, file = open_entry(path)
    dialect = _dialect_of(top, corrected, edition)
    where = Where(Context(folder, dialect.strictness, dialect.scope.pick_period, gathered), file)
    unmarked = {key: value for key, value in top.items() if key not in (MARK, SCENARIOS)}
    case = read_case(unmarked, where, dialect, plugins, corrected=corrected)
    if SCENARIOS not in top:
        return case
    load = partial(_scenario_case, corrected=corrected, plugins=plugins, edition=edition)
    return with_scenarios(case, read_scenarios(top[SCENARIOS], folder, file, load))


def _scenario_case(
    path: Path, *, corrected: bool, plugins: list[Plugin], edition: Edition | None
) -> Case:
    top = open_entry(path)[1]
    if SCENARIOS in top:
        raise InputError(f'the case "{path}" has scenarios of its own; they do not nest.')
    edition = None if MARK in top else edition
    return load_case(path, corrected=corrected, plugins=plugins, macro_edition=edition)


def _case_around(file: Path, time_data: Json) -> tuple[Path, Json]:
    """The root of the case that a time data file lies in, and its system_data.json if it has one.

    Without one, the root is the nearest folder from which the period map's path leads somewhere.
    """
    roots = file.parents[:3]
    for root in roots:
        entry = reading.find_path(root, ENTRY)
        if entry:
            return root, reading.read_json(entry)
    maps = [time_data.get(key) for key in MAP_KEYS] if isinstance(time_data, dict) else []
    text = next((text for text in map(reference, maps) if isinstance(text, str)), ".")
    return next((root for root in roots if reading.find_path(root, text)), file.parent), None
