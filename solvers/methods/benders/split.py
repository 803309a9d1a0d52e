"""Cuts a compiled problem into a master problem and pieces of time."""

import attrs
import numpy as np
from scipy import sparse

from horae.common.arrays import Floats, Ints, Matrix
from horae.solvers.problem.matrices import activity_range, entry_rows
from horae.solvers.problem.program import Program
from horae.solvers.problem.timing import Clock, Timing

PLANNING = -1
# In steps. Shorter pieces solve faster, but each boundary adds levels to the master problem.
_LONG_SUBPERIOD, _PIECE_STEPS = 336, 112


@attrs.frozen(eq=False)
class Piece:
    """One stretch of time: `program`, with `coupling @ point[links]` added to its rows.

    The last `len(budget_prices)` rows each hold this piece's share of a row that spans several
    pieces to its budget, and the last links are those budgets. `budget_prices` is the most that
    going over each can be worth; infinite if that is not known.
    """

    program: Program
    coupling: Matrix
    links: Ints
    link_bounds: tuple[Floats, Floats]
    budget_prices: Floats


@attrs.frozen(eq=False)
class Split:
    """The master problem, whose last columns are the budgets, and the pieces.

    The other fields say where in the whole problem each part's rows and columns are.
    """

    planning: Program
    pieces: list[Piece]
    planning_rows: Ints
    planning_columns: Ints
    piece_rows: list[Ints]
    piece_columns: list[Ints]
    # Each budget's part of its spanning row, as a row over the whole problem's columns.
    shares: Matrix

    def point_of(self, x: Floats) -> Floats:
        """The master problem's columns, from those of the whole problem."""
        return np.concatenate([x[self.planning_columns], self.shares @ x])


def piece_counts(clock: Clock) -> Ints:
    """Into how many pieces each subperiod is cut."""
    return np.where(clock.steps < _LONG_SUBPERIOD, 1, clock.steps // _PIECE_STEPS)


def _pieces_of(timing: Timing, clock: Clock) -> Ints:
    """The piece of each row or column."""
    k, counts = timing.subperiod, piece_counts(clock)
    within = (timing.hour * counts[k] / clock.hours[k] + 1e-9).astype(np.int32)
    return np.where(k < 0, PLANNING, (np.cumsum(counts) - counts)[k] + within)


def split(program: Program, clock: Clock) -> Split:
    """Splits into subperiods, and long subperiods into shorter pieces.

    A column that a step of another piece looks at, such as a store's level at a boundary, becomes a
    planning column. A row without a step that spans pieces, such as a yearly cap, gets budgets.
    """
    matrix = program.matrix
    rows, columns = matrix.shape
    column_piece, row_piece = (_pieces_of(of, clock) for of in (clock.columns, clock.rows))
    entry_row = entry_rows(matrix)
    first, last = _piece_range(rows, entry_row, column_piece[matrix.indices])
    # A row with a step that touches several pieces makes planning columns of the foreign ones.
    home = np.where(first < last, row_piece, PLANNING)[entry_row]
    column_piece[matrix.indices[(home >= 0) & (home != column_piece[matrix.indices])]] = PLANNING
    entry_piece = column_piece[matrix.indices]
    first, last = _piece_range(rows, entry_row, entry_piece)
    spanning = first < last
    row_piece = np.where(spanning, PLANNING, last)
    count = int(column_piece.max(initial=0)) + 1

    # One budget for each pair of a spanning row and a piece that it touches.
    shared = spanning[entry_row] & (entry_piece >= 0)
    keys, budget = np.unique(
        entry_piece[shared].astype(np.int64) * rows + entry_row[shared], return_inverse=True
    )
    budget_piece, budget_row = np.divmod(keys, rows)
    shares = sparse.csr_array(
        (matrix.data[shared], (budget, matrix.indices[shared])), (len(keys), columns)
    )

    planning_rows, *piece_rows = grouped(row_piece, count)
    planning_columns, *piece_columns = grouped(column_piece, count)
    planning = _planning(program, planning_rows, planning_columns, budget_row, shares)
    prices = _overrun_prices(program, planning_columns, budget_row)

    # One matrix in piece order, so that each piece is a slice and the cost stays linear in size.
    order = np.concatenate([*piece_columns, planning_columns])
    offsets = np.cumsum([0, *map(len, piece_columns)])
    position = np.empty(columns, dtype=np.int32)
    position[order] = np.arange(columns)
    both = sparse.vstack([matrix, shares], format="csr")
    both = sparse.csr_array((both.data, position[both.indices], both.indptr), both.shape)
    pieces, used = [], [k for k in range(count) if len(piece_columns[k])]
    for k in used:
        budgets = np.flatnonzero(budget_piece == k)
        own, spanned = piece_columns[k], budget_row[budgets]
        entries = both[np.concatenate([piece_rows[k], rows + budgets])]
        outside = entries[:, offsets[-1] :]
        linked = np.unique(outside.indices)
        allowance = sparse.eye_array(entries.shape[0], len(budgets), k=-len(piece_rows[k]))
        links = np.r_[linked, len(planning_columns) + budgets]
        # A budget's row is `share - budget` against 0, on the sides that its spanning row limits.
        row_lower, row_upper = (
            np.r_[bound[piece_rows[k]], np.where(np.isfinite(bound[spanned]), 0.0, bound[spanned])]
            for bound in (program.row_lower, program.row_upper)
        )
        part = Program(
            entries[:, offsets[k] : offsets[k + 1]],
            row_lower,
            row_upper,
            program.cost[own],
            0.0,
            program.lower[own],
            program.upper[own],
            program.integer[own],
        )
        coupling = sparse.hstack([outside[:, linked], -allowance], format="csr")
        bounds = (planning.lower[links], planning.upper[links])
        pieces.append(Piece(part, coupling, links, bounds, prices[budgets]))
    kept_rows, kept_columns = [piece_rows[k] for k in used], [piece_columns[k] for k in used]
    return Split(planning, pieces, planning_rows, planning_columns, kept_rows, kept_columns, shares)


def _piece_range(rows: int, entry_row: Ints, entry_piece: Ints) -> tuple[Ints, Ints]:
    """The first and the last piece that each row touches; the last is -1 if it touches none."""
    first = np.full(rows, np.iinfo(np.int32).max, dtype=entry_piece.dtype)
    last = np.full(rows, PLANNING, dtype=entry_piece.dtype)
    timed = entry_piece >= 0
    np.minimum.at(first, entry_row[timed], entry_piece[timed])
    np.maximum.at(last, entry_row[timed], entry_piece[timed])
    return first, last


def grouped(piece: Ints, count: int) -> list[Ints]:
    """The positions that belong to planning, then those of each piece."""
    order = np.argsort(piece, kind="stable").astype(np.int32)
    return np.split(order, np.searchsorted(piece[order], np.arange(count)))


def _planning(p: Program, rows: Ints, columns: Ints, budget_row: Ints, shares: Matrix) -> Program:
    """The master problem before any cut. A spanning row holds the sum of its budgets."""
    own, count = p.part(rows, columns), len(budget_row)
    sums = sparse.csr_array(
        (np.ones(count), (np.searchsorted(rows, budget_row), np.arange(count))), (len(rows), count)
    )
    least, most = activity_range(shares, p.lower, p.upper)
    return attrs.evolve(own.with_columns(sums, np.zeros(count), least, most), offset=p.offset)


def _overrun_prices(p: Program, planning_columns: Ints, budget_row: Ints) -> Floats:
    """Where a column does nothing but loosen a spanning row, its cost caps that row's price."""
    outside = p.matrix[:, planning_columns].tocsc()
    lone = np.flatnonzero(np.diff(outside.indptr) == 1)
    row, entry = outside.indices[outside.indptr[lone]], outside.data[outside.indptr[lone]]
    column = planning_columns[lone]
    loosens = np.where(entry < 0, np.isinf(p.row_lower[row]), np.isinf(p.row_upper[row]))
    usable = loosens & np.isinf(p.upper[column]) & (p.cost[column] > 0) & ~p.integer[column]
    prices = np.full(len(p.row_lower), np.inf)
    np.minimum.at(prices, row[usable], p.cost[column[usable]] / np.abs(entry[usable]))
    return prices[budget_row]
