"""Gaps in a series: steps for the rows that a file lacks, and values for those that are blank."""

from typing import Literal

import attrs
import numpy as np
import pandas as pd

from horae.common.arrays import Floats, Ints
from horae.timedata.grid import INSTANT
from horae.timedata.resampling import boundaries
from horae.timedata.stamps import HOUR

# How gaps are filled: on a line between their neighbours, with the value before, or a number.
Fill = Literal["linear", "previous"] | float
NO_ROW = -1
# A mistyped year must not make millions of steps.
_MOST_STEPS_IN_A_HOLE = 10_000


@attrs.frozen(eq=False)
class Steps:
    """Steps that follow each other from a start, and the row of each; `NO_ROW` in a hole."""

    start: pd.Timestamp
    durations: Floats
    rows: Ints

    def with_holes(self, holes: Floats) -> "Steps":
        """With so many hours after each step, cut into steps about as long as that one."""
        wanted = np.clip(np.rint(holes / self.durations), 1, _MOST_STEPS_IN_A_HOLE)
        counts = np.where(holes > INSTANT, wanted, 0).astype(np.int64)
        after = np.repeat(np.arange(1, len(holes) + 1), counts)
        lengths = np.repeat(holes / np.maximum(counts, 1), counts)
        durations = np.insert(self.durations, after, lengths)
        return Steps(self.start, durations, np.insert(self.rows, after, NO_ROW))

    def padded(self, before: float, after: float) -> "Steps":
        """With a hole of so many hours at each end."""
        durations = np.r_[before, self.durations, after]
        kept = durations > INSTANT
        rows = np.r_[NO_ROW, self.rows, NO_ROW]
        return Steps(self.start - before * HOUR, durations[kept], rows[kept])

    def stamp(self, step: int) -> pd.Timestamp:
        """When a step begins; one past the last gives the end."""
        return self.start + pd.Timedelta(seconds=round(3600 * self.durations[:step].sum()))


def filled(values: Floats, durations: Floats, fill: Fill | None) -> Floats:
    """The values with their NaNs filled. At either end, both methods take the nearest value."""
    if fill is None or (known := ~np.isnan(values)).all():
        return values
    if not isinstance(fill, str):
        return np.where(known, values, fill)
    if not known.any():
        return values
    if fill == "previous":
        latest = np.maximum(np.cumsum(known) - 1, 0)
        return np.asarray(values[known][latest])
    middles = boundaries(durations)[:-1] + durations / 2
    return np.where(known, values, np.interp(middles, middles[known], values[known]))
