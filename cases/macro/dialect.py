"""`MacroDialect`: puts Macro's readers in the place of ours."""

from horae.cases.macro import editions
from horae.cases.macro.assets import MacroAssetReader
from horae.cases.macro.commodities import MacroCommodityReader
from horae.cases.macro.equations import note_replaced_equations
from horae.cases.macro.leniency import Leniency
from horae.cases.macro.mode import Edition, Mode
from horae.cases.macro.nodes import MacroNodeReader
from horae.cases.macro.series import MacroSeriesReader
from horae.cases.macro.settings import MacroSettingsReader
from horae.cases.macro.time_data import MacroTimeReader
from horae.cases.parsing.context import Where
from horae.cases.parsing.notes import Notes
from horae.cases.reading.dialect import Dialect
from horae.cases.reading.scope import Scope
from horae.cases.reading.settings import CaseSettings
from horae.cases.reading.stated import StatedSystem
from horae.common.json_values import Json
from horae.components.system import System


class MacroDialect(Dialect):
    """Reads a case as Macro does; if `corrected`, without the quirks in which Macro is wrong.

    Without an `edition`, that is told from the case.
    """

    repeats_lone_system = False
    settings: MacroSettingsReader

    def __init__(self, *, corrected: bool, edition: Edition | None = None) -> None:
        self.mode = Mode(quirks=not corrected)
        if edition:
            self.mode.edition, self.mode.evidence = edition, f"as {editions.FLAG} says"
        self.strictness = Leniency(self.mode)
        self.scope = Scope(MacroSeriesReader())
        self.settings = MacroSettingsReader()
        self.commodities = MacroCommodityReader()
        self.time = MacroTimeReader(self.scope, self.mode)
        self.nodes = MacroNodeReader(self.scope, self.mode)
        self.assets = MacroAssetReader(self.scope, self.time, self.mode)

    def survey(self, settings: CaseSettings, stated: list[StatedSystem], where: Where) -> None:
        mode, written = self.mode, self.settings.written
        if not mode.evidence:
            signs = editions.signs_in(stated, written, self.scope.asset_types, where.context)
            mode.edition, mode.evidence, mode.rivals = signs.choose()
        self.mode.benders = settings.benders is not None
        settings.macro_equations |= self.mode.quirks
        settings.output["settings"] = self.settings.record(settings, stated)

    def survey_time_data(self, content: Json) -> None:
        if editions.has_older_map_key(content):
            self.mode.edition = "2025-06"

    def review(self, system: System, found: Notes) -> None:
        if self.mode.quirks:
            note_replaced_equations(system, found)
        found.headline = editions.headline(self.mode)

    @property
    def read_as(self) -> str:
        return editions.read_as(self.mode)
