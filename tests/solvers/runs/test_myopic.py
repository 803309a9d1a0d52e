"""A myopic run is only as well proved as the sum of its periods."""

import horae
from horae.solvers.runs import myopic


def test_a_myopic_sum_whose_periods_cancel_is_not_called_optimal():
    def period(cost):
        info = {"money_scale": 1000.0, "gap_asked": 0.01}
        bounds = {"lower_bound": cost - 5, "upper_bound": cost}
        return horae.Result(status="optimal", objective=cost, info=info, **bounds)

    assert myopic._joined(period(1000.0), period(1000.0)).status == "optimal"
    assert myopic._joined(period(1000.0), period(-900.0)).status == "feasible"
