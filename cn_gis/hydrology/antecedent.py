"""The rain before a storm, from a daily record."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cn_gis.errors import check_choice
from cn_gis.hydrology.api import API_DAYS, API_K, antecedent_index, five_day_rain
from cn_gis.hydrology.checks import Floats

GAPS = ("skip", "zero")


def antecedent_rain(
    record: pd.Series | pd.DataFrame,
    dates: ArrayLike,
    *,
    api_k: float = API_K,
    api_days: int = API_DAYS,
    gaps: str = "skip",
) -> tuple[Floats, Floats]:
    """The 5-day rain and the API, in mm, before each date.

    ``record`` is indexed by day, with one column for each place if there are several. A window
    that has a gap or leaves the record gives NaN, unless ``gaps="zero"`` counts such days as dry.
    A date that the record does not reach gives NaN in either case.
    """
    check_choice("--gaps", gaps, GAPS)
    day = pd.Timedelta(days=1)
    lead_in = min(max(api_days, 5), 366)
    calendar = pd.date_range(record.index[0] - lead_in * day, record.index[-1] + day, unit="s")
    daily = record.reindex(calendar).to_numpy(dtype=float)
    if gaps == "zero":
        daily = np.nan_to_num(daily)
    # Row 0 has no window, so it serves as the NaN of dates outside the record.
    rows = calendar.get_indexer(pd.DatetimeIndex(dates).normalize())
    rows[rows < lead_in] = 0
    return five_day_rain(daily)[rows], antecedent_index(daily, k=api_k, days=api_days)[rows]
