"""Building, from arrays to the solver's matrix: against PyPSA, and for a national study.

python benchmarks/build.py [PART ...]    # every part if none is named
"""

import contextlib
import logging
import resource
import sys
import time
import warnings
from pathlib import Path

import twin_system
from measure import SHARED_CASES, Stopwatch, in_process, machine, show

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples" / "brazil"))


def build_in_horae(data):
    from horae import Case
    from horae.plugins.emission import emit
    from horae.plugins.registry import Registry
    from horae.solvers.problem.assembly import assemble

    return assemble(emit(Case(twin_system.in_horae(data)), Registry()).ledger).program.matrix


def build_in_pypsa(data):
    logging.disable(logging.WARNING)
    model = twin_system.in_pypsa(data).optimize.create_model(include_objective_constant=False)
    matrices = model.matrices
    return (matrices.A, matrices.b, matrices.c, matrices.lb, matrices.ub, matrices.sense)[0]


def measure(build, generators, steps):
    build(twin_system.arrays(20, 24))  # Imports are not building.
    data = twin_system.arrays(generators, steps)
    with Stopwatch() as watch:
        matrix = build(data)
    return {"cpu": watch.cpu, "nonzeros": matrix.nnz}


def best_of_three(build, generators, steps):
    runs = [in_process(measure, build, generators, steps) for _ in range(3)]
    return show(f"{build.__name__} {generators} x {steps}", min(runs, key=lambda run: run["cpu"]))


def ratios(one, other):
    return (
        f"CPU {one['cpu'] / other['cpu']:.2f}, peak memory {one['peak_mb'] / other['peak_mb']:.2f}"
    )


def against_pypsa():
    for generators, steps in ((1000, 504), (300, 8760)):
        ours = best_of_three(build_in_horae, generators, steps)
        print("  horae over PyPSA:", ratios(ours, best_of_three(build_in_pypsa, generators, steps)))
        print(
            "  ten times the generators:",
            ratios(best_of_three(build_in_horae, 10 * generators, steps), ours),
        )


class Silences:
    """Listens to progress, and keeps the longest stretch of CPU time without any."""

    def __init__(self):
        self.longest, self._last = 0.0, time.process_time()

    def phase(self, name):
        return contextlib.nullcontext()

    def advance(self, *_):
        now = time.process_time()
        self.longest, self._last = max(self.longest, now - self._last), now


def first_period_of_brazil():
    """Peak memory is that of the process, so it includes the libraries and the loaded case."""
    import brazil
    from made_up import built

    import horae
    from horae.common.progress import reporting_to
    from horae.solvers.problem.presolve import presolve

    with warnings.catch_warnings(action="ignore", category=horae.HoraeWarning):
        case = horae.load_case(SHARED_CASES / "brazil", plugins=[brazil])
    before = resource.getrusage(resource.RUSAGE_SELF)
    with reporting_to(silences := Silences()):
        with Stopwatch() as building:
            _emission, problem = built(case, [brazil], first_period_only=True)
        with Stopwatch() as presolving:
            presolved = presolve(problem.program)
        silences.advance()
    stated, left = problem.program.matrix, presolved.program.matrix
    return {
        "building_cpu": building.cpu,
        "presolve_cpu": presolving.cpu,
        "of_which_kernel": resource.getrusage(resource.RUSAGE_SELF).ru_stime - before.ru_stime,
        "longest_silence": silences.longest,
        "stated": [*stated.shape, stated.nnz],
        "presolved": [*left.shape, left.nnz],
        "loading_peak_mb": before.ru_maxrss / 1024,
    }


def full_size_study():
    show("brazil, first period", in_process(first_period_of_brazil))


PARTS = {"pypsa": against_pypsa, "brazil": full_size_study}

if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
