"""How the inner loops are compiled, and the arrays that they take."""

import contextlib
from collections.abc import Callable
from typing import TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from horae.solvers.backends.interior.kernel_cache import KernelCache

# Unsigned, since Numba tests every signed index for counting from the end.
Indices: TypeAlias = NDArray[np.uint32]
# Places in arrays that may have more than 2**32 entries, and numbers that may be -1.
Places: TypeAlias = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., object])

# Casts in a kernel. An unsigned index never counts from the end.
signed = cast(Callable[[int], int], np.int64)
unsigned = cast(Callable[[int], int], np.uint64)


def indices(values: NDArray[np.integer]) -> Indices:
    """The same numbers, of the type that kernels take; not a copy if that can be spared."""
    if values.dtype == np.int32:
        values = values.view(np.uint32)
    return np.ascontiguousarray(values, dtype=np.uint32)


def kernel(function: Function) -> Function:
    """Compiles a loop on first use and keeps the code on disk. Other threads run meanwhile.

    A kernel makes no arrays, which spares it the counting of references.
    """
    options = {
        "nogil": True,
        # Infinity and NaN keep their meaning, so that a breakdown is seen.
        "fastmath": {"reassoc", "contract", "nsz"},
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": False,
    }
    dispatcher = numba.njit(function, **options)
    # If neither the install nor the user's cache folder can be written, each run compiles.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def inlined(function: Function) -> Function:
    """A part of a kernel, compiled into each place that calls it."""
    return cast(
        Function,
        numba.njit(
            function,
            forceinline=True,
            error_model="numpy",
            no_cpython_wrapper=True,
            no_cfunc_wrapper=True,
            _nrt=False,
        ),
    )
