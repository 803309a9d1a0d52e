"""`save_case`: any `System` or `Case` as a folder that loads back equal."""

import os
from pathlib import Path

from horae.cases.parsing.entry import ENTRY, FORMAT, MARK
from horae.cases.reading.case import CASE_SETTINGS
from horae.cases.reading.scenarios import SCENARIOS
from horae.cases.writing.json_text import write_json
from horae.cases.writing.scenarios import scenario_entries
from horae.cases.writing.settings import settings_of
from horae.cases.writing.system import SystemWriter
from horae.common.writing import atomic_folder
from horae.components.case import Case, case_for
from horae.components.system import System


def save_case(case: Case | System, path: str | os.PathLike[str]) -> None:
    """Writes a case folder at `path`, which must be new or empty.

    Plugins' types are saved by name, so loading the folder needs those plugins.
    """
    case = case_for("save_case", case)
    with atomic_folder(path) as root:
        _write_case(case, root)


def _write_case(case: Case, root: Path) -> None:
    settings = settings_of(case)
    several = len(case.systems) > 1
    systems = [
        SystemWriter(root, f"_{number}" if several else "", system).write()
        for number, system in enumerate(case.systems, start=1)
    ]
    if settings:
        write_json(settings, root / CASE_SETTINGS)
    top = {"case": systems, "settings": {"path": CASE_SETTINGS}} if several else systems[0]
    scenarios = {SCENARIOS: scenario_entries(case, root, _write_case)} if case.scenarios else {}
    write_json({MARK: FORMAT, **top, **scenarios}, root / ENTRY)
