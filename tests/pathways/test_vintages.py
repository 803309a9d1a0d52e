import math

import attrs
import numpy as np
import pytest
from random_systems import random_pathway
from small_systems import close, optimum

from horae import (
    ByPeriod,
    Case,
    Electricity,
    Horizon,
    InputError,
    Node,
    Source,
    Store,
    System,
    TimeData,
    pathway,
)

HORIZON = Horizon([2030, 2035, 2040, 2045], end=2050)
BACKUP = Source("backup", "e", variable_om_cost=100)
FORESIGHTS = ["perfect", "myopic"]


def case_of(*assets, demand=0):
    return pathway(HORIZON, TimeData([1]), [Node("e", Electricity, demand=demand)], assets)


def capacities(asset, demand=0, **options):
    return optimum(case_of(asset, BACKUP, demand=demand), **options).capacity


@pytest.mark.parametrize("foresight", FORESIGHTS)
@pytest.mark.parametrize("kind", [Source, Store])
@pytest.mark.parametrize(("lifetime", "served"), [(12, 3), (10, 2), (4, 1)])
def test_p16_lifetimes_that_do_not_fit_the_periods(lifetime, served, kind, foresight):
    once = ByPeriod({2030: 1, 2035: 0})
    asset = kind("g", "e", investment_cost=1, min_new_capacity=once, lifetime=lifetime)
    table = capacities(asset, foresight=foresight)
    assert table.capacity.tolist() == close([1] * served + [0] * (4 - served))
    assert table.retired_by_age.tolist() == close(
        [k == served for k in np.arange(4.0)] * np.ones(4)
    )


def test_existing_capacity_ages_and_each_vintage_keeps_its_own_lifetime():
    lifetime = ByPeriod({2030: 20, 2035: 5, 2040: 30})
    cost = ByPeriod({2030: 999, 2035: 10})
    plant = Source("g", "e", existing_capacity=3, age=15, lifetime=lifetime, investment_cost=cost)
    table = capacities(plant, demand=ByPeriod({2030: 3, 2035: 2}))
    assert table.retired_by_age.tolist() == close([0, 3, 2, 0])
    assert table.new_capacity.tolist() == close([0, 2, 2, 0])


def test_capacity_that_left_by_choice_does_not_leave_again_by_age():
    plant = Source("g", "e", existing_capacity=5, lifetime=15, fixed_om_cost=1, can_retire=True)
    table = capacities(plant, demand=ByPeriod({2030: 5, 2035: 2}))
    assert table.retired_by_choice.tolist() == close([0, 3, 0, 0])
    assert table.retired_by_age.tolist() == close([0, 0, 0, 2])


def test_retiring_early_does_not_end_the_annuities():
    keys = {"investment_cost": 200, "lifetime": 20, "fixed_om_cost": 1, "can_retire": True}
    result = optimum(case_of(Source("g", "e", **keys), demand=ByPeriod({2030: 1, 2035: 0})))
    assert result.capacity.capacity.tolist() == close([1, 0, 0, 0])
    assert result.objective == close(200 + 5)


@pytest.mark.parametrize("foresight", FORESIGHTS)
@pytest.mark.parametrize("demand", [0, 9])
def test_forced_retirement_takes_what_it_names_and_no_more(demand, foresight):
    forced = ByPeriod({2030: 0, 2035: 2, 2045: 0})
    keys = {"existing_capacity": 9, "lifetime": math.inf, "fixed_om_cost": 1}
    table = capacities(
        Source("g", "e", min_retired_capacity=forced, **keys), demand, foresight=foresight
    )
    assert table.capacity.tolist() == close([9, 7, 5, 5])


@pytest.mark.parametrize(
    ("keys", "standing"),
    [
        ({"max_new_capacity": 2}, [2, 4, 5, 5]),
        ({"max_capacity": ByPeriod({2030: 1, 2040: 3})}, [1, 1, 3, 3]),
        ({"min_final_capacity": 8}, [5, 5, 5, 8]),
        ({"can_expand": ByPeriod({2030: False, 2040: True})}, [0, 0, 5, 5]),
        ({"capacity_size": 3, "integer_decisions": True, "max_new_capacity": 4}, [3, 6, 6, 6]),
    ],
)
def test_limits_on_building(keys, standing):
    plant = Source("g", "e", annualized_investment_cost=1, lifetime=40, **keys)
    assert capacities(plant, demand=5).capacity.tolist() == close(standing)


@pytest.mark.parametrize(
    ("asset", "part"),
    [
        (Source("g", "e", investment_cost=1), "g_edge"),
        (Source("g", "e", existing_capacity=1), "g_edge"),
        (Store("g", "e", investment_cost=1), "g_storage"),
        (Store("g", "e", lifetime=9, charge_investment_cost=1), "g_charge_edge"),
    ],
)
def test_a_lifetime_left_out_is_an_error(asset, part):
    with pytest.raises(InputError, match=f'"{part}" needs a "lifetime"'):
        case_of(asset)
    with pytest.raises(InputError, match=f'"{part}" needs a "lifetime"'):
        Case(System(TimeData([1]), [Node("e", Electricity)], [asset]), Horizon([2030], end=2035))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"investment_cost": ByPeriod({2030: 1, 2036: 2})}, "g.node.investment_cost.*2036"),
        ({"investment_cost": ByPeriod({2035: 1})}, "no value for the first period, 2030"),
        ({"investment_cost": ByPeriod({2030: None, 2040: 1})}, "no limit at all in others"),
        ({"existing_capacity": ByPeriod({2030: 1, 2040: 5})}, "first period only"),
        ({"max_capacity": ByPeriod({2030: 1, 2045: -1})}, "period 2045, .*at least 0"),
    ],
)
def test_values_by_period_that_would_mislead_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        case_of(Source("g", "e", lifetime=20, **keys))


def test_upkeep_of_having_any_needs_a_bound_on_what_was_built_before():
    until_2035 = {"can_expand": ByPeriod({2030: True, 2035: False}), "lifetime": 20}
    plant = Source("g", "e", standing_cost=ByPeriod({2030: 0, 2035: 1}), **until_2035)
    with pytest.raises(InputError, match='"g_edge" needs a "max_capacity"'):
        optimum(case_of(plant))


def test_a_myopic_planner_pays_for_not_looking_ahead():
    plant = Source("g", "e", annualized_investment_cost=60, lifetime=20)
    case = case_of(plant, BACKUP, demand=ByPeriod({2030: 1, 2035: 0}))
    assert optimum(case).objective == close(500)
    myopic = optimum(case, foresight="myopic")
    assert myopic.objective == close(300)
    assert myopic.costs.discounted.sum() == close(1200)


def test_a_myopic_run_resumes_after_its_last_period():
    case, seen = random_pathway(0), []
    whole = optimum(case, foresight="myopic", on_period=seen.append)
    assert [len(result.periods) for result in seen] == [1, 2, 3]
    resumed = optimum(case, foresight="myopic", resume=seen[0])
    assert resumed.periods[0] is seen[0].periods[0]
    assert resumed.objective == close(whole.objective)
    assert resumed.capacity.capacity.tolist() == close(whole.capacity.capacity.tolist())


@pytest.mark.parametrize(
    ("seed", "convention"), list(enumerate(["annuities", "salvage", "standing", "booked"]))
)
def test_accounts_and_capacities_of_random_pathways(seed, convention):
    switches = {"linked": True, "period_map": True, "yearly_cap": True, "negative_costs": seed > 1}
    case = random_pathway(seed, convention=convention, **switches)
    perfect, myopic = (optimum(case, foresight=foresight) for foresight in FORESIGHTS)
    assert perfect.costs.discounted.sum() == close(perfect.objective)
    assert myopic.costs.discounted.sum() >= perfect.objective - 1e-9 * abs(perfect.objective)
    parts = {**case.systems[0].edges, **case.systems[0].storages}
    for result in (perfect, myopic):
        for name, table in result.capacity.groupby("id"):
            change = table.new_capacity - table.retired_by_age - table.retired_by_choice
            assert table.capacity.tolist() == pytest.approx(
                (parts[name].existing_capacity + change.cumsum()).tolist(), abs=1e-6
            )


@pytest.mark.parametrize(
    "leaving",
    [
        {"can_retire": True},
        {"can_retire": True, "min_retired_capacity": ByPeriod({2030: 30, 2035: 0})},
        {"min_retired_capacity": ByPeriod({2030: 10, 2035: 0, 2040: 20, 2045: 0})},
    ],
)
@pytest.mark.parametrize("rounding", [-1e-9, 1e-9])
def test_a_solvers_rounding_cannot_make_the_next_myopic_period_infeasible(leaving, rounding):
    old = Source(
        "g", "e", existing_capacity=30, fixed_om_cost=1e6, lifetime=15, can_expand=False, **leaving
    )
    case = case_of(old, BACKUP, demand=1)
    exact, first = (optimum(case, foresight="myopic", stop_after_period=n) for n in (4, 1))
    planning = dict(first.periods[0].values)
    planning["vintage_existing"] = planning["vintage_existing"] + rounding
    planning["retired_so_far"] = planning["retired_so_far"] - rounding
    noisy = attrs.evolve(first, periods=(attrs.evolve(first.periods[0], values=planning),))
    assert optimum(case, foresight="myopic", resume=noisy).objective == close(exact.objective)
