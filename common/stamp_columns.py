"""Finds a table's time stamps, and reads them as intervals, compact forms or split columns."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from weakref import WeakKeyDictionary

import attrs
import numpy as np
import pandas as pd

from horae.common import cells, zones
from horae.common.cells import Cell
from horae.common.errors import InputError
from horae.common.tables import Table, spelling
from horae.common.zones import NamedZone

_TIME_WORDS = {"time", "date", "datetime", "timestamp", "stamp", "datum", "zeit", "zeitstempel"}
_START_WORDS = {"start", "begin", "from", "von", "anfang", "beginn"}
_END_WORDS = {"end", "to", "until", "bis", "ende"}
_HOUR_WORDS = {"hour", "hr", "he", "stunde"}
_COMPACT = re.compile(
    r"((?:19|2\d)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[T :_]?([0-2]\d):?([0-5]\d)?:?([0-5]\d)?)?"
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?\s?([AP]M)?", re.IGNORECASE)
_DASH = re.compile(r"\s+(?:[-\u2013\u2014]|to|bis)\s+|\u2013|(?<=[\dZ])/(?=\d{4}-\d\d-)")
_TIGHT_DASH = re.compile(r"(?<=\d:\d\d)-(?=\d\d?:\d\d$)")
_NAMES = "|".join(sorted(zones.ABBREVIATIONS))
_LABEL = re.compile(rf"\s*\(((?:{_NAMES})[^()]*)\)$|\s((?!UTC|GMT)(?:{_NAMES}))$")
_PVGIS = re.compile(r"\d{8}:\d{4}")
_SMARD = re.compile(r"(?i)(original|berechnete )auflösung|(original|calculated) resolution")
_OLDER_SMARD = {("Datum", "Uhrzeit"), ("Date", "Time of day")}
_DAY = pd.Timedelta(days=1)
_SERIAL_DAY_0 = pd.Timestamp(1899, 12, 30)


@attrs.frozen(eq=False)
class WrittenStamps:
    """A stamp for each row, on the clock that the file uses; in UTC if it states offsets."""

    header: str
    stamps: pd.DatetimeIndex
    # If the file states them, the ends of the steps that the stamps begin.
    ends: pd.DatetimeIndex | None = None
    zone: NamedZone | None = None
    # The zone that is written beside each stamp, or "".
    labels: Sequence[str] = ()
    # Whether the stamps close their steps, if the file shows it.
    closing: bool | None = None
    is_split: bool = False
    # The ends stand in a column of their own, which may mean something else.
    has_end_column: bool = False
    # The months come from different years.
    is_typical_year: bool = False


_Request = tuple[tuple[str, ...], bool | None]
_read: WeakKeyDictionary[Table, dict[_Request, WrittenStamps]] = WeakKeyDictionary()
_from_smard: WeakKeyDictionary[Table, bool] = WeakKeyDictionary()
_found: WeakKeyDictionary[Table, int | None] = WeakKeyDictionary()


def stamp_position(table: Table) -> int | None:
    """The first column of dates, or the one of starts if that holds the ends."""
    if table not in _found:
        dated = [at for at in range(len(table.columns)) if _holds_dates(table, at)]
        if dated and _words(table, dated[0]) & _END_WORDS:
            dated = [at for at in dated if _words(table, at) & _START_WORDS] or dated
        _found[table] = dated[0] if dated else None
    return _found[table]


def read_stamps(table: Table, headers: tuple[str, ...], day_first: bool | None) -> WrittenStamps:
    """The stamps in one named column, in a date and a time column, or wherever they are."""
    known = _read.setdefault(table, {})
    if (headers, day_first) not in known:
        if len(headers) > 2:
            raise InputError('has "stamps" of more than two columns, a date and a time of day.')
        position = table.position(headers[0]) if headers else stamp_position(table)
        if position is None:
            raise InputError('has no column of time stamps; name one with "stamps".')
        clock = table.position(headers[1]) if len(headers) == 2 else None
        try:
            known[headers, day_first] = _stamps_at(table, position, clock, day_first)
        except InputError as error:
            table.fail(str(error), f'column "{table.header[position]}"')
    return known[headers, day_first]


def is_from_smard(table: Table) -> bool:
    """Whether the header is SMARD's: today's names a resolution, the older has split stamps."""
    if table not in _from_smard:
        is_older = tuple(table.header[:2]) in _OLDER_SMARD and table.header[-1].endswith("MWh]")
        _from_smard[table] = is_older or any(map(_SMARD.search, table.header))
    return _from_smard[table]


def _title(table: Table, position: int) -> str:
    return " ".join(row[position] for row in (table.header, *table.below))


def _words(table: Table, position: int) -> set[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", _title(table, position))
    return set(re.findall("[a-z]+", spaced.lower()))


def _holds_dates(table: Table, position: int) -> bool:
    column = table.columns[position]
    if not len(column):
        return False
    if cells.looks_like_date(column[0]):
        return True
    # Bare digits are a date only under a header that says so.
    if not _words(table, position) & _TIME_WORDS:
        return False
    # Whole steps may be those of any counter, so only shorter ones show a spreadsheet's days.
    days = [_serial_day(cell) for cell in column[:2]]
    return _is_compact(column[0]) or (len(days) == 2 and 0 <= days[1] - days[0] < 0.5)


def _serial_day(cell: Cell) -> float:
    """A spreadsheet's number for a day between 1954 and 2119, or NaN."""
    text = spelling(cell).replace(",", ".")
    number = cells.to_number(text) or np.nan
    return number if 20_000 <= number < 80_000 else np.nan


def _is_compact(cell: Cell) -> bool:
    return bool(_COMPACT.fullmatch(spelling(cell)))


def is_bare_digits(cell: Cell) -> bool:
    """Whether a cell is a serial day, or a compact stamp that lacks ISO's T."""
    return (_is_compact(cell) and "T" not in spelling(cell)) or _serial_day(cell) > 0


def _stamps_at(
    table: Table, position: int, clock: int | None, day_first: bool | None
) -> WrittenStamps:
    column = list(table.columns[position])
    if day_first is None and "mtu" in _words(table, position):
        day_first = True  # ENTSO-E's "market time unit"
    firsts, seconds = _halves(column)
    firsts, labels = _unlabelled(firsts, every=seconds is not None)
    stamps = _dates(firsts, table.lines, day_first)
    written = WrittenStamps(table.header[position], stamps, labels=labels)
    if clock is None and stamps.has_duplicates and (stamps == stamps.normalize()).all():
        clock = _clock_position(table, position)
    if clock is not None:
        written, seconds = _with_clock(written, table, clock)
    zone_names = set(labels)
    if seconds is not None:
        seconds, end_labels = _unlabelled(seconds, every=True)
        zone_names.update(end_labels)
        written = attrs.evolve(written, ends=_ends(written.stamps, seconds, table, day_first))
    else:
        ends = _end_column(written, table, position, day_first)
        written = attrs.evolve(written, ends=ends, has_end_column=ends is not None)
    if _PVGIS.fullmatch(spelling(column[0])):
        written = _as_pvgis_means_them(written)
    return attrs.evolve(written, zone=_zone(table, position, clock, column[0], zone_names))


def _halves(column: list[Cell]) -> tuple[list[Cell], list[Cell] | None]:
    """The two ends of each cell, if the column holds intervals."""
    first, second = str(column[0]), str(column[min(1, len(column) - 1)])
    dash, parts = _DASH, _DASH.split(first)
    if len(parts) != 2:
        dash, parts = _TIGHT_DASH, _TIGHT_DASH.split(first)
        # "00:00-01:00" may be a UTC offset, unless the next row goes on from it.
        goes_on = second != first and f"{parts[-1]}-" in second and not second.endswith(parts[-1])
        if len(parts) != 2 or not (goes_on or _CLOCK.fullmatch(parts[0])):
            return column, None
    if ":" not in parts[0] and not cells.looks_like_date(parts[1]):
        return column, None
    pairs = [[*dash.split(str(cell), maxsplit=1), ""] for cell in column]
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _unlabelled(column: list[Cell], *, every: bool) -> tuple[list[Cell], list[str]]:
    """The cells without a zone's name at their end, and those names."""
    if not every and not _LABEL.search(str(column[0])):
        return column, []
    found = [_LABEL.search(str(cell)) for cell in column]
    bare = [
        str(cell)[: label.start()] if label else cell
        for cell, label in zip(column, found, strict=True)
    ]
    return bare, [label[1] or label[2] if label else "" for label in found]


def _dates(column: list[Cell], lines: Sequence[int], day_first: bool | None) -> pd.DatetimeIndex:
    def spelt_out(cell: Cell) -> Cell:
        match = _COMPACT.fullmatch(spelling(cell))
        return "{}-{}-{} {}:{}:{}".format(*match.groups("00")) if match else cell

    days = np.array(list(map(_serial_day, column)) if _serial_day(column[0]) > 0 else [np.nan])
    if not np.isnan(days).any():
        return pd.DatetimeIndex(_SERIAL_DAY_0 + pd.to_timedelta(np.rint(days * 1440), unit="min"))
    if _is_compact(column[0]):
        column = list(map(spelt_out, column))
    return cells.to_stamps(column, lines, day_first=day_first)


def _clock_position(table: Table, dates: int) -> int | None:
    """The column with the time of day, or else with the number of the hour."""
    others = [at for at in range(len(table.columns)) if at != dates]
    clocks = [at for at in others if _is_clock(_halves(list(table.columns[at][:2]))[0][0])]
    starts = [at for at in clocks if not _words(table, at) & _END_WORDS]
    hours = [at for at in others if _words(table, at) & _HOUR_WORDS]
    return next(iter(starts or clocks or hours), None)


def _is_clock(cell: Cell) -> bool:
    return isinstance(cell, time | timedelta) or bool(_CLOCK.fullmatch(str(cell)))


def _seconds_into_day(cell: Cell, line: int) -> float:
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, time | datetime):
        # A workbook holds 24:00 as the first day of its calendar.
        days = isinstance(cell, datetime) and cell.year == 1900
        return 86400 * days + 3600 * cell.hour + 60 * cell.minute + cell.second
    text = spelling(cell)
    if text.isdecimal() and int(text) <= 24:
        return 3600 * int(text)
    match = _CLOCK.fullmatch(text)
    if match is None or int(match[1]) > 24 or int(match[2]) > 59:
        raise InputError(f'line {line} has the time of day "{text}", which cannot be read.')
    hour = int(match[1]) % 12 + 12 * (match[4].upper() == "PM") if match[4] else int(match[1])
    return 3600 * hour + 60 * int(match[2]) + int(match[3] or 0)


def _times_of_day(column: Sequence[Cell], lines: Sequence[int]) -> pd.TimedeltaIndex:
    return pd.to_timedelta(list(map(_seconds_into_day, column, lines)), unit="s")


def _with_clock(
    dates: WrittenStamps, table: Table, clock: int
) -> tuple[WrittenStamps, list[Cell] | None]:
    """The dates with their times of day; and the ends, if those are intervals."""
    firsts, seconds = _halves(list(table.columns[clock]))
    times = _times_of_day(firsts, table.lines)
    has_midnight = times.min() == pd.Timedelta(0)
    closing: bool | None = None
    is_named_end = seconds is None and bool(_words(table, clock) & (_END_WORDS | {"ending"}))
    if is_named_end or (not has_midnight and times.max() == _DAY):
        closing = True
    elif not has_midnight and not _is_clock(firsts[0]):
        raise InputError(
            f'its hours, in "{table.header[clock]}", hold neither 0 nor 24, so they may count '
            'from 0 or from 1. Give "start" in place of stamps.'
        )
    joined = attrs.evolve(dates, stamps=dates.stamps + times, closing=closing, is_split=True)
    return joined, seconds


def _ends(
    starts: pd.DatetimeIndex, column: list[Cell], table: Table, day_first: bool | None
) -> pd.DatetimeIndex:
    if not _is_clock(column[0]):
        ends = _dates(column, table.lines, day_first)
        if (ends.tz is None) != (starts.tz is None):
            raise InputError("only one end of each step states a UTC offset.")
        return ends
    if starts.tz is not None:
        raise InputError("the ends of its steps state no UTC offset, as their starts do.")
    ends = starts.normalize() + _times_of_day(column, table.lines)
    # Within the hour that the clock repeats, an end may lie before its start on the same day.
    next_day = (ends == ends.normalize()) & (ends <= starts) | (ends < starts - _DAY / 24)
    return ends + pd.to_timedelta(next_day.astype(int), unit="D")


def _end_column(
    written: WrittenStamps, table: Table, position: int, day_first: bool | None
) -> pd.DatetimeIndex | None:
    """The ends of the steps, from a column so named, if most are the starts of the next."""
    starts = written.stamps
    for at, column in enumerate(table.columns):
        is_time = _holds_dates(table, at) or _is_clock(column[0])
        if at == position or not is_time or not _words(table, at) & _END_WORDS:
            continue
        try:
            ends = _ends(starts, list(column), table, day_first)
        except InputError:
            continue  # The starts alone then give the steps.
        if 2 * np.count_nonzero(ends[:-1] == starts[1:]) >= len(starts) - 1:
            return ends
    return None


def _as_pvgis_means_them(written: WrittenStamps) -> WrittenStamps:
    """PVGIS stamps each hour with the minute of its satellite image, and may mix years."""
    stamps = written.stamps
    if len(set(stamps.minute)) > 1 and stamps.floor("h").has_duplicates:
        return written
    stamps = stamps.floor("h")
    new_year = stamps.year[1:] != stamps.year[:-1]
    is_typical = bool((new_year & (stamps.month[1:] > stamps.month[:-1])).any())
    return attrs.evolve(written, stamps=stamps, closing=False, is_typical_year=is_typical)


def _zone(
    table: Table, position: int, clock: int | None, first: Cell, labels: set[str]
) -> NamedZone | None:
    """The zone in the stamps, their header or the preamble, or that of a known publisher."""
    title = " ".join(_title(table, at) for at in (position, clock) if at is not None)
    name = "(?<!local )" + re.escape(table.header[position] or "time")
    note = re.search(rf"(?im)(?:(?<!\w){name} in|^\W*time ?zone\W)[ ,]*([^,\n]+)", table.preamble)
    texts = [" ".join([title, *sorted(labels)]), note[1] if note else ""]
    if _PVGIS.fullmatch(spelling(first)):
        texts.append("UTC")
    if is_from_smard(table):
        texts.append("CET/CEST")
    zone = next(filter(None, map(zones.zone_in, texts)), None)
    # ENTSO-E's older files say CET for the local clock.
    is_entsoe = "mtu" in _words(table, position)
    return attrs.evolve(zone, winter=None) if zone and is_entsoe else zone
