"""TR-55's velocity method: the time of concentration as the sum of its segments' times."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.concentration import (
    SHALLOW_FT_S,
    channel_velocity,
    shallow_velocity,
    sheet_time,
)
from cn_gis.measures import M_PER_FOOT
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import sum_by

_LONGEST_SHEET_M = 300 * M_PER_FOOT


def travel_times(
    segments: pd.DataFrame, subcatchments: Subcatchments, two_year_mm: Floats | float
) -> tuple[Floats, pd.DataFrame]:
    """Each subcatchment's hours, NaN if it has no segment, and the segments with their own."""
    zone, ids = _zones(segments["id"], subcatchments), subcatchments.ids
    length, slope, n = (segments[name].to_numpy() for name in ("length_m", "slope", "n"))
    sheet, shallow = ((segments["flow"] == name).to_numpy() for name in ("sheet", "shallow"))
    p2 = segments["p2_mm"].to_numpy()
    p2 = np.where(sheet & np.isnan(p2), np.broadcast_to(two_year_mm, len(ids))[zone], p2)
    if (sheet & ~(p2 > 0)).any():
        raise InputError(
            "Sheet flow needs the 2-year, 24-hour rain. Give --tc-segments a column p2_mm or "
            "p2_in, or run a 24-hour storm called 2-year."
        )
    velocity = np.where(
        shallow,
        shallow_velocity(slope, segments["surface"].map(SHALLOW_FT_S).to_numpy(float)),
        channel_velocity(slope, n, segments["radius_m"].to_numpy()),
    )
    hours = np.where(sheet, sheet_time(length, slope, n, p2), length / velocity / 3600)
    if (long := sum_by(zone, length * sheet, len(ids)) > _LONGEST_SHEET_M + 0.01).any():
        warn(
            f"The sheet flow of subcatchment {listing(ids[long])} is longer than 91.44 m, the most "
            "in TR-55, which makes its peak too low. Enter the rest as shallow flow."
        )
    total = sum_by(zone, hours, len(ids))
    worksheet = segments.assign(
        id=ids.take(zone), p2_mm=p2, velocity_m_s=length / hours / 3600, travel_h=hours
    )
    order = np.argsort(zone, kind="stable")
    return np.where(total > 0, total, np.nan), worksheet.iloc[order].reset_index(drop=True)


def _zones(names: pd.Series, subcatchments: Subcatchments) -> Ints:
    zone = subcatchments.find(names.tolist())
    if len(subcatchments.ids) == 1:
        zone[(names == "").to_numpy()] = 0
    if (zone < 0).any():
        unknown = listing(name or "nothing" for name in names[zone < 0].unique())
        raise InputError(
            f"The column id of --tc-segments names {unknown}, but the ids are "
            f"{listing(subcatchments.ids)}. Give every row its subcatchment, or check --id-field."
        )
    return zone
