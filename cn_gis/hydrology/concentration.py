"""Time of concentration, in hours. Lengths are in m and slopes in m/m.

Sources: USDA (1986), TR-55, chapter 3, and the NRCS National Engineering Handbook (NEH), part 630,
chapter 15. They state the constants for feet and inches, so the equations convert to those.
"""

from __future__ import annotations

import numpy as np

from cn_gis.hydrology.checks import Values
from cn_gis.measures import M_PER_FOOT, MM_PER_INCH

#: The lag over the time of concentration.
LAG_RATIO = 0.6
#: The times for which TR-55 and the program EFH-2 give a peak.
SHORTEST_H, LONGEST_H = 0.1, 10.0

#: Manning's n for sheet flow (TR-55, Table 3-1).
SHEET_N = {
    "smooth": 0.011,
    "paved": 0.011,
    "fallow": 0.05,
    "cultivated": 0.06,
    "cultivated_with_residue": 0.17,
    "short_grass": 0.15,
    "dense_grass": 0.24,
    "bermuda_grass": 0.41,
    "range": 0.13,
    "woods": 0.40,
    "dense_woods": 0.80,
}
#: Velocity of shallow concentrated flow at a slope of 1, in ft/s (TR-55; NEH, Table 15-3).
SHALLOW_FT_S = {
    "paved": 20.3282,
    "unpaved": 16.1345,
    "grassed_waterway": 16.1345,
    "bare": 9.965,
    "row_crops": 8.762,
    "short_grass": 6.962,
    "woods": 5.032,
    "minimum_tillage": 5.032,
    "forest_litter": 2.516,
    "hay": 2.516,
}


def lag_tc(length_m: Values, land_slope: Values, cn: Values) -> Values:
    """By the watershed lag (NEH, eq. 15-4), from the longest flow path and the mean land slope.

    >>> print(round(lag_tc(1178, 0.0479, 63), 2))
    1.14
    """
    lag = (
        (length_m / M_PER_FOOT) ** 0.8 * (1000 / cn - 9) ** 0.7 / (1900 * (100 * land_slope) ** 0.5)
    )
    return lag / LAG_RATIO


def kirpich_tc(length_m: Values, path_slope: Values) -> Values:
    """By Kirpich, with the 0.0078 of Roussel et al. (2005), which NEH misprints as 0.007."""
    return 0.0078 * (length_m / M_PER_FOOT) ** 0.77 * path_slope**-0.385 / 60


def sheet_time(length_m: Values, slope: Values, n: Values, p2_mm: Values) -> Values:
    """Travel time of sheet flow. ``p2_mm`` is the 2-year, 24-hour rain."""
    return 0.007 * (n * length_m / M_PER_FOOT) ** 0.8 / (np.sqrt(p2_mm / MM_PER_INCH) * slope**0.4)


def shallow_velocity(slope: Values, surface_ft_s: Values) -> Values:
    """Velocity of shallow concentrated flow in m/s, for a value of ``SHALLOW_FT_S``."""
    return M_PER_FOOT * surface_ft_s * np.sqrt(slope)


def channel_velocity(slope: Values, n: Values, radius_m: Values) -> Values:
    """Manning's velocity in m/s. The radius is the bankfull area over the wetted perimeter."""
    return radius_m ** (2 / 3) * np.sqrt(slope) / n
