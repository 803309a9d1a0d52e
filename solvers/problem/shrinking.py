"""`Shrinking`: the program that presolve's rules work on.

A rule only marks the rows and columns that go, and reads the matrix a batch of rows at a time.
So a matrix of millions of rows is seldom copied, and most work stays in the processor's cache.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from horae.common.arrays import Bools, Floats, Ints, Matrix
from horae.common.progress import advance
from horae.plugins.sparse_rows import stacked_in_turn
from horae.solvers.problem.cancelling import CANCELLED, unless_cancelled
from horae.solvers.problem.checks import whole_bounds
from horae.solvers.problem.matrices import absolute, entry_rows, largest_by, marked
from horae.solvers.problem.program import Program
from horae.solvers.problem.restoring import Pricing, Restoring, Undo, restored_point

BATCH_ENTRIES = 80_000


class Shrinking:
    """A program whose limits and bounds change in place. The stated one is left as it is.

    Attributes:
        bounds: The lower bounds and, in a second row, the upper. Both are 0 where a column is gone.
        has_row: Which rows of `matrix` are left.
        has_column: Which of its columns are.
        undos: What leads back to the stated program from `matrix` with all its rows and columns.
    """

    def __init__(self, stated: Program) -> None:
        self.stated, self.matrix, self.groups = stated, stated.matrix, stated.groups
        self.cost, self.offset, self.convex = stated.cost, stated.offset, stated.convex
        advance("copying limits")
        self.row_lower, self.row_upper = _lean_copy(stated.row_lower), _lean_copy(stated.row_upper)
        advance("copying bounds")
        self.bounds: Floats = np.array(whole_bounds(stated), dtype=float)
        np.maximum(self.lower, self.upper, out=self.upper)
        self.integer = stated.integer
        self.undos: list[Undo] = []
        self._start_afresh()

    def _start_afresh(self) -> None:
        height, width = self.matrix.shape
        self.has_row, self.has_column = np.ones(height, bool), np.ones(width, bool)
        self._origin: Floats = np.zeros(width)
        self._pricings: list[Pricing] = []

    @property
    def lower(self) -> Floats:
        """The columns' lower bounds, as a view."""
        return self.bounds[0, :]

    @property
    def upper(self) -> Floats:
        """The columns' upper bounds, as a view."""
        return self.bounds[1, :]

    @property
    def row_count(self) -> int:
        """How many rows are left."""
        return int(np.count_nonzero(self.has_row))

    @property
    def column_count(self) -> int:
        """How many columns are left."""
        return int(np.count_nonzero(self.has_column))

    # Reading

    def _spans(self, task: str) -> Iterator[slice]:
        """Runs of rows with about `BATCH_ENTRIES` entries; there is one even if it is empty."""
        pointers, height = self.matrix.indptr, self.matrix.shape[0]
        marks = np.arange(BATCH_ENTRIES, self.matrix.nnz, BATCH_ENTRIES, dtype=pointers.dtype)
        starts = np.unique(np.r_[0, np.searchsorted(pointers, marks)]).tolist()
        for done, (start, stop) in enumerate(zip(starts, [*starts[1:], height], strict=True)):
            advance(task, done, len(starts))
            yield slice(start, stop)

    def _stored(self, span: slice) -> Matrix:
        pointers = self.matrix.indptr[span.start : span.stop + 1]
        inside = slice(pointers[0], pointers[-1])
        entries = self.matrix.data[inside], self.matrix.indices[inside], pointers - pointers[0]
        return sparse.csr_array(entries, (len(pointers) - 1, self.matrix.shape[1]))

    def _in_columns_left(self, entries: Matrix) -> Matrix:
        return marked(entries, self.has_column.take(entries.indices))

    def entries(self, rows: Ints) -> Matrix:
        """These rows, without their entries in columns that are gone."""
        return self._in_columns_left(self.matrix[rows])

    def batches(self, task: str, among: Bools | None = None) -> Iterator[tuple[Ints, Matrix]]:
        """The rows that are left, or those `among` them, some at a time and with their entries."""
        for span in self._spans(task):
            wanted = self.has_row[span] if among is None else self.has_row[span] & among[span]
            rows = span.start + np.flatnonzero(wanted)
            stored = self._stored(span) if wanted.all() else self.matrix[rows]
            yield rows, self._in_columns_left(stored)

    def column_sizes(self, task: str, among: Bools | None = None) -> Ints:
        """Each column's number of entries in the rows that are left, or in those `among` them."""
        sizes = np.zeros(len(self.cost), np.int32)
        for span in self._spans(task):
            wanted = self.has_row[span] if among is None else self.has_row[span] & among[span]
            pointers = self.matrix.indptr[span.start : span.stop + 1]
            columns = self.matrix.indices[pointers[0] : pointers[-1]]
            np.add.at(sizes, columns, np.repeat(wanted.astype(np.int32), np.diff(pointers)))
        return sizes

    def stated_rows(self) -> Ints:
        """The stated place of each row of `matrix`."""
        masks = (undo.rows for undo in self.undos if undo.rows is not None)
        return _places(self.stated.matrix.shape[0], masks)

    def stated_columns(self) -> Ints:
        """The stated place of each of its columns."""
        masks = (undo.columns.kept for undo in self.undos if undo.columns)
        return _places(len(self.stated.cost), masks)

    def stated_origin(self) -> Floats:
        """The point of the stated program at which all columns that are left are 0."""
        return restored_point(self.undos, self._origin)

    def reduced_costs_of(self, columns: Ints) -> Callable[[Floats, Floats], Floats]:
        """For postsolve: these columns' reduced costs, from all dual values and costs."""
        if (matrix := self.matrix) is self.stated.matrix:
            # That matrix is kept anyway, so nothing needs to be copied from it.
            return lambda duals, cost: cost[columns] - (duals @ matrix)[columns]
        entries = matrix[:, columns].tocsc()
        return lambda duals, cost: cost[columns] - duals @ entries

    # Changing

    def drop_rows(self, rows: Ints | Bools, pricing: Pricing | None = None) -> None:
        """Drops rows. Their dual values are 0, unless `pricing` sets them."""
        self.has_row[rows] = False
        if pricing:
            self._pricings.append(pricing)

    def replace_rows(self, rows: Ints, entries: Matrix) -> None:
        """Gives rows other entries."""
        entries.sort_indices()

        def parts() -> Iterator[Matrix]:
            for span in self._spans("rewriting rows"):
                stored, inside = self._stored(span), (rows >= span.start) & (rows < span.stop)
                if inside.any():
                    order, count = np.arange(stored.shape[0]), np.count_nonzero(inside)
                    order[rows[inside] - span.start] = stored.shape[0] + np.arange(count)
                    stored = sparse.vstack([stored, entries[inside]], format="csr")[order]
                yield stored

        self.matrix = stacked_in_turn(parts(), self.matrix.shape, self.matrix.nnz + entries.nnz)

    def drop_columns(self, columns: Ints | Bools) -> None:
        """Holds columns at 0 for good."""
        self.has_column[columns] = False
        self.lower[columns] = self.upper[columns] = 0.0

    def shift(self, columns: Ints, amounts: Floats) -> None:
        """Counts these columns from these amounts, in the rows and the cost but not the bounds."""
        if not amounts.any():
            return
        columns, amounts = columns[amounts != 0], amounts[amounts != 0]
        point: Floats = np.zeros(len(self.cost))
        sizes: Floats = np.zeros(len(self.cost))
        point[columns], sizes[columns] = amounts, np.abs(amounts)
        for span in self._spans("moving constants"):
            entries = self._stored(span)
            if (moved := entries @ point).any() or sizes.take(entries.indices).any():
                gross = absolute(entries) @ sizes
                for limits in (self.row_lower, self.row_upper):
                    limits[span] = unless_cancelled(limits[span] - moved, gross)
        self.offset += float(self.cost[columns] @ amounts)
        self._origin[columns] += amounts

    def compact(self, defined: Ints | None = None, formula: "Matrix | None" = None) -> None:
        """Frees the memory of what is gone, and numbers the rest anew.

        Columns that are gone but `defined` are replaced by `formula` @ the columns that are left.
        """
        rows, kept = self.has_row, self.has_column
        change = Restoring.of(kept, self._origin, defined, formula)
        if rows.all() and kept.all() and not len(change.shifted):
            return
        self.undos.append(Undo(rows, change, tuple(self._pricings)))
        if self.convex:
            self.convex = self.convex.substituted(change.as_substitution())
        advance("dropping rows and columns")
        # One by one, so that each array is freed before the next is made.
        self.row_lower = self.row_lower[rows]
        self.row_upper = self.row_upper[rows]
        self.bounds = _kept_bounds(self.bounds, kept)
        self.cost = change.costs(self.cost)
        self.integer, self.groups = self.integer[kept], self.groups.part(rows, kept)
        # Presolve never adds more entries than it removes.
        shape = len(self.row_lower), len(self.cost)
        self.matrix = stacked_in_turn(self._rewritten(change), shape, self.matrix.nnz)
        self._start_afresh()

    def _rewritten(self, change: Restoring) -> Iterator[Matrix]:
        """The rows that are left, in the new columns."""
        width, formula = len(self.cost), change.formula
        # A kept column's new number; for a defined one, -2 less its formula's; else -1.
        numbers = np.full(len(change.kept), -1, np.int32)
        numbers[change.kept] = np.arange(width, dtype=np.int32)
        numbers[change.defined] = -2 - np.arange(len(change.defined), dtype=np.int32)
        for span in self._spans("rewriting rows"):
            wanted = self.has_row[span]
            old = (
                self._stored(span)
                if wanted.all()
                else self.matrix[span.start + np.flatnonzero(wanted)]
            )
            new = numbers.take(old.indices)
            entries = marked(old, new >= 0, new, width)
            if formula is not None and (is_defined := new < -1).any():
                uses = marked(old, is_defined, -2 - new, formula.shape[0])
                entries = _summed(entries, uses, formula)
            yield entries

    def program(self) -> Program:
        """What is left. It shares the limits and bounds, so a later rule would change it."""
        self.compact()
        return Program(
            self.matrix,
            self.row_lower,
            self.row_upper,
            self.cost,
            self.offset,
            self.lower,
            self.upper,
            self.integer,
            self.groups,
            self.convex,
        )


def _lean_copy(values: Floats) -> Floats:
    """A copy. Most limits are 0, and memory that is never written to is never really taken."""
    copy = np.zeros(len(values))
    np.copyto(copy, values, where=values != 0)
    return copy


def _places(count: int, masks: Iterator[Bools]) -> Ints:
    places = np.arange(count, dtype=np.int32)
    for mask in masks:
        places = places[mask]
    return places


def _kept_bounds(bounds: Floats, kept: Bools) -> Floats:
    smaller = np.empty((2, np.count_nonzero(kept)))
    for side in range(2):
        smaller[side] = bounds[side][kept]
    return smaller


def _summed(matrix: Matrix, uses: Matrix, formula: Matrix) -> Matrix:
    """matrix + uses @ formula, without the entries that cancel."""
    # SciPy's product would take time for every column of the program, in each batch.
    terms = formula[uses.indices]
    products = terms.data * np.repeat(uses.data, np.diff(terms.indptr))
    largest = largest_by(entry_rows(terms), np.abs(products), uses.nnz)
    noise = CANCELLED * np.bincount(entry_rows(uses), largest, uses.shape[0])
    product = sparse.csr_array((products, terms.indices, terms.indptr[uses.indptr]), matrix.shape)
    product.sum_duplicates()
    total = matrix + product
    return marked(total, np.abs(total.data) > np.repeat(noise, np.diff(total.indptr)))
