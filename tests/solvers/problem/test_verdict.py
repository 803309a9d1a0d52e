"""The judge is handed wrong proposals, and believes none of them."""

import attrs
import numpy as np
import pytest
from scipy import sparse

from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.verdict import judge

INF, GAP = np.inf, 1e-6


def program(rows, limits, cost, lower=0.0, upper=INF, integer=False):
    row_lower, row_upper = np.array(limits, dtype=float).T
    lower, upper = (np.full(len(cost), bound, dtype=float) for bound in (lower, upper))
    matrix, cost = sparse.csr_array(np.array(rows, dtype=float)), np.array(cost, dtype=float)
    return Program(
        matrix, row_lower, row_upper, cost, 0.0, lower, upper, np.full(len(cost), integer)
    )


def offer(claim="solved", solver="one", bound=None, as_stated=False, **vectors):
    arrays = {name: np.array(values, dtype=float) for name, values in vectors.items()}
    return Proposal(claim, solver, bound=bound, as_stated=as_stated, **arrays)


# A demand of 50, from up to 30 at a price of 10 and the rest at 20: 700, at a price of 20.
TOWN = program([[1, 1]], [(50, 50)], [10, 20], upper=[30, INF])
# The same in whole units.
WHOLE = attrs.evolve(TOWN, integer=np.array([True, True]))


def test_the_right_answer_is_optimal_with_a_bound_from_its_prices():
    verdict = judge(TOWN, [offer(x=[30, 20], duals=[20])], GAP)
    assert (verdict.status, verdict.objective) == ("optimal", 700)
    assert 700 - 1e-9 < verdict.bound < 700


@pytest.mark.parametrize(
    "x", [[30, 19.99], [30, 20.01], [50, 0], [60, -10], [30, np.nan], [INF, -INF]], ids=str
)
def test_a_plan_that_breaks_a_row_or_bound_is_no_plan(x):
    verdict = judge(TOWN, [offer(x=x, duals=[20])], GAP)
    assert (verdict.status, verdict.x, verdict.objective) == ("stopped", None, None)


@pytest.mark.parametrize(
    ("x", "duals", "bound"),
    [
        ([0, 50], [20], 700),  # A dear plan with the right price.
        ([30, 20], [10], 500),  # The right plan with too low a price: 50 x 10.
        ([30, 20], [25], None),  # At this price the second source would earn without limit.
        ([30, 20], [np.nan], None),
    ],
)
def test_a_plan_is_only_as_good_as_its_prices_prove(x, duals, bound):
    verdict = judge(TOWN, [offer(x=x, duals=duals)], GAP)
    assert (verdict.status, verdict.bound) == ("feasible", pytest.approx(bound))


def test_optimal_is_the_gap_that_was_asked_for():
    proposals = [offer(x=[29, 21], duals=[20])]  # 710 against 700 is 1.43 %.
    assert [judge(TOWN, proposals, gap).status for gap in (0.014, 0.015)] == ["feasible", "optimal"]


def test_a_linear_solvers_own_bound_is_not_taken():
    verdict = judge(TOWN, [offer(x=[0, 50], bound=1000)], GAP)
    assert (verdict.status, verdict.bound) == ("feasible", None)


def test_a_flow_that_cancels_itself_does_not_hide_a_shortfall():
    cycling = program([[1, 1, -1]], [(50, 50)], [10, 0, 0])
    assert judge(cycling, [offer(x=[50, 1e9, 1e9])], GAP).status == "feasible"
    assert judge(cycling, [offer(x=[49.9, 1e9, 1e9])], GAP).status == "stopped"


def test_a_huge_neighbour_does_not_hide_a_shortfall():
    # The town's supply, a link to the dump, and the dump's free shedding.
    dump = program([[1, -1, 0], [0, 1, 1]], [(50, 50), (1e10, 1e10)], [10, 0, 0])
    assert judge(dump, [offer(x=[50, 0, 1e10], duals=[10, 0])], GAP).status == "optimal"
    assert judge(dump, [offer(x=[49.9, 0, 1e10])], GAP).status == "stopped"


def test_a_tiny_neighbour_is_held_to_its_own_scale():
    both = program([[1, 0], [0, 1]], [(50, 50), (1e-9, 1e-9)], [10, 10])
    assert judge(both, [offer(x=[50, 0], duals=[10, 10])], GAP).status == "stopped"


def test_a_small_breach_that_saves_much_money_is_refused():
    # The last 1e-4 of the demand must be shed, at 1e9.
    short = program([[1, 1]], [(50, 50)], [10, 1e9], upper=[50 - 1e-4, INF])
    assert judge(short, [offer(x=[50 - 1e-4, 0], duals=[1e9])], GAP).status == "stopped"


def test_a_small_margin_on_a_huge_amount_is_not_rounding():
    # Selling earns 0.01 more than buying costs, up to 1e10.
    trade = program([[1, -1]], [(50, 50)], [10, -10.01], upper=[INF, 1e10])
    verdict = judge(trade, [offer(x=[50, 0], duals=[10])], 0.1)
    assert (verdict.status, verdict.bound) == ("feasible", pytest.approx(500 - 1e8))


def test_rows_are_tested_after_rounding():
    # 100 MW are built under a decision of 1e-7.
    build = program(
        [[1, 0], [1, -1e9]],
        [(100, 100), (-INF, 0)],
        [1, 1e6],
        upper=[INF, 1],
        integer=[False, True],
    )
    assert judge(build, [offer(x=[100, 1e-7], bound=100.1)], GAP).status == "stopped"
    assert judge(build, [offer(x=[100, 1 - 1e-9])], GAP).x.tolist() == [100, 1]


def test_crossed_bounds_are_not_a_gap_of_0():
    verdict = judge(WHOLE, [offer(x=[29, 21], bound=760)], GAP)
    assert (verdict.status, verdict.bound) == ("feasible", None)
    assert "lies above" in verdict.message
    hair = judge(WHOLE, [offer(x=[30, 20], bound=700 + 1e-6)], GAP)
    assert (hair.status, hair.bound) == ("optimal", pytest.approx(700 - 1e-6, abs=1e-9))


def test_a_bound_is_refuted_by_another_solves_plan():
    verdict = judge(WHOLE, [offer(x=[0, 50], bound=1000), offer(x=[29, 21])], GAP)
    assert (verdict.status, verdict.objective, verdict.bound) == ("feasible", 710, None)


@pytest.mark.parametrize("money", [1e-12, 1, 1e12])
def test_an_optimum_of_0_is_measured_on_the_problems_scale_of_money(money):
    free = program([[1, 1, 1]], [(50, 50)], money * np.array([0, 20, 1e12]))
    assert judge(free, [offer(x=[50, 1e-9, 0], duals=[0])], GAP).status == "optimal"
    # The prohibitive third price does not make a real cost look like 0.
    assert judge(free, [offer(x=[49, 1, 0], duals=[0])], GAP).status == "feasible"


def test_infeasible_needs_a_certificate_that_holds():
    short = attrs.evolve(TOWN, upper=np.array([30.0, 19.0]))
    assert judge(short, [offer("infeasible", farkas=[1])], GAP).status == "infeasible"
    assert judge(short, [offer("infeasible", farkas=[-1])], GAP).status == "stopped"
    assert judge(TOWN, [offer("infeasible", farkas=[1])], GAP).status == "stopped"


def test_without_a_certificate_infeasible_needs_an_independent_solve():
    first = offer("infeasible")
    again, other = (offer("infeasible", name, as_stated=True) for name in ("one", "other"))
    assert judge(TOWN, [first], GAP).status == "stopped"
    assert judge(TOWN, [first, again], GAP).status == "stopped"
    assert judge(TOWN, [first, other], GAP).status == "infeasible"
    assert judge(TOWN, [first, other, offer(x=[0, 50])], GAP).status == "feasible"


def test_unbounded_needs_a_plan_and_a_ray_that_holds():
    trade = program([[1, -1]], [(50, 50)], [10, -11])
    plan, ray = offer(x=[50, 0]), offer("unbounded", ray=[1, 1])
    assert judge(trade, [plan, ray], GAP).status == "unbounded"
    assert judge(trade, [ray], GAP).status == "stopped"
    assert judge(trade, [plan, offer("unbounded", ray=[0, 1])], GAP).status == "feasible"
    for changed in ({"upper": np.array([INF, 1e12])}, {"cost": np.array([10.0, -9.0])}):
        assert judge(attrs.evolve(trade, **changed), [plan, ray], GAP).status == "feasible"


def test_no_number_of_solvers_makes_a_problem_without_earnings_unbounded():
    claims = [offer("unbounded"), offer("unbounded", "other", as_stated=True)]
    assert judge(TOWN, [offer(x=[0, 50]), *claims], GAP).status == "feasible"
