"""Taking out of a subcatchment's value the paving that another program counts by itself."""

from __future__ import annotations

import numpy as np

from cn_gis.basin.units import OPEN_SPACE_CN, Units, adjusted
from cn_gis.hydrology.adjustments import pervious_cn
from cn_gis.spatial.grid import Floats


def paved_share(units: Units) -> Floats:
    """The paving that each unit's CN holds. NaN where it has no CN, or no input says."""
    share = np.where(np.isnan(units.impervious), units.paved, units.impervious)
    return np.where(np.isnan(units.cn), np.nan, share)


def mean_paving(units: Units) -> Floats:
    """Each subcatchment's paved share. Ground of which no input says is unpaved, unless all is."""
    share = paved_share(units)
    mean = units.mean(np.where(np.isnan(units.cn), np.nan, np.nan_to_num(share)))
    silent = units.options.impervious is None and np.isnan(units.mean(share))
    return np.where(silent, np.nan, mean)


def unpaved_cn(units: Units) -> Floats:
    """The CN of each unit's unpaved part, adjusted for slope as the whole is."""
    tabled = pervious_cn(units.table_cn, np.nan_to_num(units.paved), OPEN_SPACE_CN[units.group])
    cn = np.where(np.isnan(units.impervious), tabled, units.base_cn)
    return adjusted(cn, np.full(len(cn), np.nan), units.amount("slope"), units.options)


def without_paving(units: Units, whole: Floats, unpaved: Floats, counted: Floats) -> Floats:
    """For each subcatchment, the mean value of the ground outside a ``counted`` share of paving.

    ``whole`` and ``unpaved`` are the units' values with and without their paving. Paving beyond
    the counted share stays in the mean, so that all of it counts once.
    """
    share = np.where(np.isnan(units.cn), np.nan, np.nan_to_num(paved_share(units)))
    paved, mean = units.mean(share), units.mean(whole)
    weight = np.where(np.isnan(whole), 0.0, 1 - share)
    with np.errstate(invalid="ignore", divide="ignore"):
        pervious = units.total(weight * np.nan_to_num(unpaved)) / units.total(weight)
        left = np.where(counted < paved, (paved - counted) / (1 - counted) / paved, 0.0)
    return np.where(np.isnan(pervious), mean, pervious + left * (mean - pervious))
