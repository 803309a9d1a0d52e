"""Operators that look back in time, inside each subperiod."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries


@lru_cache(maxsize=32)
def previous_steps(time: TimeData) -> Ints:
    """The step before each step, wrapping inside its subperiod."""
    return time.timestepbefore(np.arange(len(time)))


def first_steps(time: TimeData) -> Bools:
    """True for the first step of each subperiod."""
    return np.isin(np.arange(len(time)), time.offsets)


def has_predecessor(time: TimeData) -> Bools:
    """False where a step opens a subperiod that does not wrap."""
    return np.asarray(~first_steps(time) | time.cyclic)


def hours_between_midpoints(time: TimeData) -> Floats:
    """The time from the middle of the previous step to the middle of each step."""
    return (time.durations + time.durations[previous_steps(time)]) / 2


def trailing_window(time: TimeData, hours: float) -> Matrix:
    """Entry (t, u) counts the times that step u began less than `hours` before step t did.

    A window longer than a cyclic subperiod laps it, as the repeating subperiod really would.
    """
    starts = boundaries(time.durations)
    diagonal = []
    for steps, length in zip(time.subperiods, time.subperiod_hours, strict=True):
        begin, count = starts[steps.start : steps.stop], len(steps)
        # Each whole lap counts every step once. The rest of the window reaches at most into the
        # lap before, which `history` puts in front of this one.
        laps = int((hours + INSTANT) // length) if time.cyclic else 0
        history = np.r_[begin - length, begin] if time.cyclic else begin
        newest = np.arange(count) + (count if time.cyclic else 0)
        oldest = np.searchsorted(history, begin - (hours - laps * length) + INSTANT)
        # Row t has `sizes[t]` entries, which lie 0, 1, 2, ... steps back from t.
        sizes = np.maximum(newest + 1 - oldest, 0)
        rows = np.repeat(np.arange(count), sizes)
        back = np.arange(len(rows)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        entries = (np.ones(len(rows)), (rows, (rows - back) % count))
        window = sparse.csr_array(entries, shape=(count, count))
        diagonal.append(sparse.csr_array(window.toarray() + laps) if laps else window)
    return sparse.block_diag(diagonal, format="csr")
