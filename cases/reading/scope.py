"""`Scope`: the planning period being read, and what names mean in it."""

import attrs

from horae.cases.parsing.values import as_text, shown
from horae.cases.reading.draft_edits import DraftEdits
from horae.cases.reading.series import SeriesReader
from horae.common import cells
from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json
from horae.components.asset import Asset
from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.pathways import ByPeriod
from horae.timedata.horizon import Horizon


@attrs.define
class Scope:
    """What the readers share. It is filled in as the load goes on.

    Attributes:
        period: The planning period being read, from 0.
        edits: What `updated` changes in that period; nothing, when a case is loaded.
    """

    series: SeriesReader
    horizon: Horizon = attrs.field(factory=Horizon)
    period: int = 0
    commodities: dict[str, Commodity] = attrs.field(factory=dict)
    asset_types: dict[str, type[Asset]] = attrs.field(factory=dict)
    constraint_types: dict[str, type[Constraint]] = attrs.field(factory=dict)
    edits: DraftEdits = attrs.field(factory=DraftEdits)
    # Most values list the same years, and choosing costs with the square of their number.
    _years_chosen: dict[tuple[tuple[str, ...], int], str] = attrs.field(factory=dict, init=False)

    @property
    def of_period(self) -> str:
        """Words that say which period is being read, if there are several."""
        count = len(self.horizon)
        return f" of period {self.period + 1}/{count}" if count > 1 else ""

    def as_commodity(self, value: Json) -> Commodity:
        """The commodity of this name. Raises `InputError` with the cause alone."""
        name = as_text(value)
        if name not in self.commodities:
            hint = did_you_mean(name, self.commodities)
            raise InputError(f'is "{name}", which is no commodity.{hint}')
        return self.commodities[name]

    def pick_period(self, values: Json) -> Json:
        """Of the values in a "by_period", that of the period being read."""
        horizon = self.horizon
        if isinstance(values, list):
            if len(values) != len(horizon):
                raise InputError(f"{len(values)} values are given for {len(horizon)} periods.")
            return values[self.period]
        if not isinstance(values, dict):
            raise InputError(
                f"it takes a list, or an object with years as keys, not {shown(values)}."
            )
        choice = tuple(values), self.period
        if choice not in self._years_chosen:
            by_year = {cells.to_number(year) or year: year for year in values}
            self._years_chosen[choice] = ByPeriod(by_year).at(horizon.years[self.period], horizon)
        return values[self._years_chosen[choice]]
