"""How far a point is from an optimum."""

import math

import attrs
import numpy as np

from horae.common.arrays import Floats
from horae.solvers.backends.interior import vectors
from horae.solvers.backends.interior.compiled import kernel
from horae.solvers.backends.interior.newton import Point
from horae.solvers.backends.interior.standard_form import StandardForm
from horae.solvers.backends.interior.team import SharedMatrix, Team

# A scaled cost below this is as good as 0, and is compared with a typical cost, which is 1.
_NOTHING = 1e-7


@attrs.frozen
class Progress:
    """Measures of a point, in the units of the scaled program.

    Attributes:
        products: x @ z.
        primal_norm: The norm of what the rows miss, and `dual_norm` that of the columns.
        primal_worth: What the rows miss, at their dual values.
        dual_worth: The reduced costs of the wrong sign, at their columns' values.
        most_wrong: The largest of those reduced costs.
    """

    primal_cost: float
    dual_cost: float
    products: float
    primal_norm: float
    dual_norm: float
    primal_worth: float
    dual_worth: float
    most_wrong: float

    @property
    def scale(self) -> float:
        """The cost against which errors are measured."""
        return abs(self.primal_cost) if abs(self.primal_cost) > _NOTHING else 1.0

    @property
    def gap(self) -> float:
        """The relative gap. The two costs may meet by chance, but the products cannot."""
        return max(abs(self.primal_cost - self.dual_cost), self.products) / self.scale

    @property
    def infeasibility(self) -> float:
        """The share of the cost that rests on what the equations miss."""
        return max(self.primal_worth / 2, self.dual_worth) / self.scale

    @property
    def error(self) -> float:
        """All that is left to do, as a cost."""
        apart = abs(self.primal_cost - self.dual_cost)
        return apart + self.products + self.primal_worth + self.dual_worth


class Residuals:
    """b - A x and c - A' y - z, at the point that was measured last."""

    def __init__(self, form: StandardForm, team: Team) -> None:
        self._form, self._team = form, team
        self._matrix = SharedMatrix(form.matrix, team)
        self._transposed = SharedMatrix(form.matrix.T.tocsr(), team)
        self.dual, self.primal, _ = Point.zeros(form)
        self._missed = np.zeros(len(self.primal))

    def measure(self, point: Point) -> Progress:
        """Works out the residuals of this point."""
        form, (x, y, z), split = self._form, point, self._team.split
        self._matrix.multiply(x, self.primal, subtract_from=form.right_side)
        self._transposed.multiply(y, self.dual, subtract_from=form.cost)
        of_rows = split(_measure_rows, form.right_side, y, self.primal)
        of_columns = split(_measure_columns, form.cost, x, z, self.dual)
        dual_cost, primal_squares, primal_worth = map(sum, zip(*of_rows, strict=True))
        primal_cost, products, dual_squares, dual_worth, _ = map(sum, zip(*of_columns, strict=True))
        return Progress(
            primal_cost=form.offset + primal_cost,
            dual_cost=form.offset + dual_cost,
            products=products,
            primal_norm=math.sqrt(primal_squares),
            dual_norm=math.sqrt(dual_squares),
            primal_worth=primal_worth,
            dual_worth=dual_worth,
            most_wrong=max(found[-1] for found in of_columns),
        )

    def missed_by(self, dx: Floats) -> tuple[Floats, float]:
        """What the rows would still miss after a whole step, and its norm."""
        self._matrix.multiply(dx, self._missed, subtract_from=self.primal)
        squares = sum(self._team.split(vectors.dot, self._missed, self._missed))
        return self._missed, math.sqrt(squares)


@kernel
def _measure_rows(right_side: Floats, y: Floats, residual: Floats) -> tuple[float, float, float]:
    cost = squares = worth = 0.0
    for i in range(len(y)):
        cost += right_side[i] * y[i]
        squares += residual[i] * residual[i]
        worth += abs(residual[i] * y[i])
    return cost, squares, worth


@kernel
def _measure_columns(
    costs: Floats, x: Floats, z: Floats, residual: Floats
) -> tuple[float, float, float, float, float]:
    """`residual` holds the reduced costs on entry."""
    cost = products = squares = worth = most_wrong = 0.0
    for j in range(len(x)):
        # Only a free column has a z of 0, and either sign is wrong for it.
        wrong = abs(residual[j]) if residual[j] < 0 or z[j] == 0 else 0.0
        worth += wrong * abs(x[j])
        most_wrong = max(most_wrong, wrong)
        residual[j] -= z[j]
        cost += costs[j] * x[j]
        products += x[j] * z[j]
        squares += residual[j] * residual[j]
    return cost, products, squares, worth, most_wrong
