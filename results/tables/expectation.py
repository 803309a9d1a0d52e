"""Figures of several scenarios as one, each weighted by its probability."""

from collections.abc import Sequence
from typing import TypeVar

import attrs
import pandas as pd

from horae.common.arrays import Floats
from horae.results.period import PeriodResult

_Table = TypeVar("_Table", pd.DataFrame, "pd.Series[float]")
_COST_KEYS = ["component_id", "category"]


def expected(tables: Sequence[_Table], probabilities: Sequence[float] | Floats) -> _Table:
    """The mean of each number. A row that a scenario lacks counts as 0 there; text is kept."""
    if isinstance(tables[0], pd.Series):
        frames = [table.to_frame("value") for table in tables]
        series: pd.Series[float] = expected(frames, probabilities)["value"]
        series.name = tables[0].name
        return series
    mean = pd.concat(tables)
    mean = mean[~mean.index.duplicated()].copy()
    numbers = mean.select_dtypes("number").columns
    first, *others = (table[numbers].reindex(mean.index, fill_value=0.0) for table in tables)
    # As steps from the first, so that a number on which all agree keeps its last digit.
    steps = (
        chance * (other - first) for other, chance in zip(others, probabilities[1:], strict=True)
    )
    mean[numbers] = sum(steps, first)
    return mean


def expected_period(periods: Sequence[PeriodResult], probabilities: Floats) -> PeriodResult:
    """One planning period of all scenarios: its plan and its expected costs, without series."""
    nothing = pd.Series(dtype=float)
    names = dict.fromkeys(name for period in periods for name in period.values)
    values = {
        name: expected([period.values.get(name, nothing) for period in periods], probabilities)
        for name in names
    }
    costs = expected([period.costs.set_index(_COST_KEYS) for period in periods], probabilities)
    components = pd.concat([period.components for period in periods])
    return attrs.evolve(
        periods[0],
        objective=float(probabilities @ [period.objective for period in periods]),
        components=components[~components.index.duplicated()],
        series={},
        values=values,
        costs=costs.reset_index(),
        reported=tuple(dict.fromkeys(name for period in periods for name in period.reported)),
    )
