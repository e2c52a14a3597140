"""Array types, and the compiler for recurrences that numpy can't vectorise."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function, any_order: bool = False) -> _Function:
    """Compile on first call and cache on disk. Division by zero gives inf or NaN, as in numpy.

    Sums may be vectorised only if their terms can be taken in `any_order`.
    """
    import numba  # slow, and of no use to those who import only the types

    jit = functools.partial(
        numba.njit, nogil=True, error_model="numpy", fastmath={"reassoc"} if any_order else False
    )
    try:
        return cast(_Function, jit(cache=True)(function))
    except RuntimeError:  # nowhere to write, as for a service without a home
        return cast(_Function, jit()(function))


def contiguous(values: Floats) -> Floats:
    """One type and memory layout, so that a loop that takes them is compiled once."""
    return np.ascontiguousarray(values, dtype=np.float64)
