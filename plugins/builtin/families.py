"""The built-in families. Within a stage they run in this order."""

from horae.plugins.builtin.capacity import capacity, retrofits
from horae.plugins.builtin.commitment import commitment, min_down_time, min_up_time, startup_costs
from horae.plugins.builtin.conversion import conversion
from horae.plugins.builtin.flow_limits import min_flow, must_run, one_way_capacity, two_way_capacity
from horae.plugins.builtin.flows import (
    edge_ends,
    one_way_costs,
    one_way_flows,
    two_way_costs,
    two_way_flows,
)
from horae.plugins.builtin.groups import group_limits
from horae.plugins.builtin.investment import build_decisions, investment_costs, upkeep
from horae.plugins.builtin.linked_storage import linked_storage
from horae.plugins.builtin.nodes import node_balance, non_served_demand, supply, yearly_limits
from horae.plugins.builtin.ramps import ramps
from horae.plugins.builtin.retirement import retirement
from horae.plugins.builtin.storage import closed_storage, storage_balance
from horae.plugins.builtin.storage_limits import (
    storage_flow_limits,
    storage_level_limits,
    storage_power,
    storage_sizing,
)

FAMILIES = (
    retirement,
    capacity,
    one_way_flows,
    two_way_flows,
    commitment,
    closed_storage,
    linked_storage,
    supply,
    non_served_demand,
    retrofits,
    group_limits,
    investment_costs,
    build_decisions,
    upkeep,
    edge_ends,
    one_way_costs,
    two_way_costs,
    one_way_capacity,
    two_way_capacity,
    must_run,
    min_flow,
    ramps,
    min_up_time,
    min_down_time,
    startup_costs,
    storage_level_limits,
    storage_flow_limits,
    storage_sizing,
    storage_power,
    conversion,
    storage_balance,
    node_balance,
    yearly_limits,
)
