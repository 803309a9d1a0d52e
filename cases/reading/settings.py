"""Macro's settings files, as a horizon, solve options and output choices."""

import math
import re
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

import attrs

from horae.cases.parsing.context import Where, shown
from horae.cases.parsing.keys import (
    ABSENT,
    Keys,
    as_count,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    list_of,
    one_of,
)
from horae.cases.parsing.sections import reference, section
from horae.common.errors import InputError, did_you_mean
from horae.timedata.horizon import Horizon

MAX_PERIODS = 200
_TABLES = ("Capacity", "Costs", "Curtailment", "Flow", "NonServedDemand", "StorageLevel")
_BENDERS_FILE = "settings/benders_settings.json"
_BENDERS_OPTIONS = {"ConvTol": "gap", "MaxIter": "max_iterations", "MaxCpuTime": "time_limit"}
_SYSTEM_OUTPUT = {
    "OutputDir": "directory",
    "OverwriteResults": "overwrite",
    "OutputLayout": "layout",
    "DualExportsEnabled": "duals",
    "Retrofitting": "retrofitting",
}
# A folder from a stranger must not choose a machine to talk to, or a file for a solver to write.
_WRITES_FILES = re.compile(r"file|path|dir|write|save|dump|export|server|host|cloud", re.IGNORECASE)


def _as_inner_folder(value: Any) -> str:
    text = as_text(value)
    path = PurePosixPath(text.replace("\\", "/"))
    if not path.parts or path.is_absolute() or PureWindowsPath(text).drive or ".." in path.parts:
        raise InputError(
            f'is "{text}"; it must be a folder inside the case. Use --out for another.'
        )
    if "\0" in text:
        raise InputError("holds a character that no folder name may.")
    return str(path)


def _as_layout(value: Any) -> Any:
    layout = one_of("long", "wide")
    if not isinstance(value, dict):
        return layout(value)
    return {one_of(*_TABLES)(table): layout(choice) for table, choice in value.items()}


_SYSTEM_SETTINGS = {
    "ConstraintScaling": (as_flag, False),
    "EnableJuMPDirectModel": (as_flag, False),
    "EnableJuMPStringNames": (as_flag, False),
    "AllowImplicitTopLevelCommodities": (as_flag, True),
    "WriteSubcommodities": (as_flag, True),
    "OverwriteResults": (as_flag, False),
    "OutputDir": (_as_inner_folder, "results"),
    "OutputLayout": (_as_layout, "long"),
    "AutoCreateNodes": (as_flag, False),
    "AutoCreateLocations": (as_flag, True),
    "Retrofitting": (as_flag, False),
    "DualExportsEnabled": (as_flag, True),
}
_BENDERS_SETTINGS = {
    "MaxIter": (as_count, 50),
    "MaxCpuTime": (as_positive, 7200),
    "ConvTol": (as_number, 1e-3),
    "StabParam": (as_number, 0),
    "StabDynamic": (as_flag, False),
    "IntegerInvestment": (as_flag, False),
    "Distributed": (as_flag, False),
    "ExpectFeasibleSubproblems": (as_flag, False),
    "IncludeSubproblemSlacksAutomatically": (as_flag, False),
}


@attrs.define
class Settings:
    """What the settings of a case come to. `filled` is the case's, with Macro's defaults."""

    horizon: Horizon = attrs.field(factory=Horizon)
    options: dict[str, Any] = attrs.field(factory=dict)
    output: dict[str, Any] = attrs.field(factory=dict)
    filled: dict[str, Any] = attrs.field(factory=dict)
    macro_equations: bool = False
    is_recent: bool = False


def _keys(content: Any, where: Where) -> Keys:
    if not isinstance(content, dict):
        where.fail(f"settings are an object, not {shown(content)}.")
    return Keys(content, where)


def _filled(keys: Keys, table: dict[str, Any]) -> dict[str, Any]:
    return {name: keys.get(name, read, default) for name, (read, default) in table.items()}


def read_system_settings(content: Any, where: Where) -> tuple[dict[str, Any], dict[str, Any]]:
    """One period's settings with their defaults, and the output choices among them."""
    keys = _keys(content, where)
    filled = _filled(keys, _SYSTEM_SETTINGS)
    for cause in keys.unknown():
        where.fault(cause)
    stated = (name for name in _SYSTEM_OUTPUT if name in content or not where.context.ours)
    return filled, {_SYSTEM_OUTPUT[name]: filled[name] for name in stated}


def read_case_settings(content: Any, where: Where, *, inline: bool) -> Settings:
    """The settings of the case as a whole."""
    keys = _keys(content, where)
    settings = Settings(_horizon(keys), is_recent="ExpansionHorizon" in content)
    algorithm = _choice(keys, "SolutionAlgorithm", "Monolithic", "Benders", "Myopic")
    foresight = _choice(keys, "ExpansionHorizon", "PerfectForesight", "Myopic")
    myopic = "Myopic" in (algorithm, foresight)
    full = keys.get("WriteFullTimeseries", as_flag, None if where.context.ours else False)
    if full is not None:
        settings.output["full_time_series"] = full
    settings.filled = {
        "PeriodLengths": [
            int(n) if n.is_integer() else n for n in settings.horizon.lengths.tolist()
        ],
        "DiscountRate": content.get("DiscountRate", 0),
        "SolutionAlgorithm": "Benders" if algorithm == "Benders" else "Monolithic",
        "ExpansionHorizon": "Myopic" if myopic else "PerfectForesight",
        "WriteFullTimeseries": bool(full),
    }
    benders, myopic_settings = (
        keys.take("BendersSettings"),
        keys.get("MyopicSettings", as_object, {}),
    )
    if algorithm == "Benders":
        _benders(benders, where, settings, inline=inline)
    elif "SolutionAlgorithm" in content:
        settings.options["method"] = "whole"
    if myopic:
        _myopic(Keys(myopic_settings, where, "MyopicSettings."), settings)
    settings.options |= keys.get("SolveOptions", as_options, {})
    settings.output |= keys.get("Output", as_output, {})
    settings.macro_equations = keys.get("MacroEquations", as_flag, False)
    keys.finish()
    return settings


def _choice(keys: Keys, name: str, *allowed: str) -> str:
    value = keys.take(name)
    try:
        return allowed[0] if value is ABSENT else one_of(*allowed)(value)
    except InputError as error:
        keys.where.ignored(f'"{name}" {error}')
        return allowed[0]


def _horizon(keys: Keys) -> Horizon:
    faults_before = len(keys.where.context.faults)
    lengths = keys.get("PeriodLengths", list_of(as_positive))
    start = keys.get("StartYear", as_number)
    years = keys.get("Years", list_of(as_number))
    options = {
        "discount_rate": keys.get("DiscountRate", list_of(as_number), 0.0),
        "convention": keys.get("CostConvention", as_text, "annuities"),
        "continuous": keys.get("ContinuousTime", as_flag, False),
    }
    if faults := keys.where.context.faults[faults_before:]:
        raise InputError(faults)
    if len(years or lengths or ()) > MAX_PERIODS:
        keys.where.fail(f"there are more planning periods than the limit of {MAX_PERIODS}.")
    if years is None:
        return Horizon.from_lengths(lengths or [1], start=1 if start is None else start, **options)
    if lengths is not None or start is not None:
        keys.where.fail('give "Years" and "EndYear", or "PeriodLengths" and "StartYear"; not both.')
    return Horizon(years, end=keys.require("EndYear", as_number), **options)


def _benders(given: Any, where: Where, settings: Settings, *, inline: bool) -> None:
    text = None if given is ABSENT else reference(given)
    if text is not None and not where.find(text):
        where.dropped(f'"BendersSettings": {where.context.folder.missing(text)}')
        given, text = ABSENT, None
    beaten = not inline and not where.context.ours
    if text is None and (given is ABSENT or beaten) and where.context.folder.find(_BENDERS_FILE):
        given = _BENDERS_FILE
    keys = _keys(*section({} if given is ABSENT else given, where, "benders_settings.json"))
    filled = settings.filled["BendersSettings"] = _filled(keys, _BENDERS_SETTINGS)
    keys.finish()
    stated = (name for name in _BENDERS_OPTIONS if name in keys.data or not where.context.ours)
    settings.options |= {"method": "benders"} | {_BENDERS_OPTIONS[n]: filled[n] for n in stated}
    where.context.benders = True


def _myopic(keys: Keys, settings: Settings) -> None:
    settings.options["foresight"] = "myopic"
    filled = {name: keys.get(name, as_flag, False) for name in ("ReturnModels", "WriteModelLP")}
    if filled["WriteModelLP"]:
        keys.where.note('"WriteModelLP" has no effect: no LP files are written.')
    last = keys.get("StopAfterPeriod", lambda v: None if as_number(v) == math.inf else as_count(v))
    if last is not None and last < len(settings.horizon):
        settings.options["stop_after_period"] = last
    restart = keys.child("Restart")
    enabled = restart.get("enabled", as_flag, False)
    source = {
        "folder": restart.get("folder", as_text, "results_001"),
        "from_period": restart.get("from_period", as_count, 1),
    }
    if enabled:
        settings.output["restart"] = source
    settings.filled["MyopicSettings"] = filled | {
        "StopAfterPeriod": last or len(settings.horizon),
        "Restart": {"enabled": enabled} | source,
    }
    keys.finish()


def as_options(value: Any) -> dict[str, Any]:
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


def _as_restart(value: Any) -> dict[str, Any]:
    if as_object(value).keys() != {"folder", "from_period"}:
        raise InputError('takes "folder" and "from_period".')
    return {"folder": as_text(value["folder"]), "from_period": as_count(value["from_period"])}


def as_output(value: Any) -> dict[str, Any]:
    """The choices of `Case.output`."""
    readers: dict[str, Any] = {new: _SYSTEM_SETTINGS[old][0] for old, new in _SYSTEM_OUTPUT.items()}
    readers |= {"full_time_series": as_flag, "restart": _as_restart, "settings": as_object}
    output = {}
    for name, item in as_object(value).items():
        if name not in readers:
            raise InputError(f'has the unknown key "{name}".{did_you_mean(name, readers)}')
        try:
            output[name] = readers[name](item)
        except InputError as error:
            raise InputError(f'"{name}" {error}') from None
    return output
