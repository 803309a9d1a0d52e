"""Building, from arrays to the solver's matrix, in horae and in PyPSA."""

import logging

import twin_system
from measure import Stopwatch, in_process, machine, show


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


if __name__ == "__main__":
    print(machine())
    for generators, steps in ((1000, 504), (300, 8760)):
        ours = best_of_three(build_in_horae, generators, steps)
        print("  horae over PyPSA:", ratios(ours, best_of_three(build_in_pypsa, generators, steps)))
        print(
            "  ten times the generators:",
            ratios(best_of_three(build_in_horae, 10 * generators, steps), ours),
        )
