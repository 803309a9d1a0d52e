"""Two ways to choose the next point among those that the cuts put at a given level or below."""

import attrs
import clarabel
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats
from horae.solvers.backends.clarabel import run
from horae.solvers.backends.cones import linear_form
from horae.solvers.problem.program import Program


@attrs.frozen(eq=False)
class LevelSet:
    """The points that meet `program`'s rows at a cost of at most `level`.

    The program's columns are the point, then the pieces' costs. `sizes` says what counts as a
    whole step in each column of the point, and `money` what a piece typically costs.
    """

    program: Program
    level: float
    centre: Floats
    sizes: Floats
    money: float

    def nearest(self, counted: Bools) -> Floats | None:
        """The point nearest to the centre in the `counted` columns. Short steps take few pivots."""
        return self._solve(np.where(counted, 1e3, 1e-3), np.inf)

    def inside(self, most_operation: float) -> Floats | None:
        """A point far from every cut, so likely one that the pieces can operate.

        Holding the pieces' costs to `most_operation` spends what the level allows on capacity.
        """
        return self._solve(np.zeros(len(self.centre)), most_operation)

    def _solve(self, pull: Floats, most_operation: float) -> Floats | None:
        p, size = self.program, len(self.centre)
        pieces = len(p.cost) - size
        # In steps from the centre and shares of a piece's cost, so that all numbers are near 1.
        origin = np.r_[self.centre, np.zeros(pieces)]
        units = np.r_[self.sizes, np.full(pieces, self.money)]
        totals = sparse.csr_array(np.array([p.cost, np.r_[np.zeros(size), np.ones(pieces)]]))
        matrix = sparse.vstack([p.matrix, totals], format="csr")
        shift = matrix @ origin
        matrix = sparse.csr_array(matrix @ sparse.diags_array(units))
        norms = abs(matrix).max(axis=1).toarray()
        norms[norms == 0] = 1
        moved = Program(
            sparse.csr_array(sparse.diags_array(1 / norms) @ matrix),
            (np.r_[p.row_lower, -np.inf, -np.inf] - shift) / norms,
            (np.r_[p.row_upper, self.level - p.offset, most_operation] - shift) / norms,
            np.zeros(len(units)),
            0.0,
            (p.lower - origin) / units,
            (p.upper - origin) / units,
            p.integer,
        )
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.direct_solve_method = False, "qdldl"
        curvature = sparse.diags_array(
            np.concatenate([pull, np.zeros(pieces)]), dtype=float
        ).tocsr()
        solution = run(attrs.evolve(linear_form(moved), curvature=curvature), settings)
        if str(solution.status) not in ("Solved", "AlmostSolved"):
            return None
        return np.asarray(np.clip(origin + units * np.array(solution.x), p.lower, p.upper)[:size])
