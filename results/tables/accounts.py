"""The capacity and cost tables of a planning period."""

import pandas as pd

from horae.results.period import PeriodResult

FIXED_COSTS = ("Investment", "FixedOM")
CAPACITY_COLUMNS = (
    "capacity",
    "new_capacity",
    "retired_capacity",
    "retired_by_age",
    "retired_by_choice",
    "retrofitted_capacity",
    "existing_capacity",
)


def capacity(period: PeriodResult) -> pd.DataFrame:
    """A row for each edge and storage that has a capacity of its own, edges first."""
    parts = period.components[period.components["has_capacity"]].sort_values("kind", kind="stable")
    # A plugin that replaces the retirement rules need not say why capacity leaves.
    unknown = pd.Series(dtype=float)
    columns = {
        name: period.values.get(name, unknown).reindex(parts.index) for name in CAPACITY_COLUMNS
    }
    return pd.DataFrame(columns).assign(asset=parts["asset"], commodity=parts["commodity"])


def costs(period: PeriodResult) -> pd.DataFrame:
    """The period's costs with its year and each component's asset; a node stands for itself."""
    table = period.costs.copy()
    assets = period.components["asset"]
    table.insert(1, "asset", [assets.get(name) or name for name in table["component_id"]])
    table.insert(0, "period", period.label)
    return table
