"""Macro's own cases, against its published results and a separate implementation's."""

import json
import shutil
import subprocess
import sys
from collections import Counter

import pandas as pd
import pytest
from case_folders import optimum, read

import horae
from horae.cases import save_case
from horae.common import reading


def test_macro_small_gives_its_optimum_and_the_published_prices(shared_cases):
    folder = shared_cases / "macro-small"
    result = horae.solve(read(folder)[0])
    assert result.objective == pytest.approx(6.669799642590161e9, rel=1e-9)
    period = result.periods[0]
    prices = {
        i: row for b in period.series["price"] for i, row in zip(b.ids, b.values, strict=True)
    }
    published = pd.read_csv(folder / "published/balance_duals_true.csv")
    assert prices.keys() == set(published)
    for node in published:
        assert prices[node] == pytest.approx(published[node].to_numpy(), rel=1e-6)
    caps = pd.read_csv(folder / "published/co2_cap_duals_true.csv", index_col="Node")
    assert period.values["cap_price"].to_dict() == pytest.approx(caps["CO2_Shadow_Price"].to_dict())


def test_the_warning_of_macro_test_names_its_misplaced_keys_and_idle_numbers(shared_cases):
    _, warning = read(shared_cases / "macro-test")
    assert '"storage.charge_electricity_consumption". It belongs under "transforms"' in warning
    assert '"max_duration" needs StorageMaxDurationConstraint' in warning


@pytest.mark.parametrize("name", ["three-zones-year", "three-periods", "multisector-2025-csv"])
def test_a_macro_case_saves_and_loads_back_equal(shared_cases, tmp_path, name):
    case, _ = read(shared_cases / name)
    save_case(case, tmp_path / "saved")
    assert read(tmp_path / "saved")[0] == case


def test_each_file_is_read_once(shared_cases, monkeypatch):
    counts, read_bytes = Counter(), reading.read_bytes

    def counted(path, name):
        counts[name] += 1
        return read_bytes(path, name)

    monkeypatch.setattr(reading, "read_bytes", counted)
    _, warning = read(shared_cases / "multisector-2025")
    assert warning.startswith("Read as Macro 2025")
    assert counts["system/availability.csv"] == 1 == max(counts.values())


def test_loading_needs_no_cvxpy(shared_cases):
    script = "import sys, horae; horae.load_case(sys.argv[1]); print('cvxpy' in sys.modules)"
    command = [sys.executable, "-c", script, shared_cases / "three-periods"]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "False\n"


@pytest.mark.slow
def test_macro_test_gives_the_published_optimum(shared_cases):
    assert optimum(shared_cases / "macro-test") == pytest.approx(1.551272176298086e11, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("foresight", "objective", "accounts"),
    [
        ("perfect", 2.1738319771191e11, 2.1738319771191e11),
        ("myopic", 1.6458955194257e11, 2.1748057815233e11),
    ],
)
def test_three_periods(shared_cases, foresight, objective, accounts):
    result = horae.solve(read(shared_cases / "three-periods")[0], foresight=foresight)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(objective, rel=1e-6)
    booked = sum(period.costs["discounted"].sum() for period in result.periods)
    assert booked == pytest.approx(accounts, rel=1e-6)


@pytest.mark.slow
def test_multisector_2025_at_48_hours(shared_cases, tmp_path):
    source, folder = shared_cases / "multisector-2025", tmp_path / "case"
    for file in (path for path in source.rglob("*") if path.is_file()):
        (folder / file.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / file.relative_to(source))
    time = json.loads((folder / "system/time_data.json").read_text())
    time["HoursPerSubperiod"] = dict.fromkeys(time["HoursPerSubperiod"], 48)
    (folder / "system/time_data.json").write_text(json.dumps(time))
    assert optimum(folder) == pytest.approx(4.081101037917e11, rel=1e-6)
