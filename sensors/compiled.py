"""Compiles an inner loop with numba, and keeps the result on disk."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Cached beside the source, or in the user's cache folder where that is read-only.

    numba sees only changes to the function's own file: after changing what it uses from another, run ``make clean``.
    """
    dispatcher = numba.njit(error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):  # nowhere to write: compile at each start
        dispatcher.enable_caching()
    return cast(Function, dispatcher)
