"""Macro's reading of time data and period maps."""

from horae.cases.macro.mode import Mode, quirk
from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import as_count
from horae.cases.reading.period_maps import Columns, PeriodMapReader
from horae.cases.reading.scope import Scope
from horae.cases.reading.time_data import YEAR_HOURS, TimeReader
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.period_map import COLUMNS, PeriodMap, whole_numbers


class MacroTimeReader(TimeReader):
    """Needs the number of subperiods, and knows no leap year."""

    def __init__(self, scope: Scope, mode: Mode) -> None:
        super().__init__(scope, MacroPeriodMapReader(mode))
        self.mode = mode

    def subperiod_count(self, keys: Keys) -> int:
        return keys.require("NumberOfSubperiods", as_count)

    def usual_total(self, unscaled: TimeData) -> float | None:
        return YEAR_HOURS if unscaled.weights is None else None

    def scaled_to(
        self, total: float | None, unscaled: TimeData, period_map: PeriodMap | None
    ) -> float | None:
        """In June 2025, only a grid with representative periods was scaled."""
        if total is None or (period_map is not None and not period_map.is_identity):
            return total
        if abs(total - unscaled.yearly_hours.sum()) > INSTANT:
            self.mode.differs_in("2025-06", 'the weights are not scaled to "TotalHoursModeled".')
        return None if self.mode.june else total


class MacroPeriodMapReader(PeriodMapReader):
    """Reads one spelling of the map's key, and two of its three columns."""

    def __init__(self, mode: Mode) -> None:
        self.mode = mode

    def accepts_older_key(self, where: Where) -> bool:
        if self.mode.june or not self.mode.quirks:
            return True
        quirk(where, '"PeriodMap" is ignored, so the weights are equal. Call it "SubPeriodMap".')
        return False

    def from_columns(self, columns: Columns, where: Where) -> PeriodMap:
        """Macro gives the subperiods to the sorted representatives, whatever their index says."""
        rows = _usable_rows(columns) if self.mode.quirks else None
        if rows is None:
            return super().from_columns(columns, where)
        sent_to = {period: label for period, label, _ in rows}
        labels = sorted(set(sent_to.values()))
        positions = {label: position for position, label in enumerate(labels)}
        if any(index != positions[label] + 1 for _, label, index in rows):
            quirk(
                where,
                "Rep_Period_Index is ignored: the blocks follow the sorted Rep_Period values.",
            )
        stray = next((label for label in labels if sent_to[label] != label), None)
        if stray is not None:
            quirk(
                where,
                f"Period {stray} is a representative (Rep_Period {stray}) but is itself sent "
                f"to {sent_to[stray]}, which ties long-duration stores to the wrong period.",
            )
        return PeriodMap([positions[label] for label in sent_to.values()], labels)


def _usable_rows(columns: Columns) -> list[tuple[int, ...]] | None:
    """The rows by calendar period, or None if not even Macro could use them."""
    if not all(name in columns for name in COLUMNS):
        return None
    if len({len(columns[name]) for name in COLUMNS}) > 1:
        return None
    numbers = (whole_numbers(columns[name], f"column {name}") for name in COLUMNS)
    rows = sorted(zip(*numbers, strict=True))
    counted = [period for period, _, _ in rows] == list(range(1, len(rows) + 1))
    within = all(1 <= label <= len(rows) for _, label, _ in rows)
    return rows if rows and counted and within else None
