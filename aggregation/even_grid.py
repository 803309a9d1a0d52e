"""Cuts a system's calendar into equal calendar periods of equal steps, as tsam needs them."""

import numpy as np

from horae.aggregation.series import finest_grid
from horae.common.errors import InputError
from horae.components.system import System
from horae.timedata.grid import INSTANT, MAX_STEPS, TimeData
from horae.timedata.resampling import boundaries

_SECONDS = 3600
_MOST_STEPS_IN_A_PERIOD = 8784
INSTEAD = "Give segments alone, which shortens any grid and keeps its subperiods."


def is_typical(grid: TimeData) -> bool:
    """Whether the subperiods are typical periods already."""
    return not grid.map.is_identity or bool(np.ptp(grid.repeats) > 1e-9 * grid.repeats[0])


def even_grid(system: System, period_hours: float) -> TimeData:
    """The whole calendar in the longest equal steps that fit every grid and the period."""
    finest = finest_grid(system)
    if is_typical(finest):
        raise InputError(
            "the system has typical periods already (a period map, or unequal weights), and they "
            f"cannot be clustered again. {INSTEAD}"
        )
    _refuse_split_balances(system, finest, period_hours)
    lengths = np.append(finest.durations, period_hours) * _SECONDS
    step = np.gcd.reduce(lengths.round().astype(np.int64)) / _SECONDS
    hours = finest.durations.sum()
    if (
        np.abs(lengths - lengths.round()).max() > INSTANT * _SECONDS
        or period_hours > step * _MOST_STEPS_IN_A_PERIOD
        or hours > step * MAX_STEPS
    ):
        raise InputError(
            f"the steps and a period of {period_hours:g} h have no common divisor that is long "
            f"enough to compare periods on. {INSTEAD}"
        )
    return TimeData(
        np.full(round(hours / step), step),
        total_hours=finest.total_hours if finest.weights is None else finest.yearly_hours.sum(),
        cyclic=finest.cyclic,
        start=finest.start,
        stamped=finest.stamped,
        period_index=finest.period_index,
    )


def _refuse_split_balances(system: System, finest: TimeData, period_hours: float) -> None:
    """A coarse step lets its commodity be shifted in time; cutting it would take that away."""
    cuts = np.arange(period_hours, finest.durations.sum() - INSTANT, period_hours)
    for name, grid in system.time.items():
        if len(grid) < len(finest):
            ends = boundaries(grid.durations)
            next_ends = ends[np.searchsorted(ends, cuts - INSTANT)]
            split = next_ends - cuts > INSTANT
            if split.any():
                raise InputError(
                    f"a step of {name} reaches across hour {cuts[split][0]:g}, where a period of "
                    f"{period_hours:g} h ends. Choose period_hours that its steps divide, or give "
                    "segments alone."
                )
