"""Completes a point: given what the pieces depend on, the cheapest rest of the planning columns."""

import numpy as np

from horae.common.arrays import Bools, Floats
from horae.solvers.backends import highs
from horae.solvers.methods.benders.split import Split


class Completion:
    """The master problem without cuts."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self._highs = highs.load(split.planning.relaxed(), solver="simplex")
        self._columns = np.arange(len(split.planning.cost), dtype=np.int32)

    def of(self, point: Floats, held: Bools) -> Floats | None:
        """The cheapest valid point that agrees with `point` where `held`; None if there is none."""
        p = self._split.planning
        if not len(point):
            return point
        lower, upper = (np.where(held, point, bound) for bound in (p.lower, p.upper))
        self._highs.changeColsBounds(len(point), self._columns, lower, upper)
        self._highs.run()
        if self._highs.getModelStatus() != highs.ModelStatus.kOptimal:
            return None
        return np.array(self._highs.getSolution().col_value)
