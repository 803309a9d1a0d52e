"""Scenarios in case folders, on the command line and in result files.

The town is that of test_joint_plans.py. With cold at 0.2 it builds 10 MW, and costs 400 when it is
mild and 1,400 when it is cold.
"""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from small_systems import close, one_node, optimum

import horae
from horae import Case, InputError, Scenario, Source, TimeData
from horae.cli import main
from horae.results.comparison import Comparison

FUTURES = [
    {"name": "mild", "probability": 0.8},
    {"name": "cold", "probability": 0.2, "changes": {"e.demand": "*2"}},
]
SCENARIOS = [Scenario(**future) for future in FUTURES]


def town(demand=10):
    plant = Source("plant", "e", annualized_investment_cost=30, variable_om_cost=10)
    return one_node([1], plant, demand=demand, price_nsd=100)


def costs(result):
    return [one.objective for one in result.scenarios.values()]


def written(path, content):
    path.write_text(json.dumps(content), encoding="utf-8")
    return str(path)


@pytest.fixture
def folder(tmp_path):
    horae.save_case(town(), tmp_path / "town")
    return tmp_path / "town"


@pytest.fixture(scope="module")
def result():
    return optimum(town(), scenarios=SCENARIOS)


def test_the_whole_has_expected_figures_and_every_series(result):
    assert result.flows().loc["cold", "plant_edge"].item() == close(10)
    assert result.non_served_demand().index.names[0] == "scenario"
    assert result.non_served_demand()["e_seg1"].tolist() == close([0, 10])
    assert result.table("demand")["e"].tolist() == close([10, 20])
    balance = result.energy_balance().loc["Electricity", "e"]
    assert balance.loc["(non-served demand)", "inflow"] == close(2)
    # At prices of 25 and 100, the plant earns just its capital.
    assert result.revenue().loc["plant", "margin"] == close(300)
    assert "Scenario" in repr(result.scenarios["cold"]).title()
    assert result.scenarios["cold"].info["changes"] == ["e.demand=*2"]
    with pytest.raises(KeyError, match='Did you mean "cold"'):
        result.scenarios["colt"]


def test_a_comparison_has_expected_prices(result):
    prices = Comparison({"whole": result, "cold": result.scenarios["cold"]}).prices
    assert prices[["mean", "min", "max"]].to_numpy().ravel() == close([40, 25, 100, 100, 100, 100])


def test_a_saved_case_keeps_its_scenarios(tmp_path):
    case = Case(town(), scenarios=SCENARIOS, options={"cvar_weight": 0.5, "cvar_level": 0.8})
    horae.save_case(case, tmp_path / "plain")
    assert horae.load_case(tmp_path / "plain") == case
    assert optimum(horae.load_case(tmp_path / "plain")).objective == close(760)
    others = [Scenario("a", 0.8, case=town()), Scenario("b", 0.2, {"e.demand": pd.Series([20])})]
    horae.save_case(Case(town(5), scenarios=others), tmp_path / "whole")
    assert costs(optimum(horae.load_case(tmp_path / "whole"))) == close([400, 1400])


def test_a_change_to_the_case_reaches_every_scenario():
    case = Case(town(), scenarios=[SCENARIOS[0], Scenario("cold", 0.2, case=town(20))])
    assert costs(optimum(case.updated({"plant.variable_om_cost": 20}))) == close([500, 1500])


@pytest.mark.parametrize("weight", [None, 1])
def test_a_given_plan_is_operated_in_every_scenario(result, weight):
    given = {"scenarios": SCENARIOS, "cvar_weight": weight}
    assert costs(optimum(town(), **given, capacities={"plant": 15})) == close([550, 1100])
    assert costs(optimum(town(), **given, capacities=result)) == close([400, 1400])
    assert optimum(town(30), capacities=result).objective == close(2400)


@pytest.mark.slow
def test_files_hold_the_whole_and_each_scenario(tmp_path):
    names = ["../<b>x</b>", "CON"]
    futures = [Scenario(names[0], 0.8), Scenario(names[1], 0.2, {"e.demand": 20})]
    root = optimum(town(), scenarios=futures).write(tmp_path / "out")
    index = pd.read_csv(root / "results_by_scenario" / "scenarios.csv")
    assert index["cost"].tolist() == close([400, 1400])
    assert index["folder"].tolist() == ["____b_x__b_", "CON_"]
    assert pd.read_csv(root / "results" / "costs.csv")["value"].tolist() == close([300, 300, 600])
    assert not (root / "results" / "flows.csv").exists()
    cold = root / "results_by_scenario" / "CON_"
    assert pd.read_csv(cold / "results" / "costs.csv")["value"].tolist() == close([300, 1100, 1400])
    assert horae.load_results(cold).prices()["e"].item() == close(100)
    loaded = horae.load_results(root)
    assert (list(loaded.scenarios), costs(loaded)) == (names, close([400, 1400]))
    assert np.sum([bar.x for bar in loaded.figure("scenarios").data], 0) == close([1400, 400])
    page = (root / "report.html").read_text(encoding="utf-8")
    assert "expected cost of 2 scenarios" in page and "<b>x" not in page
    assert "Expected costs" in page

    optimum(town()).write(root, overwrite=True, report=False)
    assert not (root / "results_by_scenario").exists()
    stored = json.loads(zipfile.ZipFile(root / "result.zip").read("result.json"))
    assert (
        stored["format_version"]
        == json.loads((root / "run.json").read_text())["format_version"]
        == 1
    )
    assert "scenarios" not in stored["result"]["Result"]


@pytest.mark.slow
def test_the_command_line_takes_a_file_of_scenarios(folder, tmp_path, capsys):
    (tmp_path / "cold.csv").write_text("load\n20\n")
    series = {"e.demand": {"timeseries": {"path": "cold.csv", "header": "load"}}}
    file = written(tmp_path / "futures.json", [FUTURES[0], FUTURES[1] | {"changes": series}])
    run = ["run", str(folder), "--scenarios", file, "--no-report"]
    assert main([*run, "--cvar-weight", "0.5", "--cvar-level", "0.8", "--json"]) == 0
    said = json.loads(capsys.readouterr().out)
    assert [said[key] for key in ("objective", "expected_cost", "cvar")] == close([760, 720, 800])
    assert said["scenarios"] == close({"mild": 700, "cold": 800})
    assert main([*run, "--set", "plant.variable_om_cost=20"]) == 0
    assert ["cold", "0.2", "1,500.00"] in map(str.split, capsys.readouterr().out.splitlines())


@pytest.mark.slow
def test_a_case_folder_names_its_scenarios(folder, capsys):
    entry = folder / "system_data.json"
    written(entry, json.loads(entry.read_text()) | {"scenarios": {"path": "futures.json"}})
    written(folder / "futures.json", FUTURES)
    for flags, objective in (([], 600), (["--no-scenarios"], 400)):
        assert main(["run", str(folder), "--json", "--no-report", *flags]) == 0
        assert json.loads(capsys.readouterr().out)["objective"] == close(objective)
    written(folder / "futures.json", [{"name": "odd", "changes": {"e.demnd": 1}}])
    assert main(["check", str(folder)]) == 2
    assert 'scenario "odd", change "e.demnd"' in capsys.readouterr().err
    written(folder / "futures.json", [{"name": "itself", "case": "."}])
    with pytest.raises(InputError, match="do not nest"):
        horae.load_case(folder)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ([], "the list of scenarios is empty"),
        ({"name": "a"}, "takes a list of objects"),
        ([{"name": "a", "probabilty": 1}], 'scenario 1: unknown key "probabilty". Did you mean'),
        ([{"name": "a"}, {"name": 2012}], 'scenario 2: it needs a "name", which is text'),
        ([{"name": "a", "probability": "30%"}], "it takes a number"),
        ([{"name": "a", "probability": 0.3}], "add up to 0.3"),
        ([{"name": "a", "case": "nowhere"}], '"nowhere" does not exist'),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, content, said):
    with pytest.raises(InputError, match=f"futures.json.*{said}"):
        horae.load_scenarios(written(tmp_path / "futures.json", content))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"solver": "interior"}, {"method": "benders", "gap": 1e-6}]
)
def test_pypsas_stochastic_network(shared_cases, options):
    import h5py

    # A NetCDF 4 file is an HDF5 file.
    with h5py.File(shared_cases / "pypsa" / "stochastic-network.nc") as file:
        names, plants, varying = (
            file[key].asstr()[:] for key in ("scenario", "generators_i", "generators_t_p_max_pu_i")
        )
        data = {key: file[key][:] for key in file}
    shares = dict(zip(varying, data["generators_t_p_max_pu"].T, strict=True))

    def system(k):
        sources = [
            Source(
                plant,
                "e",
                annualized_investment_cost=data["generators_capital_cost"][k, row],
                variable_om_cost=data["generators_marginal_cost"][k, row],
                availability=shares[plant][k] if plant in shares else 1,
            )
            for row, plant in enumerate(plants)
        ]
        time = TimeData(data["snapshots_objective"])
        return one_node(time, *sources, demand=data["loads_p_set"][k, 0])

    futures = [
        Scenario(name, data["scenario_weight"][k], case=system(k)) for k, name in enumerate(names)
    ]
    # PyPSA's optimum.
    assert optimum(system(0), scenarios=futures, **options).objective == pytest.approx(
        968918.1583589914, rel=1e-6
    )
