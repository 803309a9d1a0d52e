"""The rolling horizon, against sums worked out by hand."""

import json
import math

import cvxpy as cp
import numpy as np
import pytest
from random_systems import random_system
from reference_systems import building
from small_systems import close, one_node, optimum

import horae as h
from horae import (
    CO2,
    Case,
    Converter,
    Electricity,
    HoraeWarning,
    Horizon,
    Hydrogen,
    InputError,
    Node,
    Source,
    Store,
    Supply,
    System,
    TimeData,
    cli,
    solve,
)
from horae.solvers.control import Control
from horae.solvers.runs.rolling.stitching import Stitching


def rolled(case, window, lookahead=None, **options):
    result = solve(case, window=window, lookahead=lookahead, **options)
    assert (result.status, result.lower_bound) == ("feasible", None), result.message
    return result


def market(time=(1, 1, 1, 1), prices=(1, 2, 10, 10), demand=(0, 0, 3, 3), **store):
    """A store of 4 MWh can serve two thirds of the dear hours."""
    store = Store("s", "e", existing_capacity=4, **store)
    time = time if isinstance(time, TimeData) else list(time)
    return one_node(time, store, demand=list(demand), supply=Supply(price=list(prices)))


def test_a_window_stores_only_for_what_it_sees():
    system = market(initial_level=0)
    blind = rolled(system, 2)
    assert blind.objective == close(60)
    assert blind.prices()["e"].tolist()[2:] == close([10, 10])
    assert "not proved optimal" in blind.message
    assert rolled(system, 2, 1).objective == close(3 * 1 + 3 * 10)
    assert rolled(system, 1, 1).objective == close(3 * 2 + 3 * 10)
    assert rolled(system, 2, 2).objective == close(4 * 1 + 2 * 10)
    for window in (4, math.inf):
        assert optimum(system, window=window).objective == close(24)


def test_what_a_window_leaves_in_a_store_is_worth_the_earlier_mean_price():
    plan = optimum(market(initial_level=0))
    # That mean is 23 / 4: worth paying 1 for, but not 6, whatever the hours to come will cost.
    assert rolled(market(initial_level=0), 2, capacities=plan).objective == close(4 * 1 + 2 * 10)
    dear = market(prices=(6, 6, 10, 10), initial_level=0)
    assert rolled(dear, 2, capacities=plan).objective == close(6 * 10)


@pytest.mark.slow
def test_the_example_rolls_near_its_optimum(tmp_path):
    """Its result holds a solver's traces, and its cavern runs through typical weeks."""
    assert cli.main(["new", str(tmp_path / "demo")]) == 0
    case = h.load_case(tmp_path / "demo")
    plan = optimum(case)
    assert 1 - 1e-6 < rolled(case, 24, 24, capacities=plan).objective / plan.objective < 1.01


@pytest.mark.slow
def test_a_short_calendar_that_stands_for_a_year_is_followed_as_firmly():
    switches = dict.fromkeys(("linked", "self_discharge", "ramps", "yearly_cap"), True)
    system = random_system(58, subperiods=3, period_map=True, **switches)
    plan = optimum(system)
    assert 1 - 1e-6 < rolled(system, 8, 12, capacities=plan).objective / plan.objective < 1.05


@pytest.mark.slow
def test_a_plan_with_nothing_to_spare_rolls_through_a_year(shared_cases):
    """Running it costs nothing, so any plan that serves the island costs the same."""
    island = building(shared_cases, hours=3)
    plan = optimum(island)
    assert rolled(island, 168, 24, capacities=plan).objective == pytest.approx(plan.objective, 1e-5)


def test_windows_are_in_hours_on_uneven_steps():
    system = market((0.5, 1.5, 1, 3), initial_level=0)
    assert rolled(system, 2).objective == close(120)
    assert rolled(system, 2, 1).objective == close(3 * 1 + 9 * 10)


def test_a_cycle_closes_at_the_level_that_it_opened_with():
    system = market(prices=(10, 10, 2, 1), demand=(3, 3, 0, 0))
    assert rolled(system, 2).objective == close(60)
    guided = rolled(system, 2, capacities=optimum(system))
    assert guided.objective == close(2 * 10 + 4 * 1)
    assert guided.storage_levels()["s_storage"].iloc[-1] == close(4)


@pytest.mark.slow
def test_a_cycle_that_the_last_window_cannot_close_is_decided_again():
    store = Store("s", "e", existing_capacity=9)
    supply = Supply(price=[1, 1, 2, 3, 3, 4], max=[0, 0, 2, 2, 2, 1])
    system = one_node([1] * 6, store, demand=[4, 0, 0, 0, 0, 0], supply=supply)
    with pytest.warns(HoraeWarning, match=r"decided again along with window 3 \(2 h\)"):
        assert rolled(system, 2).objective == close(2 * 2 + 2 * 3)


def test_a_seasonal_store_follows_the_earlier_result_or_warns():
    system = market(long_duration=True)
    assert rolled(system, 2, capacities=optimum(system)).objective == close(24)
    with pytest.warns(HoraeWarning, match='No earlier result gives levels for "s_storage"'):
        assert rolled(system, 2).objective == close(60)


@pytest.mark.slow
def test_targets_come_from_another_grid_and_yield_to_demand():
    def year(steps, winter_supply=math.inf, summer_demand=0):
        def halves(summer, winter):
            return np.repeat([summer, winter], steps // 2)

        supply = Supply(price=halves(1, 10), max=halves(1, winter_supply))
        store = Store("s", "e", existing_capacity=400)
        demand = halves(summer_demand, 1)
        return one_node([800 / steps] * steps, store, demand=demand, supply=supply, price_nsd=1000)

    coarse = optimum(year(2))
    assert rolled(year(8), 100, capacities=coarse).objective == close(400)
    stressed = rolled(year(8, summer_demand=0.5), 100, capacities=coarse)
    assert stressed.objective == close(400 + 200 * 10)


@pytest.mark.slow
def test_a_store_that_runs_through_typical_periods_follows_the_calendar():
    time = TimeData.from_subperiods([[1, 1], [1, 1]], period_map=[1, 1, 3, 3])
    system = market(time, prices=(1, 1, 10, 10), long_duration=True)
    assert rolled(system, 1, capacities=optimum(system)).objective == close(4 * 1 + 8 * 10)


def committed(demand, *, cyclic=False, **keys):
    unit = {"existing_capacity": 10, "capacity_size": 10, "uc": True, "integer_commitment": True}
    plant = Source("p", "e", variable_om_cost=2, min_flow_fraction=0.5, **unit, **keys)
    time = TimeData([1] * len(demand), cyclic=cyclic)
    return one_node(time, plant, h.Sink("dump", "e"), demand=demand, supply=Supply(price=20))


@pytest.mark.slow
def test_commitment_and_remaining_up_and_down_times_carry_over():
    up = rolled(committed([0, 10, 0, 0, 0], min_up_time=3, startup_cost=1), 1)
    assert up.table("committed")["p_edge"].tolist() == close([0, 10, 10, 10, 0])
    assert up.objective == close(10 + 2 * (10 + 5 + 5))
    system = committed([10, 0, 10, 10, 10], min_down_time=3)
    assert rolled(system, 1).objective == close(20 + 2 * 200 + 20)
    assert rolled(system, 1, 1).objective == close(4 * 20 + 10)


@pytest.mark.slow
def test_up_times_reach_round_the_end_of_a_cycle():
    system = committed([10, 0, 0, 0, 0, 10], cyclic=True, min_up_time=3, startup_cost=1)
    result = rolled(system, 2, 1)
    assert result.objective == close(10 + 2 * (10 + 10 + 5))
    assert result.table("committed")["p_edge"].sum() == close(30)


def test_ramps_carry_over():
    plant = Source("p", "e", existing_capacity=10, variable_om_cost=1, ramp_up_fraction=0.2)
    time = TimeData([1] * 4, cyclic=False)
    result = rolled(one_node(time, plant, demand=[1, 9, 9, 9], supply=Supply(price=20)), 2)
    assert result.flows()["p_edge"].tolist() == close([1, 3, 5, 7])


def capped(clean_prices, **cap):
    nodes = [
        Node("e", Electricity, demand=5, supply=Supply(price=clean_prices)),
        Node("air", CO2, balanced=False, yearly_cap=10, **cap),
    ]
    coal = Converter("coal", outputs={"e": 1, "air": 1}, variable_om_cost=1)
    return System(TimeData([1] * 4), nodes, [coal])


@pytest.mark.slow
def test_a_yearly_cap_is_shared_by_hours_or_as_in_the_earlier_result():
    system = capped([3, 3, 9, 9])
    assert rolled(system, 2).objective == close(10 + 5 * 3 + 5 * 9)
    assert rolled(system, 1, capacities=optimum(system)).objective == close(10 + 10 * 3)
    assert rolled(capped([3, 3, 9, 9], cap_penalty=4), 2).objective == close(10 + 5 * 3 + 5 * 5)


@pytest.mark.slow
def test_a_balance_that_is_longer_than_a_window_is_met_bit_by_bit():
    nodes = [
        Node("e", Electricity, supply=Supply(price=[1, 2, 3, 4])),
        Node("h", Hydrogen, demand=1),
    ]
    plant = Converter("ely", inputs={"e": 1}, outputs={"h": 1}, existing_capacity=2)
    system = System({Electricity: TimeData([1] * 4), Hydrogen: TimeData([4])}, nodes, [plant])
    assert rolled(system, 2).objective == close(2 * 1 + 2 * 3)
    assert rolled(system, 2, 2).objective == close(2 * 1 + 2 * 2)


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.slow
def test_levels_carry_over_the_periods_of_one_time_axis(foresight):
    def system(prices, demand):
        return market((1, 1), prices, demand, initial_level=3, lifetime=math.inf)

    systems = [system((5, 5), (1, 0)), system((10, 20), (3, 3))]
    case = Case(systems, Horizon([2030, 2031], end=2032, continuous=True))
    assert rolled(case, 1, foresight=foresight).objective == close(1 * 10 + 3 * 20)


@h.family("backlog")
def backlog(model):
    """Up to 2 MWh of the demand may wait, at 1 an hour."""
    for nodes in model.nodes():
        put_off = model.variable("put_off", nodes, lower=-np.inf)
        model.add_to_balance(put_off, nodes)
        model.add_cost(model.stock("waiting", put_off, upper=2), "Delay")


def test_a_plugins_stock_carries_over_and_closes():
    system = one_node([1] * 4, demand=3, supply=Supply(price=[10, 10, 5, 4]))
    # Each window puts off all that it may, and the last makes up for it.
    assert rolled(system, 2, plugins=backlog).objective == close(4 * 10 + 3 * 5 + 5 * 4 + 2 + 2)


@h.family("wear")
def wear(model):
    for edges in model.edges():
        model.add_cost(cp.square(model.flow(edges)), "Wear")


@pytest.mark.slow
def test_a_convex_cost_is_rolled():
    system = one_node([1] * 4, Source("p", "e"), demand=5, supply=Supply(price=[2, 4, 6, 8]))
    result = rolled(system, 2, plugins=wear)
    assert result.objective == pytest.approx(5 * 20 - (1 + 4 + 9 + 16), rel=1e-6)


@pytest.mark.slow
def test_a_window_without_a_plan_says_which_when_and_why():
    def system(last):
        supply = Supply(price=1, max=[9, 9, 0, 0])
        store = Store("s", "e", existing_capacity=4, initial_level=0, discharge_existing_capacity=4)
        return one_node([1] * 4, store, demand=[0, 0, 0, last], supply=supply)

    blind = solve(system(3), window=2)
    assert blind.status == "stopped" and "longer lookahead" in blind.message
    assert blind.message.startswith("In window 2 of 2, step 3 to step 4: No feasible plan: ")
    assert '"e" is 3 MW short in step 4' in blind.message
    assert '"level" of "s_storage" is fixed at 0 in step 2' in blind.message
    hopeless = solve(system(5), window=2)
    assert hopeless.status == "infeasible" and "is 1 MW short in step 4" in hopeless.message


def test_the_judge_checks_the_stitched_plan(monkeypatch):
    decide = Stitching.decide
    monkeypatch.setattr(Stitching, "decide", lambda self, at, x: decide(self, at, 0.5 * x))
    result = solve(market(initial_level=0), window=2)
    assert result.status == "stopped" and "do not join into a plan" in result.message


def test_a_run_that_must_stop_says_how_far_it_came(monkeypatch):
    decide = Stitching.decide

    def interrupt(self, columns, values):
        decide(self, columns, values)
        monkeypatch.setattr(Control, "deadline", 0.0)

    monkeypatch.setattr(Stitching, "decide", interrupt)
    result = solve(market(initial_level=0), window=1, time_limit=60)
    assert result.status == "stopped" and "ran out, in window 2 of 4" in result.message


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"window": 1}, 'needs fixed sizes, but the case may build or retire "p_edge"'),
        ({"window": 0}, "above 0"),
        ({"window": "day"}, "takes a number"),
        ({"lookahead": 1}, "needs a window"),
        ({"window": 1, "method": "benders"}, "solved whole"),
    ],
)
def test_what_cannot_be_rolled_is_refused(options, said):
    system = one_node([1, 1], Source("p", "e", annualized_investment_cost=1), demand=1)
    with pytest.raises(InputError, match=said):
        solve(system, **options)


@pytest.mark.slow
def test_the_command_line_rolls(tmp_path, capsys):
    h.save_case(market(initial_level=0), tmp_path / "case")
    flags = ["--window", "2", "--lookahead", "1", "--json", "--no-report"]
    assert cli.main(["run", str(tmp_path / "case"), *flags]) == 0
    said = json.loads(capsys.readouterr().out)
    assert (said["status"], said["objective"], said["method"]) == ("feasible", close(33), "rolling")


@pytest.mark.slow
def test_scenarios_are_operated_but_not_rolled():
    plant = Source("p", "e", annualized_investment_cost=30, variable_om_cost=10)
    system = one_node([1, 1], plant, demand=10, price_nsd=100)
    futures = [h.Scenario("mild", 0.9), h.Scenario("cold", 0.1, {"e.demand": "*2"})]
    hedged = optimum(system, scenarios=futures)
    assert optimum(system, scenarios=futures, capacities=hedged).objective == close(300 + 200 + 200)
    assert optimum(system, scenarios=futures, capacities={"p": 20}).objective == close(600 + 220)
    cold = system.updated({"e.demand": "*2"})
    assert rolled(cold, 1, capacities=hedged.scenarios["cold"]).objective == close(300 + 2200)
    with pytest.raises(InputError, match="follows one future"):
        solve(system, scenarios=futures, capacities=hedged, window=1)
