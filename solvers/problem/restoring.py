"""How postsolve gets back the columns that a rule of presolve removed or shifted."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.matrices import Substitution, indicator


@attrs.frozen(eq=False)
class Restoring:
    """The `kept` columns return to their places, and the others are 0.

    Then `constant + formula @ x` is added to those in `places`. A large program has dozens of
    these, so one holds no more than a mask and what it changes.
    """

    kept: Bools
    places: Ints
    constant: Floats
    formula: "Matrix | None" = None

    @classmethod
    def adding(cls, kept: Bools, constant: Floats) -> "Restoring":
        """With a constant for every column, and no formula."""
        places = np.flatnonzero(constant)
        return cls(kept, places, constant[places])

    def direction(self, ray: Floats) -> Floats:
        """A direction in the columns that were kept, as one in all."""
        full = np.zeros(len(self.kept))
        full[self.kept] = ray
        if self.formula is not None:
            full[self.places] += self.formula @ ray
        return full

    def point(self, x: Floats) -> Floats:
        """The same for a point."""
        full = self.direction(x)
        full[self.places] += self.constant
        return full

    def costs(self, cost: Floats) -> Floats:
        """What the columns that were kept cost, with those that follow from them."""
        if self.formula is None:
            return cost[self.kept]
        total: Floats = cost[self.kept] + cost[self.places] @ self.formula
        return total

    def as_substitution(self) -> Substitution:
        """The same as one matrix."""
        count = len(self.kept)
        matrix = indicator(np.flatnonzero(self.kept), count).T
        if self.formula is not None:
            matrix = matrix + indicator(self.places, count).T @ self.formula
        return Substitution(sparse.csr_array(matrix), self.point(np.zeros(matrix.shape[1])))
