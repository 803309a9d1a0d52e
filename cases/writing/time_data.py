"""Time grids as time_data.json states them; in Macro's own form wherever that can hold them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import attrs
import numpy as np
import pandas as pd

from horae.cases.reading.series import as_zone
from horae.common.errors import InputError
from horae.timedata.grid import TimeData
from horae.timedata.period_map import PeriodMap

# Writes a period map to a file, and returns its path within the case.
MapWriter = Callable[[PeriodMap], str]
_PER_COMMODITY = ("HoursPerSubperiod", "HoursPerTimeStep")


def time_data_of(grids: Mapping[str, TimeData], write_map: MapWriter) -> dict[str, Any]:
    """The content of a time_data.json."""
    described = {name: grid_keys(grid, write_map) for name, grid in grids.items()}
    content = {
        key: {name: keys.pop(key) for name, keys in described.items()} for key in _PER_COMMODITY
    }
    first, *others = described.values()
    shared = {
        key: value for key, value in first.items() if all(o.get(key, ()) == value for o in others)
    }
    own = {
        name: {k: v for k, v in keys.items() if k not in shared} for name, keys in described.items()
    }
    exceptions = {name: keys for name, keys in own.items() if keys}
    return shared | content | ({"ByCommodity": exceptions} if exceptions else {})


def grid_keys(time: TimeData, write_map: MapWriter) -> dict[str, Any]:
    """The keys that state one grid."""
    keys: dict[str, Any] = {"NumberOfSubperiods": len(time.subperiods), **_steps(time)}
    total = time.total_hours or float(time.yearly_hours.sum())
    total = round(total) if abs(total - round(total)) < 1e-9 else total
    keys["TotalHoursModeled"] = total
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
    if (full := time.calendar_durations) is not None:
        even = {"hours": float(full[0]), "count": len(full)}
        keys["CalendarSteps"] = full.tolist() if np.ptp(full) else even
    return keys


def _steps(time: TimeData) -> dict[str, Any]:
    hours = [round(length, 9) for length in time.subperiod_hours.tolist()]
    steps: Any = float(time.durations[0])
    if np.ptp(time.durations):
        blocks = [time.durations[block.start : block.stop].tolist() for block in time.subperiods]
        steps = blocks[0] if all(block == blocks[0] for block in blocks) else blocks
    return {"HoursPerSubperiod": hours if np.ptp(hours) else hours[0], "HoursPerTimeStep": steps}


def _map(period_map: PeriodMap, write_map: MapWriter) -> dict[str, Any]:
    try:
        PeriodMap.from_table(period_map.to_table())
    except InputError:
        # Its labels are not calendar periods that stand for themselves, as Macro's table needs.
        return {"positions": list(period_map.positions), "labels": list(period_map.labels)}
    return {"path": write_map(period_map)}
