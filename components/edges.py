"""Edges: flows of one commodity from one vertex to another."""

import math

import attrs

from horae.components.fields import Series, TextList
from horae.components.ids import Id
from horae.components.parameters import amount, declared, number, parameter
from horae.components.sized import Sized


@declared
class Edge(Sized):
    """A flow from `start` to `end`. Capacity and costs refer to what leaves the start."""

    start: Id | None = attrs.field(default=None, kw_only=True)
    end: Id | None = attrs.field(default=None, kw_only=True)
    unidirectional: bool = parameter(True, doc="False lets a link between nodes run both ways.")
    loss_fraction: Series = parameter(0, doc="Share lost on the way.", at_least=0, at_most=1)
    efficiency: Series = parameter(1, doc="Of charging or discharging a storage.", above=0)
    variable_om_cost: Series = parameter(0, unit="money/MWh", doc="Negative for a revenue.")
    availability: Series = parameter(1, doc="Share of capacity that can be used.", at_least=0)
    limited_by_capacity: bool = parameter(True, doc="Whether capacity limits the flow.")
    must_run: bool = parameter(False, doc="The flow equals the available capacity.")
    shares_capacity_with: Id | None = parameter(
        None, kind="text", doc="Id of an edge, or its asset, whose capacity also limits this flow."
    )
    min_flow_fraction: Series = parameter(
        0, doc="Least flow, as a share of capacity or of committed capacity.", at_least=0, at_most=1
    )
    limited_by_min_flow: bool = parameter(
        True, doc="False leaves min_flow_fraction to shape start-up ramps only."
    )
    ramp_up_fraction: float = amount(math.inf, "1/h", "Fastest rise, as a share of capacity.")
    ramp_down_fraction: float = amount(math.inf, "1/h", "Fastest fall, as a share of capacity.")
    limited_by_level: bool = parameter(
        False, doc="A step moves no more than its storage held, or had room for, at its start."
    )
    uc: bool = parameter(False, doc="Unit commitment: track the capacity that is switched on.")
    integer_commitment: bool = parameter(False, doc="Switch whole units only.")
    min_up_time: float = amount(0, "h", "Time that a unit stays on once started.")
    min_down_time: float = amount(0, "h", "Time that a unit stays off once stopped.")
    startup_cost: float = number(0, "money/MW", "Cost of starting capacity.")
    startup_fuel_consumption: float = amount(0, "MWh/MW", "Fuel burnt in starting capacity.")
    retrofit_options: TextList = parameter(
        (), kind="texts", doc="Ids of edges whose new capacity is made by converting this one's."
    )
    retrofit_efficiency: float = number(
        1, "", "Capacity that this edge gains for each unit converted to it.", above=0
    )
    distance: float = amount(0, "km", "For the modeller's records; no equation uses it.")
