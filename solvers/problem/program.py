"""`Program`: a problem compiled to matrices."""

from functools import cached_property
from typing import TypeAlias

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.solvers.problem.convex import ConvexTerms
from horae.solvers.problem.matrices import absolute, indicator

# Some rows or columns: by mask, by number, or all of them as `slice(None)`.
Selection: TypeAlias = "Bools | Ints | slice[None, None, None]"


def sides(lower: Floats, upper: Floats) -> tuple[Bools, Bools, Bools]:
    """Which are equations, which have an upper limit, and which a lower."""
    equal = lower == upper
    return equal, np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal


@attrs.frozen(eq=False)
class Groups:
    """The group of each row and column: the steps of one component's constraint or variable.

    A group's members share a unit and a size. `planning` marks the columns that have no step.
    """

    rows: Ints
    columns: Ints
    planning: Bools

    @property
    def counts(self) -> tuple[int, int]:
        """How many numbers the groups of rows, and of columns, run through."""
        return int(self.rows.max(initial=-1)) + 1, int(self.columns.max(initial=-1)) + 1

    @property
    def single_rows(self) -> Ints:
        """The rows that are a group of their own, as those without steps are."""
        return np.flatnonzero((np.bincount(self.rows) == 1)[self.rows])

    def part(self, rows: Selection, columns: Selection) -> "Groups":
        """The groups of these rows and columns."""
        return Groups(self.rows[rows], self.columns[columns], self.planning[columns])


@attrs.frozen(eq=False, slots=False)
class Program:
    """Minimise cost @ x + offset, with row_lower <= matrix @ x <= row_upper and bounds on x.

    Without `groups`, each row and column is a group of its own. `convex` holds the costs and
    constraints that are not linear, if there are any.
    """

    matrix: Matrix
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    offset: float
    lower: Floats
    upper: Floats
    integer: Bools
    groups: Groups = attrs.field()
    convex: ConvexTerms | None = None

    @groups.default
    def _ungrouped(self) -> Groups:
        rows, columns = self.matrix.shape
        return Groups(np.arange(rows), np.arange(columns), np.zeros(columns, dtype=bool))

    def objective(self, x: Floats) -> float:
        """The cost of a point."""
        return float(self.cost @ x + self.offset) + (self.convex.cost(x) if self.convex else 0.0)

    @cached_property
    def group_matrix(self) -> "sparse.coo_array[np.float64, tuple[int, int]]":
        """For a group of rows and one of columns, the mean size of the entries that join them."""
        row_count, column_count = self.groups.counts
        by_row = absolute(self.matrix) @ indicator(self.groups.columns, column_count)
        summing = indicator(self.groups.rows, row_count).T.tocsr()
        totals = summing @ by_row
        by_row.data[:] = 1
        totals.data /= (summing @ by_row).data
        return totals.tocoo()

    def part(self, rows: Selection, columns: Selection) -> "Program":
        """These rows and columns alone, without the offset and the convex terms."""
        of_rows = self.matrix[rows]
        return Program(
            of_rows if isinstance(columns, slice) else of_rows[:, columns],
            self.row_lower[rows],
            self.row_upper[rows],
            self.cost[columns],
            0.0,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            self.groups.part(rows, columns),
        )

    def with_rows(self, matrix: Matrix, lower: Floats, upper: Floats) -> "Program":
        """The program with more rows, each a group of its own."""
        added = self.groups.counts[0] + np.arange(len(lower))
        return attrs.evolve(
            self,
            matrix=sparse.vstack([self.matrix, matrix], format="csr"),
            row_lower=np.r_[self.row_lower, lower],
            row_upper=np.r_[self.row_upper, upper],
            groups=attrs.evolve(self.groups, rows=np.r_[self.groups.rows, added]),
        )

    def with_columns(
        self, matrix: Matrix, cost: Floats, lower: Floats, upper: Floats, groups: Ints | None = None
    ) -> "Program":
        """The program with more continuous columns; `groups` numbers theirs from 0."""
        never = np.zeros(len(cost), dtype=bool)
        added = self.groups.counts[1] + (np.arange(len(cost)) if groups is None else groups)
        return attrs.evolve(
            self,
            matrix=sparse.hstack([self.matrix, matrix], format="csr"),
            cost=np.r_[self.cost, cost],
            lower=np.r_[self.lower, lower],
            upper=np.r_[self.upper, upper],
            integer=np.r_[self.integer, never],
            groups=Groups(
                self.groups.rows,
                np.r_[self.groups.columns, added],
                np.r_[self.groups.planning, never],
            ),
        )

    def without_costs(self) -> "Program":
        """The same plans, all for nothing. Its only question is whether there is one."""
        convex = self.convex.without_costs() if self.convex else None
        return attrs.evolve(self, cost=np.zeros_like(self.cost), offset=0.0, convex=convex)

    def relaxed(self) -> "Program":
        """The same program without integrality."""
        return attrs.evolve(self, integer=np.zeros_like(self.integer))

    def with_fixed(self, which: Bools, x: Floats) -> "Program":
        """The program with these columns held at their values in `x`."""
        lower, upper = (np.where(which, x, bound) for bound in (self.lower, self.upper))
        return attrs.evolve(self, lower=lower, upper=upper, integer=self.integer & ~which)

    def within_bounds(self, x: Floats) -> Floats:
        """The point with its integer columns rounded, and every column inside its bounds."""
        x = np.clip(x, self.lower, self.upper)
        return np.where(self.integer, x.round(), x)
