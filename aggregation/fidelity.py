"""Finds what a reduced system has lost that its user would count on."""

from collections.abc import Iterator

import numpy as np

from horae.aggregation.layout import Layout
from horae.aggregation.series import NamedSeries, finest_grid, series_of
from horae.common.arrays import Floats
from horae.components.system import System
from horae.timedata.grid import TimeData
from horae.timedata.reconstruction import calendar, reconstruct
from horae.timedata.resampling import step_ends

# As a share of a series' size.
_ROUNDING = 1e-8
# Most pairs of series show in this many steps that they have no order.
_SAMPLED_STEPS = 64
_MOST_NAMED = 3
# The signs with which one series may stay below another. What is sold has a negative cost, so the
# order of buying and selling prices is one between a series and minus another.
_ORDERS = (
    (1, 1, "{} <= {}"),
    (-1, -1, "{} >= {}"),
    (-1, 1, "{} + {} >= 0"),
    (1, -1, "{} + {} <= 0"),
)


def doubts(full: System, reduced: System, layout: Layout) -> list[str]:
    """A sentence for broken orders among series, and one for changed sums, if there are any."""
    found = []
    if orders := list(_broken_orders(full, reduced)):
        found.append(
            "The reduced series break an order that holds in every original step: "
            f"{_some(orders)}. The model may gain from steps that never were. The scheme M1 keeps "
            'every order with the representation "joint" or "mean" and appended extremes.'
        )
    misses = np.average(layout.residuals, axis=0, weights=layout.table.grid.yearly_hours)
    changed = [layout.table.names[column] for column in np.flatnonzero(np.abs(misses) > 1e-6)]
    if changed:
        names = [f'"{name}"' for sharing in changed for name in sharing]
        found.append(f"The reduction changes the yearly sum of {_some(names)}.")
    return found


def _some(items: list[str]) -> str:
    more = len(items) - _MOST_NAMED
    return ", ".join(items[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _broken_orders(full: System, reduced: System) -> Iterator[str]:
    old, new = ({s.name: s for s in series_of(system)} for system in (full, reduced))
    names = [
        name for name in old if name in new and old[name].values.min() < old[name].values.max()
    ]
    if len(names) < 2:
        return
    grid = calendar(finest_grid(full))
    before, after = (np.array([_on(grid, side[name]) for name in names]) for side in (old, new))
    slack = _ROUNDING * np.abs(before).max(axis=1, where=np.isfinite(before), initial=0)
    sample = before[:, np.linspace(0, len(grid) - 1, _SAMPLED_STEPS).astype(int)]
    lowest = {sign: (sign * after).min(axis=1) for sign in (1, -1)}
    for one, name in enumerate(names):
        for left, right, form in _ORDERS:
            likely = (left * sample[one] <= right * sample[one + 1 :]).all(axis=1)
            # Most orders hold by the series' ranges alone, and need no look at their steps.
            likely &= -lowest[-left][one] > lowest[right][one + 1 :]
            for other in one + 1 + np.flatnonzero(likely):
                held = (left * before[one] <= right * before[other]).all()
                room = slack[one] + slack[other]
                if held and (left * after[one] > right * after[other] + room).any():
                    yield form.format(f'"{name}"', f'"{names[other]}"')


def _on(grid: TimeData, series: NamedSeries) -> Floats:
    values = np.asarray(reconstruct(series.time, series.values))
    return values[step_ends(calendar(series.time), grid)]
