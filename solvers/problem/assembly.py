"""Compiles what the plugins emitted into one matrix, and traces its rows and columns back."""

from functools import cached_property

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.plugins import sparse_rows
from horae.plugins.ledger import Emitter, Ledger, Rows
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.program import Program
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
        values[slice(None) if self.kept is None else self.kept] = by_row[
            self.first : self.first + count
        ]
        return values.reshape(-1, self.width)


@attrs.frozen(eq=False, slots=False)
class Problem:
    """One problem: its linear part compiled, the rest and all origins in the ledger."""

    program: Program
    ledger: Ledger
    row_blocks: dict[Rows, RowBlock]

    @property
    def is_linear(self) -> bool:
        """Whether `program` is all of it."""
        costs = (cost.yearly for cost in self.ledger.costs)
        return not self.ledger.nonlinear and all(isinstance(cost, Term) for cost in costs)

    @cached_property
    def is_planning(self) -> np.ndarray:
        """For each column, whether it holds for a whole planning period and not for one step."""
        blocks = self.ledger.columns
        return np.repeat(
            np.array([b.time is None for b in blocks], dtype=bool), [b.size for b in blocks]
        )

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
    for rows in ledger.rows:
        matrix, constant = affine_parts(rows.term, width)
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

    matrix = sparse_rows.stacked(matrices, width)
    program = Program(
        matrix if count else matrix[:, :0],
        joined(lowers),
        joined(uppers),
        cost[:count],
        offset,
        joined([block.lower for block in ledger.columns]),
        joined([block.upper for block in ledger.columns]),
        joined([block.integer for block in ledger.columns], bool),
    )
    return Problem(program, ledger, blocks)
