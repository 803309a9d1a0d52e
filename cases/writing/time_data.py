"""Time grids as time_data.json states them; in Macro's own form wherever that can hold them."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import attrs
import numpy as np
import pandas as pd

from horae.cases.reading.series import as_zone
from horae.cases.reading.time_data import PER_COMMODITY
from horae.common.errors import InputError
from horae.common.json_values import JsonLike
from horae.timedata.grid import TimeData
from horae.timedata.period_map import PeriodMap

# Writes a period map to a file, and returns its path within the case.
MapWriter = Callable[[PeriodMap], str]


def time_data_of(grids: Mapping[str, TimeData], write_map: MapWriter) -> dict[str, JsonLike]:
    """The content of a time_data.json."""
    described = {name: grid_keys(grid, write_map) for name, grid in grids.items()}
    tables = {
        key: {name: keys.pop(key) for name, keys in described.items()} for key in PER_COMMODITY
    }
    first, *others = described.values()
    shared = {
        key: value
        for key, value in first.items()
        if all(key in other and other[key] == value for other in others)
    }
    exceptions = {}
    for name, keys in described.items():
        own = {key: value for key, value in keys.items() if key not in shared}
        if own:
            exceptions[name] = own
    content: dict[str, JsonLike] = {**shared, **tables}
    if exceptions:
        content["ByCommodity"] = exceptions
    return content


def grid_keys(time: TimeData, write_map: MapWriter) -> dict[str, JsonLike]:
    """The keys that state one grid."""
    keys: dict[str, JsonLike] = {"NumberOfSubperiods": len(time.subperiods), **_steps(time)}
    total = time.total_hours or float(time.yearly_hours.sum())
    total = round(total) if abs(total - round(total)) < 1e-9 else total
    keys["TotalHoursModeled"] = total
    # Weights are spelt out only where the total and the period map do not give them back.
    if attrs.evolve(time, weights=None, total_hours=total) != time:
        keys["TotalHoursModeled"] = time.total_hours
        if time.weights is not None:
            keys["Weights"] = time.weights.tolist()
    if time.map != PeriodMap.identity(len(time.subperiods)):
        keys["SubPeriodMap"] = _map(time.map, write_map)
    if not time.cyclic:
        keys["Cyclic"] = False
    if time.stamped != "start":
        keys["Stamped"] = time.stamped
    if isinstance(time.start, pd.Timestamp):
        keys["Start"] = time.start.isoformat()
        with suppress(InputError):
            keys |= {"TimeZone": as_zone(str(time.start.tz))} if time.start.tz else {}
    elif time.start is not None:
        keys["Start"] = time.start
    calendar = time.calendar_durations
    if calendar is not None:
        even = {"hours": float(calendar[0]), "count": len(calendar)}
        keys["CalendarSteps"] = calendar.tolist() if np.ptp(calendar) else even
    return keys


def _steps(time: TimeData) -> dict[str, JsonLike]:
    hours = [round(length, 9) for length in time.subperiod_hours.tolist()]
    steps: JsonLike = float(time.durations[0])
    if np.ptp(time.durations):
        listed = [time.durations[span.start : span.stop].tolist() for span in time.subperiods]
        steps = listed[0] if all(durations == listed[0] for durations in listed) else listed
    return {"HoursPerSubperiod": hours if np.ptp(hours) else hours[0], "HoursPerTimeStep": steps}


def _map(period_map: PeriodMap, write_map: MapWriter) -> dict[str, JsonLike]:
    try:
        PeriodMap.from_table(period_map.to_table())
    except InputError:
        # Its labels are not calendar periods that stand for themselves, as Macro's table needs.
        return {"positions": list(period_map.positions), "labels": list(period_map.labels)}
    return {"path": write_map(period_map)}
