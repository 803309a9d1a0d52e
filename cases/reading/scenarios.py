"""Reads a list of scenarios: each one's name, probability, changes and case."""

from collections.abc import Callable
from pathlib import Path

from horae.cases.parsing.folder import Folder
from horae.cases.parsing.sections import reference
from horae.cases.parsing.values import shown
from horae.common.errors import Fault, InputError, did_you_mean
from horae.common.json_values import Json
from horae.components.case import Case
from horae.components.scenarios import Scenario, checked_scenarios

SCENARIOS = "scenarios"
_KEYS = ("name", "probability", "changes", "case")
# Loads the case that stands in for the base case in one scenario.
LoadCase = Callable[[Path], Case]


def read_scenarios(given: Json, folder: Folder, file: str, load: LoadCase) -> tuple[Scenario, ...]:
    """The scenarios that stand in `file`, or in the file that it names, under the folder's root."""
    try:
        if isinstance(text := reference(given), str):
            path = _existing(text, folder)
            given, file = folder.json(path), folder.name(path)
        if isinstance(given, dict) and given.keys() == {SCENARIOS}:
            given = given[SCENARIOS]
        if given == []:
            raise InputError("the list of scenarios is empty.")
        if not isinstance(given, list):
            raise InputError(
                f'"{SCENARIOS}" takes a list of objects, each with a "name", not {shown(given)}.'
            )
        found, faults = [], list[Fault]()
        for number, item in enumerate(given, start=1):
            try:
                found.append(_scenario(item, folder, load))
            except InputError as error:
                faults += (Fault(str(fault), f"scenario {number}") for fault in error.faults)
        if faults:
            raise InputError(faults)
        return checked_scenarios(found)
    except InputError as error:
        raise InputError(Fault(f.cause, f.place, f.file or file) for f in error.faults) from None


def _scenario(item: Json, folder: Folder, load: LoadCase) -> Scenario:
    if not isinstance(item, dict):
        raise InputError(f"it is {shown(item)}, not an object.")
    for key in sorted(item.keys() - set(_KEYS)):
        hint = did_you_mean(key, _KEYS) or ' Values that differ go under "changes".'
        raise InputError(f'unknown key "{key}".{hint}')
    name, chance, changes = item.get("name"), item.get("probability"), item.get("changes", {})
    if not isinstance(name, str):
        raise InputError('it needs a "name", which is text.')
    if not isinstance(chance, int | float | None):
        raise InputError(f'its "probability" is {shown(chance)}; it takes a number from 0 to 1.')
    if not isinstance(changes, dict):
        raise InputError(f'its "changes" are {shown(changes)}, not an object.')
    case = None
    if "case" in item:
        if not isinstance(text := reference(item["case"]), str):
            raise InputError(f'its "case" is {shown(item["case"])}, not the path of a case folder.')
        case = load(_existing(text, folder))
    found = {key: _with_whole_paths(value, folder) for key, value in changes.items()}
    return Scenario(name, chance, found, case=case)


def _existing(text: str, folder: Folder) -> Path:
    if (path := folder.find(text)) is None:
        raise InputError(folder.missing(text))
    return path


def _with_whole_paths(value: Json, folder: Folder) -> Json:
    """A series file that lies under this root is found whichever case the change is made in."""
    if isinstance(value, list):
        return [_with_whole_paths(item, folder) for item in value]
    if not isinstance(value, dict):
        return value
    series = value.get("timeseries")
    if isinstance(series, dict) and isinstance(text := series.get("path"), str):
        return {**value, "timeseries": {**series, "path": str(folder.find(text) or text)}}
    return {key: _with_whole_paths(item, folder) for key, item in value.items()}
