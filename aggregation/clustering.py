"""Has tsam sort calendar periods into clusters, and draw a profile for each."""

import dataclasses
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np
import pandas as pd

from horae.aggregation.series import SeriesTable
from horae.aggregation.settings import Aggregation
from horae.common.arrays import Floats, Ints
from horae.common.errors import InputError


def cluster(
    periods: Floats, measures: Floats, count: int, table: SeriesTable, settings: Aggregation
) -> tuple[Ints, Floats]:
    """Each period's cluster, and each cluster's profile by step and column, not yet rescaled.

    `measures` are further columns, already weighted, that only help to tell periods apart.
    """
    import tsam

    _, length, width = periods.shape
    # Names that sort in column order, whatever tsam does with them.
    names = [f"{column:07}" for column in range(width)]

    def named(patterns: Iterable[str]) -> list[str]:
        return [names[column] for column in table.columns(patterns)]

    representation = "mean" if settings.representation == "joint" else settings.representation
    reference = getattr(representation, "reference_attribute", None)
    if isinstance(representation, tsam.MinMaxMean):
        highest, lowest = named(representation.max_columns), named(representation.min_columns)
        representation = tsam.MinMaxMean(max_columns=highest, min_columns=lowest)
    elif reference and isinstance(representation, tsam.Distribution):
        first, *_ = named([reference]) or names
        representation = dataclasses.replace(representation, reference_attribute=first)
    frame = pd.DataFrame(periods.reshape(-1, width), columns=names)
    weights = dict(zip(names, table.weights.tolist(), strict=True))
    for number, measure in enumerate(np.moveaxis(measures, -1, 0)):
        if span := float(np.ptp(measure)):
            # tsam scales every column to run from 0 to 1.
            frame[f"measure {number}"], weights[f"measure {number}"] = measure.ravel(), span
    if len(frame.columns) == 1:
        # tsam 4.1 sorts a single column in place, and its periods then rise from start to end.
        frame["flat"] = 0.0
    try:
        with _repeatable(), warnings.catch_warnings():
            # Fewer clusters than asked for, where periods repeat, is the right answer. Sums are
            # restored afterwards.
            warnings.filterwarnings("ignore", ".*(distinct|exceeds the m..imal value|integral)")
            result = tsam.aggregate(
                frame,
                int(count),
                period_duration=length,
                temporal_resolution=1,
                cluster=tsam.ClusterConfig(settings.clustering, representation),
                preserve_column_means=False,
                weights=weights,
            )
    except (TypeError, ValueError) as error:
        raise InputError(f"tsam refused the aggregation settings: {error}") from error
    typical = result.cluster_representatives[names].to_numpy().reshape(-1, length, width)
    _, clusters = np.unique(result.cluster_assignments, return_inverse=True)
    return clusters, typical.clip(0, 1)


@contextmanager
def _repeatable() -> Iterator[None]:
    """k-means and k-maxoids draw on numpy's global generator; the caller gets it back as it was."""
    state = np.random.get_state()
    np.random.seed(0)
    try:
        yield
    finally:
        np.random.set_state(state)
