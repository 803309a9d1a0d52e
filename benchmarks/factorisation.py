"""The interior method's factorisation beside a dense matrix product, in GFlop/s.

python benchmarks/factorisation.py
"""

import timeit

import numpy as np
from measure import machine
from solve import CASES, load
from threadpoolctl import threadpool_limits

from horae.plugins.emission import emit
from horae.plugins.registry import Registry
from horae.solvers.backends.interior.newton import NewtonSystem, Point
from horae.solvers.backends.interior.standard_form import standard_form
from horae.solvers.backends.interior.team import Team
from horae.solvers.problem.assembly import assemble
from horae.solvers.problem.presolve import presolve
from horae.solvers.problem.scaling import scale


def dense_rate(threads, size=2000):
    matrix = np.random.default_rng(0).random((size, size))
    with threadpool_limits(threads):
        return 2e-9 * size**3 / min(timeit.repeat(lambda: matrix @ matrix, number=1))


def sparse_rate(form, threads):
    """The operations in GFlop, and their rate. The time includes assembling the matrix."""
    ones = Point(*(vector + 1 for vector in Point.zeros(form)))
    with Team(threads) as team:
        system = NewtonSystem(form, team)
        times = timeit.repeat(
            lambda: system.factorise(ones, 0.0, ones.x[: form.free_count]), number=1
        )
    operations = 1e-9 * system.factorisation.operation_count
    return operations, operations / min(times)


if __name__ == "__main__":
    print(machine())
    print(f"dense: {dense_rate(1):.0f} GFlop/s on one thread, {dense_rate(2):.0f} on two")
    for name in CASES:
        program = assemble(emit(load(name), Registry()).ledger).program
        form = standard_form(scale(presolve(program).program, drop_limits=True).program)
        (operations, one), (_, two) = (sparse_rate(form, threads) for threads in (1, 2))
        print(f"{name}: {operations:.2f} GFlop, at {one:.1f} on one thread, {two:.1f} on two")
