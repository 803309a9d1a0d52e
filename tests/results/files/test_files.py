import json
import zipfile

import attrs
import pandas as pd
import pytest
from small_systems import close, one_node, optimum
from worked_results import growing, seasons, town, two_grids

import horae as h
from horae.common.reading import read_table

pytestmark = pytest.mark.filterwarnings("error:the report could not be drawn")


def written(result, root, **options):
    """A reader of the files of a one-period result."""
    result.write(root, report=False, **options)
    return lambda name: pd.read_csv(root / "results" / name)


def as_macro(result, **output):
    info = {**result.info, "macro_equations": True, "output": output}
    return attrs.evolve(result, info=info)


def series(table, component):
    return table.loc[table["component_id"] == component, "value"].tolist()


@pytest.fixture(scope="module")
def result():
    return optimum(town(start="2030-01-01", price_nsd=[1000]))


def test_long_files(result, tmp_path):
    read = written(result, tmp_path)
    flows = read("flows.csv")
    assert flows[flows["component_id"] == "plant_gas_edge"].iloc[3].to_dict() == {
        "commodity": "NaturalGas",
        "node_in": "gas",
        "node_out": "plant_transforms",
        "resource_id": "plant",
        "component_id": "plant_gas_edge",
        "resource_type": "Converter",
        "component_type": "UnidirectionalEdge{NaturalGas}",
        "variable": "flow",
        "time": 4,
        "value": close(-40),
    }
    assert series(read("curtailment.csv"), "pv_edge") == close([0, 20, 0, 0])
    assert series(read("supply.csv"), "gas") == close([20, 0, 20, 40])
    unserved = read("non_served_demand.csv").iloc[0].tolist()
    assert unserved[:4] == ["Electricity", "north", "e", "Node{Electricity}"]
    assert unserved[4:] == ["non_served_demand", 1, 1, 0]
    assert read("balance_duals.csv").to_dict("list")["e"] == close([21, 0, 21, 21 + 100 / 12])
    assert read("time_weights.csv").to_numpy().tolist() == [
        *([1, 1, 2, 12], [2, 1, 2, 12], [3, 3, 1, 12], [4, 3, 1, 12])
    ]
    assert read("costs.csv")["value"].tolist() == close([2000, 12600, 14600])
    assert read("objective_value.csv")["objective_value"].tolist() == close([14600])


def test_costs_by_type_and_zone_put_fuel_on_the_edge_that_burns_it(result, tmp_path):
    read = written(result, tmp_path)
    by_type = read("costs_by_type.csv").set_index(["type", "category"])["value"]
    parts = {"Fuel": 12000, "Investment": 2000, "VariableOM": 600}
    assert by_type["Converter"].to_dict() == close(parts)
    assert by_type["Total"].to_dict() == close({**parts, "Total": 14600})
    by_zone = read("costs_by_zone.csv").query("category != 'Total'").groupby("zone")["value"].sum()
    assert by_zone.drop("Total").to_dict() == close({"north": 2600, "gas_plant_transforms": 12000})


def test_fuel_from_a_node_with_other_inflows_adds_up_in_ours_and_not_in_macros(tmp_path):
    node = h.Node("gas", h.NaturalGas, supply=h.Supply(price=10))
    assets = [
        h.Source("well", "gas", existing_capacity=6),
        h.Sink("flare", "gas", existing_capacity=10, must_run=True),
    ]
    result = optimum(h.System(h.TimeData([1]), [node], assets))
    for name, variant, fuel in (("ours", result, 40), ("macro", as_macro(result), 100)):
        table = written(variant, tmp_path / name, layout="wide")("costs_by_type.csv")
        assert table.to_dict("list") == {
            "type": ["Sink", "Total"],
            "Fuel": close([fuel] * 2),
            "Total": close([fuel] * 2),
        }


def test_wide_files_and_the_full_series(result, tmp_path):
    read = written(result, tmp_path, layout="wide")
    assert read("curtailment.csv").to_dict("list") == {"time": [1, 2, 3, 4], "pv": [0, 20, 0, 0]}
    assert list(read("non_served_demand.csv")) == ["time", "e_seg1"]
    assert read("undiscounted_costs.csv").iloc[0].to_dict() == close(
        {"FixedCost": 2000, "VariableCost": 12600, "TotalCost": 14600}
    )
    assert read("capacity.csv")["existing_capacity"].tolist() == [40, 0]
    assert read("full_time_series/flows.csv")["pv_edge"].tolist() == close([0, 20, 0, 20, 0, 10])
    assert read("full_time_series/calendar.csv")["timestamp"][5] == "2030-01-03 12:00:00"


def test_parquet_holds_what_csv_holds(result, tmp_path):
    read = written(result, tmp_path / "csv")
    result.write(tmp_path / "parquet", format="parquet", report=False)
    files = sorted((tmp_path / "csv/results").rglob("*.csv*"))
    assert len(files) == len(list((tmp_path / "parquet/results").rglob("*.parquet"))) > 15
    for name in (str(file.relative_to(tmp_path / "csv/results")) for file in files):
        stored = pd.read_parquet(tmp_path / "parquet/results" / f"{name.split('.')[0]}.parquet")
        assert list(stored) == list(read(name))
        if "value" in stored:
            assert stored["value"].tolist() == close(read(name)["value"].tolist())


def test_macros_full_series_repeats_levels_and_ours_does_not(tmp_path):
    result, true = optimum(seasons()), [40, 30, 60, 50, 20, 30, 0, 10]
    ours = written(result, tmp_path / "ours")
    assert series(ours("full_time_series/storage_level.csv.gz"), "tank_storage") == close(true)
    assert series(ours("flows.csv"), "tank_charge_edge")[0] <= -30
    macro = written(as_macro(result, full_time_series=True), tmp_path / "macro")
    repeated = series(macro("full_time_series/storage_level.csv.gz"), "tank_storage")
    assert repeated == close([40, 30, 40, 30, 20, 30, 20, 30])
    assert series(macro("seasonal_level.csv.gz"), "tank_storage") == close(true)
    written(as_macro(result, duals=False), tmp_path / "plain")
    assert not list(tmp_path.glob("plain/results/full_time_series"))
    assert not list(tmp_path.glob("plain/results/*duals*"))


def test_files_of_mixed_grids_share_one_file_of_weights(tmp_path):
    read = written(optimum(two_grids()), tmp_path, layout="wide")
    weights = read("time_weights.csv")
    assert (weights["weight"] * weights["duration"]) @ read("flows.csv")["ely_h_edge"] == close(8)


def test_grids_that_never_meet_get_a_folder_each(tmp_path):
    time = {h.Electricity: h.TimeData([1] * 3), h.Heat: h.TimeData([5])}
    nodes = [h.Node("e", h.Electricity, demand=1), h.Node("q", h.Heat, demand=2)]
    result = optimum(h.System(time, nodes, [h.Source("a", "e"), h.Source("b", "q")]))
    result.write(tmp_path)
    assert series(pd.read_csv(tmp_path / "results/flows.csv"), "a_edge") == close([1, 1, 1])
    assert series(pd.read_csv(tmp_path / "results/grid_2/flows.csv"), "b_edge") == close([2])
    with pytest.raises(h.InputError, match="ask for one commodity"):
        result.flows()


def test_commitment_and_co2_prices(tmp_path):
    nodes = [
        h.Node("e", h.Electricity, demand=10),
        h.Node("air", h.CO2, yearly_cap=4, cap_penalty=7),
    ]
    unit = {"uc": True, "existing_capacity": 20, "min_flow_fraction": 1}
    plant = h.Converter("coal", outputs={"e": 1, "air": 1}, **unit)
    read = written(optimum(h.System(h.TimeData([1]), nodes, [plant])), tmp_path)
    assert series(read("commitment.csv"), "coal_e_edge") == close([10])
    assert read("co2_cap_duals.csv").iloc[0].tolist() == ["air", close(7), close(6)]


def test_a_pathway_has_a_folder_for_each_period(tmp_path):
    optimum(growing()).write(tmp_path, layout="wide", report=False)
    costs = [pd.read_csv(tmp_path / f"results_period_{n}/costs.csv").iloc[0] for n in (1, 2, 3)]
    assert [row["DiscountedFixedCost"] for row in costs] == close([100, 100, 150])
    assert [row["DiscountedVariableCost"] for row in costs] == close([15, 30, 60])
    assert json.loads((tmp_path / "settings.json").read_text())["case_settings"][
        "PeriodLengths"
    ] == [5, 5, 5]


def test_benders_convergence(result, tmp_path):
    steps = {"iteration": [1, 2], "seconds": [0.5, 1], "lower_bound": [80, 100.0]}
    steps |= {"upper_bound": [120, 100.0], "gap": [0.5, 0]}
    records, info = {"convergence": pd.DataFrame(steps)}, {**result.info, "method": "benders"}
    attrs.evolve(result, records=records, info=info).write(tmp_path, report=False)
    assert (tmp_path / "benders_convergence.csv").read_text().splitlines() == [
        *("Iter,CPU_Time,LB,UB,Gap,Status", "1,0.5,80,120,0.5,OPTIMAL", "2,1,100,100,0,")
    ]


def test_a_plugins_table_cannot_take_anothers_name(tmp_path):
    @h.family("tables")
    def tables(model):
        model.report("Flows", model.flow(["g_edge"]))
        model.report("Costs", model.flow(["g_edge"]).total())

    result = optimum(one_node([2], h.Source("g", "e"), demand=3), plugins=[tables])
    read = written(result, tmp_path / "out")
    assert series(read("table_Flows.csv"), "g_edge") == close([3])
    assert series(read("table_Costs.csv"), "g_edge") == close([6])


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("name", ["=1+1", "'=a", '@x,"y"', "-süd"])
def test_an_id_that_a_spreadsheet_would_run_stays_text(name, layout, tmp_path):
    optimum(town(pv=name)).write(tmp_path, layout=layout, report=False)
    for file in tmp_path.rglob("*.csv*"):
        cells = pd.read_csv(file, header=None, dtype=str).stack().dropna()
        texts = cells[pd.to_numeric(cells, errors="coerce").isna()]
        assert not texts.str.match("[=+@-]").any(), file
    assert name in set(read_table(tmp_path / "results/capacity.csv")["resource_id"])
    flows = read_table(tmp_path / "results/flows.csv")
    assert f"{name}_edge" in set(flows if layout == "wide" else flows["component_id"])
    assert f"{name}_edge" in h.load_results(tmp_path).flows()


@pytest.mark.parametrize(
    "case",
    [
        lambda: town(start=pd.Timestamp("2027-03-27", tz="Europe/Berlin")),
        lambda: town(start="2027-03-27T00:00+05:30"),
        *(seasons, two_grids, growing),
    ],
)
def test_load_results_gives_the_whole_result_back(case, tmp_path):
    records = {"unserved": pd.DataFrame({"node": ["e"], "time": [pd.Timestamp("2030-01-01")]})}
    result = attrs.evolve(optimum(case()), records=records)
    loaded = h.load_results(result.write(tmp_path, report=False))
    assert (loaded.status, loaded.objective, loaded.gap) == (
        "optimal",
        result.objective,
        result.gap,
    )
    assert loaded.info == json.loads(json.dumps(result.info))
    assert loaded.table_names == result.table_names
    for name in result.table_names:
        assert loaded.table(name, full=True).equals(result.table(name, full=True))
    assert loaded.costs.equals(result.costs) and loaded.revenue().equals(result.revenue())


def test_a_newer_or_damaged_result_is_refused(result, tmp_path):
    with pytest.raises(h.InputError, match=r"no result\.zip"):
        h.load_results(tmp_path)
    file = result.write(tmp_path, report=False) / "result.zip"
    assert h.load_results(tmp_path / "results").objective == close(14600)
    file.write_bytes(file.read_bytes()[:-200])
    with pytest.raises(h.InputError, match="damaged"):
        h.load_results(tmp_path)
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("result.json", '{"format_version": 3}')
    with pytest.raises(h.InputError, match=r"format 3.*Upgrade horae"):
        h.load_results(tmp_path)


def test_results_record_versions_options_and_a_hash(tmp_path):
    def record(name, system):
        optimum(system, solver="highs", gap=0.01).write(tmp_path / name, report=False)
        return json.loads((tmp_path / name / "run.json").read_text())

    first, again, other = record("a", town()), record("b", town()), record("c", town(price_nsd=[9]))
    assert first["format_version"] == 1 and first["options"] == {"solver": "highs", "gap": 0.01}
    assert first["versions"]["horae"] == h.__version__ and first["versions"]["highspy"]
    assert first["model_hash"] == again["model_hash"] != other["model_hash"]


@pytest.mark.parametrize(
    "options",
    [
        {"typical_days": 2},
        {"typical_days": 2, "segments": 2},
        {"segments": 8},
        {"typical_days": 2, "scheme": "M2", "aggregation": {"typical_assets": ["g"]}},
    ],
)
def test_an_aggregated_run_writes_the_original_calendar(options, tmp_path):
    day, other = [1] * 12 + [2] * 12, [3] * 12 + [4] * 12
    demand = day + other + day + other
    time = h.TimeData.uniform(96, start="2030-01-01")
    result = optimum(
        one_node(time, h.Source("g", "e", variable_om_cost=1), demand=demand), **options
    )
    as_macro(result).write(tmp_path, layout="wide")
    full = tmp_path / "results/full_time_series"
    assert pd.read_csv(full / "flows.csv")["g_edge"].tolist() == close(demand)
    assert pd.read_csv(full / "calendar.csv")["timestamp"].iloc[-1] == "2030-01-04 23:00:00"
    weights, flows = (pd.read_csv(full.parent / f"{n}.csv") for n in ("time_weights", "flows"))
    assert (weights["weight"] * weights.get("duration", 1)) @ flows["g_edge"] == close(240)
    assert result.revenue().loc["g", "revenue"] == close(240)
    assert "240.00 in the reduced model (an estimate)" in repr(result)
