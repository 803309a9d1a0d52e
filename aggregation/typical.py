"""Typical periods: which calendar periods each stands for, and what it holds."""

from collections.abc import Collection

import attrs
import numpy as np

from horae.aggregation.clustering import cluster
from horae.aggregation.extremes import extreme_periods
from horae.aggregation.layout import Layout
from horae.aggregation.pooling import pooled
from horae.aggregation.scarcity import scarcity
from horae.aggregation.series import SeriesTable
from horae.aggregation.settings import Aggregation
from horae.common.arrays import Bools, Floats, Ints
from horae.timedata.period_map import PeriodMap


class TypicalPeriods:
    """Makes layouts of a table on an even grid.

    The `kept` calendar periods (from 1) stand for themselves, and so does a partial last one. Kept
    periods are not segmented, and neither are extreme ones unless `segment_extremes` is set.
    With `by_hour`, "joint" leaves each step in its own hour of the period.

    Attributes:
        length: The steps in a calendar period.
        clustered: The calendar periods, from 0, that typical ones stand for.
    """

    def __init__(
        self,
        table: SeriesTable,
        settings: Aggregation,
        kept: Collection[int],
        *,
        segment_extremes: bool,
        by_hour: bool,
    ) -> None:
        self._table, self._settings = table, settings
        self._layouts: dict[int, Layout] = {}
        self.length = round(settings.period_hours / table.grid.durations[0])
        steps = np.arange(len(table.grid))
        self._steps_of = np.split(steps, steps[self.length :: self.length])
        whole = len(steps) // self.length
        self._periods = table.shapes[: whole * self.length].reshape(
            whole, self.length, len(table.names)
        )
        extremes = extreme_periods(table, settings, self.length)
        self._in_full = [n - 1 for n in {*kept, *(() if segment_extremes else extremes)}]
        self._extremes = {n - 1: c for n, c in extremes.items() if n <= whole and n not in kept}
        apart = [n - 1 for n in kept]
        if settings.extreme_method != "replace":
            apart += self._extremes
        self.clustered = np.setdiff1d(np.arange(whole), apart)
        is_joint = settings.representation == "joint"
        # A step that went to another hour would part from the coarse step that it lies in.
        self._pools_steps = is_joint and not (by_hour or table.coarse_steps)
        self._measures = scarcity(table) if is_joint else np.zeros((len(steps), 0))

    def layout(self, count: int, segments: int | None) -> Layout:
        """`count` typical periods, and the extreme ones, in `segments` segments each."""
        if count not in self._layouts:
            self._layouts[count] = self._unsegmented(count)
        layout = self._layouts[count]
        if segments is None or segments >= self.length:
            return layout
        lengths = np.diff(layout.fine.offsets)
        # A partial subperiod gets its share of the segments.
        counts = np.ceil(segments * lengths / self.length).astype(int)
        in_full = np.array(layout.fine.map.positions)[self._in_full]
        counts[in_full] = lengths[in_full]
        layout = layout.with_segments(counts)
        if _sorts_segments(self._settings):
            return layout.with_sorted_segments()
        if self._pools_steps and layout.pools is not None and not self._settings.segment_values:
            return pooled(layout, self._measures)
        return layout

    def _unsegmented(self, count: int) -> Layout:
        stand_ins, profiles = self._clusters(count)
        if self._settings.extreme_method == "new_cluster":
            stand_ins, profiles = self._drawn_to_extremes(stand_ins, profiles)
        layout = self._own_periods(stand_ins)
        if not profiles and not self._is_lending(layout):
            return layout
        shapes = layout.shapes.copy()
        for period, profile in profiles.items():
            shapes[layout.steps[self._steps_of[period]]] = profile
        layout = attrs.evolve(layout, shapes=shapes)
        is_mean = self._settings.representation in ("joint", "mean")
        if is_mean and not self._is_lending(layout):
            layout = attrs.evolve(layout, pools=layout.steps)
            return pooled(layout, self._measures) if self._pools_steps else layout
        return self._with_sums_restored(layout, profiles.keys())

    def _is_lending(self, layout: Layout) -> bool:
        """Whether an extreme period's values stand for other periods too."""
        positions = np.array(layout.fine.map.positions)
        return bool((np.bincount(positions)[positions[list(self._extremes)]] > 1).any())

    def _clusters(self, count: int) -> tuple[Ints, dict[int, Floats]]:
        """Each calendar period's stand-in, and the profile of those that stand for others too."""
        stand_ins, profiles = np.arange(len(self._steps_of)), {}
        if count < len(self.clustered):
            periods = self._periods[self.clustered]
            measures = self._measures[[self._steps_of[period] for period in self.clustered]]
            clusters, typical = cluster(periods, measures, count, self._table, self._settings)
            for number, profile in enumerate(typical):
                members = self.clustered[clusters == number]
                if len(members) > 1:
                    # A typical period is named after its nearest member.
                    nearest = int(members[self._distances(members, profile).argmin()])
                    stand_ins[members], profiles[nearest] = nearest, profile
        return stand_ins, profiles

    def _distances(self, periods: Ints, profile: Floats) -> Floats:
        apart = (self._periods[periods] - profile) * self._table.weights
        return np.asarray((apart**2).sum(axis=(1, 2)))

    def _drawn_to_extremes(
        self, stand_ins: Ints, profiles: dict[int, Floats]
    ) -> tuple[Ints, dict[int, Floats]]:
        """Periods that are nearer to an extreme one than to their cluster's mean go over to it."""
        stand_ins = stand_ins.copy()
        for period in profiles:
            members = np.flatnonzero(stand_ins == period)
            centres = [self._periods[members].mean(axis=0), *self._periods[list(self._extremes)]]
            nearest = np.argmin([self._distances(members, centre) for centre in centres], axis=0)
            stand_ins[members] = np.array([period, *self._extremes])[nearest]
            stand_ins[period] = period
        return stand_ins, {n: p for n, p in profiles.items() if (stand_ins == n).sum() > 1}

    def _own_periods(self, stand_ins: Ints) -> Layout:
        """The layout in which each stand-in holds its own values."""
        table = self._table
        own, positions = np.unique(stand_ins, return_inverse=True)
        taken_from = np.concatenate([self._steps_of[n] for n in own])
        fine = attrs.evolve(
            table.grid,
            durations=table.grid.durations[taken_from],
            subperiod_steps=[len(self._steps_of[n]) for n in own],
            period_map=PeriodMap(positions, own + 1),
        )
        closes = np.ones(len(fine), dtype=bool)
        shapes = table.shapes[taken_from]
        return Layout(table, fine, shapes, fine.calendar_steps, taken_from, closes)

    def _with_sums_restored(self, layout: Layout, drawn: Collection[int]) -> Layout:
        """Rescales the `drawn` profiles, but not what is extreme or stands only for itself."""
        shapes, free = layout.shapes.copy(), np.zeros(layout.shapes.shape, dtype=bool)
        for period in drawn:
            free[layout.steps[self._steps_of[period]]] = True
        for period, columns in self._extremes.items():
            place = np.ix_(layout.steps[self._steps_of[period]], np.array(columns))
            shapes[place], free[place] = self._periods[period][:, columns], False
        for key in ("max_columns", "min_columns"):
            # Rescaling would take tsam's MinMaxMean back to the mean.
            free[:, self._table.columns(getattr(self._settings.representation, key, ()))] = False
        repeats, sums = np.bincount(layout.steps), self._table.shapes.sum(axis=0)
        for column, total in enumerate(sums):
            shapes[:, column] = _rescaled(shapes[:, column], free[:, column], repeats, total)
        return attrs.evolve(layout, shapes=shapes)


def _rescaled(values: Floats, free: Bools, repeats: Ints, total: float) -> Floats:
    """The values with the free ones moved, between 0 and 1, towards this sum."""
    wanted = max(total - float(repeats[~free] @ values[~free]), 0.0)
    moved, weights = values[free], repeats[free]
    if moved.any():
        moved = np.minimum(moved * wanted / (weights @ moved), 1)
    if room := weights @ (1 - moved):
        moved = moved + (1 - moved) * np.clip((wanted - weights @ moved) / room, 0, 1)
    rescaled = values.copy()
    rescaled[free] = moved
    return rescaled


def _sorts_segments(settings: Aggregation) -> bool:
    representation = settings.representation
    name = representation if isinstance(representation, str) else type(representation).__name__
    return (settings.segment_values or name).lower().startswith("distribution")
