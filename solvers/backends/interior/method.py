"""Mehrotra's predictor-corrector method, with the weighted correctors of Colombo and Gondzio."""

from typing import NamedTuple

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior import overshooting, vectors
from horae.solvers.backends.interior.newton import NewtonSystem, Point
from horae.solvers.backends.interior.residuals import Progress, Residuals
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.backends.interior.start import first_point
from horae.solvers.backends.interior.team import Team
from horae.solvers.checkpoints import State

# A proximal term on each column. It caps x / z, so that a direction of no cost cannot swamp others.
_LEAST_REGULARISATION, _REGULARISATION, _MOST_REGULARISATION = 1e-14, 1e-10, 1e-4
# A free column is weighed like a bounded one of its size that is this much further from its bound.
_FREEDOM = 100.0
# Each step aims to cut the products x z to this share at least.
_MOST_CENTRING = 0.15
_CORRECTORS, _WEIGHTS = 3, 9
# The share of the way to the boundary that a step goes: at first, and with a gap below `_NEAR`.
_CAUTIOUS, _BOLD, _NEAR = 0.9, 0.99, 1e-3
# Only a step shorter than this may overshoot.
_SHORT = 0.8
# Overshooting leaves residuals. So it ends once the products are this share of the cost, or this
# many times their least, and it waits while a residual is worth this share of them.
_LATE, _LATE_FOR_THE_GAP, _MOST_WORTH = 1e-5, 4.0, 1.0
# A direction is refined if it misses the rows by this share of their residual, and by this much.
_INEXACT, _NOTICEABLE = 0.1, 1e-7


class _Steps(NamedTuple):
    """How far a direction can be followed, in x and in z, before something is negative."""

    primal: float
    dual: float


class PredictorCorrector:
    """The iteration for one form. `point` is where it stands, and `progress` how good that is."""

    def __init__(self, form: StandardForm, team: Team, saved: State | None = None) -> None:
        self._team, self._bounded = team, slice(form.free_count, None)
        self._count = max(len(form.cost) - form.free_count, 1)
        self._residuals, self._system = Residuals(form, team), NewtonSystem(form, team)
        self.direction, self._corrector, self._zeros = (Point.zeros(form) for _ in range(3))
        self._centring = np.zeros(len(form.cost))
        # Each product aims at this multiple of the common target.
        self._emphasis = np.ones(len(form.cost) - form.free_count, np.float32)
        self._regularisation, self._is_late = _REGULARISATION, False
        if saved is None:
            self.point = first_point(form, self._system, self.direction)
        else:
            self.point = Point(*(np.asarray(saved[name], float) for name in Point._fields))
            self._emphasis[:] = saved["emphasis"]
            self._regularisation = float(saved["regularisation"])
            self._is_late = bool(saved["is_late"])
        self.progress = self._residuals.measure(self.point)

    def state(self) -> State:
        """What another instance needs to take the same next step."""
        return {
            **self.point._asdict(),
            "emphasis": self._emphasis,
            "regularisation": np.array(self._regularisation),
            "is_late": np.array(self._is_late),
        }

    def step(self, least_products: float) -> float:
        """One iteration, aimed no lower than `least_products`.

        Returns the dual step's length, or 0 if it overshot.
        """
        point, before = self.point, self.progress
        products, free = before.products, point.x[: self._bounded.start]
        free_ratios = products / self._count / (_FREEDOM * (1 + free**2))
        self._system.factorise(point, self._regularisation, free_ratios)

        worth_aiming_at, total_emphasis = self._predict()
        steps = self._correct(max(worth_aiming_at, min(least_products, products)) / total_emphasis)
        if self._refine():
            steps = self._steps()
        is_near = before.gap <= _NEAR or products <= 2 * least_products
        safe = _Steps(*(min((_BOLD if is_near else _CAUTIOUS) * step, 1.0) for step in steps))
        self._is_late |= products <= max(_LATE * before.scale, _LATE_FOR_THE_GAP * least_products)
        taken = safe if self._is_late else self._overshooting(safe)
        self._move(taken, safe)
        self.progress = self._residuals.measure(point)
        # What an overshoot leaves undone says nothing of the proximal term.
        primal, dual = (step * (step == limit) for step, limit in zip(taken, safe, strict=True))
        self._adapt_regularisation(before, primal)
        return dual

    def free_memory(self) -> None:
        """Gives back the memory that the next step would fill anew anyway."""
        self._system.factorisation.forget()

    def _overshooting(self, safe: _Steps) -> _Steps:
        """Longer steps, on each side whose step is short and whose residual is small."""
        now, (x, z, dx, dz) = self.progress, self._moving()
        sides = (x, dx, safe.primal, now.primal_worth), (z, dz, safe.dual, now.dual_worth)
        return _Steps(
            *(
                overshooting.longer_step(self._team, value, change, step)
                if step < _SHORT and worth < _MOST_WORTH * now.products
                else step
                for value, change, step, worth in sides
            )
        )

    def _move(self, taken: _Steps, safe: _Steps) -> None:
        point, direction, split = self.point, self.direction, self._team.split
        (x, z, dx, dz), free = self._moving(), slice(self._bounded.start)
        for value, change, step, limit in zip((x, z), (dx, dz), taken, safe, strict=True):
            split(overshooting.advance if step > limit else vectors.add, value, change, also=[step])
        vectors.add(point.x[free], direction.x[free], taken.primal)
        split(vectors.add, point.y, direction.y, also=[taken.dual])

    def _adapt_regularisation(self, before: Progress, primal_step: float) -> None:
        now = self.progress
        if now.dual_worth > max(now.products, now.primal_worth):
            # It holds back a column that has far to go.
            self._regularisation = max(self._regularisation / 10, _LEAST_REGULARISATION)
            return
        matters = now.primal_worth > max(0.8 * before.primal_worth, now.products / 10)
        remains = now.primal_norm > max(0.8 * before.primal_norm, _NOTICEABLE)
        if primal_step > 0.5 and matters and remains:
            # A long step mended nothing, so a large x / z swamps the rest of its rows.
            self._regularisation = min(self._regularisation * 100, _MOST_REGULARISATION)

    def _predict(self) -> tuple[float, float]:
        """Finds the affine direction. Returns the sums of products to aim at, and of emphasis."""
        residuals, products = self._residuals, self.progress.products
        np.negative(self.point.z, out=self._centring)
        self._system.solve(residuals.primal, residuals.dual, self._centring, self.direction)
        steps = [min(step, 1.0) for step in self._steps()]
        shares = self._team.split(vectors.weigh_up, *self._moving(), self._emphasis, also=steps)
        after, total_emphasis = map(sum, zip(*shares, strict=True))
        share = min(after / products, 1.0) ** 3 if products else 0.0
        return products * min(share, _MOST_CENTRING), max(total_emphasis, 1.0)

    def _correct(self, target: float) -> _Steps:
        """Adds Mehrotra's corrector, and then Gondzio's for as long as they lengthen a step."""
        x, z, dx, dz = self._moving()
        centring, emphasis, split = self._centring[self._bounded], self._emphasis, self._team.split
        split(vectors.mehrotra_centring, x, dx, dz, emphasis, centring, also=[target])
        steps = self._add_corrector(_Steps(0.0, 0.0), np.ones(1))
        for _ in range(_CORRECTORS):
            if min(steps) > _CAUTIOUS:
                break
            hoped = [min(1.5 * step + 0.5, 1.0) for step in steps]
            split(vectors.gondzio_centring, x, z, dx, dz, emphasis, centring, also=[*hoped, target])
            weights = np.linspace(min(steps.primal * steps.dual, 1.0), 1.0, _WEIGHTS)
            before, steps = steps, self._add_corrector(steps, weights)
            if steps.primal < 1.01 * before.primal and steps.dual < 1.01 * before.dual:
                break
        return steps

    def _add_corrector(self, steps: _Steps, weights: Floats) -> _Steps:
        """Adds the direction for the centring, with the weight that serves each side best."""
        point, direction, corrector = self.point, self.direction, self._corrector
        self._system.solve(self._zeros.y, self._zeros.x, self._centring, corrector)
        primal, weight = self._longest_step(point.x, direction.x, corrector.x, weights)
        if primal > steps.primal:
            self._team.split(vectors.add, direction.x, corrector.x, also=[weight])
        dual, weight = self._longest_step(point.z, direction.z, corrector.z, weights)
        if dual > steps.dual:
            self._team.split(vectors.add, direction.y, corrector.y, also=[weight])
            self._team.split(vectors.add, direction.z, corrector.z, also=[weight])
        return _Steps(max(primal, steps.primal), max(dual, steps.dual))

    def _refine(self) -> bool:
        """One step of iterative refinement, if the direction needs it."""
        missed, norm = self._residuals.missed_by(self.direction.x)
        if norm <= max(_INEXACT * self.progress.primal_norm, _NOTICEABLE):
            return False
        self._system.solve(missed, self._zeros.x, self._zeros.x, self._corrector)
        for vector, change in zip(self.direction, self._corrector, strict=True):
            self._team.split(vectors.add, vector, change, also=[1.0])
        return True

    def _moving(self) -> list[Floats]:
        """x, z, dx and dz of the columns that have a bound."""
        point, direction = self.point, self.direction
        return [vector[self._bounded] for vector in (point.x, point.z, direction.x, direction.z)]

    def _steps(self) -> _Steps:
        point, direction, none = self.point, self.direction, np.zeros(1)
        primal, _ = self._longest_step(point.x, direction.x, direction.x, none)
        dual, _ = self._longest_step(point.z, direction.z, direction.z, none)
        return _Steps(primal, dual)

    def _longest_step(
        self, value: Floats, direction: Floats, corrector: Floats, weights: Floats
    ) -> tuple[float, float]:
        """The longest step that any weight of the corrector allows, and the largest such weight."""

        def search(values: Floats, directions: Floats, correctors: Floats) -> Floats:
            steps = np.full(len(weights), 1 / _CAUTIOUS)
            vectors.shorten_steps(values, directions, correctors, weights, steps)
            return steps

        bounded = (vector[self._bounded] for vector in (value, direction, corrector))
        steps = np.min(self._team.split(search, *bounded), axis=0)
        best = len(steps) - 1 - int(steps[::-1].argmax())
        return float(steps[best]), float(weights[best])
