"""A compiled linear problem, and what a back end makes of one."""

from typing import Any

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Bools, Floats
from horae.results.result import Status

# The largest `Program.violation` of a plan that is accepted.
ACCEPTED_VIOLATION = 1e-5


def sides(lower: Floats, upper: Floats) -> tuple[Bools, Bools, Bools]:
    """Which are equations, which have an upper limit, and which a lower."""
    equal = lower == upper
    return equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal


@attrs.frozen(eq=False)
class Program:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and bounds on x."""

    matrix: Any
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools

    def objective(self, x: Floats) -> float:
        """The cost of a point."""
        return float(self.cost @ x + self.offset)

    def violation(self, x: Floats) -> float:
        """The worst breach of a row or bound, relative to the size of the numbers involved."""
        if not np.isfinite(x).all():
            return np.inf
        # Breaches far below the problem's usual magnitudes are rounding, even in an idle row.
        floor = max(float(np.sqrt(np.mean(x**2))) if len(x) else 0.0, 1e-3)
        activity = self.matrix @ x
        sizes = abs(self.matrix) @ (np.abs(x) + floor) + 1e-3
        rows = np.maximum(self.row_lower - activity, activity - self.row_upper) / sizes
        bounds = np.maximum(self.lower - x, x - self.upper) / (np.abs(x) + floor)
        return float(max(rows.max(initial=0), bounds.max(initial=0)))

    def part(self, rows: Any, columns: Any) -> "Program":
        """These rows and columns alone, without the offset."""
        return Program(
            self.matrix[rows][:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.cost[columns],
            0.0,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
        )

    def relaxed(self) -> "Program":
        """The same problem without integrality."""
        return attrs.evolve(self, integer=np.zeros_like(self.integer))

    def with_integers_at(self, x: Floats) -> "Program":
        """The linear problem that is left once the integer decisions are those of `x`."""
        lower, upper = (np.where(self.integer, x.round(), b) for b in (self.lower, self.upper))
        return attrs.evolve(self.relaxed(), lower=lower, upper=upper)


@attrs.frozen(eq=False)
class Outcome:
    """The end of one solve. `duals` is the objective's slope in each row's bound."""

    status: Status
    solver: str
    x: Floats | None = None
    duals: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    message: str = ""
    method: str = "whole"
    convergence: pd.DataFrame | None = None
