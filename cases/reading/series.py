"""Series in a case: inline lists and columns of files, with or without time stamps."""

from datetime import time as clock_time
from functools import partial
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import (
    Conversion,
    as_count,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    list_of,
    one_of,
)
from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.common.json_values import Json, JsonObject
from horae.common.series_file import Layout
from horae.common.tables import Table
from horae.components.parameters import Deferred
from horae.timedata.clocks import checked_zone, localised
from horae.timedata.file_series import FileSeries, SeriesOptions
from horae.timedata.gaps import Fill
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.inputs import Stamped
from horae.timedata.profile import Profile
from horae.timedata.stamps import as_stamps

# The hours of all steps of a series, or of each; "step" means those of its component's grid.
Resolution = float | Floats | Literal["step"]
# A number, or a series that lands on its component's grid once that is known.
StatedSeries = float | Deferred

_NO_OPTIONS = SeriesOptions()
_NO_LAYOUT = Layout()

as_stamped: Conversion[Stamped] = one_of("start", "end")
_as_each_step: Conversion[Literal["step"]] = one_of("step")
_as_fill_method: Conversion[Literal["linear", "previous"]] = one_of("linear", "previous")


def as_resolution(value: Json) -> Resolution:
    """The resolution of a series."""
    if isinstance(value, str):
        return _as_each_step(value)
    return np.array(list_of(as_positive)(value)) if isinstance(value, list) else as_positive(value)


def as_zone(value: Json) -> str:
    """The name of a time zone."""
    return checked_zone(as_text(value))


def read_numbers(value: Json, where: Where) -> list[float]:
    """Numbers that belong to no time steps, inline or from a column."""
    if isinstance(value, dict):
        keys = _timeseries(value, where)
        table, header = _column(keys)
        return list(table.numbers(header) * keys.get("scale", as_number, 1.0))
    return list_of(as_number)(value)


class SeriesReader:
    """Reads the values of parameters that may vary in time."""

    def __init__(self) -> None:
        # That of a series which states none, if the time data gives it.
        self.resolution: Resolution | None = None
        # For each time of day in UTC, a file that has a grid without a zone begin then.
        self._beginnings: dict[clock_time, str] = {}

    def read(self, value: Json, where: Where) -> StatedSeries:
        """A number, an inline list or a "timeseries" object."""
        if isinstance(value, list):
            return self._listed(np.array(list_of(as_number)(value)), None, where)
        if isinstance(value, dict):
            return self._read_timeseries(_timeseries(value, where))
        return as_number(value)

    @property
    def cuts_long_series(self) -> bool:
        """Whether `used_rows` drops the rows that a grid does not need."""
        return False

    def follows_stamps(self, time: TimeData) -> bool:
        """Whether a file's column of dates counts on this grid, although no key asks for it."""
        return True

    def used_rows(self, values: Floats, hours: float, file: str, where: Where) -> Floats:
        """The part of an hourly series that is meant for a grid of so many hours."""
        return values

    def _read_timeseries(self, keys: Keys) -> StatedSeries:
        if keys.data.keys() == {"path", "header"}:
            # Nearly all series of a large case are stated so, and need no search for options.
            column = FileSeries(*_column(keys), _NO_OPTIONS, keys.where.note)
            return self._of_column(column, None, None, keys.where)
        hours = keys.get("hours", as_resolution)
        start = keys.get("start", lambda text: as_stamps([as_text(text)]))
        options = SeriesOptions(
            stamps=keys.get("stamps", _as_stamp_columns),
            stamped=keys.get("stamped", as_stamped),
            zone=keys.get("zone", as_zone),
            day_first=keys.get("day_first", as_flag),
        )
        if not keys.has("values"):
            return self._read_column(keys, options, hours, start)
        values = np.array(keys.require("values", list_of(as_number)))
        keys.finish()
        if start is not None:
            return Deferred(
                lambda time: Profile(values, _step_hours(hours, time), _start(start, options, time))
            )
        if options.asks_for_stamps:
            raise InputError('has no time stamps; give its "start".')
        return self._listed(values, hours, keys.where)

    def _read_column(
        self,
        keys: Keys,
        options: SeriesOptions,
        hours: Resolution | None,
        start: pd.DatetimeIndex | None,
    ) -> StatedSeries:
        where = keys.where
        options = attrs.evolve(
            options,
            scale=keys.get("scale", as_number, 1.0),
            energy=keys.get("energy", as_flag),
            fill=keys.get("fill", _as_fill),
            missing=keys.get("missing", lambda marks: tuple(list_of(as_number)(marks))),
        )
        column = FileSeries(*_column(keys), options, where.note)
        keys.finish()
        return self._of_column(column, hours, start, where)

    def _of_column(
        self,
        column: FileSeries,
        hours: Resolution | None,
        start: pd.DatetimeIndex | None,
        where: Where,
    ) -> StatedSeries:
        options = column.options

        def from_start(start: pd.DatetimeIndex, time: TimeData) -> Profile:
            lengths = None if hours is None else _step_hours(hours, time)
            return column.from_start(_start(start, options, time), lengths, time)

        def placed(time: TimeData) -> Floats | Profile:
            has_stamps = hours is None and column.has_stamps
            if self.resolution is not None and column.may_be_labelled:
                has_stamps = False
            if options.asks_for_stamps or (has_stamps and self.follows_stamps(time)):
                profile = column.by_stamps(time, may_be_cut=self.cuts_long_series)
                if profile is not None:
                    self._compare_clocks(column, where)
                    return profile
            return self._row_by_row(column, hours, time, where)

        if start is not None:
            return Deferred(partial(from_start, start))
        if column.constant is not None and hours is None and not options.asks_for_stamps:
            return column.constant
        return Deferred(placed)

    def _compare_clocks(self, column: FileSeries, where: Where) -> None:
        """Warns if files that name their zones meet, shifted, on a grid that has none."""
        if column.grid_start_in_utc is None:
            return
        self._beginnings.setdefault(column.grid_start_in_utc.time(), column.table.name)
        if len(self._beginnings) > 1:
            listed = ", ".join(f"{name} at {at:%H:%M}" for at, name in self._beginnings.items())
            where.note(
                f"Series begin at different times of day in UTC: {listed}. "
                'Set "Start" and "TimeZone" in the time data to align them.'
            )

    def _row_by_row(
        self, column: FileSeries, hours: Resolution | None, time: TimeData, where: Where
    ) -> Floats | Profile:
        resolution = self.resolution if hours is None else hours
        column = column.without_skipped_hour()
        values, file = column.in_order(_step_hours(resolution, time)), column.table.name
        if resolution is None and len(values) != len(time):
            used = self.used_rows(values, time.durations.sum(), file, where)
            if len(used) < len(values) and (step := column.usual_step()) < 1:
                where.note(
                    f"The rows of {file} are stamped {step:g} h apart, but each is read as an "
                    'hour. Set "stamps" to follow the stamps.'
                )
            values = used
        column.refuse_gaps(np.flatnonzero(np.isnan(values)))
        try:
            return self._bare(values, resolution, time, file, where)
        except InputError as error:
            raise InputError(f"{error}{column.rows_left_out}") from None

    def _listed(self, values: Floats, hours: Resolution | None, where: Where) -> StatedSeries:
        if len(values) == 1 and hours is None:
            return float(values[0])
        resolution = self.resolution if hours is None else hours
        return Deferred(lambda time: self._bare(values, resolution, time, "", where))

    def _bare(
        self, values: Floats, hours: Resolution | None, time: TimeData, file: str, where: Where
    ) -> Floats | Profile:
        """A series without dates, which begins with its grid."""
        if hours is None:
            return self._hourly(values, time, file, where)
        return values if isinstance(hours, str) else Profile(values, hours)

    def _hourly(self, values: Floats, time: TimeData, file: str, where: Where) -> Floats | Profile:
        """Hourly values, which must cover either the modelled hours or the full calendar."""
        modelled = time.durations.sum()
        if len(values) == len(time) and abs(len(values) - modelled) > INSTANT:
            raise InputError(
                f"has one value for each of the {len(time)} steps, but a bare series is hourly and "
                f'{modelled:g} h are modelled. Set "SeriesHours": "step" in the time data, or '
                '"hours" in the timeseries.'
            )
        used = self.used_rows(values, modelled, file, where)
        if len(used) == len(time):
            return used
        calendar = time.durations[time.calendar_steps].sum()
        if min(abs(len(used) - modelled), abs(len(used) - calendar)) > INSTANT:
            origin = f" in {file}" if file else ""
            raise InputError(
                f"has {len(used)} hourly values{origin}, but {modelled:g} h are modelled."
            )
        return Profile(used)


def _step_hours(resolution: Resolution | None, time: TimeData) -> float | Floats:
    if resolution is None:
        return 1.0
    return time.durations if isinstance(resolution, str) else resolution


def _timeseries(value: JsonObject, where: Where) -> Keys:
    outer = Keys(value, where)
    keys = Keys(outer.require("timeseries", as_object), where, "timeseries.", caseless=True)
    outer.finish()
    return keys


def _start(start: pd.DatetimeIndex, options: SeriesOptions, time: TimeData) -> pd.Timestamp:
    return localised(start, options.zone or getattr(time.start, "tz", None))[0]


def _column(keys: Keys) -> tuple[Table, str]:
    """The table and the header that the keys name."""
    path = keys.where.existing(keys.require("path", as_text))
    keys.where.context.unused_tables[path] = False
    header = keys.require("header", as_text)
    layout = _NO_LAYOUT if keys.is_used_up else _layout(keys)
    return keys.where.context.folder.series_file(path).table(header, layout), header


def _layout(keys: Keys) -> Layout:
    return Layout(
        sheet=keys.get("sheet", as_text),
        skip_rows=keys.get("skip_rows", lambda count: 0 if count == 0 else as_count(count), 0),
        decimal=keys.get("decimal", one_of(".", ",")),
        where=keys.get("where", _as_wanted_cells, ()),
    )


def _as_wanted_cells(value: Json) -> tuple[tuple[str, str], ...]:
    return tuple((header, as_text(text)) for header, text in as_object(value).items())


def _as_stamp_columns(value: Json) -> tuple[str, ...]:
    return () if value is False or value == "" else tuple(list_of(as_text)(value))


def _as_fill(value: Json) -> Fill:
    return _as_fill_method(value) if isinstance(value, str) else as_number(value)
