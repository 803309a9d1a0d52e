"""One solve of the whole program, with a search of our own where a solver's cannot be trusted."""

import heapq
import itertools
import math

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.control import Control
from horae.solvers.methods.attempts import ROUGH_GAP, Attempts, priced
from horae.solvers.methods.lowering import lowered, uneven_rows
from horae.solvers.methods.taming import Tamed, tamed
from horae.solvers.options import Options
from horae.solvers.problem.checks import breaches
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import absolute
from horae.solvers.problem.presolve import presolve
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict, judge, status_of

LINEAR_GAP, INTEGER_GAP = 1e-6, 1e-7
# So few integer columns can be searched with the bounds of linear relaxations alone.
_FEW_DECISIONS = 50
# While a relaxation uses what is prohibitive, that is made dearer, as far as a search can bear.
_DEARNESS = (1.0, 30.0, 1e3)
_UNTAMED = "a huge coefficient beside integer decisions could not be resolved; give a real limit"


def solve_whole(program: Program, options: Options, control: Control) -> Verdict:
    """Solves the program. With integer decisions, prices come from the rest with those fixed."""
    if not program.integer.any():
        gap = LINEAR_GAP if options.gap is None else options.gap
        return _solve_continuous(program, options, gap, control)
    gap = INTEGER_GAP if options.gap is None else options.gap
    root, branches = _solve_node(program, options, gap, control)
    if not branches:
        return root
    return _branch_and_bound(program, root, branches, options, gap, control)


def _solve_continuous(program: Program, options: Options, gap: float, control: Control) -> Verdict:
    """Without prohibitive entries first, if it has any. The judge checks that on the program."""
    lowering = lowered(program, magnitudes(program))
    if lowering is None:
        return Attempts(program, options, gap, control).run()
    relaxed = Attempts(lowering.program, options, gap, control).run()
    if relaxed.status == "infeasible":
        return relaxed
    x = None if relaxed.x is None else lowering.cleaned(relaxed.x)
    first = attrs.evolve(relaxed.as_proposal(), x=x)
    verdict = judge(program, [first], gap)
    if verdict.is_final or control.should_stop:
        return verdict
    stated = Attempts(program, options, gap, control).run()
    if stated.is_final or x is None:
        return stated
    return judge(program, [first, stated.as_proposal()], gap)


def _solve_node(
    node: Program, options: Options, gap: float, control: Control
) -> tuple[Verdict, list[Program]]:
    """The verdict on a node and, if its solver's plan leaned on a fraction, its two branches."""
    # Presolve may remove the wild entries, once the decisions beside them are fixed. A prohibitive
    # one it may only hide, by spreading it over the columns that it puts in its place.
    is_wild = bool(tamed(node) and tamed(presolve(node).program))
    if is_wild or len(uneven_rows(node, magnitudes(node))):
        linear = _solve_continuous(node.relaxed(), options, ROUGH_GAP, control)
        if linear.status == "infeasible":
            return linear, []
        for dearness in _DEARNESS:
            # The data alone may have taken a large plant for a small one.
            tame = tamed(node, linear.x, dearness)
            if tame is None or not (is_wild or tame.lowering):
                break
            relaxed = Attempts(tame.program, options, gap, control).run()
            if dearness < _DEARNESS[-1] and _is_too_cheap(tame, relaxed):
                continue
            verdict, branches = _solve_wild_node(node, tame, relaxed, options, gap, control)
            bounds = [bound for bound in (verdict.bound, linear.bound) if bound is not None]
            if not verdict.is_final and verdict.x is None:
                verdict = attrs.evolve(verdict, bound=max(bounds, default=None))
            return verdict, branches
    attempts = Attempts(node, options, gap, control)
    verdict = attempts.run()
    if verdict.is_final or control.should_stop or attempts.last_point is None:
        return verdict, []
    column = _leaking_column(node, attempts.last_point)
    if column is not None:
        return verdict, _branches(node, column, attempts.last_point[column])
    # A plan that costs next to nothing is beyond the solver's tolerances, so it gave no bound.
    has_no_bound = options.solver is None and all(p.bound is None for p in attempts.proposals)
    if has_no_bound and attempts.relaxed_point is not None:
        x = attempts.relaxed_point
        fractions = np.abs(x - x.round()) * node.integer
        if fractions.any() and node.integer.sum() <= _FEW_DECISIONS:
            column = int(fractions.argmax())
            return verdict, _branches(node, column, x[column])
    return verdict, []


def _is_too_cheap(tame: Tamed, relaxed: Verdict) -> bool:
    """Whether the relaxation's optimum gains from an entry that was lowered."""
    if tame.lowering is None or relaxed.x is None or not relaxed.is_final:
        return False
    return tame.lowering.is_used_by(relaxed.x)


def _solve_wild_node(
    node: Program, tame: Tamed, relaxed: Verdict, options: Options, gap: float, control: Control
) -> tuple[Verdict, list[Program]]:
    """The bound comes from the relaxation, and the plan from its decisions in the node itself."""
    if relaxed.status == "infeasible":
        return relaxed, []
    is_open = node.integer & (node.lower < node.upper)
    if not is_open.any():
        return _solve_continuous(node.relaxed(), options, gap, control), []
    verdict = Verdict("stopped", relaxed.solver, message=relaxed.message or _UNTAMED)
    x, blame = node.within_bounds(np.zeros(len(node.cost))), 1.0 * tame.suspects
    if relaxed.x is not None:
        x = relaxed.x
        plan = priced(node, x, options, control)
        if plan.status == "unbounded":
            return plan, []
        if not plan.is_final and tame.lowering:
            easier = priced(tame.lowering.program, x, options, control)
            if easier.x is not None and not tame.lowering.is_used_by(easier.x):
                plan = attrs.evolve(easier, x=tame.lowering.cleaned(easier.x))
        proposal = attrs.evolve(plan.as_proposal(), bound=relaxed.bound, message=relaxed.message)
        if plan.x is not None:
            verdict = judge(node, [proposal], gap)
        if verdict.is_final:
            return verdict, []
        missed = breaches(node, node.within_bounds(x))
        blame = tame.suspects * (missed @ absolute(node.matrix))
    verdict = attrs.evolve(verdict, bound=relaxed.bound)
    # With no suspect to blame, any bounded decision will do, since those run out.
    choices = is_open & ((blame > 0) | np.isfinite(node.upper - node.lower))
    if not choices.any():
        return verdict, []
    column = int(np.where(choices, blame, -1).argmax())
    value = x[column]
    if value == round(value):
        value += 0.5 if value < node.upper[column] else -0.5
    return verdict, _branches(node, column, value)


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
