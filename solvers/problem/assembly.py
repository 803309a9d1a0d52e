"""Compiles what the plugins emitted into one matrix, and traces its rows and columns back."""

from collections.abc import Iterable

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.common.progress import advance
from horae.plugins import sparse_rows
from horae.plugins.ledger import Columns, Emitter, Ledger, Rows
from horae.plugins.term import Term, affine_parts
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
    count = ledger.column_count
    width = max(count, 1)
    matrices, lowers, uppers, blocks, first = [sparse_rows.empty(0)], [], [], {}, 0
    for done, rows in enumerate(ledger.rows):
        advance("assembling rows", done, len(ledger.rows))
        matrix, constant = affine_parts(rows.term, width)
        # A row that holds at 0 can go if it has no entries, or if its limit is infinite.
        holds = constant == 0 if rows.equality else constant <= 0
        needed = ~(holds & ((np.diff(matrix.indptr) == 0) | np.isinf(constant)))
        kept = None if needed.all() else np.flatnonzero(needed).astype(np.int32)
        if kept is not None:
            matrix, constant = matrix[kept], constant[kept]
        term = rows.term
        blocks[rows] = RowBlock(rows.emitter, term.ids, term.time, term.shape[1], first, kept)
        matrices.append(matrix)
        uppers.append(-constant)
        lowers.append(uppers[-1] if rows.equality else np.broadcast_to(-np.inf, len(constant)))
        first += len(constant)

    cost, offset = np.zeros(width), 0.0
    for item in ledger.costs:
        if isinstance(item.yearly, Term):
            matrix, constant = affine_parts(item.yearly, width)
            cost += item.optimised.ravel() @ matrix
            offset += float(item.optimised.ravel() @ constant)

    def joined(arrays: list[np.ndarray], kind: type = float) -> np.ndarray:
        return np.concatenate([np.zeros(0, kind), *arrays], axis=None)

    advance("assembling the matrix")
    matrix = sparse_rows.stacked(matrices, width)
    advance("assembling the bounds")
    program = Program(
        matrix if count else matrix[:, :0],
        joined(lowers),
        joined(uppers),
        cost[:count],
        offset,
        joined([block.lower for block in ledger.columns]),
        joined([block.upper for block in ledger.columns]),
        joined([block.integer for block in ledger.columns], bool),
        Groups(
            _group_numbers(blocks.values()),
            _group_numbers(ledger.columns),
            joined([np.full(block.size, block.time is None) for block in ledger.columns], bool),
        ),
        convex_terms(ledger),
    )
    return Problem(program, ledger, blocks)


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
    numbers, first = [np.zeros(0, np.int32)], 0
    for block in blocks:
        numbers.append((first + entries_of(block) // block.width).astype(np.int32))
        first += len(block.ids)
    return np.concatenate(numbers)
