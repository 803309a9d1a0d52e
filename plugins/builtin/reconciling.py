"""Makes a solved period's capacities agree exactly, before a myopic run builds on them.

A solver meets equations only to its tolerance. To the next period those values are data, and what
was left over, however small, could make it infeasible.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.plugins.builtin.retirement import EXISTING

_Values: TypeAlias = Mapping[str, "pd.Series[float]"]
# A difference above this share of the largest capacity is no rounding, but a plugin's own doing.
_ROUNDING = 1e-5


def is_reconciled(name: str) -> bool:
    """Whether `reconciled` may change this quantity."""
    return name.startswith("vintage_") or name == "retired_so_far"


def reconciled(values: _Values) -> _Values:
    """The quantities with vintages that add up to each capacity, and forced retirements met."""
    ages = (EXISTING, *range(1, len(values)))
    names = [name for age in ages if (name := f"vintage_{age}") in values]
    if not names or "capacity" not in values:
        return values
    capacity = values["capacity"]
    rounding = _ROUNDING * max(capacity.max(), values.get("existing_capacity", capacity).max(), 1)
    ids, given = _as_table([values[name] for name in names])
    vintages, exact = np.where(np.isnan(given), 0.0, given), dict(values)
    _make_add_up(vintages, capacity.reindex(ids).to_numpy(), rounding)
    for changed in np.flatnonzero((vintages != given).any(axis=0)):
        exact[names[changed]] = pd.Series(vintages[:, changed], ids)
    if "retirement_due" in values:
        gone, due = values["retired_so_far"], values["retirement_due"]
        exact["retired_so_far"] = gone.mask((gone < due) & (due - gone <= rounding), due)
    return exact


def _as_table(columns: list["pd.Series[float]"]) -> tuple["pd.Index[str]", Floats]:
    """The ids that any of them has, and a column for each; NaN where it lacks one."""
    ids = columns[0].index
    for column in columns:
        ids = ids if column.index.equals(ids) else ids.union(column.index)
    filled = (column if column.index.equals(ids) else column.reindex(ids) for column in columns)
    return ids, np.column_stack([column.to_numpy() for column in filled])


def _make_add_up(vintages: Floats, totals: Floats, rounding: float) -> None:
    for row, total in zip(vintages, totals, strict=True):
        if abs(row.sum() - total) <= rounding:
            row[:] = np.maximum(row, 0)
            row *= total / (row.sum() or 1.0)
            # Once more, for the last digit of the sum as the next period takes it.
            row[row.argmax()] += total - np.cumsum(row)[-1]
