"""The solved numbers of one planning period, as plain data."""

from collections.abc import Mapping

import attrs
import pandas as pd

from horae.common.arrays import Floats
from horae.timedata.grid import TimeData


@attrs.frozen(eq=False)
class Block:
    """Series that share a grid: `values` has a row for each id and a column for each step."""

    ids: tuple[str, ...]
    time: TimeData
    values: Floats


@attrs.frozen(eq=False, repr=False)
class PeriodResult:
    """One planning period of a result.

    Attributes:
        number: Its place among the periods, from 1.
        year: The year in which it starts.
        length: Its length in years.
        objective: Its part of the objective.
        times: The grid of each commodity, by name.
        components: What each id is: a row for every node, edge, storage and segment.
        series: The tables over time, by name.
        values: The tables with one number for each id, by name; capacities are among them.
        costs: A row for each id and category: yearly, discounted and undiscounted cost.
    """

    number: int
    year: float
    length: float
    objective: float
    times: Mapping[str, TimeData]
    components: pd.DataFrame
    series: Mapping[str, tuple[Block, ...]]
    values: Mapping[str, "pd.Series[float]"]
    costs: pd.DataFrame
