"""Makes a solved period's capacities agree exactly, before a myopic run builds on them.

A solver meets equations only to its tolerance. To the next period those values are data, and what
was left over, however small, could make it infeasible.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from horae.plugins.builtin.retirement import EXISTING

_Values: TypeAlias = Mapping[str, "pd.Series[float]"]
# A difference above this share of the largest capacity is no rounding, but a plugin's own doing.
_ROUNDING = 1e-5


def reconciled(values: _Values) -> _Values:
    """The quantities with vintages that add up to each capacity, and forced retirements met."""
    ages = (EXISTING, *range(1, len(values)))
    names = [name for age in ages if (name := f"vintage_{age}") in values]
    if not names or "capacity" not in values:
        return values
    capacity = values["capacity"]
    rounding = _ROUNDING * max(capacity.max(), values.get("existing_capacity", capacity).max(), 1)
    vintages = pd.DataFrame({name: values[name] for name in names}).fillna(0.0)
    vintages = _adding_up(vintages, capacity.reindex(vintages.index), rounding)
    exact = {**values, **{name: vintages[name] for name in names}}
    if "retirement_due" in values:
        gone, due = values["retired_so_far"], values["retirement_due"]
        exact["retired_so_far"] = gone.mask((gone < due) & (due - gone <= rounding), due)
    return exact


def _adding_up(vintages: pd.DataFrame, totals: "pd.Series[float]", rounding: float) -> pd.DataFrame:
    table = vintages.to_numpy(copy=True)
    for row, total in zip(table, totals, strict=True):
        if abs(row.sum() - total) <= rounding:
            row[:] = np.maximum(row, 0)
            row *= total / (row.sum() or 1.0)
            # Once more, for the last digit of the sum as the next period takes it.
            row[row.argmax()] += total - np.cumsum(row)[-1]
    return pd.DataFrame(table, vintages.index, vintages.columns)
