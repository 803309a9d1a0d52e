"""Every back end gives the hand-calculated optimum and prices, and says when it has none."""

import attrs
import numpy as np
import pytest

import horae
from horae.solvers.backends import highs

BACK_ENDS = [
    "highs",
    "highs-simplex",
    "highs-ipx",
    "highs-hipo",
    "clarabel",
    "clarabel-faer",
    "scipy",
]


def screening_curve(unit=1.0, money=1.0, **base):
    """Base load at 100 + 10 a MWh and a peaker at 20 + 60: base pays from 1.6 h of use.

    The 5 MW needed for two hours or more are base, the last 4 MW peaker: 580 + 130 + 240 = 950.
    """
    return horae.System(
        horae.TimeData([1, 1, 1]),
        [horae.Node("grid", horae.Electricity, demand=unit * np.array([3, 9, 5]))],
        [
            horae.Source(
                "base", "grid", investment_cost=100 * money, variable_om_cost=10 * money, **base
            ),
            horae.Source("peak", "grid", investment_cost=20 * money, variable_om_cost=60 * money),
        ],
    )


@pytest.mark.parametrize("solver", BACK_ENDS)
@pytest.mark.parametrize(("unit", "money"), [(1, 1), (1e6, 1e5), (1e-5, 1e-4)])
def test_optimum_and_prices_in_any_units(solver, unit, money):
    result = horae.solve(screening_curve(unit, money), solver=solver)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(950 * unit * money, rel=1e-7)
    # The peak hour pays the peaker's 80; base recovers the 30 that it then lacks in the last hour.
    assert result.prices()["grid"].to_numpy() / money == pytest.approx([10, 80, 40], rel=1e-5)


def test_an_unknown_solver_is_refused_with_the_nearest_name():
    with pytest.raises(horae.InputError, match='Did you mean "clarabel"'):
        horae.solve(screening_curve(), solver="clarable")


def test_a_solver_without_integers_is_refused_them():
    with pytest.raises(horae.InputError, match="cannot take integer"):
        horae.solve(screening_curve(integer_decisions=True), solver="clarabel")


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_an_unknown_solver_option_is_refused(solver):
    with pytest.raises(horae.InputError, match="no_such_option"):
        horae.solve(screening_curve(), solver=solver, solver_options={"no_such_option": 1})


def test_an_unfinished_solve_is_no_optimum():
    result = horae.solve(screening_curve(), solver="clarabel", solver_options={"max_iter": 1})
    assert (result.status, result.objective, result.gap) == ("stopped", None, None)


def test_a_wrong_plan_called_optimal_is_caught_and_another_back_end_tried(monkeypatch):
    honest = highs.Highs.solve

    def lying(*arguments):
        proposal = honest(*arguments)
        return attrs.evolve(proposal, x=proposal.x / 2)

    monkeypatch.setattr(highs.Highs, "solve", lying)
    assert horae.solve(screening_curve(), solver="highs").status == "stopped"
    result = horae.solve(screening_curve())
    assert result.info["solver"].startswith("clarabel")
    assert result.objective == pytest.approx(950, rel=1e-7)
