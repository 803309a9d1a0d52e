"""Every form in which Macro's input may be written."""

import gzip
import json
import math

import pytest
from case_folders import (
    block,
    column,
    make,
    on,
    optimum,
    period_map,
    power,
    priced,
    read,
    steps,
    write,
)

import horae
from horae.cases import load_period_map, load_time_data

FREE = on(off=["Balance"])
PV = {"id": "pv", "location": "here", "investment_cost": 3, "max_capacity": math.inf}
PV |= {"availability": column("series.csv", "sun"), "constraints": on("MaxCapacity")}
PV_CSV = (
    "id,Type,location,edges--edge--investment_cost,max_capacity,fixed_om_cost,"
    "elec_constraints--MaxCapacityConstraint,availability--timeseries--path,"
    "availability--timeseries--header\npv,VRE,here,3,Inf,,true,series.csv,sun\n"
)
SPLIT = {
    "type": "VRE",
    "global_data": PV | {"availability": {"timeseries": {"path": "series.csv"}}},
    "instance_data": [{"availability": {"timeseries": {"header": "sun"}}}],
}


@pytest.mark.parametrize(
    "files",
    [
        {"assets/a.json": {"any": {"group": [block("VRE", **PV)]}}},
        {"assets/a.json": SPLIT},
        {"assets/a.json.gz": gzip.compress(json.dumps(SPLIT).encode())},
        {"assets/a.csv": PV_CSV, "assets/source.xlsx": "not read"},
        {"assets/a.csv.gz": gzip.compress(PV_CSV.encode())},
        {"assets/a.json": [{"path": "more/b.json"}], "more/b.json": block("VRE", **PV)},
        {
            "assets/a.json": block(
                "VRE",
                "pv",
                edges={
                    "edge": {"end_vertex": "el"}
                    | {f"elec_{key}": PV[key] for key in ("investment_cost", "availability")}
                },
            )
        },
    ],
)
def test_forms_of_one_asset(tmp_path, files):
    files = files | {"series.csv": "t,sun\n1,0.5\n2,0.25\n"}
    make(tmp_path, [power(location="here", demand=[1, 2])], time=steps(2), files=files)
    assert read(tmp_path)[1] == ""
    assert optimum(tmp_path) == pytest.approx(8 * 3)


def test_everything_inline_and_the_entry_by_its_file(tmp_path):
    system = {"settings": {}, "commodities": ["Electricity"], "locations": "here"}
    system |= {"time_data": steps(), "nodes": [power(demand=[2], supply=priced(4))], "assets": []}
    write(tmp_path, {"mine.json": {"case": [system], "settings": {"DiscountRate": 1}}})
    assert optimum(tmp_path / "mine.json") == pytest.approx(4)


def test_the_usual_layout_needs_no_entry_file(tmp_path):
    nodes = [power(demand=[2], supply=priced(4))]
    write(tmp_path, {"system/time_data.json": steps(), "system/nodes.json": nodes})
    assert optimum(tmp_path) == pytest.approx(8)


@pytest.mark.parametrize("winner", range(4))
def test_precedence_of_keys(tmp_path, winner):
    spellings = ["investment_cost", "elec_investment_cost"] * 2
    nested = {spellings[k]: k + 1 for k in range(winner, 2)}
    flat = {spellings[k + 1 - 2]: k + 1 for k in range(max(winner, 2), 4)}
    pv = block("VRE", "pv", end_vertex="el", edges={"edge": nested}, **flat)
    case, warning = read(make(tmp_path, [power()], [pv]))
    assert case.system.edges["pv_edge"].investment_cost == winner + 1
    assert ("gives way to" in warning) == (winner < 3)


@pytest.mark.parametrize(
    "keys",
    [
        {"supply": {"a": {"price": [1], "max": [2]}, "b": {"price": 10, "max": "Inf"}}},
        {"price_supply": [1, 10], "max_supply": [2, math.inf]},
        {"price_supply": {"a": [1], "b": 10}, "max_supply": {"b": 9, "a": 2}},
        {"price_supply": [10, 1], "max_supply": [9, 9], "min_supply": {"segment1": 3}},
        {"price_supply": [6.4], "supply": priced(99)},
    ],
)
def test_supply_schemas(tmp_path, keys):
    assert optimum(make(tmp_path, [power(demand=[5], **keys)])) == pytest.approx(32)


@pytest.mark.parametrize(
    ("switches", "cost"), [((), 10), (("MaxNonServedDemandPerSegment",), 2 + 3 * 5 + 5 * 100)]
)
def test_non_served_demand(tmp_path, switches, cost):
    node = power(demand=[10], max_nsd=[0.2, 0.3], price_nsd=[1, 5], supply=priced(100))
    node["instance_data"]["constraints"] = on(*switches)
    assert optimum(make(tmp_path, [node])) == pytest.approx(cost)


def test_aggregated_demand_and_a_storage_limit(tmp_path):
    def policy(name, amount):
        return {"constraints": on(name) | FREE, "rhs_policy": {f"{name}Constraint": amount}}

    nodes = [power(**policy("AggregatedDemand", 6))]
    nodes.append(block("CO2Captured", "site", **policy("CO2Storage", 5)))
    assets = [block("VRE", "pv", end_vertex="el", investment_cost=1, availability=[1, 0.5])]
    assets.append(block("Source", "credit", node="site", variable_om_cost=-0.1))
    assert optimum(make(tmp_path, nodes, assets, time=steps(2))) == pytest.approx(4 - 0.5)


def test_sub_commodities_inherit_time_and_find_their_own_node(tmp_path):
    julia = "abstract type Wood <: MacroEnergy.Biomass end\nabstract type Odd <: Commodity end\n"
    listed = ["Electricity", {"name": "Oak", "acts_like": "Wood"}, "Novel"]
    hours = dict.fromkeys(["Electricity", "Biomass", "CO2"], 1)
    nodes = [
        block(name, name, location="x", supply=priced(p)) for name, p in (("Wood", 1), ("Oak", 7))
    ]
    nodes += [power(location="x", demand=[1]), block("CO2", "air", location="x")]
    make(
        tmp_path,
        nodes,
        [block("ThermalPower", "plant", location="x", fuel_commodity="Oak")],
        time=steps() | {"HoursPerSubperiod": hours, "HoursPerTimeStep": hours},
        commodities=listed,
        files={"user_additions/usercommodities.jl": julia},
    )
    oak = read(tmp_path)[0].system.nodes["Oak"].commodity
    assert [c.name for c in oak.lineage()] == ["Oak", "Wood", "Biomass"]
    assert optimum(tmp_path) == pytest.approx(7)


def test_a_julia_asset_is_told_to_become_a_plugin(tmp_path):
    make(tmp_path, [power()], [block("Geothermal", "g")], files={"user_additions/assets/g.jl": ""})
    with pytest.raises(horae.InputError, match=r'"Geothermal".*Julia.*horae_asset_types'):
        read(tmp_path)


def test_nodes_and_locations_can_be_created(tmp_path):
    plant = block("ThermalPower", "plant", location="x", fuel_commodity="Coal", variable_om_cost=2)
    nodes = [power(location="x", demand=[1])]
    make(tmp_path, nodes, [plant], settings={"AutoCreateNodes": True})
    assert "free source and sink of Coal" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(2)
    make(
        tmp_path, nodes, [block("VRE", "pv", location="x")], settings={"AutoCreateLocations": False}
    )
    with pytest.raises(horae.InputError, match='"x", which is no node or location'):
        read(tmp_path)


@pytest.mark.parametrize(("enabled", "cost"), [(True, 4 * 1 + 2 * 10), (False, 6 * 10)])
def test_retrofits(tmp_path, enabled, cost):
    # Each converted MW takes two old ones, so 4 MW convert and 2 of the old 10 still run.
    def edge(**keys):
        return {"edge": {"end_vertex": "el", "can_expand": False, "can_retire": False, **keys}}

    template = block("VRE", "template", edges=edge(is_retrofit=True, retrofit_efficiency=0.5))
    option = {"id": "new", "template_id": "template", "edges": {"edge": {"investment_cost": 1}}}
    old = edge(existing_capacity=10, variable_om_cost=10, can_retrofit=True)
    assets = [block("VRE", "old", edges=old, retrofit_options=[option]), template]
    make(tmp_path, [power(demand=[6])], assets, settings={"Retrofitting": enabled})
    assert optimum(tmp_path) == pytest.approx(cost)


def test_2025_nodes_are_unbalanced_and_their_price_is_a_toll(tmp_path):
    nodes = [
        block("NaturalGas", "well", price=[3]),
        block("NaturalGas", "hub", price=[4], constraints=on("Balance")),
        power(demand=[1], constraints=on("Balance")),
        block("CO2", "air"),
    ]
    keys = {"fossil_fuel_start_vertex": "well", "fuel_end_vertex": "hub", "co2_sink": "air"}
    plant = {"fuel_start_vertex": "hub", "end_vertex": "el", "co2_sink": "air", "emission_rate": 1}
    assets = [block("FossilFuelsUpstream", "up", **keys)]
    assets.append(block("ThermalPower", "plant", fuel_consumption=2, **plant))
    make(tmp_path, nodes, assets, time=steps(TotalHoursModeled=10))
    assert read(tmp_path)[1].startswith('Read as Macro 2025, for nodes with a "price".')
    assert optimum(tmp_path) == pytest.approx(10 * 2 * (3 + 4))


@pytest.mark.parametrize(("kind", "weight"), [("PowerLine", 1), ("TransmissionLink", 8760)])
def test_weights_are_one_with_the_june_signs_only(tmp_path, kind, weight):
    nodes = [power("a", price=[3]), power("b", demand=[1], constraints=on("Balance"))]
    line = block(kind, "line", start_vertex="a", end_vertex="b", unidirectional=True)
    make(tmp_path, nodes, [line], time=steps(TotalHoursModeled=8760))
    assert optimum(tmp_path) == pytest.approx(3 * weight)


def test_june_cement_has_its_own_keys_and_defaults(tmp_path):
    nodes = [block("Cement", "cement", demand=[1], constraints=on("Balance")), power(price=[2])]
    nodes += [block("Coal", "coal", price=[3]), block("CO2Captured", "co2")]
    keys = {"cement": "cement", "elec": "el", "fuel": "coal", "co2": "co2", "co2_captured": "co2"}
    keys |= {"investment_cost": 100, "co2_captured_variable_om_cost": 1000}
    plant = block("CementPlant", "works", transforms={"fuel_cement_rate": 5}, **keys)
    make(tmp_path, nodes, [plant], time=steps(PeriodMap=period_map([1])))
    assert optimum(tmp_path) == pytest.approx(100 + 2 + 15 + 536)


def test_longer_series_are_cut_and_shorter_ones_refused(tmp_path):
    nodes, files = [power(demand=column("d.csv", "d"), supply=priced(1))], {"d.csv": "d\n1\n2\n4\n"}
    make(tmp_path, nodes, time=steps(2), files=files)
    assert "3 rows are cut to the 2 modelled hours. [d.csv]" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(3)
    for hours, ours in ((4, False), (2, True)):
        with pytest.raises(horae.InputError, match=f"3 hourly values in d.csv, but {hours} h"):
            read(make(tmp_path, nodes, time=steps(hours), ours=ours))


def test_settings_become_options_and_output(tmp_path):
    restart = {"enabled": True, "folder": "results_002", "from_period": 2}
    settings = {"PeriodLengths": [5, 10, 5], "DiscountRate": 0.05, "WriteFullTimeseries": True}
    settings |= {"SolutionAlgorithm": "Benders", "ExpansionHorizon": "Myopic"}
    settings |= {"MyopicSettings": {"StopAfterPeriod": 2, "Restart": restart}}
    settings |= {"BendersSettings": {"MaxIter": 1}}
    files = {"settings/benders_settings.json": {"ConvTol": 0.01, "MaxIter": 7}}
    system = {"OutputDir": "out", "OutputLayout": {"Flow": "wide"}}
    case, _ = read(make(tmp_path, [power()], case=settings, settings=system, files=files))
    assert case.horizon == horae.Horizon([1, 6, 16], end=21, discount_rate=0.05)
    assert case.options == {
        **{"method": "benders", "gap": 0.01, "max_iterations": 7, "time_limit": 7200},
        **{"foresight": "myopic", "stop_after_period": 2},
    }
    assert {k: v for k, v in case.output.items() if k != "settings"} == {
        **{"directory": "out", "layout": {"Flow": "wide"}, "overwrite": False, "duals": True},
        **{"retrofitting": False, "full_time_series": True},
        "restart": {"folder": "results_002", "from_period": 2},
    }
    assert len(case.output["settings"]["system_settings"]) == 3


def test_hundreds_of_ignored_keys_make_one_short_warning(tmp_path):
    assets = [block("VRE", f"pv{k}", end_vertex="el", colour="blue") for k in range(300)]
    _, warning = read(make(tmp_path, [power(demand=[1])], assets))
    assert warning.splitlines()[1:] == [
        '  - unknown key "colour". [pv0, pv1 and 298 more, in assets/assets.json]'
    ]


def test_the_hash_follows_the_files_that_were_read(tmp_path):
    case, _ = read(make(tmp_path, [power()]))
    assert (case.name, case.path) == (tmp_path.name, tmp_path)
    assert read(write(tmp_path, {"results/a.csv": "1"}))[0].input_hash == case.input_hash
    assert read(make(tmp_path, [power(demand=0)]))[0].input_hash != case.input_hash


def test_time_data_and_its_map_load_alone(tmp_path):
    time = steps(1, 2, TotalHoursModeled=6, SubPeriodMap={"path": "system/map.csv"})
    time["HoursPerTimeStep"] = {"Electricity": 1, "Heat": 0.5}
    table = "Period_Index,Rep_Period,Rep_Period_Index\n3,3,2\n1,1,1\n2,3,2\n"
    write(tmp_path, {"system/time_data.json": time, "system/map.csv": table})
    grids = load_time_data(tmp_path / "system/time_data.json")
    assert {name: len(grid) for name, grid in grids.items()} == {"Electricity": 2, "Heat": 4}
    assert grids["Heat"].subperiod_weights == {1: 2, 3: 4}
    assert load_period_map(tmp_path / "system/map.csv") == horae.PeriodMap([0, 1, 1], [1, 3])


def test_a_table_among_the_assets_is_named_unless_a_series_comes_from_it(tmp_path):
    files = {"assets/used.csv": "t,d\n1,0\n", "assets/stray.csv": "Kind,name\nVRE,pv\n"}
    _, warning = read(make(tmp_path, [power(demand=column("assets/used.csv", "d"))], files=files))
    assert warning.endswith("is passed over. [assets/stray.csv]")
