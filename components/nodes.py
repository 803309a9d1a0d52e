"""Nodes: where one commodity balances."""

import math

import attrs

from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.fields import NumberList, OneOrMore, Series
from horae.components.ids import Id
from horae.components.parameters import as_tuple, declared, number, parameter
from horae.timedata.grid import TimeData


@declared
class Supply:
    """One step of a node's supply curve."""

    price: Series = parameter(unit="money/MWh", doc="Cost of what is supplied.")
    max: Series = parameter(math.inf, unit="MW", doc="Most that can be supplied.", at_least=0)
    min: Series = parameter(0, unit="MW", doc="Least that must be taken.", at_least=0)
    name: str = parameter("", doc="Its name in results; segment1, segment2, ... if left out.")


@declared
class Node:
    """A place where flows of one commodity meet demand and supply."""

    id: Id = attrs.field(kw_only=False)
    commodity: Commodity = attrs.field(kw_only=False)
    location: str | None = parameter(None, kind="text", doc="Lets assets find it by place.")
    demand: Series = parameter(0, unit="MW", doc="What must be delivered.")
    supply: OneOrMore[Supply] = attrs.field(default=(), converter=as_tuple, kw_only=True)
    price_nsd: NumberList = parameter(
        (), kind="numbers", unit="money/MWh", doc="Cost of non-served demand, for each segment."
    )
    max_nsd: NumberList = parameter(
        (),
        kind="numbers",
        at_least=0,
        infinite=True,
        doc="Share of demand that each segment may leave unserved; all of it if left out.",
    )
    max_total_nsd: float = number(
        1, "", "Share of demand that all segments together may leave.", at_least=0, infinite=True
    )
    balanced: bool | None = parameter(
        None,
        kind="flag",
        doc="False makes a free source and sink. True if left out, unless it has a yearly limit.",
    )
    yearly_cap: float = number(math.inf, "MWh/year", "Most net inflow in a year, as in a CO2 cap.")
    yearly_minimum: float | None = number(None, "MWh/year", "Least net inflow in a year.")
    cap_penalty: float | None = number(
        None, "money/MWh", "Price of exceeding the cap, which is firm without one.", at_least=0
    )
    constraints: OneOrMore[Constraint] = attrs.field(default=(), converter=as_tuple, kw_only=True)
    time: TimeData | None = attrs.field(default=None, kw_only=True)

    @property
    def has_yearly_limit(self) -> bool:
        """Whether a policy bounds its yearly net inflow."""
        return self.yearly_cap != math.inf or self.yearly_minimum is not None

    @property
    def supply_ids(self) -> list[Id]:
        """The id of each supply segment in results."""
        numbered = enumerate(self.supply, start=1)
        names = (segment.name or f"segment{place}" for place, segment in numbered)
        return [f"{self.id}_{name}" for name in names]

    @property
    def nsd_ids(self) -> list[Id]:
        """The id of each segment of non-served demand in results."""
        return [f"{self.id}_seg{k + 1}" for k in range(len(self.price_nsd))]
