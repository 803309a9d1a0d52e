"""Finds near-optimal plans one by one, each as far as it can from the nearest before it.

The distance is the sum of the groups' differences, each at its cost. Its maximum is no convex
problem. But once it is settled on which side of each earlier plan each group lies, it is a linear
one. So the search starts from the best of many cheap guesses at those sides, and climbs.
"""

import itertools

import numpy as np

from horae.common.arrays import Floats
from horae.plugins.term import Term
from horae.solvers.alternatives.capacity_groups import CapacityGroups
from horae.solvers.alternatives.near_optimum import NearOptimum, Reached
from horae.solvers.methods.attempts import ROUGH_GAP

# Up to this many groups, every combination of more and less is tried.
_FEW_GROUPS = 3
_GUESSES, _CLIMBS = 300, 3
# As shares of the groups' cost: a difference that is rounding, and a distance that is none.
_TIE, _SAME = 1e-7, 1e-5


class Spreader:
    """Keeps the plans that are chosen and the others that it has seen, as points in money.

    Attributes:
        failure: The last solve that gave no plan.
    """

    def __init__(
        self, near: NearOptimum, groups: CapacityGroups, optimum: Floats, count: int
    ) -> None:
        self._near, self._groups, self._width = near, groups, len(optimum)
        self._random = np.random.default_rng(0)
        self._chosen = [self._point(optimum)]
        self._seen = list(self._chosen)
        self._directions = self._first_directions(count)
        self.failure: Reached | None = None

    def distance(self, x: Floats) -> float:
        """From a plan to the nearest of those that are chosen."""
        return self._nearest(self._point(x))

    def choose(self, x: Floats) -> None:
        """Later plans are to keep away from this one too."""
        self._chosen.append(self._point(x))

    def farthest(self) -> Reached | None:
        """The best next plan that is found; None if it would be the same as an earlier one."""
        while self._directions:
            self._reach(self._along(self._directions.pop()[None, :], self._chosen[:1]))
        point, best = self._best_guess(), None
        sides: Floats = np.zeros(0)
        record = _SAME * self._size
        for _ in range(_CLIMBS):
            if np.array_equal(sides, sides := self._sides(point)):
                break
            reached = self._reach(self._along(sides, self._chosen))
            if reached.verdict.x is None:
                break
            point = self._point(reached.verdict.x)
            if self._nearest(point) <= record:
                break
            best, record = reached, self._nearest(point) + _SAME * self._size
        if best is None or best.verdict.x is None:
            return None
        # The plan may have crossed to other sides, and it is those that must be held.
        sides = self._sides(self._point(best.verdict.x))
        aims = self._along(sides, self._chosen)
        return Reached(aims, best.verdict)

    @property
    def _size(self) -> float:
        return float(np.abs(self._seen).sum(axis=1).max())

    def _point(self, x: Floats) -> Floats:
        return self._groups.weights * self._groups.at(x[: self._width])

    def _nearest(self, point: Floats) -> float:
        return float(np.abs(point - self._chosen).sum(axis=1).min())

    def _first_directions(self, count: int) -> list[Floats]:
        """For each group, more or less. The first trades what is built for what is not."""
        size = len(self._groups.weights)
        if size <= _FEW_GROUPS:
            return [np.array(signs) for signs in itertools.product((1.0, -1.0), repeat=size)]
        unused = self._chosen[0] <= _TIE * self._size
        drawn = self._random.choice((1.0, -1.0), ((count + 1) // 2, size))
        directions = np.vstack([np.where(unused, 1.0, -1.0), drawn, -drawn])
        return list(np.unique(directions, axis=0))

    def _best_guess(self) -> Floats:
        """The farthest of the points that were seen, and of blends of two, which cost no solve."""
        seen = np.array(self._seen)
        one, other = self._random.integers(len(seen), size=(2, _GUESSES))
        shares = self._random.uniform(size=(_GUESSES, 1))
        blends = shares * seen[one] + (1 - shares) * seen[other]
        best: Floats = max(np.vstack([seen, blends]), key=self._nearest)
        return best

    def _sides(self, point: Floats) -> Floats:
        """For each chosen plan and group, 1 if the point has more or as much, and -1 if less."""
        return np.where(point - self._chosen < -_TIE * self._size, -1.0, 1.0)

    def _along(self, sides: Floats, plans: list[Floats]) -> Term:
        """A multiple of the distance from each plan, on these sides of it; less elsewhere."""
        names = [f"plan {k}" for k in range(len(plans))]
        moved = self._groups.totals.combine(sides * self._groups.weights, names)
        starts: Floats = (sides * plans).sum(axis=1, keepdims=True)
        # In units of a usual capacity, as the columns are; in money the solvers stall.
        return (moved - starts) / float(np.median(self._groups.weights))

    def _reach(self, aims: Term) -> Reached:
        reached = self._near.reach(aims, max(self._near.options.gap or 0.0, ROUGH_GAP))
        if reached.verdict.x is None:
            self.failure = reached
        else:
            self._seen.append(self._point(reached.verdict.x))
        return reached
