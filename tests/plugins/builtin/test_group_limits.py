"""Limits on groups, in Python and in both forms of case files.

A demand of 10 MW is met by sun in the north at 1 a MW, sun in the south at 2, wind in the north
at 4, and gas at 8.
"""

import pytest
from case_folders import block, make, power, read
from case_folders import optimum as optimum_of_folder
from small_systems import close, optimum

import horae as h
from horae import GroupLimit
from horae.components.catalogue import VRE, Battery

PLANTS = [
    ("pv_n", "Solar", "north", 1),
    ("pv_s", "Solar", "south", 2),
    ("wind", "Wind", "north", 4),
]


def plants(**keys):
    green = [
        VRE(name, elec="e", technology=tag, location=at, annualized_investment_cost=cost, **keys)
        for name, tag, at, cost in PLANTS
    ]
    return [*green, h.Source("gas", "e", annualized_investment_cost=8, **keys)]


def system(*limits, hours=1):
    node = h.Node("e", h.Electricity, demand=10)
    return h.System(h.TimeData([1] * hours), [node], plants(), constraints=limits)


@pytest.mark.parametrize(
    ("keys", "cost"),
    [
        ({"types": "VRE", "max_capacity": 6}, 6 + 4 * 8),
        ({"types": "VRE{Solar}", "max_capacity": 6}, 6 + 4 * 4),
        ({"types": "V*", "location": "north", "max_new_capacity": 6}, 6 + 4 * 2),
        ({"assets": "pv_*", "part": "elec", "max_capacity": 0}, 10 * 4),
        ({"assets": ["gas"], "types": ["VRE{Wind}"], "min_capacity": 3}, 3 * 4 + 7),
        ({"types": "Source", "min_new_capacity": 1}, 8 + 9),
    ],
)
def test_a_limit_holds_and_is_saved(tmp_path, keys, cost):
    limited = system(GroupLimit(**keys), GroupLimit(types="*", max_capacity=99))
    assert optimum(limited).objective == close(cost)
    h.save_case(h.Case(limited), tmp_path / "case")
    assert h.load_case(tmp_path / "case").system == limited


@pytest.mark.parametrize(
    "options",
    [{}, {"foresight": "myopic"}, {"method": "benders", "gap": 1e-8}, {"steps": 24}],
    ids=["whole", "myopic", "benders", "aggregated"],
)
def test_in_a_pathway_new_capacity_is_limited_in_each_period(options):
    # 2030: 4 MW of sun and 2 of wind. 2031: the sun stops at 7 MW in all, and wind grows to 5.
    node = h.Node("e", h.Electricity, demand=h.ByPeriod({2030: [6, 3] * 24, 2031: [12, 3] * 24}))
    limit = GroupLimit(
        types="VRE{Solar}", max_new_capacity=4, max_capacity=h.ByPeriod({2030: 9, 2031: 7})
    )
    time, horizon = h.TimeData.from_subperiods([[1] * 24] * 2), h.Horizon([2030, 2031], end=2032)
    result = h.solve(
        h.pathway(horizon, time, [node], plants(lifetime=9), constraints=limit), **options
    )
    standing = result.capacity["capacity"].unstack()
    assert standing["pv_n_edge"].tolist() == pytest.approx([4, 7], abs=1e-4)
    assert standing["wind_edge"].tolist() == pytest.approx([2, 5], abs=1e-4)


def test_a_limit_is_named_where_it_leaves_no_plan():
    message = h.solve(system(GroupLimit(types="*", name="all", max_capacity=6))).message
    assert "4 MW short" in message and 'The group "all" has max_capacity = 6.' in message
    floor, cap = GroupLimit(assets="wind", min_capacity=5), GroupLimit(types="VRE", max_capacity=3)
    message = h.solve(system(floor, cap)).message
    assert '"wind" has min_capacity = 5.' in message and '"VRE" has max_capacity = 3.' in message


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({}, 'needs "types" or "assets"'),
        ({"types": "VRE{Solr}"}, 'Did you mean "VRE{Solar}"'),
        ({"assets": ["wind", "gass"]}, 'no asset is called "gass". Did you mean "gas"'),
        ({"types": "VRE", "location": "nort"}, 'is at "nort". Did you mean "north"'),
        ({"types": "Battery"}, '"part" must name one of those of "b": charge, discharge, storage'),
        ({"types": "Battery", "part": "charge"}, '"b_charge_edge" has no capacity'),
        ({"types": "VRE", "min_capacity": 2, "max_capacity": 1}, "is above"),
        ({"types": "VRE", "max_capacity": -1}, "at least 0"),
    ],
)
def test_a_limit_that_cannot_mean_what_it_says(keys, cause):
    assets = [*plants(), Battery("b", charge="e", discharge="e")]
    with pytest.raises(h.InputError, match=cause):
        h.System(
            h.TimeData([1]), [h.Node("e", h.Electricity)], assets, constraints=GroupLimit(**keys)
        )


def folder(path, *more, **top):
    green = [
        block("VRE", name, end_vertex="el", technology=tag, location=at, investment_cost=cost)
        for name, tag, at, cost in PLANTS
    ]
    gas = block("MustRun", "gas", end_vertex="el", investment_cost=8)
    return make(path, [power(demand=[10], location="hub")], [*green, gas, *more], **top)


def macros(constraint, kind, value, edge="edge"):
    return {f"{constraint}Constraint": {kind: {"edge": edge, "value": value}}}


def at(location, constraints):
    return {"locations": ["hub", {"id": location, "constraints": constraints}]}


@pytest.mark.parametrize("ours", [False, True])
@pytest.mark.parametrize(
    ("top", "cost"),
    [
        ({"constraints": macros("MaxCapacity", "VRE", 6)}, 6 + 4 * 8),
        ({"constraints": macros("MaxNewCapacity", "VRE{Solar}", 6)}, 6 + 4 * 4),
        ({"constraints": macros("MinCapacity", "Must*", 1, "elec_edge")}, 8 + 9),
        (at("north", macros("MaxCapacity", "VRE", 6)), 6 + 4 * 2),
        (at("north", {"GroupLimit": {"types": "VRE", "max_capacity": 6}}), 6 + 4 * 2),
        # The gas plant has no location, so it stands where it delivers.
        (at("hub", macros("MinCapacity", "MustRun", 1, "elec_edge")), 8 + 9),
    ],
)
def test_macros_form(tmp_path, top, cost, ours):
    folder(tmp_path, ours=ours, **top)
    assert optimum_of_folder(tmp_path) == close(cost)
    h.save_case(read(tmp_path)[0], tmp_path / "saved")
    assert optimum_of_folder(tmp_path / "saved") == close(cost)


def test_macro_places_a_battery_by_its_node_and_names_its_storage(tmp_path):
    ends = {"charge_start_vertex": "el", "discharge_end_vertex": "el", "location": "north"}
    store = block("Battery", "b", storage_investment_cost=3, discharge_investment_cost=5, **ends)
    top = at("hub", macros("MinCapacity", "Battery", 1, "discharge_edge"))
    folder(
        tmp_path, store, constraints=macros("MinCapacity", "Battery", 2, "battery_storage"), **top
    )
    assert optimum_of_folder(tmp_path) == close(10 + 2 * 3 + 5)


def test_macro_skips_an_empty_group_and_refuses_a_wrong_edge(tmp_path):
    folder(tmp_path, constraints=macros("MinCapacity", "VRE{Solr}", 20))
    assert 'finds no asset to limit. Did you mean "VRE{Solar}"?' in read(tmp_path)[1]
    assert optimum_of_folder(tmp_path) == close(10)
    folder(tmp_path, constraints=macros("MaxCapacity", "VRE", 6, "elec_edge2"))
    with pytest.raises(h.InputError, match='the edge "elec_edge2", but a VRE has edge'):
        read(tmp_path)
