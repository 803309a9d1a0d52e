"""Moves mean rates between grids, conserving energy."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, overload

import attrs
import numpy as np
import numpy.typing as npt
import pandas as pd
from scipy import sparse

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.timedata.grid import INSTANT, TimeData


def boundaries(durations: Floats) -> Floats:
    """The N + 1 instants, in hours from 0, that bound N steps."""
    # Extended precision keeps a year of 10-minute steps from drifting.
    return np.asarray(np.r_[0.0, np.cumsum(durations, dtype=np.longdouble)], dtype=float)


def _merged(*instants: Floats) -> Floats:
    """All the instants in order, each once."""
    points = np.sort(np.concatenate(instants))
    return np.asarray(points[np.r_[True, np.diff(points) > INSTANT]])


def mean_operator(source: Floats, target: Floats) -> "sparse.csr_array[np.float64]":
    """The sparse matrix that averages steps bounded by `source` onto those bounded by `target`."""
    # Cut time at the bounds of both. Each piece lies in one source step (its column) and one
    # target step (its row), and counts by its share of the hours covered in that row.
    points = _merged(source, target)
    middle = (points[1:] + points[:-1]) / 2
    inside = (middle > max(source[0], target[0])) & (middle < min(source[-1], target[-1]))
    rows = np.searchsorted(target, middle[inside]) - 1
    columns = np.searchsorted(source, middle[inside]) - 1
    hours = np.diff(points)[inside]
    shape = (len(target) - 1, len(source) - 1)
    share = hours / np.bincount(rows, hours, minlength=shape[0])[rows]
    return sparse.csr_array((share, (rows, columns)), shape=shape)


def picker(steps: Ints, width: int) -> "sparse.csr_array[np.float64]":
    """The sparse matrix whose row i picks entry `steps[i]` out of `width`."""
    count = len(steps)
    return sparse.csr_array((np.ones(count), steps, np.arange(count + 1)), shape=(count, width))


@lru_cache(maxsize=256)
def misalignment(one: TimeData, other: TimeData) -> str | None:
    """Why two grids cannot meet in one balance, or None if they can."""
    hours, other_hours = one.subperiod_hours, other.subperiod_hours
    if len(hours) != len(other_hours):
        return f"they have {len(hours)} and {len(other_hours)} subperiods"
    differs = np.abs(hours - other_hours) > INSTANT
    if differs.any():
        at = int(np.argmax(differs))
        lengths = f"{hours[at]:g} h in one and {other_hours[at]:g} h in the other"
        return f"subperiod {at + 1} lasts {lengths}"
    if one.map.positions != other.map.positions:
        return "their period maps differ"
    if not np.allclose(one.repeats, other.repeats, rtol=1e-9, atol=0):
        return "their subperiods have different weights"
    if one.cyclic != other.cyclic:
        return "one is cyclic and the other is not"
    if one.start is not None and other.start is not None and one.start != other.start:
        return f"they start at {one.start} and {other.start}"
    return None


def represents(typical: TimeData, full: TimeData) -> bool:
    """Whether `typical`, run through its period map, covers just the hours that `full` models."""
    covered = typical.durations[typical.calendar_steps].sum()
    return (
        full.map.is_identity
        and bool(abs(covered - full.durations.sum()) < INSTANT)
        and bool(np.isclose(typical.yearly_hours.sum(), full.yearly_hours.sum()))
    )


def common_refinement(grids: Iterable[TimeData]) -> TimeData:
    """The coarsest grid whose steps each lie inside one step of every given grid."""
    return _refinement(tuple(dict.fromkeys(grids)))


@lru_cache(maxsize=256)
def _refinement(grids: tuple[TimeData, ...]) -> TimeData:
    finest = max(grids, key=len)
    for grid in grids:
        if reason := misalignment(finest, grid):
            raise InputError(f"two time grids cannot be aligned: {reason}.")
    points = _merged(*(boundaries(grid.durations) for grid in grids))
    if len(points) == len(finest) + 1:
        return finest
    firsts = np.searchsorted(points, boundaries(finest.subperiod_hours) - INSTANT)
    return attrs.evolve(finest, durations=np.diff(points), subperiod_steps=np.diff(firsts))


@lru_cache(maxsize=64)
def transfer(source: TimeData, target: TimeData) -> "sparse.csr_array[np.float64]":
    """The sparse matrix that turns mean rates on `source` into mean rates on `target`."""
    reason = misalignment(source, target)
    if reason is None:
        return mean_operator(boundaries(source.durations), boundaries(target.durations))
    if represents(source, target):
        steps = source.calendar_steps
        spread = mean_operator(boundaries(source.durations[steps]), boundaries(target.durations))
        return spread @ picker(steps, len(source))
    if represents(target, source):
        return fold(boundaries(source.durations), target)
    raise InputError(f"two time grids cannot be aligned: {reason}.")


def fold(source: Floats, target: TimeData) -> "sparse.csr_array[np.float64]":
    """The sparse matrix that averages a full calendar over the occurrences of each typical step."""
    steps = target.calendar_steps
    gather = picker(steps, len(target)).T
    means = mean_operator(source, boundaries(target.durations[steps]))
    return sparse.csr_array(sparse.diags_array(1 / np.bincount(steps)) @ gather @ means)


@overload
def resample(values: float, source: TimeData, target: TimeData) -> float: ...
@overload
def resample(
    values: npt.NDArray[np.number | np.bool_], source: TimeData, target: TimeData
) -> Floats: ...
@overload
def resample(
    values: Sequence[object] | pd.Series | pd.Index | pd.DataFrame,
    source: TimeData,
    target: TimeData,
) -> Any: ...
def resample(values: object, source: TimeData, target: TimeData) -> object:
    """Mean rates on `source`, with time along the first axis, as mean rates on `target`.

    A single number, or values that are on `target` already, come back as they were given.
    """
    if np.asarray(values).ndim == 0 or source == target:
        return values
    return transfer(source, target) @ np.asarray(values, dtype=float)


def step_ends(source: TimeData, target: TimeData) -> Ints:
    """For each step of `target`, the step of the aligned `source` in which it ends."""
    ends = boundaries(target.durations)[1:] - INSTANT
    return np.searchsorted(boundaries(source.durations), ends) - 1
