"""`--plugin`. The made-up town needs 6 MW of heat; at a COP of 3 and 10 a MWh, an hour costs 20."""

import json
import sys

import pytest
from case_folders import block, make, power, priced, steps, write

from horae import cli

PUMP = """
import horae
print("loading")

class Pump(horae.Asset):
    power = horae.inflow(horae.Electricity)
    heat = horae.outflow(horae.Heat)

    def balances(self):
        yield self.heat == 3 * self.power
"""
HOOK = """
@horae.hookimpl
def horae_asset_types():
    return [Pump]
"""
LEVY = """
import horae

@horae.family("levy")
def levy(model):
    model.add_cost(1 * model.flow("pump_power_edge"), "Levy")

@horae.hookimpl
def horae_families():
    return [levy]
"""


def town(folder, **options):
    nodes = [power(supply=priced(10)), block("Heat", "warm", demand=6)]
    return make(
        folder, nodes, [block("Pump", "pump", power="el", heat="warm")], ours=True, **options
    )


@pytest.fixture
def horae(capsys, tmp_path, monkeypatch):
    """Runs a command beside the town and its plugins, and forgets what it imported from there."""
    monkeypatch.chdir(write(tmp_path, {"pump.py": PUMP + HOOK, "levy.py": LEVY}))
    town(tmp_path / "town")

    def call(line):
        before = set(sys.modules)
        code = cli.main(line.split())
        for name in set(sys.modules) - before:
            if str(tmp_path) in str(getattr(sys.modules[name], "__file__", "")):
                del sys.modules[name]
        return code, *capsys.readouterr()

    return call


def objective(horae, words):
    code, out, err = horae(f"run {words} --json --no-report")
    assert code == 0, err
    assert json.loads(out)["status"] == "optimal"
    return json.loads(out)["objective"]


def test_every_command_that_reads_a_case_takes_it(horae, tmp_path):
    assert horae("check town")[0] == 2
    code, out, _ = horae("check town --plugin pump.py --json")
    assert (code, json.loads(out)["status"]) == (0, "valid")
    assert objective(horae, "town --plugin pump.py --plugin levy.py") == pytest.approx(22)
    assert "power" in horae("plugins Pump --plugin pump.py")[1]
    town(tmp_path / "days", time=steps(48))
    assert horae("aggregate days --segments 2 --out short --plugin pump.py")[0] == 0
    assert objective(horae, "short --plugin pump.py") == pytest.approx(48 * 20)
    assert not (tmp_path / "__pycache__").exists()


@pytest.mark.parametrize(
    "flags",
    [
        "--plugin pump",
        "--plugin pump.py --plugin ./pump.py",
        "--plugin package",
        "--plugin package/",
        "--plugin on_path.pump",
        "--plugin json.py",
        "--plugin my-types.v2.py",
        "--plugin pump.py --plugin other/pump.py",
    ],
)
def test_ways_to_name_it(horae, tmp_path, monkeypatch, flags):
    files = {
        "package/__init__.py": "import horae\nfrom .kinds import Pump\n" + HOOK,
        "package/kinds.py": PUMP,
        "site/on_path/pump.py": PUMP + HOOK,
        "json.py": "import json\njson.dumps\n" + PUMP + HOOK,
        "my-types.v2.py": "\ufeff" + PUMP + HOOK,
        "other/pump.py": LEVY,
    }
    write(tmp_path, files)
    monkeypatch.syspath_prepend(tmp_path / "site")
    code, _, err = horae(f"check town {flags}")
    sys.modules.pop("on_path", None)
    assert code == 0, err


@pytest.mark.parametrize(
    ("name", "source", "said"),
    [
        ("pumps.py", None, ['"pumps.py" names no file', 'Did you mean "pump.py"']),
        ("no_such_module", None, ["no file and no installed module"]),
        ("json.nothing", None, ["No module named 'json.nothing'"]),
        ("town", None, ["a folder without __init__.py"]),
        ("kiln.jl", "struct Kiln end", ["no Python file", "porting-a-julia-type"]),
        ("bad.py", "x = 1\ndef f(:", ["bad.py", "SyntaxError", "line 2"]),
        ("bad.py", "\n\nimport json; json.loads('')", ["JSONDecodeError", "(bad.py, line 3)"]),
        ("bad.py", "raise SystemExit(0)", ["SystemExit", "line 1"]),
        ("bad.py", "import levy", ["Files beside a plugin are not searched"]),
        ("bad.py", PUMP, ["implements none of", "return [Pump]"]),
    ],
)
def test_a_missing_or_broken_one_is_named(horae, tmp_path, name, source, said):
    if source:
        write(tmp_path, {name: source})
    code, out, err = horae(f"check town --plugin {name} --json")
    assert (code, json.loads(out)["status"]) == (2, "error")
    assert [words for words in said if words not in err] == []


def test_a_run_goes_on_only_with_the_same_code(horae, tmp_path):
    town(tmp_path / "years", case={"PeriodLengths": [1, 1], "SolutionAlgorithm": "Myopic"})
    both = "years --plugin pump.py --plugin levy.py"
    assert objective(horae, f"{both} --stop-after-period 1") == pytest.approx(22)
    code, _, err = horae("run years --plugin pump.py --resume")
    assert code == 2 and "--plugin" in err
    write(tmp_path, {"levy.py": LEVY.replace("1 *", "2 *")})
    assert horae(f"run {both} --resume")[0] == 2
    write(tmp_path, {"levy.py": LEVY})
    assert objective(horae, f"{both} --resume") == pytest.approx(44)


@pytest.mark.slow
def test_dask_workers_need_no_copy(horae, tmp_path):
    distributed = pytest.importorskip("distributed")
    nodes = [power(supply=priced(10)), block("Heat", "warm", demand=6)]
    pump = block("Pump", "pump", power="el", heat="warm", heat_investment_cost=5)
    make(tmp_path / "days", nodes, [pump], ours=True, time=steps(2, 2))
    write(tmp_path, {"code/pump.py": PUMP + HOOK, "code/levy.py": LEVY})
    for name in ("pump.py", "levy.py"):
        (tmp_path / name).unlink()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        flags = f"--method benders --gap 1e-6 --scheduler {cluster.scheduler_address}"
        found = objective(horae, f"days --plugin code/pump.py --plugin code/levy.py {flags}")
    assert found == pytest.approx(6 * 5 + 4 * 22)
