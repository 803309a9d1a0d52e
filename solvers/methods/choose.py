"""Chooses how one problem is solved, and says why."""

import attrs
import numpy as np

from horae.solvers.control import Control
from horae.solvers.methods.benders.decompose import solve_in_pieces
from horae.solvers.methods.benders.loop import StalledError
from horae.solvers.methods.benders.split import cuts_of
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.program import Outcome
from horae.solvers.problem.timing import Clock, clock_of

# Below this many nonzeros a whole solve takes seconds.
_LARGE = 500_000
# Each iteration gives one cut for each piece, and the cuts must pin down every capacity.
_FEWEST_PIECES, _CAPACITIES_FOR_EACH_PIECE = 12, 2
# The smallest gaps that the iteration reaches sooner than a whole solve: with subperiods that
# stand alone, and with one that had to be cut.
_SMALLEST_GAP, _SMALLEST_GAP_WHEN_CUT = 1e-5, 1e-3
_DISPATCH_GAP = 1e-6


def solve_problem(problem: Problem, options: Options, control: Control) -> Outcome:
    """Solves by the method asked for, or by the one that suits the problem."""
    insisting = options.method == "benders" or options.scheduler is not None
    small = problem.program.matrix.nnz < _LARGE
    if options.method == "whole" or (not insisting and (small or options.solver)):
        return solve_whole(problem, options, control)
    clock = clock_of(problem)
    reason = _obstacle(problem) if clock else "its parts do not share one set of subperiods"
    if clock and not reason and not insisting:
        capacities = _free_capacities(problem, clock)
        if options.gap is None and not capacities:
            options = attrs.evolve(options, gap=_DISPATCH_GAP)
        reason = _drawback(clock, capacities, options.gap)
    if clock and not reason:
        try:
            return solve_in_pieces(problem, clock, options, control)
        except StalledError as error:
            reason = f"the decomposition gave up: {error}"
    control.note(f"Solving whole, because {reason}.")
    return solve_whole(problem, options, control)


def _obstacle(problem: Problem) -> str | None:
    """Why the problem cannot be split, if it cannot."""
    if not problem.is_linear:
        return "non-linear terms cannot be split"
    if (problem.program.integer & ~problem.is_planning).any():
        return "integer decisions in each step, such as commitment, cannot be split"
    return None


def _free_capacities(problem: Problem, clock: Clock) -> int:
    """How many planning variables are still open that the steps of several subperiods share."""
    p = problem.program
    candidates = np.flatnonzero(problem.is_planning & (p.lower < p.upper))
    uses = p.matrix[:, candidates].tocoo()
    subperiod = clock.rows.subperiod[uses.row]
    pairs = np.unique(
        uses.col[subperiod >= 0] * np.int64(len(clock.steps)) + subperiod[subperiod >= 0]
    )
    subperiods = np.bincount(pairs // len(clock.steps))
    return int((subperiods >= min(2, len(clock.steps))).sum())


def _drawback(clock: Clock, capacities: int, gap: float | None) -> str | None:
    """Why splitting would be slower, if it would."""
    cuts = cuts_of(clock)
    pieces = int(cuts.sum())
    if pieces < max(_FEWEST_PIECES, capacities / _CAPACITIES_FOR_EACH_PIECE):
        return f"{pieces} pieces of time are too few to settle {capacities} capacities sooner"
    if gap is None:
        return "no gap was given; with one, such as 0.001, a decomposition is much sooner"
    smallest = _SMALLEST_GAP_WHEN_CUT if cuts.max() > 1 else _SMALLEST_GAP if capacities else 0
    return f"that reaches a gap below {smallest:g} sooner" if gap < smallest else None
