"""Turns the stamps of a file into steps, through clock changes and over lost rows."""

import numpy as np
import pandas as pd

from horae.common.arrays import Floats, Ints
from horae.common.cells import is_text
from horae.common.errors import InputError
from horae.common.stamp_columns import WrittenStamps
from horae.common.tables import Table, spelling
from horae.timedata import clocks
from horae.timedata.gaps import Steps
from horae.timedata.inputs import Stamped
from horae.timedata.stamps import HOUR, has_hole, steps_between

# A step that ends at 00:59 reaches the one that begins at 01:00.
_MINUTE = 1 / 60 + 1e-9
_HOURS_OF_A_TYPICAL_YEAR = 8760


def _hours(spans: pd.TimedeltaIndex) -> Floats:
    return np.asarray(spans / HOUR, dtype=float)


def typical_years(written: WrittenStamps, year: int | None) -> tuple[pd.DatetimeIndex, Ints]:
    """The stamps of a typical year in a given one, and their rows. A whole one also wraps round."""
    stamps = written.stamps
    years = [year or 2001]
    if year and len(stamps) == _HOURS_OF_A_TYPICAL_YEAR:
        years = [year - 1, year, year + 1]
    rows = np.flatnonzero((stamps.month != 2) | (stamps.day != 29))
    parts = pd.DataFrame({"month": stamps.month, "day": stamps.day, "hour": stamps.hour}).iloc[rows]
    dated = pd.concat([pd.to_datetime(parts.assign(year=each)) for each in years])
    return pd.DatetimeIndex(dated), np.tile(rows, len(years))


def checked_gaps(stamps: pd.DatetimeIndex, rows: Ints, table: Table) -> Floats:
    """Hours from each stamp to the next, which must be later."""
    gaps = _hours(stamps[1:] - stamps[:-1])
    if (gaps > 0).all():
        return gaps
    at = int(np.argmax(gaps <= 0)) + 1
    twin = int(np.argmax(stamps == stamps[at]))
    hint = _telling_column(table, rows[twin], rows[at]) or (
        ""
        if stamps.tz
        else ' If the clock changed there, give the stamps a time zone, with "zone".'
    )
    table.fail(
        f"the time stamp {stamps[at]} repeats or runs backwards.{hint}",
        f"line {table.lines[rows[at]]}",
    )


def several_series(written: WrittenStamps, table: Table) -> str:
    """Advice, if a column of words tells apart the first rows with one stamp."""
    if not written.stamps.has_duplicates:
        return ""
    second = int(written.stamps.duplicated().argmax())
    return _telling_column(table, int(np.argmax(written.stamps == written.stamps[second])), second)


def _telling_column(table: Table, one: int, other: int) -> str:
    for header, column in zip(table.header, table.columns, strict=True):
        pair = column[one], column[other]
        if pair[0] != pair[1] and all(is_text(cell) and cell != "" for cell in pair):
            example = f'{{"{header}": "{spelling(pair[0])}"}}'
            return f' If the file holds several series, choose one, as with "where": {example}.'
    return ""


def long_gaps(gaps: Floats) -> Ints:
    """The gaps that are twice as long, or more, as one that most have."""
    usual = np.median(gaps)
    if 2 * np.count_nonzero(gaps == usual) <= len(gaps):
        return np.array([], dtype=np.int64)
    return np.flatnonzero(gaps > 1.9 * usual)


def steps_of_points(
    stamps: pd.DatetimeIndex, gaps: Floats, rows: Ints, stamped: Stamped, *, fills: bool
) -> Steps:
    """Steps that run from stamp to stamp. Long ones are holes if they are rare, or get filled."""
    if len(stamps) < 2:
        raise InputError("one time stamp does not say how long its step is; give two or more.")
    usual = float(np.median(gaps))
    lengths = np.minimum(gaps, usual) if has_hole(gaps) else gaps.copy()
    if fills:
        lengths[long_gaps(gaps)] = usual
    steps = Steps(*steps_between(stamps, lengths, stamped), rows)
    return steps.with_holes(np.r_[gaps - lengths, 0.0])


def steps_of_intervals(
    starts: pd.DatetimeIndex, ends: pd.DatetimeIndex, gaps: Floats, rows: Ints, table: Table
) -> Steps:
    """Steps whose ends are stated, on the same clock as their starts."""
    room = np.r_[gaps, np.inf]
    if ends.tz is None and starts.tz is not None:
        early, late = (clocks.either_way(ends, starts.tz, summer=flag) for flag in (True, False))
        ends = early.where(early > starts, late)
        # Publishers end the last step of summer time on either clock.
        changes = np.r_[
            _hours(starts[1:].tz_localize(None) - starts[:-1].tz_localize(None)), np.inf
        ]
        lengths = _hours(ends - starts)
        lengths = np.where(changes != room, np.minimum(lengths, room), lengths)
    else:
        lengths = _hours(ends - starts)
    wrong = (lengths <= 0) | (lengths > room + _MINUTE)
    if wrong.any():
        at = int(np.argmax(wrong))
        cause = "ends before it begins" if lengths[at] <= 0 else "overlaps the next"
        hint = "" if starts.tz else ' If the clock changed there, set "zone".'
        table.fail(f"its step {cause}.{hint}", f"line {table.lines[rows[at]]}")
    reaches = (np.abs(room - lengths) <= _MINUTE) & (lengths > 4 * _MINUTE)
    if len(gaps) and reaches[-2] and lengths[-1] == lengths[-2]:
        lengths[-1] += room[-2] - lengths[-2]
    lengths = np.where(reaches, room, lengths)
    return Steps(starts[0], lengths, rows).with_holes(np.r_[gaps - lengths[:-1], 0.0])
