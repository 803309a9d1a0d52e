"""Solves variations of a failed problem, all within one allowance of time."""

from collections.abc import Callable, Sequence

import attrs
import cvxpy as cp
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats
from horae.plugins.ledger import Emitter
from horae.solvers.control import Control
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, RowBlock, entries_of
from horae.solvers.problem.convex import ConvexTerms
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.program import Program
from horae.solvers.problem.stacking import OBJECTIVE
from horae.solvers.problem.verdict import Verdict

LEAST_SECONDS, MOST_SECONDS, GRACE_SECONDS = 20.0, 120.0, 5.0
_DEAR = 20.0
NonLinear = Sequence[tuple[Emitter, cp.Constraint]]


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


@attrs.frozen(eq=False)
class LeastBreach:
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
        self.program = attrs.evolve(problem.program.without_costs(), convex=None)
        if (of_objective := self.by_row(lambda block: block.emitter == OBJECTIVE) > 0).any():
            self.program = only_rows(self.program, ~of_objective)
        self.control = _Allowance(run)
        self.balances = self.by_row(lambda block: block.emitter.family == "node_balance") > 0
        self.yearly = self.by_row(lambda block: block.emitter.family == "yearly_limits") > 0
        self.is_timed = self.by_row(lambda block: block.time is not None) > 0

    def by_row(self, values: Callable[[RowBlock], float | Floats | Bools]) -> Floats:
        """For each row, a value of its block: one number, or one for each step."""
        parts = [np.zeros(0)]
        for block in self.problem.row_blocks.values():
            entries = np.broadcast_to(values(block), (len(block.ids), block.width)).ravel()
            parts.append(entries[entries_of(block)])
        return np.concatenate(parts)

    def solve(self, program: Program, nonlinear: NonLinear = ()) -> Verdict:
        """Solves a program whose first columns are the original ones."""
        if nonlinear:
            ledger = attrs.evolve(self.problem.ledger, column_count=len(program.cost))
            convex = ConvexTerms(ledger, (), tuple(constraint for _, constraint in nonlinear))
            program = attrs.evolve(program, convex=convex)
        verdict = solve_whole(program, Options(gap=1e-4), self.control)
        if verdict.status == "stopped":
            raise OutOfTime(verdict.message)
        return verdict

    def is_feasible(self, nonlinear: NonLinear) -> bool:
        """Whether any plan meets the linear rows and these non-linear ones."""
        return self.solve(self.program, nonlinear).x is not None

    def least_breach(
        self, program: Program, loose: Bools, nonlinear: NonLinear = ()
    ) -> LeastBreach | None:
        """Breaks the `loose` rows as little as possible; None if that does not give a plan."""
        p = program
        low, high = (np.flatnonzero(loose & np.isfinite(b)) for b in (p.row_lower, p.row_upper))
        # Unserved demand comes cheapest, or a node would fall short on behalf of its neighbours.
        demands = np.flatnonzero(loose & self.balances & (p.row_lower > 0))
        rows, counts = np.r_[demands, low, high], [len(demands), len(low), len(high)]
        signs, prices = np.repeat([[1.0, 1.0, -1.0], [1.0, _DEAR, 1.0]], counts, axis=1)
        # The elastic program: a slack column for each way in which a row may be broken.
        slack = sparse.csr_array((signs, (rows, np.arange(len(rows)))), (len(loose), len(rows)))
        hours = self.by_row(lambda block: block.time.yearly_hours if block.time else 1.0)
        kinds = np.repeat(np.arange(3), counts)
        elastic = p.with_columns(
            slack,
            prices * hours[rows],
            np.zeros(len(rows)),
            np.r_[p.row_lower[demands], np.full(len(low) + len(high), np.inf)],
            groups=3 * p.groups.rows[rows] + kinds,
        )
        verdict = self.solve(elastic, nonlinear)
        if verdict.x is None:
            return None
        x, amounts = np.split(verdict.x, [len(p.cost)])
        missing = slack @ amounts
        scales = magnitudes(elastic, verdict.x).rows[p.groups.rows]
        missing[np.abs(missing) < 1e-7 * scales] = 0
        duals = np.zeros(len(loose)) if verdict.duals is None else verdict.duals
        return LeastBreach(missing, x, duals, verdict.status == "optimal")


def only_rows(program: Program, kept: Bools) -> Program:
    """The problem with all other rows set free; every row keeps its number."""
    lower, upper = (
        np.where(kept, bound, free)
        for bound, free in ((program.row_lower, -np.inf), (program.row_upper, np.inf))
    )
    return attrs.evolve(program, row_lower=lower, row_upper=upper)
