"""Presolve and scaling change neither the optimum nor the validity of its prices."""

import numpy as np
import pytest
from random_systems import random_system
from scipy import optimize, sparse

import horae
from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import assemble
from horae.solvers.problem.checks import breaches
from horae.solvers.problem.presolve import presolve
from horae.solvers.problem.program import Program
from horae.solvers.problem.scaling import scale


def compiled(system):
    return assemble(emit(horae.Case(system), Registry()).ledger)


def untouched_optimum(p):
    rows = optimize.LinearConstraint(p.matrix, p.row_lower, p.row_upper)
    return optimize.milp(p.cost, constraints=rows, bounds=(p.lower, p.upper)).fun + p.offset


def dual_objective(p, duals):
    """The bound that these prices prove; minus infinity if they are not dual feasible."""

    def least(slope, lower, upper):
        clear = np.abs(slope) > 1e-7 * np.abs(p.cost).max() / 1e3
        bound = np.where(slope > 0, lower, upper)
        counted = clear | np.isfinite(bound)
        return slope[counted] @ bound[counted]

    reduced_costs = p.cost - duals @ p.matrix
    return (
        p.offset + least(duals, p.row_lower, p.row_upper) + least(reduced_costs, p.lower, p.upper)
    )


@pytest.mark.parametrize("seed", range(12))
def test_the_restored_plan_and_prices_are_optimal_for_the_original(seed):
    switches = {"varying": True, "commitment": seed % 2, "yearly_cap": seed % 3, "ramps": True}
    problem = compiled(
        random_system(seed, subperiods=2, period_map=True, linked=seed % 4 > 0, **switches)
    )
    verdict = solve_whole(problem.program, Options(), Control())
    expected = untouched_optimum(problem.program)
    assert breaches(problem.program, verdict.x).max() < 1e-9
    assert problem.program.objective(verdict.x) == pytest.approx(expected, rel=1e-8)
    assert dual_objective(problem.program, verdict.duals) == pytest.approx(expected, rel=1e-8)


def test_flows_that_follow_from_another_are_eliminated():
    system = horae.System(
        horae.TimeData.uniform(4),
        [
            horae.Node("gas", horae.NaturalGas, supply=horae.Supply(price=20)),
            horae.Node("air", horae.CO2, balanced=False),
            horae.Node("power", horae.Electricity, demand=[1, 2, 3, 4], price_nsd=100),
        ],
        [horae.Converter("plant", inputs={"gas": 2}, outputs={"power": 1, "air": 0.4})],
    )
    problem = compiled(system)
    # Five variables a step: supply, fuel, emissions, power, unserved. The last two can vary.
    assert problem.program.matrix.shape == (16, 20)
    assert presolve(problem.program).program.matrix.shape[1] <= 8


def test_a_lowered_price_is_still_too_dear_for_a_demand_far_larger_than_most():
    nodes = [horae.Node(f"farm{size}", horae.Electricity, demand=size) for size in range(1, 6)]
    nodes.append(horae.Node("city", horae.Electricity, demand=5000, price_nsd=1e10))
    plants = [horae.Source(f"{node.id}_plant", node.id, variable_om_cost=10) for node in nodes]
    system = horae.System(horae.TimeData.uniform(2), nodes, plants)
    scaling = scale(compiled(system).program, lower_prices=True)
    assert scaling.is_simplified
    assert untouched_optimum(scaling.program) * scaling.money == pytest.approx(5015 * 2 * 10)


def test_a_bound_that_its_equation_does_not_imply_is_kept():
    # x = 1 - y with x >= 0 is all that stops y.
    one = np.ones(1)
    matrix, bounds = sparse.csr_array([[1.0, 1.0]]), (np.zeros(2), np.full(2, np.inf))
    program = Program(matrix, one, one, np.array([0.0, -1.0]), 0.0, *bounds, np.zeros(2, bool))
    assert untouched_optimum(presolve(program).program) == pytest.approx(-1)


def small_program(rows, row_lower, row_upper, cost, upper):
    data = [np.array(values, float) for values in (row_lower, row_upper, cost, upper)]
    matrix, zeros = sparse.csr_array(np.array(rows, float)), np.zeros(len(cost))
    return Program(matrix, *data[:3], 0.0, zeros, data[3], zeros > 0)


@pytest.mark.parametrize(
    ("row_lower", "row_upper", "x", "price"),
    [
        # One more unit would come from the second column, at 4 for 2.
        (0, 0, [0, 0], 2),
        # Room for one more would go unused.
        (-np.inf, 0, [0, 0], 0),
        # One less would save the first column's 3.
        (15, np.inf, [5, 5], 3),
    ],
)
def test_a_forcing_row_fixes_its_columns_and_has_the_price_of_the_next_unit(
    row_lower, row_upper, x, price
):
    program = small_program([[1, 2]], [row_lower], [row_upper], cost=[3, 4], upper=[5, 5])
    assert presolve(program).program.matrix.shape == (0, 0)
    verdict = solve_whole(program, Options(), Control())
    assert (verdict.status, list(verdict.x), list(verdict.duals)) == ("optimal", x, [price])


def test_a_row_forces_though_its_terms_cancel_only_to_the_last_digit():
    program = small_program([[1, 1, -1]], [0], [0], cost=[1, 1, 0], upper=[0.1, 0.2, 9])
    program.lower[2] = 0.3
    assert 0.1 + 0.2 != 0.3
    assert presolve(program).program.matrix.shape == (0, 0)


def test_rows_that_force_a_column_both_ways_are_infeasible():
    rows = [[1, 1, 0], [1, 0, 1]]
    program = small_program(rows, [-np.inf, 2], [0, np.inf], cost=[1, 1, 1], upper=[1, 1, 1])
    assert solve_whole(program, Options(), Control()).status == "infeasible"
