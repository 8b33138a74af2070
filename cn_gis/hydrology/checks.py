"""Range checks for the arguments of equations. NaN passes, and gives NaN."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cn_gis.errors import InputError

Floats = NDArray[np.float64]
#: What an equation returns: a float for scalar arguments, and an array otherwise.
Values = Any


def within(name: str, values: ArrayLike, low: float = 0.0, high: float = np.inf) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    bad = (array < low) | (array > high) | np.isinf(array)
    if bad.any():
        span = f"{low:g} or more" if np.isinf(high) else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {span}, not {array[bad].flat[0]:g}.")
    return array


def growing_flags(values: ArrayLike) -> Floats:
    """Any word is true to NumPy, so that "dormant" would pass for the growing season."""
    with suppress(ValueError):
        flags = np.asarray(values, dtype=np.float64)
        if np.isin(flags[~np.isnan(flags)], (0, 1)).all():
            return flags
    raise InputError("growing must be 1 in the growing season and 0 outside it.")


def curve_numbers(values: ArrayLike) -> Floats:
    array = np.asarray(values, dtype=np.float64)
    # A mean of 100s can exceed 100 by a rounding error.
    bad = (array <= 0) | (array > 100 + 1e-9)
    if bad.any():
        raise InputError(
            f"A curve number must be above 0 and at most 100, not {array[bad].flat[0]:g}."
        )
    return np.minimum(array, 100.0)
