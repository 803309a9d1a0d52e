"""The forms in which numbers, time stamps and the options of a time grid may be given."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Literal, TypedDict

import numpy as np
import numpy.typing as npt
import pandas as pd

from horae.timedata.period_map import PeriodMap

# A flat list of numbers, in any of the usual containers.
Numbers = Sequence[float] | npt.NDArray[np.number | np.bool_] | pd.Series | pd.Index
# Step lengths, in hours or as time spans.
Durations = Numbers | npt.NDArray[np.timedelta64]
# A time stamp; as text, it is in ISO form.
Stamp = str | date | np.datetime64
Stamps = Sequence[Stamp] | npt.NDArray[np.datetime64 | np.str_ | np.object_] | pd.Series | pd.Index
# Which end of its step a stamp marks.
Stamped = Literal["start", "end"]
# A point on a time axis: a stamp, or hours where the axis has no stamps.
Moment = Stamp | float
# A period map itself, Macro's table, or the cluster number of each calendar period.
PeriodMapInput = PeriodMap | pd.DataFrame | Mapping[str, Iterable[int]] | Iterable[int]


class _GridOptions(TypedDict, total=False):
    period_map: PeriodMapInput | None
    total_hours: float | None
    weights: Numbers | None
    cyclic: bool
    calendar_durations: Durations | None
    period_index: int


class SubperiodOptions(_GridOptions, total=False):
    """The keywords of `TimeData` that remain once its subperiods are given."""

    start: Moment | None
    stamped: Stamped


class StampOptions(_GridOptions, total=False):
    """The keywords of `TimeData` that remain once its stamps are given."""

    subperiod_steps: Iterable[int] | None


class PointOptions(StampOptions, total=False):
    """The keywords of `TimeData` that remain once the points between its steps are given."""

    stamped: Stamped
