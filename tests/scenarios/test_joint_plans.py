"""One plan for several futures, against hand calculations.

In the town, plant costs 30 a MW and runs for 10, and unserved demand costs 100. Its one hour has a
demand of 10 in the mild future and of 20 in the cold one. A MW beyond 10 saves 90 when it is cold,
so it pays if the cold future weighs more than a third.
"""

import cvxpy as cp
import numpy as np
import pytest
from small_systems import close, one_node, optimum

import horae
from horae import (
    CO2,
    Case,
    Converter,
    Electricity,
    HoraeWarning,
    Horizon,
    InputError,
    Node,
    Scenario,
    Source,
    Store,
    System,
    TimeData,
)

METHODS = [{}, {"method": "benders", "gap": 1e-8}]


def town(demand=10, time=None, shedding=100, **plant):
    keys = {"annualized_investment_cost": 30, "variable_om_cost": 10, "lifetime": 50} | plant
    node = {"price_nsd": shedding} if shedding else {}
    return one_node(time or [1], Source("plant", "e", **keys), demand=demand, **node)


def seasons(cold, **keys):
    return [
        Scenario("mild", 1 - cold, case=town(10, **keys)),
        Scenario("cold", cold, case=town(20, **keys)),
    ]


def size(result, name="plant_edge"):
    return (
        result.capacity["capacity"].xs(name, level=-1).tolist()
        if result.is_pathway
        else result.capacity.loc[name, "capacity"]
    )


def costs(result):
    return [one.objective for one in result.scenarios.values()]


def prices(result):
    return [one.prices()["e"].item() for one in result.scenarios.values()]


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    ("cold", "built", "each", "price"),
    [
        # The mild hour pays what the cold one leaves of the plant: 0.8 x 15 + 0.2 x 90 = 30.
        (0.2, 10, [400, 1400], [25, 100]),
        (0.5, 20, [700, 800], [10, 70]),
    ],
)
def test_the_plan_follows_the_probabilities(options, cold, built, each, price):
    result = optimum(town(), scenarios=seasons(cold), **options)
    assert result.objective == close((1 - cold) * each[0] + cold * each[1])
    assert [size(one) for one in (result, *result.scenarios.values())] == close([built] * 3)
    assert (costs(result), prices(result)) == (close(each), close(price))
    assert result.costs["discounted"].sum() == close(result.objective)
    assert result.info["method"] == options.get("method", "whole")


@pytest.mark.parametrize("options", METHODS)
@pytest.mark.parametrize(
    ("weight", "level", "objective", "each", "price"),
    [
        # Cold weighs 0.9 x 0.2 + 0.1 = 0.28, and (30 - 0.28 x 90) / 0.72 = 20/3.
        (0.1, 0.9, 680, [400, 1400], [10 + 20 / 3, 100]),
        (0.5, 0.8, 760, [700, 800], [10, 60]),
        # The dearer half holds all of cold and 0.3 of mild, so cold weighs 0.4.
        (1, 0.5, 740, [700, 800], [10, 85]),
        # Mild has no weight at all, and is still run at its least cost.
        (1, 0.9, 800, [700, 800], [10, 40]),
        (1, 0, 600, [400, 1400], [25, 100]),
    ],
)
def test_cvar_shifts_weight_to_the_dear_future(options, weight, level, objective, each, price):
    risk = {"cvar_weight": weight, "cvar_level": level}
    result = optimum(town(), scenarios=seasons(0.2), **risk, **options)
    assert result.objective == close(objective)
    assert (costs(result), prices(result)) == (close(each), close(price))
    figures = result.info["risk"]
    assert (1 - weight) * figures["expected_cost"] + weight * figures["cvar"] == close(objective)
    assert result.table("scenarios")["weight"] @ np.array(each) == close(objective)


def test_a_future_without_probability_must_only_be_served():
    result = optimum(town(), scenarios=seasons(0, shedding=None))
    assert (result.objective, costs(result)) == (close(700), close([700, 800]))


def test_prices_of_building_may_differ():
    # At a mean of 30, as before; but the tail pays 50 a MW.
    futures = [
        Scenario("cheap", case=town(annualized_investment_cost=10)),
        Scenario("dear", case=town(annualized_investment_cost=50)),
    ]
    assert optimum(town(), scenarios=futures).objective == close(400)
    assert optimum(town(), scenarios=futures, cvar_weight=0.5).objective == close(500)


@pytest.mark.parametrize("weight", [None, 0.7])
@pytest.mark.slow
def test_one_scenario_equals_the_plain_solve(tmp_path, weight):
    horae.cases.write_example(tmp_path / "case")
    case = horae.load_case(tmp_path / "case")
    plain = optimum(case)
    result = optimum(case, scenarios=[Scenario("only")], cvar_weight=weight)
    assert [result.objective, *costs(result)] == close([plain.objective] * 2)
    assert result.capacity["capacity"].tolist() == pytest.approx(
        plain.capacity["capacity"], abs=1e-3
    )


def test_a_decision_to_build_is_shared():
    # Building costs 200 + 30 x 10, and saves 900 only if the boom comes.
    def futures(boom):
        keys = {"build_cost": 200, "max_capacity": 50, "lifetime": 1}
        return [
            Scenario("bust", 1 - boom, case=town(0.5, **keys)),
            Scenario("boom", boom, case=town(10, **keys)),
        ]

    assert costs(optimum(town(), scenarios=futures(0.4))) == close([50, 1000])
    assert costs(optimum(town(), scenarios=futures(0.6))) == close([505, 600])


@pytest.mark.parametrize("options", METHODS)
def test_each_future_has_its_own_seasonal_levels(options):
    # Sun of 2 for two hours, and a demand of 1 throughout. Whichever comes first, 2 MWh do;
    # opening levels in common would be 0 in one future and 2 in the other.
    time = TimeData([1, 1], subperiod_steps=[1, 1], period_map=[0, 0, 1, 1])

    def year(sun):
        tank = Store("tank", "e", annualized_investment_cost=5, long_duration=True)
        source = Source("sun", "e", existing_capacity=2, can_expand=False, availability=sun)
        return one_node(time, source, tank, demand=1)

    futures = [Scenario("early", case=year([1, 0])), Scenario("late", case=year([0, 1]))]
    result = optimum(year(1), scenarios=futures, **options)
    assert result.objective == close(10)
    assert result.storage_levels(full=True)["tank_storage"].tolist() == close(
        [1, 2, 1, 0, 1, 0, 1, 2]
    )


def capped(demand):
    nodes = [
        Node("e", Electricity, demand=demand),
        Node("air", CO2, balanced=False, yearly_cap=15, cap_penalty=7),
    ]
    burner = Converter("coal", outputs={"e": 1, "air": 1}, annualized_investment_cost=1)
    return System(TimeData([1]), nodes, [burner])


def test_each_future_has_its_own_excess_over_a_cap():
    futures = [Scenario("low", 0.75, case=capped(10)), Scenario("high", 0.25, case=capped(20))]
    result = optimum(capped(10), scenarios=futures)
    assert costs(result) == close([20, 20 + 5 * 7])
    assert [one.table("cap_price")["air"] for one in result.scenarios.values()] == close([0, 7])
    assert result.emissions()["coal"] == close(12.5)


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
def test_a_pathway_shares_every_period(foresight):
    # Cold comes in the second year. A MW for it is built then: 30 against 0.5 x 90.
    def pathway(later):
        return Case([town(10), town(later)], Horizon([2030, 2031], end=2032))

    futures = [Scenario("mild", case=pathway(10)), Scenario("cold", case=pathway(20))]
    result = optimum(pathway(10), scenarios=futures, foresight=foresight)
    assert size(result) == close([10, 20])
    paid = [one.costs["discounted"].sum() for one in result.scenarios.values()]
    assert paid == close([400 + 700, 400 + 800])
    assert result.table("scenarios")["cost"].tolist() == close(costs(result))
    assert result.info["risk"]["expected_cost"] == close(result.objective)
    assert result.scenarios["cold"].prices(period=2031)["e"].item() == close(70)


def test_futures_may_have_grids_of_their_own():
    # 20 MW save 0.5 x 2 h x 90 a MW.
    futures = [Scenario("a", case=town(10)), Scenario("b", case=town([20, 5], time=[2, 1]))]
    assert costs(optimum(town(), scenarios=futures)) == close([700, 600 + 450])


def test_the_tightest_limit_holds_for_all():
    futures = [Scenario("mild", case=town(10, max_capacity=12)), Scenario("cold", case=town(20))]
    assert costs(optimum(town(), scenarios=futures)) == close([460, 360 + 120 + 800])


# Plugins that know nothing of scenarios.


def reserve(category):
    @horae.family("reserve")
    def family(model):
        for nodes in model.nodes():
            rating = model.planning_variable("rating", nodes)
            output = model.variable("output", nodes)
            yield output <= rating
            model.add_to_balance(output, nodes)
            model.add_cost(20 * rating, category)
            model.report("rating", rating)

    return family


@horae.family("quota")
def quota(model):
    """Each MWh beyond 12 a year costs 5, in two parts that only their sum ties to operation."""
    for edges in model.edges():
        over, fined = (model.planning_variable(name, edges) for name in ("over", "fined"))
        yield model.flow(edges).total() <= 12 + over
        yield fined >= over
        model.add_cost(5 * fined, "Fine")


@horae.family("wear")
def wear(model):
    for edges in model.edges():
        model.add_cost(cp.square(model.flow(edges)), "Wear")


@horae.family("plain")
def plain(model):
    for edges in model.edges():
        bought = cp.Variable((1, 2), nonneg=True, name="bought")
        model.add_to_balance(bought + 0 * model.flow(edges), "e")
        model.add_cost(3 * cp.sum(bought), "Supply")


def test_a_plugins_size_is_shared():
    result = optimum(town(), scenarios=seasons(0.5), plugins=[reserve("Investment")])
    assert costs(result) == close([400, 400])
    assert result.table("rating")["e"] == close(20)


def test_a_plugins_size_is_held_in_a_given_plan():
    given = {"scenarios": seasons(0.5), "plugins": [reserve("Investment")]}
    plan = optimum(town(), plugins=given["plugins"])
    assert costs(optimum(town(), **given, capacities=plan)) == close([200, 200 + 1000])


def test_a_size_with_a_running_cost_is_doubted_and_can_be_stated():
    given = {"scenarios": seasons(0.5), "plugins": [reserve("PeakCharge")]}
    with pytest.warns(HoraeWarning, match='"rating" is taken to be part of the plan'):
        assert costs(optimum(town(), **given)) == close([400, 400])
    assert costs(optimum(town(), **given, shared_variables={"rating": False})) == close([200, 400])
    with pytest.raises(InputError, match='Did you mean "rating"'):
        horae.solve(town(), **given, shared_variables={"ratin": False})


def test_a_plugins_yearly_slack_is_each_futures_own():
    with pytest.warns(HoraeWarning, match='"fined" is taken to be part of the operation'):
        result = optimum(town(), scenarios=seasons(0.5), plugins=[quota])
    assert costs(result) == close([700, 800 + 8 * 5])


def test_a_plain_cvxpy_variable_for_each_step_is_operation():
    with pytest.warns(HoraeWarning, match='"bought" is taken to be part of the operation'):
        result = optimum(town(), scenarios=seasons(0.5, time=[1, 1]), plugins=[plain])
    assert costs(result) == close([60, 120])


@pytest.mark.parametrize(("weight", "objective"), [(None, 1000), (0.5, 1100), (1, 1200)])
def test_non_linear_costs_enter_the_tail(weight, objective):
    # Without shedding, the futures cost 700 + 10 x 10 and 800 + 20 x 20.
    futures = seasons(0.5, shedding=None)
    result = optimum(town(), scenarios=futures, plugins=[wear], cvar_weight=weight)
    assert [result.objective, *costs(result)] == pytest.approx([objective, 800, 1200], rel=1e-5)
    assert prices(result)[0] == pytest.approx(30, rel=1e-3)


# Other kinds of run.


def days(peak):
    return town(np.r_[np.full(24, 10.0), np.full(23, 10.0), peak], time=[1] * 48)


@pytest.mark.slow
def test_a_reduced_plan_is_checked_in_every_future():
    futures = [Scenario("mild", 0.8, case=days(10)), Scenario("cold", 0.2, case=days(20))]
    result = horae.solve(days(10), scenarios=futures, segments=1, validate=True)
    # One step sees a mean of 10 + 10/48 when it is cold, and builds that.
    built = 10 + 10 / 48
    true = [30 * built + 4800, 30 * built + 10 * (470 + built) + 100 * (20 - built)]
    assert size(result) == close(built)
    assert [one.upper_bound for one in result.scenarios.values()] == close(true)
    assert (result.lower_bound, result.upper_bound) == (None, close(true @ np.array([0.8, 0.2])))
    assert result.table("unserved")["scenario"].tolist() == ["cold"]


@pytest.mark.slow
def test_a_reduced_plan_that_fails_names_the_future():
    def firm(peak):
        return town([10, peak], time=[1, 1], shedding=None)

    futures = [Scenario("mild", case=firm(10)), Scenario("cold", case=firm(20))]
    result = horae.solve(firm(10), scenarios=futures, segments=1, validate=True)
    assert (result.info["validation"], result.upper_bound) == ("failed", None)
    assert "is 5 MW short in step 2" in result.message
    assert 'in the scenario "cold"' in result.message


@pytest.mark.slow
def test_stages_keep_the_scenarios():
    result = horae.solve(town(), scenarios=seasons(0.5, time=[1, 1]), method="staged")
    assert (result.status, costs(result)) == ("feasible", close([800, 1000]))
    assert result.table("scenarios")["cost"].tolist() == close([800, 1000])


@pytest.mark.slow
def test_aggregate_reduces_every_future():
    case = horae.aggregate(Case(town(time=[1, 1]), scenarios=seasons(0.5, time=[1, 1])), segments=1)
    result = optimum(case)
    assert (len(result.flows()), costs(result)) == (2, close([800, 1000]))


# Failures and refusals.


@pytest.mark.parametrize("weight", [None, 1])
def test_an_infeasible_future_is_named(weight):
    futures = [
        Scenario("mild", case=town(10, shedding=None, max_capacity=15)),
        Scenario("cold", case=town(20, shedding=None)),
    ]
    result = horae.solve(town(), scenarios=futures, cvar_weight=weight)
    headline, demand, *limits = result.message.splitlines()
    assert result.status == "infeasible"
    assert "is 5 MW short" in headline and headline.endswith('in the scenario "cold".')
    assert demand.strip() == "Demand is 20 MW."
    assert '  "plant_edge" has max_capacity = 15 MW in the scenario "mild".' in limits


def test_an_unbounded_future_is_named():
    def market(price):
        seller = Source("seller", "e", variable_om_cost=10)
        return one_node([1], seller, horae.Sink("buyer", "e", variable_om_cost=-price))

    futures = [Scenario("calm", case=market(5)), Scenario("wild", case=market(15))]
    result = horae.solve(market(0), scenarios=futures)
    assert result.status == "unbounded"
    assert 'in the scenario "wild"' in result.message and "calm" not in result.message


@pytest.mark.parametrize(
    ("make", "said"),
    [
        (lambda: [Scenario("a", 0.5), Scenario("b", 0.4)], "add up to 0.9, not 1"),
        (lambda: [Scenario("a", 1), Scenario("b")], '"b" has no probability'),
        (lambda: [Scenario("a"), Scenario("a")], '2 scenarios are called "a"'),
        (lambda: [Scenario("a", 30)], "has the probability 30"),
        (lambda: [Scenario("a", 1, town())], "Give that as case="),
        (lambda: "file.json", "load_scenarios reads a file"),
        (
            lambda: [Scenario("a"), Scenario("b", case=one_node([1]))],
            '"plant_edge" has no capacity',
        ),
        (lambda: [Scenario("a"), Scenario("b", case=town(existing_capacity=1))], "existing_capa"),
        (lambda: [Scenario("a"), Scenario("b", case=town(integer_decisions=True))], "whole number"),
        (lambda: [Scenario("a", case=Case(town(), Horizon([2030], end=2040)))], "other planning"),
        (lambda: [Scenario("a", case=Case(town(), scenarios=[Scenario("b")]))], "do not nest"),
    ],
)
def test_bad_scenarios_are_refused(make, said):
    with pytest.raises(InputError, match=said):
        horae.solve(town(), scenarios=make())


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"cvar_weight": 0.5, "scenarios": []}, "cvar_weight needs scenarios"),
        ({"cvar_level": 0.5}, "cvar_level needs a cvar_weight"),
        ({"cvar_weight": 2}, "cvar_weight is 2"),
        ({"cvar_weight": 1, "cvar_level": 1}, "cvar_level is 1"),
        ({"segments": 1, "validate": "refine"}, "cannot be refined"),
        ({"window": 1, "capacities": {"plant": 10}}, "follows one future"),
    ],
)
def test_unfit_options_are_refused(options, said):
    with pytest.raises(InputError, match=said):
        horae.solve(Case(town(), scenarios=seasons(0.5)), **options)
