"""Presolve: shrinks a program without changing its plans. Postsolve maps a proposal back.

Most flows are fixed multiples of another. Solvers' own presolve finds that too, but a simplex that
is kept alive between solves skips presolve, and this one leaves planning variables in place.
Every test here is relative, so that the user's units do not matter.
"""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.progress import advance
from horae.solvers.problem.cancelling import (
    CANCELLED,
    are_equal,
    is_at_most,
    meet_limits,
    unless_cancelled,
)
from horae.solvers.problem.checks import whole_bounds
from horae.solvers.problem.disposal import all_shed
from horae.solvers.problem.forcing import forcing
from horae.solvers.problem.headroom import Lowest, headroom
from horae.solvers.problem.matrices import (
    absolute,
    activity_range,
    entry_rows,
    indicator,
    is_first_of,
    largest_by,
)
from horae.solvers.problem.pivots import pivots_of
from horae.solvers.problem.program import Program
from horae.solvers.problem.proposal import Proposal
from horae.solvers.problem.restoring import Restoring

_ROUNDS = 8
_SMALL = 100_000

# From the dual values after a rule and the costs before it, the dual values before it.
DualPostsolve = Callable[[Floats, Floats], Floats]


@attrs.frozen(eq=False)
class _Undo:
    """How postsolve takes back what one rule did to the columns and to the rows."""

    columns: Restoring | None = None
    duals: DualPostsolve | None = None
    lowest: Lowest | None = None


@attrs.define
class Presolved:
    """A smaller program; `columns` and `rows` give the stated place of each of its own."""

    stated: Program
    program: Program
    columns: Ints
    rows: Ints
    _undos: list[_Undo] = attrs.field(factory=list)

    def postsolve(self, proposal: Proposal) -> Proposal:
        """A proposal for the smaller program as one for the stated program."""
        x, ray = proposal.x, proposal.ray
        for undo in reversed(self._undos):
            if undo.columns:
                x = None if x is None else undo.columns.point(x)
                ray = None if ray is None else undo.columns.direction(ray)
            if undo.lowest:
                x = None if x is None else undo.lowest(x)
                ray = None if ray is None else undo.lowest(ray, is_ray=True)
        cost, minorant = self.stated.cost, proposal.minorant
        slope = minorant.slope if minorant else np.zeros(len(cost))
        duals = self._stated_duals(proposal.duals, cost + slope if minorant else cost)
        farkas = self._stated_duals(proposal.farkas, slope)
        return attrs.evolve(proposal, x=x, ray=ray, duals=duals, farkas=farkas)

    def point_of(self, stated: Floats) -> Floats:
        """A point of the stated program in the smaller one's columns."""
        return (stated - self._origin())[self.columns]

    def _origin(self) -> Floats:
        """The point of the stated program at which all the smaller one's columns are 0."""
        origin = self.postsolve(Proposal("solved", "none", np.zeros(len(self.columns)))).x
        assert origin is not None
        return origin

    def _stated_duals(self, duals: Floats | None, cost: Floats) -> Floats | None:
        if duals is None:
            return None
        # Forwards for the costs that each rule saw, then backwards through the rules.
        costs = []
        for undo in self._undos:
            costs.append(cost if undo.duals else cost[:0].copy())
            cost = undo.columns.costs(cost) if undo.columns else cost
        for undo in reversed(self._undos):
            cost = costs.pop()
            duals = undo.duals(duals, cost) if undo.duals else duals
        return duals

    def _record(
        self, program: Program, rows: Bools | None, kept: Bools | None, undo: _Undo
    ) -> None:
        """Goes on with `program`, which has these of the present rows and columns; None is all."""
        before = self.program
        which_rows = slice(None) if rows is None else rows
        which_columns = slice(None) if kept is None else kept
        convex = before.convex
        if convex and undo.columns:
            convex = convex.substituted(undo.columns.as_substitution())
        groups = before.groups.part(which_rows, which_columns)
        self.program = attrs.evolve(program, groups=groups, convex=convex)
        self.rows, self.columns = self.rows[which_rows], self.columns[which_columns]
        self._undos.append(undo)

    def _begin(self, rule: str) -> Program:
        """The present program, once progress has been told which rule is next."""
        advance(f"{rule}, {len(self.rows):,} rows left")
        return self.program

    def drop_fixed_columns(self) -> int:
        """Moves columns whose bounds meet into the right-hand side."""
        p = self._begin("fixed columns")
        fixed = p.lower == p.upper
        if not fixed.any():
            return 0
        kept, constant = ~fixed, np.where(fixed, p.lower, 0.0)
        change = Restoring.adding(kept, constant)
        smaller = _with_columns(p, kept, p.matrix[:, kept], p.cost[kept])
        self._record(_shifted(smaller, p, constant), None, kept, _Undo(change))
        return int(fixed.sum())

    def shift_free_disposal(self) -> None:
        """Turns a demand that is free to shed into the free disposal that it is.

        With `inflow + unserved = 1e10`, every solver's tolerance is one of 1e10. Counting
        `unserved` from the point where all is shed leaves a balance of 0 and an idle limit.
        """
        p = self._begin("free disposal")
        origin = all_shed(p)
        if origin.any():
            change = Restoring.adding(np.ones(len(origin), dtype=bool), origin)
            moved = attrs.evolve(p, lower=p.lower - origin, upper=p.upper - origin)
            self._record(_shifted(moved, p, origin), None, None, _Undo(change))

    def use_bounds(self) -> int:
        """Applies the rules that rest on the columns' bounds, and counts what they remove."""
        p = self._begin("bounds")
        least, most = activity_range(p.matrix, p.lower, p.upper)
        idle = is_at_most(p.row_lower, least) & is_at_most(most, p.row_upper)
        idle[self._fix_forced_columns(least, most)] = True
        idle[self._broken_by_rounding(~idle & (np.diff(p.matrix.indptr) == 0))] = True
        return self._drop_simple_rows(idle) + self.drop_fixed_columns()

    def _broken_by_rounding(self, empty: Bools) -> Ints:
        """Those of these rows without entries whose limit is only what earlier rules rounded."""
        p, rows = self.program, np.flatnonzero(empty)
        if not len(rows):
            return rows
        terms = absolute(self.stated.matrix[self.rows[rows]]) @ np.abs(self._origin())
        missed = np.abs(np.clip(0.0, p.row_lower[rows], p.row_upper[rows]))
        is_rounding: Bools = missed <= _ROUNDS * CANCELLED * terms
        return rows[is_rounding]

    def _fix_forced_columns(self, least: Floats, most: Floats) -> Ints:
        """Fixes the columns of forcing rows, and returns those rows."""
        p = self.program
        at_least, at_most = are_equal(least, p.row_upper), are_equal(most, p.row_lower)
        # Where bounds are an earlier period's results, such as vintages that must all retire.
        rows = p.groups.single_rows
        entries_of_rows = p.matrix[rows]
        at_least[rows] |= meet_limits(entries_of_rows, p.lower, p.upper, p.row_upper[rows])
        at_most[rows] |= meet_limits(entries_of_rows, p.upper, p.lower, p.row_lower[rows])
        found = forcing(p, at_least, at_most)
        if len(found.rows):
            columns, place = np.unique(found.entries.indices, return_inverse=True)
            entries = p.matrix[:, columns].tocsc()

            def postsolve_duals(duals: Floats, cost: Floats) -> Floats:
                duals = duals.copy()
                duals[found.rows] = found.duals((cost[columns] - duals @ entries)[place])
                return duals

            lower, upper = found.bounds(p)
            fixed = attrs.evolve(p, lower=lower, upper=upper)
            self._record(fixed, None, None, _Undo(duals=postsolve_duals))
        return found.rows

    def _drop_simple_rows(self, idle: Bools) -> int:
        """Turns rows of one entry into bounds, and drops those that the bounds already imply."""
        p = self._begin("idle rows")
        single = np.flatnonzero((np.diff(p.matrix.indptr) == 1) & ~idle)
        lower, upper, sets_lower, sets_upper = _bounds_from(p, single)
        # Rows that cross a column's bounds stay, so that a solver can certify the conflict.
        bounded = p.matrix.indices[p.matrix.indptr[single]]
        if not (fits := is_at_most(lower[bounded], upper[bounded])).all():
            single = single[fits]
            lower, upper, sets_lower, sets_upper = _bounds_from(p, single)
        kept = ~idle
        kept[single] = False
        if kept.all():
            return 0
        matrix, at = p.matrix[kept], p.matrix.indptr[single]
        column, entry = p.matrix.indices[at], p.matrix.data[at]
        entries = matrix[:, column].T.tocsr()

        def postsolve_duals(duals: Floats, cost: Floats) -> Floats:
            # The row that gave a column its bound takes over that column's reduced cost.
            reduced_cost = cost[column] - entries @ duals
            binding = (sets_lower & (reduced_cost > 0)) | (sets_upper & (reduced_cost < 0))
            full = _placed(duals, kept)
            full[single] = np.where(binding, reduced_cost / entry, 0.0)
            return full

        smaller = attrs.evolve(
            p,
            matrix=matrix,
            row_lower=p.row_lower[kept],
            row_upper=p.row_upper[kept],
            lower=lower,
            upper=np.maximum(lower, upper),
        )
        self._record(smaller, kept, None, _Undo(duals=postsolve_duals))
        return int((~kept).sum())

    def substitute(self, protected: Bools) -> int:
        """Eliminates columns that an equation defines and whose bounds it implies."""
        p = self._begin("pivots")
        rows, columns, pivots = pivots_of(p, protected[self.columns] | p.integer)
        if not len(rows):
            return 0
        self._begin("substitution")
        kept_rows, kept = np.ones(len(self.rows), bool), np.ones(len(self.columns), bool)
        kept_rows[rows], kept[columns] = False, False
        # x[columns] = constant + formula @ x[kept]
        formula = (sparse.diags_array(-1 / pivots) @ p.matrix[rows][:, kept]).tocsr()
        constant = _placed(p.row_upper[rows] / pivots, columns, len(kept))
        remaining = attrs.evolve(
            p,
            matrix=p.matrix[kept_rows],
            row_lower=p.row_lower[kept_rows],
            row_upper=p.row_upper[kept_rows],
        )
        uses = remaining.matrix[:, columns]
        matrix = _summed(remaining.matrix[:, kept], uses, formula)
        smaller = _with_columns(remaining, kept, matrix, p.cost[kept] + p.cost[columns] @ formula)
        change = Restoring(kept, columns, constant[columns], formula)
        # By column, since postsolve keeps it, and most rows have no entry.
        by_column = uses.tocsc()

        def postsolve_duals(duals: Floats, cost: Floats) -> Floats:
            # An eliminated column is basic, so its row's dual makes its reduced cost 0.
            full = _placed(duals, kept_rows)
            full[rows] = (cost[columns] - duals @ by_column) / pivots
            return full

        undo = _Undo(change, postsolve_duals)
        self._record(_shifted(smaller, remaining, constant), kept_rows, kept, undo)
        return len(rows)

    def drop_headroom(self) -> int:
        """Removes the columns that can rise for ever, and their rows. A ring leaves its sum."""
        p = self._begin("headroom")
        if p.convex or (found := headroom(p)) is None:
            return 0
        kept_rows, kept = np.ones(len(self.rows), bool), np.ones(len(self.columns), bool)
        kept_rows[found.ties] = kept_rows[found.loosened] = kept[found.columns] = False
        # Each row that is left, as a sum of the present ones.
        is_unchanged = kept_rows.copy()
        is_unchanged[found.closing] = False
        closing = indicator(found.closing, len(kept_rows)).T @ found.ring_sums
        sums = sparse.csr_array(sparse.diags_array(1.0 * is_unchanged) + closing)[kept_rows]
        sums.eliminate_zeros()
        gross = sums @ np.abs(np.where(p.row_lower == p.row_upper, p.row_upper, 0.0))
        row_lower, row_upper = (
            unless_cancelled(sums @ limit, gross) for limit in (p.row_lower, p.row_upper)
        )
        smaller = _with_columns(p, kept, sums @ p.matrix[:, kept], p.cost[kept])
        smaller = attrs.evolve(smaller, row_lower=row_lower, row_upper=row_upper)
        change = Restoring.adding(kept, np.zeros(0))
        undo = _Undo(change, lambda duals, _: duals @ sums, found.lowest(p))
        self._record(smaller, kept_rows, kept, undo)
        return len(found.columns)


def untouched(program: Program) -> Presolved:
    """The program as it is, but for whole bounds on its integer columns."""
    rows, columns = (np.arange(count, dtype=np.int32) for count in program.matrix.shape)
    lower, upper = whole_bounds(program)
    rounded = attrs.evolve(program, lower=lower, upper=np.maximum(lower, upper))
    return Presolved(program, rounded, columns, rows)


def presolve(program: Program, *, for_splitting: bool = False) -> Presolved:
    """The program after all rules.

    For splitting, a planning column goes only if it is fixed, and no rows are added up.
    """
    presolved, rows = untouched(program), program.matrix.shape[0]
    presolved.shift_free_disposal()
    presolved.drop_fixed_columns()
    # What is left to fix is found sooner once the substitutions have shrunk the matrix.
    _until_nothing_is_fixed(presolved, worthwhile=rows // 4 if rows > _SMALL else 0)
    for _ in range(_ROUNDS):
        rows_before = len(presolved.rows)
        # Each pass costs as much as the last; on a large problem it must be worth that.
        for _ in range(_ROUNDS):
            substituted = presolved.substitute(program.groups.planning)
            if substituted <= rows // 100:
                break
        if len(presolved.rows) == rows_before and rows <= _SMALL:
            break
        if _until_nothing_is_fixed(presolved) + substituted <= (rows // 20 if rows > _SMALL else 0):
            break
    # A store's free capacity goes first, and then its levels.
    while not for_splitting and presolved.drop_headroom():
        _until_nothing_is_fixed(presolved)
    return presolved


def _until_nothing_is_fixed(presolved: Presolved, worthwhile: int = 0) -> int:
    """Each column that is fixed may force others. Returns how many rows and columns went."""
    removed = 0
    for _ in range(_ROUNDS):
        columns = len(presolved.columns)
        removed += (latest := presolved.use_bounds())
        if len(presolved.columns) == columns or latest <= worthwhile:
            break
    return removed


def _placed(values: Floats, where: Bools | Ints, length: int | None = None) -> Floats:
    full = np.zeros(len(where) if length is None else length)
    full[where] = values
    return full


def _with_columns(p: Program, kept: Bools, matrix: Matrix, cost: Floats) -> Program:
    return attrs.evolve(
        p,
        matrix=matrix,
        cost=cost,
        lower=p.lower[kept],
        upper=p.upper[kept],
        integer=p.integer[kept],
    )


def _shifted(after: Program, before: Program, constant: Floats) -> Program:
    """`after`, with what `constant` in the columns of `before` does to its limits and cost."""
    if not constant.any():
        return after
    shift, gross = before.matrix @ constant, absolute(before.matrix) @ np.abs(constant)
    row_lower, row_upper = (
        unless_cancelled(limit - shift, gross) for limit in (after.row_lower, after.row_upper)
    )
    offset = before.offset + float(before.cost @ constant)
    return attrs.evolve(after, row_lower=row_lower, row_upper=row_upper, offset=offset)


def _summed(matrix: Matrix, uses: Matrix, formula: Matrix) -> Matrix:
    """matrix + uses @ formula, without the entries that cancel."""
    total = (matrix + uses @ formula).tocsr()
    largest = largest_by(entry_rows(formula), np.abs(formula.data), formula.shape[0])
    noise = CANCELLED * (absolute(uses) @ largest)
    total.data[np.abs(total.data) <= np.repeat(noise, np.diff(total.indptr))] = 0
    total.eliminate_zeros()
    return total


def _bounds_from(p: Program, single: Ints) -> tuple[Floats, Floats, Bools, Bools]:
    """The columns' bounds under these rows of one entry, and which rows set each side."""
    at = p.matrix.indptr[single]
    column, entry = p.matrix.indices[at], p.matrix.data[at]
    one, other = p.row_lower[single] / entry, p.row_upper[single] / entry
    floors, ceilings = np.minimum(one, other), np.maximum(one, other)
    lower, upper = p.lower.copy(), p.upper.copy()
    np.maximum.at(lower, column, floors)
    np.minimum.at(upper, column, ceilings)
    sets_lower, sets_upper = floors == lower[column], ceilings == upper[column]
    for sets in (sets_lower, sets_upper):
        sets[np.flatnonzero(sets)] = is_first_of(column[sets], len(lower))
    return *whole_bounds(attrs.evolve(p, lower=lower, upper=upper)), sets_lower, sets_upper
