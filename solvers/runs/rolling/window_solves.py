"""Solves the program of one window, with its targets; or says why it has no plan."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats
from horae.components.case import Case
from horae.solvers.control import Control
from horae.solvers.diagnosis import diagnose
from horae.solvers.methods.whole import solve_whole
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.magnitudes import magnitudes
from horae.solvers.problem.matrices import indicator
from horae.solvers.problem.program import Program
from horae.solvers.problem.verdict import Verdict
from horae.solvers.runs.rolling.steering import Targets
from horae.solvers.runs.rolling.stitching import Stitching, View

# The share of its usual size below which an amount is rounding. The judge allows ten times that.
_TRACE = 1e-6


class Quiet(Control):
    """A run's time limit and interruption, without the remarks of each window's solve."""

    def __init__(self, run: Control) -> None:
        super().__init__()
        self._run = run

    @property
    def deadline(self) -> float:
        return self._run.deadline

    @property
    def grace(self) -> float:
        return self._run.grace

    @property
    def stop_reason(self) -> str:
        return self._run.stop_reason


@attrs.frozen(eq=False, slots=False)
class WindowSolver:
    """What the solves of all windows share."""

    problem: Problem
    options: Options
    control: Control

    def solve(self, view: View, stitching: Stitching, targets: Sequence[Targets] = ()) -> Verdict:
        """The verdict, whose plan has the view's columns, and whose rows then the targets'."""
        view, convex = self._without_traces(view), self.problem.program.convex
        program, targets = view.program, [self._rounded(one, view) for one in targets]
        if convex:
            program = self._on_all_columns(view, stitching)
            spread = indicator(view.columns, len(program.cost))
            targets = [attrs.evolve(one, matrix=one.matrix @ spread) for one in targets]
        program = _with_targets(program, targets)
        if convex:
            ledger = attrs.evolve(convex.ledger, column_count=len(program.cost))
            program = attrs.evolve(program, convex=attrs.evolve(convex, ledger=ledger))
        verdict = solve_whole(program, self.options, self.control)
        if verdict.x is None:
            return verdict
        return attrs.evolve(
            verdict, x=verdict.x[view.columns if convex else slice(len(view.columns))]
        )

    def explain(self, case: Case, view: View, stitching: Stitching, verdict: Verdict) -> str:
        """The diagnosis of a view, in which every row and column has its place in the problem."""
        whole, program = self.problem.program, self._on_all_columns(view, stitching)
        # Decided columns go back into the rows, so that the diagnosis can name them.
        seen = stitching.is_decided.copy()
        seen[view.columns] = True
        matrix = sparse.csr_array(whole.matrix @ sparse.diags_array(1.0 * seen))
        matrix.eliminate_zeros()
        lower, upper = np.full((2, matrix.shape[0]), [[-np.inf], [np.inf]])
        for side, stated, own in (
            (lower, whole.row_lower, program.row_lower),
            (upper, whole.row_upper, program.row_upper),
        ):
            side[view.rows] = np.where(np.isfinite(own), stated[view.rows], own)
        program = attrs.evolve(
            program,
            matrix=matrix,
            row_lower=lower,
            row_upper=upper,
            groups=whole.groups,
            convex=whole.convex,
        )
        problem = attrs.evolve(self.problem, program=program)
        return diagnose(case, problem, verdict, self.control).message

    @cached_property
    def _traces(self) -> tuple[Floats, Floats]:
        """For each row and each column of the problem, an amount that is as good as 0."""
        sizes, groups = magnitudes(self.problem.program), self.problem.program.groups
        return _TRACE * sizes.idle_rows[groups.rows], _TRACE * sizes.columns[groups.columns]

    def _without_traces(self, view: View) -> View:
        program, trace = view.program, self._traces[0][view.rows]
        lower, upper = _unforced(program.row_lower, program.row_upper, trace)
        return attrs.evolve(view, program=attrs.evolve(program, row_lower=lower, row_upper=upper))

    def _rounded(self, targets: Targets, view: View) -> Targets:
        trace = abs(targets.matrix) @ self._traces[1][view.columns]
        lower, upper = _unforced(targets.lower, targets.upper, trace)
        return attrs.evolve(targets, lower=lower, upper=upper)

    def _on_all_columns(self, view: View, stitching: Stitching) -> Program:
        """The view's rows on the problem's columns, which non-linear terms are stated in."""
        whole = self.problem.program
        in_view = np.zeros(len(whole.cost), dtype=bool)
        in_view[view.columns] = True
        is_free = in_view.copy()
        if whole.convex:
            is_free[whole.convex.columns] = True
        held = np.clip(stitching.x, whole.lower, whole.upper)
        return attrs.evolve(
            whole.with_fixed(~is_free | stitching.is_decided, held),
            matrix=view.program.matrix @ indicator(view.columns, len(in_view)),
            row_lower=view.program.row_lower,
            row_upper=view.program.row_upper,
            cost=whole.cost * in_view,
            offset=view.program.offset,
            integer=whole.integer & in_view,
            groups=whole.groups.part(view.rows, slice(None)),
            convex=None,
        )


def _unforced(lower: Floats, upper: Floats, trace: Floats) -> tuple[Floats, Floats]:
    """The limits, wide enough for 0 where they miss it by a trace.

    Earlier solves leave such traces, and the judge would take each for a demand that sets a scale.
    """
    lower = np.where((lower > 0) & (lower < trace), 0.0, lower)
    return lower, np.where((upper < 0) & (-upper < trace), 0.0, upper)


def _with_targets(program: Program, targets: Sequence[Targets]) -> Program:
    """The program with a row for each target, and a column for each way to miss it."""
    if not sum(len(one.price) for one in targets):
        return program
    lower, upper, price = (
        np.concatenate([getattr(one, name) for one in targets])
        for name in ("lower", "upper", "price")
    )
    matrix = sparse.vstack([one.matrix for one in targets], format="csr")
    below, above = np.flatnonzero(np.isfinite(lower)), np.flatnonzero(np.isfinite(upper))
    rows, signs = np.r_[below, above], np.repeat([1.0, -1.0], [len(below), len(above)])
    first, count = len(program.row_lower), len(rows)
    misses = sparse.csr_array(
        (signs, (first + rows, np.arange(count))), (first + len(price), count)
    )
    program = program.with_rows(matrix, lower, upper)
    return program.with_columns(misses, price[rows], np.zeros(count), np.full(count, np.inf))
