"""time_data.json: a grid for each commodity."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from horae.cases.parsing.context import Where
from horae.cases.parsing.keys import ABSENT, Keys
from horae.cases.parsing.values import (
    as_count,
    as_flag,
    as_number,
    as_object,
    as_positive,
    as_text,
    list_of,
    shown,
)
from horae.cases.reading.period_maps import PeriodMapReader
from horae.cases.reading.scope import Scope
from horae.cases.reading.series import as_resolution, as_stamped, as_zone
from horae.common.arrays import Floats
from horae.common.errors import InputError, did_you_mean
from horae.common.json_values import Json, JsonObject
from horae.components.commodities import BUILT_IN
from horae.timedata.clocks import localised
from horae.timedata.grid import INSTANT, MAX_STEPS, TimeData
from horae.timedata.period_map import PeriodMap
from horae.timedata.stamps import as_stamps

# The keys that may hold a table with a value for each commodity.
PER_COMMODITY = ("HoursPerSubperiod", "HoursPerTimeStep")
YEAR_HOURS = 8760.0
_LEAP_YEAR_HOURS = 8784.0


class TimeReader:
    """Reads time data, that of a case or of one asset."""

    def __init__(self, scope: Scope, maps: PeriodMapReader) -> None:
        self.scope = scope
        self.maps = maps

    def read(self, content: Json, where: Where, known: list[str] | None) -> dict[str, TimeData]:
        """The grid of each commodity that is named; of all `known` ones if none is."""
        if not isinstance(content, dict):
            where.fail(f"time data is an object, not {shown(content)}.")
        top = Keys(content, where)
        self.scope.series.resolution = top.get("SeriesHours", as_resolution)
        exceptions = top.child("ByCommodity")
        shared = {
            key: value
            for key, value in content.items()
            if key not in ("SeriesHours", "ByCommodity")
        }
        tables = _tables_by_commodity(shared)
        grids: dict[str, TimeData] = {}
        # Commodities with the same keys share one grid.
        by_keys: dict[str, TimeData] = {}
        for name in _commodities_with_grids(tables, exceptions, known):
            own = _own_keys(name, tables, exceptions)
            if repr(own) not in by_keys:
                keys = Keys(shared | own, where)
                by_keys[repr(own)] = self.read_grid(
                    keys, name if own else "", self.scope.period + 1
                )
            grids[name] = by_keys[repr(own)]
        return grids

    def read_grid(self, keys: Keys, commodity: str = "", period_index: int = 1) -> TimeData:
        """One grid, from keys that hold no table by commodity."""
        where = keys.where
        faults_before = len(where.context.faults)
        period_map = self.maps.read(keys)
        count = self.subperiod_count(keys)
        hours = keys.get("HoursPerSubperiod", list_of(as_positive))
        steps = keys.get("HoursPerTimeStep", _as_steps, 1.0)
        total = keys.get("TotalHoursModeled", _as_total, ABSENT)
        grid_of = partial(
            TimeData.from_subperiods,
            period_map=period_map,
            weights=keys.get("Weights", list_of(as_positive)),
            cyclic=keys.get("Cyclic", as_flag, True),
            start=_start(keys),
            stamped=keys.get("Stamped", as_stamped) or "start",
            period_index=keys.get("PeriodIndex", as_count, period_index),
            calendar_durations=keys.get("CalendarSteps", _as_calendar),
        )
        faults = where.context.faults[faults_before:]
        keys.finish()
        if faults:
            raise InputError(faults)
        if count is None and period_map:
            count = len(period_map.labels)
        try:
            durations = _durations(hours, steps, count)
            unscaled = grid_of(durations)
            if total is ABSENT:
                total = self.usual_total(unscaled)
            return grid_of(durations, total_hours=self.scaled_to(total, unscaled, period_map))
        except InputError as error:
            where.fail(f"{commodity}: {error}" if commodity else str(error))

    def subperiod_count(self, keys: Keys) -> int | None:
        """The number of subperiods, if it is stated."""
        return keys.get("NumberOfSubperiods", as_count)

    def usual_total(self, unscaled: TimeData) -> float | None:
        """The hours that a grid stands for if it states none; None leaves its weights alone."""
        is_leap_year = abs(unscaled.yearly_hours.sum() - _LEAP_YEAR_HOURS) < INSTANT
        return None if is_leap_year or unscaled.weights is not None else YEAR_HOURS

    def scaled_to(
        self, total: float | None, unscaled: TimeData, period_map: PeriodMap | None
    ) -> float | None:
        """The hours that a grid's weights are scaled to, given its `total`; None for no scaling."""
        return total


def _tables_by_commodity(shared: JsonObject) -> dict[str, JsonObject]:
    given = {key: shared.get(key) for key in PER_COMMODITY}
    return {key: table for key, table in given.items() if isinstance(table, dict)}


def _commodities_with_grids(
    tables: dict[str, JsonObject], exceptions: Keys, known: list[str] | None
) -> list[str]:
    named = [name for table in (*tables.values(), exceptions.data) for name in table]
    for name in named:
        if known is not None and name not in known:
            exceptions.where.fail(f'"{name}" is no commodity.{did_you_mean(name, known)}')
    if not tables:
        everything = known or [commodity.name for commodity in BUILT_IN]
        named = everything + named
    return list(dict.fromkeys(named))


def _own_keys(name: str, tables: dict[str, JsonObject], exceptions: Keys) -> JsonObject:
    """The keys that hold for one commodity alone."""
    own = exceptions.get(name, as_object) or {}
    for key, table in tables.items():
        if name not in table and key not in own:
            exceptions.where.fail(f'"{key}" has no entry for {name}.')
    return {key: table[name] for key, table in tables.items() if name in table} | own


def _as_total(value: Json) -> float | None:
    return None if value is None else as_positive(value)


def _as_steps(value: Json) -> float | list[list[float]]:
    """The length of all steps, or lists of step lengths by subperiod."""
    if not isinstance(value, list):
        return as_positive(value)
    nested = any(isinstance(item, list) for item in value)
    return list_of(list_of(as_positive))(value) if nested else [list_of(as_positive)(value)]


def _as_calendar(value: Json) -> list[float] | Floats:
    if not isinstance(value, dict):
        return list_of(as_positive)(value)
    if value.keys() != {"hours", "count"} or as_count(value["count"]) > MAX_STEPS:
        raise InputError(f'takes a list of hours, or "hours" and a "count" up to {MAX_STEPS:,}.')
    return np.full(as_count(value["count"]), as_positive(value["hours"]))


def _durations(
    hours: list[float] | None, steps: float | list[list[float]], count: int | None
) -> Sequence[list[float] | Floats]:
    """The step lengths of each subperiod. One entry for either holds for all subperiods."""
    if not isinstance(steps, list):
        if not hours:
            raise InputError('"HoursPerSubperiod" is required, unless the step lengths are listed.')
        repeats = _repeats(len(hours), hours, count, step_count=sum(hours) / steps)
        return [TimeData.uniform(length, step=steps).durations for length in hours] * repeats
    durations = steps * _repeats(len(steps), hours, count, step_count=sum(map(len, steps)))
    if hours:
        for length, listed in zip(hours * (len(durations) // len(hours)), durations, strict=True):
            if abs(sum(listed) - length) > INSTANT:
                raise InputError(
                    f"the steps add up to {sum(listed):g} h in a subperiod of {length:g} h."
                )
    return durations


def _repeats(
    listed: int, hours: list[float] | None, count: int | None, *, step_count: float
) -> int:
    """How often the `listed` subperiods repeat to make `count`, within the limit on steps."""
    count = count or listed
    if listed not in (1, count) or (hours and len(hours) not in (1, count)):
        raise InputError(f"the lists of hours must have one entry for each of {count} subperiods.")
    repeats = count // listed
    if max(step_count, 1) * repeats > MAX_STEPS:
        raise InputError(f"it has more steps than the limit of {MAX_STEPS:,}.")
    return repeats


def _start(keys: Keys) -> pd.Timestamp | float | None:
    zone = keys.get("TimeZone", as_zone)

    def as_start(value: Json) -> pd.Timestamp | float:
        if isinstance(value, str):
            return localised(as_stamps([as_text(value)]), zone)[0]
        number = as_number(value)
        if not np.isfinite(number):
            raise InputError("must be finite.")
        return number

    start = keys.get("Start", as_start)
    if zone and not keys.has("Start"):
        keys.where.fault('"TimeZone" needs a "Start".')
    return start
