"""The iteration: evaluate a trial point, add cuts, step towards the master problem's minimum."""

import math

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats
from horae.common.progress import Stopped
from horae.results.gap import relative_gap
from horae.solvers.checkpoints import Checkpoint, State
from horae.solvers.control import Control
from horae.solvers.methods.benders.completion import Completion
from horae.solvers.methods.benders.cuts import Cuts
from horae.solvers.methods.benders.master import Master, Minimum
from horae.solvers.methods.benders.pool import Pool
from horae.solvers.methods.benders.screening import Screening
from horae.solvers.methods.benders.split import Split
from horae.solvers.methods.benders.subproblem import Cut
from horae.solvers.problem.scaling import Scaling

# The share of the possible gain that a step aims for: from an operable point, and from another.
_AMBITION, _AMBITION_WHEN_SHORT = 0.75, 0.5
# The trust region, in shares of each column's size: at first, and at its smallest and largest.
_RADIUS, _SMALLEST_RADIUS, _LARGEST_RADIUS = 0.1, 0.02, 0.3
_PENALTY_RISE, _MOST_RISES = 4, 15
_PATIENCE = 60
# The simplex's tolerance can leave the bounds crossed by this much.
_CROSSED = 1e-7


class StalledError(Exception):
    """The iteration cannot go on; the message says why."""


@attrs.frozen(eq=False)
class _Trial:
    """A point that every piece has tried, with its cost under the `penalty` then in force.

    `short` and `overrun` are the sums of its cuts'. `overruns` says that the pieces lacked nothing
    but used more of their budgets than the master problem can afford.
    """

    point: Floats
    cost: float
    short: float
    overrun: float
    penalty: float
    overruns: bool

    def merit(self, penalty: float) -> float:
        """Its cost under another penalty on slack."""
        return self.cost + (penalty - self.penalty) * (self.short + self.overrun)


class Search:
    """A level method inside a trust region, in the scaled problem's money.

    Steps start from the point of least cost with slack penalties counted. The upper bound comes
    only from points that needed no slack. Integer decisions are relaxed until the gap is small.
    """

    def __init__(
        self, split: Split, pool: Pool, scaling: Scaling, penalty: float, control: Control
    ) -> None:
        self._split, self._pool, self._money, self._control = split, pool, scaling.money, control
        self._row_count = len(scaling.rows)
        self._master, self._completion = Master(split), Completion(split)
        self._screening = Screening(pool, len(split.pieces))
        self._penalty, self._rises, self._radius = penalty, 0, _RADIUS
        self._trials: list[_Trial] = []
        self._relaxed_centre: Floats | None = None
        self._history: list[tuple[float, ...]] = []
        self._earlier_seconds = 0.0
        self.lower, self.upper = -math.inf, math.inf
        self.incumbent: Floats | None = None
        self._proof: Minimum | None = None
        # The incumbent's operation, once it has been fetched from the pool.
        self._operation: Floats | None = None
        self.ran_out_of_iterations = False

    @property
    def gap(self) -> float:
        """The gap between the bounds; for an optimum of 0, against a typical step's cost."""
        return relative_gap(self.lower, self.upper, money=1.0)

    @property
    def cuts(self) -> Cuts:
        """All that it has found or was given."""
        return self._master.cuts

    def relaxed_proof(self) -> tuple[float, Floats] | None:
        """The master problem's bound without integrality, and the dual values that prove it."""
        if self._proof is None:
            return None
        return self._proof.value, self._master.whole_duals(self._proof.duals, self._row_count)

    def duals(self) -> Floats | None:
        """The dual values that prove the lower bound; with integer decisions, the incumbent's."""
        p, proof = self._split.planning, self._proof
        if p.integer.any() and self.incumbent is not None:
            fixed = p.with_fixed(p.integer, self.incumbent.round())
            proof = self._master.minimum(fixed.lower, fixed.upper)
        return None if proof is None else self._master.whole_duals(proof.duals, self._row_count)

    @property
    def convergence(self) -> pd.DataFrame:
        """Both bounds after each iteration."""
        columns = ["iteration", "seconds", "lower_bound", "upper_bound", "gap"]
        return pd.DataFrame(self._history, columns=columns).astype({"iteration": int})

    def operation(self) -> Floats:
        """The columns of all pieces at the incumbent, one piece after the other."""
        if self._operation is None:
            found = self._pool.operations()
            self._operation = np.concatenate([kept.x for k in sorted(found) if (kept := found[k])])
        return self._operation

    def run(
        self,
        guess: Floats,
        gap: float,
        max_iterations: int | None,
        checkpoint: Checkpoint,
        known: Cuts | None,
    ) -> None:
        """Iterates until the gap is proved, the iterations are used up or the run is stopped."""
        if saved := checkpoint.load():
            self._restore(saved)
        elif known:
            self._master.extend(known)
        last = len(self._history) + (max_iterations or math.inf)
        try:
            self._control.progress(f"iteration {len(self._history) + 1}")
            if saved:
                lowest = self._raise_lower_bound(gap)
            else:
                lowest = self._try(self._valid_near(guess), 0.0, gap)
            while self.gap > gap and self.lower <= self.upper:
                self.ran_out_of_iterations = len(self._history) >= last
                if self.ran_out_of_iterations or self._control.should_stop:
                    raise Stopped
                checkpoint.save_if_due(self._state)
                self._raise_penalty_if_due(gap)
                self._refuse_stall()
                lowest = self._try(*self._next(lowest, gap), gap)
        except Stopped:
            if self._history:
                checkpoint.save_at_stop(self._state)

    def _try(self, point: Floats, promised: float, gap: float) -> Minimum | None:
        """One iteration. Returns the master problem's minimum after it."""
        expected = self._master.estimates(point) if self._history else None
        cuts = self._screening.cuts(point, self._penalty, expected, self._tolerance(promised))
        if cuts is None:
            raise Stopped
        self._master.add(point, cuts)
        if len(cuts) == len(self._split.pieces):
            self._learn(point, [cuts[k] for k in sorted(cuts)], promised)
        lowest = self._raise_lower_bound(gap)
        self._record()
        return lowest

    def _state(self) -> State:
        """All but the pieces' simplex bases, which one pass finds again."""
        state = {
            **self.cuts.state(),
            "iterations": np.array(len(self._history)),
            "history": np.array(self._history),
            "settings": np.array([self._penalty, self._rises, self._radius]),
            "bounds": np.array([self.lower, self.upper]),
            "surprise": self._screening.surprise,
            "trial_points": np.array([trial.point for trial in self._trials]),
            "trial_outcomes": np.array([attrs.astuple(trial)[1:] for trial in self._trials]),
        }
        if self._relaxed_centre is not None:
            state["relaxed_centre"] = self._relaxed_centre
        if self.incumbent is not None:
            state |= {"incumbent": self.incumbent, "operation": self.operation()}
        return state

    def _restore(self, saved: State) -> None:
        self._master.extend(Cuts.from_state(saved))
        self._history = [tuple(row) for row in saved["history"].tolist()]
        self._earlier_seconds = self._history[-1][1]
        self._penalty, rises, self._radius = saved["settings"].tolist()
        self._rises = int(rises)
        self.lower, self.upper = saved["bounds"].tolist()
        self._screening.surprise = saved["surprise"]
        outcomes = zip(saved["trial_points"], saved["trial_outcomes"].tolist(), strict=True)
        self._trials = [_Trial(point, *outcome) for point, outcome in outcomes]
        self._relaxed_centre = saved.get("relaxed_centre")
        self.incumbent, self._operation = saved.get("incumbent"), saved.get("operation")

    def _tolerance(self, promised: float) -> float:
        """The surprise at which a point is given up. With slack in use, all pieces have news."""
        return promised / 2 if promised and not self._centre()[0].short else math.inf

    def _valid_near(self, guess: Floats) -> Floats:
        p = self._split.planning
        guess = np.clip(guess, p.lower, p.upper)
        point = self._completion.of(guess, self._master.linked)
        if point is None:
            valid = self._master.level_set(math.inf, guess, p.lower, p.upper)
            point = valid.nearest(self._master.linked)
        if point is None:
            raise StalledError("no plan meets the limits on capacity")
        return point

    def _centre(self) -> tuple[_Trial, float]:
        """The stability centre, from which steps start, and its merit."""
        centre = min(self._trials, key=lambda trial: trial.merit(self._penalty))
        return centre, centre.merit(self._penalty)

    def _learn(self, point: Floats, cuts: list[Cut], promised: float) -> None:
        """Records a trial, adapts the trust region, and keeps a new incumbent."""
        p = self._split.planning
        cost = p.objective(point) + sum(cut.value for cut in cuts)
        short = sum(cut.short for cut in cuts)
        if promised:
            # The share of the promised gain that came true.
            kept = (self._centre()[1] - cost) / promised
            if kept > 0.5:
                self._radius = min(1.5 * self._radius, _LARGEST_RADIUS)
            elif kept < -1:
                self._radius = max(0.7 * self._radius, _SMALLEST_RADIUS)
        # The pieces' own use of their budgets counts, not what they were given.
        used = np.concatenate(
            [point[: len(self._split.planning_columns)], *(cut.used for cut in cuts)]
        )
        complete = None if short else self._completion.of(used, self._master.linked | p.integer)
        overrun = sum(cut.overrun for cut in cuts)
        overruns = not short and complete is None
        self._trials.append(_Trial(point, cost, short, overrun, self._penalty, overruns))
        is_whole = (np.abs(point - point.round())[p.integer] < 1e-9).all()
        if complete is not None and is_whole:
            true_cost = p.objective(complete) + sum(cut.true_cost for cut in cuts)
            if true_cost < self.upper:
                self.upper, self.incumbent, self._operation = true_cost, complete, None
                self._pool.keep()

    def _raise_lower_bound(self, gap: float) -> Minimum | None:
        """Solves the master problem; once its relaxation is nearly settled, with integrality."""
        p = self._split.planning
        lowest = self._master.minimum(p.lower, p.upper)
        if lowest:
            self.lower, self._proof = max(self.lower, lowest.bound), lowest
            if p.integer.any() and self._relaxed_centre is None:
                centre, merit = self._centre()
                if _apart(lowest.value, merit) < max(gap, 0.01):
                    self._relaxed_centre, self._trials = centre.point, []
        if self._relaxed_centre is not None:
            lowest = self._control.wait_for(
                lambda: self._master.integer_minimum(gap / 10, self._control.remaining),
                lambda: f"iteration {len(self._history) + 1}: whole decisions, gap {self.gap:.3%}",
            )
            self.lower = max(self.lower, lowest.bound if lowest else -math.inf)
        if self.lower > self.upper and self.gap > _CROSSED:
            raise StalledError("its lower bound has passed its upper bound")
        return lowest

    def _record(self) -> None:
        lower, upper = self.lower * self._money, self.upper * self._money
        seconds = self._earlier_seconds + self._control.elapsed
        self._history.append((len(self._history) + 1, seconds, lower, upper, self.gap))
        bounds = f"lower bound {lower:.6g}, upper bound {upper:.6g}, gap {self.gap:.3%}"
        if self.incumbent is None:
            bounds = f"lower bound {lower:.6g}, no operable plan yet"
        self._control.progress(f"iteration {len(self._history)}: {bounds}")

    def _raise_penalty_if_due(self, gap: float) -> None:
        """If the gap would be proved but for slack, slack is too cheap."""
        if not self._trials:
            return
        centre, merit = self._centre()
        if (centre.short or centre.overruns) and _apart(self.lower, merit) < 1.2 * gap:
            self._penalty, self._rises = self._penalty * _PENALTY_RISE, self._rises + 1

    def _refuse_stall(self) -> None:
        if self._rises > _MOST_RISES:
            raise StalledError("no plan was found that every subperiod can operate")
        if len(self._history) > _PATIENCE:
            # Entries 2 and 3 are the two bounds.
            now, then = self._history[-1][2:4], self._history[-_PATIENCE][2:4]
            if np.allclose(now, then, rtol=1e-7, atol=0):
                raise StalledError(f"its bounds have not moved in {_PATIENCE} iterations")

    def _next(self, lowest: Minimum | None, gap: float) -> tuple[Floats, float]:
        """The next point to try, and the gain over the centre that the cuts promise for it."""
        p, master = self._split.planning, self._master
        if self._relaxed_centre is None:
            # Look within the trust region round the centre.
            centre = self._centre()[0].point
            reach = np.where(master.linked, self._radius * master.sizes(centre), np.inf)
            lower, upper = np.maximum(p.lower, centre - reach), np.minimum(p.upper, centre + reach)
            lowest = master.minimum(lower, upper)
        elif lowest:
            # Keep the master problem's integer decisions, and move only the rest.
            centre = self._centre()[0].point if self._trials else self._relaxed_centre
            lower, upper = (np.where(p.integer, lowest.point, b) for b in (p.lower, p.upper))
        if lowest is None:
            raise StalledError("the planning problem has no lowest point")

        allowance = gap * abs(lowest.value)
        trial, merit = self._centre() if self._trials else (None, lowest.value + allowance)
        if trial is None or not (trial.short or trial.overruns):
            level = merit - _AMBITION * (merit - lowest.value)
            point = master.level_set(level, centre, lower, upper).nearest(master.linked)
        else:
            level, most_operation = merit - _AMBITION_WHEN_SHORT * (merit - lowest.value), math.inf
            if self._rises:
                # Any point within the gap will do, so spend the gap on being safely operable.
                level = max(self.lower + 0.9 * allowance, lowest.value + 0.3 * allowance)
                most_operation = (
                    lowest.value - p.objective(lowest.point) + 0.1 * (level - lowest.value)
                )
            point = master.level_set(level, centre, lower, upper).inside(most_operation)
        promised = max(merit - level, 0.0) if trial else 0.0
        return (lowest.point if point is None else point), promised


def _apart(bound: float, merit: float) -> float:
    """How far a merit lies above a bound. With slack too cheap it may lie below."""
    return relative_gap(min(bound, merit), merit, money=1.0)
