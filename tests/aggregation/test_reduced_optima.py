import attrs
import numpy as np
import pytest
from made_up_days import daily, island, weather
from random_systems import random_parts
from reference_systems import building, expected, model_energy

from horae import (
    Case,
    Converter,
    Electricity,
    Heat,
    Horizon,
    InputError,
    Node,
    Source,
    Store,
    System,
    TimeData,
    continuous_pathway,
    pathway,
    solve,
)
from horae.aggregation import aggregate
from horae.cases import load_case


def random_days(seed, time, **switches):
    return random_parts(np.random.default_rng(seed), time, varying=True, **switches)


@pytest.mark.parametrize("scheme", ["M1", "M2"])
@pytest.mark.parametrize(
    "time",
    [
        TimeData.uniform(108, step=6, total_hours=8760),
        TimeData.uniform(48, step=6, subperiods=3, total_hours=8760),
    ],
    ids=["partial last day", "closed every two days"],
)
@pytest.mark.parametrize("seed", range(2))
def test_as_many_typical_periods_as_real_ones_give_the_full_optimum(seed, time, scheme):
    system = System(
        time, *random_days(seed, time, self_discharge=True, yearly_cap=True, linked=seed == 1)
    )
    result = solve(system, typical_days=6, scheme=scheme)
    assert result.objective == pytest.approx(solve(system).objective, rel=1e-6)
    assert (result.lower_bound, result.upper_bound, result.gap) == (None, None, None)


@pytest.mark.parametrize("scheme", ["M1", "M2"])
def test_repeated_days_reduce_without_error(scheme):
    system = island(TimeData.uniform(6 * 24), *(np.tile(series, 6) for series in weather(1)))
    result = solve(system, typical_days=1, scheme=scheme)
    assert result.objective == pytest.approx(solve(system).objective, rel=1e-6)
    assert result.table("aggregation_error")["rmse"].max() < 1e-9


def seasons(time, prices, **store):
    """1 MW of demand, and a store whose room costs 1."""
    assets = [
        Source("buy", "town", variable_om_cost=prices),
        Store("store", "town", annualized_investment_cost=1, **store),
    ]
    return System(time, [Node("town", Electricity, demand=1)], assets)


@pytest.mark.parametrize("macro", [False, True])
@pytest.mark.parametrize(
    ("blocks", "store", "settings", "cost"),
    [
        # Two cheap days buy for all four, and 48 MWh are stored.
        (None, {}, {}, 96 * 10 + 48),
        # A floor of a half doubles the room, on every day of the calendar.
        (None, {"min_storage_level": 0.5}, {}, 96 * 10 + 96),
        (None, {"initial_level": 48}, {}, 48 * 10 + 48),
        (None, {}, {"link_stores": False}, 48 * 10 + 48 * 50),
        ([2, 2], {}, {}, 48 * 10 + 48 * 50),
        ([2, 2], {"long_duration": True}, {}, 96 * 10 + 48),
    ],
)
def test_a_store_keeps_its_reach(blocks, store, settings, cost, macro):
    prices = [10, 10, 50, 50]
    case = Case(
        seasons(daily(prices, subperiod_steps=blocks), prices, **store), macro_equations=macro
    )
    assert solve(case, typical_days=2, aggregation=settings).objective == pytest.approx(cost)


def test_results_show_the_seasonal_level_on_the_original_calendar():
    prices = [10, 10, 50, 50]
    result = solve(seasons(daily(prices, start="2030-01-01"), prices), typical_days=2)
    levels = result.storage_levels(full=True)["store_storage"]
    assert list(levels) == pytest.approx([24, 48, 24, 0], abs=1e-6)
    assert str(levels.index[-1].date()) == "2030-01-04"
    assert result.info["aggregation"] == "2 typical days"


def test_a_closing_that_typical_periods_would_cut_is_refused():
    system = seasons(TimeData.uniform(36, step=12, subperiods=2), np.arange(6))
    with pytest.raises(InputError, match="every 36 h"):
        aggregate(system, typical_days=2)


def test_an_infeasible_m2_names_the_carrier_and_a_remedy():
    nodes = [Node("power", Electricity), Node("house", Heat, demand=[1, 2])]
    heater = Converter("heater", inputs={"power": 1}, outputs={"house": 1})
    system = System(daily([1, 2]), nodes, [Source("buy", "power", variable_om_cost=1), heater])
    result = solve(system, typical_days=1, scheme="M2")
    assert result.status == "infeasible"
    assert all(word in result.message for word in ('Heat at "house"', '"heater"', "price_nsd"))
    assert solve(system, typical_days=1).objective == pytest.approx(72)


def test_m2_reduces_the_chosen_assets_alone():
    system = island(TimeData.uniform(96), *weather(4))

    def reduced(**settings):
        new = aggregate(system, typical_days=2, scheme="M2", aggregation=settings)
        assert new.nodes == system.nodes
        return [asset.id for asset in new.assets.values() if asset.time]

    assert reduced() == ["plant"]
    assert reduced(typical_assets=["w*", "Store"]) == ["wind", "store"]


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_a_pathway_is_reduced_and_validated_period_by_period(foresight):
    time = TimeData.uniform(72, step=6, total_hours=8760)
    horizon = Horizon([2030, 2035, 2045], end=2050, discount_rate=0.05)
    case = pathway(horizon, time, *random_days(3, time, years=horizon.years, shedding=False))
    case = attrs.evolve(case, options={"foresight": foresight})
    result = solve(case, typical_days=3, validate="check")
    assert result.upper_bound == pytest.approx(solve(case).objective, rel=1e-6)
    assert set(result.table("aggregation_error")["period"]) == {1, 2, 3}


def test_a_store_carries_its_level_across_investment_times():
    buy = Source("buy", "town", variable_om_cost=[10, 10, 50, 50])
    store = Store("store", "town", existing_capacity=48, lifetime=10)
    town = Node("town", Electricity, demand=1)
    case = continuous_pathway([0, 48], daily(range(4)), [town], [buy, store])
    result = solve(case, typical_days=1, validate=True)
    assert (result.objective, result.upper_bound) == pytest.approx((960, 960))
    with pytest.raises(InputError, match="perfect foresight"):
        solve(case, typical_days=1, validate=True, foresight="myopic")


@pytest.mark.parametrize("seed", range(4))
def test_staged_is_never_below_the_optimum(seed):
    time = TimeData.uniform(48, step=3, subperiods=2, total_hours=8760)
    system = System(time, *random_days(seed, time, self_discharge=True, ramps=seed > 1))
    result = solve(system, method="staged", stage_factor=3 + seed, stage_stores=seed == 1)
    assert result.upper_bound == result.objective >= solve(system).objective * (1 - 1e-7)
    assert (result.status, result.lower_bound) == ("feasible", None)


def test_stage_two_keeps_the_sizes_of_stage_one():
    # Averaged, 2 MW of sun at 0.4 meet the demand; in truth it shines only while there is none.
    sun = Source("sun", "town", availability=[1, 0], annualized_investment_cost=0.4)
    buy = Source("buy", "town", variable_om_cost=1)
    system = System(TimeData([1, 1]), [Node("town", Electricity, demand=[0, 2])], [sun, buy])
    assert solve(system, method="staged", stage_factor=2).objective == pytest.approx(2.8)


@pytest.mark.parametrize(("stores", "cost"), [(False, 44), (True, 44 + 1)])
def test_stores_are_exempt_from_staging_unless_asked(stores, cost):
    # Averaged, prices of 10 and 15 pay for 2 MWh of room. In truth that demand comes at 12.
    buy = Source("buy", "town", variable_om_cost=[10, 10, 12, 18])
    store = Store("store", "town", annualized_investment_cost=2.5)
    system = System(
        TimeData([1] * 4), [Node("town", Electricity, demand=[1, 1, 2, 0])], [buy, store]
    )
    result = solve(system, method="staged", stage_factor=2, stage_stores=stores)
    assert result.objective == pytest.approx(cost)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::horae.HoraeWarning")
def test_300_steps_come_within_two_percent_of_the_three_zones(shared_cases):
    result = solve(load_case(shared_cases / "three-zones-year"), steps=300)
    assert result.objective == pytest.approx(8.924761608e9, rel=0.02)


@pytest.mark.slow
def test_300_steps_come_within_two_percent_of_the_building(shared_cases):
    optimum = expected(shared_cases, "building")["hourly_lp"]["objective"]
    result = solve(building(shared_cases), steps=300)
    assert result.objective == pytest.approx(optimum, rel=0.02)


@pytest.mark.slow
def test_a_refined_plan_for_model_energy_is_within_one_percent_of_pypsas_optimum(shared_cases):
    optimum, system = 8078135675.451243, model_energy(shared_cases)
    assert solve(system, steps=300).objective == pytest.approx(optimum, rel=0.02)
    result = solve(system, steps=300, validate="refine")
    assert result.status == "optimal"
    assert optimum * (1 - 1e-6) <= result.upper_bound <= optimum * 1.01
