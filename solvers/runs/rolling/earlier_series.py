"""Reads an earlier result's series on the steps of another run, whose grid may differ."""

import numpy as np

from horae.common.arrays import Floats
from horae.results.period import PeriodResult
from horae.timedata.grid import TimeData
from horae.timedata.resampling import boundaries


class EarlierSeries:
    """The series of one period of an earlier result; of none, if there is no such result."""

    def __init__(self, period: PeriodResult | None) -> None:
        self._rows: dict[tuple[str, str], tuple[TimeData, Floats]] = {
            (name, item): (block.time, values)
            for name, blocks in (period.series.items() if period else ())
            for block in blocks
            for item, values in zip(block.ids, block.values, strict=True)
        }

    def means(self, name: str, item: str, time: TimeData) -> Floats | None:
        """A rate in each step; None if the result lacks it."""
        if (name, item) not in self._rows:
            return None
        own, values = self._rows[name, item]
        if _has_same_steps(own, time):
            return values
        hours = own.durations[own.calendar_steps]
        instants, total = boundaries(hours), boundaries(hours * values[own.calendar_steps])
        starts = _calendar_starts(time)
        before, after = (np.interp(at, instants, total) for at in (starts, starts + time.durations))
        return np.asarray((after - before) / time.durations)

    def levels(self, name: str, item: str, time: TimeData) -> tuple[Floats, Floats] | None:
        """A level at the start and at the end of each step; None if the result lacks it."""
        if (name, item) not in self._rows:
            return None
        if not _has_same_steps(self._rows[name, item][0], time):
            name = f"calendar_{name}" if (f"calendar_{name}", item) in self._rows else name
        own, ends = self._rows[name, item]
        previous = ends[own.timestepbefore(np.arange(len(own)))]
        starts = self._rows.get((f"{name}_before", item), (own, previous))[1]
        if _has_same_steps(own, time):
            return starts, ends
        steps, at = own.calendar_steps, _calendar_starts(time)
        instants, values = boundaries(own.durations[steps]), np.r_[starts[steps[0]], ends[steps]]
        return np.interp(at, instants, values), np.interp(at + time.durations, instants, values)


def _has_same_steps(one: TimeData, other: TimeData) -> bool:
    return (
        np.array_equal(one.offsets, other.offsets)
        and np.array_equal(one.map.positions, other.map.positions)
        and np.allclose(one.durations, other.durations)
    )


def _calendar_starts(time: TimeData) -> Floats:
    """The hour of the calendar at which each step starts, where its subperiod was taken from."""
    positions = list(time.map.positions)
    own = [
        label - 1 if positions[label - 1 : label] == [subperiod] else positions.index(subperiod)
        for subperiod, label in enumerate(time.map.labels)
    ]
    starts, subperiods = boundaries(time.durations), time.step_subperiods
    opening = boundaries(time.subperiod_hours[positions])[own]
    return np.asarray(opening[subperiods] + starts[:-1] - starts[time.offsets[subperiods]])
