"""Solves a program in pieces of time, to a proved gap."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.common.progress import phase
from horae.solvers.backends import BACK_ENDS, INTERIOR, suits_interior
from horae.solvers.backends.protocol import Request
from horae.solvers.control import Control
from horae.solvers.methods.benders import start
from horae.solvers.methods.benders.cluster import ClusterPool
from horae.solvers.methods.benders.loop import Search, StalledError
from horae.solvers.methods.benders.memory import CUTS_FOR_A_PIECE, Earlier, current_memory
from horae.solvers.methods.benders.pool import Pool, ThreadPool
from horae.solvers.methods.benders.split import Split, piece_counts, split
from horae.solvers.methods.benders.subproblem import PieceError
from horae.solvers.options import Options
from horae.solvers.problem.presolve import presolve
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.scaling import INTEGER_PRICES, Scaling, scale
from horae.solvers.problem.timing import Clock
from horae.solvers.problem.verdict import SMALLEST_GAP, Verdict, judge

DEFAULT_GAP = 1e-4
# The search aims at this share of the gap, since the judge's bound allows for rounding too.
_AIM = 0.98
_SOLVER = "highs-simplex"
_PRICES = (
    "Prices are the long-run ones that prove the lower bound. Their yearly sums are about as "
    "close as the gap; a single step's may differ from that of a whole solve."
)


def solve_in_pieces(program: Program, clock: Clock, options: Options, control: Control) -> Verdict:
    """Raises `StalledError` if the program turns out to need a whole solve."""
    control.note(f"Solving by Benders decomposition, in {piece_counts(clock).sum()} pieces.")
    gap = max(DEFAULT_GAP if options.gap is None else options.gap, SMALLEST_GAP)
    if (verdict := judge(program, [], gap)).is_final:
        return verdict
    memory = current_memory()
    earlier = memory.earlier if memory else None
    with ThreadPoolExecutor(1) as background:
        guessing = background.submit(_guess, program, clock, control, earlier)
        with control.stoppable("presolve"):
            presolved = presolve(program, for_splitting=True)
            prices = INTEGER_PRICES if program.integer.any() else 1.0
            scaling = scale(presolved.program, prices=prices, drop_limits=True, lower_prices=True)
            scaling = earlier.in_its_money(scaling) if earlier else scaling
        with control.stoppable("splitting"):
            kept = clock.part(presolved.rows, presolved.columns)
            parts = split(_unaffordable_fixed(scaling), kept)
        with phase("guessing a first plan"):
            x, price = guessing.result()
    if not parts.pieces:
        raise StalledError("nothing is left to operate")
    if options.solver and not options.solver.lower().startswith("highs"):
        control.note(f"The pieces are solved by HiGHS' simplex; {options.solver} is not used.")
    guess = _within_caps(parts, parts.point_of(presolved.point_of(x) / scaling.columns))
    # Slack starts at the highest price of the rough solution, in scaled units.
    penalty = price * float(np.median(scaling.rows)) / scaling.money or 1.0
    starts, known = (earlier.bases_for(parts), earlier.cuts_for(parts)) if earlier else ({}, None)
    pool: Pool = (
        ThreadPool(parts.pieces, options.workers, control, starts)
        if options.scheduler is None
        else ClusterPool(parts.pieces, options.scheduler, control)
    )
    with closing(pool):
        search = Search(parts, pool, scaling, penalty, control)
        try:
            checkpoint = control.checkpoints.of("benders", scaling.program)
            search.run(guess, _AIM * gap, options.max_iterations, checkpoint, known)
        except PieceError as error:
            raise StalledError(f"a subproblem is {error}") from None
        proposal = _proposal(search, parts, len(scaling.columns))
        bases = pool.bases() if memory else {}
    was_cut_short = control.should_stop or search.ran_out_of_iterations
    if was_cut_short:
        reason = control.stop_reason if control.should_stop else "its iterations ran out"
        proposal = attrs.evolve(proposal, claim="unfinished", message=reason)

    def judged(scaled: Proposal) -> Verdict:
        with phase("judging"):
            return judge(program, [presolved.postsolve(scaling.unscale(scaled))], gap)

    if program.integer.any() and not _cuts_hold(search, proposal, judged, scaling.money):
        proposal = attrs.evolve(proposal, bound=None)
    verdict = judged(proposal)
    if not (verdict.is_final or was_cut_short):
        raise StalledError(verdict.message)
    if memory and verdict.x is not None:
        cuts = search.cuts.latest(CUTS_FOR_A_PIECE)
        memory.earlier = Earlier(program, verdict.x, price, scaling.money, parts, bases, cuts)
    if verdict.duals is not None:
        control.note(_PRICES)
    return attrs.evolve(verdict, method="benders", convergence=search.convergence)


def _cuts_hold(
    search: Search, proposal: Proposal, judged: Callable[[Proposal], Verdict], money: float
) -> bool:
    """Whether the judge agrees with the master problem's bound, with integrality relaxed.

    It cannot check that problem's branch and bound, but this checks the cuts on which it rests.
    """
    if (proof := search.relaxed_proof()) is None:
        return False
    claimed, duals = proof
    verdict = judged(attrs.evolve(proposal, duals=duals, bound=None))
    return verdict.bound is not None and verdict.bound >= claimed * money - 1e-6 * verdict.money


def _unaffordable_fixed(scaling: Scaling) -> Program:
    """The scaled program, with the columns whose price is prohibitive held at 0.

    Within its gap, a plan might use a little of them at the lowered price, and then cost far more
    at the true one. A piece's slack takes their place. That is no relaxation, so it is not done
    where the bound comes from a search that the judge cannot check.
    """
    p = scaling.program
    if p.integer.any():
        return p
    return p.with_fixed(scaling.prohibitive, np.zeros(len(p.cost)))


def _guess(
    program: Program, clock: Clock, control: Control, earlier: Earlier | None
) -> tuple[Floats, float]:
    """A rough solution from a small aggregated program, and the highest price in it."""
    if earlier and earlier.differs_in_costs_only(program):
        return earlier.plan, earlier.price
    sketch = start.sketch(program, clock)
    presolved = presolve(sketch.program, for_splitting=True)
    back_end, request = BACK_ENDS["clarabel-qdldl"], Request(1e-4, {"tol_feas": 1e-7})
    if suits_interior(presolved.program):
        back_end, request = INTERIOR, Request(1e-4)
    amounts = back_end.targets(request).amounts
    scaling = scale(presolved.program, amounts=amounts, drop_limits=True, lower_prices=True)
    rough = Proposal("unfinished", back_end.name)
    if len(scaling.program.cost):
        # The interior method sets capacities apart. Among the others, they would fill its factor.
        planning = np.isin(presolved.columns, sketch.stand_in[program.groups.planning])
        groups = attrs.evolve(scaling.program.groups, planning=planning)
        scaled = back_end.solve(attrs.evolve(scaling.program, groups=groups), request, control)
        rough = presolved.postsolve(scaling.unscale(scaled))
    if rough.claim != "solved" or rough.x is None or rough.duals is None:
        return np.clip(0.0, program.lower, program.upper), 0.0
    # Only demands count: the duals of rows round an idle plant are arbitrary.
    small = sketch.program
    demands = (small.row_lower == small.row_upper) & (small.row_upper != 0)
    prices = np.abs(rough.duals * sketch.price_share)[demands]
    return rough.x[sketch.stand_in], float(prices.max(initial=0))


def _within_caps(parts: Split, point: Floats) -> Floats:
    """Shrinks budgets that add up to more than their cap; the pieces then price the overrun."""
    first, p = len(parts.planning_columns), parts.planning
    sums = p.matrix[:, first:]
    total = sums @ point[first:]
    over = (total > p.row_upper) & (p.row_upper >= 0)
    shrink = np.where(over, p.row_upper / np.where(over, total, 1), 1.0)
    return np.append(point[:first], point[first:] * (shrink @ sums))


def _proposal(search: Search, parts: Split, column_count: int) -> Proposal:
    """The best plan and the dual values of the bound, in the whole scaled program."""
    if search.incumbent is None:
        return Proposal("unfinished", _SOLVER)
    x = np.zeros(column_count)
    x[parts.planning_columns] = search.incumbent[: len(parts.planning_columns)]
    x[np.concatenate(parts.piece_columns)] = search.operation()
    # The judge takes this bound only if it comes from the master problem's branch and bound.
    bound = search.lower if np.isfinite(search.lower) else None
    return Proposal("solved", _SOLVER, x, search.duals(), bound)
