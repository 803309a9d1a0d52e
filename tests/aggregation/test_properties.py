"""What every reduction must keep, on seeded made-up series."""

import itertools
import warnings

import numpy as np
import pytest
from made_up_days import island, only_demand, weather
from scipy.optimize import nnls

from horae import (
    Electricity,
    Heat,
    HoraeWarning,
    Node,
    Sink,
    Source,
    System,
    TimeData,
    aggregate,
    reconstruct,
    solve,
)
from horae.aggregation.settings import CLUSTERINGS, REPRESENTATIONS

DAYS, STEPS = 8, 6
TIME = TimeData.uniform(DAYS * 24, step=24 // STEPS)
# These search from many starts, or solve an integer program.
MARKS = {name: [pytest.mark.slow] if name.startswith("k") else [] for name in CLUSTERINGS}
EVERY_CLUSTERING = [pytest.param(*pair, marks=MARKS[pair[1]]) for pair in enumerate(CLUSTERINGS)]
EVERY_CHOICE = [
    pytest.param(seed, choice, marks=MARKS[choice[0]])
    for seed, choice in enumerate(itertools.product(CLUSTERINGS, REPRESENTATIONS))
]
ignoring_doubts = pytest.mark.filterwarnings("ignore::horae.HoraeWarning")


def market(seed, time=TIME, heat_time=None):
    """Buying always costs a little more than selling earns. All else is noise."""
    rng, heat_time = np.random.default_rng(seed), heat_time or time
    spot, fee, wind, demand = rng.uniform(0, 1, (4, len(time)))
    nodes = [
        Node("town", Electricity, demand=demand),
        Node("house", Heat, demand=rng.uniform(0, 1, len(heat_time))),
    ]
    assets = [
        Source("buy", "town", variable_om_cost=spot + 0.05 * fee),
        Sink("sell", "town", variable_om_cost=-spot),
        Source("wind", "town", availability=wind, existing_capacity=1),
        Source("stove", "house"),
    ]
    return System({Electricity: time, Heat: heat_time}, nodes, assets)


def steps_of(system):
    """A row for each hour of the calendar: demand, heat, buying, selling and wind."""
    edges = [system.edges[f"{name}_edge"] for name in ("buy", "sell", "wind")]
    parts = [*(system.nodes[name] for name in ("town", "house")), *edges]
    names = ("demand", "demand", "variable_om_cost", "variable_om_cost", "availability")
    columns = []
    for part, name in zip(parts, names, strict=True):
        steps = part.time.calendar_steps
        columns.append(getattr(part, name)[steps].repeat(part.time.durations[steps].astype(int)))
    return np.column_stack(columns)


def distance_from_hull(full, reduced):
    """0 exactly if every linear inequality of the full steps holds in the reduced ones."""
    corners = np.c_[np.unique(full, axis=0), np.ones(len(np.unique(full, axis=0)))].T
    return max(nnls(corners, np.r_[step, 1])[1] for step in np.unique(reduced, axis=0))


@pytest.mark.parametrize(("seed", "clustering"), EVERY_CLUSTERING)
def test_by_default_reduced_steps_are_means_of_whole_steps(seed, clustering):
    full, settings = market(seed), {"clustering": clustering}
    for segments in (None, 2 + seed % 3):
        reduced = aggregate(full, typical_days=3, segments=segments, aggregation=settings)
        assert distance_from_hull(steps_of(full), steps_of(reduced)) < 1e-9
        assert steps_of(reduced).sum(axis=0) == pytest.approx(steps_of(full).sum(axis=0))


@pytest.mark.slow
@pytest.mark.parametrize(
    "size",
    [
        {"steps": 26},
        {"segments": 11},
        {"typical_days": 2},
        {"typical_days": 2, "segments": 3, "aggregation": {"max_value": "*", "keep_periods": 2}},
    ],
    ids=str,
)
@pytest.mark.parametrize(
    "times",
    [
        (TimeData.uniform(DAYS * 24 + 8, step=4),),
        (TimeData([2, 6, 4, 12] * DAYS),),
        (TIME, TimeData.uniform(DAYS * 24, step=12)),
    ],
    ids=["partial last day", "uneven steps", "coarse heat"],
)
def test_the_default_keeps_inequalities_on_every_grid(times, size):
    full = market(7, *times)
    assert distance_from_hull(steps_of(full), steps_of(aggregate(full, **size))) < 1e-9


@pytest.mark.parametrize(("seed", "choice"), EVERY_CHOICE, ids=str)
def test_every_choice_keeps_rare_days_and_warns_just_when_an_order_breaks(seed, choice):
    full, segments = market(seed), (None, 3)[seed // 2 % 2]
    settings = dict(zip(("clustering", "representation"), choice, strict=True))
    settings |= {"max_value": "town.demand", "keep_periods": 1 + seed % DAYS}
    with warnings.catch_warnings(record=True, action="always") as said:
        reduced = aggregate(full, typical_days=4, segments=segments, aggregation=settings)
    before, after = steps_of(full), steps_of(reduced)
    trade_pays = (after[:, 2] + after[:, 3] < -1e-7).any()
    order = '"buy_edge.variable_om_cost" + "sell_edge.variable_om_cost" >= 0'
    assert any(order in str(warning.message) for warning in said) == trade_pays

    positions = np.array(reduced.time["Electricity"].map.positions)
    lone = np.flatnonzero(np.bincount(positions)[positions] == 1)
    special = {seed % DAYS, before[:, 0].argmax() // 24}
    assert special <= set(lone)
    before, after = (steps.reshape(DAYS, 24, -1) for steps in (before, after))
    for day in lone:
        if day in special or segments is None:
            assert np.array_equal(after[day], before[day])
        else:
            # Each segment is the mean of its own hours.
            segment = np.r_[0, np.diff(after[day], axis=0).any(axis=1).cumsum()]
            means = np.array([before[day][segment == number].mean(axis=0) for number in segment])
            assert after[day] == pytest.approx(means)


@pytest.mark.parametrize(("seed", "choice"), EVERY_CHOICE, ids=str)
def test_as_many_typical_days_as_real_ones_change_no_series(seed, choice):
    settings = dict(zip(("clustering", "representation"), choice, strict=True))
    reduced = aggregate(market(seed), typical_days=DAYS, aggregation=settings)
    assert np.array_equal(steps_of(reduced), steps_of(market(seed)))


def test_as_many_typical_days_as_real_ones_give_the_optimum_under_every_representation():
    system = island(TimeData.uniform(72, step=4), *weather(3, steps=6))
    optimum = solve(system).objective
    for name in REPRESENTATIONS:
        result = solve(system, typical_days=3, aggregation={"representation": name})
        assert result.objective == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("scales", [(1, 1, 0.3), (1, 1, 1)], ids=["a lone day", "one kind of day"])
def test_the_sun_of_a_single_series_still_peaks_at_noon(representation, scales):
    sun = np.outer(scales, np.sin((np.arange(24) - 6) * np.pi / 12).clip(0)).ravel()
    system, settings = only_demand(TimeData.uniform(72), sun), {"representation": representation}
    town = aggregate(system, typical_days=2, aggregation=settings).nodes["town"]
    assert reconstruct(town.time, town.demand) == pytest.approx(sun)


@ignoring_doubts
@pytest.mark.parametrize("representation", REPRESENTATIONS)
@pytest.mark.parametrize("method", ["append", "new_cluster", "replace"])
def test_a_named_peak_is_not_rescaled(representation, method):
    demand = np.repeat([10.0, 10, 20, 19, 20], 24)
    demand[12] = 50
    settings = {"representation": representation, "max_value": "*", "extreme_method": method}
    system = only_demand(TimeData.uniform(120), demand)
    assert aggregate(system, typical_days=2, aggregation=settings).nodes["town"].demand.max() == 50


def test_trade_that_never_pays_does_not_pay_in_the_reduced_model():
    spot = np.repeat([10.0, 100, 98, 12], 12)
    trade = [
        Source(
            "buy", "town", existing_capacity=100, variable_om_cost=spot + np.repeat([8, 2] * 2, 12)
        ),
        Sink("sell", "town", existing_capacity=100, variable_om_cost=-spot),
    ]
    system = System(TimeData.uniform(48), [Node("town", Electricity, demand=10)], trade)
    assert solve(system, typical_days=1).objective == pytest.approx(120 * (18 + 102 + 106 + 14))
    with pytest.warns(HoraeWarning, match="break an order"):
        solve(system, typical_days=1, aggregation={"representation": "distribution_minmax"})
