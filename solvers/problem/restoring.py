"""How postsolve gets back the rows and columns that presolve removed or shifted."""

from collections.abc import Callable, Sequence
from typing import Protocol

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.matrices import Substitution, indicator

# Takes the dual values and the costs, and sets the dual values of the rows that a rule dropped.
Pricing = Callable[[Floats, Floats], None]


class Completion(Protocol):
    """Gives values to columns that were dropped without a formula."""

    def __call__(self, x: Floats, *, is_ray: bool = False) -> Floats:
        """The point or ray with those values."""


@attrs.frozen(eq=False)
class Restoring:
    """The `kept` columns return to their places, and the others are 0.

    Then the `defined` ones become `formula @ x`, and `constant` is added to the `shifted` ones.
    A large program has many of these, so one holds no more than a mask and what it changes.
    """

    kept: Bools
    shifted: Ints
    constant: Floats
    defined: Ints
    formula: "Matrix | None"

    @classmethod
    def of(
        cls, kept: Bools, constant: Floats, defined: Ints | None, formula: "Matrix | None"
    ) -> "Restoring":
        """With a constant for every column."""
        shifted = np.flatnonzero(constant != 0).astype(np.int32)
        defined = np.zeros(0, np.int32) if defined is None else defined
        return cls(kept, shifted, constant[shifted], defined, formula)

    def direction(self, ray: Floats) -> Floats:
        """A direction in the columns that were kept, as one in all."""
        full = _placed(ray, self.kept)
        if self.formula is not None:
            full[self.defined] = self.formula @ ray
        return full

    def point(self, x: Floats) -> Floats:
        """The same for a point."""
        full = self.direction(x)
        full[self.shifted] += self.constant
        return full

    def costs(self, cost: Floats) -> Floats:
        """What the columns that were kept cost, with those that follow from them."""
        total = cost[self.kept]
        if self.formula is not None:
            total = total + cost[self.defined] @ self.formula
        return total

    def as_substitution(self) -> Substitution:
        """The same as one matrix."""
        count = len(self.kept)
        matrix = indicator(np.flatnonzero(self.kept), count).T
        if self.formula is not None:
            matrix = matrix + indicator(self.defined, count).T @ self.formula
        return Substitution(sparse.csr_array(matrix), self.point(np.zeros(matrix.shape[1])))


@attrs.frozen(eq=False)
class Undo:
    """How postsolve takes back one shrinking of the matrix, which kept these `rows`."""

    rows: Bools | None = None
    columns: Restoring | None = None
    pricings: tuple[Pricing, ...] = ()
    completion: Completion | None = None


def restored_point(undos: Sequence[Undo], x: Floats, *, is_ray: bool = False) -> Floats:
    """A point or ray from after these shrinkings, as one from before them."""
    for undo in reversed(undos):
        if undo.columns:
            x = undo.columns.direction(x) if is_ray else undo.columns.point(x)
        if undo.completion:
            x = undo.completion(x, is_ray=is_ray)
    return x


def restored_duals(undos: Sequence[Undo], duals: Floats, cost: Floats) -> Floats:
    """The same for dual values; `cost` is that from before."""
    # Forwards for the costs that each rule saw, then backwards through the rules.
    costs = []
    for undo in undos:
        costs.append(cost)
        cost = undo.columns.costs(cost) if undo.columns else cost
    for undo in reversed(undos):
        cost = costs.pop()
        if undo.rows is not None:
            duals = _placed(duals, undo.rows)
        for pricing in reversed(undo.pricings):
            pricing(duals, cost)
    return duals


def _placed(values: Floats, where: Bools) -> Floats:
    full = np.zeros(len(where))
    full[where] = values
    return full
