"""The example plugin, installed as a distribution of its own. Its README works out the optimum."""

import ast
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import horae

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "plugin"


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Runs Python with the plugin installed, in a folder that holds a copy of its case."""
    work = tmp_path_factory.mktemp("plugin")
    source = shutil.copytree(EXAMPLE, work / "source")
    shutil.copytree(EXAMPLE / "case", work / "case")
    if importlib.util.find_spec("pip"):
        install = [sys.executable, "-m", "pip", "install"]
    else:
        install = ["uv", "pip", "install", "--python", sys.executable]
    subprocess.run([*install, "--no-deps", "--target", work / "site", source], check=True)
    paths = os.pathsep.join(filter(None, [str(work / "site"), os.environ.get("PYTHONPATH")]))

    def run(*words):
        done = subprocess.run(
            [sys.executable, "-m", *map(str, words)],
            cwd=work,
            env=os.environ | {"PYTHONPATH": paths},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "method", "steps"),
    [
        (["--method", "whole"], "whole", 96),
        (["--method", "whole", "--typical-days", "2"], "whole", 48),
        (["--method", "benders", "--gap", "1e-7"], "benders", 96),
    ],
)
def test_the_case_gives_its_optimum(python, tmp_path, flags, method, steps):
    answer = json.loads(python("horae", "run", "case", "--json", "--out", tmp_path / "out", *flags))
    assert answer["objective"] == pytest.approx(55_140, rel=1e-6)
    result = horae.load_results(tmp_path / "out")
    assert result.info["method"] == method
    assert len(result.flows()) == steps
    assert result.table("capacity")["peaker_edge"] == pytest.approx(20, abs=1e-3)
    assert result.table("waiting", full=True)["cars"].sum() == pytest.approx(340, abs=1e-2)
    assert result.flows()[["direct_edge", "uphill_edge"]].max().tolist() == pytest.approx([40, 20])


@pytest.mark.slow
def test_it_is_listed_and_described(python):
    listing = python("horae", "plugins")
    assert "grid (horae-grid-example 1.0), in " in listing
    assert "  families: dc_power_flow, shiftable_demand\n" in listing
    described = python("horae", "plugins", "Reactance")
    assert 'constraint type of plugin "grid" (horae-grid-example 1.0)' in described
    assert "reactance number, > 0 required" in " ".join(described.split())


@pytest.mark.slow
def test_its_own_tests_pass(python):
    assert "1 passed" in python("pytest", "-q", "source/tests")


def test_it_uses_public_names_only():
    used = []
    for file in EXAMPLE.glob("[ht]*/*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "horae":
                used += [(node.module, alias.name) for alias in node.names]
            elif isinstance(node, ast.Attribute):
                assert not node.attr.startswith("_")
                if getattr(node.value, "id", None) == "horae":
                    used.append(("horae", node.attr))
    assert ("horae", "hookimpl") in used
    assert [(m, name) for m, name in used if name not in importlib.import_module(m).__all__] == []
