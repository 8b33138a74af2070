"""A degree-day store of snow. It tells storms of snow and melt from those of rain, and no more."""

from __future__ import annotations

import numpy as np

from cn_gis.hydrology.checks import Floats

#: Melt for each degree above freezing, in mm a day. A round value, which is not fitted.
MELT_MM_PER_DEGREE = 3.0


def snow_gain(rain_mm: Floats, mean_c: Floats) -> Floats:
    """Each day's snowfall less its melt, in mm of water. A day that lacks a value changes nothing.

    >>> snow_gain(np.array([10.0, 0, 5, 0]), np.array([-2.0, 2, 4, 4]))
    array([10., -6., -4.,  0.])
    """
    falls = np.where(mean_c <= 0, np.nan_to_num(rain_mm), 0.0)
    unlimited = np.cumsum(falls - MELT_MM_PER_DEGREE * np.fmax(mean_c, 0))
    # No more can melt than lies, so the store is the rise above the lowest sum so far.
    store = unlimited - np.minimum.accumulate(np.minimum(unlimited, 0))
    return np.diff(store, prepend=0.0)
