"""The settings files, as a horizon, solve options and output choices."""

import math
from collections.abc import Mapping

import attrs

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Absent, Keys
from horae.cases.parsing.sections import path_in, section
from horae.cases.parsing.values import (
    Conversion,
    as_count,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    one_of,
    shown,
)
from horae.cases.reading.horizon import read_horizon
from horae.cases.reading.options import as_inner_folder, as_layout, as_options, as_output
from horae.common.errors import InputError
from horae.common.json_values import Json, JsonObject
from horae.timedata.horizon import Horizon

# The conversion and the default of each setting.
_Declarations = Mapping[str, tuple[Conversion[Json], Json]]

_SYSTEM_SETTINGS: _Declarations = {
    "ConstraintScaling": (as_flag, False),
    "EnableJuMPDirectModel": (as_flag, False),
    "EnableJuMPStringNames": (as_flag, False),
    "AllowImplicitTopLevelCommodities": (as_flag, True),
    "WriteSubcommodities": (as_flag, True),
    "OverwriteResults": (as_flag, False),
    "OutputDir": (as_inner_folder, "results"),
    "OutputLayout": (as_layout, "long"),
    "AutoCreateNodes": (as_flag, False),
    "AutoCreateLocations": (as_flag, True),
    "Retrofitting": (as_flag, False),
    "DualExportsEnabled": (as_flag, True),
}
_BENDERS_SETTINGS: _Declarations = {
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
# The settings that are solve options or output choices, and their names as such.
_BENDERS_OPTIONS = {"ConvTol": "gap", "MaxIter": "max_iterations", "MaxCpuTime": "time_limit"}
_SYSTEM_OUTPUT = {
    "OutputDir": "directory",
    "OverwriteResults": "overwrite",
    "OutputLayout": "layout",
    "DualExportsEnabled": "duals",
    "Retrofitting": "retrofitting",
}
_BENDERS_FILE = "settings/benders_settings.json"


@attrs.frozen
class SystemSettings:
    """One period's settings with their defaults, and the output choices among them."""

    values: JsonObject
    output: JsonObject

    def is_on(self, name: str) -> bool:
        """The value of a flag."""
        return bool(self.values[name])


@attrs.define
class CaseSettings:
    """What the settings of a case come to.

    Attributes:
        benders: The "BendersSettings" with their defaults, if the case asks for that method.
        myopic: Likewise the "MyopicSettings".
    """

    horizon: Horizon
    options: JsonObject = attrs.field(factory=dict)
    output: JsonObject = attrs.field(factory=dict)
    macro_equations: bool = False
    full_time_series: bool | None = None
    benders: JsonObject | None = None
    myopic: JsonObject | None = None


class SettingsReader:
    """Reads the settings of a case, and those of each of its systems."""

    def read_system(self, content: Json, where: Where) -> SystemSettings:
        """One period's settings."""
        keys = _keys(content, where)
        values = _with_defaults(keys, _SYSTEM_SETTINGS)
        for cause in keys.unknown():
            where.fault(cause)
        return SystemSettings(values, self._handed_on(values, _SYSTEM_OUTPUT, keys))

    def read_case(self, content: Json, where: Where, *, inline: bool) -> CaseSettings:
        """The settings of the case as a whole; `inline` if they have no file of their own."""
        keys = _keys(content, where)
        settings = CaseSettings(read_horizon(keys))
        algorithm = _choice(keys, "SolutionAlgorithm", "Monolithic", "Benders", "Myopic")
        foresight = _choice(keys, "ExpansionHorizon", "PerfectForesight", "Myopic")
        settings.full_time_series = keys.get("WriteFullTimeseries", as_flag)
        if settings.full_time_series is not None or self.hands_on_defaults:
            settings.output["full_time_series"] = bool(settings.full_time_series)
        # Every problem is scaled, in a way that changes no optimum.
        keys.get("ParameterScaling", as_flag)
        keys.get("ParameterScalingFactor", as_number)
        benders = keys.take("BendersSettings")
        myopic = keys.get("MyopicSettings", as_object) or {}
        if algorithm == "Benders":
            self._read_benders(benders, where, settings, inline=inline)
        elif keys.has("SolutionAlgorithm"):
            settings.options["method"] = "whole"
        if "Myopic" in (algorithm, foresight):
            _read_myopic(Keys(myopic, where, "MyopicSettings."), settings)
        settings.options |= keys.get("SolveOptions", as_options) or {}
        settings.output |= keys.get("Output", as_output) or {}
        settings.macro_equations = keys.get("MacroEquations", as_flag, False)
        keys.finish()
        return settings

    @property
    def hands_on_defaults(self) -> bool:
        """Whether a setting that is left out becomes an option or an output choice all the same."""
        return False

    def prefers_benders_file(self, *, inline: bool) -> bool:
        """Whether the usual file goes ahead of "BendersSettings" that are written out."""
        return False

    def _handed_on(self, values: JsonObject, new_names: dict[str, str], keys: Keys) -> JsonObject:
        return {
            new_name: values[name]
            for name, new_name in new_names.items()
            if keys.has(name) or self.hands_on_defaults
        }

    def _read_benders(
        self, given: Json | Absent, where: Where, settings: CaseSettings, *, inline: bool
    ) -> None:
        folder = where.context.folder
        text = None if given is ABSENT else path_in(given, where)
        if text is not None and not where.find(text):
            where.dropped(f'"BendersSettings": {folder.missing(text)}')
            given, text = ABSENT, None
        wants_file = given is ABSENT or self.prefers_benders_file(inline=inline)
        if text is None and wants_file and folder.find(_BENDERS_FILE):
            given = _BENDERS_FILE
        keys = _keys(*section({} if given is ABSENT else given, where, "benders_settings.json"))
        settings.benders = _with_defaults(keys, _BENDERS_SETTINGS)
        keys.finish()
        settings.options["method"] = "benders"
        settings.options |= self._handed_on(settings.benders, _BENDERS_OPTIONS, keys)


def _keys(content: Json, where: Where) -> Keys:
    if not isinstance(content, dict):
        where.fail(f"settings are an object, not {shown(content)}.")
    return Keys(content, where)


def _with_defaults(keys: Keys, declared: _Declarations) -> JsonObject:
    return {name: keys.get(name, convert, default) for name, (convert, default) in declared.items()}


def _choice(keys: Keys, name: str, *allowed: str) -> str:
    """One of the allowed words; the first if none of them is given."""
    value = keys.take(name)
    try:
        return allowed[0] if value is ABSENT else one_of(*allowed)(value)
    except InputError as error:
        keys.where.ignored(f'"{name}" {error}')
        return allowed[0]


def _read_myopic(keys: Keys, settings: CaseSettings) -> None:
    settings.options["foresight"] = "myopic"
    flags = {name: keys.get(name, as_flag, False) for name in ("ReturnModels", "WriteModelLP")}
    if flags["WriteModelLP"]:
        keys.where.note('"WriteModelLP" has no effect: no LP files are written.')
    last = keys.get("StopAfterPeriod", _as_last_period)
    if last is not None and last < len(settings.horizon):
        settings.options["stop_after_period"] = last
    restart = keys.child("Restart")
    enabled = restart.get("enabled", as_flag, False)
    earlier_run: JsonObject = {
        "folder": restart.get("folder", as_text, "results_001"),
        "from_period": restart.get("from_period", as_count, 1),
    }
    if enabled:
        settings.output["restart"] = earlier_run
    settings.myopic = {
        **flags,
        "StopAfterPeriod": last or len(settings.horizon),
        "Restart": {"enabled": enabled, **earlier_run},
    }
    keys.finish()


def _as_last_period(value: Json) -> int | None:
    return None if as_number(value) == math.inf else as_count(value)
