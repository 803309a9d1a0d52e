"""The solved numbers of one planning period, as plain data."""

from collections.abc import Mapping
from typing import TypedDict, cast

import attrs
import pandas as pd

from horae.common.arrays import Floats
from horae.timedata.grid import TimeData


@attrs.frozen(eq=False)
class Block:
    """Series that share a grid: `values` has a row for each id and a column for each step.

    Levels may come with `before`, their value at the start of each step.
    """

    ids: tuple[str, ...]
    time: TimeData
    values: Floats
    before: Floats | None = None


class ComponentRow(TypedDict):
    """A row of `PeriodResult.components`. What does not apply to its kind is "" or False."""

    # "node", "edge", "storage", or a node's segment of "supply" or "non_served_demand".
    kind: str
    commodity: str
    unit: str
    # The commodity and those that it is a kind of, joined by "/".
    lineage: str
    location: str
    asset: str
    asset_type: str
    port: str
    # The ids at an edge's two ends. A segment ends at its node.
    start: str
    end: str
    # Whether this is the part by which its asset is sized.
    main: bool
    has_capacity: bool
    uc: bool
    two_way: bool
    long_duration: bool
    balanced: bool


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
        yearly_weight: The discounted worth of 1 paid in each of its years.
        reported: The names among `values` that a plugin asked to have in the results.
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
    yearly_weight: float = 1.0
    reported: tuple[str, ...] = ()

    @property
    def label(self) -> float:
        """Its year, as a whole number if it is one."""
        return int(self.year) if float(self.year).is_integer() else self.year

    @property
    def name(self) -> str:
        """Its year as text."""
        return str(round(self.label, 4))

    @property
    def priced(self) -> bool:
        """Whether the solve gave dual values, where there is a balance to have them."""
        return "price" in self.series or not self.components["balanced"].any()

    def component_rows(self) -> dict[str, ComponentRow]:
        """`components` by id, which is far quicker than the frame for going row by row."""
        return cast(dict[str, ComponentRow], self.components.to_dict("index"))

    def ids_of(self, commodity: str) -> list[str]:
        """The ids that carry this commodity or one of its sub-commodities."""
        lineages = self.components["lineage"].items()
        return [str(name) for name, lineage in lineages if f"/{commodity}/" in f"/{lineage}/"]

    def __repr__(self) -> str:
        return f"<PeriodResult {self.number}: from {self.year:g} for {self.length:g} years>"
