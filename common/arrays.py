"""Array types and the helpers that let frozen classes hold arrays."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias, cast

import attrs
import numpy as np
import numpy.typing as npt
import pandas as pd

if TYPE_CHECKING:
    from scipy import sparse

# Always doubles. The width is left open because scipy's stubs know that `Matrix @ Floats` is a
# dense array only then.
Floats = npt.NDArray[np.floating]
Ints = npt.NDArray[np.integer]
Bools = npt.NDArray[np.bool_]
# Quoted, since older releases of scipy cannot subscript their arrays.
Matrix: TypeAlias = "sparse.csr_array[np.float64, tuple[int, int]]"


def frozen_floats(values: object) -> Floats:
    """The values as a read-only array, copied unless they already are one."""
    if isinstance(values, np.ndarray) and values.dtype == float and not values.flags.writeable:
        return values
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array


def is_nonzero(value: float | Floats | Bools) -> bool:
    """`np.any`, which takes fifty times as long for a single number."""
    return bool(value.any() if isinstance(value, np.ndarray) else value)


def is_finite(value: float | Floats) -> bool:
    """Whether a number, or all of a series, is finite."""
    return math.isfinite(value) if isinstance(value, float) else bool(np.isfinite(value).all())


def same_value(left: object, right: object) -> bool:
    """Equality that looks inside arrays and mappings."""
    if isinstance(left, Mapping) and isinstance(right, Mapping):
        same_keys = left.keys() == right.keys()
        return same_keys and all(same_value(left[key], right[key]) for key in left)
    if isinstance(left, np.ndarray | pd.Series) or isinstance(right, np.ndarray | pd.Series):
        return bool(np.array_equal(cast("npt.ArrayLike", left), cast("npt.ArrayLike", right)))
    return bool(left == right)


# For `attrs.field(eq=BY_VALUE)`, where a field may hold arrays.
BY_VALUE = attrs.cmp_using(eq=same_value, require_same_type=False)
