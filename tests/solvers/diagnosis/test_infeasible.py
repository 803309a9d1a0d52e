"""An infeasible system is explained in the user's ids."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from random_systems import random_system

import horae
from horae import (
    CO2,
    ByPeriod,
    Converter,
    Electricity,
    Heat,
    Horizon,
    Link,
    NaturalGas,
    Node,
    Source,
    Store,
    Supply,
    System,
    TimeData,
)
from horae.solvers.diagnosis import infeasible, probe, screening


def town(*assets, demand=(50, 120, 60), time=None, others=()):
    time = time or TimeData(np.ones(len(demand)))
    return System(time, [Node("town", Electricity, demand=demand), *others], assets)


def plant(**given):
    return Source("plant", "town", **given)


def assert_says(system, *phrases, **options):
    result = horae.solve(system, **options)
    assert (result.status, result.objective, result.periods) == ("infeasible", None, ())
    assert [phrase for phrase in phrases if phrase not in result.message] == [], result.message
    return result.message


@pytest.mark.parametrize("solver", [None, "highs", "clarabel", "scs"])
def test_p20_why_infeasible(solver):
    assert_says(
        town(plant(existing_capacity=100)),
        'Electricity at "town" is 20 MW short in step 2.',
        "Demand is 120 MW.",
        '"plant_edge" carries at most 100 MW in step 2.',
        '"plant_edge" has 100 MW and can_expand = false.',
        solver=solver,
    )


def test_the_worst_step_is_stamped_and_the_others_are_counted():
    time = TimeData.from_stamps(pd.date_range("2030-01-14 14:00", periods=3, freq="2h"))
    assert_says(
        town(plant(investment_cost=1, max_capacity=55), time=time),
        "65 MW short in step 2 (2030-01-14 16:00)",
        "max_capacity = 55 MW",
        '"town" is short in 2 steps (140 MWh a year)',
    )


def test_only_the_limits_that_bind_are_named():
    system = town(
        Source("hydro", "hills", existing_capacity=500),
        Link("line", "hills", "town", existing_capacity=90),
        others=[Node("hills", Electricity)],
    )
    assert "hydro" not in assert_says(system, "30 MW short", '"line_edge" carries at most 90 MW')


def test_a_node_is_never_short_of_more_than_its_demand():
    lossy = Link("line", "hills", "town", loss_fraction=0.1)
    system = town(plant(existing_capacity=100), lossy, others=[Node("hills", Electricity)])
    assert_says(system, '"town" is 20 MW short')
    pump = Converter("pump", inputs={"town": 1}, outputs={"flats": 3})
    flats = Node("flats", Heat, demand=30)
    system = town(plant(existing_capacity=4), pump, demand=[0], others=[flats])
    assert_says(system, 'Heat at "flats" is 18 MW short', '"plant_edge" has 4 MW')


def test_a_shortage_of_fuel_is_followed_upstream():
    gas = Node("gas", NaturalGas, supply=Supply(price=1, max=200))
    system = town(Converter("ccgt", inputs={"gas": 2}, outputs={"town": 1}), others=[gas])
    assert_says(system, "20 MW short in step 2", '"gas_segment1" supplies at most 200 MW')


@pytest.mark.filterwarnings("ignore::horae.HoraeWarning")
def test_a_node_that_nothing_serves():
    system = town(plant(), others=[Node("flats", Heat, demand=[0, 0, 7])])
    assert_says(system, 'Heat at "flats" is 7 MW short in step 3', "Nothing can supply it")


def test_a_surplus():
    system = town(plant(existing_capacity=70, must_run=True), Source("backup", "town"))
    assert_says(system, "20 MW too much in step 1", "must run at 70 MW", "can_retire = false")


def test_a_store_that_is_too_small():
    assets = plant(existing_capacity=100), Store("battery", "town", existing_capacity=15)
    assert_says(town(*assets), "5 MW short in step 2", '"battery_storage" has 15 MWh and can_')


def test_a_ramp():
    assert_says(town(plant(existing_capacity=200, ramp_up_fraction=0.1)), "ramp_up_fraction")


def capped(**limit):
    fuel = Converter("coal", outputs={"town": 1, "air": 0.5}, existing_capacity=200)
    clean = Source("wind", "town", existing_capacity=50)
    return town(
        fuel, clean, others=[Node("air", CO2, **limit)], time=TimeData([1] * 3, weights=[10])
    )


def test_a_yearly_cap_out_of_reach():
    # Wind leaves 70 + 10 MWh to coal, ten times a year, at 0.5 t each.
    assert_says(
        capped(yearly_cap=100),
        '"air" has yearly_cap = 100 t, but the least that can be reached is 400 t.',
        '"wind_edge" has 50 MW and can_expand = false',
        "(600 MWh a year)",
    )


def test_a_yearly_minimum_out_of_reach():
    assert_says(capped(yearly_minimum=2000), "the most that can be reached is 1,150 t")


def test_limits_in_conflict():
    assert_says(
        town(plant(investment_cost=1, min_capacity=300, max_new_capacity=200)),
        "these limits conflict",
        "min_capacity = 300 MW",
        "max_new_capacity = 200 MW",
    )


def test_the_planning_period_is_named():
    case = horae.pathway(
        Horizon([2030, 2035], end=2040),
        TimeData([1]),
        [Node("town", Electricity, demand=ByPeriod({2030: 50, 2035: 80}))],
        [plant(existing_capacity=60, lifetime=50)],
    )
    for foresight in ("perfect", "myopic"):
        assert_says(
            case, "20 MW short in step 1 in 2035", "can_expand = false", foresight=foresight
        )


def test_whole_units_that_cannot_follow_demand():
    unit = plant(
        existing_capacity=200,
        capacity_size=200,
        uc=True,
        integer_commitment=True,
        min_flow_fraction=0.275,
    )
    assert_says(
        town(unit),
        "5 MW too much in step 1",
        "must carry at least 55 MW",
        '"committed" of "plant_edge" comes in whole units',
    )


def test_no_whole_number_of_units_fits():
    sizes = {"integer_decisions": True, "capacity_size": 100, "investment_cost": 1}
    assert_says(
        town(plant(min_new_capacity=130, max_new_capacity=170, **sizes)),
        "min_new_capacity = 130 MW",
        "max_new_capacity = 170 MW",
        "No whole number of units",
    )
    assert_says(
        town(plant(min_capacity=130, max_capacity=170, **sizes)),
        "conflict",
        "in whole units",
        "min_capacity = 130",
        "max_capacity = 170",
    )


def quota(emit, name="quota"):
    return horae.family(name)(emit)


def test_a_third_party_limit_is_named_with_its_plugin():
    assert_says(
        town(plant()),
        "30 MW short in step 2",
        '"plant_edge" is held by the family "quota" of plugin "quota" (passed in',
        plugins=[quota(lambda model: model.flow("plant_edge") <= 90)],
    )


def test_third_party_limits_in_conflict():
    plugins = [
        quota(lambda model: model.flow("plant_edge") <= [200, 200, 10], "ceiling"),
        quota(lambda model: model.flow("plant_edge") >= 20, "floor"),
        quota(lambda model: model.flow("plant_edge") <= 500, "idle"),
    ]
    said = assert_says(town(plant()), "conflict", '"ceiling"', '"floor"', "step 3", plugins=plugins)
    assert "idle" not in said


def test_crossed_bounds_of_a_third_party_variable():
    def emit(model):
        model.variable("spare", model.edges()[0], lower=[0, 5, 0], upper=3)

    phrases = '"spare" of "plant_edge"', "at least 5 in step 2", "at most 3 in step 2"
    assert_says(town(plant()), *phrases, plugins=[quota(emit)])


def test_a_non_linear_limit():
    plugins = [
        quota(lambda model: cp.square(model.flow("plant_edge")) <= 1000**2, "idle"),
        quota(lambda model: cp.square(model.flow("plant_edge")) <= 100**2, "heating"),
    ]
    said = assert_says(town(plant()), "20 MW short in step 2", '"heating"', plugins=plugins)
    assert "idle" not in said


def test_a_non_linear_limit_that_nothing_can_meet():
    plugin = quota(lambda model: cp.square(model.flow("plant_edge")) <= -1)
    assert_says(town(plant()), "conflict", '"quota"', plugins=[plugin])


def long_year():
    demand = np.full(8760, 80.0)
    demand[5000] = 135
    pump = Converter("pump", inputs={"town": 1}, outputs={"flats": 3}, investment_cost=1)
    battery = Store("battery", "town", investment_cost=1, discharge_existing_capacity=10)
    flats = Node("flats", Heat, demand=30)
    return town(plant(existing_capacity=100), pump, battery, demand=demand, others=[flats])


def test_a_large_problem_is_examined_around_its_worst_step():
    # 135 MW and the pump's 10 against the plant's 100 and the battery's 10.
    assert_says(long_year(), "35 MW short in step 5001", "Only the hours around this step")


def test_screening_agrees_with_the_whole_problem(monkeypatch):
    monkeypatch.setattr(infeasible, "LARGE_NONZEROS", 0)
    assert_says(town(plant(existing_capacity=100)), "20 MW short in step 2", "Only the hours")
    assert_says(capped(yearly_cap=100), "the least that can be reached is 400 t")


def test_a_search_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(probe, "MOST_SECONDS", 0)
    assert_says(town(plant(existing_capacity=100)), "search for the cause stopped", "price_nsd")


@pytest.mark.parametrize("seed", range(8))
def test_a_demand_beyond_all_limits_is_found_in_any_system(seed):
    switches = ["linked", "varying", "ramps", "commitment", "yearly_cap", "integer_investment"]
    chosen = np.random.default_rng(seed).random(len(switches)) < 0.5
    system = random_system(
        seed, subperiods=2, period_map=True, uneven=True, **dict(zip(switches, chosen, strict=True))
    )
    demand = np.where(np.arange(12) == seed, 7.0, 1.0)
    feeder = Link("feeder", next(iter(system.nodes)), "island", existing_capacity=4)
    nodes = [*system.nodes.values(), Node("island", Electricity, demand=demand)]
    system = System(system.time, nodes, [*system.assets.values(), feeder])
    assert_says(system, f'"island" is 3 MW short in step {seed + 1} ', '"feeder_edge" has 4 MW')


def test_a_yearly_cap_is_estimated_if_the_whole_year_takes_too_long(monkeypatch):
    def too_long(*_):
        raise probe.OutOfTime("its 20 s ran out")

    monkeypatch.setattr(infeasible, "_explained", too_long)
    monkeypatch.setattr(screening, "_SAMPLE_NONZEROS", 1500)
    coal = Converter("coal", outputs={"town": 1, "air": 0.5})
    system = town(coal, demand=np.full(4 * 168, 10), others=[Node("air", CO2, yearly_cap=3000)])
    assert_says(system, "least that can be reached is 3,360 t", "estimated from a sample")
