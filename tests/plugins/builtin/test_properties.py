"""What must hold on any system, tried on seeded random ones."""

import attrs
import numpy as np
import pytest
from plain_model import plain_optimum
from random_systems import random_system
from small_systems import close, optimum

from horae import Hydrogen, Profile, System
from horae.components.walk import with_series

CALENDAR = {"subperiods": 3, "steps": 4, "period_map": True}
EVERYTHING = dict.fromkeys(
    ["linked", "varying", "self_discharge", "ramps", "commitment", "yearly_cap", "uneven"], True
)


def mixed_system(seed, **fixed):
    """Each switch is drawn from the seed."""
    rng = np.random.default_rng([seed, 1])
    names = [*EVERYTHING, "negative_costs", "shedding", "cyclic", "period_map"]
    switches = {name: bool(rng.random() < 0.65) for name in names}
    return random_system(seed, **(CALENDAR | switches | fixed))


def regridded(system, time):
    return with_series(system, time, lambda values, _, old: Profile(values, old.durations))


@pytest.mark.parametrize("seed", range(4))
def test_the_optimum_is_that_of_a_plain_model_with_every_row(seed):
    system = mixed_system(seed)
    assert optimum(system).objective == close(plain_optimum(system))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 130))
def test_rows_left_out_of_ramps_and_commitment_are_implied(seed):
    system = mixed_system(seed, ramps=True, commitment=True, integer_commitment=seed % 5 == 0)
    assert optimum(system).objective == pytest.approx(plain_optimum(system), rel=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_integer_investment_matches_the_plain_model(seed):
    system = random_system(seed, integer_investment=True)
    assert optimum(system).objective == pytest.approx(plain_optimum(system), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_linked_store_equals_the_store_on_the_unrolled_calendar(seed):
    keys = CALENDAR | {"uneven": True, "varying": True, "self_discharge": True}
    linked = random_system(seed, linked=True, **keys)
    cost = optimum(linked).objective
    assert cost == close(plain_optimum(linked))
    assert cost != close(optimum(random_system(seed, **keys)).objective)


@pytest.mark.parametrize("seed", range(3))
def test_the_seasonal_level_obeys_the_store_at_every_step_of_the_calendar(seed):
    system = random_system(seed, linked=True, self_discharge=True, **CALENDAR)
    result, store = optimum(system), system.storages["cavern_storage"]
    steps = len(store.time.calendar_steps)
    level = result.storage_levels(full=True)[store.id].to_numpy()[:steps]
    flows = result.flows(full=True).iloc[:steps]
    charge, discharge = (system.edges[name] for name in (store.charge, store.discharge))
    net = flows[charge.id] * charge.efficiency - flows[discharge.id] / discharge.efficiency
    assert level == close((1 - store.loss_fraction) ** 6 * np.roll(level, 1) + 6 * net.to_numpy())
    share = level / result.capacity.capacity[store.id]
    assert (share.min(), share.max()) == close((store.min_storage_level, store.max_storage_level))


@pytest.mark.parametrize("seed", range(4))
def test_splitting_steps_of_constant_data_keeps_the_optimum(seed):
    system = mixed_system(seed, ramps=False, commitment=False, self_discharge=False, varying=False)
    time = system.time["Electricity"]
    shares = np.random.default_rng(seed).uniform(0.1, 0.9, len(time))
    split = attrs.evolve(
        time,
        durations=np.column_stack([shares, 1 - shares]).ravel() * np.repeat(time.durations, 2),
        subperiod_steps=[2 * len(steps) for steps in time.subperiods],
    )
    assert optimum(regridded(system, split)).objective == close(optimum(system).objective)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("commodity", ["Hydrogen", "Electricity"])
def test_coarsening_one_commodity_never_raises_the_optimum(seed, commodity):
    system = random_system(seed, linked=seed % 2 == 0, yearly_cap=True, **CALENDAR)
    coarse = regridded(system, {**system.time, commodity: system.time[commodity].coarsened(12)})
    fine, relaxed = optimum(system), optimum(coarse)
    assert relaxed.objective <= fine.objective * (1 + 1e-9)
    assert relaxed.info["rows"] < fine.info["rows"]
    assert relaxed.info["columns"] < fine.info["columns"]


@pytest.mark.parametrize("seed", range(3))
def test_reconstruction_conserves_every_weighted_total(seed):
    system = random_system(seed, linked=True, uneven=True, **CALENDAR)
    fine = attrs.evolve(system.time["Electricity"], total_hours=None, calendar_durations=[1] * 216)
    system = regridded(system, {**dict.fromkeys(system.time, fine), "Hydrogen": fine.coarsened(5)})
    result = optimum(system)
    for commodity, time in system.time.items():
        modelled = time.yearly_hours @ result.flows(commodity=commodity)
        full = result.flows(commodity=commodity, full=True)
        assert len(full) == 216
        assert full.sum().tolist() == close(modelled.tolist())
    assert len(result.flows(commodity=Hydrogen)) == 15


@pytest.mark.parametrize("seed", range(4))
def test_cost_tables_add_up_to_the_objective(seed):
    result = optimum(mixed_system(seed, integer_investment=seed == 0))
    for column in ("yearly", "discounted", "undiscounted"):
        assert result.costs[column].sum() == close(result.objective)


def with_node(system, name, **changes):
    nodes = {**system.nodes, name: attrs.evolve(system.nodes[name], **changes)}
    return System(system.time, nodes, system.assets)


@pytest.mark.parametrize(("seed", "solver"), [(0, "highs-simplex"), (1, "clarabel")])
def test_prices_lie_between_the_slopes_of_the_optimum(seed, solver):
    # Without shedding, demand is only a right-hand side, and the optimum is convex in it.
    system = mixed_system(seed, shedding=False, yearly_cap=True)
    result, rng = optimum(system, solver=solver), np.random.default_rng(seed)
    base, hours = optimum(system).objective, system.time["Electricity"].yearly_hours
    for name in ("south", "north", "hydrogen", "gas"):
        change = rng.uniform(-0.01, 0.01, len(hours))
        predicted = (result.prices()[name] * hours) @ change
        for sign in (1, -1):
            changed = with_node(system, name, demand=system.nodes[name].demand + sign * change)
            assert optimum(changed).objective - base >= sign * predicted - 1e-2
    for extra in (10, -10):
        changed = with_node(system, "air", yearly_cap=system.nodes["air"].yearly_cap + extra)
        assert optimum(changed).objective - base >= -extra * result.table("cap_price")["air"] - 1e-2
