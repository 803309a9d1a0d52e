"""A series that knows its own resolution, and how it lands on a grid."""

import attrs
import numpy as np
import numpy.typing as npt
import pandas as pd

from horae.common.arrays import BY_VALUE, Floats, frozen_floats
from horae.common.errors import InputError
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.inputs import Durations, Numbers, Stamp, Stamped
from horae.timedata.resampling import boundaries, fold, mean_operator
from horae.timedata.stamps import HOUR, as_stamps, holds_stamps, steps_of


@attrs.frozen
class Profile:
    """Mean rates with a stated resolution; they are resampled to their component's grid.

    Args:
        values: One number for each step. With a `start`, those outside the grid may be NaN.
        hours: The length of every step, or of each.
        start: When the first step begins. Left out, it begins with the grid.
    """

    values: Numbers = attrs.field(eq=BY_VALUE)
    hours: float | Durations = attrs.field(default=1.0, eq=BY_VALUE)
    start: Stamp | None = None

    @classmethod
    def from_series(cls, series: pd.Series, *, stamped: Stamped = "start") -> "Profile":
        """From a pandas series whose stamps mark the "start" or the "end" of their steps."""
        start, durations = steps_of(series.index, stamped)
        return cls(series.to_numpy(), durations, start)


# A series as a user gives it: one number for all steps, one for each, or on steps of its own.
SeriesInput = float | Numbers | Profile
# A series as a `System` holds it: one number for all steps, or one for each step of its grid.
SeriesValues = float | Floats


def on_grid(series: Numbers | Profile, time: TimeData) -> Floats:
    """A profile, a stamped series or a bare list as one value for each step of `time`."""
    if isinstance(series, pd.Series):
        if isinstance(series.index, pd.TimedeltaIndex):
            raise InputError("is indexed by time spans; give it time stamps, or use a Profile.")
        if holds_stamps(series.index) and not as_stamps(series.index).equals(time.index):
            # The stamp of a pandas Period is its start, however the grid is stamped.
            spans = isinstance(series.index, pd.PeriodIndex)
            series = Profile.from_series(series, stamped="start" if spans else time.stamped)
    if isinstance(series, Profile):
        return _resampled(series, time)
    values = _numbers(series)
    _refuse_blanks(np.isnan(values))
    if len(values) != len(time):
        raise InputError(
            f"has {len(values)} values, but its time grid has {len(time)} steps. Give one value "
            "for each step, or a series with time stamps or a stated resolution."
        )
    return values


def _numbers(values: Numbers) -> Floats:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty((0, 0))
    if array.ndim != 1:
        raise InputError("must be a number or a flat list of numbers.")
    if array.dtype.kind not in "fiub":
        for row, value in enumerate(values, start=1):
            if not isinstance(value, int | float | np.number):
                raise InputError(f"value {row} is {value!r}, which is not a number.")
    return frozen_floats(array)


def _refuse_blanks(blank: npt.NDArray[np.bool_]) -> None:
    if blank.any():
        raise InputError(f"value {int(np.argmax(blank)) + 1} is blank or NaN.")


def needed(source: Floats, time: TimeData) -> npt.NDArray[np.bool_]:
    """Which steps reach into the grid's calendar; `source` bounds them, in hours from its start."""
    calendar = time.durations[time.calendar_steps].sum()
    return np.asarray((source[1:] > INSTANT) & (source[:-1] < calendar - INSTANT))


def _resampled(profile: Profile, time: TimeData) -> Floats:
    values = _numbers(profile.values)
    hours = np.asarray(profile.hours)
    if hours.ndim and len(hours) != len(values):
        raise InputError(f"has {len(values)} values but {len(hours)} step lengths.")
    durations = TimeData(np.broadcast_to(hours, values.shape)).durations
    lead = _lead(profile, time)
    source = boundaries(durations) + (lead or 0.0)
    modelled, calendar = time.durations.sum(), time.durations[time.calendar_steps].sum()
    dated = lead is not None
    if (blank := np.isnan(values)).any():
        _refuse_blanks(blank & needed(source, time) if dated else blank)
        values = np.where(blank, 0.0, values)
    if not dated and abs(source[-1] - modelled) < INSTANT:
        return frozen_floats(mean_operator(source, boundaries(time.durations)) @ values)
    # Stamps say which part of a longer series is meant; without them the length must match.
    covers = source[0] < INSTANT and source[-1] > calendar - INSTANT
    if covers and (dated or source[-1] < calendar + INSTANT):
        return frozen_floats(fold(source, time) @ values)
    if dated:
        raise InputError(
            f"covers {durations.sum():g} h from {profile.start}, but its time grid needs "
            f"{calendar:g} h from {time.start}."
        )
    full = "" if time.map.is_identity else f" (or {calendar:g} h for the full calendar)"
    raise InputError(f"covers {source[-1]:g} h, but its time grid has {modelled:g} h{full}.")


def _lead(profile: Profile, time: TimeData) -> float | None:
    """Hours from the grid's start to the profile's, where both are dated."""
    if profile.start is None or not isinstance(time.start, pd.Timestamp):
        return None
    start = as_stamps([profile.start])[0]
    if (start.tz is None) != (time.start.tz is None):
        raise InputError("and its time grid must both have a time zone, or neither.")
    return (start - time.start) / HOUR
