"""Macro's families. All but the last replace the built-in family of the same name."""

from horae.plugins.macro.ageing import age_rule
from horae.plugins.macro.edges import ramps, two_way_capacity, two_way_costs, two_way_flows
from horae.plugins.macro.long_duration import linked_storage

FAMILIES = (two_way_flows, two_way_capacity, two_way_costs, ramps, linked_storage, age_rule)
