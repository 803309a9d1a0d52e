"""Tells the sizes that are really 0, which an interior point only approaches."""

import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.problem.program import Program

# A size vanishes if it fell to this share while the products x z fell to that one.
_SIZE_FELL, _PRODUCTS_FELL = 0.5, 0.03
# A scaled size above this is never taken for 0.
_SMALL = 1e-3
# Further from the optimum than this, such sizes still carry flows that matter.
_WIDEST_GAP = 1e-6


class VanishingSizes:
    """Follows the planning columns. Those that are 0 at the optimum shrink with the products."""

    def __init__(self, form: StandardForm, program: Program, gap: float) -> None:
        may_vanish = program.groups.planning & (program.lower <= 0) & (program.upper >= 0)
        self._columns = np.flatnonzero(may_vanish & (gap <= _WIDEST_GAP))
        self._to_sizes, self._origin = form.to_program[self._columns], form.origin[self._columns]
        self._history: list[tuple[float, Floats]] = []

    def record(self, x: Floats, products: float) -> None:
        """Takes in a point of the form."""
        self._history.append((products, np.abs(self._to_sizes @ x + self._origin)))

    def zeroed(self, plan: Floats) -> Floats:
        """The plan of the last point, with 0 for its vanishing sizes."""
        products, now = self._history[-1]
        earlier = [sizes for then, sizes in self._history if _PRODUCTS_FELL * then >= products]
        zeroed = plan.copy()
        if earlier:
            zeroed[self._columns[now <= np.minimum(_SIZE_FELL * earlier[-1], _SMALL)]] = 0
        return zeroed
