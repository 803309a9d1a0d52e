"""Which edition a case is read as, and what Macro 0.3 reads that 0.2 does not."""

import json

import pandas as pd
import pytest
from case_folders import block, make, on, optimum, period_map, power, priced, read, steps, write
from macro_names import differences, julia_type

import horae
from horae import cli

FREE = on(off=["Balance"])
TEN_PERCENT = {"DiscountRate": 0.1}
# 100 is paid off in ten years. The first payment falls due, a year from now.
WITHOUT_INTEREST = 10 / 1.1
WITH_INTEREST = 100 * 0.1 / (1 - 1.1**-10) / 1.1


def plant(id="pv", **keys):
    costs = {"investment_cost": 100, "capital_recovery_period": 10}
    return block("VRE", id, end_vertex="el", **costs | keys)


def town(folder, *assets, **options):
    return make(folder, [power(demand=[1])], assets or [plant()], **options)


LOOSE_LIMIT = {"MaxCapacityConstraint": {"VRE": {"edge": "edge", "value": 5}}}


@pytest.mark.parametrize(
    ("asset", "case", "top", "evidence"),
    [
        ({}, {"ParameterScaling": True}, {}, 'the setting "ParameterScaling"'),
        ({}, {"ParameterScalingFactor": 10}, {}, 'the setting "ParameterScalingFactor"'),
        ({}, {"StartYear": 2030}, {}, 'the setting "StartYear"'),
        ({"technology": "Solar"}, {}, {}, 'a VRE with a "technology"'),
        ({}, {}, {"constraints": LOOSE_LIMIT}, "a limit on a group"),
        (
            {},
            {},
            {"settings": {"OutputLayout": {"CapacitySummary": "wide"}}},
            'a layout for "CapacitySummary"',
        ),
    ],
)
def test_in_0_3_a_missing_wacc_is_the_discount_rate(tmp_path, asset, case, top, evidence):
    town(tmp_path, plant(**asset), case=TEN_PERCENT | case, **top)
    loaded, warning = read(tmp_path)
    assert (loaded.read_as, warning) == (f"Macro 0.3, for {evidence}", "")
    assert optimum(tmp_path) == pytest.approx(WITH_INTEREST)


def test_a_doubt_is_named_with_the_flag_that_settles_it(tmp_path):
    town(tmp_path, case=TEN_PERCENT)
    case, warning = read(tmp_path)
    assert "no sign of 0.3. Macro 0.3 would read it differently; --macro-edition" in case.read_as
    assert 'With --macro-edition 0.3, a missing "wacc" is the discount rate. [pv]' in warning
    assert horae.solve(case).objective == pytest.approx(WITHOUT_INTEREST)
    for edition, cost in (("0.2", WITHOUT_INTEREST), ("0.3", WITH_INTEREST)):
        case, warning = read(tmp_path, macro_edition=edition)
        assert case.read_as == f"Macro {edition}, as --macro-edition says"
        assert "differently" not in warning
        assert horae.solve(case).objective == pytest.approx(cost)


def test_there_is_no_doubt_where_the_editions_agree(tmp_path):
    town(tmp_path, plant(wacc=0.05), case=TEN_PERCENT)
    case, warning = read(tmp_path)
    assert warning == "" and "differently" not in case.read_as


def test_a_start_year_does_not_outweigh_signs_of_2025(tmp_path):
    make(tmp_path, [power(price=[3])], case={"StartYear": 2030})
    assert read(tmp_path)[0].read_as == 'Macro 2025, for nodes with a "price"'


def test_an_edition_is_for_macro_cases_and_must_exist(tmp_path):
    town(tmp_path, ours=True)
    assert read(tmp_path)[0].read_as == ""
    for edition, cause in (("0.3", "no edition of Macro"), (0.3, 'it takes "0.3", "0.2"')):
        with pytest.raises(horae.InputError, match=cause):
            read(tmp_path, macro_edition=edition)


def test_a_case_of_2025_without_a_sign(tmp_path, capsys):
    nodes = [power(demand=[1], constraints=on("Balance")), block("NaturalGas", "gas")]
    ends = {"end_vertex": "el", "fuel_start_vertex": "gas", "co2_sink": "air"}
    burner = block("ThermalPower", "ccgt", emission_rate=0.2, investment_cost=7, **ends)
    make(tmp_path, [*nodes, block("CO2", "air")], [burner])
    case, warning = read(tmp_path)
    result = horae.solve(case)
    assert result.status == "infeasible"
    for text in (warning, result.message):
        assert 'draw from the node "gas"' in text and 'feed the node "air"' in text
        assert "for want of any sign. Macro 2025 would read it differently; --macro-edition" in text
    assert len(case.warnings) == 3
    words = ["run", str(tmp_path), "--macro-edition", "2025", "--no-report", "--quiet"]
    assert cli.main(words) == 0
    shown = capsys.readouterr().out
    assert "7.00" in shown and "Macro 2025, as --macro-edition says" in shown


def test_a_run_without_a_plan_names_the_edition_too(tmp_path, capsys):
    make(tmp_path, [power(constraints=FREE)], [plant(investment_cost=-100)])
    assert cli.main(["run", str(tmp_path), "--quiet"]) == 3
    assert "The case was read as Macro 0.2, for a node that" in capsys.readouterr().err


def test_check_names_the_edition_and_the_file_and_counts_its_warnings(tmp_path, capsys):
    town(tmp_path, plant(lifetme=20, max_capacity=3, Note="made up"), case={"StartYear": 2030})
    assert cli.main(["check", str(tmp_path)]) == 0
    shown, warned = capsys.readouterr()
    assert 'Did you mean "lifetime"? [pv, in assets/assets.json]' in warned
    assert shown.splitlines()[0] == 'Read as Macro 0.3, for the setting "StartYear".'
    assert shown.splitlines()[-1] == "No faults, but 2 warnings."
    cli.main(["check", str(tmp_path), "--json", "--macro-edition", "0.2"])
    assert json.loads(capsys.readouterr().out)["read_as"] == "Macro 0.2, as --macro-edition says"


@pytest.mark.parametrize("corrected", [False, True])
def test_zeros_that_stand_for_no_number(tmp_path, corrected):
    old = plant("old", capital_recovery_period=0, existing_capacity=0.25, can_expand=False)
    free = plant("free", capital_recovery_period=0, investment_cost=0, availability=[0])
    town(tmp_path, plant(), old, free)
    assert optimum(tmp_path, corrected=corrected) == pytest.approx(7.5)
    town(tmp_path, plant(capital_recovery_period=0))
    with pytest.raises(horae.InputError, match='"capital_recovery_period" is 0'):
        read(tmp_path, corrected=corrected)


def test_an_annuity_that_is_paid_for_no_years(tmp_path):
    town(tmp_path, plant(capital_recovery_period=0, annualized_investment_cost=5, fixed_om_cost=2))
    assert "no annuity is ever paid" in read(tmp_path)[1]
    assert optimum(tmp_path) == pytest.approx(2)


@pytest.mark.parametrize("corrected", [False, True])
def test_a_commodity_that_macro_never_reads(tmp_path, corrected):
    keys = {"storage_commodity": "HydroRes", "spill_commodity": "Water", "hydro_source": "river"}
    dam = block("HydroRes", "dam", discharge_end_vertex="el", **keys)
    make(tmp_path, [power(demand=[1]), power("river", constraints=FREE)], [dam])
    case, warning = read(tmp_path, corrected=corrected)
    assert case.system.storages["dam_storage"].commodity == horae.Electricity
    assert '"HydroRes", but the storage' in warning and '"Water", but the "spill" edge' in warning


@pytest.mark.parametrize("key", ["co2_emissions_edge", "co2_emissions"])
def test_the_emissions_of_a_cement_plant(tmp_path, key):
    sinks = [block(kind, kind, constraints=FREE) for kind in ("Electricity", "CO2", "CO2Captured")]
    edges = {key: {"end_vertex": "CO2", "variable_om_cost": 6}}
    ends = {"elec": "Electricity", "fuel": "Electricity", "co2_captured": "CO2Captured"}
    kiln = block("CementPlant", "kiln", cement="c", edges=edges, process_emission_rate=0.5, **ends)
    make(tmp_path, [block("Cement", "c", demand=[4]), *sinks], [kiln])
    result = horae.solve(read(tmp_path)[0])
    assert result.objective == pytest.approx(4 * 0.5 * 6)
    assert result.flows()["kiln_co2_emissions"].item() == pytest.approx(2)
    result.write(tmp_path / "long", report=False)
    result.write(tmp_path / "wide", layout="wide", report=False)
    long, wide = (pd.read_csv(tmp_path / name / "results/flows.csv") for name in ("long", "wide"))
    assert long.set_index("component_id")["value"]["kiln_co2_emissions_edge"] == pytest.approx(2)
    assert wide["kiln_co2_emissions_edge"].item() == pytest.approx(2)


def test_the_comparison_with_macros_source_finds_a_wrong_name():
    made_up = """struct VRE <: AbstractAsset
        id::AssetId
        KEY::Edge
end
        elec_key = :KEY
        @process_data(elec_data, data[:edges][elec_key], [(data, Symbol("elec_", key))])
        elec = Edge(Symbol(id, "_", elec_key), elec_data)
        return VRE(id, elec)"""
    assert list(differences(*julia_type(made_up.replace("KEY", "edge")))) == []
    assert list(differences(*julia_type(made_up.replace("KEY", "sun_edge")))) == [
        'VRE: "edge" is in horae only',
        'VRE: "sun_edge" is in Macro only',
    ]


@pytest.mark.parametrize(("floors", "capacity"), [([0.5, 0], 4), ([0, 0.5], 2)])
def test_an_opening_floor_is_that_of_the_representatives_first_step(tmp_path, floors, capacity):
    # The calendar periods open at L, L + 1, L + 2 and L + 1, and the capacity is L + 2.
    # The first floor asks for L >= 1 + L / 2, so L = 2; the second for L + 1 >= 1 + L / 2.
    time = steps(1, 2, TotalHoursModeled=4, SubPeriodMap=period_map([1, 1, 3, 3]))
    store = {"long_duration": True, "min_storage_level": floors, "investment_cost": 1}
    store["constraints"] = on("MinInitStorageLevel")
    ends = {"charge_start_vertex": "el", "discharge_end_vertex": "el"}
    battery = block("Battery", "battery", storage=store, **ends)
    make(tmp_path, [power(demand=[0, 1], supply=priced([0, 100]))], [battery], time=time)
    assert read(tmp_path)[0].read_as == 'Macro 0.3, for a series for "min_storage_level"'
    assert optimum(tmp_path) == pytest.approx(capacity)


def solved_pathway(folder, layout, **settings):
    """Demand grows from 1 to 3 MW, of which 0.5 MW stand. A MW costs 100 up front."""
    sun = plant(technology="Solar", existing_capacity=0.5, lifetime=50, availability=[1])
    entry = {"time_data": steps(), "assets": [sun], "settings": {"OutputLayout": layout}}
    systems = [entry | {"nodes": [power(demand=[demand])]} for demand in (1, 3)]
    top = {"case": systems, "settings": {"PeriodLengths": [5, 5], **settings}}
    (folder / "system_data.json").write_text(json.dumps(top))
    horae.solve(read(folder)[0]).write(folder / "out", report=False)
    return lambda name: pd.read_csv(folder / "out" / name)


def test_the_files_of_0_3_with_a_start_year(tmp_path):
    table = solved_pathway(tmp_path, {"CapacitySummary": "wide"}, StartYear=2030)
    summary = table("capacity_summary.csv").iloc[0]
    assert summary["resource_type"] == "VRE{Solar}"
    assert list(summary.iloc[6:].items()) == [
        ("existing_capacity_2030", 0.5),
        ("new_capacity_2030", 0.5),
        ("retired_capacity_2030", 0),
        ("capacity_2030", 1),
        ("new_capacity_2035", 2),
        ("retired_capacity_2035", 0),
        ("capacity_2035", 3),
    ]
    capacity = table("results_period_2/capacity.csv")
    assert capacity.iloc[0, -3:].to_dict() == {"variable": "capacity", "year": 2035, "value": 3}
    capex = table("results_period_2/capex.csv")
    assert capex.iloc[0, -2:].to_dict() == {"variable": "capex", "value": 200}
    assert table("results_period_1/curtailment.csv")["resource_id"].tolist() == ["pv"]


def test_without_a_start_year_the_summary_counts_periods(tmp_path):
    table = solved_pathway(tmp_path, "long")
    summary = table("capacity_summary.csv").set_index(["variable", "period"])["value"]
    assert summary["capacity"].to_dict() == {1: 1, 2: 3}
    assert summary["existing_capacity"].to_dict() == {1: 0.5}
    assert "year" not in table("results_period_1/capacity.csv")


def test_capex_is_what_an_annuity_pays_off(tmp_path):
    town(tmp_path, plant(investment_cost=0, annualized_investment_cost=11, wacc=0.1))
    horae.solve(read(tmp_path)[0]).write(tmp_path / "out", report=False)
    capex = pd.read_csv(tmp_path / "out/results/capex.csv")["value"]
    assert capex.tolist() == pytest.approx([11 * (1 - 1.1**-10) / 0.1])
    assert not (tmp_path / "out/capacity_summary.csv").exists()


@pytest.mark.parametrize("ours", [False, True])
def test_a_retirement_period_without_effect_is_named(tmp_path, ours):
    town(tmp_path, plant(retirement_period=2, can_retire=True), ours=ours)
    assert '"retirement_period" has no effect' in read(tmp_path)[1]


def test_an_empty_id_and_a_period_that_is_no_object(tmp_path):
    make(tmp_path, [power(""), power()])
    with pytest.raises(horae.InputError, match=r'nodes.json, .*1: "id" is empty; give the node'):
        read(tmp_path)
    (tmp_path / "system_data.json").write_text('{"case": [{"by_period": [5]}]}')
    with pytest.raises(horae.InputError, match='"by_period" gives 5, where an object belongs'):
        read(tmp_path)


def test_a_plugins_captured_co2_is_no_quirk(tmp_path):
    class Scrubber(horae.Asset):
        co2_captured = horae.outflow(horae.CO2)

    class Plugin:
        @horae.hookimpl
        def horae_asset_types(self):
            return [Scrubber]

    assets = [block("Scrubber", "s", co2_sink="air")]
    make(tmp_path, [block("CO2", "air", balanced=False)], assets, ours=True)
    case, warning = read(tmp_path, plugins=[Plugin()])
    assert (case.system.edges["s_co2_captured_edge"].end, warning) == ("air", "")


def test_a_cement_plant_sized_by_its_emissions_is_limited_and_restarted(tmp_path):
    sinks = [block(kind, kind, constraints=FREE) for kind in ("Electricity", "CO2", "CO2Captured")]
    sized = {"has_capacity": True, "can_expand": True, "investment_cost": 3}
    edges = {"co2_emissions_edge": {"end_vertex": "CO2", **sized}}
    ends = {"elec": "Electricity", "fuel": "Electricity", "co2_captured": "CO2Captured"}
    kiln = block("CementPlant", "kiln", cement="c", edges=edges, **ends)
    least = {"MinCapacityConstraint": {"CementPlant": {"edge": "co2_emissions_edge", "value": 7}}}
    system = {"time_data": steps(), "nodes": [block("Cement", "c", demand=[4]), *sinks]}
    system |= {"assets": [kiln], "constraints": least}
    settings = {"PeriodLengths": [1, 1], "ExpansionHorizon": "Myopic"}
    restart = {"enabled": True, "folder": "first", "from_period": 2}
    for out, myopic in [("first", {}), ("again", {"Restart": restart})]:
        case = {"case": [system, system], "settings": settings | {"MyopicSettings": myopic}}
        write(tmp_path, {"system_data.json": case})
        words = ["run", str(tmp_path), "--out", str(tmp_path / out), "--no-report", "--quiet"]
        assert cli.main(words) == 0
    for file, expected in [("first/results_period_1", 21), ("again/results_period_2", 0)]:
        capex = pd.read_csv(tmp_path / file / "capex.csv", index_col="component_id")["value"]
        assert capex["kiln_co2_emissions_edge"] == pytest.approx(expected)


@pytest.mark.parametrize("wrapped", [False, True])
def test_limits_in_a_file_with_a_comment(tmp_path, wrapped):
    least = {"MinCapacityConstraint": {"_note": "made up", "VRE": {"edge": "edge", "value": 3}}}
    files = {"limits.json": {"constraints": least} if wrapped else least}
    town(tmp_path, constraints={"path": "limits.json"}, files=files)
    assert optimum(tmp_path) == pytest.approx(3 * 10)
    assert read(tmp_path)[0].read_as == "Macro 0.3, for a limit on a group"
