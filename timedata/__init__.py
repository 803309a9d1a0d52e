"""Time grids, period maps, planning periods, resampling and reconstruction."""

from horae.timedata.grid import TimeData
from horae.timedata.horizon import Horizon
from horae.timedata.period_map import PeriodMap
from horae.timedata.profile import Profile
from horae.timedata.reading import read_series
from horae.timedata.reconstruction import calendar, reconstruct
from horae.timedata.resampling import resample
from horae.timedata.vocabulary import (
    current_subperiod,
    get_subperiod,
    hours_per_timestep,
    period_index,
    subperiod_indices,
    subperiod_map,
    subperiod_weight,
    subperiods,
    time_interval,
    timestepbefore,
)

__all__ = [
    "Horizon",
    "PeriodMap",
    "Profile",
    "TimeData",
    "calendar",
    "current_subperiod",
    "get_subperiod",
    "hours_per_timestep",
    "period_index",
    "read_series",
    "reconstruct",
    "resample",
    "subperiod_indices",
    "subperiod_map",
    "subperiod_weight",
    "subperiods",
    "time_interval",
    "timestepbefore",
]
