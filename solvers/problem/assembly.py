"""Compiles what the plugins emitted into one matrix, and traces its rows and columns back."""

from collections.abc import Iterable, Iterator

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints, Matrix
from horae.common.progress import advance
from horae.plugins import sparse_rows
from horae.plugins.ledger import Columns, Emitter, Ledger, Rows
from horae.plugins.term import Term, affine_parts, compact_parts
from horae.solvers.problem.convex import convex_terms
from horae.solvers.problem.program import Groups, Program
from horae.timedata.grid import TimeData


@attrs.frozen
class Trace:
    """Where one row or column came from. `step` is None for one of the whole planning period."""

    emitter: Emitter
    name: str
    component: str
    time: TimeData | None
    step: int | None


@attrs.frozen(eq=False)
class RowBlock:
    """The rows that one constraint put into the matrix; `kept` is None if it put in all."""

    emitter: Emitter
    ids: tuple[str, ...]
    time: TimeData | None
    width: int
    first: int
    kept: Ints | None

    def spread(self, by_row: Floats) -> Floats:
        """This block's entries of a vector over all rows, by id and step; 0 where it has none."""
        values = np.zeros(len(self.ids) * self.width)
        count = len(values) if self.kept is None else len(self.kept)
        places = slice(None) if self.kept is None else self.kept
        values[places] = by_row[self.first : self.first + count]
        return values.reshape(-1, self.width)


@attrs.frozen(eq=False)
class Problem:
    """A program, with the emitter, component and step of each row and column."""

    program: Program
    ledger: Ledger
    row_blocks: dict[Rows, RowBlock]

    def trace_row(self, row: int) -> Trace:
        """The plugin, family, component and step of a row."""
        block = next(b for b in reversed(self.row_blocks.values()) if b.first <= row)
        entry = row - block.first if block.kept is None else int(block.kept[row - block.first])
        item, step = divmod(entry, block.width)
        at = step if block.time else None
        return Trace(block.emitter, block.emitter.family, block.ids[item], block.time, at)

    def trace_column(self, column: int) -> Trace:
        """The plugin, family, variable, component and step of a column."""
        block = next(b for b in reversed(self.ledger.columns) if b.first <= column)
        item, step = divmod(column - block.first, block.width)
        return Trace(
            block.emitter, block.name, block.ids[item], block.time, step if block.time else None
        )


def assemble(ledger: Ledger) -> Problem:
    """The ledger as one problem. Rows that cannot bind are left out."""
    count, columns = ledger.column_count, ledger.columns
    most_rows = sum(rows.term.size for rows in ledger.rows)
    most_entries = sum(compact_parts(rows.term)[0].most_entries for rows in ledger.rows)
    writer = _RowWriter(most_rows)
    parts = (matrix for rows in ledger.rows for matrix in writer.write(rows))
    matrix = sparse_rows.stacked_in_turn(parts, (most_rows, count), most_entries)
    advance("assembling costs")
    objective = _objective(ledger)
    advance("assembling bounds")
    program = Program(
        matrix,
        writer.lower[: writer.count],
        writer.upper[: writer.count],
        *objective,
        _by_column(ledger, [block.lower for block in columns], float),
        _by_column(ledger, [block.upper for block in columns], float),
        _by_column(ledger, [block.integer for block in columns], bool),
        Groups(
            _group_numbers(writer.blocks.values()),
            _group_numbers(columns),
            _by_column(ledger, [np.array(block.time is None) for block in columns], bool),
        ),
        convex_terms(ledger),
    )
    return Problem(program, ledger, writer.blocks)


class _RowWriter:
    """Takes down the limits and the blocks of rows, as their entries are handed on.

    Zeros are not written, since memory that is never written to is never really taken.
    """

    def __init__(self, most_rows: int) -> None:
        self.lower, self.upper = np.zeros(most_rows), np.zeros(most_rows)
        self.blocks: dict[Rows, RowBlock] = {}
        self.count, self._seen = 0, 0

    def write(self, rows: Rows) -> Iterator[Matrix]:
        """The entries of those of these rows that can bind, a batch at a time."""
        term, first = rows.term, self.count
        coefficients, constants = compact_parts(term)
        is_needed = np.empty(term.shape, bool)
        for items, matrix in coefficients.batches():
            advance("assembling rows", self._seen, len(self.lower))
            self._seen += matrix.shape[0]
            constant = np.broadcast_to(constants, term.shape)[items].ravel()
            # A row that holds at 0 can go if it has no entries, or if its limit is infinite.
            holds = constant == 0 if rows.equality else constant <= 0
            needed = ~(holds & ((np.diff(matrix.indptr) == 0) | np.isinf(constant)))
            is_needed[items] = needed.reshape(is_needed[items].shape)
            if not needed.all():
                matrix, constant = matrix[needed], constant[needed]
            span = slice(self.count, self.count + len(constant))
            if constant.any():
                self.upper[span] = -constant
            if constant.any() or not rows.equality:
                self.lower[span] = -constant if rows.equality else -np.inf
            self.count = span.stop
            yield matrix
        kept = None if is_needed.all() else np.flatnonzero(is_needed).astype(np.int32)
        self.blocks[rows] = RowBlock(rows.emitter, term.ids, term.time, term.shape[1], first, kept)


def _objective(ledger: Ledger) -> tuple[Floats, float]:
    """The cost of each column, and the offset."""
    cost, offset = np.zeros(ledger.column_count), 0.0
    for item in ledger.costs:
        if isinstance(item.yearly, Term):
            matrix, constant = affine_parts(item.yearly, max(len(cost), 1))
            weights = item.optimised.ravel()
            np.add.at(
                cost, matrix.indices, np.repeat(weights, np.diff(matrix.indptr)) * matrix.data
            )
            offset += float(weights @ constant)
    return cost, offset


def _by_column(ledger: Ledger, tables: list[np.ndarray], kind: type) -> np.ndarray:
    """One vector, from a table for each block of columns that broadcasts to its ids by steps."""
    values: np.ndarray = np.zeros(ledger.column_count, kind)
    for block, table in zip(ledger.columns, tables, strict=True):
        if table.any():
            values[span_of(block)].reshape(len(block.ids), block.width)[:] = table
    return values


def span_of(block: Columns) -> slice:
    """Where a block's columns stand in the program."""
    return slice(block.first, block.first + block.size)


def entries_of(block: RowBlock | Columns) -> Ints:
    """Where each of a block's rows or columns stands in its table of ids by steps."""
    if isinstance(block, RowBlock) and block.kept is not None:
        return block.kept
    return np.arange(len(block.ids) * block.width, dtype=np.int32)


def _group_numbers(blocks: Iterable[RowBlock | Columns]) -> Ints:
    """Numbers each id of each block, for every one of its rows or columns."""
    sizes = [np.zeros(0, int)]
    for block in blocks:
        if isinstance(block, RowBlock) and block.kept is not None:
            sizes.append(np.bincount(block.kept // block.width, minlength=len(block.ids)))
        else:
            sizes.append(np.full(len(block.ids), block.width))
    counts = np.concatenate(sizes)
    return np.repeat(np.arange(len(counts), dtype=np.int32), counts)
