"""A myopic run writes each period once, and a kill at any moment loses none that was written."""

import json
import os
import shutil

import attrs
import pandas as pd
import pytest
from small_systems import close

import horae as h
from horae import cli
from horae.results.archive import save_archive
from horae.results.files import destination
from horae.results.files.destination import Destination

DEMANDS = [1, 2, 4, 7]
BUILT = [1, 1, 2, 3]


def town(**limits):
    years = range(2030, 2034)
    node = h.Node("town", h.Electricity, demand=h.ByPeriod(dict(zip(years, DEMANDS, strict=True))))
    plant = h.Source("plant", "town", annualized_investment_cost=10, lifetime=20, **limits)
    return h.pathway(h.Horizon(years, end=2034), h.TimeData.uniform(1), [node], [plant])


@pytest.fixture(scope="module")
def so_far():
    """The result after each period."""
    results = []
    h.solve(town(), foresight="myopic", on_period=results.append)
    return results


@pytest.fixture(autouse=True)
def quick_periods(monkeypatch):
    """As if each period took no time beside the writing."""
    monkeypatch.setattr(destination, "_PATIENCE", 1e12)


def built(folder):
    return h.load_results(folder).capacity["new_capacity"].tolist()


def years_in_summary(folder):
    return pd.read_csv(folder / "capacity_summary.csv")["year"].unique().tolist()


def files_in(folder):
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def test_periods_are_stored_as_they_end_and_joined_at_the_end(so_far, tmp_path, monkeypatch):
    stored = []

    def save(result, path):
        stored.append([period.number for period in result.periods])
        save_archive(result, path)

    monkeypatch.setattr(destination, "save_archive", save)
    place = Destination(tmp_path, report=False)
    for count, result in enumerate(so_far, start=1):
        place.write(result)
        assert built(tmp_path) == close(BUILT[:count])
        assert h.load_results(tmp_path).objective == result.objective
        assert json.loads((tmp_path / "run.json").read_text())["files"] == files_in(tmp_path)
    assert stored == [[1], [2], [3], [1, 2, 3, 4]]
    assert [path.name for path in tmp_path.glob("*.zip")] == ["result.zip"]
    assert years_in_summary(tmp_path) == [2030, 2031, 2032, 2033]


def test_slow_periods_renew_the_summary_each_time(so_far, tmp_path, monkeypatch):
    monkeypatch.setattr(destination, "_PATIENCE", 0)
    place = Destination(tmp_path, report=False)
    place.write(so_far[0])
    place.write(so_far[1])
    assert years_in_summary(tmp_path) == [2030, 2031]


def test_a_kill_before_any_move_or_removal_loses_no_period(so_far, tmp_path, monkeypatch):
    place, killed = Destination(tmp_path / "out", report=False), []
    place.write(so_far[0])

    def after_a_copy(change):
        def changed(*arguments, **keywords):
            copy = tmp_path / f"killed{len(killed)}"
            shutil.copytree(place.root, copy, ignore=shutil.ignore_patterns("results_period_*"))
            killed.append((copy, place.last_period))
            change(*arguments, **keywords)

        return changed

    with monkeypatch.context() as patch:
        for name in ("replace", "unlink"):
            patch.setattr(os, name, after_a_copy(getattr(os, name)))
        for result in so_far[1:]:
            place.write(result)
    assert len(killed) > 10
    for folder, written in killed:
        assert built(folder) in (close(BUILT[:written]), close(BUILT[: written + 1]))


def test_another_run_does_not_inherit_the_later_periods(so_far, tmp_path):
    place = Destination(tmp_path, report=False)
    place.write(so_far[0])
    place.write(so_far[1])
    other = attrs.evolve(so_far[0], info={**so_far[0].info, "model_hash": "another"})
    save_archive(other, tmp_path / "result.zip")
    assert built(tmp_path) == close([1])
    so_far[0].write(tmp_path, overwrite=True, report=False)
    assert built(tmp_path) == close([1])


def test_a_run_goes_on_after_the_later_periods(so_far, tmp_path, monkeypatch, capsys):
    h.save_case(town(), tmp_path / "case")
    out, write = tmp_path / "out", Destination.write
    flags = [str(tmp_path / "case"), "--foresight", "myopic", "--no-report", "--out", str(out)]

    def write_and_stop(self, result):
        write(self, result)
        if len(result.periods) == 3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Destination, "write", write_and_stop)
        assert cli.main(["run", *flags]) == 4
    assert cli.main(["run", *flags, "--resume"]) == 0
    assert "after period 3" in capsys.readouterr().err
    assert built(out / "result.zip") == close(BUILT)
    assert not list(out.glob("result_after_*"))


def test_a_run_that_fails_in_a_period_sums_up_those_before(tmp_path):
    h.save_case(town(max_capacity=5), tmp_path / "case")
    flags = ["--foresight", "myopic", "--no-report", "--out", str(tmp_path / "out")]
    assert cli.main(["run", str(tmp_path / "case"), *flags]) == 3
    assert years_in_summary(tmp_path / "out") == [2030, 2031, 2032]
