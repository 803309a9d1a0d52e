"""Shrinks a compiled problem without changing its optimum, and maps solutions and prices back.

Most flows are fixed multiples of another. Solvers' own presolve finds that too, but a simplex that
is kept alive between solves skips presolve, and this one leaves planning variables in place.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints
from horae.solvers.problem.program import Outcome, Program

_ROUNDS = 8
_SMALL = 100_000
_TINY = 1e-12
# A pivot may be this much smaller than the largest entry of its row.
_PIVOT_RATIO = 1e-3

Undo = Callable[[Floats], Floats]


@attrs.define
class Reduction:
    """A smaller problem; `columns` and `rows` give the original place of each of its own."""

    program: Program
    columns: Ints
    rows: Ints
    _primal: list[Undo] = attrs.field(factory=list)
    _dual: list[Undo] = attrs.field(factory=list)

    def restore(self, outcome: Outcome) -> Outcome:
        """An outcome of the smaller problem as one of the original."""
        x, duals = outcome.x, outcome.duals
        for undo in reversed(self._primal):
            x = None if x is None else undo(x)
        for undo in reversed(self._dual):
            duals = None if duals is None else undo(duals)
        return attrs.evolve(outcome, x=x, duals=duals)

    def drop_fixed_columns(self) -> int:
        """Moves columns whose bounds meet into the right-hand side."""
        p = self.program
        fixed = (p.lower == p.upper) & ~(p.integer & (p.lower != p.lower.round()))
        if not fixed.any():
            return 0
        values, kept = np.where(fixed, p.lower, 0.0), ~fixed
        shift = p.matrix @ values
        self.program = Program(
            p.matrix[:, kept],
            p.row_lower - shift,
            p.row_upper - shift,
            p.cost[kept],
            p.objective(values),
            p.lower[kept],
            p.upper[kept],
            p.integer[kept],
        )
        self.columns = self.columns[kept]
        self._primal.append(lambda x: _placed(x, kept, values))
        return int(fixed.sum())

    def drop_simple_rows(self) -> int:
        """Turns rows of one entry into bounds, and drops rows that the bounds already imply."""
        p = self.program
        least, most = activity_range(p.matrix, p.lower, p.upper)
        idle = (least >= p.row_lower - 1e-9) & (most <= p.row_upper + 1e-9)
        single = np.flatnonzero((np.diff(p.matrix.indptr) == 1) & ~idle)
        at = p.matrix.indptr[single]
        column, entry = p.matrix.indices[at], p.matrix.data[at]
        ends = _ordered(p.row_lower[single] / entry, p.row_upper[single] / entry)
        lower, upper = p.lower.copy(), p.upper.copy()
        np.maximum.at(lower, column, ends[0])
        np.minimum.at(upper, column, ends[1])
        sets = [
            _setters(column, ends[0] == lower[column]),
            _setters(column, ends[1] == upper[column]),
        ]
        # Bounds that cross by rounding alone meet; a real crossing is the solver's to report.
        crossing = np.flatnonzero(lower > upper)
        rounding = lower[crossing] - upper[crossing] < 1e-9 * (1 + np.abs(lower[crossing]))
        upper[crossing[rounding]] = lower[crossing[rounding]]
        kept = ~idle
        kept[single] = False
        if kept.all():
            return 0
        matrix = p.matrix[kept]
        entries, cost = matrix[:, column].T.tocsr(), p.cost[column]

        def undo(duals: Floats) -> Floats:
            reduced_cost = cost - entries @ duals
            binding = (sets[0] & (reduced_cost > 0)) | (sets[1] & (reduced_cost < 0))
            full = _placed(duals, kept)
            full[single] = np.where(binding, reduced_cost / entry, 0.0)
            return full

        self.program = attrs.evolve(
            p,
            matrix=matrix,
            row_lower=p.row_lower[kept],
            row_upper=p.row_upper[kept],
            lower=lower,
            upper=upper,
        )
        self.rows = self.rows[kept]
        self._dual.append(undo)
        return int((~kept).sum())

    def substitute(self, protected: Bools) -> int:
        """Eliminates columns that an equation defines and whose bounds it implies."""
        p = self.program
        rows, columns, pivots = _pivots(p, protected[self.columns] | p.integer)
        if not len(rows):
            return 0
        kept_rows, kept = np.ones(len(self.rows), bool), np.ones(len(self.columns), bool)
        kept_rows[rows], kept[columns] = False, False
        # x[columns] = constant + formula @ x[kept]
        formula = sparse.diags_array(-1 / pivots) @ p.matrix[rows][:, kept]
        constant = p.row_upper[rows] / pivots
        remaining = p.matrix[kept_rows]
        uses, cost = remaining[:, columns], p.cost[columns]
        matrix = sparse.csr_array(remaining[:, kept] + uses @ formula)
        matrix.data[np.abs(matrix.data) < _TINY] = 0
        matrix.eliminate_zeros()
        shift = uses @ constant
        self.program = Program(
            matrix,
            p.row_lower[kept_rows] - shift,
            p.row_upper[kept_rows] - shift,
            p.cost[kept] + cost @ formula,
            p.offset + float(cost @ constant),
            p.lower[kept],
            p.upper[kept],
            p.integer[kept],
        )
        self.rows, self.columns = self.rows[kept_rows], self.columns[kept]

        def undo_primal(x: Floats) -> Floats:
            full = _placed(x, kept)
            full[columns] = constant + formula @ x
            return full

        def undo_dual(duals: Floats) -> Floats:
            full = _placed(duals, kept_rows)
            full[rows] = (cost - duals @ uses) / pivots
            return full

        self._primal.append(undo_primal)
        self._dual.append(undo_dual)
        return len(rows)


def reduce(program: Program, protected: Bools) -> Reduction:
    """The problem after all reductions. A `protected` column goes only if it is fixed."""
    rows, columns = program.matrix.shape
    reduction = Reduction(
        program, np.arange(columns, dtype=np.int32), np.arange(rows, dtype=np.int32)
    )
    for _ in range(_ROUNDS):
        removed = reduction.drop_fixed_columns() + reduction.drop_simple_rows()
        removed += reduction.drop_fixed_columns()
        # Each pass costs as much as the last; on a large problem it must be worth that.
        for _ in range(_ROUNDS):
            if (substituted := reduction.substitute(protected)) <= rows // 100:
                break
        if removed + substituted <= rows // 20 * (rows > _SMALL):
            break
    return reduction


def activity_range(matrix: Any, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The least and the most that each row can come to within the columns' bounds."""

    def reach(where_positive: Floats, where_negative: Floats) -> Floats:
        bounds = np.where(
            matrix.data > 0, where_positive[matrix.indices], where_negative[matrix.indices]
        )
        terms = sparse.csr_array(
            (matrix.data * bounds, matrix.indices, matrix.indptr), matrix.shape
        )
        return np.asarray(terms @ np.ones(matrix.shape[1]))

    return reach(lower, upper), reach(upper, lower)


def _ordered(one: Floats, other: Floats) -> tuple[Floats, Floats]:
    return np.minimum(one, other), np.maximum(one, other)


def _placed(values: Floats, where: Bools, others: Floats | None = None) -> Floats:
    full = np.zeros(len(where)) if others is None else others.copy()
    full[where] = values
    return full


def _setters(column: Ints, reaches_bound: Bools) -> Bools:
    """Of the rows that give a column its bound, the first; it alone takes the price."""
    candidates = np.flatnonzero(reaches_bound)
    chosen = np.zeros(len(column), dtype=bool)
    chosen[candidates[np.unique(column[candidates], return_index=True)[1]]] = True
    return chosen


def _sums_of_others(row: Ints, values: Floats, infinity: float) -> Floats:
    """For each entry, the sum of the other entries in its row."""
    endless = np.isinf(values)
    finite = np.where(endless, 0.0, values)
    others_endless = np.bincount(row, endless)[row] - endless > 0
    return np.where(others_endless, infinity, np.bincount(row, finite)[row] - finite)


def _pivots(p: Program, protected: Bools) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and entries to pivot on at once: no pivot column is in another pivot row."""
    equations = np.flatnonzero(p.row_lower == p.row_upper)
    entries = p.matrix[equations].tocoo()
    row, column, value = entries.row, entries.col, entries.data
    if not len(row):
        return row, column, value
    ends = _ordered(value * p.lower[column], value * p.upper[column])
    target = p.row_upper[equations][row]
    implied = (target - _sums_of_others(row, ends[1], np.inf) >= ends[0] - _TINY) & (
        target - _sums_of_others(row, ends[0], -np.inf) <= ends[1] + _TINY
    )
    row_size = np.bincount(row)[row]
    column_size = np.bincount(p.matrix.indices, minlength=len(p.cost))[column]
    fill = (row_size - 1) * (column_size - 1) - (row_size + column_size - 1)
    largest = np.zeros(len(equations))
    np.maximum.at(largest, row, np.abs(value))
    stable = np.abs(value) >= _PIVOT_RATIO * largest[row]
    found = np.flatnonzero(implied & stable & (fill <= 0) & ~protected[column])
    found = found[np.argsort(fill[found], kind="stable")]
    for axis in (row, column):
        found = found[np.sort(np.unique(axis[found], return_index=True)[1])]

    # Where one pivot's column is in another's row, the one with more fill waits for a later round.
    rank_of_row, rank_of_column = np.full(len(equations), -1), np.full(len(p.cost), -1)
    rank_of_row[row[found]] = rank_of_column[column[found]] = np.arange(len(found))
    one, other = rank_of_row[row], rank_of_column[column]
    clash = (one >= 0) & (other >= 0) & (one != other)
    found = np.delete(found, np.maximum(one, other)[clash])
    return equations[row[found]], column[found], value[found]
