"""What capital and operation cost over a horizon, against hand calculation."""

import math

import pytest
from small_systems import close, optimum

from horae import ByPeriod, Electricity, Horizon, InputError, Node, Source, TimeData, pathway

HOUR = TimeData([1])
ANNUITY = 80.2425872  # On 1000, over 20 years at 5 %.


def plan(horizon, demand=1, time=HOUR, foresight="perfect", **plant):
    case = pathway(
        horizon, time, [Node("e", Electricity, demand=demand)], [Source("g", "e", **plant)]
    )
    return optimum(case, foresight=foresight)


def payments(first, last, rate=0.05):
    """The worth of 1 at the end of each of these years."""
    return sum((1 + rate) ** -year for year in range(first, last + 1))


def test_p14_the_horizons_end():
    result = plan(Horizon([2045], end=2050, discount_rate=0.05), investment_cost=1000, lifetime=20)
    assert result.objective == pytest.approx(347.41, abs=5e-3)
    assert result.costs.undiscounted.sum() == close(5 * ANNUITY)


def test_p15_years_that_are_not_modelled_still_cost():
    result = plan(Horizon([2030, 2035], end=2040, discount_rate=0.05), variable_om_cost=100)
    assert result.objective == pytest.approx(772.17, abs=5e-3)
    assert result.costs.discounted.tolist() == pytest.approx([432.95, 339.23], abs=5e-3)
    assert result.costs.undiscounted.tolist() == close([500, 500])


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_p17_a_price_is_money_per_megawatt_hour(foresight, solver):
    plant = Source("g", "e", existing_capacity=9, lifetime=99, variable_om_cost=40)
    horizon = Horizon([2030, 2035], end=2040, discount_rate=0.05)
    case = pathway(
        horizon, TimeData([2], weights=[50]), [Node("e", Electricity, demand=1)], [plant]
    )
    result = optimum(case, foresight=foresight, solver=solver)
    assert result.prices(period=2035)["e"].tolist() == close([40])
    assert result.periods[1].objective == pytest.approx(13_569.03, abs=5e-3)


@pytest.mark.parametrize(
    ("convention", "discounted", "undiscounted"),
    [
        ("annuities", ANNUITY * payments(6, 15), 10 * ANNUITY),
        ("salvage", 1000 / 1.05**5 - 500 / 1.05**15, 500),
        ("standing", ANNUITY * (payments(6, 8) + payments(9, 15) / 2), (3 + 7 / 2) * ANNUITY),
        ("booked", 20 * ANNUITY / 1.05**5, 20 * ANNUITY),
    ],
)
def test_conventions(convention, discounted, undiscounted):
    # Built in 2035, ten years before the end; the price halves in 2038.
    horizon = Horizon([2030, 2035, 2038], end=2045, discount_rate=0.05, convention=convention)
    result = plan(
        horizon,
        demand=ByPeriod({2030: 0, 2035: 1}),
        investment_cost=ByPeriod({2030: 9000, 2035: 1000, 2038: 500}),
        lifetime=20,
    )
    assert result.objective == close(discounted)
    assert result.costs.undiscounted.sum() == close(undiscounted)


@pytest.mark.parametrize("convention", ["annuities", "salvage", "standing", "booked"])
def test_an_endless_annuity_is_paid_to_the_horizon(convention):
    horizon = Horizon([2030], end=2040, convention=convention)
    assert plan(horizon, annualized_investment_cost=7, lifetime=math.inf).objective == close(70)


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"investment_cost": 1000, "lifetime": 10}, 1000),
        ({"investment_cost": 1000, "lifetime": 10, "wacc": 0}, 100 * payments(1, 10)),
        (
            {"investment_cost": 1000, "lifetime": 10, "wacc": 0.1},
            1000 / payments(1, 10, 0.1) * payments(1, 10),
        ),
        (
            {"investment_cost": 1000, "lifetime": 30, "capital_recovery_period": 4, "wacc": 0},
            250 * payments(1, 4),
        ),
        ({"annualized_investment_cost": 60, "lifetime": 30}, 60 * payments(1, 10)),
        (
            {"existing_capacity": 2, "lifetime": 30, "fixed_om_cost": ByPeriod({2030: 3, 2034: 5})},
            6 * payments(1, 4) + 10 * payments(5, 10),
        ),
        ({"existing_capacity": 2, "lifetime": 30, "standing_cost": 9}, 9 * payments(1, 10)),
    ],
)
def test_interest_recovery_and_upkeep(keys, cost):
    assert plan(Horizon([2030, 2034], end=2040, discount_rate=0.05), **keys).objective == close(
        cost
    )


def test_a_discount_rate_for_each_period():
    horizon = Horizon([2030, 2032], end=2033, discount_rate=[0.1, 0.25])
    result = plan(horizon, variable_om_cost=1, annualized_investment_cost=10, lifetime=5)
    assert result.objective == close(11 * (1 / 1.1 + 1 / 1.21 + 1 / 1.21 / 1.25))


def test_a_cost_of_building_at_all_gathers_building_in_one_period():
    growing = ByPeriod({2030: 1, 2035: 2})
    keys = {"investment_cost": 100, "lifetime": 10, "max_capacity": 9}
    horizon = Horizon([2030, 2035], end=2040)
    assert plan(horizon, growing, **keys).capacity.new_capacity.tolist() == close([1, 1])
    result = plan(horizon, growing, build_cost=120, **keys)
    assert result.capacity.new_capacity.tolist() == close([2, 0])
    assert result.objective == close(320)


def test_each_period_has_its_own_time_data_and_series():
    time = ByPeriod(
        {2030: TimeData([24], weights=[365]), 2031: TimeData([6, 18], period_map=[0] * 365)}
    )
    demand = ByPeriod({2030: 1, 2031: [4, 2]})
    result = plan(Horizon([2030, 2031], end=2034), demand, time, variable_om_cost=1)
    assert result.objective == close(8760 + 3 * 365 * 60)
    assert [period.times["Electricity"].period_index for period in result.periods] == [1, 2]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Horizon([2030, 2035]), "`end` must be a year after the last"),
        (lambda: Horizon([2035, 2030], end=2040), "must increase"),
        (lambda: Horizon([1, 2], end=3, discount_rate=[0, 0, 0]), "3 discount rates"),
        (lambda: Horizon(discount_rate=-0.1), "from 0 to 1"),
        (lambda: Horizon(discount_rate=5), "0.05 for 5 %"),
        (lambda: Horizon(convention="salvge"), 'Did you mean "salvage"'),
    ],
)
def test_bad_horizons_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
