"""The forms that the value of a change may have."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from horae.common import cells
from horae.common.errors import InputError
from horae.components.by_period import ByPeriod
from horae.components.origins import Origin, is_column
from horae.components.parameters import Parameter, Value
from horae.timedata.grid import TimeData
from horae.timedata.horizon import Horizon
from horae.timedata.profile import Profile, on_grid
from horae.timedata.stamps import holds_stamps

_BY_PERIOD = "by_period"
_LONGEST_LIST = 24


def in_period(value: object, period: int, horizon: Horizon) -> object:
    """What holds in one period, of a `ByPeriod` or its form in files. Other values hold in all."""
    if isinstance(value, Mapping) and value.keys() == {_BY_PERIOD}:
        listed = value[_BY_PERIOD]
        if isinstance(listed, list | tuple):
            if len(listed) != len(horizon):
                raise InputError(f"{len(listed)} values are given for {len(horizon)} periods.")
            return listed[period]
        value = ByPeriod(listed)
    if not isinstance(value, ByPeriod):
        return value
    by_year = {horizon.years[period_of(key, horizon)]: one for key, one in value.values.items()}
    return ByPeriod(by_year).at(horizon.years[period], horizon)


def period_of(year: object, horizon: Horizon) -> int:
    """The period, from 0, that starts in a year. That may be rounded as messages round it."""
    number = cells.to_number(str(year))
    for wanted in (horizon.years, [float(f"{start:g}") for start in horizon.years]):
        if number is not None and wanted.count(number) == 1:
            return wanted.index(number)
    starts = ", ".join(f"{start:g}" for start in horizon.years)
    raise InputError(f"no period starts in {year}; they start in {starts}.")


def factor_in(value: object) -> float | None:
    """The factor of a value such as "*1.2"."""
    factor = cells.to_number(value[1:]) if isinstance(value, str) and value[:1] == "*" else None
    if factor is not None and not math.isfinite(factor):
        raise InputError(f'the factor "{value}" must be a finite number.')
    return None if factor is None else float(factor)


def checked(
    value: Any,
    parameter: Parameter,
    origin: Origin,
    time: TimeData | None,
    axis: Sequence[TimeData] = (),
) -> Value:
    """A new value as a system holds it. Raises `InputError` with the cause alone.

    In a continuous pathway, `axis` has the grid of every period, and `time` is one of them.
    """
    if value is None:
        return None
    if isinstance(value, str) and parameter.kind not in ("text", "texts", "flag"):
        # JSON has no infinity.
        number = cells.to_number(value)
        value = value if number is None else number
    if parameter.kind not in ("series", "series by name"):
        return parameter.clean(value, time)
    if time is not None:
        if is_column(value):
            value = origin.series(value, time)
        elif isinstance(value, list | tuple | np.ndarray) and len(value) != len(time):
            value = origin.series(value.tolist() if hasattr(value, "tolist") else [*value], time)
        if axis and _is_undated_series(value):
            value = _piece(value, time, axis)
    return parameter.clean_series(value, time)


def _is_undated_series(value: object) -> bool:
    if isinstance(value, Profile):
        return value.start is None
    if isinstance(value, pd.Series):
        return not holds_stamps(value.index)
    return isinstance(value, list | tuple | np.ndarray)


def _piece(series: Any, time: TimeData, axis: Sequence[TimeData]) -> object:
    """One period's part of a series that spans the whole axis."""
    whole = on_grid(series, TimeData(np.concatenate([grid.durations for grid in axis])))
    first = sum(len(grid) for grid in axis if grid.period_index < time.period_index)
    return whole[first : first + len(time)]


def described(value: object) -> str:
    """A value as results record it: as `--set` takes it, but a long series by its digest."""
    if isinstance(value, str):
        return value
    return json.dumps(_plain(value), ensure_ascii=False)


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, ByPeriod):
        return {_BY_PERIOD: _plain(value.values)}
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Profile):
        return _plain(value.values)
    if not isinstance(value, list | tuple | np.ndarray | pd.Series | pd.Index):
        return repr(value)
    items = [_plain(item) for item in value]
    if len(items) <= _LONGEST_LIST:
        return items
    return f"{len(items)} values, sha256 {hashlib.sha256(repr(items).encode()).hexdigest()[:12]}"
