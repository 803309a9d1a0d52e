"""The made-up `town` of `worked_results`, beside variants of it.

With gas at 20 the plant's 600 MWh cost 12,000 more, and its power 41. Without the sun it makes
all 1200 MWh from 30 MW: 1200 x 21 + 3000, with 480 t of CO2.
"""

import json

import attrs
import pandas as pd
import pytest
from worked_results import growing, town

import horae
from horae import InputError, cli
from horae.results.comparison import Comparison, compare

HOSTILE = "=1+1</script><img src=x>"


@pytest.fixture(scope="module")
def results():
    changes = {
        "never": {"plant.max_capacity": 1},
        "base": {},
        "dear": {"gas.price": 20},
        HOSTILE: {"pv": None},
    }
    return {name: horae.solve(town().updated(made)) for name, made in changes.items()}


def by_run(table, column):
    return table.groupby("run", sort=False)[column].sum().tolist()


def test_the_tables_hold_each_run_s_figures(results):
    comparison = Comparison(results)
    runs = comparison.runs
    assert runs["status"].tolist() == ["infeasible", "optimal", "optimal", "optimal"]
    assert runs["difference"].tolist()[1:] == pytest.approx([0, 12_000, 28_200 - 14_600])
    assert runs.loc["dear", "gas.price"] == 20
    assert by_run(comparison.costs, "discounted") == pytest.approx([14_600, 26_600, 28_200])
    assert by_run(comparison.emissions, "emissions") == pytest.approx([240, 240, 480])
    plant = comparison.capacities.query("asset == 'plant'")
    assert plant["capacity"].tolist() == pytest.approx([20, 20, 30])
    assert set(plant["unit"]) == {"MW"}
    price = comparison.prices.set_index(["run", "node"]).loc["dear", "e"]
    assert price["mean"] == pytest.approx((48 * 41 + 100) / 72)
    assert price["demand_weighted"] == pytest.approx((720 * 41 + 30 * 100) / 1200)
    assert [price["min"], price["max"]] == pytest.approx([0, 41 + 100 / 12], abs=1e-6)
    for table in (comparison.costs, comparison.capacities, comparison.emissions, comparison.prices):
        assert set(table["status"]) == {"optimal"}
        assert table["gap"].max() < 1e-6


def test_a_difference_that_rounds_to_nothing_has_no_minus(results):
    nearly = attrs.evolve(results["base"], objective=results["base"].objective - 1e-6)
    assert "-0.00" not in repr(compare([results["base"], nearly]))


def test_a_pathway_has_rows_for_each_period(tmp_path):
    comparison = compare([horae.solve(growing()), horae.solve(growing())])
    assert list(comparison.results) == ["base", "base (2)"]
    sizes = comparison.capacities.query("run == 'base'")
    assert sizes["period"].tolist() == [2025, 2030, 2035]
    assert sizes["capacity"].tolist() == pytest.approx([1, 2, 4])
    comparison.write(tmp_path, format="parquet")
    assert pd.read_parquet(tmp_path / "emissions.parquet").empty


def test_a_myopic_objective_is_not_passed_off_as_a_cost():
    perfect, myopic = (horae.solve(growing(), foresight=one) for one in ("perfect", "myopic"))
    assert "leaves out later annuities" in repr(compare([perfect, myopic]))
    assert "annuities" not in repr(compare([perfect]))


def test_files_keep_text_as_text_and_replace_nothing_unasked(results, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    comparison = Comparison(results)
    comparison.write(tmp_path)
    assert pd.read_csv(tmp_path / "runs.csv")["run"].iloc[-1] == f"'{HOSTILE}"
    page = (tmp_path / "comparison.html").read_text("utf-8")
    assert "<img src=x>" not in page
    views = json.loads(page.split('type="application/json">')[1].split("</script>")[0])
    bars = {trace["name"]: trace["x"] for trace in views["costs_difference"][0]["data"]}
    assert bars["NaturalGas supply"] == pytest.approx([0, 12_000, 12_000])
    assert bars["Sum"] == pytest.approx([0, 12_000, 13_600])
    with pytest.raises(InputError, match="holds an earlier comparison"):
        comparison.write(tmp_path)
    Comparison({"never": results["never"]}).write(tmp_path, overwrite=True)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 1
    assert (tmp_path / "notes.txt").read_text() == "mine"
    (tmp_path / "runs.csv").write_text("name,gas.price\nmine,3\n")
    with pytest.raises(InputError, match="no comparison wrote it"):
        comparison.write(tmp_path, overwrite=True)


@pytest.mark.parametrize(
    ("given", "message"), [([], "one or more"), ([3], "not 3"), ("nowhere", "no such folder")]
)
def test_what_is_no_result_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        compare(given)


def test_the_command_compares_folders(results, tmp_path, capsys):
    for name in ("base", "dear"):
        results[name].write(tmp_path / "all" / name, report=False)
    assert list(compare(tmp_path / "all").results) == ["base", "dear"]
    folders = [str(tmp_path / "all/dear"), f"cheap={tmp_path / 'all/base'}"]
    flags = ["--out", str(tmp_path / "out"), "--no-report", "--json"]
    assert cli.main(["compare", *folders, *flags]) == 0
    first, second = json.loads(capsys.readouterr().out)["runs"]
    assert (first["run"], second["run"], second["gas.price"]) == ("dear", "cheap", None)
    assert second["difference"] == pytest.approx(-12_000)
    assert (tmp_path / "out/prices.csv").is_file()
