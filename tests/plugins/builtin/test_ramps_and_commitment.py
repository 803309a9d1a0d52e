import pytest
from small_systems import close, one_node, optimum

from horae import (
    Converter,
    Electricity,
    NaturalGas,
    Node,
    Sink,
    Source,
    Supply,
    System,
    TimeData,
    family,
    solve,
)

BACKUP = Source("backup", "e", variable_om_cost=100)
DUMP = Sink("dump", "e")
WHOLE_UNIT = {"existing_capacity": 10, "capacity_size": 10, "uc": True, "integer_commitment": True}


def output(result):
    return result.flows()["g_edge"].tolist()


def ramping(time, demand, **keys):
    plant = Source("g", "e", existing_capacity=100, variable_om_cost=10, **keys)
    return optimum(one_node(time, plant, BACKUP, demand=demand))


def test_p11_a_ramp_is_per_hour():
    result = ramping(TimeData([3, 3, 3], cyclic=False), [0, 50, 50], ramp_up_fraction=0.1)
    assert output(result) == close([0, 30, 50])
    assert result.objective == close(8400)


def test_a_ramp_runs_between_the_middles_of_uneven_steps():
    result = ramping(TimeData([1, 3, 0.5], cyclic=False), [99, 99, 0], ramp_down_fraction=0.1)
    assert output(result) == close([37.5, 17.5, 0])


@pytest.mark.parametrize(("cyclic", "flows"), [(True, [10, 0, 50, 50]), (False, [50, 0, 50, 50])])
def test_a_ramp_wraps_inside_its_subperiod_only(cyclic, flows):
    time = TimeData.uniform(2, subperiods=2, cyclic=cyclic)
    assert output(ramping(time, [50, 0, 50, 50], ramp_up_fraction=0.1)) == close(flows)


def all_or_nothing(**keys):
    return Source("g", "e", min_flow_fraction=1, variable_om_cost=10, **WHOLE_UNIT, **keys)


@pytest.mark.parametrize(
    ("steps", "on"), [([2] * 6, 3), ([0.25] * 30, 20), ([1, 1, 4, 2, 1, 1], 3)]
)
def test_p12_up_time_is_in_hours(steps, on):
    # The outage in a leading step makes the unit start in the step after it.
    count = len(steps)
    unit = all_or_nothing(min_up_time=5, availability=[0] + [1] * count)
    time = TimeData([1, *steps], cyclic=False)
    result = optimum(one_node(time, unit, DUMP, demand=[0, 10] + [0] * (count - 1)))
    assert output(result) == close([0] + [10] * on + [0] * (count - on))


def test_p13_up_time_longer_than_the_day_stays_inside_it():
    days = TimeData.uniform(24, subperiods=2)
    system = one_node(days, all_or_nothing(min_up_time=30), DUMP, demand=[10] + [0] * 47)
    result = optimum(system)
    assert output(result) == close([10] * 24 + [0] * 24)
    assert result.objective == close(2400)


@pytest.mark.parametrize(("hours", "flows"), [(4, [10, 0, 0, 10]), (4.5, [10, 10, 10, 10])])
def test_down_time_is_in_hours(hours, flows):
    unit = all_or_nothing(min_down_time=hours)
    assert output(optimum(one_node([1, 3, 1, 1], unit, DUMP, demand=[10, 0, 0, 10]))) == close(
        flows
    )


def test_a_start_costs_the_same_in_any_step_and_counts_with_its_weight():
    nodes = [
        Node("e", Electricity, demand=[10, 0]),
        Node("gas", NaturalGas, supply=Supply(price=3)),
    ]
    keys = {"min_flow_fraction": 1, "startup_cost": 7, "startup_fuel_consumption": 0.5}
    plant = Converter("g", inputs={"gas": 2}, outputs={"e": 1}, **WHOLE_UNIT, **keys)
    result = optimum(System(TimeData([4, 2], weights=[50]), nodes, [plant]))
    costs = result.costs.groupby("category").yearly.sum()
    assert costs.to_dict() == close({"Startup": 50 * 70, "Supply": 50 * 3 * (80 + 5)})


def test_a_unit_starts_at_its_floor_ramps_and_stops_from_its_floor():
    rates = {"ramp_up_fraction": 0.2, "ramp_down_fraction": 0.2}
    unit = Source("g", "e", min_flow_fraction=0.5, **WHOLE_UNIT, **rates)
    result = optimum(one_node([1] * 5, unit, BACKUP, demand=[0, 10, 10, 10, 0]))
    assert output(result) == close([0, 5, 7, 5, 0])


def test_a_unit_runs_until_its_outage_begins():
    keys = {"min_flow_fraction": 0.5, "ramp_down_fraction": 0.2, "availability": [1, 0]}
    result = optimum(one_node([1, 1], Source("g", "e", **WHOLE_UNIT, **keys), BACKUP, demand=5))
    assert output(result) == close([5, 0])


def test_rows_that_a_family_implied_come_back_when_it_is_replaced():
    def nothing(name):
        return [family(name, replaces=True)(lambda model: None)]

    unit = Source("g", "e", min_down_time=1, **WHOLE_UNIT)
    result = optimum(one_node([1], unit, BACKUP, demand=30), plugins=nothing("min_down_time"))
    assert output(result) == close([10])
    plant = Source("g", "e", existing_capacity=10, must_run=True)
    result = optimum(one_node([1], plant, BACKUP, demand=30), plugins=nothing("must_run"))
    assert output(result) == close([10])
    plant = Source("g", "e", existing_capacity=10, ramp_up_fraction=1)
    system = one_node([1, 1], plant, BACKUP, demand=[0, 30])
    assert output(optimum(system, plugins=nothing("one_way_capacity"))) == close([0, 10])


def two_units(whole):
    size = {"existing_capacity": 100, "capacity_size": 100}
    keys = {"uc": True, "integer_commitment": whole, "min_flow_fraction": 0.4}
    first = Source("g", "e", variable_om_cost=20, **size, **keys)
    return one_node([1, 1, 1], first, Source("b", "e", variable_om_cost=60), demand=[30, 80, 120])


def test_p18_prices_with_commitment_fixed():
    result = optimum(two_units(whole=True))
    assert result.objective == close(6600)
    assert result.prices()["e"].tolist() == close([60, 20, 60])
    assert optimum(two_units(whole=False)).objective == close(5400)


def test_p21_stopped_before_any_solution():
    result = solve(two_units(whole=True), time_limit=0)
    assert (result.status, result.objective, result.periods) == ("stopped", None, ())
