"""Finds the levels that carry something from step to step: stores', and plugins' stocks."""

from collections.abc import Iterator

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints, Matrix
from horae.components.case import Case
from horae.components.storages import Storage
from horae.plugins.ledger import Columns
from horae.plugins.term import Term, affine_parts
from horae.solvers.problem.assembly import Problem
from horae.solvers.problem.matrices import absolute, indicator
from horae.solvers.problem.sharing import is_plugins
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries


@attrs.frozen(eq=False)
class Level:
    """One id's level in each step of a grid: `matrix @ x + constant`."""

    time: TimeData
    matrix: Matrix
    constant: Floats


@attrs.frozen(eq=False)
class Stock:
    """What one store or stock holds through a planning period.

    Attributes:
        name: Its table in a result.
        start: Its level at the start of each step, and `end` at the end.
        cycles: The first step of each stretch that closes on itself, then the number of steps.
        calendar: For a store that runs through repeated subperiods, `start` on the calendar.
        empty: The level that is nearest to 0.
    """

    period: int
    name: str
    id: str
    start: Level
    end: Level
    cycles: Ints
    store: Storage | None = None
    calendar: Level | None = None
    empty: float = 0.0

    def gain_since(self, steps: Ints) -> Level:
        """For each step, its level at the end less that at the start of the given step."""
        start, end = self.start, self.end
        return Level(
            end.time, end.matrix - start.matrix[steps], end.constant - start.constant[steps]
        )


def stocks_of(case: Case, problem: Problem) -> Iterator[Stock]:
    """The stores, by their tables, and plugins' stocks, by the rows that chain their steps."""
    levels = dict(_reported_levels(problem))
    for (period, name, item), end in levels.items():
        store = case.systems[period].storages.get(item)
        if name == "level" and store and (start := levels.get((period, "level_before", item))):
            cycles = _cycles(store, end.time, continuous=case.horizon.continuous)
            calendar = levels.get((period, "calendar_level_before", item))
            yield Stock(period, name, item, start, end, cycles, store, calendar)
    blocks = [block for block in problem.ledger.columns if is_plugins(block) and block.time]
    if blocks:
        program = problem.program
        equations = absolute(program.matrix[program.row_lower == program.row_upper]).T.tocsr()
        for block in blocks:
            for stock in _plugin_stocks(block, equations):
                if (stock.period, stock.name, stock.id) not in levels:
                    yield stock


def _reported_levels(problem: Problem) -> Iterator[tuple[tuple[int, str, str], Level]]:
    for report in problem.ledger.reports:
        term = report.subject
        is_level = report.name in ("level", "level_before", "calendar_level_before")
        if is_level and isinstance(term, Term) and term.time:
            matrix, constant = affine_parts(term, problem.ledger.column_count)
            for row, item in enumerate(term.ids):
                own = slice(row * len(term.time), (row + 1) * len(term.time))
                yield (
                    (report.period, report.name, item),
                    Level(term.time, matrix[own], constant[own]),
                )


def _cycles(store: Storage, time: TimeData, *, continuous: bool) -> Ints:
    if not (store.long_duration or (continuous and len(time.map.positions) == 1)):
        return time.offsets
    starts = boundaries(time.subperiod_hours)[:-1]
    cycle = np.floor((starts + INSTANT) / (store.cycle_hours or np.inf))
    return time.offsets[np.r_[True, np.diff(cycle) > 0, True]]


def _plugin_stocks(block: Columns, equations: Matrix) -> Iterator[Stock]:
    """The block's variables whose first step shares an equation with the last of its subperiod."""
    time = block.time
    assert time is not None
    last, previous = time.offsets[1] - 1, time.timestepbefore(np.arange(len(time)))
    for row, item in enumerate(block.ids):
        first = block.first + row * block.width
        # Three steps in one equation are a sum, such as a yearly total.
        shared = equations[[first]].multiply(equations[[first + last]])
        is_sum = last > 1 and shared.multiply(equations[[first + last // 2]]).nnz == shared.nnz
        if last and shared.nnz and not is_sum and not block.integer[row].any():
            own = indicator(first + np.arange(len(time)), equations.shape[0])
            start, end = (Level(time, part, np.zeros(len(time))) for part in (own[previous], own))
            empty = float(np.clip(0.0, block.lower[row, last], block.upper[row, last]))
            yield Stock(
                block.emitter.period, block.name, item, start, end, time.offsets, empty=empty
            )
