import pickle

import numpy as np
import pandas as pd
import pytest

from horae import (
    Commodity,
    Converter,
    Electricity,
    Hydrogen,
    InputError,
    Node,
    PeriodMap,
    Store,
    System,
    TimeData,
    timedata,
)

# Weeks 6, 17 and 32 stand for 18, 21 and 13 weeks.
LABELS = [6] * 9 + [17] * 21 + [32] * 13 + [6] * 9
TABLE = {
    "Period_Index": range(1, 53),
    "Rep_Period": LABELS,
    "Rep_Period_Index": [{6: 1, 17: 2, 32: 3}[label] for label in LABELS],
}
WEEKS = TimeData.uniform(168, subperiods=3, period_map=TABLE, total_hours=8760)


def owners():
    nodes = [Node("e", Electricity), Node("h", Hydrogen)]
    assets = [Converter("c", inputs={"e": 1}, outputs={"h": 1}), Store("s", "h")]
    system = System(WEEKS, nodes, assets)
    return {
        "grid": WEEKS,
        "node": system.nodes["e"],
        "edge": system.edges["c_h_edge"],
        "storage": system.storages["s_storage"],
        "transformation": system.transformations["c_transforms"],
    }


@pytest.mark.parametrize("kind", ["grid", "node", "edge", "storage", "transformation"])
def test_the_worked_example_on_every_kind_of_component(kind):
    owner = owners()[kind]
    assert timedata.time_interval(owner) == range(504)
    assert timedata.hours_per_timestep(owner) == 1
    assert timedata.period_index(owner) == 1
    assert timedata.subperiods(owner) == [range(168), range(168, 336), range(336, 504)]
    assert timedata.subperiod_indices(owner) == [6, 17, 32]
    weights = [round(timedata.subperiod_weight(owner, label), 2) for label in (6, 17, 32)]
    assert weights == [18.05, 21.06, 13.04]
    assert timedata.subperiod_map(owner) == dict(enumerate(LABELS, start=1))
    assert [timedata.current_subperiod(owner, t) for t in (0, 167, 168, 503)] == [6, 6, 17, 32]
    assert timedata.get_subperiod(owner, 17) == range(168, 336)
    assert timedata.timestepbefore(owner, 168) == 335


def test_a_component_outside_a_system_has_no_time():
    with pytest.raises(InputError, match="from its System"):
        timedata.subperiods(Node("e", Electricity))


@pytest.mark.parametrize(
    ("step", "lag", "earlier"),
    [(5, 1, 4), (0, 1, 167), (170, 5, 333), (336, 168, 336), (336, 169, 503), (503, -1, 336)],
)
def test_timestepbefore_wraps_inside_the_subperiod(step, lag, earlier):
    assert WEEKS.timestepbefore(step, lag) == earlier


def test_timestepbefore_takes_arrays_and_unequal_subperiods():
    time = TimeData.from_subperiods([[1, 1], [2, 3, 4]])
    assert time.timestepbefore(np.arange(5)).tolist() == [1, 0, 4, 2, 3]
    assert time.timestepbefore([0, 2], 2).tolist() == [0, 3]
    assert time.hours_per_timestep.tolist() == [1, 1, 2, 3, 4]


def test_weights_without_a_map():
    scaled = TimeData.uniform(168, subperiods=3, total_hours=8760)
    assert scaled.subperiod_weights == pytest.approx(dict.fromkeys([1, 2, 3], 8760 / 504))
    assert scaled.subperiod_map == {1: 1, 2: 2, 3: 3}
    assert TimeData.uniform(24, step=3).subperiod_weights == {1: 1}


def test_p2_fifty_two_weeks_are_not_a_year():
    time = TimeData.uniform(168, subperiods=2, period_map=[0] * 30 + [1] * 22, total_hours=8760)
    assert list(time.subperiod_weights.values()) == pytest.approx([30.0824, 22.0604], abs=5e-5)
    assert time.yearly_hours.sum() == pytest.approx(8760)


def test_the_index_column_orders_subperiods_whatever_the_order_of_rows():
    table = {"Period_Index": [3, 1, 2], "Rep_Period": [3, 1, 3], "Rep_Period_Index": [1, 2, 1]}
    time = TimeData.uniform(2, subperiods=2, period_map=pd.DataFrame(table))
    assert time.subperiod_indices == [3, 1]
    assert time.subperiod_weights == {3: 2, 1: 1}
    assert PeriodMap.from_table(time.map.to_table()) == time.map


def test_p4_a_representative_stands_for_itself():
    table = {
        "Period_Index": [1, 2, 3, 4],
        "Rep_Period": [2, 4, 4, 4],
        "Rep_Period_Index": [1, 2, 2, 2],
    }
    with pytest.raises(InputError, match=r"period 2: .*Rep_Period 2.* sent to 4"):
        PeriodMap.from_table(table)
    generated = PeriodMap.from_clusters([2, 4, 4, 4]).to_table()
    assert generated.Rep_Period.tolist() == [1, 2, 2, 2]


def test_a_sub_commodity_inherits_from_its_nearest_ancestor():
    green = Commodity("Green", Hydrogen)
    certified = Commodity("Certified", green)
    nodes = [Node("g", green), Node("c", certified)]
    assert System({Hydrogen: WEEKS}, nodes).nodes["c"].time == WEEKS
    own = System({Hydrogen: WEEKS, green: WEEKS.coarsened(24)}, nodes)
    assert timedata.hours_per_timestep(own.nodes["c"]) == 24
    with pytest.raises(InputError, match="Green has no time data"):
        System({Electricity: WEEKS}, nodes)


def test_coarsening_keeps_subperiods_and_weights():
    coarse = TimeData.uniform(24, subperiods=2, weights=[200, 165]).coarsened(10)
    assert coarse.durations.tolist() == [10, 10, 4] * 2
    assert coarse.step_weights.tolist() == [200] * 3 + [165] * 3


def test_grids_compare_by_value_and_survive_pickling():
    assert TimeData([2, 2]) == TimeData.uniform(4, step=2) != TimeData([2, 2], total_hours=8)
    assert {WEEKS: 1}[pickle.loads(pickle.dumps(WEEKS))] == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: TimeData([]), "takes 1 to"),
        (lambda: TimeData([1, 0]), "number 2 is 0"),
        (lambda: TimeData([1, np.nan]), "number 2 is nan"),
        (lambda: TimeData([1], total_hours="8760"), "must be numbers"),
        (lambda: TimeData([1], period_map=3), "list of whole numbers"),
        (lambda: TimeData(24), "flat list"),
        (lambda: TimeData([1, 1], subperiod_steps=[1]), "add up to 2"),
        (lambda: TimeData([1, 1], subperiod_steps=[1.5, 1.5]), "whole numbers"),
        (lambda: TimeData([1], weights=[1, 2]), "2 weights were given for 1"),
        (lambda: TimeData([1], period_map=[0, 1]), "names 2 subperiods"),
        (lambda: TimeData([1], period_map="map.csv"), "read the file first"),
        (lambda: TimeData([1], total_hours=0), "total_hours must be above 0"),
        (lambda: TimeData([1], stamped="middle"), '"start" or "end"'),
        (lambda: TimeData([1], cyclic="no"), "true or false"),
        (lambda: TimeData.uniform(24, step=5), "Use 1, 2, 3, 4, 6, 8, 12, 24 h"),
        (lambda: TimeData.uniform(24, subperiods=1.5), "whole numbers"),
        (lambda: TimeData.uniform(1e12), "takes 1 to"),
        (lambda: TimeData.from_subperiods([]), "takes 1 to"),
        (lambda: TimeData.from_points([]), "two or more points"),
        (lambda: TimeData.from_stamps([0, 1, 2]), "they are numbers"),
        (lambda: TimeData.from_stamps(["01/02/2025", "02/02/2025"]), "cannot read"),
        (lambda: WEEKS.subperiod_weight(1), "no subperiod is labelled 1"),
        (lambda: WEEKS.timestepbefore(504), "from 0 to 503"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(InputError, match=message):
        make()
