"""Solvers that come through cvxpy get the gap and the time limit, and are judged like our own."""

import cvxpy as cp
import numpy as np
import pytest

import horae
from horae import Electricity, Node, Sink, Source, System, TimeData


def installed(*names):
    return [
        pytest.param(
            name,
            marks=pytest.mark.skipif(
                name.upper() not in cp.installed_solvers(), reason=f"{name} is not installed"
            ),
        )
        for name in names
    ]


BRANCHING = installed("gurobi", "scip", "cplex", "scipy")
SIZES = (1009, 1013, 1019, 1021, 1031)


def whole_units(demand):
    """Five kinds of unit at 1 for each MW, so the cost is the least sum of sizes over demand."""
    units = [
        Source(f"u{size}", "town", investment_cost=1, integer_decisions=True, capacity_size=size)
        for size in SIZES
    ]
    return System(TimeData.uniform(1), [Node("town", Electricity, demand=demand)], units)


@pytest.mark.parametrize("solver", BRANCHING)
def test_the_gap_is_passed_on_and_the_bound_read_back(solver):
    # 99 units of 1009 and one of 1013 are 100,904; 100 units give no odd sum, and 99 reach
    # 100,903 = 99 x 1019 + 11 x 2. Plans within the solvers' usual 1e-4 abound.
    result = horae.solve(whole_units(100_902.5), solver=solver, gap=1e-7)
    assert (result.status, result.objective) == ("optimal", pytest.approx(100_903, abs=1e-4))
    assert result.lower_bound == pytest.approx(100_903, rel=1e-7)
    assert result.info["solver"] == solver


@pytest.mark.parametrize("solver", BRANCHING)
def test_the_time_limit_and_the_gap_reach_the_solver(solver, monkeypatch):
    chain, seen = cp.reductions.solvers.solving_chain.SolvingChain, []
    honest = chain.solve_via_data

    def listening(self, problem, data, **keywords):
        options = keywords["solver_opts"]
        nested = [value for value in options.values() if isinstance(value, dict)]
        seen.extend((nested[0] if nested else options).values())
        return honest(self, problem, data, **keywords)

    monkeypatch.setattr(chain, "solve_via_data", listening)
    result = horae.solve(whole_units(5000), solver=solver, gap=0.25, time_limit=500)
    numbers = [value for value in seen if isinstance(value, float)]
    assert result.status == "optimal"
    assert any(400 < value <= 500 for value in numbers)
    assert any(0.1 < value <= 0.2 for value in numbers)


@pytest.mark.parametrize("solver", BRANCHING)
@pytest.mark.parametrize("whole", [False, True])
def test_infeasible_and_unbounded_are_told_apart(solver, whole):
    def trade(**limit):
        plant = Source("plant", "town", investment_cost=1, integer_decisions=whole, **limit)
        assets = [plant, Sink("sell", "town", variable_om_cost=-50)]
        return System(TimeData.uniform(2), [Node("town", Electricity, demand=5)], assets)

    assert horae.solve(trade(), solver=solver).status == "unbounded"
    assert horae.solve(trade(max_capacity=4), solver=solver).status == "infeasible"


@pytest.mark.parametrize("solver", installed("gurobi", "scip", "cplex", "scs", "highs"))
def test_a_quadratic_cost_is_proved_and_priced(solver):
    @horae.family("congestion")
    def congestion(model):
        model.add_cost(cp.square(model.flow("grid_edge")), "Congestion")

    town = Node("town", Electricity, demand=np.array([3, 9, 5]))
    system = System(TimeData.uniform(3), [town], [Source("grid", "town", variable_om_cost=50)])
    result = horae.solve(system, plugins=[congestion], solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(850 + 9 + 81 + 25))
    assert result.prices()["town"].tolist() == pytest.approx([56, 68, 60], rel=1e-5)
