"""`read_series`: a column of a file as a `Profile`."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

import numpy as np

from horae.common.errors import HoraeWarning, InputError
from horae.common.reading import read_bytes
from horae.common.series_file import Layout, SeriesFile
from horae.timedata.clocks import checked_zone, localised
from horae.timedata.file_series import FileSeries, SeriesOptions
from horae.timedata.gaps import Fill
from horae.timedata.grid import TimeData
from horae.timedata.inputs import Durations, Stamp, Stamped
from horae.timedata.profile import Profile
from horae.timedata.stamps import as_stamps


def read_series(
    path: str | os.PathLike[str],
    header: str,
    *,
    time: TimeData | None = None,
    sheet: str | None = None,
    skip_rows: int = 0,
    decimal: Literal[".", ","] | None = None,
    where: Mapping[str, str] | None = None,
    stamps: str | Sequence[str] | Literal[False] | None = None,
    stamped: Stamped | None = None,
    zone: str | None = None,
    day_first: bool | None = None,
    start: Stamp | None = None,
    hours: float | Durations | None = None,
    scale: float = 1.0,
    energy: bool | None = None,
    fill: Fill | None = None,
    missing: float | Sequence[float] | None = None,
) -> Profile:
    """A column of a CSV, xlsx or Parquet file, read as a case reads it.

    Args:
        path: The file.
        header: The column. Under a header of several rows, its names joined by " / ".
        time: The grid that the series is meant for. It lends its zone, its year and `stamped`,
            and gaps inside it are refused at once, by line. Without it, gaps come back as NaN.
        sheet: Left out, the first sheet, or else the only one that has the column.
        skip_rows: Lines at the top that are not looked at.
        decimal: The decimal mark, where no number shows it.
        where: Only rows with these texts under these headers count.
        stamps: The column of stamps, a date and a time column, or False for none.
        stamped: Whether stamps mark the "start" or the "end" of their steps.
        zone: The time zone of stamps without an offset. It overrides one that the file names.
        day_first: Settles dates such as 01/02/2030.
        start: When the first row begins, in place of stamps.
        hours: The length of every step, or of each, in place of stamps.
        scale: A factor on every value.
        energy: Whether each value is the energy of its step, to be divided by its hours.
        fill: "linear", "previous" or a number, for gaps.
        missing: Numbers that mark a gap, such as -999.
    """
    _check("decimal", decimal, (None, ".", ","))
    _check("stamped", stamped, (None, "start", "end"))
    if isinstance(fill, str):
        _check("fill", fill, ("linear", "previous"))
    try:
        zone = zone and checked_zone(zone)
    except InputError as error:
        raise InputError(f"zone {error}") from None
    if stamps is not None:
        stamps = () if stamps is False else (stamps,) if isinstance(stamps, str) else tuple(stamps)
    marks = None if missing is None else tuple(map(float, np.atleast_1d(missing)))
    options = SeriesOptions(stamps, stamped, zone, day_first, scale, energy, fill, marks)
    wanted = tuple((name, str(text)) for name, text in (where or {}).items())
    file = SeriesFile(read_bytes(Path(path), str(path)), str(path))
    table = file.table(header, Layout(sheet, skip_rows, decimal, wanted))
    doubts: list[str] = []
    profile = _profile(FileSeries(table, header, options, doubts.append), start, hours, time)
    for doubt in dict.fromkeys(doubts):
        warnings.warn(doubt, HoraeWarning, stacklevel=2)
    return profile


def _profile(
    column: FileSeries, start: Stamp | None, hours: float | Durations | None, time: TimeData | None
) -> Profile:
    lengths = None if hours is None else TimeData(np.atleast_1d(np.asarray(hours))).durations
    steps = float(lengths[0]) if lengths is not None and len(lengths) == 1 else lengths
    if start is not None:
        zone = column.options.zone or (None if time is None else getattr(time.start, "tz", None))
        return column.from_start(localised(as_stamps([start]), zone)[0], steps, time)
    if column.options.asks_for_stamps or (hours is None and column.has_stamps):
        profile = column.by_stamps(time)
        if profile is not None:
            return profile
    steps = 1.0 if steps is None else steps
    column = column.without_skipped_hour()
    values = column.in_order(steps)
    column.refuse_gaps(np.flatnonzero(np.isnan(values)))
    return Profile(values, steps)


def _check(name: str, value: str | None, allowed: tuple[str | None, ...]) -> None:
    if value not in allowed:
        listed = " or ".join(f'"{word}"' for word in allowed if word)
        raise InputError(f"{name} is {value!r}; it takes {listed}.")
