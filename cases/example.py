"""The case that `horae new` writes. All its numbers are made up, at realistic sizes."""

import os
from collections.abc import Mapping

import numpy as np
import pandas as pd

from horae.cases.parsing.entry import ENTRY, FORMAT, MARK
from horae.cases.writing.json_text import write_json
from horae.common.arrays import Floats
from horae.common.writing import atomic_folder, write_csv
from horae.timedata.period_map import PeriodMap

_README = """\
A region that plans its power and hydrogen supply under a CO2 cap. All numbers are made up.

Four weeks stand for the 52 of a year, and a salt cavern carries hydrogen between the seasons.
Units are MW, MWh, tonnes and euros.

system_data.json        where everything is
system/time_data.json   the time grid; hydrogen, gas and CO2 balance in longer steps than power
system/Period_map.csv   which modelled week stands for each week of the year
system/nodes.json       demand, the gas price and the CO2 cap
system/series.csv       hourly demand and weather, for the four weeks in a row
assets/                 what stands and what may be built

Solve it with `horae run FOLDER`, and test an edit with `horae check FOLDER`.
"""
_WEEKS = (3, 16, 29, 42)
_HOURS = 168


def write_example(path: str | os.PathLike[str]) -> None:
    """Writes a small working case at `path`, which must be new or empty."""
    with atomic_folder(path) as root:
        for name, content in _FILES.items():
            write_json(content, root / name)
        write_csv(_series(), root / "system/series.csv")
        write_csv(_period_map().to_table(), root / "system/Period_map.csv")
        (root / "README.txt").write_text(_README, encoding="utf-8")


def _period_map() -> PeriodMap:
    """Each week goes to the nearest representative, round the year's end too."""
    apart = np.abs(np.arange(1, 53)[:, None] - np.array(_WEEKS))
    return PeriodMap(np.minimum(apart, 52 - apart).argmin(axis=1), _WEEKS)


def _series() -> pd.DataFrame:
    hour = np.concatenate([(week - 1) * _HOURS + np.arange(_HOURS) for week in _WEEKS])
    clock, weekend = hour % 24, hour // 24 % 7 >= 5

    def wave(length: float, peak: float) -> Floats:
        return np.cos(2 * np.pi * (hour - peak) / length)

    winter = wave(8760, 360)
    daytime = 0.14 * wave(24, 14) + 0.06 * wave(12, 8)
    demand = 1000 * (1 + 0.15 * winter + daytime) * np.where(weekend, 0.88, 1)
    height = np.cos(2 * np.pi * (clock - 12) / 24) * 0.62 - 0.28 * winter
    solar = np.maximum(height, 0) * (0.78 + 0.2 * wave(91, 10))
    speed = 7.8 + 1.1 * winter + 2.7 * wave(113, 20) + 1.5 * wave(47, 5) + 0.6 * wave(19, 0)
    # A turbine's output grows with the cube of the speed, from 3 m/s up to 11.5 m/s.
    wind = np.clip((speed**3 - 3**3) / (11.5**3 - 3**3), 0, 0.95)
    columns = {"demand": demand.round(), "solar": solar.round(3), "wind": wind.round(3)}
    return pd.DataFrame({"Time_Index": np.arange(1, len(hour) + 1), **columns})


def _column(header: str) -> dict[str, dict[str, str]]:
    return {"timeseries": {"path": "system/series.csv", "header": header}}


def _block(kind: str, *instances: Mapping[str, object]) -> dict[str, object]:
    return {"type": kind, "instance_data": list(instances)}


def _costs(investment: float, upkeep: float, lifetime: int, prefix: str = "") -> dict[str, float]:
    costs = {"investment_cost": investment, "fixed_om_cost": upkeep, "lifetime": lifetime}
    return {prefix + key: value for key, value in (costs | {"wacc": 0.06}).items()}


_NODES = [
    _block("Electricity", {"id": "grid", "demand": _column("demand"), "price_nsd": 5000}),
    _block("Hydrogen", {"id": "hydrogen", "demand": 150}),
    _block("NaturalGas", {"id": "gas", "supply": {"imports": {"price": 35}}}),
    _block("CO2", {"id": "air", "yearly_cap": 400_000}),
]
_POWER = [
    _block(
        "VRE",
        {"id": "wind", "elec": "grid", "availability": _column("wind")}
        | _costs(1_400_000, 35_000, 25),
        {"id": "solar", "elec": "grid", "availability": _column("solar")}
        | _costs(550_000, 11_000, 30),
    ),
    _block(
        "ThermalPower",
        {"id": "gas_plant", "elec": "grid", "fuel": "gas", "co2": "air"}
        | {"fuel_consumption": 1.75, "emission_rate": 0.2, "variable_om_cost": 4}
        | {"existing_capacity": 500}
        | _costs(900_000, 25_000, 30),
        {"id": "hydrogen_turbine", "elec": "grid", "fuel": "hydrogen", "co2": "air"}
        | {"fuel_consumption": 2.5, "variable_om_cost": 4}
        | _costs(500_000, 9_000, 25),
    ),
    _block(
        "Battery",
        {"id": "battery", "charge": "grid", "discharge": "grid"}
        | {"charge_efficiency": 0.95, "discharge_efficiency": 0.95}
        | _costs(130_000, 2_000, 18, "storage_")
        | _costs(120_000, 2_000, 18, "discharge_"),
    ),
]
_HYDROGEN = [
    _block(
        "Electrolyzer",
        {"id": "electrolyser", "elec": "grid", "h2": "hydrogen", "efficiency_rate": 0.68}
        | _costs(1_100_000, 25_000, 20),
    ),
    _block(
        "Store",
        {"id": "cavern", "node": "hydrogen", "long_duration": True, "charge_efficiency": 0.97}
        | _costs(1_200, 20, 50),
    ),
]
_FILES = {
    ENTRY: {
        MARK: FORMAT,
        "commodities": ["Electricity", "Hydrogen", "NaturalGas", "CO2"],
        "time_data": {"path": "system/time_data.json"},
        "nodes": {"path": "system/nodes.json"},
        "assets": {"path": "assets"},
    },
    "system/time_data.json": {
        "NumberOfSubperiods": len(_WEEKS),
        "HoursPerSubperiod": _HOURS,
        "HoursPerTimeStep": {"Electricity": 1, "Hydrogen": 4, "NaturalGas": 24, "CO2": 24},
        "TotalHoursModeled": 8760,
        "SubPeriodMap": {"path": "system/Period_map.csv"},
    },
    "system/nodes.json": {"nodes": _NODES},
    "assets/power.json": {"power": _POWER},
    "assets/hydrogen.json": {"hydrogen": _HYDROGEN},
}
