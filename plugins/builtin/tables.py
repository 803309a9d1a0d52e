"""Tables of series that are no parameter of a batch's own components."""

from collections.abc import Sequence

import numpy as np

from horae.common.arrays import Floats
from horae.timedata.grid import TimeData
from horae.timedata.profile import SeriesValues


def series_table(series: Sequence[SeriesValues], time: TimeData) -> Floats:
    """A row for each series: one column if all are constant, else one for each step."""
    width = len(time) if any(isinstance(values, np.ndarray) for values in series) else 1
    return np.array([np.broadcast_to(values, width) for values in series])
