"""What edges and storages share: a capacity that can be built and retired."""

import math
from collections.abc import Set

import attrs

from horae.components.commodities import Commodity
from horae.components.constraint import Constraint
from horae.components.ids import Id
from horae.components.parameters import amount, as_tuple, declared, inferred, number, parameter
from horae.timedata.grid import TimeData


@declared
class Sized:
    """Capacity is in MW on an edge and in MWh on a storage; "unit" below means that."""

    id: Id = attrs.field(default="", kw_only=True)
    commodity: Commodity | None = attrs.field(default=None, kw_only=True)
    has_capacity: bool | None = inferred(
        "Whether it has a size. If left out: whether a size, a limit or a cost of one is given."
    )
    can_expand: bool | None = inferred(
        "Whether capacity may be built. If left out: whether a cost or limit of building is "
        "given, or a size without an existing_capacity."
    )
    can_retire: bool = parameter(False, doc="Whether capacity may be retired by choice.")
    existing_capacity: float = amount(0, "unit", "Capacity standing when it first appears.")
    age: float = amount(0, "years", "Age of the existing capacity at that time.")
    capacity_size: float = number(1, "unit", "Size of one whole unit.", above=0)
    integer_decisions: bool = parameter(False, doc="Build and retire whole units only.")
    min_capacity: float = amount(0, "unit", "Least capacity standing.")
    max_capacity: float = amount(math.inf, "unit", "Most capacity standing.")
    min_final_capacity: float = amount(0, "unit", "Least capacity standing in the last period.")
    min_new_capacity: float = amount(0, "unit", "Least capacity built in a period.")
    max_new_capacity: float = amount(math.inf, "unit", "Most capacity built in a period.")
    min_build_size: float = amount(0, "unit", "Least capacity built, if any is built.")
    min_retired_capacity: float = amount(0, "unit", "Capacity forced to retire in a period.")
    investment_cost: float | None = number(None, "money/unit", "Overnight cost of new capacity.")
    annualized_investment_cost: float | None = number(
        None, "money/unit/year", "The annuity, given directly; it replaces investment_cost."
    )
    build_cost: float = amount(0, "money", "Overnight cost of building anything in a period.")
    fixed_om_cost: float = number(0, "money/unit/year", "Upkeep of standing capacity.")
    standing_cost: float = amount(0, "money/year", "Upkeep of having any capacity at all.")
    wacc: float | None = amount(None, "1/year", "Interest rate; the discount rate if left out.")
    lifetime: float | None = number(
        None, "years", "Years of service. Required in a pathway.", above=0, infinite=True
    )
    capital_recovery_period: float | None = number(
        None, "years", "Years of payments: if left out the lifetime, or else one year.", above=0
    )
    constraints: tuple[Constraint, ...] = attrs.field(default=(), converter=as_tuple, kw_only=True)
    time: TimeData | None = attrs.field(default=None, kw_only=True)

    @property
    def recovery_years(self) -> float:
        """Years over which the overnight cost is paid."""
        return self.capital_recovery_period or self.lifetime or 1.0

    @property
    def needs_build_decision(self) -> bool:
        """Whether building at all is a yes-or-no choice."""
        return bool(self.can_expand) and (self.build_cost > 0 or self.min_build_size > 0)


INVESTMENT_COSTS = ("investment_cost", "annualized_investment_cost", "build_cost")
CAPACITY_SIGNS = (
    *INVESTMENT_COSTS,
    "existing_capacity",
    "min_capacity",
    "max_capacity",
    "min_final_capacity",
    "min_new_capacity",
    "max_new_capacity",
    "min_build_size",
    "fixed_om_cost",
    "standing_cost",
)
_BUILDING_SIGNS = (*INVESTMENT_COSTS, "min_new_capacity", "max_new_capacity", "min_build_size")


def implies_expansion(stated: Set[str]) -> bool:
    """Whether the `CAPACITY_SIGNS` that were given mean that capacity may be built.

    A limit or an upkeep cost without any existing capacity would otherwise describe nothing.
    """
    only_existing = "existing_capacity" in stated and stated.isdisjoint(_BUILDING_SIGNS)
    return bool(stated) and not only_existing
