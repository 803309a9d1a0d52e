"""Reductions that keep the order of time: segments over the whole horizon, and plain averages."""

from collections.abc import Collection

import attrs
import numpy as np

from horae.aggregation.layout import Layout, cut_ranks, nested
from horae.aggregation.series import SeriesTable
from horae.common.arrays import Ints
from horae.common.errors import InputError
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries


def period_of_steps(grid: TimeData, period_hours: float) -> Ints:
    """For each modelled step, the calendar period (from 1) in which it starts."""
    return np.asarray((boundaries(grid.durations)[:-1] + INSTANT) // period_hours + 1, dtype=int)


def segmented(table: SeriesTable, count: int) -> Layout:
    """`count` segments in all, none of which reaches across the end of a subperiod."""
    grid = table.grid
    if count < len(grid.subperiods):
        raise InputError(
            f"{count} chronological segments are too few: they are shared among all "
            f"{len(grid.subperiods)} subperiods, and each needs one."
        )
    # Joining two subperiods must cost more than any merger inside one.
    apart = 2 * np.linalg.norm(table.weights) * np.sqrt(len(grid)) * grid.step_subperiods
    rows = np.column_stack([table.shapes * table.weights, apart])
    ranks = cut_ranks(rows)
    ends = ranks < len(grid.subperiods)
    ranks = nested(np.where(ends, 0, ranks), np.arange(len(grid)), table)
    return attrs.evolve(Layout.unchanged(table), closes=ranks < count)


def keeping(layout: Layout, periods: Collection[int], period_hours: float) -> Layout:
    """The same segments, but with every step of these calendar periods on its own."""
    kept = np.isin(period_of_steps(layout.fine, period_hours), list(periods))
    # A segment also ends just before a step that is kept.
    return attrs.evolve(layout, closes=layout.closes | kept | np.r_[kept[1:], False])


def averaged(table: SeriesTable, factor: int) -> Layout:
    """Every `factor` steps of a subperiod as one; its last step may be shorter."""
    grid = table.grid
    closes = (np.arange(len(grid)) - grid.offsets[grid.step_subperiods] + 1) % factor == 0
    closes[grid.offsets[1:] - 1] = True
    return attrs.evolve(Layout.unchanged(table), closes=closes)
