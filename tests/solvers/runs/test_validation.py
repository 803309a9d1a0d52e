import itertools

import attrs
import numpy as np
import pytest
from made_up_days import daily, island, weather

from horae import (
    CO2,
    ByPeriod,
    Case,
    Converter,
    Electricity,
    Horizon,
    InputError,
    NaturalGas,
    Node,
    Sink,
    Source,
    Store,
    Supply,
    System,
    TimeData,
    pathway,
    solve,
)
from horae.solvers.control import Control
from horae.solvers.options import Options
from horae.solvers.runs import job
from horae.solvers.runs.excess import excess_costs
from horae.solvers.runs.refinement import Refiner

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


def with_dear_source(demand, price=1000):
    plant = Source("plant", "town", annualized_investment_cost=100, variable_om_cost=1)
    shedding = Source("shedding", "town", variable_om_cost=price)
    return System(daily(demand), [Node("town", Electricity, demand=demand)], [plant, shedding])


def test_a_plan_that_costs_more_than_its_estimate_is_not_optimal():
    result = solve(with_dear_source([1, 1, 5, 1]), typical_days=1, validate="check")
    assert (result.status, result.info["validation"]) == ("feasible", "held")
    assert "true cost of 72320 is" in result.message
    assert "above the estimate of 392" in result.message


def test_refining_sees_a_shortage_that_a_dear_source_covers():
    result = solve(with_dear_source([1, 1, 5, 1]), typical_days=1, validate="refine")
    assert (result.status, result.upper_bound) == ("optimal", pytest.approx(500 + 192))
    assert "1 day in full" in result.info["aggregation"]


@pytest.mark.parametrize(("gap", "true_cost"), [(None, 204 + 192), (0.1, 200 + 192 + 0.96 * 10)])
def test_refining_ends_within_the_gap(gap, true_cost):
    # 2 MW miss the peak by 0.96 MWh, which cost 10 more each: 2.4 % of the estimate.
    system = with_dear_source([2, 1.96, 2.04, 2], price=11)
    result = solve(system, typical_days=1, validate="refine", gap=gap, solver="highs")
    assert (result.status, result.upper_bound) == ("optimal", pytest.approx(true_cost))


def test_refining_corrects_an_estimate_that_is_too_high():
    # At the mean price of 50 the plant pays. In truth it can stand still on the cheap day.
    plant = Source("plant", "town", annualized_investment_cost=100, variable_om_cost=40)
    buy = Source("buy", "town", variable_om_cost=[0, 100])
    system = System(daily([1, 2]), [Node("town", Electricity, demand=1)], [plant, buy])
    assert "below the estimate" in solve(system, typical_days=1, validate="check").message
    result = solve(system, typical_days=1, validate="refine")
    assert (result.objective, result.upper_bound) == pytest.approx((100 + 960, 100 + 960))


def job_of(system):
    return job.Job(Case(system), (), Options(), Control())


def test_a_day_that_drains_a_store_is_charged_for_it():
    # The estimate spreads 48 MWh of sun evenly. In truth half of it cannot be kept for day 2.
    def system(sun):
        return System(
            daily(sun),
            [Node("town", Electricity, demand=1)],
            [
                Source("sun", "town", availability=sun, existing_capacity=2),
                Source("buy", "town", variable_om_cost=10),
                Store("store", "town", existing_capacity=12),
            ],
        )

    run = job_of(system([1, 0]))
    even, real = run.solve(Case(system([0.5, 0.5]))), run.solve(run.case)
    # Day 2 buys 12 MWh, and takes 12 MWh that are worth as much from the store.
    assert excess_costs(even, real, 0, 24) == pytest.approx([0, 240], abs=1e-5)


def test_a_day_is_charged_for_what_it_takes_of_a_yearly_cap():
    def system(demand):
        gas = Converter(
            "gas", inputs={"fuel": 1}, outputs={"town": 1, "air": 1}, existing_capacity=2
        )
        nodes = [
            Node("town", Electricity, demand=demand),
            Node("fuel", NaturalGas, supply=Supply(price=0)),
            Node("air", CO2, yearly_cap=48, balanced=False),
        ]
        return System(daily(demand), nodes, [gas, Source("buy", "town", variable_om_cost=10)])

    run = job_of(system([1, 2]))
    even, real = run.solve(Case(system([1, 1]))), run.solve(run.case)
    # It is a tie on which day the 24 MWh are bought, but the second day needs them.
    assert excess_costs(even, real, 0, 24) == pytest.approx([0, 240], abs=1e-5)


def test_a_myopic_run_tells_of_an_early_failure():
    town = Node("town", Electricity, demand=ByPeriod({2030: [1, 5], 2040: [1, 1]}))
    plant = Source("plant", "town", annualized_investment_cost=1, lifetime=10)
    case = pathway(Horizon([2030, 2040], end=2050), daily([1, 2]), [town], [plant])
    result = solve(case, typical_days=1, validate="check", foresight="myopic")
    assert (result.status, result.info["validation"]) == ("feasible", "failed")
    assert "full series of 2030 the plan fails" in result.message


def test_refining_ends_on_the_full_series_if_nothing_less_will_do():
    # Every day that is averaged with another hides a little of what the store must carry.
    sun = np.tile([1.0, 0], 4)
    assets = [
        Source("sun", "town", availability=sun, annualized_investment_cost=1),
        Store("store", "town", annualized_investment_cost=1, charge_efficiency=0.5),
    ]
    system = System(daily(sun), [Node("town", Electricity, demand=1)], assets)
    result = solve(system, typical_days=1, validate="refine")
    # 1 MW for the day itself and 2 MW to store 24 MWh.
    assert (result.status, result.upper_bound) == ("optimal", pytest.approx(3 + 24))


def test_refining_finds_that_no_plan_holds():
    result = solve(peaky({"max_capacity": 3}), typical_days=1, validate="refine")
    assert result.status == "infeasible"


def test_refining_goes_on_where_only_the_reduced_model_is_infeasible():
    # Without links the dark day has no supply. With them, 2 MW of sun fill a store of 24 MWh.
    assets = [
        Source("sun", "town", availability=[1, 0], annualized_investment_cost=1),
        Store("store", "town", annualized_investment_cost=1),
    ]
    system = System(daily([1, 2]), [Node("town", Electricity, demand=1)], assets)
    unlinked = {"typical_days": 2, "aggregation": {"link_stores": False}}
    assert solve(system, **unlinked, validate="check").status == "infeasible"
    result = solve(system, **unlinked, validate="refine")
    assert (result.status, result.upper_bound) == ("optimal", pytest.approx(2 + 24))


def test_refining_finds_that_the_full_series_are_unbounded():
    # A MWh of room costs 1 and earns 10, but only in a model that tells the two days apart.
    assets = [
        Source("buy", "town", variable_om_cost=[10, 30]),
        Sink("sell", "town", variable_om_cost=[0, -20]),
        Store("store", "town", annualized_investment_cost=1),
    ]
    system = System(daily([1, 2]), [Node("town", Electricity, demand=[0, 1])], assets)
    assert solve(system, typical_days=1, validate="refine").status == "unbounded"


def test_a_confirmed_estimate_does_not_end_refining_if_an_earlier_plan_was_cheaper():
    # The first plan costs 2,880. The second costs 3,690, just as its own estimate says.
    plant = Source(
        "plant",
        "town",
        availability=[1, 1, 0, 0],
        annualized_investment_cost=900,
        variable_om_cost=10,
    )
    buy = Source("buy", "town", variable_om_cost=[40, 40, 10, 10])
    town = Node("town", Electricity, demand=[1, 1, 1, 3])
    result = solve(System(daily(range(4)), [town], [buy, plant]), typical_days=1, validate="refine")
    # 1 MW serves the two dear days, so every MWh costs 10.
    assert (result.status, result.upper_bound) == ("optimal", pytest.approx(900 + 144 * 10))


def cut_short(monkeypatch, number, change=lambda verdict: verdict):
    """Time runs out in the solve of this number, from 1, which so ends with an unproved plan."""
    count, solve_problem = itertools.count(1), job.solve_problem

    def solve_until_then(problem, options, control):
        verdict = solve_problem(problem, options, control)
        if next(count) < number:
            return verdict
        control.interrupted = True
        return change(attrs.evolve(verdict, status="feasible", bound=None))

    monkeypatch.setattr(job, "solve_problem", solve_until_then)


def test_a_dispatch_that_was_cut_short_does_not_say_that_the_plan_fails(monkeypatch):
    cut_short(monkeypatch, 2)
    result = solve(peaky(), typical_days=1, validate="refine")
    assert result.info["validation"] == "stopped"
    assert result.message == (
        "This plan is not validated. On the full series the dispatch stopped before it met all "
        "demand. Refining stopped: it was interrupted."
    )


def test_a_dearer_plan_from_a_solve_that_was_cut_short_is_not_returned(monkeypatch):
    monkeypatch.setattr(Refiner, "learn", lambda refiner, *_: refiner.give_up_reducing())
    cut_short(monkeypatch, 3, lambda verdict: attrs.evolve(verdict, objective=1e6))
    result = solve(with_dear_source([1, 1, 5, 1]), typical_days=1, validate="refine")
    assert (result.status, result.upper_bound) == ("feasible", pytest.approx(200 + 120 + 72_000))
