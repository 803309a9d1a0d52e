"""Ten times the size may take twelve times the time and memory: a table by dimension and phase.

    python benchmarks/growth.py [DIMENSION ...] [--repeats N] [--until PHASE]

Each size runs in a process of its own, after a tiny case that pays for the imports. Time is CPU
seconds. Memory is the phase's peak above what the process held after the tiny case (Linux only).
"""

import argparse
import contextlib
import ctypes
import gc
import io
import re
import tempfile
import warnings
from pathlib import Path

import attrs
from made_up import Size, built, made_up_result, write_case
from measure import Stopwatch, in_process

import horae
from horae import cli
from horae.results.report.page import write_report
from horae.solvers.problem.presolve import presolve

MOST = 12
# The field that grows, and the smaller case.
DIMENSIONS = {
    "assets": ("assets", Size(assets=500, nodes=10, steps=168)),
    "nodes": ("nodes", Size(assets=20, nodes=300, steps=168)),
    "steps": ("steps", Size(assets=60, nodes=5, steps=1460)),
    "subperiods": ("subperiods", Size(assets=60, nodes=5, subperiods=50)),
    "files": ("assets", Size(assets=400, nodes=10, steps=168, a_file_for_each_series=True)),
    "periods": ("periods", Size(assets=70, nodes=5, steps=168, periods=5)),
    "myopic": ("periods", Size(assets=20, nodes=2, steps=168, periods=5)),
}
PHASES = ("loading", "building", "presolve", "extracting", "writing", "report")


def phases(folder):
    """Does the work of one phase each time it is asked, and yields that phase's name."""
    case = horae.load_case(folder / "case")
    yield "loading"
    emission, problem = built(case)
    yield "building"
    presolve(problem.program)
    yield "presolve"
    result = made_up_result(case, emission, problem)
    yield "extracting"
    del emission, problem
    result.write(folder / "out", overwrite=True, report=False)
    yield "writing"
    write_report(result, folder / "report.html")
    yield "report"


def myopic_run(folder):
    """The whole command, solves included."""
    flags = ["--foresight", "myopic", "--quiet", "--out", str(folder / "out"), "--overwrite"]
    with contextlib.redirect_stdout(io.StringIO()):
        if code := cli.main(["run", str(folder / "case"), *flags]):
            raise RuntimeError(f"the run ended with {code}")
    yield "whole run"


def megabytes(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def release_free_memory():
    """Else a phase would get for nothing, and be charged for, what the one before has freed."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)


def measure(work, tiny, folder, until):
    warnings.simplefilter("ignore", horae.HoraeWarning)
    list(work(tiny))
    release_free_memory()
    at_rest, figures, steps = megabytes("VmRSS"), {}, work(folder)
    while until not in figures:
        release_free_memory()
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        with Stopwatch() as watch:
            name = next(steps, None)
        if name is None:
            break
        figures[name] = (watch.cpu, megabytes("VmHWM") - at_rest)
    return {"phases": figures}


def measured(dimension, size, repeats, until):
    """The least seconds and megabytes of each phase."""
    work = myopic_run if dimension == "myopic" else phases
    with tempfile.TemporaryDirectory() as scratch:
        tiny, folder = Path(scratch, "tiny"), Path(scratch, "measured")
        write_case(Size(periods=2, subperiods=2), tiny / "case")
        write_case(size, folder / "case")
        runs = [in_process(measure, work, tiny, folder, until)["phases"] for _ in range(repeats)]
    return {
        name: tuple(map(min, zip(*(run[name] for run in runs), strict=True))) for name in runs[0]
    }


def growth(small, large, digits):
    ratio = large / small if small > 0 else float("nan")
    mark = " (over)" if ratio > MOST else ""
    return f"{small:.{digits}f} | {large:.{digits}f} | {ratio:.1f}{mark}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dimensions", nargs="*", help=f"of {', '.join(DIMENSIONS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=1, help="take the best of so many")
    parser.add_argument("--until", choices=PHASES, help="leave out the phases after this one")
    arguments = parser.parse_args()
    if unknown := set(arguments.dimensions) - DIMENSIONS.keys():
        parser.error(f"there is no dimension {', '.join(sorted(unknown))}")
    print("| Dimension | Phase | s | s at 10x | Ratio | MB | MB at 10x | Ratio |")
    print("|---|---|---|---|---|---|---|---|")
    for dimension in arguments.dimensions or DIMENSIONS:
        field, size = DIMENSIONS[dimension]
        larger = attrs.evolve(size, **{field: 10 * getattr(size, field)})
        small, large = (
            measured(dimension, one, arguments.repeats, arguments.until) for one in (size, larger)
        )
        for name, (seconds, memory) in small.items():
            columns = growth(seconds, large[name][0], 2), growth(memory, large[name][1], 0)
            print(f"| {dimension} | {name} | {' | '.join(columns)} |", flush=True)


if __name__ == "__main__":
    main()
