"""Scaling a map of curve numbers so that a watershed gives a wanted runoff."""

from __future__ import annotations

import numpy as np

from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import runoff_depth

#: 100, less the rounding of a mean.
OPEN_WATER = 100 - 1e-6
_LEAST_FACTOR = 1e-9
_HALVINGS = 48


def scaled_to(target_mm: Floats, depth_mm: Floats, cn: Floats, share: Floats, lam: float) -> Floats:
    """Curve numbers, kinds by storms, whose weighted runoff is each storm's ``target_mm``.

    Open water keeps CN 100. The rest are multiplied by one factor for each storm and capped at
    100, as Perrone and Madramootoo (1998) did. Runoff rises with the factor up to the rain, so one
    fits, unless the water alone gives more than the target: the land then gives none.
    """
    water, depth = cn >= OPEN_WATER, np.broadcast_to(depth_mm, (len(cn), len(target_mm)))
    lakes, land = (share > 0) & water, (share > 0) & ~water
    target_mm = np.maximum(target_mm - share[lakes] @ depth[lakes], 0)
    depth, own = depth[land], cn[land, None]
    low = np.full(len(target_mm), _LEAST_FACTOR)
    # Many factors give no runoff. Of those, the one nearest to the table is taken.
    high = np.where(target_mm > 0, 100 / own.min(initial=100), 1.0)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        runoff = share[land] @ runoff_depth(depth, np.minimum(own * middle, 100), lam=lam)
        low, high = np.where(runoff <= target_mm, (middle, high), (low, middle))
    scaled = np.where(water[:, None], 100.0, np.minimum(cn[:, None] * low, 100))
    return np.where(np.isnan(target_mm), np.nan, scaled)
