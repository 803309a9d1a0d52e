"""When in time each row and column of a compiled problem lies."""

from collections.abc import Iterable

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.plugins.ledger import Columns
from horae.solvers.problem.assembly import Problem, RowBlock, entries_of
from horae.solvers.problem.program import Selection
from horae.timedata.grid import TimeData
from horae.timedata.resampling import boundaries

# A scenario, if there are any, and a planning period.
_Year = tuple[int | None, int]


@attrs.frozen(eq=False)
class Timing:
    """For each row or column: its subperiod, the hour within it, and the group it is a step of.

    Subperiods are numbered through all scenarios and planning periods;
    -1 marks what has no time step.
    """

    subperiod: Ints
    hour: Floats
    group: Ints

    def __getitem__(self, which: Selection) -> "Timing":
        return Timing(self.subperiod[which], self.hour[which], self.group[which])


@attrs.frozen(eq=False)
class Clock:
    """The timing of a problem, and each subperiod's planning period, length, steps and weight.

    `year` numbers each planning period of each scenario; its subperiods stand together.
    """

    columns: Timing
    rows: Timing
    period: Ints
    hours: Floats
    steps: Ints
    weight: Floats
    year: Ints

    def part(self, rows: Selection, columns: Selection) -> "Clock":
        """The clock of a problem that keeps only these rows and columns."""
        return attrs.evolve(self, rows=self.rows[rows], columns=self.columns[columns])


def clock_of(problem: Problem) -> Clock | None:
    """The problem's clock; None if it has no steps, or grids whose subperiods differ."""
    finest: dict[_Year, TimeData] = {}
    for block in problem.ledger.columns:
        if block.time is not None:
            known = finest.setdefault(_year_of(block), block.time)
            if len(known.offsets) != len(block.time.offsets):
                return None
            finest[_year_of(block)] = max(known, block.time, key=len)
    if not finest:
        return None
    grids = list(finest.values())
    counts = [len(grid.repeats) for grid in grids]
    first = dict(zip(finest, np.cumsum([0, *counts]).tolist(), strict=False))

    def timing(blocks: Iterable[RowBlock | Columns]) -> Timing:
        parts, first_group = [(np.zeros(0, np.int32), np.zeros(0), np.zeros(0, np.int32))], 0
        for block in blocks:
            item, step = np.divmod(entries_of(block), np.int32(block.width))
            time, year = block.time, _year_of(block)
            if time is None or year not in finest or len(time.offsets) != len(finest[year].offsets):
                subperiod, hour = np.full(len(step), -1, np.int32), np.zeros(len(step))
            else:
                starts = boundaries(time.durations)
                subperiod = (time.step_subperiods + first[year]).astype(np.int32)[step]
                hour = (starts[:-1] - starts[time.offsets[time.step_subperiods]])[step]
            parts.append((subperiod, hour, item + np.int32(first_group)))
            first_group += len(block.ids)
        return Timing(*map(np.concatenate, zip(*parts, strict=True)))

    return Clock(
        timing(problem.ledger.columns),
        timing(problem.row_blocks.values()),
        np.repeat([period for _, period in finest], counts),
        np.concatenate([grid.subperiod_hours for grid in grids]),
        np.concatenate([np.diff(grid.offsets) for grid in grids]),
        np.concatenate([grid.repeats for grid in grids]),
        np.repeat(np.arange(len(finest)), counts),
    )


def _year_of(block: RowBlock | Columns) -> _Year:
    return block.emitter.scenario, block.emitter.period
