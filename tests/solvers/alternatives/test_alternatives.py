"""Near-optimal plans, against hand calculations.

The town needs 4 MW for 2 h and 10 MW for 1 h. "base" costs 30 a MW and 1 a MWh; "peak" costs 10 a
MW and 12 a MWh. The optimum is 4 MW of base and 6 of peak, for 264. Each MW more of base in place
of peak costs 9, and each MW less 13. An idle MW of peak costs 10.
"""

import cvxpy as cp
import numpy as np
import pytest
from small_systems import close, one_node

import horae
from horae import HoraeWarning, Horizon, InputError, Scenario, Source, Store, TimeData, alternatives


def plants(**of_base):
    base = {"annualized_investment_cost": 30, "variable_om_cost": 1} | of_base
    return (
        Source("base", "e", lifetime=50, **base),
        Source("peak", "e", annualized_investment_cost=10, variable_om_cost=12, lifetime=50),
    )


def town(*more, **of_base):
    return one_node([2, 1], *plants(**of_base), *more, demand=[4, 10])


def found(*arguments, **keywords):
    return alternatives(*arguments, **keywords).results


def sizes(result):
    return result.capacity["capacity"].tolist()


def reached(result):
    goal = result.info["goal"]
    return goal["status"], goal["value"], result.objective


@pytest.mark.parametrize(
    "solver", [None, "clarabel", pytest.param("interior", marks=pytest.mark.slow)]
)
def test_the_extremes_spend_the_slack_and_claim_no_cost_optimum(solver):
    plans = found(town(), "base", slack=0.1, solver=solver)
    assert list(plans) == ["optimum", "least base", "most base"]
    assert (plans["optimum"].status, plans["optimum"].objective) == ("optimal", close(264))
    for name, size in (("least base", 4 - 26.4 / 13), ("most base", 4 + 26.4 / 9)):
        plan = plans[name]
        assert reached(plan) == ("optimal", pytest.approx(size), pytest.approx(290.4))
        assert sizes(plan) == pytest.approx([size, 10 - size])
        assert (plan.status, plan.gap) == ("feasible", pytest.approx(0.1, 1e-5))
        assert plan.costs["discounted"].sum() == close(plan.objective)
    # With too little base, peak sets both prices; with too much, base sets the first.
    assert plans["least base"].prices()["e"].tolist() == pytest.approx([12, 22], 1e-5)
    assert plans["most base"].prices()["e"].tolist() == pytest.approx([1, 22], 1e-5)


def test_the_plans_come_as_a_comparison_with_their_goals():
    compared = alternatives(town(), ["base", "peak"], slack=0.1)
    names = ["optimum", "least base", "most base", "least peak", "most peak"]
    assert list(compared.runs.index) == names
    assert compared.runs["difference"].tolist() == close([0, *[26.4] * 4])
    assert compared.goals["extra_cost"].tolist() == close([0, *[0.1] * 4])
    assert compared.goals["goal_status"].tolist()[1:] == ["optimal"] * 4
    # An idle MW of peak, at 10, is cheaper than one in place of base, at 13.
    assert compared.totals.loc["most peak"].tolist() == close([4, 6 + 2.64])
    assert "proved" in repr(compared)


def test_slack_that_an_extreme_does_not_need_is_not_wasted():
    dear = Source("dear", "e", existing_capacity=10, can_expand=False, variable_om_cost=40)
    plans = found(town(dear, max_capacity=5), "base", slack=3)
    assert reached(plans["least base"]) == ("optimal", close(0), close(264 + 4 * 13))
    assert reached(plans["most base"]) == ("optimal", close(5), close(264 + 9))
    assert plans["most base"].flows()["dear_edge"].tolist() == close([0, 0])
    assert plans["most base"].prices()["e"].tolist() == close([1, 22])


def test_a_group_adds_up_what_its_patterns_name():
    plans = found(town(), {"all": ["b*", "peak_edge", "base"]}, slack=0.1)
    assert reached(plans["least all"]) == ("optimal", close(10), close(264))
    assert reached(plans["most all"]) == ("optimal", close(12.64), close(290.4))


def test_whole_units():
    # 2.5, 5 and 7.5 MW of base cost 283.5, 273 and 295.5; none costs 316.
    plans = found(town(integer_decisions=True, capacity_size=2.5), "base", slack=0.1)
    assert reached(plans["least base"]) == ("optimal", close(2.5), close(283.5))
    assert reached(plans["most base"]) == ("optimal", close(7.5), close(295.5))
    assert plans["most base"].prices()["e"].tolist() == close([1, 22])


def test_a_plugins_convex_cost_counts_against_the_slack():
    @horae.family("wear")
    def wear(model):
        model.add_cost(cp.square(model.capacity("peak_edge")), "Wear")

    # With p of peak, the cost is 297.75 + (p - 4.5)^2.
    plans = found(town(), "peak", slack=1 / 297.75, plugins=[wear])
    for name, size in (("least peak", 3.5), ("most peak", 5.5)):
        assert reached(plans[name])[1:] == pytest.approx((size, 298.75), 1e-5)
        assert plans[name].prices()["e"].iloc[0] == pytest.approx(1, 1e-4)


def test_a_pathways_group_counts_in_one_period():
    case = horae.Case([town(), town()], Horizon([2030, 2031], end=2032))
    # More base from 2030 costs 2 x 9. From 2031 it stands beside the peak: 30 - 11, or also 18.
    first = found(case, "base", slack=18 / 528, period=2030)
    assert reached(first["most base"]) == ("optimal", close(5), close(546))
    # A MW less in 2030 alone costs 13, and the idle MW of peak another 10 in 2031.
    assert reached(first["least base"])[1] == close(4 - 18 / 23)
    assert reached(found(case, "base", slack=18 / 528)["least base"])[1] == close(4 - 18 / 26)


@pytest.mark.slow
def test_a_reduced_models_plans_are_estimates():
    system = one_node(TimeData.uniform(24, subperiods=3), *plants(), demand=[2] * 48 + [5] * 24)
    # The optimum is 5 MW of base, for 150 + 216. A MW of peak for its last day costs 298 - 54.
    least = found(system, "base", slack=122 / 366, typical_days=2)["least base"]
    assert reached(least) == ("optimal", close(4.5), close(488))
    assert (least.lower_bound, least.upper_bound) == (None, None)


@pytest.mark.parametrize(("weight", "least"), [(0, 264 + 6), (1, 264 + 12)])
def test_every_plan_serves_all_scenarios(weight, least):
    # Peak's 6 MWh cost 2 more in one future of two, so a MW more of base costs 8 on average, or 7.
    futures = [Scenario("a", 0.5), Scenario("b", 0.5, {"peak.variable_om_cost": 14})]
    plans = found(town(), "base", slack=0.1, scenarios=futures, cvar_weight=weight)
    more = 0.1 * least / (8 - weight)
    assert reached(plans["most base"]) == ("optimal", close(4 + more), close(1.1 * least))
    cheap = plans["most base"].scenarios["a"]
    assert cheap.objective == close(264 + 9 * more)
    assert cheap.prices()["e"].iloc[0] == close(1)


def test_plans_that_differ_take_the_far_ends_first_and_then_the_gaps():
    plans = found(town(), "base", slack=0.1, count=3)
    most, least = 4 + 26.4 / 9, 4 - 26.4 / 13
    assert [sizes(plan)[0] for plan in plans.values()] == close([4, most, least, (4 + most) / 2])
    assert reached(plans["plan 3"]) == ("feasible", close(30 * 13.2 / 9), close(264 + 13.2))


def test_without_groups_every_capacity_that_costs_counts():
    equals = [Source(name, "e", annualized_investment_cost=10) for name in "abcde"]
    equals[0] = Source("a", "e", annualized_investment_cost=9.999)
    plans = found(one_node([1], *equals, demand=1), slack=0.01, count=4)
    assert sorted(np.argmax(sizes(plan)) for plan in plans.values()) == [0, 1, 2, 3, 4]
    # The first moves all of the optimum's cost and all of the budget. The others are no nearer
    # than 1 MW of one plant is to 1 MW of another.
    distances = [plans[f"plan {k}"].info["goal"]["value"] for k in (1, 2, 3, 4)]
    assert distances[0] == close(9.999 * 2.01)
    assert min(distances) >= 9.999 + 10


@pytest.mark.slow
def test_fewer_plans_come_back_if_no_other_exists():
    with pytest.warns(HoraeWarning, match="There are 2 of the 5 plans"):
        plans = found(town(integer_decisions=True, capacity_size=2.5), "base", slack=0.1, count=5)
    assert sizes(plans["optimum"])[0] == close(5)
    assert sorted(sizes(plan)[0] for plan in plans.values()) == close([2.5, 5, 7.5])


def test_a_free_capacity_has_no_most_and_a_case_without_a_plan_no_alternatives():
    plans = found(town(annualized_investment_cost=0), "base", slack=0.1)
    assert plans["most base"].status == "unbounded"
    assert '"base" can grow without limit' in plans["most base"].message
    short = one_node([1], Source("a", "e", max_capacity=1), demand=2)
    assert [plan.status for plan in found(short, "a", slack=0.1).values()] == ["infeasible"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"groups": "bse"}, 'Did you mean "base"'),
        ({"groups": "wind*"}, 'nothing called "wind\\*"'),
        ({"groups": "b*"}, 'different units: MW of "base_edge", MWh of "battery_storage"'),
        ({}, "give groups"),
        ({"count": 0}, "count is 0"),
        ({"groups": "base", "slack": -0.1}, "slack is -0.1"),
        ({"groups": "base", "period": 1999}, "no period starts in 1999"),
        ({"groups": "base", "validate": True}, 'does not take "validate"'),
    ],
)
def test_mistakes_are_named(keywords, words):
    with pytest.raises(InputError, match=words):
        found(
            town(Store("battery", "e", annualized_investment_cost=1)), **({"slack": 0.1} | keywords)
        )


@pytest.mark.slow
def test_a_macro_case(shared_cases):
    with pytest.warns(HoraeWarning):
        case = horae.load_case(shared_cases / "macro-small")
    plans = found(case, {"wind": "*wind*"}, slack=0.02)
    assert plans["optimum"].objective == close(6.669799642590161e9)
    assert reached(plans["most wind"])[::2] == ("optimal", close(1.02 * 6.669799642590161e9))
