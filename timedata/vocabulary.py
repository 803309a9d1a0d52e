"""Macro's time functions, for a `TimeData` or for any component that carries one."""

from collections.abc import Sequence
from typing import Protocol, overload

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.timedata.grid import TimeData


class Timed(Protocol):
    """A node, edge, storage or transformation."""

    @property
    def time(self) -> TimeData | None: ...


def time_of(owner: TimeData | Timed) -> TimeData:
    """The `TimeData` that a component carries."""
    time = owner if isinstance(owner, TimeData) else owner.time
    if time is None:
        raise InputError("a component gets its TimeData from its System; take it from there.")
    return time


def time_interval(owner: TimeData | Timed) -> range:
    """All modelled steps."""
    return time_of(owner).time_interval


def hours_per_timestep(owner: TimeData | Timed) -> float | Floats:
    """The step length: one number on an even grid, else one for each step."""
    return time_of(owner).hours_per_timestep


def period_index(owner: TimeData | Timed) -> int:
    """The planning period, from 1."""
    return time_of(owner).period_index


def subperiods(owner: TimeData | Timed) -> list[range]:
    """The steps of each subperiod."""
    return time_of(owner).subperiods


def subperiod_indices(owner: TimeData | Timed) -> list[int]:
    """The label of each subperiod."""
    return time_of(owner).subperiod_indices


def subperiod_weight(owner: TimeData | Timed, label: int) -> float:
    """The weight of the subperiod with this label."""
    return time_of(owner).subperiod_weight(label)


def subperiod_map(owner: TimeData | Timed) -> dict[int, int]:
    """For each calendar period, from 1, the label of the subperiod that stands for it."""
    return time_of(owner).subperiod_map


def current_subperiod(owner: TimeData | Timed, step: int) -> int:
    """The label of the subperiod that holds this step."""
    return time_of(owner).current_subperiod(step)


def get_subperiod(owner: TimeData | Timed, label: int) -> range:
    """The steps of the subperiod with this label."""
    return time_of(owner).get_subperiod(label)


@overload
def timestepbefore(owner: TimeData | Timed, step: int, lag: int = 1) -> int: ...
@overload
def timestepbefore(owner: TimeData | Timed, step: Ints | Sequence[int], lag: int = 1) -> Ints: ...
def timestepbefore(
    owner: TimeData | Timed, step: int | Ints | Sequence[int], lag: int = 1
) -> int | Ints:
    """The step `lag` steps earlier, wrapping inside its own subperiod."""
    return time_of(owner).timestepbefore(step, lag)
