import json
import shutil
import subprocess
import sys
import tempfile

import attrs
import pandas as pd
import pytest
from small_systems import close, one_node
from worked_results import growing, town

import horae as h
from horae import cli
from horae.results.files.destination import Destination
from horae.solvers import api


@pytest.fixture
def horae(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder; gives its exit code, standard output and error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))

    def call(*words):
        code = cli.main([str(word) for word in words])
        return code, *capsys.readouterr()

    return call


def forbid_solving(monkeypatch):
    monkeypatch.setattr(api, "solve", lambda *_, **__: pytest.fail("it must refuse first"))


@pytest.mark.parametrize("words", [["--version"], ["--help"], *([c, "-h"] for c in cli.COMMANDS)])
def test_help_loads_nothing_heavy(words):
    command = [sys.executable, "-X", "importtime", "-m", "horae", *words]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "horae" in done.stdout and "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "cvxpy", "plotly", "scipy"}


@pytest.mark.slow
def test_new_check_run_report(horae, tmp_path):
    assert horae("new", "case")[0] == 0
    assert horae("new", "case")[0] == 2
    code, out, _ = horae("check", "case")
    assert code == 0 and "No faults" in out
    code, out, err = horae("run", "case")
    root = tmp_path / "case/results_001"
    assert code == 0 and "optimal" in out and str(root) in out and "warning" not in err
    page = (root / "report.html").read_bytes()
    (root / "report.html").unlink()
    assert horae("report", root)[0] == 0
    assert (root / "report.html").read_bytes() == page
    assert horae("report", root, "--out", "case/system_data.json")[0] == 2
    code, _, err = horae("report", "case")
    assert code == 2 and "results_001" in err


def test_json_is_all_that_standard_output_holds(horae, tmp_path):
    h.save_case(town(), "town")
    for number in (1, 2):
        code, out, _ = horae("run", "town", "--json", "--no-report")
        answer = json.loads(out)
        assert (code, answer["status"], answer["gap"]) == (0, "optimal", close(0))
        assert [answer[n] for n in ("objective", "lower_bound", "upper_bound")] == close(
            [14600] * 3
        )
        assert answer["results"] == str(tmp_path / f"town/results_00{number}")
    record = json.loads((tmp_path / "town/results_002/run.json").read_text())
    assert record["input_hash"] == h.load_case("town").input_hash is not None


SHORT = one_node([1] * 3, h.Source("g", "e", existing_capacity=100), demand=[50, 120, 60])
ENDLESS = one_node([1], h.Source("g", "e"), h.Sink("s", "e", variable_om_cost=-1))


@pytest.mark.parametrize(
    ("system", "flags", "code", "status"),
    [
        (SHORT, [], 3, "infeasible"),
        (ENDLESS, [], 3, "unbounded"),
        (town(), ["--time-limit", 0], 4, "stopped"),
        (town(), ["--solver", "nosuch"], 2, "error"),
        (town(), ["--gap=-1"], 2, "error"),
        (None, [], 2, "error"),
    ],
)
def test_a_run_without_a_solution_writes_nothing(horae, tmp_path, system, flags, code, status):
    if system:
        h.save_case(system, "case")
    ended, out, err = horae("run", "case", "--json", "--out", "out", *flags)
    answer = json.loads(out)
    assert (ended, answer["status"], answer["objective"], answer["gap"]) == (
        code,
        status,
        None,
        None,
    )
    assert answer["message"] and answer["message"] in err
    assert not (tmp_path / "out").exists()


def test_check_lists_faults(horae, tmp_path):
    (tmp_path / "system_data.json").write_text("{")
    code, out, err = horae("check", ".", "--json")
    assert code == 2 and err.startswith("error: ")
    assert json.loads(out)["faults"][0]["file"].endswith("system_data.json")


def test_a_bad_place_for_results_is_refused_before_the_solve(horae, tmp_path, monkeypatch):
    h.save_case(town(), "town")
    assert horae("run", "town", "--out", "out", "--no-report")[0] == 0
    flags = ["--overwrite", "--format", "parquet", "--layout", "wide", "--no-full-time-series"]
    assert horae("run", "town", "--out", "out", "--no-report", *flags)[0] == 0
    assert {path.suffix for path in (tmp_path / "out/results").iterdir()} == {".parquet"}
    forbid_solving(monkeypatch)
    for place, cause in (("out", "--overwrite"), ("town/system_data.json/x", "not a folder")):
        code, _, err = horae("run", "town", "--out", place)
        assert code == 2 and cause in err


def test_a_failed_write_says_where_the_solution_is(horae, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    h.save_case(town(), "town")
    monkeypatch.setattr(Destination, "_write", full)
    code, _, err = horae("run", "town")
    (kept,) = tmp_path.glob("horae-rescued-*")
    assert code == 1 and "No space left" in err and str(kept) in err
    assert h.load_results(kept).objective == close(14600)


MYOPIC = ("--foresight", "myopic", "--no-report", "--json")


@pytest.mark.parametrize(
    ("first", "second", "root"),
    [(["--out", "out"], ["--out", "out"], "out"), ([], ["--resume"], "case/results_001")],
)
def test_a_myopic_run_resumes_after_an_interruption(
    horae, tmp_path, monkeypatch, first, second, root
):
    h.save_case(growing(), "case")
    write = Destination.write

    def write_and_stop(self, result):
        write(self, result)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Destination, "write", write_and_stop)
        assert horae("run", "case", *MYOPIC, *first)[0] == 4
    assert [path.name for path in (tmp_path / root).glob("results_*")] == ["results_period_1"]
    done = (tmp_path / root / "results_period_1/capacity.csv").stat()
    # As a kill leaves it between a period's arrival and that of the stored result.
    (tmp_path / root / "results_period_2").mkdir()

    code, out, err = horae("run", "case", *MYOPIC, *second)
    assert code == 0 and "after period 1" in err
    assert json.loads(out)["objective"] == close(5 * 10 * (1 + 1 + 3) + 5 * 3 * (1 + 2 + 4))
    assert (tmp_path / root / "results_period_1/capacity.csv").stat().st_ino == done.st_ino
    assert h.load_results(root).capacity["new_capacity"].tolist() == close([1, 1, 3])
    assert len(list((tmp_path / root).glob("results_period_*/flows.csv"))) == 3
    assert horae("run", "case", *MYOPIC, *second)[0] == 2


def test_a_run_of_another_model_is_not_resumed(horae):
    h.save_case(growing(), "case")
    h.save_case(growing(0.05), "other")
    assert horae("run", "case", *MYOPIC, "--out", "out", "--stop-after-period", 1)[0] == 0
    code, _, err = horae("run", "other", *MYOPIC, "--out", "out", "--resume")
    assert code == 2 and "no unfinished" in err


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_restart_from_capacity_files_alone(horae, tmp_path, layout):
    restart = {"restart": {"folder": "earlier", "from_period": 3}}
    h.save_case(attrs.evolve(growing(), options={"foresight": "myopic"}, output=restart), "case")
    code, _, err = horae("run", "case")
    assert code == 2 and "results_period_1" in err
    for number, (standing, new) in enumerate([(3, 3), (3.5, 0.5)], start=1):
        row = {"component_id": "g_edge", "capacity": standing, "new_capacity": new}
        table = pd.DataFrame([{**row, "retired_capacity": 0}])
        (folder := tmp_path / f"case/earlier/results_period_{number}").mkdir(parents=True)
        table = table.melt("component_id") if layout == "long" else table
        table.to_csv(folder / "capacity.csv", index=False)
    assert horae("run", "case", "--out", "out")[0] == 0
    last = h.load_results("out").capacity.loc[(2035, "g_edge")]
    assert [last["retired_by_age"], last["new_capacity"]] == close([3, 3.5])
    assert [path.name for path in (tmp_path / "out").glob("results_*")] == ["results_period_3"]


def test_macros_small_case_gets_macros_files_and_prices(horae, tmp_path, shared_cases):
    case = shared_cases / "macro-small"
    code, out, _ = horae("run", case, "--out", "out", "--json", "--layout", "long")
    assert code == 0 and json.loads(out)["objective"] == pytest.approx(6.669799642590161e9)
    for name in ("balance_duals", "co2_cap_duals"):
        (file,) = (case / "published").glob(f"{name}*")
        theirs, ours = pd.read_csv(file), pd.read_csv(tmp_path / f"out/results/{name}.csv")
        if "Node" in theirs:
            theirs, ours = (table.set_index("Node") for table in (theirs, ours))
        pd.testing.assert_frame_equal(ours, theirs, check_like=True, check_dtype=False, atol=1e-6)
    by_type = pd.read_csv(tmp_path / "out/results/costs_by_type.csv").set_index(
        ["type", "category"]
    )
    assert by_type.loc[("Total", "Total"), "value"] == pytest.approx(6.669799642590161e9)
    assert by_type.loc[("ThermalPower{NaturalGas}", "Fuel"), "value"] > 0
    assert "case_settings" in json.loads((tmp_path / "out/settings.json").read_text())


@pytest.mark.slow
def test_macros_restart_ends_where_the_whole_myopic_run_does(horae, tmp_path, shared_cases):
    shutil.copytree(shared_cases / "three-periods", "case", copy_function=shutil.copyfile)
    for folder in (tmp_path / "case", *(tmp_path / "case").rglob("*/")):
        folder.chmod(0o755)
    assert horae("run", "case", *MYOPIC, "--solver", "highs-simplex")[0] == 0
    whole = h.load_results("case/results_001")
    assert whole.objective == pytest.approx(1.6458955194257e11)
    (tmp_path / "case/results_001/result.zip").unlink()
    file = tmp_path / "case/settings/case_settings.json"
    restart = {"enabled": True, "folder": "results_001", "from_period": 3}
    myopic = {"ExpansionHorizon": "Myopic", "MyopicSettings": {"Restart": restart}}
    file.write_text(json.dumps(json.loads(file.read_text()) | myopic))
    code, out, _ = horae("run", "case", *MYOPIC, "--solver", "highs-simplex")
    assert code == 0 and json.loads(out)["objective"] == pytest.approx(whole.periods[2].objective)
