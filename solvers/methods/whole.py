"""One solve of the whole program, with a search of our own where a solver's cannot be trusted."""

import heapq
import itertools
import math

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.control import Control
from horae.solvers.methods.attempts import Attempts
from horae.solvers.methods.big_m import LOOSE, loose_rows, without_rows
from horae.solvers.options import Options
from horae.solvers.problem.checks import breaches
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge, status_of

LINEAR_GAP, INTEGER_GAP = 1e-6, 1e-7
# A maximum this many times the usual size is kept from the solver altogether.
_HOPELESS = 10 * LOOSE


def solve_whole(program: Program, options: Options, control: Control) -> Verdict:
    """Solves the program. With integer decisions, prices come from the rest with those fixed."""
    if not program.integer.any():
        gap = LINEAR_GAP if options.gap is None else options.gap
        return Attempts(program, options, gap, control).run()
    gap = INTEGER_GAP if options.gap is None else options.gap
    root, branches = _solve_node(program, options, gap, control)
    if not branches:
        return root
    return _branch_and_bound(program, root, branches, options, gap, control)


def _solve_node(
    node: Program, options: Options, gap: float, control: Control
) -> tuple[Verdict, list[Program]]:
    """The verdict on a node and, if its solver's plan leaned on a fraction, its two branches."""
    hopeless = loose_rows(node, _HOPELESS)
    attempts = Attempts(without_rows(node, hopeless), options, gap, control)
    verdict = attempts.run()
    if len(hopeless.rows) and verdict.status != "infeasible":
        if verdict.x is None:
            unknown = Verdict("stopped", verdict.solver, message=verdict.message)
            return unknown, _branches(node, int(hopeless.switches[0]), 0.5)
        # The plan was found without the hopeless rows. Branch on the one that it breaks most.
        excess = breaches(node, verdict.x)[hopeless.rows] / hopeless.sizes
        verdict = judge(node, attempts.proposals, gap)
        if not verdict.is_final and excess.any():
            bound = attempts.verdict.bound
            switch = int(hopeless.switches[excess.argmax()])
            return attrs.evolve(verdict, bound=bound), _branches(node, switch, 0.5)
    if verdict.is_final or control.should_stop or attempts.last_point is None:
        return verdict, []
    column = _leaking_column(node, attempts.last_point)
    if column is None:
        return verdict, []
    return verdict, _branches(node, column, attempts.last_point[column])


def _leaking_column(node: Program, x: Floats) -> int | None:
    """The integer column whose rounding breaks the rows most; None if that breaks none."""
    rounded = node.within_bounds(x)
    broken = breaches(node, rounded) - breaches(node, x) > 0
    inside = node.integer & (node.lower < x) & (x < node.upper)
    leaks = np.abs(x - rounded) * inside * (broken @ absolute(node.matrix))
    return int(leaks.argmax()) if leaks.any() else None


def _branches(node: Program, column: int, value: float) -> list[Program]:
    """The node with this column above a fractional value, and with it below."""
    halves = []
    for low, high in ((math.ceil(value), node.upper[column]), (node.lower[column], value // 1)):
        lower, upper = node.lower.copy(), node.upper.copy()
        lower[column], upper[column] = low, high
        halves.append(attrs.evolve(node, lower=lower, upper=upper))
    return halves


def _branch_and_bound(
    program: Program,
    root: Verdict,
    branches: list[Program],
    options: Options,
    gap: float,
    control: Control,
) -> Verdict:
    """Best bound first, and among equal bounds the newest node, which finds a plan soon."""
    order = itertools.count(0, -1)
    waiting: list[tuple[float, int, Program]] = []
    # `closed` is the lowest bound of the leaves; `verdict` and `bound` are the latest node's.
    closed, incumbent = math.inf, root
    verdict, bound = root, -math.inf
    while True:
        if verdict.bound is not None:
            bound = max(bound, verdict.bound)
        for branch in reversed(branches):
            heapq.heappush(waiting, (bound, next(order), branch))
        if not branches and verdict.status != "infeasible":
            closed = min(closed, bound)
        if verdict.objective is not None and (
            incumbent.objective is None or verdict.objective < incumbent.objective
        ):
            incumbent = verdict
        lowest = min(closed, waiting[0][0]) if waiting else closed
        best, money = incumbent.objective, incumbent.money
        is_proved = best is not None and (
            lowest >= best or status_of(lowest, best, money, gap) == "optimal"
        )
        if is_proved or not waiting or control.should_stop:
            break
        control.progress(f"branching on loose maxima: {len(waiting)} nodes are open")
        bound, _, node = heapq.heappop(waiting)
        verdict, branches = _solve_node(node, options, gap / 2, control)
        if verdict.status == "unbounded":
            return verdict
    if lowest == math.inf and incumbent.x is None:
        # The judge has found every branch infeasible.
        return verdict
    message = control.stop_reason if control.should_stop else verdict.message
    proposal = attrs.evolve(
        incumbent.as_proposal(), bound=lowest if math.isfinite(lowest) else None, message=message
    )
    return judge(program, [proposal], gap)
