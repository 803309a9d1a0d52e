"""Series in a case: inline lists and columns of files, with or without time stamps."""

from datetime import tzinfo
from typing import Literal

import numpy as np
import pandas as pd

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import Keys
from horae.cases.parsing.values import (
    Conversion,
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
from horae.common.tables import Table
from horae.components.parameters import Deferred
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.inputs import Stamped
from horae.timedata.profile import Profile
from horae.timedata.stamps import as_stamps

# The hours of all steps of a series, or of each; "step" means those of its component's grid.
Resolution = float | Floats | Literal["step"]
# A number, or a series that lands on its component's grid once that is known.
StatedSeries = float | Deferred

as_stamped: Conversion[Stamped] = one_of("start", "end")
_as_each_step: Conversion[Literal["step"]] = one_of("step")


def as_resolution(value: Json) -> Resolution:
    """The resolution of a series."""
    if isinstance(value, str):
        return _as_each_step(value)
    return np.array(list_of(as_positive)(value)) if isinstance(value, list) else as_positive(value)


def as_zone(value: Json) -> str:
    """The name of a time zone."""
    name = as_text(value)
    try:
        pd.Timestamp(2000, 1, 1).tz_localize(name)
    except (KeyError, ValueError, OSError, IndexError, TypeError):
        raise InputError(f'is "{name}", which is no time zone, as "Europe/Berlin" is.') from None
    return name


def localised(stamps: pd.DatetimeIndex, zone: str | tzinfo | None) -> pd.DatetimeIndex:
    """Stamps in a zone. Those without an offset are its clock time."""
    if zone is None:
        return stamps
    if stamps.tz is not None:
        return stamps.tz_convert(zone)
    try:
        return stamps.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # The type differs between versions of pandas.
        raise InputError(f"does not follow the clock of {zone}: {error}") from None


def read_numbers(value: Json, where: Where) -> list[float]:
    """Numbers that belong to no time steps, inline or from a column."""
    if isinstance(value, dict):
        keys = _timeseries(value, where)
        return list(_table(keys).numbers(keys.require("header", as_text)))
    return list_of(as_number)(value)


class SeriesReader:
    """Reads the values of parameters that may vary in time."""

    def __init__(self) -> None:
        # That of a series which states none, if the time data gives it.
        self.resolution: Resolution | None = None

    def read(self, value: Json, where: Where) -> StatedSeries:
        """A number, an inline list or a "timeseries" object."""
        if isinstance(value, list):
            return self._bare(np.array(list_of(as_number)(value)), None, "", where)
        if isinstance(value, dict):
            return self._read_timeseries(_timeseries(value, where))
        return as_number(value)

    def follows_stamps(self, time: TimeData) -> bool:
        """Whether a file's column of dates counts on this grid, although no key asks for it."""
        return True

    def used_rows(self, values: Floats, hours: float, file: str, where: Where) -> Floats:
        """The part of an hourly series that is meant for a grid of so many hours."""
        return values

    def _read_timeseries(self, keys: Keys) -> StatedSeries:
        hours = keys.get("hours", as_resolution)
        start = keys.get("start", lambda text: as_stamps([as_text(text)]))
        zone = keys.get("zone", as_zone)
        stamped = keys.get("stamped", as_stamped)
        day_first = keys.get("day_first", as_flag)
        # "stamps": false says that the file's dates are to be passed over.
        stamp_column = keys.get("stamps", lambda name: "" if name is False else as_text(name))
        if keys.has("values"):
            table, file = None, ""
            values = np.array(keys.require("values", list_of(as_number)))
        else:
            table = _table(keys)
            values, file = table.numbers(keys.require("header", as_text)), table.name
        keys.finish()

        def stamps() -> pd.DatetimeIndex:
            header = stamp_column or (table.date_column if table else None)
            if table is None or header is None:
                raise InputError('has no column of time stamps; name one with "stamps".')
            return table.stamps(header, day_first=day_first)[: len(values)]

        def dated(time: TimeData) -> Profile:
            own_zone = zone or getattr(time.start, "tz", None)
            if start is not None:
                return Profile(values, _step_hours(hours, time), localised(start, own_zone)[0])
            series = pd.Series(values, localised(stamps(), own_zone))
            return Profile.from_series(series, stamped=stamped or time.stamped)

        if start is not None or stamp_column or stamped or zone:
            return Deferred(dated)
        bare = self._bare(values, hours, file, keys.where)
        undecided = hours is None and stamp_column is None and len(values) > 1
        if table and undecided and table.date_column is not None:
            return Deferred(lambda time: dated(time) if self.follows_stamps(time) else bare)
        return bare

    def _bare(
        self, values: Floats, hours: Resolution | None, file: str, where: Where
    ) -> StatedSeries:
        """A series without dates, which begins with its grid."""
        if len(values) == 1 and hours is None:
            return float(values[0])
        resolution = self.resolution if hours is None else hours

        def placed(time: TimeData) -> Floats | Profile:
            if resolution is None:
                return self._hourly(values, time, file, where)
            return values if isinstance(resolution, str) else Profile(values, resolution)

        return Deferred(placed)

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


def _table(keys: Keys) -> Table:
    path = keys.where.existing(keys.require("path", as_text))
    keys.where.context.unused_tables[path] = False
    return keys.where.context.folder.table(path, keys.get("sheet", as_text))
