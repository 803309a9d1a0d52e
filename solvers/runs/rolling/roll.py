"""A rolling horizon: decides the operation window by window, and has the whole plan judged."""

import math
from collections.abc import Iterator, Sequence

import attrs
import numpy as np

from horae.common.arrays import Bools, Ints
from horae.common.errors import InputError, some_of
from horae.common.progress import advance, phase
from horae.components.case import Case
from horae.results.files.size_tables import GivenPlan
from horae.solvers.control import Control
from horae.solvers.methods.circulation import without_circulation
from horae.solvers.options import Options
from horae.solvers.problem.assembly import Problem, span_of
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.verdict import Verdict, judge
from horae.solvers.runs.given.operation import Fixed, solve_operation
from horae.solvers.runs.given.targets import earlier_period, when
from horae.solvers.runs.rolling.earlier_series import EarlierSeries
from horae.solvers.runs.rolling.steering import Steering, Targets
from horae.solvers.runs.rolling.stitching import Stitching, View
from horae.solvers.runs.rolling.window_solves import Quiet, WindowSolver
from horae.solvers.runs.rolling.windows import Timeline, Window

# The method of a verdict from here. Its message is complete, and needs no diagnosis.
ROLLING = "rolling"
# All hours that are decided again stay within this many horizons, which keeps the time linear.
_MOST_REPEATED = 8
# A window that has a plan with this many times the usual rounding failed for rounding alone.
_GENEROUS = 100.0
_SHOWN = 6


def solve_rolling(
    plan: GivenPlan, case: Case, fixed: Fixed, options: Options, control: Control
) -> tuple[Problem, Verdict]:
    """The verdict on the stitched plan, and the problem that it is about."""
    assert options.window is not None
    if case.scenarios:
        raise InputError(
            "a rolling horizon follows one future. Take the case without its scenarios, and with "
            "the changes of one."
        )
    problem, timeline = fixed.problem, Timeline.of(fixed.problem)
    continuous = case.horizon.continuous
    windows = timeline.windows(options.window, options.lookahead, continuous=continuous)
    is_one = not windows or options.window >= windows[-1].end
    if is_one or (len(windows) == len(timeline.spans) and (not continuous or len(windows) == 1)):
        control.note("One window covers everything, so the operation is solved whole.")
        return solve_operation(fixed, options, control)
    earlier = {
        period: EarlierSeries(earlier_period(plan, case, period) if plan.result else None)
        for period in timeline.spans
    }
    with phase("rolling"):
        steering = Steering(case, timeline, windows, earlier)
        verdict = _Roll(case, timeline, windows, steering, options, control).run()
    return problem, attrs.evolve(verdict, method=ROLLING)


class _Roll:
    """One pass through the windows."""

    def __init__(
        self,
        case: Case,
        timeline: Timeline,
        windows: Sequence[Window],
        steering: Steering,
        options: Options,
        control: Control,
    ) -> None:
        assert options.window is not None
        self._case, self._timeline, self._windows = case, timeline, windows
        self._steering, self._options, self._control = steering, options, control
        self._problem = problem = timeline.problem
        self._length = max(window.end - window.start for window in windows)
        self._solver = WindowSolver(problem, options, Quiet(control))
        self._stitching = self._undecided()
        self._is_stated_free: Bools = ~self._stitching.is_decided
        self._untimed = self._untimed_columns()
        self._tails = self._tails_by_window()
        self._duals = np.zeros(len(problem.program.row_lower))
        # For each row without a step, the windows that have priced it.
        self._times_priced = np.zeros(len(self._duals))
        self._hours_to_repeat = _MOST_REPEATED * windows[-1].end
        self._repeated: list[str] = []
        self._is_priced, self._has_budgets = True, False
        # Whether rounding has kept a solver from any verdict, as it would again, and slowly.
        self._is_tight = False
        self._solvers: dict[str, None] = {}

    def run(self) -> Verdict:
        """The verdict on the whole plan, or on the window that has none."""
        self._announce()
        count = len(self._windows)
        for number in range(count):
            advance("windows", done=number, total=count)
            if self._control.should_stop:
                return self._stopped(number, self._control.stop_reason)
            if failure := self._decide(number):
                return failure
        if self._has_budgets:
            self._control.note(
                "A limit on a sum over time is shared out among the windows, by its use in an "
                "earlier result if there is one, and else by their hours."
            )
        if self._repeated:
            self._control.warn(
                "To close a cycle, keep a yearly limit or undo rounding, earlier hours were "
                f"decided again along with window {some_of(self._repeated, _SHOWN)}."
            )
        return self._judged()

    def _decide(self, number: int) -> Verdict | None:
        """Decides a window, or gives the verdict that ends the run."""
        window, stitching = self._windows[number], self._stitching
        view, none = stitching.view(self._columns(number)), np.zeros(0, dtype=int)
        verdict = self._solved(number, view, none)
        if verdict is None:
            return None
        if not self._control.should_stop and verdict.status != "unbounded":
            # What a window cannot serve is reported. What fails for the way we cut time is mended.
            lenient = view.loosened(_GENEROUS).without(self._closing_rows(view, window))
            served = self._solver.solve(lenient.without_costs(), stitching)
            if served.x is not None and self._decided_again(number):
                return None
            if served.status == "infeasible":
                view, verdict = lenient, served
        if self._control.should_stop:
            return self._stopped(number, self._control.stop_reason)
        return self._failed(number, view, verdict)

    def _solved(self, number: int, view: View, released: Ints) -> Verdict | None:
        """Keeps the window's part of the view's plan; or gives the verdict that there is none."""
        window, stitching = self._windows[number], self._stitching
        if not len(view.columns):
            return None
        budget_rows, budgets = self._steering.of_budgets(view, window)
        targets = [budgets, *self._targets_in_view(number, view)]
        verdict = self._solver.solve(
            view.loosened() if self._is_tight else view, stitching, targets
        )
        if verdict.x is None and not self._is_tight and not self._control.should_stop:
            is_in_doubt = verdict.status != "infeasible"
            verdict = self._solver.solve(view.loosened(), stitching, targets)
            self._is_tight = is_in_doubt and verdict.x is not None
        if verdict.x is None:
            return verdict
        ends = self._timeline.columns.end[view.columns]
        kept = (ends <= window.end) | np.isin(view.columns, released)
        if window.end == self._timeline.spans[window.period][1]:
            kept |= np.isin(view.columns, self._untimed[window.period])
        stitching.decide(view.columns[kept], verdict.x[kept])
        self._solvers[verdict.solver] = None
        self._keep_prices(view, window, verdict, budget_rows)
        return None

    def _keep_prices(self, view: View, window: Window, verdict: Verdict, budget_rows: Ints) -> None:
        starts = self._timeline.rows.start[view.rows]
        self._has_budgets |= bool(np.isnan(starts[budget_rows]).any())
        if verdict.duals is None:
            self._is_priced = False
            return
        duals, of_targets = np.split(verdict.duals.copy(), [len(view.rows)])
        duals[budget_rows] += of_targets[: len(budget_rows)]
        self._duals[view.rows[starts < window.end]] = duals[starts < window.end]
        self._duals[view.rows[np.isnan(starts)]] += duals[np.isnan(starts)]
        self._times_priced[view.rows[np.isnan(starts)]] += 1

    def _columns(self, number: int) -> Ints:
        """The undecided columns that a window sees."""
        window, spans = self._windows[number], self._timeline.spans
        seen = [self._timeline.between(*hours) for hours in self._tails.get(number, ())]
        seen.append(self._timeline.between(window.start, window.sight))
        seen += [
            self._untimed[p] for p in spans if p >= window.period and spans[p][0] < window.sight
        ]
        columns: Ints = np.unique(np.concatenate(seen))
        return columns[~self._stitching.is_decided[columns]]

    def _targets_in_view(self, number: int, view: View) -> Iterator[Targets]:
        for one in self._steering.of_stocks(number):
            matrix, decided, seen = self._stitching.in_view(one.matrix, view.columns)
            lower, upper = (one.lower - decided)[seen], (one.upper - decided)[seen]
            yield Targets(matrix[seen], lower, upper, one.price[seen])

    def _closing_rows(self, view: View, window: Window) -> Bools:
        """The rows that tie a window to more than the hours just before it."""
        ends, bounds = self._timeline.rows.end[view.rows], self._timeline.subperiod_bounds
        sees_an_end = ((window.start < bounds) & (bounds <= window.sight)).any()
        is_typical = any(not time.map.is_identity for _, time, _ in self._timeline.grids)
        closes = (sees_an_end or is_typical) | view.is_partial
        return np.asarray((ends <= window.start) | (np.isnan(ends) & closes))

    def _decided_again(self, number: int) -> bool:
        """Solves a window with ever more of the hours before it and at its cycles' start."""
        window, stitching, timeline = self._windows[number], self._stitching, self._timeline
        first, bounds = timeline.spans[window.period][0], timeline.subperiod_bounds
        openings = {first, float(bounds[np.searchsorted(bounds, window.start, "right") - 1])}
        hours = 0.0
        while hours < window.start - first and not self._control.should_stop:
            hours = 2 * hours or self._length
            self._hours_to_repeat -= hours
            if self._hours_to_repeat < 0:
                break
            starts = {max(window.start - hours, first), *openings}
            again = np.unique(np.concatenate([timeline.between(at, at + hours) for at in starts]))
            again = again[stitching.is_decided[again] & self._is_stated_free[again]]
            before = stitching.x[again]
            stitching.release(again)
            view = stitching.view(np.union1d(self._columns(number), again))
            if self._solved(number, view, again) is None:
                self._repeated.append(f"{number + 1} ({hours:g} h)")
                return True
            stitching.decide(again, before)
        return False

    def _failed(self, number: int, view: View, verdict: Verdict) -> Verdict:
        """Only a window that fails whatever came before it proves that there is no plan."""
        if verdict.status == "stopped":
            return self._stopped(number, verdict.message)
        stitching, status = self._stitching, verdict.status
        if status == "infeasible":
            fresh = self._undecided()
            alone = fresh.view(view.columns).loosened(_GENEROUS)
            if self._solver.solve(alone.without_costs(), fresh).status == "infeasible":
                view, stitching = alone, fresh
        why = self._solver.explain(self._case, view, stitching, verdict)
        lines = [f"In {self._named(number)}: {why}"]
        is_proved = stitching is not self._stitching
        if not is_proved:
            lines.append(
                "A plan for the whole may still exist: this window starts from what earlier ones "
                "left, and sees only part of the limits. Try a longer lookahead, or no window."
            )
        return Verdict(
            status if is_proved else "stopped", verdict.solver, message="\n  ".join(lines)
        )

    def _stopped(self, number: int, cause: str) -> Verdict:
        message = f"Stopped, no solution: {cause}, in {self._named(number)}."
        return Verdict("stopped", ", ".join(self._solvers) or "none", message=message)

    def _named(self, number: int) -> str:
        window = self._windows[number]
        steps = self._timeline.describe(window) + when(self._case, window.period)
        return f"window {number + 1} of {len(self._windows)}, {steps}"

    def _judged(self) -> Verdict:
        """The judge checks the plan on the stated problem. The windows' prices bound nothing."""
        x, solver = self._stitching.x, ", ".join(self._solvers) or "none"
        netted = without_circulation(self._problem, x)
        plans = [x] if netted is None else [netted, x]
        verdict = judge(self._problem.program, [Proposal("solved", solver, p) for p in plans], 0.0)
        if verdict.x is None:
            message = (
                f"Stopped, no solution: the windows do not join into a plan; {verdict.message}."
            )
            return attrs.evolve(verdict, status="stopped", message=message)
        return attrs.evolve(
            verdict,
            status="feasible",
            bound=None,
            duals=self._duals / np.maximum(self._times_priced, 1) if self._is_priced else None,
            message="This plan holds, but is not proved optimal: each window was decided without "
            "sight of the rest. Prices are each window's own.",
        )

    def _undecided(self) -> Stitching:
        columns = self._timeline.columns
        is_short = columns.end - columns.start <= self._length + 1e-5
        return Stitching(self._problem.program, is_short, self._steering.expected)

    def _untimed_columns(self) -> dict[int, Ints]:
        """By planning period, the columns without a step. They stay open until it ends."""
        periods = np.zeros(len(self._stitching.x), dtype=int)
        for block in self._problem.ledger.columns:
            periods[span_of(block)] = block.emitter.period
        untimed = np.isnan(self._timeline.columns.start) & self._is_stated_free
        return {
            period: np.flatnonzero(untimed & (periods == period)) for period in self._timeline.spans
        }

    def _tails_by_window(self) -> dict[int, list[tuple[float, float]]]:
        """A window that opens a cycle also sees its last hours, which its first rows lean on."""
        tails: dict[int, list[tuple[float, float]]] = {}
        ends = [window.end for window in self._windows]
        for start, tail, end in self._timeline.wrapped():
            number = int(np.searchsorted(ends, start, "right"))
            reach = self._windows[number].sight - self._windows[number].start
            tails.setdefault(number, []).append((max(tail, end - reach), end))
        return tails

    def _announce(self) -> None:
        control, windows = self._control, self._windows
        ahead = max(window.sight - window.end for window in windows)
        control.note(
            f"Rolling through {len(windows)} windows of up to {self._length:g} h, with "
            f"{ahead:g} h of lookahead."
        )
        if not math.isclose(self._length, self._options.window or 0, abs_tol=1e-4):
            control.note("Windows end where steps and planning periods do.")
        self._steering.tell(control)
