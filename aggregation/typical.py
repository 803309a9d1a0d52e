"""Typical periods, found by tsam."""

import dataclasses
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

import attrs
import numpy as np
import pandas as pd

from horae.aggregation.layout import Layout
from horae.aggregation.series import SeriesTable
from horae.aggregation.settings import EXTREMES, Aggregation
from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError
from horae.timedata.period_map import PeriodMap


class TypicalPeriods:
    """Makes layouts of a table on an even grid.

    The `kept` calendar periods (from 1) stand for themselves, and so does a partial last one.

    Attributes:
        length: The steps in a calendar period.
        clustered: The calendar periods, from 0, that typical ones stand for.
    """

    def __init__(self, table: SeriesTable, settings: Aggregation, kept: Collection[int]) -> None:
        self._table, self._settings, self._kept = table, settings, kept
        self._layouts: dict[int, Layout] = {}
        self.length = round(settings.period_hours / table.grid.durations[0])
        steps = np.arange(len(table.grid))
        self._steps_of = np.split(steps, steps[self.length :: self.length])
        whole = len(steps) // self.length
        self.clustered = np.array([n for n in range(whole) if n + 1 not in kept], dtype=int)

    def layout(self, count: int, segments: int | None) -> Layout:
        """`count` typical periods, and the extreme ones, in `segments` segments each."""
        if count not in self._layouts:
            self._layouts[count] = self._unsegmented(count)
        layout = self._layouts[count]
        if segments is None:
            return layout
        lengths = np.diff(layout.fine.offsets)
        # A partial subperiod gets its share of the segments, and a kept one keeps all its steps.
        counts = np.ceil(segments * lengths / self.length).astype(int)
        kept = np.isin(layout.fine.map.labels, list(self._kept))
        layout = layout.with_segments(np.where(kept, lengths, counts))
        return layout.with_sorted_segments() if _sorts_segments(self._settings) else layout

    def _unsegmented(self, count: int) -> Layout:
        table = self._table
        profiles = [table.shapes[steps] for steps in self._steps_of]
        stand_ins = np.arange(len(profiles))
        if count < len(self.clustered):
            members = np.array([profiles[n] for n in self.clustered])
            clusters, typical = _cluster(members, count, table, self._settings)
            for cluster, profile in enumerate(typical):
                # A typical period is named after its nearest member, which so stands for itself.
                inside = clusters == cluster
                distances = (((members[inside] - profile) * table.weights) ** 2).sum(axis=(1, 2))
                nearest = self.clustered[inside][np.argmin(distances)]
                stand_ins[self.clustered[inside]], profiles[nearest] = nearest, profile
        own, positions = np.unique(stand_ins, return_inverse=True)
        taken_from = np.concatenate([self._steps_of[n] for n in own])
        fine = attrs.evolve(
            table.grid,
            durations=table.grid.durations[taken_from],
            subperiod_steps=[len(self._steps_of[n]) for n in own],
            period_map=PeriodMap(positions, own + 1),
        )
        shapes = np.concatenate([profiles[n] for n in own])
        closes = np.ones(len(fine), dtype=bool)
        return Layout(table, fine, shapes, fine.calendar_steps, taken_from, closes)


def critical_periods(table: SeriesTable, length: int) -> set[int]:
    """The calendar periods (from 1) with the highest step and sum of demand less availability.

    Firm capacity is sized by such coincidences, which no series shows on its own.
    """
    stress = np.zeros(len(table.grid))
    for sign, pattern in ((1, "*.demand"), (-1, "*.availability")):
        if columns := table.columns([pattern]):
            stress += sign * np.average(table.shapes[:, columns], 1, table.weights[columns])
    if not np.ptp(stress):
        return set()
    sums = np.add.reduceat(stress - stress.min(), np.arange(0, len(stress), length))
    return {int(stress.argmax()) // length + 1, int(sums.argmax()) + 1}


def _sorts_segments(settings: Aggregation) -> bool:
    representation = settings.representation
    name = representation if isinstance(representation, str) else type(representation).__name__
    return (settings.segment_values or name).lower().startswith("distribution")


def _cluster(
    periods: Floats, count: int, table: SeriesTable, settings: Aggregation
) -> tuple[Ints, Floats]:
    """Each calendar period's cluster, and each cluster's profile by step and column."""
    import tsam

    _, length, width = periods.shape
    # Names that sort in column order, whatever tsam does with them.
    names = [f"{column:07}" for column in range(width)]

    def named(patterns: Iterable[str]) -> list[str]:
        return [names[column] for column in table.columns(patterns)]

    representation, unscaled = settings.representation, []
    reference = getattr(representation, "reference_attribute", None)
    if isinstance(representation, tsam.MinMaxMean):
        highest, lowest = named(representation.max_columns), named(representation.min_columns)
        representation = tsam.MinMaxMean(max_columns=highest, min_columns=lowest)
        # Rescaling would take them back to their mean.
        unscaled = highest + lowest
    elif reference and isinstance(representation, tsam.Distribution):
        first, *_ = named([reference]) or names
        representation = dataclasses.replace(representation, reference_attribute=first)
    extremes = {kind: named(getattr(settings, kind)) for kind in EXTREMES}
    method = settings.extreme_method
    try:
        with _repeatable(), warnings.catch_warnings():
            # Fewer clusters than asked for, where periods repeat, is the right answer.
            warnings.filterwarnings("ignore", ".*(distinct|exceeds the m..imal value)")
            result = tsam.aggregate(
                pd.DataFrame(periods.reshape(-1, width), columns=names),
                int(count),
                period_duration=length,
                temporal_resolution=1,
                cluster=tsam.ClusterConfig(settings.clustering, representation),
                extremes=tsam.ExtremeConfig(method, **extremes) if any(extremes.values()) else None,
                rescale_exclude_columns=unscaled,
                weights=dict(zip(names, table.weights.tolist(), strict=True)),
            )
    except (TypeError, ValueError) as error:
        raise InputError(f"tsam refused the aggregation settings: {error}") from error
    typical = result.cluster_representatives[names].to_numpy().reshape(-1, length, width)
    return np.asarray(result.cluster_assignments), typical.clip(0, 1)


@contextmanager
def _repeatable() -> Iterator[None]:
    """k-means and k-maxoids draw on numpy's global generator; the caller gets it back as it was."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(state)
