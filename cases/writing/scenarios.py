"""A case's scenarios, as system_data.json lists them."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from horae.components.case import Case
from horae.components.futures import futures_of


def scenario_entries(
    case: Case, root: Path, save: Callable[[Case, Path], None]
) -> list[dict[str, object]]:
    """An entry for each. One that plain changes cannot state is saved as a case in a sub-folder."""
    entries = []
    pairs = zip(case.scenarios, futures_of(case), strict=True)
    for number, (scenario, future) in enumerate(pairs, start=1):
        entry: dict[str, object] = {"name": scenario.name}
        if scenario.probability is not None:
            entry["probability"] = float(scenario.probability)
        # Macro's keys may mean something else in our format, or nothing.
        if scenario.case is None and not case.read_as and _is_plain(scenario.changes):
            entry["changes"] = scenario.changes
        else:
            entry["case"] = f"scenarios/{number}"
            (folder := root / "scenarios" / str(number)).mkdir(parents=True)
            save(future.case, folder)
        entries.append(entry)
    return entries


def _is_plain(value: object) -> bool:
    """Whether JSON holds the value, and it names no file."""
    if isinstance(value, Mapping):
        has_text_keys = all(isinstance(key, str) for key in value)
        return has_text_keys and "timeseries" not in value and all(map(_is_plain, value.values()))
    if isinstance(value, list | tuple | np.ndarray):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | np.number | None) and value != -np.inf
