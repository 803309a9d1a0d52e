import json

import numpy as np
import pandas as pd
import pytest
from made_up_days import daily, island, weather

from horae import ByPeriod, Electricity, Horizon, Node, Source, System, TimeData, pathway, solve
from horae.cases import load_case, save_case
from horae.cli import main

MAP = "Period_Index,Rep_Period,Rep_Period_Index\n1,1,1\n2,3,2\n3,3,2\n"


def horae(*words):
    return main([str(word) for word in words])


@pytest.fixture
def case(tmp_path):
    save_case(island(TimeData.uniform(6 * 24), *weather(6), price_nsd=900), tmp_path / "case")
    return tmp_path / "case"


@pytest.mark.parametrize("more", [{}, {"segments": 5}, {"scheme": "M2"}])
def test_a_written_reduction_solves_as_the_flags_do(case, tmp_path, more):
    flags = [word for key, value in more.items() for word in (f"--{key}", value)]
    assert horae("aggregate", case, "--out", tmp_path / "small", "--typical-days", 2, *flags) == 0
    direct = solve(load_case(case), typical_days=2, **more)
    assert solve(load_case(tmp_path / "small")).objective == pytest.approx(direct.objective)


def test_hourly_typical_days_are_written_in_macros_terms(case, tmp_path):
    horae("aggregate", case, "--out", tmp_path / "small", "--typical-days", 2)
    time = json.loads((tmp_path / "small/system/time_data.json").read_text())
    assert (time["NumberOfSubperiods"], time["TotalHoursModeled"]) == (2, 144)
    assert time["HoursPerSubperiod"]["Electricity"] == 24
    assert time["HoursPerTimeStep"]["Electricity"] == 1
    assert time["SubPeriodMap"]["path"].endswith("Period_map.csv")
    period_map = pd.read_csv(tmp_path / "small" / time["SubPeriodMap"]["path"])
    assert list(period_map["Period_Index"]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_expand_gives_what_a_run_writes_on_the_calendar(case, tmp_path, capsys, layout):
    flags = ["--steps", 20, "--weight", "*.demand=2", "--validate", "--no-report", "--json"]
    assert horae("run", case, "--out", tmp_path / "out", "--layout", layout, *flags) == 0
    said = json.loads(capsys.readouterr().out)
    assert said["lower_bound"] is None
    assert said["upper_bound"] >= solve(load_case(case)).objective
    results = tmp_path / "out/results"
    assert horae("expand", results / "flows.csv") == 0
    written = pd.read_csv(next(results.glob("full_time_series/flows.*")))
    assert written["time"].max() == 144
    pd.testing.assert_frame_equal(pd.read_csv(results / "flows_full.csv"), written)


def test_macros_files_are_padded_as_macro_does_and_nothing_is_overwritten(tmp_path, capsys):
    (tmp_path / "Period_map.csv").write_text(MAP)
    (tmp_path / "balance_duals.csv").write_text("north\n10\n20\n30\n40\n")
    # Three periods of two hours stand for seven.
    weights = {"time": [1, 2, 3, 4], "subperiod_index": [1, 1, 3, 3]}
    table = pd.DataFrame(weights | {"weight": np.array([1, 1, 2, 2]) * 7 / 6})
    table.to_csv(tmp_path / "time_weights.csv", index=False)
    assert horae("expand", tmp_path / "balance_duals.csv") == 0
    full = pd.read_csv(tmp_path / "balance_duals_full.csv")
    assert list(full["north"]) == [10, 20, 30, 40, 30, 40, 30]
    assert horae("expand", tmp_path / "balance_duals.csv") == 2
    assert "--overwrite" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,a\n1,1\n2,1\n3,1\n", "do not split"),
        ("time,a\n1,1\n5,1\n", "must run from 1 to 2"),
        ("time,a\n1,1\n2,x\n", 'column "a"'),
        ("id,variable,time,value\na,flow,1,1\na,flow,2,1\nb,flow,1,1\n", "each of its series"),
    ],
)
def test_a_table_that_does_not_fit_its_map_is_refused(tmp_path, capsys, text, words):
    (tmp_path / "map.csv").write_text(MAP)
    (tmp_path / "flows.csv").write_text(text)
    assert horae("expand", tmp_path / "flows.csv", "--map", tmp_path / "map.csv") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "flows_full.csv").exists()


@pytest.mark.parametrize(
    ("flag", "code", "status", "validation"),
    [("--validate", 3, "feasible", "failed"), ("--refine", 0, "optimal", "held")],
)
def test_the_exit_code_tells_whether_the_plan_held(
    tmp_path, capsys, flag, code, status, validation
):
    town = Node("town", Electricity, demand=[1, 1, 5, 1])
    plant = Source("plant", "town", annualized_investment_cost=1)
    save_case(System(daily(range(4)), [town], [plant]), tmp_path / "case")
    flags = ["--typical-days", 1, flag, "--json", "--out", tmp_path / "out"]
    assert horae("run", tmp_path / "case", *flags) == code
    said = json.loads(capsys.readouterr().out)
    assert (said["status"], said["validation"]) == (status, validation)
    assert said["objective_is_estimate"]
    assert json.loads((tmp_path / "out/run.json").read_text())["objective_is_estimate"]
    assert "Estimated objective" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_a_report_is_drawn_for_a_pathway_with_a_period_in_which_nothing_varies(tmp_path):
    town = Node("town", Electricity, demand=ByPeriod({2030: [1, 5], 2040: 1}))
    buy = Source("buy", "town", variable_om_cost=1)
    save_case(
        pathway(Horizon([2030, 2040], end=2050), daily([1, 2]), [town], [buy]), tmp_path / "a"
    )
    assert horae("run", tmp_path / "a", "--typical-days", 1, "--out", tmp_path / "plan") == 0
    assert (tmp_path / "plan/report.html").exists()
