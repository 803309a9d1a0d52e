"""Huge limits, prohibitive prices, dumps and loose maxima, each with its optimum by hand."""

import cvxpy as cp
import numpy as np
import pytest

import horae
from horae import CO2, Converter, Electricity, Link, Node, Sink, Source, Store, System, TimeData
from horae.solvers.methods import whole

WAYS = [{}, {"solver": "clarabel"}, {"solver": "highs-ipx"}, {"method": "benders", "gap": 1e-7}]


def assert_proves(system, optimum, **options):
    result = horae.solve(system, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert result.lower_bound <= optimum + 1e-9 * abs(optimum)
    assert result.gap <= options.get("gap", 1e-6)
    return result


def two_days(nodes, assets):
    return System(TimeData.uniform(1, subperiods=2), nodes, assets)


def gas():
    """For demands of 50 and 60 it costs 60 x 100 + 110 x 10 = 7,100."""
    return Source("gas", "town", variable_om_cost=10, annualized_investment_cost=100)


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize(
    "shedding",
    [
        {"price_nsd": 0},
        {"price_nsd": [0, 0], "max_nsd": [0.5, 0.5]},
        {"price_nsd": [0, 9], "max_nsd": [1, 1]},
    ],
    ids=str,
)
def test_a_huge_demand_that_is_free_to_shed_is_a_free_outlet(shedding, options):
    dump = Node("dump", Electricity, demand=1e10, **shedding)
    nodes = [Node("town", Electricity, demand=[50, 60]), dump]
    result = assert_proves(two_days(nodes, [gas(), Link("spill", "town", "dump")]), 7100, **options)
    assert result.prices()["town"].tolist() == pytest.approx([10, 110], rel=1e-4)


def test_a_dump_takes_the_surplus_at_a_price_of_0():
    nodes = [
        Node("town", Electricity, demand=[50, 60]),
        Node("dump", Electricity, demand=1e10, price_nsd=0),
    ]
    river = Source("river", "town", existing_capacity=55, must_run=True)
    result = assert_proves(two_days(nodes, [gas(), river, Link("spill", "town", "dump")]), 550)
    assert result.flows()["spill_edge"].tolist() == pytest.approx([5, 0])
    assert result.prices().iloc[0].tolist() == pytest.approx([0, 0])
    assert result.non_served_demand()["dump_seg1"].tolist() == [1e10 - 5, 1e10]


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize("price", [1e9, 1e10, 1e14])
def test_shedding_at_a_prohibitive_price_is_not_used(price, options):
    town = Node("town", Electricity, demand=[50, 60], price_nsd=price)
    assert_proves(two_days([town], [gas()]), 7100, **options)


def test_a_prohibitive_price_is_paid_where_nothing_else_will_do():
    town = Node("town", Electricity, demand=[50, 60], price_nsd=1e9)
    plants = [
        Source("cheap", "town", existing_capacity=30, variable_om_cost=10),
        Source("dear", "town", existing_capacity=29, variable_om_cost=20),
    ]
    result = assert_proves(two_days([town], plants), 1e9 + 600 + 49 * 20)
    assert result.flows()["cheap_edge"].tolist() == pytest.approx([30, 30])


@pytest.mark.parametrize("options", WAYS, ids=str)
@pytest.mark.parametrize("cap", [1e8, 1e9, 1e12])
def test_a_cap_that_cannot_bind_is_not_the_scale_of_a_model_without_demand(cap, options):
    # 10 MW earn 100 - 70 in one hour and 90 - 70 in the other, and cost 20 each to build.
    plant = Converter(
        "gas", outputs={"bus": 1, "air": 0.5}, variable_om_cost=70, annualized_investment_cost=20
    )
    sell = Sink("sell", "bus", variable_om_cost=[-100, -90], existing_capacity=10)
    nodes = [Node("bus", Electricity), Node("air", CO2, balanced=False, yearly_cap=cap)]
    assert_proves(two_days(nodes, [plant, sell]), -300, **options)


def test_a_huge_limit_that_does_bind_is_kept():
    trade = [
        Source("buy", "town", variable_om_cost=20),
        Sink("sell", "town", variable_om_cost=-21, existing_capacity=1e10),
    ]
    assert_proves(two_days([Node("town", Electricity, demand=1)], trade), 40 - 2e10)


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_an_optimum_of_0_has_a_gap(options):
    wind = Source("wind", "town", existing_capacity=100)
    battery = Store("battery", "town", annualized_investment_cost=10)
    system = two_days([Node("town", Electricity, demand=[50, 60])], [wind, gas(), battery])
    result = horae.solve(system, **options)
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-4))
    assert result.gap <= 1e-6


def test_a_lossless_store_does_not_blind_the_check_of_an_interior_point():
    # The store shifts 5 MWh, for 5 x 1, so that 55 MW of gas will do.
    town = Node("town", Electricity, demand=[50, 60])
    battery = Store("battery", "town", annualized_investment_cost=1)
    system = System(TimeData.uniform(2), [town], [gas(), battery])
    assert_proves(system, 5500 + 1100 + 5, solver="clarabel")


def test_bounds_of_integer_columns_are_rounded():
    unit = Source(
        "unit",
        "town",
        existing_capacity=200,
        capacity_size=200,
        uc=True,
        integer_commitment=True,
        min_flow_fraction=0.4,
        ramp_up_fraction=0.05,
        ramp_down_fraction=0.05,
        variable_om_cost=10,
    )
    town = Node("town", Electricity, demand=[91, 81])
    assert_proves(System(TimeData([1, 1], cyclic=False), [town], [unit]), 1720)


def candidates(largest, annuity):
    """Demands of 0.25 and 0.5 MW. "far" is cheapest to run and "near" to open; "near" wins."""
    size = {"annualized_investment_cost": annuity, "max_capacity": largest, "lifetime": 1}
    plants = [
        Source("near", "town", variable_om_cost=20, build_cost=1000, **size),
        Source("far", "town", variable_om_cost=10, build_cost=1100, **size),
    ]
    town = Node("town", Electricity, demand=[0.25, 0.5], price_nsd=3000)
    return two_days([town], plants), 1000 + 0.5 * annuity + 0.75 * 20


@pytest.mark.parametrize("options", [{}, {"method": "benders", "gap": 1e-6}], ids=str)
@pytest.mark.parametrize("annuity", [0, 60])
@pytest.mark.parametrize("largest", [1e3, 1e6, 1e9, 1e12])
def test_a_loose_maximum_does_not_waive_a_build_decision(largest, annuity, options):
    assert_proves(*candidates(largest, annuity), **options)


def test_a_loose_maximum_with_a_price_is_tightened_and_needs_no_branching(monkeypatch):
    monkeypatch.delattr(whole, "_branch_and_bound")
    assert_proves(*candidates(1e12, 60))


@pytest.mark.parametrize("size", [1e-4, 1, 1e2, 1e6])
def test_a_convex_cost_is_proved_in_any_units(size):
    # Buying f at 50 + f^3 / 100 against gas at 77: f = 30, whatever the demand.
    @horae.family("congestion")
    def congestion(model):
        model.add_cost(cp.power(model.flow("grid_edge"), 3) / size**2 / 100, "Congestion")

    sources = [
        Source("grid", "town", variable_om_cost=50),
        Source("gas", "town", variable_om_cost=77),
    ]
    system = two_days([Node("town", Electricity, demand=size * np.array([50, 60]))], sources)
    optimum = size * (2 * (30 * 50 + 270) + 50 * 77)
    assert_proves(system, optimum, plugins=[congestion])


@pytest.mark.parametrize("size", [1e-4, 1e5])
def test_a_convex_limit_is_proved_in_any_units(size):
    # Two flows on a circle of radius 50 give most together, 50 sqrt(2), when they are equal.
    @horae.family("circle")
    def circle(model):
        one, other = model.flow("a_edge"), model.flow("b_edge").named(["a_edge"])
        yield cp.square(one) + cp.square(other) <= (50 * size) ** 2

    sources = [Source("a", "town"), Source("b", "town"), Source("gas", "town", variable_om_cost=1)]
    system = two_days([Node("town", Electricity, demand=100 * size)], sources)
    assert_proves(system, 2 * size * (100 - 50 * 2**0.5), plugins=[circle])


def test_a_share_of_a_sum_over_ids():
    # The cheaper source gives 6 of the 10 MW in each of three hours.
    @horae.family("share")
    def share(model):
        flows = model.flow(["a_edge", "b_edge"])
        yield flows - 0.6 * cp.sum(flows, axis=0) <= 0

    sources = [Source("a", "town", variable_om_cost=1), Source("b", "town", variable_om_cost=2)]
    system = System(TimeData.uniform(3), [Node("town", Electricity, demand=10)], sources)
    assert_proves(system, 3 * (6 + 8), plugins=[share])


@pytest.mark.parametrize("huge", [1e7, 1e10])
@pytest.mark.parametrize("form", ["two switches", "an allowance"])
def test_a_plugins_big_m_in_any_form(form, huge):
    # Switching on costs 100, and running 15; buying all costs 300.
    @horae.family("switch")
    def switch(model):
        one, other = cp.Variable(boolean=True), cp.Variable(boolean=True)
        room = huge * one + (huge * other if form == "two switches" else 1)
        yield model.flow("plant_edge") <= room
        model.add_cost(100 * one + 200 * other, "Switching")

    assets = [
        Source("plant", "town", variable_om_cost=1),
        Source("buy", "town", variable_om_cost=20),
    ]
    assert_proves(
        two_days([Node("town", Electricity, demand=[5, 10])], assets), 115, plugins=[switch]
    )


@pytest.mark.parametrize("huge", [1e7, 1e10])
def test_one_huge_unit(huge):
    unit = {
        "capacity_size": huge,
        "integer_decisions": True,
        "annualized_investment_cost": 100 / huge,
    }
    assets = [
        Source("plant", "town", variable_om_cost=1, **unit),
        Source("buy", "town", variable_om_cost=20),
    ]
    assert_proves(two_days([Node("town", Electricity, demand=[5, 10])], assets), 115)


@pytest.mark.parametrize("huge", [1e3, 1e10, 1e12])
def test_a_huge_max_duration_beside_a_standing_cost(huge):
    # A free source serves all, so the store's discharger retires and nothing is paid.
    discharge = {"standing_cost": 862, "existing_capacity": 3, "max_capacity": huge}
    discharge |= {"annualized_investment_cost": 18, "can_retire": True}
    keys = {f"discharge_{key}": value for key, value in discharge.items()}
    store = Store("tank", "town", max_duration=huge, annualized_investment_cost=4, **keys)
    nodes = [Node(name, Electricity, demand=10, price_nsd=500) for name in ("town", "farm")]
    assets = [Source("free", "town"), Link("line", "town", "farm"), store]
    result = horae.solve(System(TimeData.uniform(4), nodes, assets))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize("spike", [1e6, 1e8, 1e10])
def test_one_huge_step_does_not_loosen_the_others(spike):
    # Only the new plant can serve the last two steps: 100 to build, and 5 for its 1 MW.
    assets = [
        Source("old", "town", availability=[1, 0, 0], existing_capacity=spike),
        Source("new", "town", annualized_investment_cost=5, build_cost=100, max_capacity=1e9),
    ]
    town = Node("town", Electricity, demand=[spike, 1, 1])
    assert_proves(System(TimeData.uniform(3), [town], assets), 105)


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_a_tiny_availability_of_a_free_capacity_is_not_rounding(options):
    assets = [
        Source("sun", "town", availability=[1, 1e-10], max_capacity=1e12, variable_om_cost=1),
        Source("buy", "town", variable_om_cost=50),
    ]
    result = horae.solve(two_days([Node("town", Electricity, demand=10)], assets), **options)
    assert result.lower_bound <= 20
    assert result.objective == pytest.approx(20, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("gap", [None, 0.01])
@pytest.mark.parametrize(
    "keys", [{"max_capacity": 1e10}, {"existing_capacity": 1, "can_retire": True}], ids=str
)
def test_the_pull_of_a_tiny_availability_is_followed_to_what_is_built(keys, gap):
    # The sun serves the first 11 hours, and the twelfth too if 1e9 MW of it are built for nothing.
    light = np.r_[np.sin(np.arange(1, 12) * np.pi / 12), 1e-8, np.zeros(12)]
    assets = [
        Source("sun", "town", availability=light, investment_cost=0, **keys),
        Source("buy", "town", variable_om_cost=50),
    ]
    system = System(TimeData.uniform(24), [Node("town", Electricity, demand=10)], assets)
    result = horae.solve(system, solver="interior", gap=gap)
    assert result.status == "optimal"
    assert result.lower_bound <= 12 * 10 * 50


def test_a_ring_with_no_real_limit_is_proved_and_netted():
    nodes = [Node("a", Electricity), Node("b", Electricity, demand=5)]
    assets = [
        Source("plant", "a", variable_om_cost=2),
        Link("there", "a", "b", existing_capacity=1e10),
        Link("back", "b", "a", existing_capacity=1e10),
        Store("tank", "a", existing_capacity=1e10),
    ]
    result = assert_proves(System(TimeData.uniform(2), nodes, assets), 20, solver="clarabel")
    assert result.flows()["back_edge"].tolist() == pytest.approx([0, 0], abs=1e-4)


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_a_tiny_upkeep_on_a_huge_existing_capacity_is_not_rounding(options):
    # Keeping all 1e10 MW would cost 500. Keeping the 60 that are needed costs next to nothing.
    keys = {"existing_capacity": 1e10, "can_retire": True, "fixed_om_cost": 5e-8}
    plant = Source("plant", "town", variable_om_cost=10, **keys)
    result = horae.solve(two_days([Node("town", Electricity, demand=[50, 60])], [plant]), **options)
    assert result.lower_bound is None or result.lower_bound <= 1100.001
    assert options or (result.status, result.objective) == ("optimal", pytest.approx(1100))
