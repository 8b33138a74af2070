"""Curve numbers that follow a watershed's wetness, told by its past rain or by its river.

The rain form is the API curve of Perrone and Madramootoo (1998) with a fitted memory. Both forms
are this project's own. ``day`` is the day of the year, and depths are in mm.
"""

from __future__ import annotations

import numpy as np

from cn_gis.hydrology.api import API_K
from cn_gis.hydrology.checks import Floats
from cn_gis.jit import inlined, kernel

MEMORY_DAYS = 365
#: Keeps the logarithm of a dry river finite, as a share of the mean flow.
_TRICKLE = 0.01


@kernel
def fading_rain(daily_mm: Floats, k: float, missing_mm: float) -> Floats:
    """(1 − k)/0.15·Σ kⁱ·Pᵢ over the 365 days before each day, and before the day after the last.

    The factor keeps it the size of the usual API whatever k is. A day that is NaN, or before the
    record, counts as ``missing_mm``.
    """
    filled = np.where(np.isnan(daily_mm), missing_mm, daily_mm)
    oldest, index = k**MEMORY_DAYS, np.empty(len(filled) + 1)
    index[0] = missing_mm * k * (1 - oldest) / (1 - k)
    for day in range(len(filled)):
        leaving = filled[day - MEMORY_DAYS] if day >= MEMORY_DAYS else missing_mm
        index[day + 1] = k * (index[day] + (filled[day] - oldest * leaving))
    return np.maximum(index, 0.0) * ((1 - k) / (1 - API_K))


@inlined
def _season(day: Floats, u: float, v: float) -> Floats:
    angle = day * (2 * np.pi / 365.25)
    return u * np.cos(angle) + v * np.sin(angle)


@kernel
def rain_form_cn(
    api_mm: Floats, day: Floats, cn_dry: float, cn_rise: float, c_per_mm: float, u: float, v: float
) -> Floats:
    """[cn_dry + cn_rise·(1 − e^(−c·API))]·(1 + u·cos θ + v·sin θ), not capped."""
    return (cn_dry - cn_rise * np.expm1(-c_per_mm * api_mm)) * (1 + _season(day, u, v))


@kernel
def flow_form_retention(
    relative_flow: Floats, day: Floats, a: float, b: float, u: float, v: float
) -> Floats:
    """S in mm, from ln S = a − b·ln(q₀/q̄ + 0.01) + u·cos θ + v·sin θ."""
    return np.exp(a - b * np.log(relative_flow + _TRICKLE) + _season(day, u, v))
