"""Settles the zone of a file's stamps, between the one that it names and the grid's."""

from collections.abc import Callable
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from horae.common.errors import InputError
from horae.common.zones import NamedZone
from horae.timedata.clocks import Zone, either_way, is_even, localised, skipped
from horae.timedata.stamps import HOUR, has_hole


def meant_zone(
    named: NamedZone,
    stamps: pd.DatetimeIndex,
    blank: pd.DatetimeIndex,
    grid_zone: Zone | None,
    warn: Callable[[str], None],
) -> Zone:
    """The zone that a name stands for. `blank` are the stamps without a value."""
    if grid_zone is None:
        return _clock_or_winter_time(named, stamps, blank, None)
    named = _as_the_grid_uses_it(named, grid_zone)
    if named.winter is None and blank.empty and _only_fit_the_grid(stamps, named.clock, grid_zone):
        warn(f"names {named.name}, but its stamps keep the clock of {grid_zone}, which is taken")
        return grid_zone
    if _may_name_the_local_clock(named, stamps, grid_zone):
        warn(f"is read in {named.name}, as it says, without the summer time of {grid_zone}")
    return _clock_or_winter_time(named, stamps, blank, grid_zone)


def needs_its_zone(named: NamedZone, stamps: pd.DatetimeIndex, blank: pd.DatetimeIndex) -> bool:
    """Whether the rows may skip or repeat an hour, and so make no sense without their zone."""
    if (stamps == stamps.normalize()).all():
        return False
    if named.winter is None:
        return not is_even(stamps) or not blank.empty
    on_the_clock = either_way(stamps, named.clock, summer=True)
    is_smoother = _odd_gaps(on_the_clock) < _odd_gaps(stamps)
    return is_smoother or stamps.has_duplicates or bool(skipped(blank, named.clock))


def _odd_gaps(stamps: pd.DatetimeIndex) -> int:
    counts = (stamps[1:] - stamps[:-1]).value_counts()
    return int(counts.iloc[1:].sum())


def _seasons(zone: Zone) -> list[pd.Timestamp]:
    """A day in winter time and one in summer time, if the zone has that."""
    return sorted((pd.Timestamp(2025, month, 15, tz=zone) for month in (1, 7)), key=_offset)


def _offset(stamp: pd.Timestamp) -> timedelta:
    return stamp.utcoffset() or timedelta()


def _as_the_grid_uses_it(named: NamedZone, grid_zone: Zone) -> NamedZone:
    """An abbreviation means the grid's zone if that goes by it, as Manila does by PST."""
    seasons = _seasons(grid_zone)
    own = {day.tzname() or "" for day in seasons}
    # Australians also write AEST without its A.
    own |= {name.removeprefix("A") for name in own}
    if isinstance(named.clock, timezone) or not set(named.name.split("/")) <= own:
        return named
    return NamedZone(named.name, grid_zone, named.winter and timezone(_offset(seasons[0])))


def _only_fit_the_grid(stamps: pd.DatetimeIndex, clock: Zone, grid_zone: Zone) -> bool:
    """Whether the stamps cannot be on the named clock, and run on without a break on the grid's."""
    # Even stamps fit any zone without summer time, so they only speak for a kindred one.
    is_kindred = _offset(_seasons(grid_zone)[0]) in map(_offset, _seasons(clock))
    if is_even(stamps) and not is_kindred:
        return False
    return not _run_on(stamps, clock) and _run_on(stamps, grid_zone)


def _run_on(stamps: pd.DatetimeIndex, zone: Zone) -> bool:
    try:
        instants = localised(stamps, zone)
    except InputError:
        return False
    gaps = np.asarray((instants[1:] - instants[:-1]) / HOUR, dtype=float)
    return not len(gaps) or (bool((gaps > 0).all()) and not has_hole(gaps))


def _may_name_the_local_clock(named: NamedZone, stamps: pd.DatetimeIndex, grid_zone: Zone) -> bool:
    """Whether "GMT" or "UTC+1" is the grid's winter time, and no row tells it from its clock."""
    if not isinstance(named.clock, timezone) or named.name == "UTC":
        return False
    if named.clock.utcoffset(None) != _offset(_seasons(grid_zone)[0]):
        return False
    differs = (either_way(stamps, grid_zone, summer=True) != localised(stamps, named.clock)).any()
    return bool(differs) and _run_on(stamps, grid_zone)


def _clock_or_winter_time(
    named: NamedZone, stamps: pd.DatetimeIndex, blank: pd.DatetimeIndex, grid_zone: Zone | None
) -> Zone:
    """The local clock or winter time all year, for a name that may mean either."""
    if named.winter is None or skipped(blank, named.clock):
        return named.clock
    in_winter_time = stamps.tz_localize(named.winter)
    try:
        on_the_clock = localised(stamps, named.clock)
    except InputError:
        return named.clock if stamps.has_duplicates else named.winter
    shows_change = is_even(on_the_clock) and not is_even(stamps)
    if shows_change or grid_zone is None or (on_the_clock == in_winter_time).all():
        return named.clock
    on_the_grid = either_way(stamps, grid_zone, summer=True)
    if (on_the_grid == on_the_clock).all() or (on_the_grid == in_winter_time).all():
        return grid_zone
    hours = in_winter_time[0].strftime("%z")
    raise InputError(
        f'is in {named.name}, which may or may not keep summer time. Set "zone" to '
        f'"{named.clock}" or to "{hours[:3]}:{hours[3:]}".'
    )
