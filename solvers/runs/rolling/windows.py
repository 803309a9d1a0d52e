"""Lays a problem's steps on one axis of hours, and cuts that into windows."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np

from horae.common.arrays import Floats, Ints
from horae.plugins.ledger import Columns
from horae.solvers.problem.assembly import Problem, RowBlock, entries_of
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.resampling import boundaries

# Instants are rounded to so many decimals of an hour, so that those of two grids compare equal.
_DECIMALS = 6


@attrs.frozen(eq=False)
class Steps:
    """The hours at which the step of each row or column starts and ends; NaN if it has none."""

    start: Floats
    end: Floats


@attrs.frozen
class Window:
    """It decides the hours from `start` to `end` of a planning period, and sees until `sight`."""

    period: int
    start: float
    end: float
    sight: float


@attrs.frozen(eq=False, slots=False)
class Timeline:
    """A problem's subperiods and planning periods, end to end.

    Attributes:
        spans: The hours at which each planning period starts and ends.
    """

    problem: Problem
    spans: Mapping[int, tuple[float, float]]

    @classmethod
    def of(cls, problem: Problem) -> "Timeline":
        """The timeline on which each period is as long as its longest grid."""
        lengths: dict[int, float] = {}
        for block in problem.ledger.columns:
            if block.time is not None:
                period = block.emitter.period
                lengths[period] = max(lengths.get(period, 0.0), float(block.time.durations.sum()))
        ends = np.cumsum([0.0, *lengths.values()]).round(_DECIMALS).tolist()
        return cls(problem, {period: (ends[k], ends[k + 1]) for k, period in enumerate(lengths)})

    def instants(self, time: TimeData | None, period: int) -> Floats | None:
        """Where a grid's steps start, and the last ends. None if it does not span the period."""
        if time is None or period not in self.spans:
            return None
        start, end = self.spans[period]
        hours = (start + boundaries(time.durations)).round(_DECIMALS)
        return np.r_[hours[:-1], end] if abs(hours[-1] - end) <= 10 * INSTANT + 1e-5 else None

    @cached_property
    def columns(self) -> Steps:
        """The step of each column."""
        return self._steps(self.problem.ledger.columns)

    @cached_property
    def rows(self) -> Steps:
        """The step of each row."""
        return self._steps(self.problem.row_blocks.values())

    @cached_property
    def grids(self) -> list[tuple[int, TimeData, Floats]]:
        """Each planning period and grid of the columns, with its instants."""
        used = dict.fromkeys((b.emitter.period, b.time) for b in self.problem.ledger.columns)
        found = ((period, time, self.instants(time, period)) for period, time in used)
        return [(period, time, at) for period, time, at in found if time and at is not None]

    @cached_property
    def subperiod_bounds(self) -> Floats:
        """The hours at which any subperiod starts or ends."""
        return np.unique(np.concatenate([at[time.offsets] for _, time, at in self.grids]))

    def between(self, start: float, end: float) -> Ints:
        """The columns whose steps overlap these hours."""
        found = [np.zeros(0, dtype=int)]
        for columns, starts, ends in self._by_grid:
            first, last = np.searchsorted(ends, start, "right"), np.searchsorted(starts, end)
            found.append(np.ravel(columns[:, None] + np.arange(first, last)))
        return np.concatenate(found)

    def windows(self, length: float, lookahead: float, *, continuous: bool) -> list[Window]:
        """Windows of about this length, which start anew in each planning period."""
        cuts = {period: self._cuts(period, length) for period in self.spans}
        everywhere = np.concatenate([np.zeros(0), *cuts.values()])
        found = []
        for period, (start, last) in self.spans.items():
            while start < last:
                end = _next(cuts[period], start + length, after=start)
                visible = everywhere if continuous else cuts[period]
                found.append(Window(period, start, end, _next(visible, end + lookahead)))
                start = end
        return found

    def describe(self, window: Window) -> str:
        """The steps that a window decides, on the finest grid."""
        own = ((time, at) for period, time, at in self.grids if period == window.period)
        time, at = max(own, key=lambda grid: len(grid[0]))
        first = int(np.searchsorted(at, window.start, "right")) - 1
        last = int(np.searchsorted(at, window.end)) - 1
        return " to ".join(map(time.describe_step, dict.fromkeys((first, last))))

    def wrapped(self) -> Iterator[tuple[float, float, float]]:
        """For each subperiod whose first rows reach round to its last steps: its start, the start
        of the earliest such step, and its end."""
        entries, bounds = self.problem.program.matrix.tocoo(), self.subperiod_bounds
        ahead = self.columns.start[entries.col] >= self.rows.end[entries.row]
        here, there = self.rows.start[entries.row[ahead]], self.columns.start[entries.col[ahead]]
        subperiod = np.searchsorted(bounds, here, "right") - 1
        start, end = bounds[subperiod], bounds[subperiod + 1]
        # A row that looks ahead is nearer to its column without going round.
        goes_round = (there < end) & ((here - start) + (end - there) <= there - here)
        earliest = np.full(len(bounds), np.inf)
        np.minimum.at(earliest, subperiod[goes_round], there[goes_round])
        for k in np.flatnonzero(np.isfinite(earliest)):
            yield float(bounds[k]), float(earliest[k]), float(bounds[k + 1])

    @cached_property
    def _by_grid(self) -> list[tuple[Ints, Floats, Floats]]:
        """For each grid, the first column of each variable on it, and its steps' two ends."""
        firsts: dict[tuple[int, TimeData | None], list[Ints]] = {}
        for block in self.problem.ledger.columns:
            own = block.first + block.width * np.arange(len(block.ids))
            firsts.setdefault((block.emitter.period, block.time), []).append(own)
        return [(np.concatenate(firsts[p, time]), at[:-1], at[1:]) for p, time, at in self.grids]

    def _cuts(self, period: int, length: float) -> Floats:
        """The instants that lie inside no step, but for steps that are longer than a window."""
        grids = [at for own, _, at in self.grids if own == period]
        cuts = np.unique(np.concatenate(grids))
        for at in grids:
            step = np.searchsorted(at[:-1], cuts, "right") - 1
            inside = (at[step] < cuts) & (cuts < at[step + 1])
            cuts = cuts[~inside | (np.diff(at)[step] > length)]
        return cuts

    def _steps(self, blocks: Iterable[RowBlock | Columns]) -> Steps:
        starts: list[Floats] = [np.zeros(0)]
        ends = starts.copy()
        for block in blocks:
            at = self.instants(block.time, block.emitter.period)
            at = np.full(block.width + 1, np.nan) if at is None else at
            step = entries_of(block) % block.width
            starts.append(at[step])
            ends.append(at[step + 1])
        return Steps(np.concatenate(starts), np.concatenate(ends))


def _next(cuts: Floats, hour: float, after: float = -np.inf) -> float:
    """The first cut at or past an hour that is also `after` another; or else the last."""
    place = max(np.searchsorted(cuts, hour - 1e-5), np.searchsorted(cuts, after, "right"))
    return float(cuts[min(int(place), len(cuts) - 1)])
