"""Writes each scenario of a result into a folder of its own, as any result is written."""

import re
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from horae.results.archive import ARCHIVE, save_archive
from horae.results.files.style import Style
from horae.results.files.writer import write_period, write_run_tables, write_table
from horae.results.result import Result

SCENARIOS_FOLDER = "results_by_scenario"
# Windows keeps these names for devices.
_RESERVED = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def write_scenarios(result: Result, root: Path, style: Style) -> None:
    """Writes the folder of scenarios, with a table that says which is where."""
    if not result.scenarios:
        return
    home, folders = root / SCENARIOS_FOLDER, folder_names(result.scenarios)
    for name, scenario in result.scenarios.items():
        for period in scenario.periods:
            write_period(scenario, period, home / folders[name], style)
        write_run_tables(scenario, home / folders[name], style)
        save_archive(scenario, home / folders[name] / ARCHIVE)
    table = result.records["scenarios"]
    write_table(table.assign(folder=pd.Series(folders.values())), home / "scenarios", style)


def folder_names(names: Iterable[str]) -> dict[str, str]:
    """A harmless folder name for each scenario, unlike any other even where case does not count."""
    taken, folders = set[str](), {}
    for name in names:
        folder = re.sub(r"[^\w-]", "_", name)[:50]
        while folder.casefold() in taken or _RESERVED.fullmatch(folder):
            folder += "_"
        taken.add(folder.casefold())
        folders[name] = folder
    return folders
