"""A changed case equals the case whose files were edited so. All data are made up."""

import copy
import json
import pickle
import shutil
import warnings

import pytest
from case_folders import block, column, make, on, power, priced, read, steps

import horae
from horae import ByPeriod, Electricity, HoraeWarning, InputError, Node, Source, TimeData, cli
from horae.results.provenance import model_hash

pytestmark = pytest.mark.filterwarnings("ignore::horae.HoraeWarning")
PATHWAY = {"PeriodLengths": [5, 5], "DiscountRate": 0.05}


def town(folder, edits=None, *, periods=1, **options):
    """A Macro case with much that is translated on loading. `edits` are keys by id."""
    line = {"charge_start_vertex": "el", "discharge_end_vertex": "el"}
    burner = {"fuel_start_vertex": "gas", "end_vertex": "el", "co2_sink": "air"}
    dam = {"hydro_source": "river", "discharge_end_vertex": "el", "discharge_existing_capacity": 2}
    option = {"id": "new", "template_id": "kit", "fixed_om_cost": 2}
    nodes = [
        power(demand=[5, 9], price_nsd=[900], max_nsd=[1]),
        power("river", constraints=on(off=["Balance"])),
        block("NaturalGas", "gas", supply=priced([3, 4])),
        block("CO2", "air", constraints=on("CO2Cap"), rhs_policy={"CO2CapConstraint": 9}),
    ]
    assets = [
        block("VRE", "pv", end_vertex="el", investment_cost=4, lifetime=5, can_retire=True),
        block("Battery", "cell", storage_investment_cost=1, **line),
        block("ThermalPower", "ccgt", fuel_consumption=2, emission_rate=1, **burner),
        block("HydroRes", "dam", **dam),
        block("VRE", "kit", end_vertex="el", is_retrofit=True, can_expand=False),
        block("VRE", "old", end_vertex="el", can_retrofit=True, retrofit_options=[option]),
    ]
    edits = copy.deepcopy(edits or {})
    for blocks in (nodes, assets):
        for one in list(blocks):
            keys = edits.pop(one["instance_data"]["id"], {})
            blocks.remove(one) if keys is None else one["instance_data"].update(keys)
    assets += [block(keys.pop("type"), name, **keys) for name, keys in edits.items()]
    time = steps(2, TotalHoursModeled=20)
    make(folder, nodes, assets, time=time, settings={"Retrofitting": True}, **options)
    if periods > 1:
        entry = json.loads((folder / "system_data.json").read_text())
        top = {"case": [entry] * periods, "settings": PATHWAY}
        (folder / "system_data.json").write_text(json.dumps(top))
    return folder


WIND = {"type": "VRE", "end_vertex": "el", "investment_cost": 3}
EDITS = [
    ({"pv.investment_cost": "*2"}, {"pv": {"investment_cost": 8}}),
    ({"pv.lifetime": "*2"}, {"pv": {"lifetime": 10}}),
    ({"pv.can_retire": False}, {"pv": {"can_retire": False}}),
    ({"pv.variable_om_cost": -1}, {"pv": {"variable_om_cost": -1}}),
    ({"pv.max_capacity": 3}, {"pv": {"max_capacity": 3}}),
    (
        {"pv.max_capacity": 3, "pv.MaxCapacityConstraint": True},
        {"pv": {"max_capacity": 3, "constraints": on("MaxCapacity")}},
    ),
    ({"ccgt.uc": True, "ccgt.min_up_time": 2}, {"ccgt": {"uc": True, "min_up_time": 2}}),
    ({"ccgt.fuel_consumption": "*1.5"}, {"ccgt": {"fuel_consumption": 3}}),
    ({"cell.storage_loss_fraction": [0, 0.5]}, {"cell": {"storage_loss_fraction": [0, 0.5]}}),
    ({"cell_storage.long_duration": True}, {"cell": {"storage_long_duration": True}}),
    ({"dam.discharge_existing_capacity": 7}, {"dam": {"discharge_existing_capacity": 7}}),
    ({"kit.investment_cost": 6}, {"kit": {"investment_cost": 6}}),
    ({"kit.fixed_om_cost": 6}, {"kit": {"fixed_om_cost": 6}}),
    ({"gas.price": "*2"}, {"gas": {"supply": priced([6, 8])}}),
    ({"el.max_nsd": [0]}, {"el": {"max_nsd": [0]}}),
    ({"air.yearly_cap": "*2"}, {"air": {"rhs_policy": {"CO2CapConstraint": 18}}}),
    ({"air.cap_penalty": 7}, {"air": {"price_unmet_policy": {"CO2CapConstraint": 7}}}),
    ({"c*l": None, "old": None}, {"cell": None, "old": None}),
    ({"wind": WIND, "wind.lifetime": 9}, {"wind": WIND | {"lifetime": 9}}),
]


@pytest.mark.parametrize(("periods", "corrected"), [(1, False), (2, False), (1, True)])
def test_a_changed_macro_case_equals_the_edited_one(tmp_path, periods, corrected):
    def loaded(name, edits):
        return read(town(tmp_path / name, edits, periods=periods), corrected=corrected)[0]

    case = loaded("base", {})
    shutil.rmtree(tmp_path / "base")
    for number, (changes, edits) in enumerate(EDITS):
        edited = loaded(str(number), edits)
        assert case.updated(changes) == edited, changes
        assert model_hash(case.updated(changes)) == model_hash(edited), changes


def test_changes_add_up_through_pickling_and_on_a_case_s_system(tmp_path):
    case = read(town(tmp_path / "a"))[0]
    first = case.updated({"pv.investment_cost": "*2", "grid": Source("grid", "el")})
    second = pickle.loads(pickle.dumps(first)).system.updated({"pv.investment_cost": "*3"})
    edits = {"pv": {"investment_cost": 24}, "grid": {"type": "Source", "node": "el"}}
    assert second == read(town(tmp_path / "b", edits))[0].system
    recorded = horae.solve(second).info["changes"]
    assert [recorded[0], recorded[-1]] == ["pv.investment_cost=*2", "pv.investment_cost=*3"]
    assert case.changes == ()


def test_a_number_that_macro_would_ignore_is_warned_of(tmp_path):
    case = read(town(tmp_path, {"pv": {"max_capacity": 9}}))[0]
    with pytest.warns(HoraeWarning, match='"max_capacity" needs MaxCapacityConstraint'):
        assert "needs MaxCapacity" in case.updated({"pv.max_capacity": 3}).warnings[-2]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        case.updated({"pv.investment_cost": 3})


def test_a_node_s_price_is_charged_to_new_assets_too(tmp_path):
    """The hub's toll of 4, then of 8, comes on top of 3 at the well."""
    nodes = [power("well", price=[3]), power("hub", price=[4]), power(demand=1)]
    links = [block("Link", "in", start="well", end="hub")]
    nodes[0]["instance_data"]["balanced"] = False
    case = read(make(tmp_path, nodes, links, ours=True))[0]
    joined = case.updated({"out": horae.Link("out", "hub", "el")})
    assert horae.solve(joined).objective == pytest.approx(3 + 4)
    assert horae.solve(joined.updated({"hub.price": "*2"})).objective == pytest.approx(3 + 8)
    assert horae.solve(joined.updated({"*.price": 1})).objective == pytest.approx(1 + 1)


def pathway(cost=10, **keys):
    source = Source("s", "el", variable_om_cost=cost, lifetime=50, **keys)
    horizon = horae.Horizon([2030, 2040], end=2045)
    return horae.pathway(horizon, TimeData([1]), [Node("el", Electricity, demand=1)], [source])


def test_one_period_of_a_pathway_is_changed():
    later = pathway().updated({"s.variable_om_cost@2040": "*3"})
    assert horae.solve(later).objective == pytest.approx(10 * 10 + 5 * 30)
    by_period = ByPeriod({2030: 10, 2040: 30})
    for value in (by_period, {"by_period": ["*1", "*3"]}, {"by_period": {"2030": 10, "2040": 30}}):
        assert pathway().updated({"s.variable_om_cost": value}) == later == pathway(by_period)
    sized = pathway(existing_capacity=1).updated({"s.investment_cost": 2})
    assert sized == pathway(existing_capacity=1, investment_cost=2)
    with pytest.raises(InputError, match="no period starts in 2035; they start in 2030, 2040"):
        pathway().updated({"s.variable_om_cost@2035": 1})
    with pytest.raises(InputError, match="counts in its first period only"):
        sized.updated({"s.existing_capacity@2040": 2})


@pytest.mark.parametrize("name", ["age@2040", "min_final_capacity@2030"])
def test_a_value_for_a_period_that_never_reads_it_is_warned_of(name):
    with pytest.warns(HoraeWarning, match=f'{name}" (has no effect|counts only)'):
        pathway(max_capacity=9).updated({f"s.{name}": 5})


def test_the_discount_rate_takes_a_list():
    rates = [0.1] * (len(pathway().systems) - 1) + [0.2]
    assert pathway().updated({"horizon.discount_rate": rates}).horizon.rates.tolist() == rates


def test_the_discount_rate_is_changed(tmp_path):
    """At 100 %, years 1 to 15 of 10 each are worth 10 x (1/2 + 1/4 + ...)."""
    steep = (
        pathway().updated({"horizon.discount_rate": 0.5}).updated({"horizon.discount_rate": "*2"})
    )
    assert horae.solve(steep).objective == pytest.approx(10 * (1 - 2**-15))
    assert steep.updated({"horizon.discount_rate@2040": 0}).horizon.discount_rate == (1, 0)
    with pytest.raises(InputError, match="a discount rate lies from 0 to 1"):
        steep.updated({"horizon.discount_rate": 5})
    with pytest.raises(InputError, match="rates than the base case"):
        horae.solve(steep, scenarios=[horae.Scenario("odd", 1, {"horizon.discount_rate": 0})])
    changed = read(town(tmp_path, periods=2))[0].updated({"horizon.discount_rate": 0.1})
    entry = tmp_path / "system_data.json"
    entry.write_text(entry.read_text().replace("0.05", "0.1"))
    assert changed == read(tmp_path)[0]


def test_a_series_spans_the_axis_of_a_continuous_pathway():
    def case(demand, **keys):
        nodes = [Node("el", Electricity, demand=demand)]
        assets = [Source("s", "el", existing_capacity=9, lifetime=9, **keys)]
        return horae.continuous_pathway([0, 1], TimeData([1, 1, 2]), nodes, assets)

    changed = case(1).updated({"el.demand": [1, 2, 3], "s.investment_cost": 1})
    assert changed == case([1, 2, 3], investment_cost=1)


@pytest.mark.slow
def test_the_flag_changes_a_run_a_check_and_an_aggregation(tmp_path, capsys, monkeypatch):
    files = {"load.csv": "hour,mild\n1,1\n2,2\n"}
    nodes = [power(demand=column("load.csv", "mild"), supply=priced(10))]
    case = str(make(tmp_path / "case", nodes, time=steps(2), ours=True, files=files))
    (tmp_path / "other.csv").write_text("hour,a:b\n1,3\n2,4\n")
    monkeypatch.chdir(tmp_path)
    flags = ["--set", "el.demand=other.csv:a:b", "--set", "e*.price=*2", "--set", "e*.price=*3"]
    assert cli.main(["run", case, "--json", "--no-report", "--out", "out", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == pytest.approx((3 + 4) * 60)
    recorded = json.loads(next((tmp_path / "out").rglob("run.json")).read_text())
    assert "e*.price=*3" in json.dumps(recorded)
    assert cli.main(["aggregate", case, "--segments", "1", "--out", "small", *flags]) == 0
    assert horae.solve(horae.load_case("small")).objective == pytest.approx((3 + 4) * 60)
    assert cli.main(["check", case, "--set", "el.demnd=1"]) == 2
    assert 'Did you mean "demand"' in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("name", ["three-periods", "macro-small"])
def test_a_reference_case_is_read_again_as_it_was(shared_cases, name):
    case = read(shared_cases / name)[0]
    there_and_back = case.updated({"*.*_cost": "*2"}).updated({"*.*_cost": "*0.5"})
    assert there_and_back == case != case.updated({"*.*_cost": "*2"})
