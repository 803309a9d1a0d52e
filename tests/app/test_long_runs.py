"""Runs that nobody watches: their log, their size, signals, kills and `--resume`."""

import json
import shutil
import signal
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest
from random_systems import random_pathway, random_system
from small_systems import one_node

import horae as h
from horae import cli
from horae.common.writing import held
from horae.results.files.destination import Destination
from horae.solvers.control import Control
from horae.solvers.runs import size, survey

BENDERS = ("--method", "benders", "--gap", "1e-6", "--no-report", "--json")
CHECKPOINT = ".horae-checkpoint"
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")


@pytest.fixture
def horae(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder; gives its exit code, standard output and error."""
    monkeypatch.chdir(tmp_path)

    def call(*words):
        code = cli.main([str(word) for word in words])
        return code, *capsys.readouterr()

    return call


def interrupt_at(patch, iteration, solve=1):
    """Ctrl-C comes in this iteration of the run's so-manyth solve."""
    seen = []

    def progress(self, line):
        if line.startswith(f"iteration {iteration}:"):
            seen.append(line)
            if len(seen) == solve:
                signal.raise_signal(signal.SIGINT)

    patch.setattr(Control, "progress", progress)


def test_the_folder_keeps_the_log_and_no_checkpoint(horae, tmp_path):
    h.save_case(h.Case(random_system(0)), "case")
    assert horae("run", "case", "--out", "out", "--quiet", "--no-report")[0] == 0
    log = (tmp_path / "out/run.log").read_text(encoding="utf-8")
    for words in ("loading", "building", "presolve", "writing", "Status: optimal", "Peak memory"):
        assert words in log
    assert not (tmp_path / "out" / CHECKPOINT).exists()


def test_a_short_run_without_a_plan_leaves_no_folder(horae, tmp_path):
    h.save_case(h.Case(one_node([1], h.Source("g", "e", existing_capacity=1), demand=2)), "case")
    assert horae("run", "case")[0] == 3
    assert not list(tmp_path.glob("case/results*"))


@pytest.mark.parametrize(("out", "root"), [([], "case/results_001"), (["--out", "out"], "out")])
def test_a_plan_that_was_cut_short_is_improved_on_request(horae, tmp_path, monkeypatch, out, root):
    system = random_system(0, subperiods=6, varying=True)
    h.save_case(h.Case(system), "case")
    with monkeypatch.context() as patch:
        interrupt_at(patch, 2)
        code, _, err = horae("run", "case", *BENDERS, *out)
    assert (code, h.load_results(root).status) == (0, "feasible") and "--resume goes on" in err
    if out:
        assert "holds earlier results" in horae("run", "case", *BENDERS, *out)[2]
    code, _, err = horae("run", "case", *BENDERS, *out, "--resume", "--set", "wind.lifetime=99")
    assert code == 2 and 'asset "wind" has changed' in err

    assert horae("run", "case", "--out", root, "--overwrite", "--gap", "-1")[0] == 2
    (tmp_path / root / "results/notes.txt").write_text("mine")
    code, _, err = horae("run", "case", *BENDERS, *out, "--resume", "--format", "parquet")
    assert (tmp_path / root / "results/notes.txt").read_text() == "mine"
    listed = json.loads((tmp_path / root / "run.json").read_bytes())["files"]
    assert all((tmp_path / root / name).exists() for name in listed)
    assert not list((tmp_path / root).rglob("*.csv"))
    assert code == 0 and "saved iteration 2" in err
    result = h.load_results(root)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(h.solve(system, solver="highs").objective, rel=1e-6)
    assert not (tmp_path / root / CHECKPOINT).exists()
    assert (tmp_path / root / "run.log").read_text(encoding="utf-8").count("Peak memory") == 3


@pytest.mark.parametrize(
    ("period", "flags", "keeps_state"),
    [(1, ["--stop-after-period", 1], True), (2, [], False), (3, [], True)],
)
def test_a_myopic_period_that_was_cut_short_is_solved_to_its_end(
    horae, tmp_path, monkeypatch, period, flags, keeps_state
):
    case = random_pathway(0, subperiods=4, varying=True)
    h.save_case(case, "case")
    command = ("run", "case", *BENDERS, "--foresight", "myopic", "--out", "out")
    with monkeypatch.context() as patch:
        interrupt_at(patch, 2, solve=period)
        horae(*command, *flags)
    if not keeps_state:
        shutil.rmtree(tmp_path / "out" / CHECKPOINT)
    stopped = h.load_results("out")
    assert (stopped.status, len(stopped.periods)) == ("feasible", period)
    code, _, err = horae(*command, "--resume")
    assert code == 0 and ("saved iteration 2" in err) == keeps_state
    result, whole = h.load_results("out"), h.solve(case, foresight="myopic", solver="highs")
    assert (result.status, len(result.periods)) == ("optimal", 3)
    assert result.objective == pytest.approx(whole.objective, rel=1e-4)
    assert result.objective == pytest.approx(sum(each.objective for each in result.periods))


def test_a_queue_may_always_pass_resume(horae):
    h.save_case(h.Case(random_system(0)), "case")
    code, _, err = horae("run", "case", "--resume", "--no-report")
    assert code == 0 and "starts from the beginning" in err
    code, _, err = horae("run", "case", "--resume")
    assert code == 2 and "is finished" in err
    assert horae("run", "case", "--resume", "--no-report", "--set", "wind.lifetime=99")[0] == 0


def test_a_dearer_plan_does_not_replace_the_one_that_was_cut_short(horae, tmp_path):
    h.save_case(h.Case(random_system(0, subperiods=30, steps=4, varying=True)), "case")
    command = ("run", "case", *BENDERS, "--out", "out", "--resume", "--max-iterations")
    better = json.loads(horae(*command, 8)[1])["objective"]
    shutil.rmtree(tmp_path / "out" / CHECKPOINT)
    _, out, err = horae(*command, 1)
    assert "stays" in err and json.loads(out)["objective"] == better
    assert h.load_results("out").objective == better


def test_a_run_that_was_to_overwrite_goes_on(horae, monkeypatch):
    h.save_case(h.Case(random_system(0, subperiods=6, varying=True)), "case")
    command = ("run", "case", *BENDERS, "--out", "out")
    assert horae(*command, "--set", "wind.lifetime=99")[0] == 0
    with monkeypatch.context() as patch:
        interrupt_at(patch, 2)
        patch.setattr(Destination, "write", lambda *_: signal.raise_signal(signal.SIGINT))
        assert horae(*command, "--overwrite")[0] == 4
    code, _, err = horae(*command, "--resume")
    assert code == 0 and "saved iteration 2" in err


@on_posix
def test_a_folder_that_another_run_holds_is_left_to_it(horae, tmp_path):
    h.save_case(h.Case(random_system(0, subperiods=6, varying=True)), "case")
    command = ("run", "case", *BENDERS, "--out", "out")
    horae(*command, "--max-iterations", 1)
    saved = list((tmp_path / "out" / CHECKPOINT).iterdir())
    with held(tmp_path / "out/run.log"):
        assert "still at work" in horae(*command, "--resume")[2]
        assert horae(*command, "--overwrite")[0] == 0
    assert len(saved) == 2 and all(file.exists() for file in saved)


def three_steps(periods=1):
    plant = h.Source("g", "e", existing_capacity=9, variable_om_cost=1, lifetime=99)
    horizon = h.Horizon(range(2030, 2030 + periods), end=2030 + periods)
    node = h.Node("e", h.Electricity, demand=[1, 2, 3])
    return h.pathway(horizon, h.TimeData([1, 1, 1]), [node], [plant])


def test_check_counts_the_problem(horae):
    h.save_case(three_steps(), "case")
    found = json.loads(horae("check", "case", "--json")[1])["size"]
    # One flow in each step, which one balance in each step holds.
    assert found["families"]["one_way_flows"] == {"rows": 0, "columns": 3, "coefficients": 0}
    assert found["families"]["node_balance"] == {"rows": 3, "columns": 0, "coefficients": 3}
    info = h.solve(three_steps()).info
    assert (found["rows"], found["columns"]) == (info["rows"], info["columns"])
    assert found["is_exact"] and found["fits"]
    out = horae("check", "case")[1]
    assert f"{found['rows']} rows" in out and "node_balance" in out and "GB of memory" in out


def test_check_scales_a_large_pathway_up_from_its_first_period(horae, monkeypatch):
    h.save_case(three_steps(periods=4), "case")
    monkeypatch.setattr(survey, "_WHOLE_PATHWAY", 0)
    found = json.loads(horae("check", "case", "--json")[1])["size"]
    assert not found["is_exact"] and found["families"]["node_balance"]["rows"] == 12


def test_scenarios_count_once_each():
    case = three_steps()
    many = attrs.evolve(case, scenarios=[h.Scenario(f"year {k}") for k in range(10)])
    assert (size.component_steps(case, [0]), size.component_steps(many, [0])) == (3, 30)


def test_a_run_that_will_not_fit_says_so_before_it_builds(horae, monkeypatch):
    h.save_case(three_steps(periods=2), "case")
    monkeypatch.setattr(size, "_WORTH_A_LOOK", 0)
    for module in (size, survey):
        monkeypatch.setattr(module, "memory_left", lambda: 10)
    monkeypatch.setattr("horae.solvers.runs.job.emit", lambda *_, **__: np.empty(2**59))
    code, out, _ = horae("check", "case")
    assert code == 0 and "too large to be built" in out and "probably not fit" in out
    code, _, err = horae("run", "case", "--quiet")
    warning, error = err.splitlines()
    assert "probably not fit" in warning and "--steps 1 " in warning
    assert code == 4 and error.startswith("error: out of memory") and "--foresight myopic" in error


def command(shared_cases, out, *flags, case="three-zones-year"):
    run = [sys.executable, "-m", "horae", "run", shared_cases / case]
    return [*run, "--out", out, "--no-report", "--json", *flags]


@on_posix
@pytest.mark.slow
def test_sigterm_writes_the_plan_although_the_pipe_is_gone(shared_cases, tmp_path):
    words = command(shared_cases, tmp_path, "--method", "benders", "--gap", "1e-9")
    with subprocess.Popen(words, stderr=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as run:
        next(line for line in run.stderr if "upper bound" in line)
        run.stderr.close()
        run.send_signal(signal.SIGTERM)
        run.stdout.read()
    result = h.load_results(tmp_path)
    assert result.status == "feasible"
    assert result.lower_bound <= 8.924761608e9 <= result.objective
    assert "on SIGTERM" in (tmp_path / "run.log").read_text(encoding="utf-8")


SAVING_OFTEN = """
import sys
from horae import cli
from horae.solvers import checkpoints
checkpoints._SHARE, checkpoints._LEAST_PAUSE = 1.0, 0.0
sys.exit(cli.main(sys.argv[1:]))
"""


@on_posix
@pytest.mark.slow
@pytest.mark.parametrize("flags", [("--solver", "interior"), ("--method", "benders")])
def test_a_run_survives_kills_at_random_moments(shared_cases, tmp_path, flags):
    words = command(shared_cases, tmp_path, "--resume", "--gap=1e-5", *flags, case="three-periods")
    # It saves at every iteration, so that kills fall into saves too.
    words[1:3] = "-c", SAVING_OFTEN

    def saves():
        return [file.stat().st_mtime_ns for file in (tmp_path / CHECKPOINT).glob("*.npz")]

    for pause in np.random.default_rng(0).uniform(0, 0.15, 3):
        before = saves()
        with subprocess.Popen(words, stderr=subprocess.DEVNULL) as run:
            while saves() == before:
                assert run.poll() is None
                time.sleep(0.005)
            time.sleep(pause)
            run.kill()
    done = subprocess.run(words, capture_output=True, text=True)
    assert "Going on from the saved iteration" in done.stderr
    outcome = json.loads(done.stdout)
    assert outcome["status"] == "optimal"
    assert outcome["objective"] == pytest.approx(2.1738319771191e11, rel=1e-5)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
@pytest.mark.slow
def test_under_a_cap_on_memory_there_is_advice_and_no_traceback(shared_cases, tmp_path):
    capped = """
import resource, sys, psutil
import horae.solvers.api
from horae import cli
most = psutil.Process().memory_info().vms + 700_000_000
resource.setrlimit(resource.RLIMIT_AS, (most, most))
sys.exit(cli.main(sys.argv[1:]))
"""
    words = command(shared_cases, tmp_path, case="five-zones-year")
    words[1:3] = "-c", capped
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 4 and "Traceback" not in done.stderr
    assert done.stderr.index("probably not fit") < done.stderr.index("error: out of memory")
