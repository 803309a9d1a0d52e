"""Solves variations of a failed problem, all within one allowance of time."""

from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats
from horae.plugins.ledger import Columns, Emitter
from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, RowBlock
from horae.solvers.problem.program import Outcome, Program

LEAST_SECONDS, MOST_SECONDS, GRACE_SECONDS = 20.0, 120.0, 5.0
_DEAR = 20.0
NonLinear = Sequence[tuple[Emitter, Any]]


class OutOfTime(Exception):
    """A probing solve gave no answer; the text says why."""


class _Allowance(Control):
    """A time limit of its own, inside a run that may still be interrupted."""

    def __init__(self, run: Control) -> None:
        seconds = min(max(2 * run.elapsed, LEAST_SECONDS), MOST_SECONDS)
        super().__init__(round(min(seconds, max(run.remaining, GRACE_SECONDS))))
        self._run = run

    @property
    def remaining(self) -> float:
        self.interrupted = self._run.interrupted
        return super().remaining

    def progress(self, line: str) -> None:
        self._run.progress(f"Looking for the cause. {line}")


@attrs.frozen(eq=False)
class Breach:
    """The least by which some rows must be broken for the others to hold.

    Attributes:
        missing: For each row, what it lacks; negative where it has too much.
        x: The plan that comes closest.
        duals: What each row adds to the breach; all zero if the solver gave none.
        is_least: False if the search ended before it had proved that no smaller breach will do.
    """

    missing: Floats
    x: Floats
    duals: Floats
    is_least: bool

    @property
    def worst_row(self) -> int:
        """The row that is broken most."""
        return int(np.argmax(np.abs(self.missing)))


class Probe:
    """A problem under examination. Its costs play no part."""

    def __init__(self, problem: Problem, run: Control) -> None:
        self.problem = problem
        self.program = attrs.evolve(
            problem.program, cost=np.zeros_like(problem.program.cost), offset=0.0
        )
        self.control = _Allowance(run)
        self.balances = self.by_row(lambda block: block.emitter.family == "node_balance") > 0
        self.yearly = self.by_row(lambda block: block.emitter.family == "yearly_limits") > 0
        self.is_timed = self.by_row(lambda block: block.time is not None) > 0

    def by_row(self, values: Callable[[RowBlock], Any]) -> Floats:
        """For each row, a value of its block: one number, or one for each step."""
        parts = [np.zeros(0)]
        for block in self.problem.row_blocks.values():
            entries = np.broadcast_to(values(block), (len(block.ids), block.width)).ravel()
            parts.append(entries if block.kept is None else entries[block.kept])
        return np.concatenate(parts)

    def solve(self, program: Program, nonlinear: NonLinear = ()) -> Outcome:
        """Solves a problem whose first columns are the original ones."""
        blocks = self.problem.ledger.columns
        if extra := len(program.cost) - len(self.program.cost):
            emitter = next(iter(self.problem.row_blocks.values()), None) or blocks[0]
            free = np.zeros((1, extra))
            blocks = [
                *blocks,
                Columns(emitter.emitter, "", ("",), None, extra, 0, free, free, free),
            ]
        ledger = attrs.evolve(
            self.problem.ledger, columns=blocks, costs=[], nonlinear=list(nonlinear)
        )
        problem = attrs.evolve(self.problem, program=program, ledger=ledger)
        outcome = solve_whole(problem, Options(gap=1e-4), self.control)
        if outcome.status == "stopped":
            raise OutOfTime(outcome.message)
        return outcome

    def is_feasible(self, nonlinear: NonLinear | None = None) -> bool:
        """Whether any plan meets the linear rows and these non-linear ones (left out: all)."""
        rules = self.problem.ledger.nonlinear if nonlinear is None else nonlinear
        return self.solve(self.program, rules).x is not None

    def breach(self, program: Program, loose: Bools, nonlinear: NonLinear = ()) -> Breach | None:
        """Breaks the `loose` rows as little as possible; None if that does not give a plan."""
        p = program
        low, high = (np.flatnonzero(loose & np.isfinite(b)) for b in (p.row_lower, p.row_upper))
        # Unserved demand comes cheapest, or a node would fall short on behalf of its neighbours.
        demands = np.flatnonzero(loose & self.balances & (p.row_lower > 0))
        rows, counts = np.r_[demands, low, high], [len(demands), len(low), len(high)]
        signs, prices = np.repeat([[1.0, 1.0, -1.0], [1.0, _DEAR, 1.0]], counts, axis=1)
        slack = sparse.csr_array((signs, (rows, np.arange(len(rows)))), (len(loose), len(rows)))
        hours = self.by_row(lambda block: block.time.yearly_hours if block.time else 1.0)
        elastic = Program(
            sparse.hstack([p.matrix, slack], format="csr"),
            p.row_lower,
            p.row_upper,
            np.r_[p.cost, prices * hours[rows]],
            0.0,
            np.r_[p.lower, np.zeros(len(rows))],
            np.r_[p.upper, p.row_lower[demands], np.full(len(low) + len(high), np.inf)],
            np.r_[p.integer, np.zeros(len(rows), bool)],
        )
        outcome = self.solve(elastic, nonlinear)
        if outcome.x is None:
            return None
        x, amounts = np.split(outcome.x, [len(p.cost)])
        missing = slack @ amounts
        limits = np.abs(np.r_[p.row_lower[low], p.row_upper[high]])
        missing[np.abs(missing) < 1e-7 * max(limits.max(initial=0), 1e-2)] = 0
        duals = np.zeros(len(loose)) if outcome.duals is None else outcome.duals
        return Breach(missing, x, duals, outcome.status == "optimal")


def only_rows(program: Program, kept: Bools) -> Program:
    """The problem with all other rows set free; every row keeps its number."""
    lower, upper = (
        np.where(kept, bound, free)
        for bound, free in ((program.row_lower, -np.inf), (program.row_upper, np.inf))
    )
    return attrs.evolve(program, row_lower=lower, row_upper=upper)
