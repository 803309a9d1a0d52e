"""Macro's reading of series: row by row, one for each hour."""

from horae.cases.parsing import notes
from horae.cases.parsing.context import Where
from horae.cases.reading.series import SeriesReader
from horae.common.arrays import Floats
from horae.timedata.grid import INSTANT, TimeData


class MacroSeriesReader(SeriesReader):
    """Looks at no time stamps, and at no rows past the modelled hours."""

    @property
    def cuts_long_series(self) -> bool:
        return True

    def follows_stamps(self, time: TimeData) -> bool:
        """Stamps count only on a grid that Macro could not have: a dated one, or not hourly."""
        return time.start is not None or bool((time.durations != 1).any())

    def used_rows(self, values: Floats, hours: float, file: str, where: Where) -> Floats:
        if len(values) <= hours + INSTANT or not hours.is_integer():
            return values
        detail = f"Series of {len(values)} rows are cut to the {hours:g} modelled hours."
        where.context.notes.add(notes.GENERAL, detail, file or where.owner)
        return values[: int(hours)]
