"""Array types and the helpers that let frozen classes hold arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import numpy.typing as npt
import pandas as pd

Floats = npt.NDArray[np.float64]
Ints = npt.NDArray[np.integer[Any]]
Bools = npt.NDArray[np.bool_]


def frozen_floats(values: Any) -> Floats:
    """The values as a read-only array, copied unless they already are one."""
    if isinstance(values, np.ndarray) and values.dtype == float and not values.flags.writeable:
        return values
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def same_value(left: Any, right: Any) -> bool:
    """Equality that looks inside arrays and mappings."""
    if isinstance(left, Mapping) and isinstance(right, Mapping):
        return left.keys() == right.keys() and all(same_value(left[k], right[k]) for k in left)
    if isinstance(left, np.ndarray | pd.Series) or isinstance(right, np.ndarray | pd.Series):
        return bool(np.array_equal(left, right))
    return bool(left == right)
