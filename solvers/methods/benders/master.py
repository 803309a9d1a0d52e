"""The master problem: the planning columns and the cuts. It gives the lower bound."""

from collections.abc import Mapping

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats
from horae.solvers.backends import highs
from horae.solvers.methods.benders.cuts import Cuts
from horae.solvers.methods.benders.split import Split
from horae.solvers.methods.benders.steps import LevelSet
from horae.solvers.methods.benders.subproblem import Cut
from horae.solvers.problem.checks import least_cost
from horae.solvers.problem.program import Program

_SMALLEST_SIZE = 0.3


@attrs.frozen(eq=False)
class Minimum:
    """The lowest point of the cuts; `bound` is below `value` only with integer decisions.

    `duals` are those of the master problem's own rows, and then of each cut.
    """

    value: float
    bound: float
    point: Floats
    duals: Floats


class Master:
    """Columns are those of a point, then an estimate of each piece's cost.

    `linked` marks the columns on which some piece depends.
    """

    def __init__(self, split: Split) -> None:
        self._split = split
        p, count = split.planning, len(split.pieces)
        self._size = len(p.cost)
        self._base = p.relaxed().with_columns(
            sparse.csr_array((len(p.row_lower), count)),
            np.ones(count),
            np.array([least_cost(piece.program) for piece in split.pieces]),
            np.full(count, np.inf),
        )
        self._highs = highs.load(self._base, solver="simplex")
        self.cuts = Cuts.none(self._size + count)
        self._columns = np.arange(self._size, dtype=np.int32)
        links = np.concatenate([piece.links for piece in split.pieces])
        self.linked: Bools = np.isin(self._columns, links)

    def add(self, point: Floats, cuts: Mapping[int, Cut]) -> None:
        """estimate >= value + slope @ (links - their values in `point`), for each piece."""
        links = [self._split.pieces[k].links for k in cuts]
        data = np.concatenate([np.r_[-cut.slope, 1.0] for cut in cuts.values()])
        columns = np.concatenate(
            [np.r_[own, self._size + k] for k, own in zip(cuts, links, strict=True)]
        )
        starts = np.cumsum([0, *(len(own) + 1 for own in links)])
        data[np.abs(data) < 1e-9] = 0
        rows = sparse.csr_array((data, columns, starts), (len(cuts), self.cuts.rows.shape[1]))
        rows.eliminate_zeros()
        intercepts = np.array([cut.value for cut in cuts.values()]) + rows[:, : self._size] @ point
        duals = [(cut.priced_rows, cut.duals) for cut in cuts.values()]
        self.extend(Cuts(rows, intercepts, np.array(list(cuts)), duals))

    def extend(self, new: Cuts) -> None:
        """Adds cuts that are rows already."""
        rows, count = new.rows, len(new.owners)
        starts, columns = rows.indptr[:-1].astype(np.int32), rows.indices.astype(np.int32)
        entries = rows.nnz, starts, columns, rows.data
        self._highs.addRows(count, new.intercepts, np.full(count, np.inf), *entries)
        self.cuts = self.cuts.followed_by(new)

    def whole_duals(self, duals: Floats, row_count: int) -> Floats:
        """Dual values of the whole program, from the `duals` of a `Minimum`.

        Each piece's are those of its cuts, weighted by the cuts' own duals. They prove the same
        bound as the master problem, so they are long-run prices: they pay for the capacities.
        """
        split, whole = self._split, np.zeros(row_count)
        whole[split.planning_rows], weights = np.split(duals, [len(split.planning_rows)])
        for cut in np.flatnonzero(weights > 0):
            rows, (priced, values) = split.piece_rows[self.cuts.owners[cut]], self.cuts.duals[cut]
            # A piece's last rows are its budgets, which the whole program does not have.
            own = priced < len(rows)
            whole[rows[priced[own]]] += weights[cut] * values[own]
        return whole

    def estimates(self, point: Floats) -> Floats:
        """What the cuts say that each piece costs at this point."""
        costs = self._base.lower[self._size :].copy()
        np.maximum.at(
            costs, self.cuts.owners, self.cuts.intercepts - self.cuts.rows[:, : self._size] @ point
        )
        return costs

    def minimum(self, lower: Floats, upper: Floats) -> Minimum | None:
        """The lowest point within these bounds; None if there is none."""
        solver = self._highs
        solver.changeColsBounds(self._size, self._columns, lower, upper)
        # From the last basis, and if that fails from scratch.
        for _ in range(2):
            solver.run()
            if solver.getModelStatus() == highs.ModelStatus.kOptimal:
                solution, value = solver.getSolution(), solver.getObjectiveValue()
                duals = np.array(solution.row_dual)
                return Minimum(value, value, np.array(solution.col_value)[: self._size], duals)
            solver.clearSolver()
        return None

    def integer_minimum(self, gap: float, seconds: float) -> Minimum | None:
        """The lowest point whose integer decisions are whole."""
        p = self._split.planning
        program = self._with_cuts(p.lower, p.upper)
        integer = np.r_[p.integer, np.zeros(len(self._split.pieces), dtype=bool)]
        solver = highs.load(
            attrs.evolve(program, integer=integer),
            mip_rel_gap=gap,
            mip_abs_gap=0.0,
            mip_feasibility_tolerance=1e-8,
            time_limit=seconds,
        )
        solver.run()
        if solver.getModelStatus() != highs.ModelStatus.kOptimal:
            return None
        point, info = np.array(solver.getSolution().col_value)[: self._size], solver.getInfo()
        point = np.where(p.integer, point.round(), point)
        return Minimum(info.objective_function_value, info.mip_dual_bound, point, np.zeros(0))

    def level_set(self, level: float, centre: Floats, lower: Floats, upper: Floats) -> LevelSet:
        """The points within these bounds that the cuts put at `level` or below."""
        sizes = self.sizes(centre)
        money = np.abs(self._split.planning.cost) @ sizes / len(self._split.pieces)
        if len(self.cuts.intercepts):
            money = max(money, np.abs(self.estimates(centre)).mean())
        return LevelSet(self._with_cuts(lower, upper), level, centre, sizes, float(money) or 1.0)

    def sizes(self, point: Floats) -> Floats:
        """What counts as a whole step in each column: its own size, but not far below the usual."""
        count = len(self._split.planning_columns)
        shared = np.abs(point[:count][self.linked[:count]])
        return np.abs(point) + _SMALLEST_SIZE * (shared.mean() if shared.any() else 1.0)

    def _with_cuts(self, lower: Floats, upper: Floats) -> Program:
        p = self._base.with_rows(
            self.cuts.rows, self.cuts.intercepts, np.full(len(self.cuts.intercepts), np.inf)
        )
        estimates = slice(self._size, None)
        return attrs.evolve(
            p, lower=np.r_[lower, p.lower[estimates]], upper=np.r_[upper, p.upper[estimates]]
        )
