"""Rebuilds a result file's table on the full calendar."""

import numpy as np
import pandas as pd

from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.timedata.grid import TimeData
from horae.timedata.reconstruction import calendar, reconstruct


def step_count(table: pd.DataFrame) -> int:
    """The number of modelled steps in a long or a wide table."""
    return int(table["time"].nunique()) if "time" in table else len(table)


def expanded(table: pd.DataFrame, time: TimeData, *, levels: bool = False) -> pd.DataFrame:
    """The table with a row for each step of the calendar, in the layout that it came in."""
    if "time" in table and set(table["time"]) != set(range(1, len(time) + 1)):
        raise InputError(f'"time" must run from 1 to {len(time)}, the steps of its period map.')
    steps = np.arange(1, len(calendar(time)) + 1)
    if {"time", "variable", "value"} <= set(table):
        return _expanded_long(table, time, steps, levels)
    if len(table) != len(time):
        raise InputError(f"it has {len(table)} rows, but its period map has {len(time)} steps.")
    series = table.sort_values("time").drop(columns="time") if "time" in table else table
    full = pd.DataFrame(reconstruct(time, _numbers(series), levels=levels), columns=series.columns)
    if "time" in table:
        full.insert(list(table).index("time"), "time", steps)
    return full


def _expanded_long(table: pd.DataFrame, time: TimeData, steps: Ints, levels: bool) -> pd.DataFrame:
    # Rows with the same labels form a series. Sorted by series and time, the values are a matrix.
    labels = table.drop(columns=["time", "value"])
    series = labels.groupby(list(labels), sort=False, dropna=False).ngroup().to_numpy()
    order = np.lexsort((table["time"], series))
    due = np.tile(np.arange(1, len(time) + 1), series.max() + 1)
    if not np.array_equal(table["time"].to_numpy()[order], due):
        raise InputError(f"each of its series must have each of the {len(time)} steps once.")
    values = _numbers(table[["value"]])[order].reshape(-1, len(time))
    full = labels.iloc[np.repeat(order[:: len(time)], len(steps))].reset_index(drop=True)
    full["time"] = np.tile(steps, len(values))
    full["value"] = reconstruct(time, values.T, levels=levels).T.ravel()
    return full[list(table)]


def _numbers(table: pd.DataFrame) -> Floats:
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column) or column.isna().any():
            raise InputError(f'the column "{name}" must hold a number in every row.')
    return table.to_numpy(dtype=float)
