"""Solves a compiled problem in pieces, to a proved gap."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends import clarabel
from horae.solvers.control import Control
from horae.solvers.methods.benders import start
from horae.solvers.methods.benders.cluster import ClusterPool
from horae.solvers.methods.benders.loop import Search, StalledError
from horae.solvers.methods.benders.pool import Pool, ThreadPool
from horae.solvers.methods.benders.split import Split, cuts_of, split
from horae.solvers.methods.benders.subproblem import PieceError
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.presolve import reduce
from horae.solvers.problem.program import ACCEPTED_VIOLATION, Outcome, Program
from horae.solvers.problem.scaling import Scaling, scale
from horae.solvers.problem.timing import Clock

DEFAULT_GAP = 1e-4
_SMALLEST_GAP = 1e-9


def solve_in_pieces(problem: Problem, clock: Clock, options: Options, control: Control) -> Outcome:
    """Raises `StalledError` if the problem turns out to need a whole solve."""
    control.note(f"Solving by Benders decomposition, in {cuts_of(clock).sum()} pieces.")
    with ThreadPoolExecutor(1) as background:
        guessing = background.submit(_guess, problem.program, clock, control)
        reduction = reduce(problem.program, problem.is_planning)
        if (reduction.program.lower > reduction.program.upper).any():
            return Outcome("infeasible", "none")
        scaling = scale(reduction.program)
        parts = split(scaling.program, clock.part(reduction.rows, reduction.columns))
        x, price = guessing.result()
    if not parts.pieces:
        raise StalledError("nothing is left to operate")
    if options.solver and not options.solver.lower().startswith("highs"):
        control.note(f"The pieces are solved by HiGHS' simplex; {options.solver} is not used.")
    guess = _within_caps(parts, parts.plan_of(x[reduction.columns] / scaling.columns))
    penalty = price * float(np.median(scaling.rows)) / scaling.money or 1.0
    pool: Pool = (
        ThreadPool(parts.pieces, options.workers, control)
        if options.scheduler is None
        else ClusterPool(parts.pieces, options.scheduler, control)
    )
    with closing(pool):
        search = Search(parts, pool, scaling.money, penalty, control)
        gap = max(DEFAULT_GAP if options.gap is None else options.gap, _SMALLEST_GAP)
        try:
            search.run(guess, gap, options.max_iterations)
        except PieceError as error:
            raise StalledError(f"a subproblem is {error}") from None
        outcome = _outcome(search, parts, pool, scaling, gap, control)
    return reduction.restore(scaling.restore(outcome))


def _guess(program: Program, clock: Clock, control: Control) -> tuple[Floats, float]:
    """A rough solution from a small aggregated problem, and the highest price in it."""
    sketch = start.sketch(program, clock)
    reduction = reduce(sketch.program, np.zeros(len(sketch.program.cost), dtype=bool))
    scaling = scale(reduction.program, amounts=clarabel.AMOUNTS)
    outcome = Outcome("stopped", "none")
    if len(scaling.program.cost):
        outcome = clarabel.solve(
            scaling.program, "clarabel-qdldl", control, 1e-4, {"tol_feas": 1e-7}
        )
    outcome = reduction.restore(scaling.restore(outcome))
    if outcome.x is None or outcome.duals is None:
        return np.clip(0.0, program.lower, program.upper), 0.0
    # Only demands count: the duals of rows round an idle plant are arbitrary.
    demands = (sketch.program.row_lower == sketch.program.row_upper) & (
        sketch.program.row_upper != 0
    )
    prices = np.abs(outcome.duals * sketch.price_share)[demands]
    return outcome.x[sketch.stand_in], float(prices.max(initial=0))


def _within_caps(parts: Split, plan: Floats) -> Floats:
    """Shrinks budgets that add up to more than their cap; the pieces then price the overrun."""
    first, p = len(parts.planning_columns), parts.planning
    sums = p.matrix[:, first:]
    total = sums @ plan[first:]
    over = (total > p.row_upper) & (p.row_upper >= 0)
    shrink = np.where(over, p.row_upper / np.where(over, total, 1), 1.0)
    return np.append(plan[:first], plan[first:] * (shrink @ sums))


def _outcome(
    search: Search, parts: Split, pool: Pool, scaling: Scaling, gap: float, control: Control
) -> Outcome:
    reason = control.stop_reason if control.should_stop else "its iterations ran out"
    stopped = Outcome(
        "stopped", "highs-simplex", message=reason, method="benders", convergence=search.convergence
    )
    if search.best is None:
        return stopped
    p = scaling.program
    x, duals = np.zeros(len(p.cost)), np.zeros(len(p.row_lower))
    x[parts.planning_columns] = search.best[: len(parts.planning_columns)]
    if search.planning_duals is not None:
        duals[parts.planning_rows] = search.planning_duals
    for k, operation in pool.operations().items():
        assert operation is not None
        rows, columns = parts.piece_rows[k], parts.piece_columns[k]
        x[columns], duals[rows] = operation.x, operation.duals[: len(rows)]
    if (violation := p.violation(x)) > ACCEPTED_VIOLATION:
        raise StalledError(f"its plan breaks a constraint by {violation:.1e} of its size")
    proved = search.gap <= gap
    return attrs.evolve(
        stopped,
        status="optimal" if proved else "feasible",
        x=x,
        duals=duals,
        objective=search.upper,
        bound=search.lower if np.isfinite(search.lower) else None,
        message="" if proved else reason,
    )
