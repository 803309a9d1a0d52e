"""Sweeps in real processes. The made-up `town` costs 1200 x the price of gas + 2600."""

import json
import os
import signal
import subprocess
import sys
import time

import pytest
from case_folders import block, make, power, priced
from worked_results import town

import horae
from horae import HoraeWarning, InputError, cli
from horae.solvers.sweeps.api import Machines
from horae.solvers.sweeps.worker import answers

pytestmark = pytest.mark.slow


def moody(log):
    """A plugin that charges 1 for each of the 1200 MWh of gas, and minds some prices."""

    @horae.family("moody")
    def family(model):
        price = model.system.nodes["gas"].supply[0].price
        with open(log, "a") as file:
            print(price, os.getpid(), file=file)
        print("noise on standard output")
        if price == 13 and not os.path.exists(f"{log}.cured"):
            os._exit(7)
        if price == 14:
            raise ValueError("not this one")
        model.add_cost(1 * model.flow("plant_gas_edge"), "Levy")

    return family


class InThisProcess:
    """A crew of one, which saves the seconds that a new process takes to import cvxpy."""

    def workers(self):
        return [self]

    def answer(self, task):
        return next(answers([task]))

    def close(self):
        pass


def test_a_sweep_outlives_failures_and_goes_on_with_what_is_left(tmp_path, monkeypatch):
    log, out = tmp_path / "log", tmp_path / "out"
    options = {"out": out, "plugins": [moody(log)], "parallel": 1, "solver": "highs"}
    with pytest.warns(HoraeWarning, match="gas.price=13 failed: .* exit code 7"):
        runs = horae.sweep(town(), grid={"gas.price": [10, 13, 14, 20]}, **options).runs
    assert runs["status"].tolist() == ["optimal", "failed", "failed", "optimal"]
    assert runs["objective"].dropna().tolist() == pytest.approx([15_800, 27_800])
    assert "not this one" in runs.loc["gas.price=14", "message"]
    assert horae.compare(out).runs.equals(runs)
    # The process that the crash ended was replaced, and the next lived on.
    first, crashed, second, still = (line.split()[1] for line in log.read_text().splitlines())
    assert first == crashed != second == still

    log.unlink()
    monkeypatch.setattr(Machines, "crew_for", lambda *_: (InThisProcess(), 1))
    (tmp_path / "log.cured").touch()
    with pytest.warns(HoraeWarning, match="not this one"):
        again = horae.sweep(town(), grid={"gas.price": [10, 13, 14, 20, 30]}, **options)
    assert [line.split()[0] for line in log.read_text().splitlines()] == ["13.0", "14.0", "30.0"]
    assert again.results["gas.price=13"].objective == pytest.approx(19_400)
    assert again.results["gas.price=13"].info["options"]["solver"] == "highs"
    with pytest.raises(InputError, match="holds runs that this sweep lacks"):
        horae.sweep(town(pv="sun"), grid={"gas.price": [10, 13, 14, 20, 30]}, **options)


SCRIPT = """
import os, sys, time, horae

print("the script runs")

class Pump(horae.Asset):
    power = horae.inflow(horae.Electricity)
    heat = horae.outflow(horae.Heat)
    cop = horae.parameter(3)

    def balances(self):
        yield self.heat == self.cop * self.power

class Pause(horae.Constraint):
    seconds = horae.parameter(0, kind="number")

@horae.family("pause")
def pause(model):
    model.having(Pause)
    if seconds := model.system.assets["pump"].constraints[0].seconds:
        with open("pid.tmp", "w") as file:
            print(os.getpid(), file=file)
        os.rename("pid.tmp", "pid")
        time.sleep(seconds)

@horae.hookimpl
def horae_families():
    return [pause]

@horae.hookimpl
def horae_asset_types():
    return [Pump]

@horae.hookimpl
def horae_constraint_types():
    return [Pause]

nodes = [
    horae.Node("e", horae.Electricity, supply=horae.Supply(price=10)),
    horae.Node("h", horae.Heat, demand=6),
]
pump = Pump("pump", power="e", heat="h", constraints=Pause())
system = horae.System(horae.TimeData([1]), nodes, [pump])
variants = [{"pump.cop": 2}, {"pump.Pause.seconds": 600}, {}]
found = horae.sweep(system, variants, out="out", parallel=1, plugins=[sys.modules[__name__]])
print(found.runs["status"].tolist(), round(found.runs["objective"].iloc[0]))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM cannot be caught there")
def test_a_script_without_a_guard_keeps_its_finished_runs_on_sigterm(tmp_path):
    (tmp_path / "study.py").write_text(SCRIPT)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "study.py"], cwd=tmp_path, **pipes) as study:
        while study.poll() is None and not (tmp_path / "pid").exists():
            time.sleep(0.1)
        study.send_signal(signal.SIGTERM)
        printed, warned = study.communicate(timeout=200)
    assert printed == "the script runs\n['optimal', 'not run', 'not run'] 30\n", warned
    assert "Stopped on SIGTERM after 1 of 3 runs" in warned
    assert (tmp_path / "out/comparison.html").is_file()
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


PLUGIN = """
import horae

class Pump(horae.Asset):
    power = horae.inflow(horae.Electricity)
    heat = horae.outflow(horae.Heat, sized=True)

    def balances(self):
        yield self.heat == 3 * self.power

@horae.hookimpl
def horae_asset_types():
    return [Pump]
"""


def test_the_command_sweeps_a_case_with_a_plugin_s_file(tmp_path, capsys):
    """6 MW of heat take 2 MW of power, and a pump of 5 MW is too small."""
    nodes = [power(supply=priced(10)), block("Heat", "h", demand=1)]
    case = make(tmp_path / "case", nodes, [block("Pump", "p", power="el", heat="h")], ours=True)
    (tmp_path / "swept_pump.py").write_text(PLUGIN)
    words = ["sweep", str(case), "--plugin", str(tmp_path / "swept_pump.py"), "--json"]
    words += ["--set", "h.demand=6", "--vary", "el.price=*1,*2", "--vary", "p.max_capacity=5,inf"]
    words += ["--parallel", "1", "--no-report", "--all-files"]
    for _ in range(2):
        assert cli.main(words) == 3
        printed = capsys.readouterr()
        found = json.loads(printed.out)
        assert found["results"] == str(case / "sweep_001")
        assert [run["status"] for run in found["runs"]] == ["infeasible", "optimal"] * 2
        assert [run["objective"] for run in found["runs"][1::2]] == pytest.approx([20, 40])
    assert "4 of 4 runs are done" in printed.err
    assert len(list(case.glob("sweep_001/*/results/capacity.csv"))) == 2
    assert cli.main([*words, "--resume", "--set", "h.demand=3"]) == 2


def test_a_sweep_runs_on_a_dask_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with (
        distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **local
        ) as cluster,
        pytest.warns(HoraeWarning, match="exit code 7"),
    ):
        runs = horae.sweep(
            town(),
            grid={"gas.price": [10, 20, 13]},
            plugins=[moody(tmp_path / "log")],
            scenarios=[horae.Scenario("only", 1, {"plant.variable_om_cost": 2})],
            scheduler=cluster.scheduler_address,
        ).runs
    assert runs["status"].tolist() == ["optimal", "optimal", "failed"]
    assert runs["objective"].tolist()[:2] == pytest.approx([15_800 + 600, 27_800 + 600])
