"""The solve options and output choices that a case folder may hold."""

import re
from pathlib import PurePosixPath, PureWindowsPath

from horae.cases.parsing.values import (
    Conversion,
    as_count,
    as_flag,
    as_object,
    as_text,
    one_of,
    shown,
)
from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json, JsonObject

_TABLES = (
    "Capacity",
    "CapacitySummary",
    "Costs",
    "Curtailment",
    "Flow",
    "NonServedDemand",
    "StorageLevel",
)
# A folder from a stranger must not choose a machine to talk to, or a file for a solver to write.
_WRITES_FILES = re.compile(r"file|path|dir|write|save|dump|export|server|host|cloud", re.IGNORECASE)


def as_options(value: object) -> JsonObject:
    """Solve options, as far as a case folder may hold them. `solve` checks their values."""
    options = dict(as_object(value))
    if not isinstance(options.get("solver"), str | None):
        raise InputError(f'has {shown(options["solver"])} as its "solver"; that takes a name.')
    for name in ("scheduler", "plugins", "progress", "resume", "on_period"):
        if name in options:
            raise InputError(f'holds "{name}", which is for the command line or Python alone.')
    for name, choice in as_object(options.get("solver_options", {})).items():
        is_path = isinstance(choice, str) and not re.fullmatch(r"[\w +-]*", choice)
        wants_file = _WRITES_FILES.search(name) and name != "direct_solve_method"
        if is_path or wants_file or isinstance(choice, dict | list):
            raise InputError(
                f'holds the solver option "{name}", which could name a file or a machine. '
                "Pass it to solve in Python."
            )
    return options


def _as_restart(value: Json) -> JsonObject:
    restart = as_object(value)
    if restart.keys() != {"folder", "from_period"}:
        raise InputError('takes "folder" and "from_period".')
    return {"folder": as_text(restart["folder"]), "from_period": as_count(restart["from_period"])}


def as_inner_folder(value: Json) -> str:
    """The path of a folder inside the case."""
    text = as_text(value)
    path = PurePosixPath(text.replace("\\", "/"))
    if not path.parts or path.is_absolute() or PureWindowsPath(text).drive or ".." in path.parts:
        raise InputError(
            f'is "{text}"; it must be a folder inside the case. Use --out for another.'
        )
    if "\0" in text:
        raise InputError("holds a character that no folder name may.")
    return str(path)


def as_layout(value: Json) -> str | JsonObject:
    """The layout of all result tables, or of each by its name."""
    layout = one_of("long", "wide")
    if not isinstance(value, dict):
        return layout(value)
    return {one_of(*_TABLES)(table): layout(choice) for table, choice in value.items()}


_OUTPUT: dict[str, Conversion[Json]] = {
    "directory": as_inner_folder,
    "overwrite": as_flag,
    "layout": as_layout,
    "duals": as_flag,
    "retrofitting": as_flag,
    "full_time_series": as_flag,
    "restart": _as_restart,
    "settings": as_object,
}


def as_output(value: object) -> JsonObject:
    """The choices of `Case.output`."""
    output = {}
    for name, item in as_object(value).items():
        if name not in _OUTPUT:
            raise InputError(f'has the unknown key "{name}".{did_you_mean(name, _OUTPUT)}')
        try:
            output[name] = _OUTPUT[name](item)
        except InputError as error:
            raise InputError(f'"{name}" {error}') from None
    return output
