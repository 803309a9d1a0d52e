import errno
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from small_systems import close, optimum
from worked_results import growing, seasons, town

import horae as h
from horae.common.writing import atomic_folder, contents
from horae.results.files import destination
from horae.results.files.destination import Destination

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")


@pytest.fixture(scope="module")
def result():
    return optimum(town())


@pytest.fixture(autouse=True)
def rescue_folder(tmp_path_factory, monkeypatch):
    folder = str(tmp_path_factory.mktemp("rescue"))
    monkeypatch.setattr(tempfile, "tempdir", folder)
    monkeypatch.setenv("TMPDIR", folder)


def snapshot(folder):
    files = (
        path for name in contents(folder) for path in [folder / name, *folder.glob(f"{name}/**/*")]
    )
    return {path: path.read_bytes() for path in files if path.is_file()}


def rescued(message):
    return h.load_results(re.search(r"kept in (.*?);", str(message))[1])


def test_earlier_results_are_not_overwritten_unasked(result, tmp_path):
    optimum(growing()).write(tmp_path, report=False)
    (tmp_path / "notes.txt").write_text("mine")
    (tmp_path / "results_period_2/analysis.csv").write_text("also mine")
    before = snapshot(tmp_path)
    with pytest.raises(h.InputError, match="earlier results") as refusal:
        result.write(tmp_path)
    assert snapshot(tmp_path) == before
    assert rescued(refusal.value).objective == close(14600)

    result.write(tmp_path, overwrite=True, report=False)
    assert h.load_results(tmp_path).objective == close(14600)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert [p.name for p in tmp_path.glob("results_period_*/*")] == ["analysis.csv"]


@pytest.mark.parametrize("name", ["settings.json", "results/demand.csv"])
def test_inputs_are_never_overwritten(result, tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("input")
    with pytest.raises(h.InputError, match="no run wrote it"):
        result.write(tmp_path, overwrite=True)
    assert snapshot(tmp_path) == {tmp_path / name: b"input"}


def in_subprocess(source, target, setup):
    script = f"import horae, os, signal, sys\nresult = horae.load_results(sys.argv[1])\n{setup}\n"
    script += "result.write(sys.argv[2], overwrite=True)"
    command = [sys.executable, "-c", script, source, target]
    return subprocess.run(command, capture_output=True, text=True, cwd=source.parent)


@posix
@pytest.mark.slow
@pytest.mark.parametrize("earlier", [False, True])
def test_a_kill_leaves_no_half_results(result, tmp_path, earlier):
    source, target = result.write(tmp_path / "source", report=False), tmp_path / "out"
    if earlier:
        optimum(seasons()).write(target, report=False)
    before = snapshot(target)
    kill = "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)"
    assert in_subprocess(source, target, kill).returncode == -9
    assert snapshot(target) == before and target.exists() == earlier
    assert h.load_results(result.write(target, overwrite=earlier, report=False)).status == "optimal"


@posix
@pytest.mark.slow
def test_a_full_disk_leaves_nothing_and_keeps_the_solution(result, tmp_path):
    source = result.write(tmp_path / "source", report=False)
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))"
    failed = in_subprocess(source, tmp_path / "out", limit)
    assert "WriteError: Writing the results" in failed.stderr
    assert os.listdir(tmp_path) == ["source"]
    assert rescued(failed.stderr).flows()["pv_edge"].tolist() == close([0, 20, 0, 10])


@pytest.mark.parametrize("failing", range(8))
def test_a_failure_at_any_move_restores_the_earlier_results(result, tmp_path, monkeypatch, failing):
    result.write(tmp_path, report=False, layout="wide")
    before, calls, replace = snapshot(tmp_path), iter(range(100)), os.replace

    def flaky(source, target):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    with pytest.raises(h.HoraeError, match="No space left"):
        result.write(tmp_path, overwrite=True, report=False)
    assert snapshot(tmp_path) == before and os.listdir(tmp_path).count("results") == 1


def test_a_fault_in_the_report_costs_only_the_report(result, tmp_path, monkeypatch):
    monkeypatch.setattr(destination, "write_report", lambda *_: 1 / 0)
    with pytest.warns(h.HoraeWarning, match="report could not be drawn"):
        result.write(tmp_path)
    assert (tmp_path / "results/flows.csv").exists()


def race(monkeypatch, places, results):
    """Writes at once; each has passed its checks before either is done."""
    barrier, write_json = Barrier(len(places)), destination.write_json
    monkeypatch.setattr(destination, "write_json", lambda *a: (barrier.wait(20), write_json(*a)))
    with ThreadPoolExecutor() as pool:
        return [pool.submit(p.write, r) for p, r in zip(places, results, strict=True)]


def test_two_runs_at_once_get_a_number_each(result, tmp_path, monkeypatch):
    places = [Destination(tmp_path / "results", numbered=True, report=False) for _ in range(2)]
    runs = race(monkeypatch, places, [result, optimum(seasons())])
    assert [h.load_results(run.result()).objective for run in runs] == close([14600, 60])
    assert sorted(os.listdir(tmp_path)) == ["results_001", "results_002"]


def test_runs_that_make_their_folders_at_once_get_a_number_each(tmp_path):
    places = [Destination(tmp_path / "results", numbered=True) for _ in range(8)]
    barrier = Barrier(len(places))
    with ThreadPoolExecutor(len(places)) as pool:
        made = list(pool.map(lambda place: (barrier.wait(20), place.make_folder())[1], places))
    assert sorted(made) == [tmp_path / f"results_00{number}" for number in range(1, 9)]
    assert [place.make_folder() for place in places] == made


@pytest.mark.parametrize("numbered", [False, True])
def test_the_log_and_the_checkpoint_are_no_results_and_stay(result, tmp_path, numbered):
    place = Destination(tmp_path / "new/out", numbered=numbered, report=False)
    folder = place.make_folder()
    (folder / "run.log").write_text("solving")
    (folder / ".checkpoint").mkdir()
    (folder / ".checkpoint/state").write_text("iteration 3")
    kept = snapshot(folder)
    assert Destination(folder).make_folder() == folder
    assert place.write(result) == folder
    result.write(folder, overwrite=True, report=False)
    assert kept.items() < snapshot(folder).items()
    with pytest.raises(h.InputError, match="earlier results"):
        Destination(folder).make_folder()


@pytest.mark.parametrize("folder", ["", "new"])
def test_of_two_runs_into_one_folder_the_later_is_rescued(result, tmp_path, monkeypatch, folder):
    places = [Destination(tmp_path / folder, report=False) for _ in range(2)]
    runs = race(monkeypatch, places, [result, optimum(seasons())])
    (refusal,) = filter(None, (run.exception() for run in runs))
    kept = [h.load_results(tmp_path / folder).objective, rescued(refusal).objective]
    assert sorted(kept) == close([60, 14600])


@pytest.mark.parametrize("overwrite", [False, True])
@pytest.mark.parametrize("directory", ["../out", "..\\out", "link/out", "absolute"])
def test_a_case_cannot_send_results_out_of_its_folder(tmp_path, directory, overwrite):
    (home := tmp_path / "case").mkdir()
    (home / "link").symlink_to(tmp_path)
    directory = str(tmp_path / "out") if directory == "absolute" else directory
    case = h.Case(town(), path=home, output={"directory": directory, "overwrite": overwrite})
    with pytest.raises(h.InputError, match="out of the case folder"):
        Destination.in_case(case)


def test_atomic_folder(tmp_path):
    target = tmp_path / "case"
    with pytest.raises(ZeroDivisionError), atomic_folder(target) as folder:
        (folder / "a").write_text(str(1 / 0))
    assert not os.listdir(tmp_path)
    for name, overwrite in (("a", False), ("b", True)):
        with atomic_folder(target, overwrite=overwrite) as folder:
            (folder / name).write_text("")
        assert os.listdir(target) == [name]
    with pytest.raises(h.InputError, match="not empty"), atomic_folder(target):
        pytest.fail("the work must not begin")
