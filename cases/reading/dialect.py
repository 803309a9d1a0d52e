"""`Dialect`: the one interface through which another way of reading the same files plugs in."""

from horae.cases.parsing.context import Strictness, Where
from horae.cases.parsing.notes import Notes
from horae.cases.reading.assets import AssetReader
from horae.cases.reading.commodities import CommodityReader
from horae.cases.reading.nodes import NodeReader
from horae.cases.reading.period_maps import PeriodMapReader
from horae.cases.reading.scope import Scope
from horae.cases.reading.series import SeriesReader
from horae.cases.reading.settings import CaseSettings, SettingsReader
from horae.cases.reading.stated import StatedSystem
from horae.cases.reading.supply import SupplyReader
from horae.cases.reading.time_data import TimeReader
from horae.common.json_values import Json
from horae.components.system import System


class Dialect:
    """A reader for each part of a case, for one load. This class reads our own format.

    Another dialect is a subclass that puts in its own subclasses of these readers. A reader's
    methods without an underscore are the steps that may be overridden.
    """

    # Whether a lone system under "case" stands for every planning period.
    repeats_lone_system = True

    def __init__(self) -> None:
        self.strictness = Strictness()
        self.scope = Scope(SeriesReader())
        self.settings = SettingsReader()
        self.commodities = CommodityReader()
        self.time = TimeReader(self.scope, PeriodMapReader())
        self.nodes = NodeReader(self.scope, SupplyReader(self.scope))
        self.assets = AssetReader(self.scope, self.time)

    def survey(self, settings: CaseSettings, stated: list[StatedSystem], where: Where) -> None:
        """Sees all that the files hold before any system is built, and may add to the settings."""

    def survey_time_data(self, content: Json) -> None:
        """Sees time data that is about to be read without its case."""

    def review(self, system: System, found: Notes) -> None:
        """Sees each finished system, and may add notes on it."""

    @property
    def read_as(self) -> str:
        """Whose rules the case was read by, and why; nothing for our own."""
        return ""
