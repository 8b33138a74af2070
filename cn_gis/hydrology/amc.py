"""Antecedent moisture condition (AMC): its classes, and CN I and CN III from CN II."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.data import shipped_rows
from cn_gis.errors import check_choice
from cn_gis.hydrology.checks import Floats, Values, curve_numbers, growing_flags, within

AMC_NAMES = ("I", "II", "III")


@cache
def neh_table() -> tuple[Floats, Floats, Floats]:
    """CN II, CN I and CN III of the National Engineering Handbook, in rising order."""
    rows = shipped_rows("neh_amc")[::-1]
    average, dry, wet = (np.array([float(r[c]) for r in rows]) for c in ("average", "dry", "wet"))
    return average, dry, wet


def _neh(cn: Floats) -> tuple[Floats, Floats]:
    average, dry, wet = neh_table()
    return np.interp(cn, average, dry), np.interp(cn, average, wet)


def _neitsch(cn: Floats) -> tuple[Floats, Floats]:
    c = 100 - cn
    # Without SWAT+'s floor, CN I turns negative near CN 20.
    dry = np.maximum(cn - 20 * c / (c + np.exp(2.533 - 0.0636 * c)), 0.4 * cn)
    return dry, cn * np.exp(0.00673 * c)


#: Moatamednia et al. (2015), Table 2, with the coefficients at full length.
AMC_FORMULAS: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "neh": _neh,
    "sobhani": lambda cn: (cn / (2.334 - 0.01334 * cn), cn / (0.4036 + 0.005964 * cn)),
    "hawkins": lambda cn: (cn / (2.281 - 0.01281 * cn), cn / (0.427 + 0.00573 * cn)),
    "chow": lambda cn: (4.2 * cn / (10 - 0.058 * cn), 23 * cn / (10 + 0.13 * cn)),
    "neitsch": _neitsch,
    "mishra": lambda cn: (cn / (2.2754 - 0.012754 * cn), cn / (0.430 + 0.0057 * cn)),
}


def amc_cn(cn: ArrayLike, amc: ArrayLike, *, formula: str = "neh") -> Values:
    """Convert CN II to the condition ``amc``: 1 (dry), 2 (average) or 3 (wet).

    >>> amc_cn(70, [1, 2, 3])
    array([51., 70., 85.])
    """
    check_choice("--amc-formula", formula, AMC_FORMULAS)
    average, condition = curve_numbers(cn), within("AMC", amc, 1, 3)
    dry, wet = AMC_FORMULAS[formula](average)
    # The clips remove rounding errors, so that 100 stays 100.
    dry, wet = np.where(average == 100, 100.0, np.minimum(dry, average)), np.clip(wet, average, 100)
    chosen = [condition == 1, condition == 2, condition == 3]
    return np.select(chosen, [dry, average, wet], np.nan)[()]


def amc_class(p5_mm: ArrayLike, *, growing: ArrayLike) -> Values:
    """AMC 1, 2 or 3 from the rain of the 5 days before (Perrone and Madramootoo 1998, Table 1).

    The paper's limits are the handbook's 0.5, 1.1, 1.4 and 2.1 in, rounded to whole mm. Class II
    takes the wider of the two at each end, so that a limit typed in either unit falls in it.

    >>> amc_class([12, 13, 28, 29], growing=False)
    array([1., 2., 2., 3.])
    """
    rain, flag = off_the_fence(within("5-day rain", p5_mm)), growing_flags(growing)
    low, high = np.where(flag, 35.56, 12.7), np.where(flag, 53.34, 28.0)
    return np.where(np.isnan(rain + flag), np.nan, 1.0 + (rain >= low) + (rain > high))[()]


def off_the_fence(depth_mm: Floats) -> Floats:
    """Round a sum of rain, so that a rounding error cannot carry it over a class limit."""
    return np.round(depth_mm, 4)
