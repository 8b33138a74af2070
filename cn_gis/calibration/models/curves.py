"""CN as a function of storm depth (Hawkins 1993; Kowalik and Wałęga 2015). Depths in mm."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.hydrology.checks import Values


def standard(depth_mm: ArrayLike, cn_inf: float, k_per_mm: float) -> Values:
    """CN∞ + (100 − CN∞)·e^(−kP)."""
    return cn_inf + (100 - cn_inf) * np.exp(-k_per_mm * np.asarray(depth_mm))


def violent(depth_mm: ArrayLike, cn_inf: float, k_per_mm: float) -> Values:
    """CN∞·(1 − e^(−kP))."""
    return -cn_inf * np.expm1(-k_per_mm * np.asarray(depth_mm))


def kinetics(depth_mm: ArrayLike, cn_l: float, b: float, c_per_mm: float, d: float) -> Values:
    """CN_L + max(b^(1−d) + cP(d − 1), 0)^(1/(1−d)), a decay of order d. Unconfirmed reading.

    >>> kinetics([20, 50, 100], 64.2, 24.81, 0.28, 0).round(1)
    array([83.4, 75. , 64.2])
    """
    decay = c_per_mm * b ** (d - 1) * np.asarray(depth_mm)
    if d == 1:
        return cn_l + b * np.exp(-decay)
    # With b taken out of the bracket, the power stays exact as d nears 1.
    with np.errstate(divide="ignore"):
        return cn_l + b * np.exp(np.log1p(np.maximum((d - 1) * decay, -1)) / (1 - d))


def erfc_peak(depth_mm: ArrayLike, cn_inf: float, b: float, c_mm: float, d_mm: float) -> Values:
    """CN∞ + b·erfc(((P − c)/d)²). Unconfirmed reading."""
    from scipy.special import erfc

    return cn_inf + b * erfc(((np.asarray(depth_mm) - c_mm) / d_mm) ** 2)
