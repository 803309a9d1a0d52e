"""`--write-problem` and `horae alternatives`, on the town of solvers/runs/test_alternatives.py."""

import json

import highspy
import pandas as pd
import pytest
from small_systems import close, one_node

import horae
from horae import Horizon, Source, cli


def town():
    base = Source("base", "e", annualized_investment_cost=30, variable_om_cost=1, lifetime=50)
    peak = Source("peak", "e", annualized_investment_cost=10, variable_om_cost=12, lifetime=50)
    return one_node([2, 1], base, peak, demand=[4, 10])


@pytest.fixture
def call(capsys, tmp_path, monkeypatch):
    """Runs a command beside the case "town"; gives its exit code, standard output and error."""
    monkeypatch.chdir(tmp_path)
    horae.save_case(town(), "town")
    return lambda line: (cli.main([*line.split(), "--no-report"]), *capsys.readouterr())


def optimum_of(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(path))
    solver.run()
    return solver.getObjectiveValue()


def test_the_file_is_the_problem_of_the_run_and_replaces_none_unasked(call):
    assert call("run town --out a --write-problem a/p.lp")[0] == 0
    code, _, error = call("run town --out b --write-problem a/p.lp --set base.min_capacity=5")
    assert (code, optimum_of("a/p.lp")) == (2, close(264)) and "this file exists" in error
    call("run town --out b --write-problem a/p.lp --set base.min_capacity=5 --overwrite")
    assert optimum_of("a/p.lp") == close(273)
    call("run town --out c --write-problem c.mps --capacities b")
    assert optimum_of("c.mps") == close(273)
    for flags in ("--method staged", "--capacities b --window 2"):
        code, _, error = call(f"run town --out d --write-problem d.lp {flags}")
        assert code == 2 and "no one to write" in error


def test_a_myopic_run_writes_each_period(tmp_path):
    case = horae.Case([town(), town()], Horizon([2030, 2031], end=2032))
    horae.solve(case, foresight="myopic", write_problem=tmp_path / "p.mps")
    # The second period only runs what stands: 12 MWh at 1, and 6 at 12.
    found = {path.name: optimum_of(path) for path in tmp_path.iterdir()}
    assert found == {"p_2030.mps": close(264), "p_2031.mps": close(84)}


@pytest.mark.slow
def test_a_reduced_run_writes_the_reduced_problem(tmp_path):
    days = horae.TimeData.uniform(24, subperiods=2)
    system = one_node(days, Source("a", "e", variable_om_cost=1), demand=[2] * 24 + [4] * 24)
    horae.solve(system, typical_days=1, validate=True, write_problem=tmp_path / "p.lp")
    text = (tmp_path / "p.lp").read_text()
    assert "t24)" in text and "t25)" not in text
    assert optimum_of(tmp_path / "p.lp") == close(144)


def test_alternatives_writes_each_plan_and_their_goals(call):
    line = "alternatives town --slack 10% --group all=b* --group all=peak --out near"
    code, output, _ = call(f"{line} --json")
    most = json.loads(output)["plans"][2]
    assert (code, most["name"], most["status"]) == (0, "most all", "feasible")
    stored = horae.load_results(most["results"])
    assert (stored.objective, stored.info["goal"]["value"]) == (close(290.4), close(12.64))
    assert pd.read_csv("near/goals.csv")["total all"].tolist() == close([10, 10, 12.64])
    assert horae.compare("near").runs["objective"].tolist() == close([264, 264, 290.4])
    code, _, error = call(line)
    assert code == 2 and "not empty" in error


def test_alternatives_says_why_it_has_none(call):
    code, _, error = call("alternatives town --slack 0.1 --count 2 --out a --set *.max_capacity=1")
    assert code == 3 and "8 MW short" in error
    assert call("alternatives town --slack 0.1 --count 2 --out a --time-limit 0")[0] == 4
