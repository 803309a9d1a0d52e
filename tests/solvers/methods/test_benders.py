"""Benders solves the same model as a whole solve, and its bounds hold at every iteration."""

import cvxpy as cp
import numpy as np
import pytest
from random_systems import random_pathway, random_system

import horae

GAP = 1e-4
KINDS = {
    "closed": {"subperiods": 4},
    "linked": {"subperiods": 3, "period_map": True, "linked": True, "uneven": True},
    "capped": {"subperiods": 3, "yearly_cap": True, "commitment": True, "ramps": True},
    "earning": {"subperiods": 3, "negative_costs": True},
    "no shedding": {"subperiods": 3, "shedding": False, "linked": True, "yearly_cap": True},
    "integer": {"subperiods": 3, "integer_investment": True},
}


def assert_brackets_the_whole_optimum(case, gap=GAP, **options):
    optimum = horae.solve(case, method="whole", **options).objective
    result = horae.solve(case, method="benders", gap=gap, **options)
    assert (result.status, result.info["method"]) == ("optimal", "benders"), result.info["notes"]
    history, rounding = result.records["convergence"], 1e-7 * abs(optimum)
    assert (history.lower_bound <= optimum + rounding).all()
    assert (history.upper_bound >= optimum - rounding).all()
    assert result.gap <= gap
    assert sum(period.objective for period in result.periods) == pytest.approx(result.objective)
    return result


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_bounds_hold_at_every_iteration(kind, seed):
    assert_brackets_the_whole_optimum(
        random_system(seed, varying=True, self_discharge=True, **KINDS[kind])
    )


@pytest.mark.parametrize("seed", range(2))
def test_bounds_hold_over_planning_periods(seed):
    assert_brackets_the_whole_optimum(
        random_pathway(seed, varying=True, self_discharge=True, yearly_cap=True)
    )


@pytest.mark.parametrize("shedding", [True, False])
def test_one_chronological_horizon_is_cut_into_pieces(shedding):
    system = random_system(
        1, steps=340, varying=True, self_discharge=True, ramps=True, shedding=shedding
    )
    result = assert_brackets_the_whole_optimum(system, gap=1e-2)
    assert any("in 3 pieces" in note for note in result.info["notes"])


def two_days(**plant):
    return horae.System(
        horae.TimeData.uniform(2, subperiods=2),
        [horae.Node("grid", horae.Electricity, demand=[1, 2, 5, 3])],
        [horae.Source("plant", "grid", variable_om_cost=10, **plant), horae.Sink("dump", "grid")],
    )


def test_a_plan_too_small_to_operate_is_never_the_answer():
    result = horae.solve(two_days(investment_cost=100), method="benders", gap=1e-7)
    assert result.info["method"] == "benders"
    assert result.objective == pytest.approx(5 * 100 + 11 * 10)
    assert result.flows()["plant_edge"].tolist() == pytest.approx([1, 2, 5, 3])


def test_p17_a_price_is_money_per_mwh_under_every_method():
    time = horae.TimeData([2, 2], subperiod_steps=[1, 1], weights=[50, 20])
    case = horae.pathway(
        horae.Horizon([2030, 2035], end=2040, discount_rate=0.05),
        time,
        [horae.Node("grid", horae.Electricity, demand=[3, 4])],
        [
            horae.Source("plant", "grid", existing_capacity=9, lifetime=40, variable_om_cost=40),
            horae.Source("backup", "grid", variable_om_cost=90),
            horae.Source("new", "grid", investment_cost=1e9, lifetime=40),
        ],
    )
    result = horae.solve(case, method="benders")
    assert result.info["method"] == "benders"
    assert result.prices(period=2035)["grid"].tolist() == pytest.approx([40, 40])


def test_an_infeasible_problem_is_called_so():
    result = horae.solve(two_days(investment_cost=100, max_capacity=4), method="benders")
    assert result.status == "infeasible"
    assert "grid" in result.message


def test_an_unbounded_problem_is_called_so():
    result = horae.solve(two_days(investment_cost=-100), method="benders")
    assert result.status == "unbounded"


def test_integer_commitment_is_solved_whole_and_says_why():
    system = two_days(existing_capacity=5, uc=True, integer_commitment=True)
    result = horae.solve(system, method="benders")
    assert (result.objective, result.info["method"]) == (pytest.approx(110), "whole")
    assert any("commitment" in note for note in result.info["notes"])


def test_a_quadratic_cost_is_solved_whole_and_says_why():
    @horae.family("wear")
    def wear(model):
        model.add_cost(cp.square(model.flow(["plant_edge"])), "Wear")

    result = horae.solve(two_days(), method="benders", plugins=[wear])
    assert result.objective == pytest.approx(110 + 1 + 4 + 25 + 9)
    assert any("non-linear" in note for note in result.info["notes"])


def test_the_best_plan_and_its_gap_are_kept_when_iterations_run_out():
    system = random_system(0, subperiods=20, steps=4, varying=True)
    optimum = horae.solve(system, method="whole").objective
    result = horae.solve(system, method="benders", gap=1e-9, max_iterations=2)
    assert result.status == "feasible"
    assert result.lower_bound <= optimum <= result.upper_bound == result.objective
    assert result.costs["discounted"].sum() == pytest.approx(result.objective)


def test_ctrl_c_keeps_the_best_plan(monkeypatch):
    import signal

    from horae.solvers.control import Control

    def press_ctrl_c_in_the_second_iteration(self, line):
        if line.startswith("iteration 2:"):
            assert "lower bound" in line and "upper bound" in line and "gap" in line
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Control, "progress", press_ctrl_c_in_the_second_iteration)
    system = random_system(0, subperiods=20, steps=4, varying=True)
    result = horae.solve(system, method="benders", gap=1e-9)
    assert (result.status, len(result.records["convergence"])) == ("feasible", 2)
    assert "interrupted" in result.message
    assert np.isfinite(result.gap)


def test_a_yearly_share_is_handled_like_a_yearly_cap():
    # Sun for 40 % of 876,000 MWh takes 160 MW at 65,700; gas gives the rest at 10.
    @horae.family("share")
    def share(model):
        yield model.flow("pv_edge").total() >= 0.4 * 876_000

    hour = np.arange(8 * 24) % 24
    sun = ((hour >= 6) & (hour < 18)) * 0.5
    system = horae.System(
        horae.TimeData.uniform(24, subperiods=8, total_hours=8760),
        [horae.Node("town", horae.Electricity, demand=100)],
        [
            horae.Source("gas", "town", variable_om_cost=10),
            horae.Source("pv", "town", availability=sun, annualized_investment_cost=65_700),
        ],
    )
    result = horae.solve(system, plugins=[share], method="benders")
    assert (result.status, result.info["method"]) == ("optimal", "benders")
    assert result.objective == pytest.approx(160 * 65_700 + 0.6 * 8_760_000, rel=GAP)


def test_prices_are_long_run_ones_and_say_how_close_they_are():
    # The hour that sizes the plant pays its annuity.
    result = horae.solve(two_days(investment_cost=100), method="benders")
    assert result.prices()["grid"].tolist() == pytest.approx([10, 10, 110, 10])
    assert any("long-run" in note for note in result.info["notes"])


@pytest.mark.parametrize("seed", range(3))
def test_what_demand_pays_is_the_optimum_to_within_the_gap(seed):
    # With no limit but demand, duality makes the two equal.
    rng = np.random.default_rng(seed)
    time, demand = horae.TimeData.uniform(6, subperiods=5), rng.uniform(20, 100, 30)
    assets = [
        horae.Source("wind", "town", availability=rng.random(30), investment_cost=500),
        horae.Source("gas", "town", variable_om_cost=90, investment_cost=200),
        horae.Store("battery", "town", investment_cost=50, charge_efficiency=0.9),
    ]
    town = horae.Node("town", horae.Electricity, demand=demand, price_nsd=1e4)
    result = assert_brackets_the_whole_optimum(horae.System(time, [town], assets), gap=1e-3)
    assert result.prices()["town"] @ demand == pytest.approx(result.objective, rel=1e-3)


def test_bounds_do_not_cross_beside_a_loose_maximum_and_a_tie_break():
    rng = np.random.default_rng(3)
    wind = {"availability": rng.uniform(-0.3, 1, 24).clip(0), "variable_om_cost": 1e-8}
    wind |= {"annualized_investment_cost": 1600, "min_build_size": 20, "max_capacity": 1e9}
    store = {"annualized_investment_cost": 5, "discharge_annualized_investment_cost": 200}
    store |= {"loss_fraction": 1e-4, "long_duration": False, "charge_efficiency": 0.5}
    system = horae.System(
        horae.TimeData.uniform(12, subperiods=2, total_hours=8760),
        [horae.Node("town", horae.Electricity, demand=rng.uniform(20, 100, 24))],
        [horae.Source("wind", "town", **wind), horae.Store("store", "town", **store)],
    )
    assert_brackets_the_whole_optimum(system)
