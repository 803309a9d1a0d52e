"""Macro's reading of settings, and the record of them that its result files hold."""

from horae.cases.parsing.context import Where
from horae.cases.parsing.values import as_object
from horae.cases.reading.settings import CaseSettings, SettingsReader
from horae.cases.reading.stated import StatedSystem
from horae.common.json_values import Json, JsonObject


class MacroSettingsReader(SettingsReader):
    """Macro's defaults stand for all that is left out."""

    def __init__(self) -> None:
        # The case's settings as they are written, once they have been read.
        self.written: JsonObject = {}

    def read_case(self, content: Json, where: Where, *, inline: bool) -> CaseSettings:
        settings = super().read_case(content, where, inline=inline)
        self.written = as_object(content)
        return settings

    @property
    def hands_on_defaults(self) -> bool:
        return True

    def prefers_benders_file(self, *, inline: bool) -> bool:
        return not inline

    def record(self, settings: CaseSettings, stated: list[StatedSystem]) -> JsonObject:
        """Every setting with its default, as Macro writes them beside its results."""
        lengths = settings.horizon.lengths.tolist()
        case: JsonObject = {
            "PeriodLengths": [int(years) if years.is_integer() else years for years in lengths],
            "DiscountRate": self.written.get("DiscountRate", 0),
            "SolutionAlgorithm": "Benders" if settings.benders else "Monolithic",
            "ExpansionHorizon": "Myopic" if settings.myopic else "PerfectForesight",
            "WriteFullTimeseries": bool(settings.full_time_series),
        }
        for name in ("StartYear", "ParameterScaling", "ParameterScalingFactor"):
            if name in self.written:
                case[name] = self.written[name]
        if settings.benders:
            case["BendersSettings"] = settings.benders
        if settings.myopic:
            case["MyopicSettings"] = settings.myopic
        return {
            "case_settings": case,
            "system_settings": [system.settings.values for system in stated],
        }
