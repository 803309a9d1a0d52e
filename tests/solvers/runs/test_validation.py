import numpy as np
import pytest
from made_up_days import daily, island, weather

from horae import Case, Electricity, InputError, Node, Sink, Source, System, TimeData, solve
from horae.solvers.runs import job

MEAN = {"representation": "mean"}


def peaky(plant=(), **node):
    """The mean is 2 MW and the peak, on the third day, 5 MW."""
    source = Source(
        "plant", "town", annualized_investment_cost=100, variable_om_cost=1, **dict(plant)
    )
    town = Node("town", Electricity, demand=[1, 1, 5, 1], **node)
    return System(daily(range(4), start="2030-01-01"), [town], [source])


@pytest.mark.parametrize(
    ("node", "true_cost", "shortfalls"),
    [
        ({"price_nsd": 1000}, 200 + 120 + 72_000, {True: 3}),
        ({}, None, {False: 3}),
        ({"price_nsd": 1000, "max_nsd": 0.2}, None, {True: 1, False: 2}),
    ],
)
def test_only_a_plan_that_holds_has_a_true_cost(node, true_cost, shortfalls):
    result = solve(peaky(**node), typical_days=1, aggregation=MEAN, validate="check")
    assert result.objective == pytest.approx(200 + 192)
    assert (result.lower_bound, result.upper_bound) == (None, pytest.approx(true_cost))
    unserved = result.table("unserved")
    assert dict(zip(unserved.priced, unserved.shortfall, strict=True)) == pytest.approx(shortfalls)
    assert {(row.node, row.time.day) for row in unserved.itertuples()} == {("town", 3)}


@pytest.mark.parametrize("size", [{"typical_days": 1}, {"segments": 1}])
@pytest.mark.parametrize("node", [{}, {"price_nsd": 1000}])
def test_refining_adds_the_day_that_failed(node, size):
    result = solve(peaky(**node), **size, validate="refine")
    assert result.upper_bound == pytest.approx(500 + 192)
    assert result.table("unserved").empty
    assert "1 day in full" in result.info["aggregation"]


def test_whole_units_and_the_cost_of_building_stay_as_decided():
    plant = {"integer_decisions": True, "capacity_size": 3, "build_cost": 7, "max_capacity": 9}
    result = solve(peaky(plant, price_nsd=1000), typical_days=1, validate=True)
    assert result.upper_bound == pytest.approx(307 + 144 + 48_000)


def test_a_price_spike_is_paid_and_not_taken_for_a_shortfall():
    buy = Source("buy", "town", variable_om_cost=[1, 1e6])
    system = System(daily([1, 2]), [Node("town", Electricity, demand=1)], [buy])
    assert solve(system, typical_days=1, validate=True).upper_bound == pytest.approx(24_000_024)


def test_a_surplus_without_outlet_fails_and_is_refined_away():
    sun = Source("sun", "town", availability=[1, 0], must_run=True, annualized_investment_cost=1)
    assets = [
        sun,
        Source("buy", "town", variable_om_cost=1),
        Sink("vent", "town", existing_capacity=0.5),
    ]
    system = System(daily([1, 2]), [Node("town", Electricity, demand=1)], assets)
    checked = solve(system, typical_days=1, validate="check")
    assert checked.upper_bound is None
    assert "no known cost" in checked.info["notes"][-1]
    assert solve(system, typical_days=1, validate="refine").upper_bound == pytest.approx(25)


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
def test_a_refined_plan_holds_and_is_never_below_the_optimum(solver):
    system = island(TimeData.uniform(16 * 24, step=3), *weather(16, steps=8))
    result = solve(system, typical_days=2, segments=3, validate="refine", solver=solver)
    assert solve(system).objective * (1 - 1e-7) <= result.upper_bound < np.inf


@pytest.mark.parametrize(
    ("given", "method"),
    [
        ({}, "whole"),
        ({"gap": 0.01}, "auto"),
        ({"validate": "check", "typical_days": 1}, "auto"),
        ({"scheduler": "never reached"}, "auto"),
        ({"gap": 0.01, "method": "whole"}, "whole"),
        ({"method": "staged", "workers": 2, "max_iterations": 9, "solver": "highs"}, "auto"),
    ],
)
def test_options_reach_the_solution_method(given, method, monkeypatch):
    class Reached(Exception):
        pass

    def stop(problem, options, control):
        raise Reached(options)

    monkeypatch.setattr(job, "solve_problem", stop)
    with pytest.raises(Reached) as reached:
        solve(Case(peaky(), options={"method": "whole"}), **given)
    for name, value in (given | {"method": method}).items():
        options = reached.value.args[0]
        assert getattr(options.resolution if name == "typical_days" else options, name) == value


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"validate": "check"}, "needs a reduction"),
        ({"stage_factor": 2}, 'needs the method "staged"'),
        ({"method": "staged", "steps": 4}, "takes no steps"),
        ({"steps": 4, "validate": "refin"}, 'Did you mean "refine"'),
    ],
)
def test_options_that_would_do_nothing_are_refused(keywords, words):
    with pytest.raises(InputError, match=words):
        solve(peaky(), **keywords)


def test_a_plan_that_fails_on_the_full_series_is_not_optimal():
    result = solve(peaky(), typical_days=1, aggregation=MEAN, validate="check")
    assert (result.status, result.upper_bound) == ("feasible", None)
    assert 'Demand that it cannot meet: 72 at "town"' in result.message
