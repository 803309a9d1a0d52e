"""Chooses how one problem is solved, and says why."""

from contextlib import suppress
from functools import partial

import attrs
import numpy as np

from horae.common.progress import Stopped, phase
from horae.solvers.control import Control, Overtime
from horae.solvers.methods.benders.decompose import solve_in_pieces
from horae.solvers.methods.benders.loop import StalledError
from horae.solvers.methods.benders.split import piece_counts
from horae.solvers.methods.big_m import loose_rows, tightened
from horae.solvers.methods.taming import tamed
from horae.solvers.methods.tidying import judged_again, tidied
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.program import Program
from horae.solvers.problem.timing import Clock, clock_of
from horae.solvers.problem.verdict import Verdict

# Below this many nonzeros a whole solve takes seconds.
_LARGE = 500_000
# Each iteration gives one cut for each piece, and the cuts must pin down every capacity.
_FEWEST_PIECES, _CAPACITIES_FOR_EACH_PIECE = 12, 2
# The smallest gaps that the iteration reaches sooner than the interior method, and than branch and
# bound: with subperiods that stand alone, and with one that had to be cut.
_SMALLEST_GAP, _SMALLEST_INTEGER_GAP, _SMALLEST_INTEGER_GAP_WHEN_CUT = 1e-4, 1e-5, 1e-3
# Simplex slows down faster than the interior method as a piece grows past this many nonzeros.
_LARGE_PIECE = 100_000
_DISPATCH_GAP = 1e-6


def solve_problem(problem: Problem, options: Options, control: Control) -> Verdict:
    """Solves by the method asked for, or by the one that suits the problem."""
    stated = problem.program

    def solve_on_the_side(program: Program, gap: float) -> Verdict:
        return solve_whole(program, attrs.evolve(options, gap=gap), control)

    program = tightened(stated, solve_on_the_side)
    verdict = _by_best_method(attrs.evolve(problem, program=program), options, control)
    if verdict.x is None:
        return verdict
    if program is not stated:
        verdict = judged_again(stated, verdict, verdict.x)
    # The plan holds as it is, so tidying it is given up if that would outlast the grace.
    with suppress(Stopped), phase("tidying"):
        tidy = partial(tidied, problem, verdict, is_built_on=options.foresight == "myopic")
        return Overtime(control).wait_for(tidy, lambda: "")
    return verdict


def _by_best_method(problem: Problem, options: Options, control: Control) -> Verdict:
    program = problem.program
    insisting = options.method == "benders" or options.scheduler is not None
    small = program.matrix.nnz < _LARGE
    if options.method == "whole" or (not insisting and (small or options.solver)):
        return solve_whole(program, options, control)
    outcome = _in_pieces(problem, options, control, insisting=insisting)
    if isinstance(outcome, Verdict):
        return outcome
    control.note(f"Solving whole, because {outcome}.")
    return solve_whole(program, options, control)


def _in_pieces(
    problem: Problem, options: Options, control: Control, *, insisting: bool
) -> Verdict | str:
    """The verdict of a decomposition, or the reason for none."""
    program, clock, gap = problem.program, clock_of(problem), options.gap
    if clock is None:
        return "its parts do not share one set of subperiods"
    if reason := _obstacle(program):
        return reason
    if not insisting:
        capacities = _free_capacities(program, clock)
        gap = _DISPATCH_GAP if gap is None and not capacities else gap
        if reason := _drawback(program, clock, capacities, gap):
            return reason
    try:
        return solve_in_pieces(program, clock, attrs.evolve(options, gap=gap), control)
    except Stopped as stop:
        return Verdict("stopped", "none", message=str(stop), method="benders")
    except StalledError as error:
        return f"the decomposition gave up: {error}"


def _obstacle(program: Program) -> str | None:
    """Why the program cannot be split, if it cannot."""
    if program.convex:
        return "non-linear terms cannot be split"
    if (program.integer & ~program.groups.planning).any():
        return "integer decisions in each step, such as commitment, cannot be split"
    if program.integer.any() and (len(loose_rows(program).rows) or tamed(program)):
        return "a huge limit beside integer decisions cannot be split safely"
    return None


def _free_capacities(program: Program, clock: Clock) -> int:
    """How many planning variables are still open that the steps of several subperiods share."""
    candidates = np.flatnonzero(program.groups.planning & (program.lower < program.upper))
    uses = program.matrix[:, candidates].tocoo()
    subperiod = clock.rows.subperiod[uses.row]
    timed, count = subperiod >= 0, len(clock.steps)
    # One number for each pair of a column and a subperiod that uses it.
    pairs = np.unique(uses.col[timed] * np.int64(count) + subperiod[timed])
    subperiods = np.bincount(pairs // count)
    return int((subperiods >= min(2, count)).sum())


def _drawback(program: Program, clock: Clock, capacities: int, gap: float | None) -> str | None:
    """Why splitting would be slower, if it would."""
    counts = piece_counts(clock)
    pieces, is_cut = int(counts.sum()), counts.max() > 1
    if pieces < max(_FEWEST_PIECES, capacities / _CAPACITIES_FOR_EACH_PIECE):
        return f"{pieces} pieces of time are too few to settle {capacities} capacities sooner"
    if program.integer.any():
        smallest = _SMALLEST_INTEGER_GAP_WHEN_CUT if is_cut else _SMALLEST_INTEGER_GAP
    elif is_cut or program.matrix.nnz > _LARGE_PIECE * pieces:
        return "that is sooner where subperiods are this large"
    else:
        smallest = _SMALLEST_GAP
    if gap is None:
        return "no gap was given; with one, such as 0.001, a decomposition is sooner"
    if gap < smallest and (capacities or is_cut):
        return f"that reaches a gap below {smallest:g} sooner"
    return None
