"""Capacities and levels that can rise for ever leave the problem, and return as low as they can."""

import numpy as np
import pytest
from random_programs import by_simplex, random_program

import horae
from horae import Electricity, Node, Source, Store, System, TimeData
from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.presolve import presolve

SOLVERS = ["highs-simplex", "clarabel"]


def town(demand, *assets):
    return System(TimeData.uniform(len(demand)), [Node("town", Electricity, demand=demand)], assets)


def sun(**keys):
    """It shines in the second of four steps."""
    return Source("sun", "town", availability=[0, 1, 0, 0], **keys)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_free_capacity_is_as_large_as_its_hardest_step_needs(solver):
    free = Source("free", "town", availability=[1, 0.25, 1], variable_om_cost=2, investment_cost=0)
    result = horae.solve(town([8, 3, 5], free), solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(2 * 16))
    assert result.capacity["capacity"].tolist() == pytest.approx([3 / 0.25])
    assert result.prices()["town"].tolist() == pytest.approx([2, 2, 2])


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_free_store_runs_empty_and_evens_out_the_price(solver):
    system = town([1, 2, 3, 4], sun(annualized_investment_cost=7), Store("store", "town"))
    result = horae.solve(system, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(70))
    assert result.storage_levels().iloc[:, 0].tolist() == pytest.approx([0, 8, 5, 1], abs=1e-6)
    assert result.prices()["town"].tolist() == pytest.approx([7] * 4)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(("minimum", "total"), [(30, 30), (6, 8)])
def test_free_capacities_meet_the_minimum_of_their_group_only_once(solver, minimum, total):
    plants = [Source(f"plant_{k}", "town", variable_om_cost=k, investment_cost=0) for k in (1, 2)]
    limit = horae.GroupLimit(assets="plant_*", min_capacity=minimum)
    nodes = [Node("town", Electricity, demand=[8, 3, 5])]
    system = System(TimeData.uniform(3), nodes, plants, constraints=[limit])
    result = horae.solve(system, solver=solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(16))
    assert result.capacity["capacity"].sum() == pytest.approx(total)


def test_a_free_store_cannot_make_up_for_a_shortfall():
    system = town([1, 2, 3, 4], sun(max_capacity=9), Store("store", "town"))
    assert horae.solve(system).status == "infeasible"


def test_a_ray_through_a_free_store_shows_that_there_is_no_optimum():
    buyer = horae.Sink("buyer", "town", variable_om_cost=[0, 0, 0, -8])
    system = town([1, 2, 3, 4], sun(annualized_investment_cost=7), Store("store", "town"), buyer)
    assert horae.solve(system).status == "unbounded"


@pytest.mark.parametrize("seed", range(10))
def test_the_levels_of_an_endless_store_go_and_the_lowest_returns_as_0(seed):
    program = random_program(seed, {"endless store", "boxed"})
    levels = np.flatnonzero(np.isinf(program.upper))
    # Only the steps of one variable count as a store's levels.
    program.groups.columns[levels] = levels[0]
    assert not np.isin(levels, presolve(program).columns).any()
    verdict = solve_whole(program, Options(), Control())
    assert (verdict.status, verdict.objective) == ("optimal", pytest.approx(by_simplex(program)[0]))
    assert verdict.x[levels].min() == 0
