"""Data that meets terms: arrays that remember their grid, and how any data is read."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from horae.common.arrays import Floats
from horae.timedata.grid import TimeData


class OnGrid(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """A table with a column for each step. Arithmetic keeps its grid; slicing forgets it."""

    time: TimeData | None = None

    def __array_wrap__(
        self,
        array: ArrayLike,
        context: tuple[np.ufunc, tuple[object, ...], int] | None = None,
        return_scalar: bool = False,
    ) -> Any:
        """numpy passes each ufunc's result through here; `context` holds the operands."""
        plain = np.asarray(array)
        if context is None or self.time is None or plain.shape[-1:] != self.shape[-1:]:
            return plain[()] if return_scalar else plain
        _, operands, _ = context
        if any(grid_of(operand) not in (None, self.time) for operand in operands):
            raise ValueError("these series are on different grids; wrap them in model.constant")
        return with_grid(plain, self.time)


def with_grid(table: Floats, time: TimeData) -> OnGrid:
    """A view of the table that knows its grid."""
    view = table.view(OnGrid)
    view.time = time
    return view


def grid_of(value: object) -> TimeData | None:
    """The grid that data is known to be on."""
    return value.time if isinstance(value, OnGrid) else None


def as_table(value: ArrayLike | cp.Expression, ids: Sequence[str], width: int | None) -> Floats:
    """Numbers as a 2-D array that broadcasts to a row for each id and `width` columns.

    A flat list runs along the columns; a pandas series labelled with text is read by id.
    With `width` None, any number of columns fits.
    """
    if isinstance(value, cp.Expression):
        value = value.value
    elif isinstance(value, pd.Series) and value.index.inferred_type == "string":
        value = value[list(ids)].to_numpy()[:, None]
    array = np.asarray(value, dtype=float)
    table = np.atleast_2d(array)
    columns = table.shape[1] if width is None else width
    one_for_each_row = array.ndim == 1 and len(array) == len(ids) > 1
    if one_for_each_row and len(array) != width:
        raise ValueError(
            f"a flat list runs along time; give one value for each of {len(ids)} rows as a "
            "column, values[:, None]"
        )
    if table.ndim > 2 or table.shape[0] not in (1, len(ids)) or table.shape[1] not in (1, columns):
        raise ValueError(
            f"data of shape {array.shape} does not fit a term of shape {len(ids), width or 1}"
        )
    return table
