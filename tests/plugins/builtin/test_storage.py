import numpy as np
import pytest
from small_systems import close, one_node, optimum

from horae import Profile, Sink, Source, Store, Supply, TimeData, solve

SIZED = {"annualized_investment_cost": 1}


def size(result):
    return result.capacity.capacity["s_storage"]


def levels(result, full=False):
    return result.storage_levels(full=full)["s_storage"].tolist()


def test_p3_duration_moves_a_store_and_weight_does_not():
    day = TimeData([12, 12], weights=[100])
    system = one_node(day, Store("s", "e", **SIZED), demand=[0, 2], supply=Supply(price=[10, 90]))
    result = optimum(system)
    assert (size(result), result.objective) == close((24, 24_024))


@pytest.mark.parametrize(("hours", "needed"), [(0.25, 6), (3, 72)])
def test_p7_power_or_energy(hours, needed):
    supply = Supply(price=0, max=[99, 0, 0, 0])
    system = one_node([hours] * 4, Store("s", "e", **SIZED), demand=[0, 8, 8, 8], supply=supply)
    assert size(optimum(system)) == close(needed)


def idle(time, **keys):
    shut = {"charge_existing_capacity": 0, "discharge_existing_capacity": 0}
    return optimum(one_node(time, Store("s", "e", initial_level=100, **shut, **keys)))


def test_p9_self_discharge_compounds():
    assert levels(idle([12], loss_fraction=0.1))[-1] == pytest.approx(28.243, abs=5e-4)
    assert levels(idle([0.25] * 4, loss_fraction=0.1))[-1] == close(90)


@pytest.mark.parametrize("steps", [[1] * 24, [1, 16, 7]])
def test_p9_thirty_idle_days_on_one_typical_day(steps):
    month = TimeData(steps, period_map=[0] * 30)
    result = idle(month, loss_fraction=0.001, long_duration=True)
    assert levels(result, full=True)[-1] == pytest.approx(48.658, abs=5e-4)


def seasons(**keys):
    days = TimeData.uniform(2, subperiods=2, period_map=[0, 0, 1, 1])
    return one_node(days, Store("s", "e", **SIZED, **keys), demand=[-30, 10, 30, -10])


def test_p10_bounds_hold_on_represented_days():
    result = optimum(seasons(long_duration=True))
    assert size(result) == close(60)
    assert levels(result, full=True) == close([40, 30, 60, 50, 20, 30, 0, 10])
    assert levels(result) == close([40, 30, 20, 30])


def test_floor_and_ceiling_hold_on_represented_days():
    result = optimum(seasons(long_duration=True, min_storage_level=0.3, max_storage_level=0.8))
    assert size(result) == close(120)
    assert levels(result, full=True) == close([76, 66, 96, 86, 56, 66, 36, 46])


def test_a_store_that_is_not_linked_cannot_move_energy_between_days():
    assert solve(seasons()).status == "infeasible"


def test_linking_is_chosen_for_each_store():
    days = TimeData.uniform(2, subperiods=2, period_map=[0, 0, 1, 1])
    daily = Store("daily", "e", annualized_investment_cost=0.1)
    seasonal = Store("s", "e", long_duration=True, **SIZED)
    result = optimum(one_node(days, daily, seasonal, demand=[-30, 10, 30, -10]))
    assert result.capacity.capacity.to_dict() == close({"daily_storage": 10, "s_storage": 40})


def test_a_linked_store_has_no_row_for_each_step_of_the_year():
    def rows(days):
        time = TimeData.uniform(24, subperiods=2, period_map=np.arange(days) % 2)
        return optimum(one_node(time, Store("s", "e", long_duration=True, **SIZED))).info["rows"]

    assert rows(200) - rows(100) == 2 * 100


@pytest.mark.parametrize(("cycle", "cost"), [(None, 40), (2, 20 + 100)])
def test_a_linked_store_can_close_on_a_shorter_cycle(cycle, cost):
    time = TimeData.uniform(1, subperiods=4)
    store = Store("s", "e", long_duration=True, cycle_hours=cycle)
    system = one_node(time, store, demand=1, supply=Supply(price=[10, 20, 50, 60]))
    assert optimum(system).objective == close(cost)


@pytest.mark.parametrize("linked", [False, True])
def test_an_initial_level_leaves_the_end_free(linked):
    store = Store("s", "e", initial_level=5, long_duration=linked, **SIZED)
    time = TimeData([1, 2], cyclic=False)
    result = optimum(one_node(time, store, demand=2, supply=Supply(price=[10, 20])))
    assert levels(result) == close([4, 0])
    assert result.objective == close(5 + 10)


@pytest.mark.parametrize(
    ("keys", "bought"),
    [({}, 18), ({"long_duration": True}, 15), ({"long_duration": True, "cycle_hours": 3}, 18)],
)
def test_an_initial_level_is_not_a_gift_in_every_period(keys, bought):
    days = TimeData([1, 2], period_map=[0, 0, 0])
    store = Store("s", "e", initial_level=3, **keys)
    assert optimum(one_node(days, store, demand=2, supply=Supply(price=1))).objective == close(
        bought
    )


def shifted(**keys):
    """A store buys in a 4 h step and serves 6 MW in a 2 h step."""
    supply = Supply(price=1, max=[99, 0])
    return optimum(one_node([4, 2], Store("s", "e", **SIZED, **keys), demand=[0, 6], supply=supply))


def test_efficiencies_apply_on_the_way_in_and_out():
    result = shifted(charge_efficiency=0.5, discharge_efficiency=0.8)
    assert (size(result), result.objective) == close((15, 15 + 30))


@pytest.mark.parametrize(
    ("keys", "energy", "charge", "discharge"),
    [
        ({}, 12, 3, 6),
        ({"min_duration": 5}, 30, 3, 6),
        ({"max_duration": 1}, 12, 3, 12),
        ({"charge_discharge_ratio": 0.25}, 12, 3, 12),
        ({"charge_efficiency": 0.25, "symmetric_capacity": True}, 12, 12, 12),
    ],
)
def test_energy_and_power_capacities(keys, energy, charge, discharge):
    costs = {f"{way}_annualized_investment_cost": 1 for way in ("charge", "discharge")}
    sizes = {"s_storage": energy, "s_charge_edge": charge, "s_discharge_edge": discharge}
    assert shifted(**costs, **keys).capacity.capacity.to_dict() == close(sizes)


def test_a_minimum_outflow():
    store = Store(
        "s",
        "e",
        discharge_existing_capacity=10,
        min_outflow_fraction=0.3,
        discharge_variable_om_cost=2,
    )
    assert optimum(one_node([1, 4], store)).objective == close(2 * 3 * 5)


@pytest.mark.parametrize("way", ["charge", "discharge"])
def test_limits_by_level_bound_what_passes_through_in_a_step(way):
    # Being paid to take power, the store would burn any amount by cycling it.
    store = Store(
        "s", "e", existing_capacity=8, charge_efficiency=0.5, **{f"{way}_limited_by_level": True}
    )
    result = optimum(one_node([2], store, Source("g", "e", variable_om_cost=-1)))
    assert result.objective == close(-8)


def test_a_profile_drives_a_store_on_a_coarser_grid():
    sun = Source("pv", "e", existing_capacity=4, availability=Profile([1, 0.5, 0, 0]))
    system = one_node([2, 2], sun, Store("s", "e", **SIZED), Sink("dump", "e"), demand=1.5)
    assert size(optimum(system)) == close(3)
