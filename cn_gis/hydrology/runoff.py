"""The SCS runoff equation (USDA 1986) and its inverse."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.hydrology.checks import Values, curve_numbers, within
from cn_gis.measures import MM_PER_INCH

#: The ratio Ia/S to which handbook curve numbers belong.
TABLE_LAMBDA = 0.2
#: The one other ratio for which a conversion is published.
LOW_LAMBDA = 0.05


def retention(cn: ArrayLike) -> Values:
    """Potential retention S in mm: 25400/CN − 254.

    >>> print(retention(74.6).round(1))
    86.5
    """
    return 25400.0 / curve_numbers(cn) - 254.0


def cn_from_retention(s_mm: ArrayLike) -> Values:
    """The curve number whose potential retention is ``s_mm``."""
    return 25400.0 / (254.0 + within("Retention", s_mm))


def runoff_depth(depth_mm: ArrayLike, cn: ArrayLike, *, lam: ArrayLike = TABLE_LAMBDA) -> Values:
    """Direct runoff in mm: (P − λS)²/(P − λS + S) where P > λS, else 0.

    ``cn`` must belong to ``lam``; :func:`cn_for_low_lambda` converts a handbook value.

    >>> print(runoff_depth(75, cn=74.6).round(2))
    23.09
    """
    return excess_depth(
        within("Rain depth", depth_mm), retention(cn), within("--lambda", lam, 0, 1)
    )


def excess_depth(depth_mm: Values, s_mm: Values, lam: Values) -> Values:
    """The bare equation, which the kernel of the hydrographs compiles too."""
    excess = np.maximum(depth_mm - lam * s_mm, 0.0)
    # The floor settles 0/0 (no rain on CN 100); the share is at most 1, so Q never exceeds P.
    return excess * (excess / np.maximum(excess + s_mm, 1e-300))


def event_cn(depth_mm: ArrayLike, runoff_mm: ArrayLike, *, lam: ArrayLike = TABLE_LAMBDA) -> Values:
    """The curve number that turns ``depth_mm`` into ``runoff_mm``.

    NaN where there is no runoff, which only bounds CN, or more runoff than rain.

    >>> print(event_cn(75, 23.09).round(1))
    74.6
    """
    p, q = within("Rain depth", depth_mm), within("Runoff depth", runoff_mm)
    ratio = within("--lambda", lam, 0, 1)
    q = np.where((q > 0) & (q <= p), q, np.nan)
    # The smaller root of the quadratic in S, in the form that also holds at λ = 0.
    root = np.sqrt(((1 - ratio) * q) ** 2 + 4 * ratio * p * q)
    return cn_from_retention(2 * p * (p - q) / (2 * ratio * p + (1 - ratio) * q + root))


def cn_for_low_lambda(cn: ArrayLike) -> Values:
    """Convert a λ = 0.2 curve number to λ = 0.05: S₀.₀₅ = 1.33·S₀.₂^1.15, in inches.

    >>> print(cn_for_low_lambda(70).round(2))
    58.51
    """
    return cn_from_retention(1.33 * (retention(cn) / MM_PER_INCH) ** 1.15 * MM_PER_INCH)
