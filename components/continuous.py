"""Investment times on one unbroken time axis."""

from collections.abc import Iterable, Mapping

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.errors import InputError
from horae.components.asset import Asset
from horae.components.case import Case
from horae.components.constraint import Constraint
from horae.components.nodes import Node
from horae.components.pathways import unfold
from horae.components.system import System, Times
from horae.components.walk import with_series
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.horizon import Convention, Horizon
from horae.timedata.inputs import Moment
from horae.timedata.resampling import boundaries, mean_operator, misalignment
from horae.timedata.stamps import HOUR, as_stamps

HOURS_PER_YEAR = 8760


def continuous_pathway(
    investment_times: Iterable[Moment],
    time: Times,
    nodes: Iterable[Node],
    assets: Iterable[Asset] = (),
    *,
    constraints: Iterable[Constraint] = (),
    discount_rate: float | Iterable[float] = 0.0,
    convention: Convention = "annuities",
) -> Case:
    """A case whose planning periods are pieces of one time axis, of any length.

    Each piece pays for the hours that it holds and for its share of a year's annuities and
    upkeep, and stores carry their level from one piece to the next.

    Args:
        investment_times: When capacity may change, beginning with the start of the axis: time
            stamps, or hours if the axis has none. They are also the keys of any `ByPeriod`.
        time: The whole axis, without subperiods or weights. Series span all of it.
        nodes: The nodes.
        assets: The assets.
        constraints: Plugins' constraints on the system as a whole.
        discount_rate: Per year: one rate, or one for each piece.
        convention: How capital is charged; see `Horizon`.
    """
    axis, given = _axis(time), list(investment_times)
    cuts = np.array([*(_hours_into(axis, moment) for moment in given), axis.durations.sum()])
    if abs(cuts[0]) > INSTANT or (np.diff(cuts) <= INSTANT).any():
        raise InputError(
            f"investment times must begin at the axis's start ({axis.start or 0}), increase, "
            f"and stay inside its {cuts[-1]:g} h; got {given}."
        )
    *years, end = (_year_at(axis, hours) for hours in cuts)
    horizon = Horizon(
        years, end=end, discount_rate=discount_rate, convention=convention, continuous=True
    )

    def year_of(moment: Moment) -> float:
        distance = np.abs(cuts[:-1] - _hours_into(axis, moment))
        if distance.min() > INSTANT:
            raise InputError(f"{moment!r} is not one of the investment times {given}.")
        return years[int(distance.argmin())]

    systems = unfold(horizon, time, nodes, assets, constraints, year_of)
    pieces = zip(systems, cuts[:-1], cuts[1:], horizon.lengths, strict=True)
    return Case([_piece(*piece) for piece in pieces], horizon)


def _axis(time: Times) -> TimeData:
    """One of the grids, once all are known to span the same unbroken time."""
    grids = list(time.values()) if isinstance(time, Mapping) else [time]
    if not grids or not all(isinstance(grid, TimeData) for grid in grids):
        raise InputError("a time axis is a TimeData, or a mapping from commodities to them.")
    axis = next((grid for grid in grids if grid.start is not None), grids[0])
    for grid in grids:
        if len(grid.map.positions) > 1 or not np.allclose(grid.repeats, 1):
            raise InputError(
                f"investment times need an unbroken time axis without weights, not {grid}. "
                "For typical periods, use `pathway`."
            )
        if reason := misalignment(axis, grid):
            raise InputError(f"the commodities' grids are not one time axis: {reason}.")
    return axis


def _hours_into(axis: TimeData, moment: Moment) -> float:
    if not isinstance(axis.start, pd.Timestamp):
        if not isinstance(moment, int | float | np.number):
            raise InputError(f"the time axis has no stamps, so give hours, not {moment!r}.")
        return float(moment) - (axis.start or 0.0)
    if isinstance(moment, int | float | np.number):
        raise InputError(f"the time axis has stamps, so give time stamps, not {moment!r}.")
    stamp = as_stamps([moment])[0]
    if stamp.tz is not None and axis.start.tz is None:
        raise InputError(f"{moment} has a time zone, but the time axis has none.")
    if stamp.tz is None:
        stamp = stamp.tz_localize(axis.start.tz)
    return (stamp - axis.start) / HOUR


def _year_at(axis: TimeData, hours: float) -> float:
    """The year with its fraction. On a stamped axis a leap year, too, is exactly one year."""
    if not isinstance(axis.start, pd.Timestamp):
        return 1 + hours / HOURS_PER_YEAR
    stamp = axis.start + _span(hours)
    first, last = (pd.Timestamp(year, 1, 1, tz=stamp.tz) for year in (stamp.year, stamp.year + 1))
    return float(stamp.year + (stamp - first) / (last - first))


def _span(hours: float) -> pd.Timedelta:
    return pd.Timedelta(microseconds=round(hours * 3.6e9))


def _later(start: pd.Timestamp | float | None, hours: float) -> pd.Timestamp | float:
    if isinstance(start, pd.Timestamp):
        return start + _span(hours)
    return (start or 0.0) + hours


def _piece(system: System, begin: float, end: float, years: float) -> System:
    """The system between two instants, weighted so that its year times `years` is the piece."""

    def points(grid: TimeData) -> Floats:
        inner = boundaries(grid.durations)
        return np.array([begin, *inner[(inner > begin + INSTANT) & (inner < end - INSTANT)], end])

    def cut(values: Floats, _: str, grid: TimeData) -> Floats:
        return np.asarray(mean_operator(boundaries(grid.durations), points(grid)) @ values)

    start = next((grid.start for grid in system.time.values() if grid.start is not None), None)
    time = {
        name: attrs.evolve(
            grid,
            durations=np.diff(points(grid)),
            subperiod_steps=None,
            period_map=None,
            weights=None,
            total_hours=(end - begin) / years,
            # A piece's last step is followed by the next piece, not by its own first.
            cyclic=grid.cyclic and abs(end - begin - grid.durations.sum()) < INSTANT,
            start=_later(start, begin),
            calendar_durations=None,
        )
        for name, grid in system.time.items()
    }
    return with_series(system, time, cut)
