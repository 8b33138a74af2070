"""The ways in which kernels are compiled, and the two places where we lean on numba's internals.

All are serial and release the GIL, so that a thread pool can run many. ``parallel=True`` is
avoided: called from several threads it aborts the process on numba's fallback threading layer.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(F, numba.njit(**options)(function))


def loop(function: F) -> F:
    """A kernel that makes no array, and so is spared the counting of references to them."""
    return kernel(function, _nrt=False)


def inlined(function: F) -> F:
    """A step of a kernel, pasted into its caller so that it costs no call."""
    return cast(F, numba.njit(inline="always", error_model="numpy")(function))


def load_without_blas() -> None:
    """numba imports scipy.linalg only to look for BLAS, which no kernel uses: 0.2 s a run.

    It would slow other people's kernels, so only the command line, which owns its process, asks.
    """
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                import_module("numba.np.arraymath")
        finally:
            del sys.modules["scipy.linalg"]
