"""Balances, flows, capacity and weights against hand calculation."""

import numpy as np
import pytest
from small_systems import close, one_node, optimum

from horae import (
    CO2,
    Case,
    Converter,
    Electricity,
    Hydrogen,
    InputError,
    Link,
    NaturalGas,
    Node,
    Sink,
    Source,
    Supply,
    System,
    TimeData,
)
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.problem.assembly import assemble

BACKUP = Source("backup", "e", variable_om_cost=100)


def test_p1_a_weight_counts_repeats():
    days = TimeData.uniform(24, subperiods=2, weights=[200, 165])
    plant = Source("g", "e", variable_om_cost=30)
    result = optimum(one_node(days, plant, demand=[10] * 24 + [20] * 24))
    assert days.yearly_hours @ result.flows()["g_edge"] == close(127_200)
    assert result.objective == close(3_816_000)
    assert result.prices()["e"].tolist() == close([30] * 48)


def test_p2_a_flat_megawatt_is_8760_megawatt_hours():
    weeks = TimeData.uniform(168, subperiods=2, period_map=[0] * 30 + [1] * 22, total_hours=8760)
    result = optimum(one_node(weeks, Source("g", "e", variable_om_cost=1), demand=1))
    assert result.objective == close(8760)
    weights = result.periods[0].times["Electricity"].subperiod_weights
    assert list(weights.values()) == pytest.approx([30.0824, 22.0604], abs=5e-5)


def test_p23_memory_follows_the_nonzeros():
    spokes = [f"n{k}" for k in range(999)]
    assets = [Link(f"to_{name}", "hub", name) for name in spokes]
    assets += [Source(f"at_{name}", name) for name in ("hub", *spokes)]
    nodes = [Node(name, Electricity, demand=1) for name in ("hub", *spokes)]
    problem = assemble(emit(Case(System(TimeData.uniform(168), nodes, assets)), Registry()).ledger)
    assert problem.program.matrix.shape[0] == 168_000
    assert problem.program.matrix.nnz == 503_664


def test_supply_segments_are_taken_in_merit_order_above_their_minimum():
    supply = [Supply(price=10, max=4), Supply(price=30), Supply(price=50, min=1, max=2)]
    result = optimum(one_node([2, 3], supply=supply, demand=[3, 9]))
    assert result.objective == close(2 * (20 + 50) + 3 * (40 + 120 + 50))
    assert result.prices()["e"].tolist() == close([10, 30])


@pytest.mark.parametrize(("total", "cost"), [(1, 20 + 250 + 400), (0.3, 20 + 100 + 700)])
def test_non_served_demand_keeps_to_its_shares(total, cost):
    shares = {"price_nsd": [20, 50], "max_nsd": [0.1, 0.5], "max_total_nsd": total}
    assert optimum(one_node([2], BACKUP, demand=10, **shares)).objective == close(2 * cost)


def emitting(**limit):
    """10 MW for 400 h: gas at 40 with 0.5 t for each MWh, or a clean plant at 100."""
    nodes = [
        Node("e", Electricity, demand=10),
        Node("gas", NaturalGas, supply=Supply(price=20)),
        Node("air", CO2, **limit),
    ]
    plant = Converter("plant", inputs={"gas": 2}, outputs={"e": 1, "air": 0.5})
    return optimum(System(TimeData([1, 3], weights=[100]), nodes, [plant, BACKUP]))


def test_a_yearly_cap_counts_duration_and_weight():
    result = emitting(yearly_cap=500)
    assert result.objective == close(1000 * 40 + 3000 * 100)
    assert result.table("cap_price")["air"] == close(120)


def test_a_tonne_over_a_soft_cap_costs_its_penalty_once():
    result = emitting(yearly_cap=500, cap_penalty=30)
    assert result.objective == close(4000 * 40 + 1500 * 30)
    assert result.table("cap_price")["air"] == close(30)


def test_a_yearly_minimum_is_met_in_the_cheapest_hours():
    plant = Source("g", "e", existing_capacity=2, variable_om_cost=[10, 30])
    result = optimum(one_node(TimeData([2, 4], weights=[10]), plant, yearly_minimum=100))
    assert result.objective == close(40 * 10 + 60 * 30)
    assert result.table("minimum_price")["e"] == close(30)


def linked(**keys):
    """Power costs 10 in the west and then in the east, 100 elsewhere; each side needs 9 MW."""
    nodes = [
        Node("west", Electricity, demand=9, supply=Supply(price=[10, 100])),
        Node("east", Electricity, demand=9, supply=Supply(price=[100, 10])),
    ]
    return optimum(System(TimeData([1, 1]), nodes, [Link("line", "west", "east", **keys)]))


@pytest.mark.parametrize(
    ("keys", "flows", "cost"),
    [
        ({}, [9, 0], 180 + 990),
        ({"loss_fraction": 0.1}, [10, 0], 190 + 990),
        ({"unidirectional": False}, [9, -9], 360),
        ({"unidirectional": False, "existing_capacity": 4}, [4, -4], 2 * (130 + 500)),
        ({"unidirectional": False, "variable_om_cost": 2}, [9, -9], 360 + 36),
        (
            {"unidirectional": False, "loss_fraction": 0.1, "existing_capacity": 5},
            [5, -5],
            2 * (140 + 450),
        ),
    ],
)
def test_links(keys, flows, cost):
    result = linked(**keys)
    assert result.flows()["line_edge"].tolist() == close(flows)
    assert result.objective == close(cost)


@pytest.mark.parametrize(
    ("keys", "flows"),
    [
        ({"availability": [0.5, 0.2]}, [1, 2]),
        ({"availability": [0.5, 0.2], "must_run": True}, [5, 2]),
        ({"min_flow_fraction": 0.3}, [3, 10]),
        ({"limited_by_capacity": False}, [1, 12]),
    ],
)
def test_capacity_bounds_a_flow(keys, flows):
    plant = Source("g", "e", existing_capacity=10, variable_om_cost=1, **keys)
    result = optimum(one_node([1, 1], plant, BACKUP, Sink("dump", "e"), demand=[1, 12]))
    assert result.flows()["g_edge"].tolist() == close(flows)


def test_edges_share_one_capacity():
    buy = Source("buy", "e", annualized_investment_cost=10)
    sell = Sink("sell", "e", shares_capacity_with="buy")
    result = optimum(one_node([1, 1], buy, sell, demand=[3, -7]))
    assert result.capacity.capacity.to_dict() == close({"buy_edge": 7})
    assert result.objective == close(70)


@pytest.mark.parametrize(
    ("keys", "capacity", "cost"),
    [
        ({}, 7, 70),
        ({"existing_capacity": 3, "fixed_om_cost": 2}, 7, 40 + 14),
        ({"existing_capacity": 9, "fixed_om_cost": 2}, 9, 18),
        ({"existing_capacity": 9, "fixed_om_cost": 2, "can_retire": True}, 7, 14),
        ({"min_capacity": 8}, 8, 80),
        ({"max_capacity": 5}, 5, 50 + 200),
        ({"existing_capacity": 1, "max_new_capacity": 5}, 6, 50 + 100),
        ({"capacity_size": 5, "integer_decisions": True}, 10, 100),
        ({"max_capacity": 99, "min_build_size": 20}, 20, 200),
        ({"max_capacity": 99, "min_build_size": 80}, 0, 700),
        ({"max_capacity": 99, "build_cost": 600}, 7, 670),
        ({"max_capacity": 99, "build_cost": 640}, 0, 700),
        ({"max_capacity": 99, "standing_cost": 600}, 7, 670),
        ({"max_capacity": 99, "standing_cost": 640}, 0, 700),
    ],
)
def test_sizing(keys, capacity, cost):
    plant = Source("g", "e", annualized_investment_cost=10, **keys)
    result = optimum(one_node([1], plant, BACKUP, demand=7))
    assert (result.capacity.capacity["g_edge"], result.objective) == close((capacity, cost))


def test_costs_keep_capital_fixed_and_variable_parts_apart():
    plant = Source(
        "g",
        "e",
        investment_cost=1000,
        build_cost=500,
        lifetime=20,
        wacc=0.05,
        fixed_om_cost=3,
        standing_cost=11,
        variable_om_cost=2,
        max_capacity=10,
    )
    costs = optimum(one_node([4], plant, demand=2)).costs.groupby("category").yearly.sum()
    parts = {"Investment": 2500 * 0.0802425872, "FixedOM": 17, "VariableOM": 16}
    assert costs.to_dict() == close(parts)


def test_a_retrofit_is_made_from_existing_capacity():
    old = Source("old", "e", existing_capacity=10, variable_om_cost=50, retrofit_options="new_edge")
    new = Source("new", "e", annualized_investment_cost=5, retrofit_efficiency=0.8)
    result = optimum(one_node([1], old, new, demand=9))
    assert result.capacity.capacity.to_dict() == close({"old_edge": 5, "new_edge": 4})
    assert result.objective == close(250 + 20)


def electrolysis(power, hydrogen, prices, demand=2, **keys):
    nodes = [
        Node("e", Electricity, supply=Supply(price=prices)),
        Node("h", Hydrogen, demand=demand),
    ]
    cell = Converter(
        "cell", inputs={"e": 1}, outputs={"h": 0.5}, sized="e", existing_capacity=10, **keys
    )
    return System({Electricity: power, Hydrogen: hydrogen}, nodes, [cell])


def test_p8_two_grids_meet_in_one_converter():
    hourly, prices = TimeData.uniform(4), [10, 50, 20, 80]
    result = optimum(electrolysis(hourly, TimeData([4]), prices))
    assert result.flows(commodity=Electricity)["cell_e_edge"].tolist() == close([10, 0, 6, 0])
    assert result.flows(commodity=Hydrogen)["cell_h_edge"].tolist() == close([2])
    assert result.prices(commodity=Hydrogen)["h"].tolist() == close([40])
    assert result.objective == close(220)
    assert optimum(electrolysis(hourly, hourly, prices)).objective == close(640)


def test_grids_need_not_nest():
    # Each half needs 12 MWh of power: 2 h at 10 serve the first, and hour 4 gives 10 at 20.
    result = optimum(electrolysis(TimeData([2, 2, 2]), TimeData([3, 3]), [10, 20, 50]))
    assert result.objective == close(120 + 200 + 100)
    assert result.flows(commodity=Electricity)["cell_e_edge"].tolist() == close([6, 5, 1])
    assert result.prices(commodity=Hydrogen)["h"].tolist() == close([20, 100])


def test_a_ramp_holds_on_the_finer_of_a_converters_grids():
    hourly = TimeData.uniform(2, cyclic=False)
    system = electrolysis(hourly, hourly.coarsened(2), [10, 50], ramp_down_fraction=0.2)
    assert optimum(system).objective == close(5 * 10 + 3 * 50)


@pytest.mark.parametrize(
    ("other", "reason"),
    [
        (TimeData.uniform(4), "2 and 1 subperiods|1 and 2 subperiods"),
        (TimeData.from_subperiods([[1], [3]]), "subperiod 1 lasts"),
        (TimeData.uniform(2, subperiods=2, weights=[1, 2]), "different weights"),
    ],
)
def test_subperiods_that_cannot_be_aligned_are_refused_by_name(other, reason):
    with pytest.raises(InputError, match=f"Hydrogen and Electricity do not align: .*({reason})"):
        electrolysis(TimeData.uniform(2, subperiods=2), other, np.ones(4))
