"""Made-up linear programs with blocks of unequal pattern and a border, and what simplex finds.

python tests/random_programs.py FIRST LAST    # counts the interior method's hand-overs
"""

import sys
from collections import Counter

import attrs
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.program import Groups, Program

TRAITS = (
    *("free", "boxed", "fixed", "ranges", "dependent rows", "empty rows"),
    *("degenerate", "badly scaled", "endless store", "forcing rows"),
)
CAPACITIES = 3


def random_program(seed, traits=(), flaw=None):
    """A plan and dual values come first, and the data are made to fit, so there is an optimum."""
    rng = np.random.default_rng(seed)
    matrix = _bordered_blocks(rng)
    height, width = matrix.shape

    def some(trait, count):
        return (rng.random(count) < 0.2) & (trait in traits)

    def room(count):
        return rng.uniform(0.1, 2, count) * ~(some("degenerate", count) | some("degenerate", count))

    x = rng.uniform(0, 3, width)
    lower = np.where(some("free", width), -np.inf, x - room(width))
    upper = np.where(some("boxed", width), x + room(width), np.inf)
    fixed = some("fixed", width)
    lower[fixed] = upper[fixed] = x[fixed]
    activity, kind = matrix @ x, rng.choice(["=", "<", ">"], height)
    kind[np.diff(matrix.indptr) <= 2] = "<"
    kind[some("ranges", height) & (kind != "=")] = "range"
    row_lower = np.where(kind == "<", -np.inf, activity - room(height) * (kind != "="))
    row_upper = np.where(kind == ">", np.inf, activity + room(height) * (kind != "="))
    duals = room(height) * np.where(kind == ">", 1, -1)
    cost = duals @ matrix + room(width) * np.isfinite(lower)
    groups = Groups(np.arange(height), np.arange(width), np.arange(width) < CAPACITIES)
    no_integers = np.zeros(width, bool)
    program = Program(matrix, row_lower, row_upper, cost, 100.0, lower, upper, no_integers, groups)

    for name, change in _CHANGES.items():
        if name in traits or name == flaw:
            program = change(program, rng)
    return program


def _bordered_blocks(rng):
    blocks = []
    for height in rng.integers(5, 40, rng.integers(2, 6)):
        shape = (height, height + rng.integers(10, 30))
        blocks.append(rng.uniform(-2, 2, shape) * (rng.random(shape) < 5 / shape[1]))
    operation = sparse.block_diag(blocks).toarray()
    # Most columns are limited by a capacity, and one row spans all blocks.
    limits = np.eye(operation.shape[1])[rng.random(operation.shape[1]) < 0.8]
    limits *= rng.choice([1.0, 1.0, -0.5], (len(limits), 1))
    rows = np.vstack([operation, limits, rng.random(operation.shape[1])])
    border = rng.uniform(-1, -0.1, (len(rows), CAPACITIES))
    capacity = rng.choice(CAPACITIES + 1, (len(rows), 1), p=[0.5, 0.3, 0.1, 0.1])
    border *= capacity == range(CAPACITIES)
    return sparse.csr_array(np.hstack([border, rows]))


def _with_dependent_rows(p, rng):
    equations = np.flatnonzero(p.row_lower == p.row_upper)
    mix = rng.integers(-2, 3, (4, len(equations))) * (rng.random((4, len(equations))) < 0.2)
    sums = mix @ p.row_lower[equations]
    return p.with_rows(sparse.csr_array(mix @ p.matrix[equations].toarray()), sums, sums)


def _with_empty_rows(p, _):
    return p.with_rows(sparse.csr_array((2, len(p.cost))), np.array([0, -1]), np.array([0, np.inf]))


def _with_an_endless_store(p, _):
    """It is cyclic and has no cost and no upper limit, so its level may rise for ever."""
    rows = np.flatnonzero(p.row_lower == p.row_upper)[:8]
    levels = np.zeros((len(p.row_lower), len(rows)))
    levels[rows] = np.eye(len(rows)) - np.roll(np.eye(len(rows)), 1, axis=0)
    zeros = np.zeros(len(rows))
    # The store evens out the prices that the other costs were made to fit, so those need bounds.
    p = attrs.evolve(p, lower=np.maximum(p.lower, -50), upper=np.minimum(p.upper, 50))
    return p.with_columns(sparse.csr_array(levels), zeros, zeros, zeros + np.inf)


def _with_forcing_rows(p, rng):
    """Three more columns would earn money, but their sum must be 0."""
    entries = rng.normal(size=(len(p.row_lower), 3)) * (rng.random((len(p.row_lower), 3)) < 0.05)
    p = p.with_columns(sparse.csr_array(entries), -np.ones(3), np.zeros(3), np.full(3, np.inf))
    row = sparse.csr_array(np.r_[np.zeros(len(p.cost) - 3), 1, 2, 3][None])
    return p.with_rows(row, np.array([rng.choice([0, -np.inf])]), np.zeros(1))


def _badly_scaled(p, rng):
    rows, columns = (10.0 ** rng.uniform(-3, 3, count) for count in p.matrix.shape)
    return attrs.evolve(
        p,
        matrix=sparse.csr_array(rows[:, None] * p.matrix.toarray() * columns),
        row_lower=p.row_lower * rows,
        row_upper=p.row_upper * rows,
        cost=p.cost * columns,
        lower=p.lower / columns,
        upper=p.upper / columns,
    )


def _infeasible(p, _):
    """The sum of three equations is to be 1 more than it is."""
    rows = np.flatnonzero(p.row_lower == p.row_upper)[:3]
    total = sparse.csr_array(p.matrix[rows].toarray().sum(axis=0)[None])
    return p.with_rows(total, np.array([p.row_lower[rows].sum() + 1]), np.array([np.inf]))


def _unbounded(p, rng):
    """Two more columns cancel in every row, and together earn money."""
    entries = rng.normal(size=len(p.row_lower)) * (rng.random(len(p.row_lower)) < 0.1)
    pair = sparse.csr_array(np.c_[entries, -entries])
    return p.with_columns(pair, np.array([1.0, -2.0]), np.zeros(2), np.full(2, np.inf))


_CHANGES = {
    "endless store": _with_an_endless_store,
    "dependent rows": _with_dependent_rows,
    "forcing rows": _with_forcing_rows,
    "empty rows": _with_empty_rows,
    "infeasible": _infeasible,
    "unbounded": _unbounded,
    "badly scaled": _badly_scaled,
}


def random_traits(seed):
    rng = np.random.default_rng([seed, 1])
    return set(rng.choice(TRAITS, rng.integers(1, 6), replace=False))


def by_simplex(p):
    """The optimum and the dual values, from SciPy's dual simplex."""
    height = len(p.row_lower)
    found = linprog(
        np.r_[p.cost, np.zeros(height)],
        A_eq=sparse.hstack([p.matrix, -sparse.eye_array(height)]),
        b_eq=np.zeros(height),
        bounds=np.c_[np.r_[p.lower, p.row_lower], np.r_[p.upper, p.row_upper]],
        method="highs-ds",
    )
    assert found.success, found.message
    return found.fun + p.offset, found.eqlin.marginals


def by_interior(program, control=None, **options):
    return solve_whole(program, Options(solver="interior", **options), control or Control())


if __name__ == "__main__":
    counts = Counter()
    for seed in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        traits, control = random_traits(seed), Control()
        verdict = by_interior(random_program(seed, traits), control, gap=(None, 1e-6)[seed % 2])
        optimum, _ = by_simplex(random_program(seed, traits - {"badly scaled"}))
        is_right = verdict.objective is not None and abs(verdict.objective / optimum - 1) < 2e-6
        counts[verdict.status, "right" if is_right else "WRONG", verdict.solver != "interior"] += 1
        if verdict.solver != "interior" or not is_right:
            print(seed, sorted(map(str, traits)), verdict.objective, optimum, *control.notes)
    print("status, optimum, handed over:", *counts.items(), sep="\n")
