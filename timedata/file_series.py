"""A column of a file as mean rates, on the steps that its stamps or its user give it."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import NoReturn

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.common.stamp_columns import (
    WrittenStamps,
    is_bare_digits,
    is_from_smard,
    read_stamps,
    stamp_position,
)
from horae.common.tables import Table
from horae.timedata import clocks, file_doubts, file_steps, file_zones
from horae.timedata.clocks import Zone
from horae.timedata.gaps import NO_ROW, Fill, Steps, filled
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.inputs import Stamped
from horae.timedata.profile import Profile, needed
from horae.timedata.resampling import boundaries
from horae.timedata.stamps import HOUR

_NEWEST_FIRST = "its rows run from the newest to the oldest"
_FILL = ' To fill gaps, set "fill" to "linear", "previous" or a number.'
# Filling reaches this far past a file's ends: enough for any zone, too little for a wrong year.
_MOST_HOURS_ADDED = 24
# Stamps closer than a minute tell when the rows were written, not what they stand for.
_SHORTEST_STEP = 1 / 60


@attrs.frozen
class SeriesOptions:
    """What a user may state about a column; `read_series` explains each."""

    # None to look for stamps, and no headers to pass them over.
    stamps: tuple[str, ...] | None = None
    stamped: Stamped | None = None
    zone: str | None = None
    day_first: bool | None = None
    scale: float = 1.0
    energy: bool | None = None
    fill: Fill | None = None
    missing: tuple[float, ...] | None = None

    @property
    def asks_for_stamps(self) -> bool:
        """Whether an option is given that only makes sense with stamps."""
        return bool(self.stamps or self.stamped or self.zone)


class FileSeries:
    """One column of a table. What is doubtful about it goes to `warn`."""

    def __init__(
        self, table: Table, header: str, options: SeriesOptions, warn: Callable[[str], None]
    ) -> None:
        self.table = table
        self._header = header
        self.options = options
        self._warn = warn
        self._values = self._without_marks(table.numbers_with_gaps(header))
        if cell := table.may_hold_thousands(header):
            self._doubt(f'has "{cell}" read with a decimal point. To settle it, set "decimal".')
        if options.fill is not None:
            blanks = np.full(len(table.lines) - len(self._values), np.nan)
            self._values = np.r_[self._values, blanks]
        # Set by `by_stamps`, where the file has a zone and the grid has none.
        self.grid_start_in_utc: pd.Timestamp | None = None

    def _without_marks(self, values: Floats) -> Floats:
        if self.options.missing is not None:
            return np.where(np.isin(values, self.options.missing), np.nan, values)
        if (row := file_doubts.likely_mark(values)) is not None:
            self._doubt(
                f"has {values[row]:.15g} in line {self.table.lines[row]}, which is read as a "
                'value. If it marks a gap, set "missing" to it, and otherwise to [].'
            )
        return values

    @property
    def has_stamps(self) -> bool:
        """Whether the table has dates that are not to be passed over."""
        return self.options.stamps != () and stamp_position(self.table) is not None

    @property
    def constant(self) -> float | None:
        """The value, if there is just one."""
        if len(self._values) > 1 or self.table.has_footer or self.options.energy:
            return None
        self.refuse_gaps(np.flatnonzero(np.isnan(self._values)))
        return float(self._values[0] * self.options.scale)

    @property
    def rows_left_out(self) -> str:
        """A sentence on the rows that were taken for no values, for a series that is too short."""
        empty = self.table.empty_lines
        if empty and self.options.fill is None:
            return f" Its line {empty[0]} is empty, and may be a lost step.{_FILL}"
        if self.table.has_footer or self.table.below:
            return f" They stand in lines {self.table.lines[0]} to {self.table.lines[-1]}."
        return ""

    def refuse_gaps(self, rows: Ints) -> None:
        """Fails if there are any such rows."""
        self.table.refuse(self._header, rows.tolist(), _FILL)

    def without_skipped_hour(self) -> "FileSeries":
        """For reading row by row: without the blank rows of an hour that the clock skips."""
        written, zone = self._unused_stamps, self._stated_zone
        if written is None or zone is None or written.stamps.tz is not None:
            return self
        blank = np.flatnonzero(np.isnan(self._values))
        if not len(blank):
            return self
        phantoms = blank[clocks.skipped(written.stamps[blank], zone)]
        if not len(phantoms):
            return self
        table = self.table.only(np.delete(np.arange(len(self.table.lines)), phantoms).tolist())
        return FileSeries(table, self._header, self.options, self._warn)

    def in_order(self, hours: float | Floats) -> Floats:
        """The rates row by row, on steps of these lengths, with NaN in gaps that stay."""
        values, table = self._values, self.table
        if self._unused_stamps and file_doubts.is_newest_first(self._unused_stamps):
            self._doubt(f"is read from the top, but {_NEWEST_FIRST}. Sort them, oldest first.")
        if table.empty_lines and self.options.fill is not None:
            places = np.searchsorted(table.lines, table.empty_lines)
            values = np.insert(values, places, np.nan)
        elif lost := [line for line in table.empty_lines if line < table.lines[len(values) - 1]]:
            more = f", as are {len(lost) - 1} more" if len(lost) > 1 else ""
            self._warn(
                f"{table.name}, line {lost[0]} is empty{more}, and the rows below move up. "
                'If it is a lost step, set "fill".'
            )
        if np.ndim(hours) and np.size(hours) != len(values):
            raise InputError(f"has {len(values)} values but {np.size(hours)} step lengths.")
        durations = np.full(values.shape, hours)
        self._question_unit(durations, refuse=False)
        return self._rates(values, durations)

    def from_start(
        self, start: pd.Timestamp, hours: float | Floats | None, time: TimeData | None
    ) -> Profile:
        """The rows in their order from a stated start, hourly unless `hours` are given."""
        if (shorter := self.without_skipped_hour()) is not self:
            return shorter.from_start(start, hours, time)
        step = self.usual_step() if hours is None else 1.0
        if _SHORTEST_STEP <= step < 1 and (time is None or not self._has_a_row_an_hour(time)):
            self._fail(f'its rows are stamped {step:g} h apart; set "hours" beside its "start".')
        hours = 1.0 if hours is None else hours
        if not np.ndim(hours):
            self._question_span(float(hours))
        values = self.in_order(hours)
        if time is not None:
            durations = np.broadcast_to(hours, values.shape)
            steps = Steps(start, durations, np.arange(len(values)))
            self._refuse_needed_gaps(steps, values, time)
        return Profile(values, hours, start)

    def by_stamps(self, time: TimeData | None, *, may_be_cut: bool = False) -> Profile | None:
        """The rates on the steps that the stamps give. None if they turn out to be labels.

        With `may_be_cut`, a series that is read row by row may be longer than the grid.
        """
        if time is None or not self.may_be_labelled:
            return self._by_stamps(time)
        is_longer = _start_of(time) is not None and len(self._values) > time.durations.sum()
        if not self._has_a_row_an_hour(time) and not (may_be_cut and is_longer):
            return self._by_stamps(time)
        if _start_of(time) is None:
            self._question_span(1.0)
            return None
        try:
            return self._by_stamps(time)
        except InputError as error:
            self._warn(f"{self.table.name} is read row by row, as its stamps do not fit: {error}")
            return None

    @property
    def may_be_labelled(self) -> bool:
        """Whether its stamps are bare digits in a plain file, and may just label the rows."""
        position = stamp_position(self.table)
        if position is None or self.options.asks_for_stamps or self.table.has_footer:
            return False
        return is_bare_digits(self.table.columns[position][0])

    def _has_a_row_an_hour(self, time: TimeData) -> bool:
        hours = time.durations.sum(), time.durations[time.calendar_steps].sum()
        return bool(np.isclose(hours, len(self._values)).any())

    def _by_stamps(self, time: TimeData | None) -> Profile:
        written = read_stamps(self.table, self.options.stamps or (), self.options.day_first)
        if file_doubts.is_newest_first(written):
            self._fail(f"{_NEWEST_FIRST}. Sort them, oldest first.", written.header)
        steps = self._steps(written, time)
        has_intervals = written.ends is not None and not written.has_end_column
        is_download = written.is_split or has_intervals or is_from_smard(self.table)
        self._question_unit(steps.durations, refuse=is_download)
        if time is not None:
            steps = self._covering(self._on_the_clock_of(time, steps, written), time)
        values = np.where(steps.rows == NO_ROW, np.nan, self._values[steps.rows])
        values = self._rates(values, steps.durations)
        if time is not None:
            self._refuse_needed_gaps(steps, values, time)
        return Profile(values, steps.durations, steps.start)

    def _steps(self, written: WrittenStamps, time: TimeData | None) -> Steps:
        origin = _start_of(time)
        stamps = written.stamps
        rows: Ints = np.arange(len(stamps))
        if written.is_typical_year:
            stamps, rows = file_steps.typical_years(written, origin.year if origin else None)
        stamps, rows = stamps[rows < len(self._values)], rows[rows < len(self._values)]
        stamps, rows = self._in_their_zone(written, stamps, rows, time)
        gaps = file_steps.checked_gaps(stamps, rows, self.table)
        if written.ends is not None and self.options.stamped != "end":
            ends = written.ends[rows]
            try:
                return file_steps.steps_of_intervals(stamps, ends, gaps, rows, self.table)
            except InputError as error:
                if not written.has_end_column:
                    raise
                self._warn(f"{error} The starts alone give the steps.")
        stamped: Stamped = "start" if time is None else time.stamped
        if written.closing is not None:
            stamped = "end" if written.closing else "start"
        stamped = self.options.stamped or stamped
        fills = self.options.fill is not None
        steps = file_steps.steps_of_points(stamps, gaps, rows, stamped, fills=fills)
        long = file_steps.long_gaps(gaps)
        if len(long) and len(steps.rows) == len(rows):
            at = long[0]
            self._warn(
                f"{self.table.name}, line {self.table.lines[rows[at + 1]]}: the stamps jump by "
                f'{gaps[at]:g} h, which is read as one long step. If rows are lost, set "fill".'
            )
        return steps

    def _in_their_zone(
        self, written: WrittenStamps, stamps: pd.DatetimeIndex, rows: Ints, time: TimeData | None
    ) -> tuple[pd.DatetimeIndex, Ints]:
        """The stamps as instants, without the blank rows of an hour that the clock skips."""
        blank = np.isnan(self._values[rows])
        zone = self._zone(written, stamps, stamps[blank], time)
        if zone is None or stamps.tz is not None:
            return clocks.localised(stamps, zone), rows
        if blank.any():
            phantoms = [at for at in clocks.skipped(stamps, zone) if blank[at]]
            stamps, rows = stamps.delete(phantoms), np.delete(rows, phantoms)
        labels = [written.labels[row] for row in rows] if written.labels else []
        try:
            return clocks.localised(stamps, zone, labels), rows
        except InputError as error:
            advice = file_steps.several_series(written, self.table)
            self._fail(f"it {error}" + (advice or ' Set "zone" to its own.'), written.header)

    def _zone(
        self,
        written: WrittenStamps,
        stamps: pd.DatetimeIndex,
        blank: pd.DatetimeIndex,
        time: TimeData | None,
    ) -> Zone | None:
        grid_zone = getattr(_start_of(time), "tz", None)
        named = written.zone
        if self.options.zone or named is None or stamps.tz is not None:
            return self.options.zone or grid_zone
        has_no_zone = time is not None and grid_zone is None
        if has_no_zone and not file_zones.needs_its_zone(named, stamps, blank):
            return None

        def warn(cause: str) -> None:
            self._doubt(f'{cause}. To settle it, set "zone".', written.header)

        try:
            return file_zones.meant_zone(named, stamps, blank, grid_zone, warn)
        except InputError as error:
            self._fail(f"it {error}", written.header)

    def _on_the_clock_of(self, time: TimeData, steps: Steps, written: WrittenStamps) -> Steps:
        """A grid without a zone is taken to keep the clock that the file names."""
        origin = _start_of(time)
        zone = steps.start.tz or (written.zone.clock if written.zone else None)
        if zone is None or (origin is not None and origin.tz is not None):
            return steps
        first = steps.start if origin is None else origin
        if first.tz is None:
            first = clocks.either_way(pd.DatetimeIndex([first]), zone, summer=True)[0]
        self.grid_start_in_utc = first.tz_convert("UTC")
        is_named = not self.options.zone and written.stamps.tz is None
        if origin is None or steps.start.tz is None or not is_named:
            return steps
        return attrs.evolve(steps, start=origin + (steps.start - first))

    def _covering(self, steps: Steps, time: TimeData) -> Steps:
        """The steps, which must reach both ends of a dated grid, or be filled up to them."""
        lead = _lead(steps, time)
        if lead is None:
            return steps
        calendar = time.durations[time.calendar_steps].sum()
        covered = steps.durations.sum()
        before, after = max(lead, 0.0), max(calendar - lead - covered, 0.0)
        if max(before, after) < INSTANT or _start_of(time) is None:
            return steps
        is_near = max(before, after) <= _MOST_HOURS_ADDED
        if is_near and self.options.fill is not None:
            return steps.padded(before, after)
        self._fail(
            f"it covers {covered:g} h from {steps.start}, up to line "
            f"{self.table.lines[steps.rows[-1]]}, but its time grid needs {calendar:g} h from "
            f"{time.start}." + (_FILL if is_near else ' To move it there, set "start".')
        )

    def _refuse_needed_gaps(self, steps: Steps, values: Floats, time: TimeData) -> None:
        gaps = np.isnan(values)
        if gaps.any() and (lead := _lead(steps, time)) is not None:
            gaps &= needed(boundaries(steps.durations) + lead, time)
        if not gaps.any():
            return
        first = int(np.argmax(gaps))
        if steps.rows[first] != NO_ROW:
            self.refuse_gaps(steps.rows[gaps & (steps.rows != NO_ROW)])
        line = self.table.lines[steps.rows[:first][steps.rows[:first] != NO_ROW][-1]]
        hint = "" if steps.start.tz else " If the clock changed there, give the stamps a time zone."
        self._fail(f"the time stamps skip {steps.stamp(first)}, after line {line}.{hint}{_FILL}")

    def _rates(self, values: Floats, durations: Floats) -> Floats:
        if self.options.energy:
            values = values / durations
        # Without a copy, all who name a column share its numbers.
        if self.options.scale != 1:
            values = values * self.options.scale
        return filled(values, durations, self.options.fill)

    def _question_unit(self, durations: Floats, *, refuse: bool) -> None:
        """Energy for each step is a rate only if the steps are hours."""
        unit = file_doubts.energy_unit(self.table, self._header)
        if unit is None or self.options.energy is not None or np.allclose(durations, 1):
            return
        cause = (
            f'its unit is {unit}, and its steps are no hours. Set "energy" to true if each '
            "value is the energy of its step, or to false if it is a rate or a level."
        )
        if refuse:
            self._fail(cause)
        self._doubt(f"is read as rates, but {cause}")

    def _question_span(self, hours: float) -> None:
        """Rows that are read as steps of one length should span what their stamps do."""
        if self._unused_stamps is None:
            return
        gaps = file_doubts.gaps_of(self._unused_stamps, self._stated_zone)
        # Dates without a time of day repeat, and tell nothing.
        if len(gaps) and np.median(gaps) > 0 and abs(gaps.sum() - hours * len(gaps)) > hours / 2:
            self._doubt(
                f"is read as {len(gaps) + 1} steps of {hours:g} h, but its first and last stamps "
                f'are {gaps.sum():g} h apart. If they do not count, set "stamps" to false.'
            )

    @cached_property
    def _unused_stamps(self) -> WrittenStamps | None:
        """The stamps of rows that are read in their order, where they need not be readable."""
        if self.has_stamps:
            for day_first in (self.options.day_first, True):
                with suppress(InputError):
                    return read_stamps(self.table, self.options.stamps or (), day_first)
        return None

    @property
    def _stated_zone(self) -> Zone | None:
        named = self._unused_stamps.zone if self._unused_stamps else None
        return self.options.zone or (named.clock if named else None)

    def usual_step(self) -> float:
        """The usual hours between two stamps; 1 if there are none, or they do not tell."""
        return file_doubts.usual_step(self._unused_stamps) if self._unused_stamps else 1.0

    def _doubt(self, cause: str, header: str | None = None) -> None:
        self._warn(f'{self.table.name}, column "{header or self._header}" {cause}')

    def _fail(self, cause: str, header: str | None = None) -> NoReturn:
        self.table.fail(cause, f'column "{header or self._header}"')


def _start_of(time: TimeData | None) -> pd.Timestamp | None:
    return time.start if time is not None and isinstance(time.start, pd.Timestamp) else None


def _lead(steps: Steps, time: TimeData) -> float | None:
    """Hours from the grid's start to that of the steps, if the two can be compared."""
    origin = _start_of(time)
    if origin is None or (origin.tz is None) != (steps.start.tz is None):
        return None
    return (steps.start - origin) / HOUR
