"""A myopic run is only as well proved as the sum of its periods."""

import pytest
from random_systems import random_pathway

import horae
from horae.solvers.runs import myopic


def test_a_myopic_sum_whose_periods_cancel_is_not_called_optimal():
    def period(cost):
        info = {"money_scale": 1000.0, "gap_asked": 0.01}
        bounds = {"lower_bound": cost - 5, "upper_bound": cost}
        return horae.Result(status="optimal", objective=cost, info=info, **bounds)

    assert myopic._joined(period(1000.0), period(1000.0)).status == "optimal"
    assert myopic._joined(period(1000.0), period(-900.0)).status == "feasible"


@pytest.mark.parametrize("seed", [1, 5])
def test_what_a_solver_leaves_of_a_size_of_0_does_not_stop_the_next_period(seed):
    case = random_pathway(seed, subperiods=4, varying=True)
    result = horae.solve(case, foresight="myopic", method="benders", gap=1e-6)
    assert (result.status, result.info["method"]) == ("optimal", "benders")
    by_simplex = horae.solve(case, foresight="myopic", solver="highs-simplex")
    assert result.objective == pytest.approx(by_simplex.objective, rel=1e-4)
