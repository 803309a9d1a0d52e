"""One piece's operation at a given point: a simplex that stays alive between points."""

import attrs
import highspy
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.solvers.backends import highs
from horae.solvers.methods.benders.split import Piece
from horae.solvers.problem.matrices import activity_range

# Slack below this, in scaled units, is the simplex's own tolerance.
_NO_SLACK = 1e-7
SIMPLEX = {
    "solver": "simplex",
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 2,
    "simplex_scale_strategy": 0,
}
# Perturbed costs help a first solve; later ones spend longer undoing them than they save.
_WARM = {"dual_simplex_cost_perturbation_multiplier": 0.01}


@attrs.frozen(eq=False)
class Cut:
    """A piece's cost at a point, slack penalties included, and its slope in each link.

    Attributes:
        true_cost: The cost without penalties; it is real if `short` is 0 and the planning
            problem can afford the budgets that were `used`.
        short: The slack that the piece needed on anything but its budgets.
        overrun: The slack on budgets that was charged at the penalty.
        priced_rows: The rows whose dual value is not 0, and `duals` those values.
    """

    value: float
    slope: Floats
    true_cost: float
    used: Floats
    short: float
    overrun: float
    priced_rows: Ints
    duals: Floats


@attrs.frozen(eq=False)
class Operation:
    """A piece's columns at these values of its links."""

    links: Floats
    x: Floats


@attrs.frozen(eq=False)
class Basis:
    """Where a piece's simplex stood. `shape` counts its rows, columns and possible slacks."""

    shape: tuple[int, int, int]
    slacks: Ints
    statuses: highspy.HighsBasis


class PieceError(Exception):
    """A piece has no optimum, or the simplex could not find it."""


class Subproblem:
    """Solves one piece again and again.

    A row that only caps one variable by a capacity becomes that variable's bound, which the dual
    simplex handles far more cheaply. Rows that a point can make impossible get penalised slack, so
    every point gives a cut; since slack only relaxes, the cut holds for the true problem too.
    """

    def __init__(self, piece: Piece, start: Basis | None = None) -> None:
        self._piece, own = piece, piece.program
        # The least and the most that the links can add to each row.
        low, high = activity_range(piece.coupling, *piece.link_bounds)
        self._find_caps(low, high)
        self._rows = rows = np.setdiff1d(np.arange(len(low)), self._cap_rows, assume_unique=True)
        self._coupling = piece.coupling[rows]
        # The rows whose limits move with the links.
        self._moving = np.flatnonzero(np.diff(self._coupling.indptr)).astype(np.int32)
        self._coupling = self._coupling[self._moving]
        self._limits = own.row_lower[rows[self._moving]], own.row_upper[rows[self._moving]]

        self._find_slack_rows(low, high)
        self._shares = own.matrix[len(low) - len(piece.budget_prices) :]

        part = own.part(rows, slice(None))
        self._highs = highs.load(part, **SIMPLEX)
        self._slacks = np.zeros(0, dtype=np.intp)
        self._penalty = np.nan
        # Cutting through a store makes slack the rule; elsewhere it is added once it is needed.
        chained = (self._limits[0] == self._limits[1]).any()
        self._shape = (len(rows), len(own.cost), len(self._slack_rows))
        if start and start.shape == self._shape:
            self._add_slack(start.slacks)
            self._highs.setBasis(start.statuses)
        else:
            self._add_slack(np.flatnonzero(self._on_budget | chained))
        self._is_interrupted = False
        self._last: Operation | None = None
        self.kept: Operation | None = None

    def _find_caps(self, low: Floats, high: Floats) -> None:
        """Finds rows that are an upper bound on one variable and never cross its lower bound."""
        p, own = self._piece, self._piece.program
        ordinary = len(low) - len(p.budget_prices)
        rows = np.flatnonzero((np.diff(own.matrix.indptr) == 1)[:ordinary])
        at = own.matrix.indptr[rows]
        column, entry = own.matrix.indices[at], own.matrix.data[at]
        rest = np.clip(0.0, own.lower[column], own.upper[column])
        safe = (own.row_upper[rows] - high[rows]) / np.abs(entry) >= rest
        caps = (entry > 0) & np.isinf(own.row_lower[rows]) & safe
        self._cap_rows, self._cap_entries = rows[caps], entry[caps]
        capped, self._cap_owner = np.unique(column[caps], return_inverse=True)
        self._capped = capped.astype(np.int32)
        self._cap_coupling = p.coupling[self._cap_rows]

    def _find_slack_rows(self, low: Floats, high: Floats) -> None:
        """Finds the rows that standing idle could break. With slack there, it is feasible."""
        own, budget_prices, rows = self._piece.program, self._piece.budget_prices, self._rows
        idle = own.matrix @ np.clip(0.0, own.lower, own.upper)
        budgeted = np.arange(len(low)) >= len(low) - len(budget_prices)
        under = np.flatnonzero((np.where(budgeted, -np.inf, idle + low) < own.row_lower)[rows])
        over = np.flatnonzero((np.where(budgeted, np.inf, idle + high) > own.row_upper)[rows])
        self._slack_rows = np.r_[under, over].astype(np.int32)
        self._slack_signs = np.r_[np.ones(len(under)), -np.ones(len(over))]
        # Budgets are the last rows; on any other row this number is negative.
        budget = self._slack_rows - (len(rows) - len(budget_prices))
        self._on_budget = budget >= 0
        self._price_caps = np.r_[budget_prices, np.inf][np.where(self._on_budget, budget, -1)]

    def _add_slack(self, which: Ints) -> None:
        count = len(which)
        zeros, starts = np.zeros(count), np.arange(count, dtype=np.int32)
        entries = (count, starts, self._slack_rows[which], self._slack_signs[which])
        self._highs.addCols(count, zeros, zeros, np.full(count, np.inf), *entries)
        self._slacks, self._penalty = np.r_[self._slacks, which], np.nan

    def _price_slack(self, penalty: float) -> None:
        """Charges slack at its budget's known price, and all other slack at the penalty."""
        first, count = len(self._piece.program.cost), len(self._slacks)
        known = self._price_caps[self._slacks]
        columns = first + np.arange(count, dtype=np.int32)
        self._highs.changeColsCost(count, columns, np.where(np.isinf(known), penalty, known))
        self._penalty = penalty

    def keep(self) -> None:
        """Remembers the last solution as that of the incumbent."""
        self.kept = self._last

    def basis(self) -> Basis:
        """Where the last solve ended."""
        return Basis(self._shape, self._slacks, self._highs.getBasis())

    def interrupt(self) -> None:
        """Ends a solve on another thread, and all later ones, with a `PieceError`."""
        # The simplex looks at its limit after each pivot. A callback would cost time at each too.
        self._is_interrupted = True
        self._highs.setOptionValue("time_limit", 0.0)

    def solve(self, links: Floats, penalty: float) -> Cut:
        """Operates the piece at these values of its links."""
        own, solver = self._piece.program, self._highs
        caps = (own.row_upper[self._cap_rows] - self._cap_coupling @ links) / self._cap_entries
        upper = own.upper[self._capped].copy()
        np.minimum.at(upper, self._cap_owner, caps)
        lower = own.lower[self._capped]
        solver.changeColsBounds(len(upper), self._capped, lower, np.maximum(upper, lower))
        shift = self._coupling @ links
        solver.changeRowsBounds(
            len(shift), self._moving, *(limit - shift for limit in self._limits)
        )
        self._run(penalty)

        solution, size = solver.getSolution(), len(own.cost)
        values, row_duals = np.array(solution.col_value), np.array(solution.row_dual)
        x, slack = values[:size], values[size:]
        # A variable held at its cap passes its reduced cost to the first row that sets that cap.
        tight = np.flatnonzero(caps <= upper[self._cap_owner])
        tight = tight[np.unique(self._cap_owner[tight], return_index=True)[1]]
        reduced = np.array(solution.col_dual)[self._capped[self._cap_owner[tight]]]
        duals: Floats = np.zeros(len(own.row_lower))
        duals[self._rows] = row_duals
        duals[self._cap_rows[tight]] = np.minimum(reduced, 0) / self._cap_entries[tight]
        self._last = Operation(links, x)
        on_budget = self._on_budget[self._slacks]
        priced_rows = np.flatnonzero(duals).astype(np.int32)
        return Cut(
            value=solver.getObjectiveValue(),
            slope=-(duals @ self._piece.coupling),
            true_cost=float(own.cost @ x),
            used=self._shares @ x,
            short=float(slack[~on_budget & (slack > _NO_SLACK)].sum()),
            overrun=float(slack[on_budget & np.isinf(self._price_caps[self._slacks])].sum()),
            priced_rows=priced_rows,
            duals=duals[priced_rows],
        )

    def _run(self, penalty: float) -> None:
        solver = self._highs
        for attempt in ("warm", "with slack", "from scratch"):
            if attempt == "with slack":
                self._add_slack(np.setdiff1d(np.arange(len(self._slack_rows)), self._slacks))
            elif attempt == "from scratch":
                solver.resetOptions()
                solver.silent()
                solver.clearSolver()
            if penalty != self._penalty:
                self._price_slack(penalty)
            solver.run()
            if solver.getModelStatus() == highs.ModelStatus.kOptimal:
                highs.configure(solver, _WARM)
                return
            if self._is_interrupted:
                break
        raise PieceError(solver.modelStatusToString(solver.getModelStatus()).lower())
