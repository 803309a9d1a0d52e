"""Turns time stamps into step lengths."""

import re
from datetime import date

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset
from pandas.tseries.offsets import BaseOffset, Day, Tick

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.timedata.inputs import Numbers, Stamped, Stamps

HOUR = pd.Timedelta(hours=1)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")

# Among this many equal steps, a lone longer one is a clock change or lost rows, not a choice.
_REGULAR_RUN = 20


def as_stamps(stamps: Stamps | Numbers) -> pd.DatetimeIndex:
    """The stamps as an index; text is accepted in ISO form only, which is never ambiguous."""
    if isinstance(stamps, pd.PeriodIndex):
        stamps = stamps.to_timestamp()
    try:
        given: pd.Index = pd.Index(stamps)
        if pd.api.types.is_numeric_dtype(given):
            raise TypeError("they are numbers; TimeData.from_points takes hours.")
        index = pd.DatetimeIndex(
            pd.to_datetime(given, format="ISO8601", utc=_offsets_differ(given))
        )
    except (TypeError, ValueError) as error:
        raise InputError(f"cannot read the time stamps: {str(error).splitlines()[0]}") from None
    if index.hasnans:
        raise InputError(f"time stamp {int(np.argmax(index.isna())) + 1} is missing.")
    return index


def _offsets_differ(stamps: pd.Index) -> bool:
    """Whether text stamps all name their UTC offset, and it changes, as it does with the clock."""
    if not pd.api.types.is_string_dtype(stamps):
        return False
    offsets = stamps.str.extract(r":\d\d(?:\.\d+)?(Z|[+-]\d\d:?\d\d)$", expand=False)
    return not offsets.hasnans and offsets.nunique() > 1


def holds_stamps(index: pd.Index) -> bool:
    """Whether an index is one of time, be it only text that was read without parsing its dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return True
    first = index[0] if len(index) else None
    return isinstance(first, date) or (isinstance(first, str) and bool(_ISO_DATE.match(first)))


def gaps_between(points: pd.DatetimeIndex) -> Floats:
    """Hours from each point to the next."""
    gaps = np.asarray((points[1:] - points[:-1]) / HOUR, dtype=float)
    if (gaps <= 0).any():
        stamp = points[int(np.argmax(gaps <= 0)) + 1]
        hint = "" if points.tz else " If the clock changed there, give the stamps a time zone."
        raise InputError(f"the time stamp {stamp} repeats or runs backwards.{hint}")
    return gaps


def steps_of(stamps: Stamps, stamped: Stamped) -> tuple[pd.Timestamp, Floats]:
    """The start and the step lengths of N stamps. The open step is as long as its neighbour."""
    index = as_stamps(stamps)
    if stamped not in ("start", "end"):
        raise InputError(f'stamped is {stamped!r}; it takes "start" or "end".')
    if len(index) < 2:
        raise InputError("one time stamp does not say how long its step is; give two or more.")
    gaps = gaps_between(index)
    _refuse_hole(index, gaps)
    return steps_between(index, gaps, stamped)


def steps_between(
    index: pd.DatetimeIndex, gaps: Floats, stamped: Stamped
) -> tuple[pd.Timestamp, Floats]:
    """The same for stamps with these gaps, each of which is taken as a step."""
    if stamped == "end":
        first = _calendar_step(index, index[0], -1) or gaps[0]
        return index[0] - first * HOUR, np.r_[first, gaps]
    return index[0], np.r_[gaps, _calendar_step(index, index[-1], 1) or gaps[-1]]


def _calendar_step(index: pd.DatetimeIndex, stamp: pd.Timestamp, direction: int) -> float:
    """Hours of the step after (1) or before (-1) a stamp; 0 if the index has no frequency.

    Months and local days differ in length, so the frequency knows better than the neighbour.
    """
    frequency = index.freq or _inferred_frequency(index)
    if frequency is None:
        return 0.0
    offset = direction * to_offset(frequency)
    if not _follows_the_clock(index, offset):
        return abs((stamp + offset - stamp) / HOUR)
    # The zone is left out of the sum, since pandas 2 takes a day to be 24 h. A time that the
    # clock skips or repeats is taken at the first instant that reaches it.
    on_the_clock = stamp.tz_localize(None) + offset
    other_end = on_the_clock.tz_localize(stamp.tz, ambiguous=True, nonexistent="shift_forward")
    return abs((other_end - stamp) / HOUR)


def _inferred_frequency(index: pd.DatetimeIndex) -> str | None:
    frequency = pd.infer_freq(index) if len(index) > 2 else None
    # Business days and hours are not a calendar's steps, but a guess from a few stamps.
    if frequency is None or "B" in frequency.upper().split("-")[0]:
        return None
    return frequency


def _follows_the_clock(index: pd.DatetimeIndex, offset: BaseOffset) -> bool:
    """Whether steps are local days, weeks or months, which all begin at one time of day."""
    if isinstance(offset, Tick) and not isinstance(offset, Day):
        return False
    return len(set(index.time)) == 1


def has_hole(gaps: Floats) -> bool:
    """Whether there is a rare long step among equal ones of an hour or less."""
    usual = float(np.median(gaps))
    odd = gaps[gaps != usual]
    return usual <= 1 and 0 < len(odd) * _REGULAR_RUN <= len(gaps) and bool((odd > usual).all())


def _refuse_hole(index: pd.DatetimeIndex, gaps: Floats) -> None:
    if not has_hole(gaps):
        return
    usual = float(np.median(gaps))
    odd = np.flatnonzero(gaps != usual)
    before, after = index[odd[0]], index[odd[0] + 1]
    hint = "" if index.tz else "If the clock changed there, give the stamps a time zone. "
    raise InputError(
        f"the time stamps skip {before + usual * HOUR}: they jump from {before} to {after}. "
        f"{hint}If the longer step is meant, state the step lengths."
    )
