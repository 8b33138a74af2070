"""How a storm's rain is spread over its hours: the NRCS tables, and the nested storm of a site."""

from __future__ import annotations

from functools import cache

import numpy as np

from cn_gis.data import shipped_rows
from cn_gis.hydrology.checks import Floats

#: The times of an NRCS table.
HOURS = np.arange(241) / 10
#: The durations whose depths shape a nested storm.
NESTED_MINUTES = np.array([5, 10, 15, 30, 60, 120, 180, 360, 720])


@cache
def distributions() -> dict[str, Floats]:
    """For each NRCS distribution, the share of the depth that has fallen at ``HOURS``."""
    return {
        row["name"]: np.cumsum([0, *map(int, row["increments"].split())]) / 100_000
        for row in shipped_rows("storm_distributions")
    }


def nested_storm(ratios: Floats) -> Floats:
    """The share fallen at ``HOURS`` in a storm that holds the depth of every duration.

    ``ratios`` are the depths of ``NESTED_MINUTES`` over that of 24 hours. The rules are those of
    the NRCS National Engineering Handbook, part 630, chapter 4. Its parabolas can dip where the
    depths are uneven, and straight lines then join the same points.
    """
    hours, shares = 12 - NESTED_MINUTES / 120, 0.5 - ratios / 2
    _, k10, k15, k30, k60, *_ = shares
    points = dict(zip([0, *hours], [0, *shares], strict=True))
    curve = np.empty(len(HOURS))
    for rows, through in (
        (slice(0, 91), (0, 6, 9)),
        (slice(91, 106), (0, 9, 10.5)),
        (slice(106, 116), (10.5, 11, 11.5)),
    ):
        curve[rows] = np.polyval(np.polyfit(through, [points[t] for t in through], 2), HOURS[rows])
    intensity = (curve[115] - curve[114]) / 0.1
    curve[0] = 0
    curve[116] = k60 + (0.4337 - 0.867 * intensity) * (k30 - k60)
    curve[117] = k60 + min(0.799, 0.8182 - 0.4917 * intensity) * (k30 - k60)
    curve[118] = k30 + 0.4 * (k15 - k30)
    curve[119] = k15 + 0.6 * (k10 - k15)
    if (np.diff(curve[:120]) < 0).any():
        curve[:120] = np.interp(HOURS[:120], [0, *hours[::-1]], [0, *shares[::-1]])
    curve[121:] = 1 - curve[119::-1]
    curve[120] = curve[121] - ratios[0] - 0.2 * (ratios[1] - ratios[0])
    return curve
