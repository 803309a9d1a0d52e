"""The time of a sweep over 20 cost variants, as a multiple of the time of one run.

python benchmarks/sweep.py [--case NAME] [--gap 0.001] [--parallel N]

Both are whole commands, from their start to their files, and use every core. The one run is the
median of three. Each variant's bounds are checked against the gap.
"""

import argparse
import json
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SHARED_CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"
GRID = {
    "*_NG.price": ["*0.8", "*1", "*1.25", "*1.5"],
    "*_solar_pv.investment_cost": ["*0.7", "*0.85", "*1", "*1.15", "*1.3"],
}
TARGET = 10


def timed(*words):
    """What the command prints, and its wall and CPU seconds."""

    def cpu():
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "horae", *words, "--out", out, "--json", "--quiet"]
        wall, used = time.perf_counter(), cpu()
        done = subprocess.run(command, capture_output=True, text=True)
        wall, used = time.perf_counter() - wall, cpu() - used
    if done.returncode:
        sys.exit(f"horae {words[0]} ended with {done.returncode}:\n{done.stdout}\n{done.stderr}")
    return json.loads(done.stdout), wall, used


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--case", default="three-zones-year")
    parser.add_argument("--gap", type=float, default=0.001)
    parser.add_argument("--parallel", type=int)
    parser.add_argument("--repeats", type=int, default=3, help="of the one run")
    arguments = parser.parse_args()
    shared = [str(SHARED_CASES / arguments.case), "--gap", str(arguments.gap)]

    singles = [timed("run", *shared) for _ in range(arguments.repeats)]
    one_wall, one_cpu = (statistics.median(run[k] for run in singles) for k in (1, 2))
    print(f"one run: {one_wall:.1f} s, {one_cpu:.1f} CPU s, {singles[0][0]['status']}", flush=True)

    flags = [f"--vary={name}={','.join(values)}" for name, values in GRID.items()]
    flags += [f"--parallel={arguments.parallel}"] * bool(arguments.parallel)
    found, wall, cpu = timed("sweep", *shared, *flags)
    runs = found["runs"]
    proved = [run for run in runs if run["status"] == "optimal" and run["gap"] <= arguments.gap]
    print(f"sweep: {wall:.1f} s, {cpu:.1f} CPU s, {len(proved)} of {len(runs)} within the gap")
    print("seconds of each:", *(f"{run['seconds']:.1f}" for run in runs))
    print(f"ratio: {wall / one_wall:.1f} (target {TARGET}); in CPU seconds {cpu / one_cpu:.1f}")
    sys.exit(len(proved) < len(runs))


if __name__ == "__main__":
    main()
