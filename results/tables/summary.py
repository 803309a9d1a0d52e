"""The short table of capacities that sums a plan up, in a terminal or a notebook."""

from collections.abc import Sequence

import pandas as pd

from horae.results.period import PeriodResult
from horae.results.tables.accounts import capacity
from horae.results.tables.formatting import capacity_unit, number

_LARGEST_SHOWN = 10


def largest_capacities(periods: Sequence[PeriodResult], *, is_pathway: bool) -> pd.DataFrame:
    """The largest capacities in each period, as text."""
    sizes = pd.DataFrame({p.name: capacity(p)["capacity"] for p in periods}).fillna(0.0)
    largest = sizes.max(axis=1).sort_values(ascending=False, kind="stable")
    largest = largest[largest > 1e-6 * largest.max()]
    parts = pd.concat([period.components for period in periods])
    parts = parts[~parts.index.duplicated()]
    ids = list(largest.index[:_LARGEST_SHOWN])
    table = sizes.loc[ids].map(number)
    table.columns = [str(c) for c in table.columns] if is_pathway else ["capacity"]
    table[""] = list(map(capacity_unit, parts.loc[ids, "kind"], parts.loc[ids, "unit"]))
    if len(largest) > len(ids):
        table.loc[f"and {len(largest) - len(ids)} more"] = ""
    return table
