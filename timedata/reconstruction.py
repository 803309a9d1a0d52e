"""From the modelled steps back to the full calendar."""

from collections.abc import Sequence
from functools import lru_cache
from typing import overload

import attrs
import numpy as np
import numpy.typing as npt
import pandas as pd

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.timedata.grid import INSTANT, MAX_STEPS, TimeData
from horae.timedata.resampling import boundaries, mean_operator, picker

_Array = npt.NDArray[np.number | np.bool_] | Sequence[float] | Sequence[Sequence[float]]
_Table = _Array | pd.Series | pd.DataFrame


@lru_cache(maxsize=64)
def unrolled(time: TimeData) -> TimeData:
    """The grid with every calendar period modelled in its own right, in order."""
    if time.map.is_identity:
        return time
    return attrs.evolve(
        time,
        durations=time.durations[time.calendar_steps],
        subperiod_steps=np.diff(time.offsets)[list(time.map.positions)],
        period_map=None,
        weights=None,
        total_hours=float(time.yearly_hours.sum()),
        calendar_durations=calendar(time).durations,
    )


@lru_cache(maxsize=64)
def calendar(time: TimeData) -> TimeData:
    """The grid of the full series that results return on."""
    durations = time.calendar_durations
    if durations is None:
        durations = _implied_calendar(time)
    return TimeData(
        durations, start=time.start, stamped=time.stamped, period_index=time.period_index
    )


def _implied_calendar(time: TimeData) -> Floats:
    """The step lengths of the full series, for a grid that does not state them."""
    durations = time.durations[time.calendar_steps]
    if time.map.is_identity:
        return durations
    hours = time.total_hours or durations.sum()
    step = time.hours_per_timestep
    if not isinstance(step, float):
        # Segments of whole hours were cut from an hourly series.
        if np.abs(durations - durations.round()).max() > INSTANT:
            return durations
        step = 1.0
    if not step <= hours <= step * MAX_STEPS:
        return durations
    return np.diff(np.append(np.arange(0, hours - INSTANT, step), hours))


def _padded_steps(time: TimeData, hours: float) -> Ints:
    """The calendar's steps; where the map ends early, its last subperiod starts over."""
    last = time.map.positions[-1]
    missing = hours - time.durations[time.calendar_steps].sum()
    again = max(0, int(np.ceil((missing - INSTANT) / time.subperiod_hours[last])))
    return np.concatenate([time.calendar_steps, np.tile(time.subperiods[last], again)]).astype(int)


@overload
def reconstruct(
    time: TimeData, values: pd.DataFrame, *, levels: bool = False, before: _Table | None = None
) -> pd.DataFrame: ...
@overload
def reconstruct(
    time: TimeData, values: pd.Series, *, levels: bool = False, before: _Table | None = None
) -> "pd.Series[float]": ...
@overload
def reconstruct(
    time: TimeData, values: _Array, *, levels: bool = False, before: _Table | None = None
) -> Floats: ...
def reconstruct(
    time: TimeData, values: _Table, *, levels: bool = False, before: _Table | None = None
) -> _Table:
    """The full series, from one value or row for each modelled step.

    An array gives an array; a pandas series or frame gives one on the calendar's stamps.
    Rates and prices are repeated. With `levels`, values stand at the end of their steps and
    are interpolated inside a step that spans several of the calendar's, from the level `before`
    it; left out, that is the previous step's, wrapping inside the subperiod.
    """
    array = np.asarray(values, dtype=float)
    if array.ndim not in (1, 2) or len(array) != len(time):
        raise InputError(f"expected {len(time)} rows, one for each step; got shape {array.shape}.")
    full = calendar(time)
    target = boundaries(full.durations)
    steps = _padded_steps(time, target[-1])
    source = boundaries(time.durations[steps])
    if levels:
        opening = array[time.timestepbefore(time.time_interval)] if before is None else before
        # Each calendar step ends `share` of the way through the modelled step `steps[at]`.
        ends = target[1:]
        at = np.searchsorted(source, ends - INSTANT) - 1
        share = np.minimum((ends - source[at]) / time.durations[steps[at]], 1.0)
        share = share.reshape(-1, *[1] * (array.ndim - 1))
        result = share * array[steps[at]] + (1 - share) * np.asarray(opening)[steps[at]]
    else:
        result = mean_operator(source, target) @ picker(steps, len(time)) @ array
    if isinstance(values, pd.DataFrame):
        return pd.DataFrame(result, index=full.index, columns=values.columns)
    if isinstance(values, pd.Series):
        return pd.Series(result, index=full.index, name=values.name)
    return np.asarray(result)
