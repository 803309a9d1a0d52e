"""An unbounded system names what grows, and a stopped solve is never an optimum."""

import cvxpy as cp
import numpy as np
import pytest

import horae
from horae import Electricity, Heat, Node, Sink, Source, Store, System, TimeData
from horae.solvers.diagnosis import probe


def arbitrage(*others, nodes=(), **buying):
    assets = [
        Source("buy", "town", variable_om_cost=20, **buying),
        Source("dear", "town", variable_om_cost=90),
        Sink("sell", "town", variable_om_cost=[-10, -30, -10]),
    ]
    town = Node("town", Electricity, demand=1)
    return System(TimeData([1, 1, 1]), [town, *nodes], [*assets, *others])


@pytest.mark.parametrize("solver", [None, "clarabel"])
def test_what_grows_without_limit_is_named(solver):
    result = horae.solve(arbitrage(), solver=solver)
    assert (result.status, result.objective) == ("unbounded", None)
    assert '"flow" of "sell_edge" grows without limit in step 2, and earns' in result.message
    assert '"flow" of "buy_edge" grows without limit in step 2.' in result.message
    assert "dear" not in result.message


@pytest.mark.parametrize("whole", [False, True])
def test_a_capacity_that_grows_without_limit(whole):
    result = horae.solve(arbitrage(annualized_investment_cost=1, integer_decisions=whole))
    assert result.status == "unbounded"
    assert '"new_capacity" of "buy_edge" grows without limit' in result.message


def test_a_plugins_free_variable_beside_a_quadratic_cost():
    @horae.family("credit")
    def credit(model):
        model.add_cost(cp.square(model.flow("sell_edge")), "Wear")
        model.add_cost(model.planning_variable("debt", "bank", lower=-np.inf), "Credit")

    result = horae.solve(arbitrage(), plugins=[credit])
    assert result.status == "unbounded"
    assert '"debt" of "bank" from plugin "credit"' in result.message
    assert "falls without limit" in result.message.splitlines()[1]
    assert "sell_edge" not in result.message


def test_without_time_to_search_the_earners_are_named(monkeypatch):
    monkeypatch.setattr(probe, "MOST_SECONDS", 0)
    message = horae.solve(arbitrage()).message
    assert 'grows without limit: "flow" of "sell_edge".' in message


@pytest.mark.parametrize("solver", [None, "clarabel"])
def test_unbounded_does_not_hide_infeasible(solver):
    boiler = Source("boiler", "flats", existing_capacity=3)
    system = arbitrage(boiler, nodes=[Node("flats", Heat, demand=[1, 1, 5])])
    result = horae.solve(system, solver=solver)
    assert result.status == "infeasible"
    assert 'Heat at "flats" is 2 MW short in step 3' in result.message


def week(**plant):
    random = np.random.default_rng(0)
    assets = [
        Source("wind", "town", availability=random.random(168), investment_cost=900),
        Source("gas", "town", investment_cost=500, variable_om_cost=60, **plant),
        Store("battery", "town", investment_cost=40, charge_efficiency=0.9),
    ]
    town = Node("town", Electricity, demand=50 + 40 * random.random(168))
    return System(TimeData.uniform(168), [town], assets)


def test_p21_stopped_before_any_solution():
    result = horae.solve(week(integer_decisions=True, capacity_size=7), time_limit=0)
    assert (result.status, result.objective, result.periods) == ("stopped", None, ())
    assert result.message.startswith("Stopped, no solution")


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs-simplex", {"simplex_iteration_limit": 20}),
        ("highs-ipx", {"ipm_iteration_limit": 2}),
        ("clarabel", {"max_iter": 3}),
        ("scs", {"max_iters": 20}),
    ],
)
def test_a_solver_that_is_cut_short_gives_no_optimum(solver, options):
    result = horae.solve(week(), solver=solver, solver_options=options)
    assert result.status in ("stopped", "feasible")
    assert result.lower_bound is None
    assert result.message.startswith(
        ("Stopped, no solution: ", "This plan is not proved optimal: ")
    )
