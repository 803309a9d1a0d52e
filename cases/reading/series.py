"""Series in a case: inline lists and columns of files, with or without time stamps."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import (
    ABSENT,
    Keys,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    list_of,
    one_of,
)
from horae.cases.parsing.notes import GENERAL
from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.common.tables import Table
from horae.components.parameters import Deferred, Parameter
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.profile import Profile
from horae.timedata.stamps import as_stamps

# In place of a number of hours: one value for each step of the component's own grid.
EACH_STEP = "step"


def as_hours(value: Any) -> Any:
    """The resolution of a series: hours for all its steps or for each, or `EACH_STEP`."""
    if isinstance(value, str):
        return one_of(EACH_STEP)(value)
    return np.array(list_of(as_positive)(value)) if isinstance(value, list) else as_positive(value)


def as_zone(value: Any) -> str:
    """The name of a time zone."""
    name = as_text(value)
    try:
        pd.Timestamp(2000, 1, 1).tz_localize(name)
    except (KeyError, ValueError, OSError, IndexError, TypeError):
        raise InputError(f'is "{name}", which is no time zone, as "Europe/Berlin" is.') from None
    return name


def localised(stamps: pd.DatetimeIndex, zone: Any) -> pd.DatetimeIndex:
    """Stamps in a zone. Those without an offset are its clock time."""
    if zone is None or stamps.tz is not None:
        return stamps if zone is None else stamps.tz_convert(zone)
    try:
        return stamps.tz_localize(zone, ambiguous="infer")
    except Exception as error:  # The type differs between versions of pandas.
        raise InputError(f"does not follow the clock of {zone}: {error}") from None


def reader_of(parameter: Parameter, where: Where) -> Callable[[Any], Any]:
    """Turns what a file gives for a parameter into what Python would give."""

    def series(value: Any) -> Any:
        return as_series(value, where)

    def numbers(value: Any) -> list[float]:
        if isinstance(value, dict):
            keys = _timeseries(value, where)
            return list(_table(keys).numbers(keys.require("header", as_text)))
        return list_of(as_number)(value)

    readers: dict[str, Callable[[Any], Any]] = {
        "flag": as_flag,
        "text": as_text,
        "texts": list_of(as_text),
        "number": as_number,
        "numbers": numbers,
        "series": series,
        "series by name": lambda value: {k: series(v) for k, v in as_object(value).items()},
    }
    read = readers[parameter.kind]
    return lambda value: None if value is None and parameter.default is None else read(value)


def as_series(value: Any, where: Where) -> Any:
    """A number, or a series that lands on its component's grid once that is known."""
    if isinstance(value, list):
        return _bare(np.array(list_of(as_number)(value)), None, "", where)
    if not isinstance(value, dict):
        return as_number(value)
    keys = _timeseries(value, where)
    hours = keys.get("hours", as_hours)
    start = keys.get("start", lambda text: as_stamps([as_text(text)]))
    zone = keys.get("zone", as_zone)
    stamped = keys.get("stamped", one_of("start", "end"))
    day_first = keys.get("day_first", as_flag)
    stamp_column = keys.get("stamps", lambda name: name is not False and as_text(name))
    if keys.peek("values") is not ABSENT:
        values, table, source = np.array(keys.require("values", list_of(as_number))), None, ""
    else:
        table = _table(keys)
        values, source = table.numbers(keys.require("header", as_text)), table.name
    keys.finish()

    def stamps() -> pd.DatetimeIndex:
        header = stamp_column or (table.date_column if table else None)
        if table is None or header is None:
            raise InputError('has no column of time stamps; name one with "stamps".')
        return table.stamps(header, day_first=day_first)[: len(values)]

    def dated(time: TimeData) -> Profile:
        own_zone = zone or getattr(time.start, "tz", None)
        if start is not None:
            step = 1.0 if hours is None else time.durations if isinstance(hours, str) else hours
            return Profile(values, step, localised(start, own_zone)[0])
        series = pd.Series(values, localised(stamps(), own_zone))
        return Profile.from_series(series, stamped=stamped or time.stamped)

    if start is not None or stamp_column or stamped or zone:
        return Deferred(dated)
    bare = _bare(values, hours, source, where)
    undecided = hours is None and stamp_column is None and len(values) > 1
    if table and undecided and table.date_column is not None:
        # Macro looks at no stamps, so they count only where its cases go beyond it.
        return Deferred(lambda t: dated(t) if where.context.ours or _beyond_macro(t) else bare)
    return bare


def _timeseries(value: dict[str, Any], where: Where) -> Keys:
    outer = Keys(value, where)
    keys = Keys(outer.require("timeseries", as_object), where, "timeseries.", caseless=True)
    outer.finish()
    return keys


def _table(keys: Keys) -> Table:
    path = keys.where.existing(keys.require("path", as_text))
    keys.where.context.unused_tables[path] = False
    return keys.where.context.folder.table(path, keys.get("sheet", as_text))


def _beyond_macro(time: TimeData) -> bool:
    return time.start is not None or bool((time.durations != 1).any())


def _bare(values: Floats, hours: Any, source: str, where: Where) -> Any:
    context = where.context
    if len(values) == 1 and hours is None:
        return float(values[0])
    stated = context.series_hours if hours is None else hours

    def placed(time: TimeData) -> Any:
        if stated is not None:
            return values if isinstance(stated, str) else Profile(values, stated)
        needed, used = time.durations.sum(), values
        if len(values) == len(time) and abs(len(values) - needed) > INSTANT:
            raise InputError(
                f"has one value for each of the {len(time)} steps, but a bare series is hourly and "
                f'{needed:g} h are modelled. Set "SeriesHours": "step" in the time data, or '
                '"hours" in the timeseries.'
            )
        if not context.ours and len(values) > needed + INSTANT and needed.is_integer():
            used = values[: int(needed)]
            context.notes.add(
                GENERAL,
                f"Series of {len(values)} rows are cut to the {needed:g} modelled hours.",
                source or where.owner,
            )
        if len(used) == len(time):
            return used
        calendar = time.durations[time.calendar_steps].sum()
        if min(abs(len(used) - needed), abs(len(used) - calendar)) > INSTANT:
            origin = f" in {source}" if source else ""
            raise InputError(
                f"has {len(used)} hourly values{origin}, but {needed:g} h are modelled."
            )
        return Profile(used)

    return Deferred(placed)
