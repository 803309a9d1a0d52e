"""A prohibitive price in a row must not change the answer of a model that does not pay it."""

import cvxpy as cp
import pytest
from untidy_models import Model, peer_optimum

import horae
from horae import Scenario, Source

slow = pytest.mark.slow
HEDGED = {
    "scenarios": [Scenario("mild", 0.7), Scenario("cold", 0.3, {"town.demand": "*1.3"})],
    "cvar_weight": 0.5,
    "cvar_level": 0.8,
}


def close(value):
    return pytest.approx(value, rel=2e-6)


def dear(seed):
    return Model(seed, ["prohibitive prices"])


def most_wind(model, budget, *, through_a_variable=False):
    built, spent = horae.build(model.system, plugins=model.plugins), cp.Variable()
    rules = [spent == built.cost, spent <= budget] if through_a_variable else [built.cost <= budget]
    most = cp.Maximize(built.quantity("capacity", "wind"))
    return built.run(cp.Problem(most, [*built.constraints, *rules]))


# Presolve hides the price of seed 51. As an equation, seed 9 was "optimal" at a sixth of the most.
@pytest.mark.parametrize(
    ("seed", "through_a_variable"), [(48, False), pytest.param(51, False, marks=slow), (9, True)]
)
def test_a_users_budget(seed, through_a_variable):
    budget = 1.05 * peer_optimum(Model(seed))
    result = most_wind(dear(seed), budget, through_a_variable=through_a_variable)
    goal, tidy = result.info["goal"], most_wind(Model(seed), budget).info["goal"]
    assert (goal["status"], result.objective) == ("optimal", close(budget))
    assert goal["value"] == close(tidy["value"])


@pytest.mark.parametrize("may_be_negative", [False, pytest.param(True, marks=slow)])
def test_a_prohibitive_price_on_a_variable_without_bounds(may_be_negative):
    model, budget = Model(33), 1.05 * peer_optimum(Model(33))
    model.assets.append(Source("last", "town"))
    built, used, copy = horae.build(model.system), cp.Variable(), cp.Variable()
    # Behind a second variable, it is not seen that the amount is never negative.
    amount = built.yearly("flow", "last")
    rules = [copy >= amount, used >= copy] if may_be_negative else [used >= amount]
    rules.append(built.cost + 1e12 * used <= budget)
    most = cp.Maximize(built.quantity("capacity", "wind"))
    result = built.run(cp.Problem(most, [*built.constraints, *rules]), time_limit=3)
    goal, tidy = result.info["goal"], most_wind(Model(33), budget).info["goal"]
    if goal["status"] == "optimal" or not may_be_negative:
        assert (goal["status"], goal["value"]) == ("optimal", close(tidy["value"]))
    else:
        assert goal["status"] in ("feasible", "stopped")


@slow
def test_a_budget_that_no_whole_plan_meets_is_still_infeasible():
    assert most_wind(dear(48), 0.9999 * peer_optimum(Model(48))).status == "infeasible"


@pytest.mark.filterwarnings("ignore:.*runs both ways")
@pytest.mark.parametrize("seed", [69, pytest.param(48, marks=slow), pytest.param(10, marks=slow)])
def test_the_rows_of_the_cvar(seed):
    results = [
        horae.solve(m.system, plugins=m.plugins, **HEDGED) for m in (dear(seed), Model(seed))
    ]
    assert [result.status for result in results] == ["optimal", "optimal"]
    assert results[0].objective == close(results[1].objective)


def with_a_plugins_budget(seed, prices, share=0.1, cost=500):
    """A fuel budget that binds, and sources that it bans by these prices."""
    model = Model(seed)
    banned = {f"banned_{k}": price for k, price in enumerate(prices)}
    model.assets += [Source(name, "town", variable_om_cost=cost) for name in banned]

    @horae.family("fuel_budget")
    def fuel_budget(plan):
        charges = {"gas_town": 80, "backup": 400, **banned}
        spent = sum(price * plan.flow(f"{name}_edge").total() for name, price in charges.items())
        yield spent <= share * 80 * 60 * model.hours

    return horae.solve(model.system, plugins=[fuel_budget])


@pytest.mark.parametrize(
    ("seed", "prices", "keys"),
    [
        (15, [1e12], {}),
        pytest.param(51, [1e15], {"share": 0.2, "cost": 5000}, marks=slow),
        # Most of the row's prices are prohibitive.
        pytest.param(15, [1e11, 1e12, 1e13], {}, marks=slow),
        # The budget is ample, and the banned source is free.
        pytest.param(6, [1e11], {"share": 5, "cost": 0}, marks=slow),
    ],
)
def test_a_plugins_budget(seed, prices, keys):
    result, tidy = (with_a_plugins_budget(seed, each, **keys) for each in (prices, []))
    assert (result.status, result.objective) == ("optimal", close(tidy.objective))


@pytest.mark.parametrize("huge", [1e7, 1e10])
def test_a_big_m_that_switches_off(huge):
    # Switching off earns 100. Running costs 15, and buying all 300.
    @horae.family("switch")
    def switch(model):
        off = cp.Variable(boolean=True)
        yield model.flow("plant_edge") <= huge * (1 - off)
        model.add_cost(100 * (1 - off), "Switching")

    prices = {"plant": 1, "buy": 20}
    sources = [Source(name, "town", variable_om_cost=price) for name, price in prices.items()]
    town = horae.Node("town", horae.Electricity, demand=[5, 10])
    result = horae.solve(horae.System(horae.TimeData([1, 1]), [town], sources), plugins=[switch])
    assert (result.status, result.objective) == ("optimal", close(115))


@slow
def test_a_plan_does_not_break_a_convex_budget():
    model = dear(10)
    budget = 1.05 * peer_optimum(Model(10))
    result = most_wind(model, budget)
    assert model.is_convex
    assert result.status == "stopped" or result.objective == close(budget)
