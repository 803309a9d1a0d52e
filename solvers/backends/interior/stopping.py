"""Iterates until the judge accepts a point, the time is up, or the method gets nowhere."""

import math

import attrs
import numpy as np

from horae.solvers.backends.interior.method import PredictorCorrector
from horae.solvers.backends.interior.newton import Point
from horae.solvers.backends.interior.residuals import Progress
from horae.solvers.backends.interior.standard_form import StandardForm, standard_form
from horae.solvers.backends.interior.team import Team
from horae.solvers.backends.interior.zeros import VanishingSizes
from horae.solvers.backends.protocol import Request
from horae.solvers.checkpoints import State
from horae.solvers.control import Control
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal

_NONZEROS_FOR_A_THREAD = 60_000
# About the most infeasibility that the judge lets pass.
_HOLDS = 1e-6
# Rows whose residual has this norm need no more mending.
_ROWS_HOLD = 1e-7
# With an error of this share of the cost, the scaled program is solved.
_CONVERGED = 1e-8
# With products this small, only rounding is left to work on.
_SPENT = 1e-15
# Iterations without progress: before the best point is offered as it is, and before giving up.
_FEW_IDLE, _MOST_IDLE, _MOST_ITERATIONS = 3, 15, 400
# Progress is a fall to this share, and divergence a rise by this factor.
_FALL, _DIVERGENCE = 0.7, 1e3
# A step of this length should have mended most of a residual.
_LONG = 0.6
_PREPARING = "interior, ordering the equations, and compiling if this is the first time"


def iterate(name: str, program: Program, request: Request, control: Control) -> Proposal:
    """The point that the judge accepted, or else the best one."""
    checkpoint = request.checkpoints.of(name, program)
    saved = checkpoint.load()
    form = control.wait_for(lambda: standard_form(program), lambda: _PREPARING)
    threads = max(min(request.threads, program.matrix.nnz // _NONZEROS_FOR_A_THREAD), 1)
    with Team(threads) as team, np.errstate(all="ignore"):
        method = control.wait_for(lambda: PredictorCorrector(form, team, saved), lambda: _PREPARING)
        watch, offers = _Watch(method.progress), _Offers(name, form, program, request)
        # Once the gap is as small as was asked, longer steps serve feasibility better than a
        # smaller gap does.
        least_gap, tolerance, heeded = request.gap_to_offer / 2, offers.tolerance, 0
        if saved:
            watch.iterations += int(saved["iterations"])
            least_gap = min(least_gap, float(saved["least_gap"]))

        def state() -> State:
            own = {"iterations": np.array(watch.iterations), "least_gap": np.array(least_gap)}
            return {**method.state(), **own}

        while True:
            now = method.progress
            if watch.sees_the_best(now):
                offers.keep(method.point, now)
            is_stuck = watch.idle >= _FEW_IDLE
            if offers.is_due(is_stuck=is_stuck):
                method.free_memory()
                if accepted := offers.accepted(is_stuck=is_stuck):
                    return accepted
            if control.should_stop:
                checkpoint.save_at_stop(state)
                return attrs.evolve(offers.best(), claim="unfinished", message=control.stop_reason)
            if reason := watch.reason_to_stop:
                best = offers.best()
                if watch.has_converged and best.duals is not None:
                    return best
                failure = attrs.evolve(best, claim="unfinished", message=reason)
                return _with_signs(failure, form, method)
            checkpoint.save_if_due(state)
            control.progress(f"{name}, iteration {watch.iterations}, gap near {_percent(now.gap)}")
            # A point that rests at the least gap gets no better, so it is not offered again.
            rests = is_stuck and _is_at(now, least_gap)
            # While the rows are being mended, that is the quicker way to a plan that holds.
            if rests or (offers.refusals > heeded and not watch.mends_rows):
                least_gap, heeded = least_gap / 10, offers.refusals
            dual_step = method.step(least_gap * now.scale)
            if dual_step > _LONG and _is_held_back(now, method.progress, least_gap, tolerance):
                least_gap /= 10


def _percent(gap: float) -> str:
    return f"{100 * gap:.2g}%" if gap < 1 else "100% or more"


def _tolerance(gap: float) -> float:
    """How wrong a reduced cost may be in a bound for this gap.

    It is worth little while its column is small, but the optimum may lie far off.
    """
    return max(1e-8, 1e-4 * min(gap, 0.01))


def _is_held_back(before: Progress, after: Progress, least_gap: float, tolerance: float) -> bool:
    """Whether reduced costs stay wrong for want of a smaller gap.

    Along a direction of no cost, they shrink only with the products, however long the step.
    """
    is_wrong = after.most_wrong > tolerance or after.dual_worth > _HOLDS * after.scale
    stays_wrong = is_wrong and after.dual_worth > _FALL * before.dual_worth
    return _is_at(after, least_gap) and stays_wrong


def _is_at(progress: Progress, least_gap: float) -> bool:
    return progress.products <= 2 * least_gap * progress.scale


def _is_better(now: Progress, refused: Progress) -> bool:
    return now.error < _FALL * refused.error or now.primal_norm < _FALL * refused.primal_norm


def _with_signs(proposal: Proposal, form: StandardForm, method: PredictorCorrector) -> Proposal:
    """Adds the side that ran away, which may prove that there is no optimum."""
    if method.progress.dual_worth > method.progress.primal_worth:
        return attrs.evolve(proposal, ray=form.to_program @ method.direction.x)
    return attrs.evolve(proposal, farkas=form.duals(method.point.y))


class _Watch:
    """Tells progress from a stall."""

    def __init__(self, start: Progress) -> None:
        self.iterations, self.idle, self.mends_rows = -1, 0, False
        self._latest, self._least_error = start, math.inf
        self._to_beat = np.full(3, math.inf)
        # Below this, a residual is rounding, and its fall is no progress.
        self._noise = 1e-10 * np.array([0.0, 1 + start.primal_norm, 1 + start.dual_norm])

    def sees_the_best(self, progress: Progress) -> bool:
        """Takes in the next point's measures, and says whether its error is the least so far."""
        measures = np.array([progress.error, progress.primal_norm, progress.dual_norm])
        fell = (measures < self._to_beat) & (self._to_beat > self._noise)
        self._to_beat[fell] = _FALL * measures[fell]
        self.iterations, self.idle = self.iterations + 1, 0 if fell.any() else self.idle + 1
        self.mends_rows = _ROWS_HOLD < progress.primal_norm < _FALL * self._latest.primal_norm
        self._latest, self._least_error = progress, min(self._least_error, progress.error)
        return progress.error == self._least_error

    @property
    def has_converged(self) -> bool:
        """Whether the scaled program is solved, whatever the judge makes of that."""
        return self._least_error <= _CONVERGED * self._latest.scale

    @property
    def reason_to_stop(self) -> str:
        """Empty while there is hope."""
        error, products = self._latest.error, self._latest.products
        # At first the error may grow with the plan, but then the products grow too.
        runs_away = error > _DIVERGENCE * max(self._least_error, products)
        if not math.isfinite(error) or (runs_away and not self.has_converged):
            return "the interior-point method diverged, as it does where there is no optimum"
        patience = _FEW_IDLE if self.has_converged else _MOST_IDLE
        is_spent = products <= _SPENT * self._latest.scale
        if self.idle >= patience or is_spent or self.iterations >= _MOST_ITERATIONS:
            return "the interior-point method stalled"
        return ""


class _Offers:
    """Keeps the best point, and puts it to the judge when it may pass. That costs an iteration."""

    def __init__(self, name: str, form: StandardForm, program: Program, request: Request) -> None:
        self._name, self._form, self._request = name, form, request
        self._sizes = VanishingSizes(form, program, request.gap_to_offer)
        self._best = Point.zeros(form)
        self._progress: Progress | None = None
        self._refused: Progress | None = None
        self._was_offered_as_it_is = False
        self.tolerance = _tolerance(request.gap_to_offer)
        self.refusals = 0

    def keep(self, point: Point, progress: Progress) -> None:
        """Takes a new best point."""
        self._best.x[:], self._best.y[:] = point.x, point.y
        self._progress, self._was_offered_as_it_is = progress, False
        self._sizes.record(point.x, progress.products)

    def is_due(self, *, is_stuck: bool) -> bool:
        """Whether the best point may pass, where the last one did not."""
        progress, gap = self._progress, self._request.gap_to_offer
        if progress is None or progress.most_wrong > self.tolerance or self._was_offered_as_it_is:
            return False
        is_close = progress.gap <= gap and progress.infeasibility <= min(gap, _HOLDS)
        is_news = self._refused is None or _is_better(progress, self._refused)
        return (is_close and is_news) or (is_stuck and progress.infeasibility <= _HOLDS)

    def accepted(self, *, is_stuck: bool) -> Proposal | None:
        """The best point, if the judge accepts it now."""
        self._refused, self._was_offered_as_it_is = self._progress, is_stuck
        as_it_is = self.best()
        zeroed = attrs.evolve(as_it_is, x=self._sizes.zeroed(self._form.plan(self._best.x)))
        for proposal in (zeroed, as_it_is) if is_stuck else (zeroed,):
            if self._request.offer(proposal):
                return proposal
        self.refusals += 1
        return None

    def best(self) -> Proposal:
        """The best point as it is, but for dual values that would suggest a false bound."""
        form, best, progress = self._form, self._best, self._progress
        if progress is None:
            return Proposal("solved", self._name)
        if progress.most_wrong <= self.tolerance:
            return Proposal("solved", self._name, form.plan(best.x), form.duals(best.y))
        # With no dual values, the judge cannot tell what the plan owes to its breaches.
        holds = progress.primal_worth <= _HOLDS * progress.scale
        return Proposal("unfinished", self._name, form.plan(best.x) if holds else None)
