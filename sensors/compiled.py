"""Compiles an inner loop with numba, and keeps the result on disk."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable)

# One row of a structured array, whose fields compiled code reads as attributes.
Record: TypeAlias = Any


def compiled(function: Function) -> Function:
    """Cached beside the source, or in the user's cache folder where that is read-only.

    numba sees only changes to the function's own file: after changing what it uses from another, run ``make clean``.
    """
    dispatcher = numba.njit(error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile at each start
        dispatcher.enable_caching()
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """For what only compiled code calls: it builds faster than ``compiled``, and stays plain Python elsewhere."""
    return cast(Function, register_jitable(error_model="numpy", forceinline=True)(function))


def one_record(dtype: np.dtype, **fields: Any) -> np.ndarray:
    """An array of one row, zero but for ``fields``. Compiled code can change it in place."""
    array = np.zeros(1, dtype)
    for name, value in fields.items():
        array[name] = value
    return array
