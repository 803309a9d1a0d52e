"""`Layout`: which subperiods and steps a reduced model has, and what each holds."""

from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np
import pandas as pd

from horae.aggregation.series import SeriesTable
from horae.common.arrays import Bools, Floats, Ints
from horae.timedata.grid import INSTANT, TimeData
from horae.timedata.reconstruction import calendar
from horae.timedata.resampling import boundaries, resample, step_ends


@attrs.frozen(eq=False, slots=False)
class Layout:
    """A table's series on fewer steps.

    Attributes:
        table: The full series.
        fine: The reduced model's subperiods and map, still in the table's steps.
        shapes: The table's columns on `fine`.
        steps: For each of the table's steps, the step of `fine` that stands for it.
        taken_from: For each step of `fine`, the table's step that it was taken from.
        closes: For each step of `fine`, whether a segment ends with it.
        pools: If each step of `fine` is a mean of the table's steps, the one that each goes into.
    """

    table: SeriesTable
    fine: TimeData
    shapes: Floats
    steps: Ints
    taken_from: Ints
    closes: Bools
    pools: Ints | None = None

    @classmethod
    def unchanged(cls, table: SeriesTable) -> "Layout":
        """Every step stands for itself."""
        steps = np.arange(len(table.grid))
        return cls(table, table.grid, table.shapes, steps, steps, np.ones(len(steps), dtype=bool))

    @property
    def size(self) -> int:
        """The number of segments in all."""
        return int(self.closes.sum())

    def grid_for(self, original: TimeData) -> TimeData:
        """The reduced grid of a commodity: its own steps, each ending with the nearest segment."""
        # The steps of `fine` with which one of the commodity's own steps ends.
        own = step_ends(original, self.table.grid)
        wanted = np.zeros(len(self.fine), dtype=bool)
        wanted[self.steps[np.r_[np.diff(own) > 0, True]]] = True
        # Each such end moves to the nearest end of a segment; ends of subperiods always stay.
        instants = boundaries(self.fine.durations)
        offered = instants[np.r_[True, self.closes]]
        nearest = np.searchsorted((offered[1:] + offered[:-1]) / 2, instants[1:][wanted])
        points = np.union1d(offered[nearest], instants[self.fine.offsets])
        firsts = np.searchsorted(points, instants[self.fine.offsets] - INSTANT)
        return attrs.evolve(
            self.fine,
            durations=np.diff(points).round(12),
            subperiod_steps=np.diff(firsts),
            calendar_durations=calendar(original).durations,
        )

    def series_on(self, grid: TimeData, values: Floats, original: TimeData) -> Floats:
        """One of the system's series on a reduced grid."""
        low, high = values.min(), values.max()
        column = self.table.column_of(values)
        full = values[step_ends(original, self.table.grid)]
        fine = full[self.taken_from]
        if column is not None:
            # A step that is as it was keeps its value to the last digit.
            shape = self.shapes[:, column]
            is_own = shape == self.table.shapes[self.taken_from, column]
            fine = np.where(is_own, fine, low + (high - low) * shape)
        elif self.pools is not None:
            fine = np.bincount(self.pools, full) / np.bincount(self.pools)
        # Rounding must not take a value out of its parameter's range.
        return np.asarray(np.clip(resample(fine, self.fine, grid), low, high))

    @cached_property
    def residuals(self) -> Floats:
        """What the reduced model sees in each of the table's steps, less what is there."""
        return np.asarray(self._segment_means()[self.steps] - self.table.shapes)

    def _segment_means(self) -> Floats:
        """For each step of `fine`, the mean over its segment."""
        firsts = np.flatnonzero(np.r_[True, self.closes[:-1]])
        hours = self.fine.durations[:, None]
        means = np.add.reduceat(self.shapes * hours, firsts) / np.add.reduceat(hours, firsts)
        return np.asarray(means[np.cumsum(self.closes) - self.closes])

    @property
    def rmse(self) -> float:
        """The root mean square error over all steps and weighted columns."""
        squares = np.average(self.residuals**2, axis=0, weights=self.table.grid.yearly_hours)
        return float(np.sqrt(np.average(squares, weights=self.table.weights**2)))

    def errors(self) -> pd.DataFrame:
        """Each series' errors as shares of its range: in time, and of its duration curve."""
        hours, rows = self.table.grid.yearly_hours, []
        for names, full, miss in zip(
            self.table.names, self.table.shapes.T, self.residuals.T, strict=True
        ):
            apart = _duration_curve(full + miss, hours) - _duration_curve(full, hours)
            rmse = np.average(miss**2, weights=hours) ** 0.5
            mae = np.average(abs(miss), weights=hours)
            rows += [(name, rmse, np.mean(apart**2) ** 0.5, mae) for name in names]
        # Where no series varies there are no rows, and pandas cannot tell the columns' types.
        types = {"series": str, "rmse": float, "rmse_duration": float, "mae": float}
        return pd.DataFrame(sorted(rows), columns=list(types)).astype(types)

    def with_segments(self, counts: Ints) -> "Layout":
        """Each subperiod cut into at most its count of segments."""
        return attrs.evolve(self, closes=self._cut_ranks < counts[self.fine.step_subperiods])

    @cached_property
    def _cut_ranks(self) -> Ints:
        subperiods = np.split(self.shapes * self.table.weights, self.fine.offsets[1:-1])
        ranks = [cut_ranks(rows) for rows in subperiods]
        sources = np.split(self.taken_from, self.fine.offsets[1:-1])
        return np.concatenate(
            [nested(*pair, self.table) for pair in zip(ranks, sources, strict=True)]
        )

    def with_sorted_segments(self) -> "Layout":
        """In each subperiod, the lowest segment gets the lowest values, and so on upwards.

        Plain means flatten the peaks and lulls that a distribution-preserving profile has kept.
        A period that stands only for itself keeps its own order.
        """
        means, shapes = self._segment_means(), self.shapes.copy()
        repeats = np.bincount(self.steps)
        for first, end in pairwise(self.fine.offsets):
            if repeats[first] == 1 or self.closes[first:end].all():
                continue
            ranks = np.argsort(means[first:end], axis=0, kind="stable")
            np.put_along_axis(shapes[first:end], ranks, np.sort(shapes[first:end], axis=0), axis=0)
        return attrs.evolve(self, shapes=shapes, pools=None)


def cut_ranks(rows: Floats) -> Ints:
    """Merges neighbouring rows by Ward's criterion, and ranks the cut after each row.

    The cuts with a rank below n make n segments; the last row has the rank 0.
    """
    from scipy import sparse
    from sklearn.cluster import ward_tree

    ranks = np.zeros(len(rows), dtype=int)
    if len(rows) > 1:
        # tsam builds this tree anew for each count, from a dense matrix: 600 MB for a year.
        merges = ward_tree(rows, connectivity=sparse.eye(len(rows), k=1, format="csr"))[0]
        # The last row under each node of the tree. A merger removes the cut after its earlier
        # half, and the later it comes, the lower that cut's rank.
        last_rows = list(range(len(rows)))
        for done, pair in enumerate(merges.tolist()):
            earlier, later = sorted(last_rows[node] for node in pair)
            ranks[earlier] = len(merges) - done
            last_rows.append(later)
    return ranks


def nested(ranks: Ints, rows: Ints, table: SeriesTable) -> Ints:
    """The ranks of the cuts after these rows of the table, with coarse steps cut out first.

    A segment then lies within a coarse step or consists of whole ones. One that reached halfway
    into it would meet a value of the coarse series that its own steps never met.
    """
    urgency, depth = ranks.copy(), np.zeros(len(ranks), dtype=int)
    for steps in table.coarse_steps:
        ends = np.flatnonzero(np.r_[np.diff(steps[rows]) > 0, True])
        inner = ranks.copy()
        inner[ends] = len(ranks)
        first_inside = np.minimum.reduceat(inner, np.r_[0, ends[:-1] + 1])
        beside = np.minimum(first_inside, np.r_[first_inside[1:], len(ranks)])
        urgency[ends] = np.minimum(urgency[ends], beside)
        depth[ends] -= 1
    return np.argsort(np.lexsort((ranks, depth, urgency)))


def _duration_curve(values: Floats, hours: Floats) -> Floats:
    """The values in rising order, sampled at equal intervals of their hours."""
    order = np.argsort(values)
    samples = (np.arange(len(values)) + 0.5) * hours.mean()
    return np.asarray(values[order][np.searchsorted(np.cumsum(hours[order]), samples)])
