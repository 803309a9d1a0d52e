"""Rows such as `new <= 1e9 * built`, whose maximum is far beyond anything that will be built.

A solver takes `built = 1e-7` for 0, and so builds 100 MW without paying for the decision.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import absolute, activity_range
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict

# A maximum this many times the usual size of what it limits is loose.
LOOSE = 1e4

Solve = Callable[[Program, float], Verdict]


@attrs.frozen(eq=False)
class BigM:
    """Rows `amounts @ x <= maximum * x[switch]`, each switch a binary column that is still open.

    `sizes` is the usual size of each row's left side.
    """

    rows: Ints
    switches: Ints
    maxima: Floats
    amounts: Matrix
    sizes: Floats


def loose_rows(program: Program) -> BigM:
    """The rows whose maximum is loose."""
    p = program
    is_switch = p.integer & (p.lower == 0) & (p.upper == 1)
    rows = np.flatnonzero(np.isinf(p.row_lower) & (p.row_upper == 0))
    rows = rows[absolute(p.matrix[rows]) @ is_switch > 0] if is_switch.any() else rows[:0]
    # Each row's entries on switches, and its other entries.
    entries = p.matrix[rows]
    switching = (entries @ sparse.diags_array(1.0 * is_switch)).tocsr()
    amounts = (entries - switching).tocsr()
    sizes: Floats = np.zeros(len(rows))
    if len(rows):
        sizes = absolute(amounts) @ magnitudes(p).columns[p.groups.columns]
    first = switching.indptr[:-1]
    maxima = -switching.data[first]
    found = (np.diff(switching.indptr) == 1) & (sizes > 0) & (maxima > LOOSE * sizes)
    switches = switching.indices[first]
    return BigM(rows[found], switches[found], maxima[found], amounts[found], sizes[found])


def _without_rows(program: Program, big_m: BigM) -> Program:
    """The relaxation in which these rows limit nothing."""
    upper = program.row_upper.copy()
    upper[big_m.rows] = np.inf
    return attrs.evolve(program, row_upper=upper)


def tightened(program: Program, solve: Solve) -> Program:
    """The program with each loose maximum cut to what a plan can afford, where that is proved.

    Any plan gives a cost to beat. No plan that beats it holds more than the linear relaxation
    allows at that cost, so the optimum stays.
    """
    big_m = loose_rows(program)
    if not len(big_m.rows) or program.convex:
        return program
    relaxation = _without_rows(program, big_m)
    cutoff = _cost_of_some_plan(program, relaxation, big_m, solve)
    if cutoff is None:
        return program
    affordable = _within_cost(relaxation.relaxed(), cutoff)
    maxima = np.minimum(big_m.maxima, _most(affordable, big_m, np.arange(len(big_m.rows)), solve))
    matrix = program.matrix.copy()
    matrix[big_m.rows, big_m.switches] = -maxima
    return attrs.evolve(program, matrix=matrix)


def _cost_of_some_plan(
    program: Program, relaxation: Program, big_m: BigM, solve: Solve
) -> float | None:
    """Builds whatever the linear relaxation uses, with its decisions rounded up."""
    x = solve(relaxation.relaxed(), 1e-2).x
    if x is None:
        return None
    decisions = program.integer & program.groups.planning
    decisions[big_m.switches] = True
    whole = np.ceil(x - 1e-6)
    whole[big_m.switches[big_m.amounts @ x > 1e-9 * big_m.sizes]] = 1
    return solve(program.with_fixed(decisions, program.within_bounds(whole)), 1e-2).objective


def _within_cost(program: Program, cutoff: float) -> Program:
    """The plans that cost no more than `cutoff`, and some more."""
    budget = cutoff - program.offset + 1e-3 * abs(cutoff)
    # A prohibitive price would swamp the row. Lowering it only lets more plans in.
    sizes = magnitudes(program).columns[program.groups.columns]
    ceiling = np.where(program.lower >= 0, LOOSE * abs(budget) / sizes, np.inf)
    row = sparse.csr_array(np.minimum(program.cost, ceiling)[None, :])
    return program.with_rows(row, np.array([-np.inf]), np.array([budget]))


def _most(affordable: Program, big_m: BigM, which: Ints, solve: Solve) -> Floats:
    """Limits for these rows' amounts; infinite where none is proved.

    One solve limits the sum of them all. If that is no use, each half is tried on its own.
    """
    amounts, sizes = big_m.amounts[which], big_m.sizes[which]
    least, _ = activity_range(amounts, affordable.lower, affordable.upper)
    if len(which) == 1 or (least >= 0).all():
        weights: Floats = 1 / sizes
        total = weights @ amounts
        # The cap keeps the solve bounded; a bound near it proves nothing and is not used.
        capped = affordable.with_rows(
            sparse.csr_array(total[None, :]), np.array([-np.inf]), np.array([100 * LOOSE])
        )
        bound = solve(attrs.evolve(capped, cost=-total, offset=0.0), 0.1).bound
        most = np.inf if bound is None else max(-bound, 1.0)
        if most < LOOSE / 2 or (len(which) == 1 and most < 50 * LOOSE):
            return 2 * most * sizes
    if len(which) == 1:
        return np.array([np.inf])
    halves = np.array_split(which, 2)
    return np.concatenate([_most(affordable, big_m, half, solve) for half in halves])
