import numpy as np
import pandas as pd
import pytest
from small_systems import close, optimum

from horae import (
    ByPeriod,
    Converter,
    Electricity,
    Hydrogen,
    InputError,
    Node,
    Source,
    Store,
    Supply,
    TimeData,
)
from horae.components import continuous_pathway


def plan(times, time, *assets, foresight="perfect", **node):
    case = continuous_pathway(times, time, [Node("e", Electricity, **node)], assets)
    return optimum(case, foresight=foresight)


@pytest.mark.parametrize("hours", [168, 8760, 3 * 8760])
def test_an_annuity_is_scaled_to_the_horizon(hours):
    keys = {"annualized_investment_cost": 800, "fixed_om_cost": 76, "lifetime": 20}
    result = plan([0], TimeData([hours]), Source("g", "e", variable_om_cost=3, **keys), demand=2)
    assert result.objective == close(2 * (876 * hours / 8760 + 3 * hours))
    assert result.prices()["e"].tolist() == close([3.1])


def test_capacity_changes_at_the_investment_times_even_inside_a_step():
    plant = Source("g", "e", annualized_investment_cost=8760, lifetime=20, variable_om_cost=10)
    result = plan([0, 5, 8], TimeData([4, 4, 4]), plant, demand=[1, 2, 6])
    assert result.capacity.capacity.tolist() == close([2, 2, 6])
    assert result.objective == close(2 * 8 + 6 * 4 + 10 * 36)
    assert result.flows().index.get_level_values("time").tolist() == [0, 4, 5, 8]


def test_calendar_years_discounting_and_costs_by_investment_time():
    days = pd.date_range("2027-01-01", "2028-12-31", freq="D", tz="Europe/Berlin")
    demand = pd.Series(np.where(days.year == 2027, 1, 3), days)
    annuity = ByPeriod({"2027-01-01": 100, "2028-01-01": 40})
    plant = Source("g", "e", annualized_investment_cost=annuity, lifetime=9, variable_om_cost=1)
    nodes = [Node("e", Electricity, demand=demand)]
    case = continuous_pathway(
        ["2027-01-01", "2028-01-01"], TimeData.from_stamps(days), nodes, [plant], discount_rate=0.1
    )
    assert (case.horizon.years, case.horizon.end) == ((2027, 2028), 2029)
    result = optimum(case)
    assert result.objective == close((100 + 8760) / 1.1 + (100 + 80 + 3 * 8784) / 1.21)
    assert result.flows(period=2028).index.equals(days[365:])


@pytest.mark.parametrize(("prices", "levels"), [([10, 50], [6, 0]), ([50, 10], [0, 6])])
def test_a_store_carries_its_level_across_and_the_axis_closes(prices, levels):
    store = Store("s", "e", existing_capacity=6, lifetime=9)
    result = plan([0, 2], TimeData([2, 2]), store, demand=4, supply=Supply(price=prices))
    assert result.storage_levels()["s_storage"].tolist() == close(levels)
    assert result.objective == close(14 * 10 + 2 * 50)


@pytest.mark.parametrize("foresight", ["perfect", "myopic"])
@pytest.mark.parametrize(("initial", "bought"), [(None, 16), (5, 11)])
def test_a_store_makes_no_energy_at_an_investment_time(foresight, initial, bought):
    store = Store("s", "e", existing_capacity=6, lifetime=9, initial_level=initial)
    node = {"demand": 4, "supply": Supply(price=1)}
    result = plan([0, 2], TimeData([2, 2]), store, foresight=foresight, **node)
    assert result.objective == close(bought)


def test_a_retired_store_carries_nothing_across():
    store = Store("s", "e", existing_capacity=6, lifetime=1 / 8760)
    result = plan([0, 2], TimeData([2, 2]), store, demand=4, supply=Supply(price=[10, 50]))
    assert result.objective == close(8 * 60)


def test_each_commodity_keeps_its_own_resolution():
    nodes = [
        Node("e", Electricity, supply=Supply(price=[1, 9, 9, 2])),
        Node("h", Hydrogen, demand=1),
    ]
    cell = Converter("cell", inputs={"e": [2, 2, 2, 3]}, outputs={"h": 1})
    time = {Electricity: TimeData.uniform(4), Hydrogen: TimeData([2, 2])}
    assert optimum(continuous_pathway([0, 2], time, nodes, [cell])).objective == close(4 + 12)


@pytest.mark.parametrize(
    ("times", "time", "demand", "message"),
    [
        ([1], TimeData([2, 2]), 0, "must begin at the axis's start"),
        ([], TimeData([2, 2]), 0, "must begin at the axis's start"),
        ([0, 4], TimeData([2, 2]), 0, "stay inside its 4 h"),
        (["2025-01-01"], TimeData([2]), 0, "give hours"),
        ([0], TimeData([2], start="2025-01-01"), 0, "give time stamps"),
        ([0], TimeData([2], total_hours=8760), 0, "without weights"),
        ([0, 2], TimeData([2, 2]), ByPeriod({0: 1, 3: 2}), "3 is not one of the investment times"),
    ],
)
def test_bad_investment_times_are_named(times, time, demand, message):
    with pytest.raises(InputError, match=message):
        plan(times, time, demand=demand)
