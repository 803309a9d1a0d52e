import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import tsam
from made_up_days import daily, island, only_demand, weather, yearly_demand

from horae import (
    Case,
    Constraint,
    Converter,
    Electricity,
    HoraeWarning,
    Hydrogen,
    InputError,
    Node,
    PeriodMap,
    Source,
    Supply,
    System,
    TimeData,
    parameter,
    reconstruct,
    solve,
)
from horae.aggregation import Aggregation, aggregate, reduce_case
from horae.aggregation.settings import CLUSTERINGS, REPRESENTATIONS

HOURS = TimeData.uniform(20 * 24)
SUN, WIND, DEMAND = weather(20)
ISLAND = island(HOURS, SUN, WIND, DEMAND)


def grid(system, commodity="Electricity"):
    return system.time[commodity]


def on_calendar(system, node="town"):
    return reconstruct(system.nodes[node].time, system.nodes[node].demand)


@pytest.mark.parametrize("representation", ["distribution", "mean", "medoid"])
def test_series_are_those_that_tsam_gives(representation):
    frame = pd.DataFrame({"sun": SUN, "town": DEMAND, "wind": WIND})
    cluster = tsam.ClusterConfig(representation=representation)
    peer = tsam.aggregate(frame, 4, cluster=cluster, segments=tsam.SegmentConfig(5))
    settings = Aggregation(representation=representation, segment_values="mean")
    ours = reduce_case(ISLAND, typical_days=4, segments=5, aggregation=settings)
    assert on_calendar(ours.case.system) == pytest.approx(peer.reconstructed["town"].to_numpy())
    for name in ("rmse", "rmse_duration", "mae"):
        assert list(ours.error[name]) == pytest.approx(list(getattr(peer.accuracy, name)))


@pytest.mark.parametrize(
    "choice",
    [{"clustering": name} for name in CLUSTERINGS]
    + [{"representation": name} for name in REPRESENTATIONS[1:]]
    + [{"representation": tsam.Distribution(scope="global")}]
    + [{"max_value": "*.demand", "extreme_method": m} for m in ("append", "new_cluster")],
    ids=str,
)
def test_p4_every_choice_repeats_keeps_sums_and_gives_a_map_that_stands_for_itself(choice):
    np.random.seed(1)
    one = aggregate(ISLAND, typical_days=3, aggregation=choice)
    assert np.random.rand() == np.random.RandomState(1).rand()
    assert aggregate(ISLAND, typical_days=3, aggregation=choice) == one
    assert yearly_demand(one) == pytest.approx(DEMAND.sum(), rel=1e-6)
    period_map = grid(one).map
    assert PeriodMap.from_table(period_map.to_table()) == period_map
    assert list(period_map.labels) == sorted(period_map.labels)


@pytest.mark.parametrize("hours", [24, 168])
@pytest.mark.parametrize("size", [{"typical_days": 4, "segments": 3}, {"segments": 9}])
def test_p5_a_leap_year_keeps_its_hours_sums_and_stamps(hours, size):
    stamps = pd.date_range("2028-01-01", periods=8784, freq="h", tz="Europe/Berlin")
    time, settings = TimeData.from_stamps(stamps), Aggregation(period_hours=hours)
    result = solve(only_demand(time, np.full(8784, 5.0)), **size, aggregation=settings)
    assert result.objective == pytest.approx(43_920)
    assert list(result.flows(full=True).index) == list(stamps)
    demand = weather(366)[2]
    reduced = aggregate(only_demand(time, demand), **size, aggregation=settings)
    assert yearly_demand(reduced) == pytest.approx(demand.sum(), rel=1e-9)
    if hours == 168 and "typical_days" in size:
        assert list(grid(reduced).subperiod_hours) == [168] * 4 + [48]


def test_solar_gets_segments_first_and_wind_gets_days_first():
    sun, wind, _ = weather(60)
    paths = [
        reduce_case(only_demand(TimeData.uniform(60 * 24), x), steps=16).path for x in (sun, wind)
    ]
    assert paths[0].iloc[2][["typical_periods", "segments"]].tolist() == [1, 3]
    assert paths[1].iloc[2][["typical_periods", "segments"]].tolist() == [3, 1]


@pytest.mark.filterwarnings("ignore:The extreme periods do not fit")
@pytest.mark.parametrize("steps", [5, 50, 10_000])
def test_steps_is_a_ceiling_that_counts_extreme_periods(steps):
    reduction = reduce_case(ISLAND, steps=steps, aggregation={"max_value": "town.demand"})
    assert len(grid(reduction.case.system)) == reduction.path["steps"].iloc[-1]
    assert 0.75 * min(steps, 480) <= len(grid(reduction.case.system)) <= steps


def test_copies_of_a_series_count_once_and_weights_count():
    def labels(copies, **settings):
        farms = [
            Source(f"w{k}", "town", availability=WIND / (k + 1), existing_capacity=1)
            for k in range(copies)
        ]
        system = System(HOURS, [Node("town", Electricity, demand=SUN)], farms)
        return grid(aggregate(system, typical_days=4, aggregation=settings)).map.positions

    assert labels(30) == labels(1) != labels(1, weights={"town.demand": 30})
    sun_alone = aggregate(only_demand(HOURS, SUN), typical_days=4)
    ignoring_wind = labels(2, weights={"*.availability": 0})
    assert len(set(zip(ignoring_wind, grid(sun_alone).map.positions, strict=True))) == 4


def test_extreme_and_kept_periods_keep_the_peak():
    def peak(segments=None, **settings):
        reduced = aggregate(ISLAND, typical_days=2, segments=segments, aggregation=settings)
        return reduced.nodes["town"].demand.max()

    assert peak(representation="mean") < DEMAND.max() - 0.1
    assert peak(representation="mean", max_value="town.demand") == pytest.approx(DEMAND.max())
    assert peak(2, keep_periods=DEMAND.argmax() // 24 + 1) == pytest.approx(DEMAND.max())
    by_maximum = tsam.MinMaxMean(max_columns=["town.demand"])
    with pytest.warns(HoraeWarning, match='changes the yearly sum of "town.demand"'):
        assert peak(representation=by_maximum) == pytest.approx(DEMAND.max())


def test_extreme_periods_that_exceed_the_budget_are_segmented_with_a_warning():
    with pytest.warns(HoraeWarning, match="do not fit into 5 steps"):
        aggregate(ISLAND, steps=5, aggregation={"max_value": "town.demand"})


def test_joint_keeps_a_peak_that_wanders_between_hours():
    demand = [9, 1, 1, 1, 8, 2, 1, 1, 1, 1, 7, 1]
    system = only_demand(TimeData([6] * 12), demand)
    by_hour = aggregate(system, typical_days=1, aggregation={"representation": "mean"})
    assert list(by_hour.nodes["town"].demand) == pytest.approx([6, 4 / 3, 3, 1])
    assert list(aggregate(system, typical_days=1).nodes["town"].demand) == pytest.approx(
        [8, 1, 4 / 3, 1]
    )


def test_segments_take_their_slice_of_the_distribution():
    def segments(**settings):
        system = only_demand(TimeData([4] * 12), [0, 0, 3, 1, 9, 9] * 2)
        wind = Source("wind", "town", availability=[0, 0, 0, 1, 1, 1] * 2, existing_capacity=1)
        system = System(system.time, system.nodes, [wind])
        settings |= {"weights": {"wind*": 10}, "representation": "distribution_minmax"}
        return list(
            aggregate(system, typical_days=1, segments=2, aggregation=settings).nodes["town"].demand
        )

    assert segments(segment_values="mean") == pytest.approx([1, 19 / 3])
    assert segments() == pytest.approx([1 / 3, 7])


def test_critical_periods_are_those_of_high_demand_without_wind():
    # The peak of day 1 has wind. That of day 2 has none, and day 4 is calm throughout.
    town = Node("town", Electricity, demand=[10, 0, 9, 0, 0, 0, 6, 6, 1, 1])
    wind = Source("wind", "town", availability=[1, 1, 0, 1, 1, 1, 0, 0, 1, 1], existing_capacity=1)
    system = System(TimeData([12] * 10), [town], [wind])
    reduced = aggregate(system, typical_days=1, aggregation={"critical_periods": True})
    assert [day for day, own in grid(reduced).subperiod_weights.items() if own == 1] == [2, 4]
    assert "2 days in full" in reduce_case(system, steps=8).description
    assert "in full" not in reduce_case(system, steps=7).description


def test_a_plugins_series_and_unlimited_ones_are_reduced_too():
    class Tariff(Constraint):
        rate = parameter()

    supply = Supply(price=0, max=[np.inf, np.inf, 2, 2])
    node = Node("town", Electricity, supply=supply, constraints=Tariff(rate=[1, 1, 7, 7]))
    reduced = aggregate(System(daily(range(4)), [node]), typical_days=2).nodes["town"]
    assert list(reduced.constraints[0].rate) == [1, 7]
    assert list(reduced.supply[0].max) == [np.inf, 2]


def test_chronological_segments_follow_the_data_and_stay_inside_subperiods():
    time = TimeData.uniform(4, subperiods=2, period_map=[0, 1, 1])
    reduced = aggregate(only_demand(time, [1, 1, 1, 5, 5, 5, 5, 5]), segments=3)
    assert list(grid(reduced).durations) == [3, 1, 4]
    assert list(on_calendar(reduced)) == [1, 1, 1, *[5] * 9]
    assert aggregate(only_demand(time, [1, 1, 1, 5, 5, 5, 5, 5]), steps=3) == reduced


@pytest.mark.parametrize("day", [[0.25] * 96, [5, 1, 0.5, 0.5, 17]], ids=["quarters", "uneven"])
def test_repeated_days_keep_their_own_steps(day):
    demand = np.tile(np.arange(len(day)), 5) * np.repeat([1, 2, 1, 1, 2], len(day))
    reduced = aggregate(only_demand(TimeData(day * 5), demand), typical_days=2)
    assert list(grid(reduced).durations) == day * 2
    assert on_calendar(reduced) == pytest.approx(demand)


def test_steps_that_span_midnight_keep_their_energy():
    time, demand = TimeData([5] * 24), np.arange(24.0)
    assert yearly_demand(aggregate(only_demand(time, demand), typical_days=2)) == pytest.approx(
        1380
    )


def two_grids(hydrogen_step):
    """Daily hydrogen takes 10 MW for 6 h at 10 and 6 MW for 6 h at 20: 220 times 6 a day."""
    times = {Electricity: TimeData([6] * 12), Hydrogen: TimeData.uniform(72, step=hydrogen_step)}
    power = Node("power", Electricity, supply=Supply(price=[10, 50, 20, 80] * 3))
    maker = Converter(
        "maker", inputs={"power": 1}, outputs={"h2": 0.5}, sized="power", existing_capacity=10
    )
    return System(times, [power, Node("h2", Hydrogen, demand=2)], [maker])


@pytest.mark.parametrize("size", [{}, {"segments": 4}, {"scheme": "M2"}])
def test_a_coarse_commodity_stays_coarse(size):
    assert solve(two_grids(24), typical_days=1, **size).objective == pytest.approx(220 * 6 * 3)
    assert len(grid(aggregate(two_grids(24), typical_days=1, segments=3), "Hydrogen")) == 1


def test_a_reduced_case_is_not_reduced_again_by_its_own_options():
    case = Case(ISLAND, options={"typical_days": 3, "validate": "check", "gap": 0.1})
    assert len(grid(aggregate(case).system)) == 72
    assert len(grid(aggregate(case, segments=10).system)) == 10
    assert aggregate(case).options == {"gap": 0.1}


MAPPED = only_demand(TimeData.uniform(24, subperiods=2, period_map=[0, 1, 1]), np.arange(48))


@pytest.mark.parametrize(
    ("system", "keywords", "words"),
    [
        (ISLAND, {}, "say how far"),
        (ISLAND, {"typical_days": 2.5}, "whole number"),
        (ISLAND, {"steps": 9, "segments": 3}, "give it or them"),
        (ISLAND, {"steps": 9, "aggregation": {"keep_periods": 1}}, "bring it to 25"),
        (ISLAND, {"steps": 9, "aggregation": {"keep_periods": 21}}, "there are 20"),
        (ISLAND, {"steps": 9, "aggregation": {"weights": {"town.demnd": 2}}}, '"town.demand"'),
        (ISLAND, {"steps": 9, "aggregation": {"weights": {"*": -1}}}, "0 or more"),
        (ISLAND, {"steps": 9, "aggregation": {"clustering": "kmean"}}, '"kmeans"'),
        (ISLAND, {"steps": 9, "aggregation": {"period": 4}}, "no aggregation setting"),
        (ISLAND, {"steps": 9, "aggregation": {"typical_assets": "plant"}}, "M2"),
        (ISLAND, {"segments": 9, "aggregation": {"representation": "medoid"}}, "segments alone"),
        (MAPPED, {"typical_days": 1}, "typical periods already"),
        (MAPPED, {"segments": 1}, "each needs one"),
        (two_grids(36), {"typical_days": 1}, "Hydrogen reaches across hour 24"),
        (only_demand(TimeData([np.pi] * 20), 1), {"typical_days": 1}, "no common divisor"),
    ],
)
def test_refusals(system, keywords, words):
    with pytest.raises(InputError, match=words):
        aggregate(system, **keywords)


def test_tsam_is_imported_on_first_use_only():
    script = "import sys, horae.solvers.api; assert not {'tsam', 'sklearn'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("steps", "description"), [(1, "1 typical day of 1 segment"), (60, "1 day in full")]
)
def test_a_horizon_shorter_than_a_day_is_described_as_it_is_modelled(steps, description):
    system = only_demand(TimeData.uniform(7), np.arange(7) ** 2)
    assert reduce_case(system, steps=steps).description == description
