"""Storms as parallel arrays, which is how every fit and every model takes them."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.wetness import fading_rain

Mask = NDArray[np.bool_]
#: The days before a storm that a rain record must hold. Older gaps count as days of mean rain.
RECENT_DAYS = 30


@dataclass(frozen=True, eq=False)
class Storms:
    """NaN stands for what is not known. ``growing`` is 1 or 0."""

    depth_mm: Floats
    runoff_mm: Floats
    p5_mm: Floats
    api_mm: Floats
    growing: Floats
    month: Floats
    year: Floats
    #: The day of the year.
    day: Floats
    #: The lower flow of the two days before the storm.
    flow_m3s: Floats
    #: The place of the storm's first day in ``record_mm``.
    record_day: Floats
    #: The daily rain, which all the storms share.
    record_mm: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def of(cls, depth_mm: ArrayLike, **known: ArrayLike | None) -> Storms:
        given = [depth_mm, *(known.get(each.name) for each in fields(cls)[1:-1])]
        arrays = (np.atleast_1d(np.asarray(np.nan if v is None else v, float)) for v in given)
        return cls(*np.broadcast_arrays(*arrays))

    def __len__(self) -> int:
        return len(self.depth_mm)

    def __getitem__(self, rows: Mask) -> Storms:
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)[:-1]})

    def dated(
        self, dates: ArrayLike, rain_mm: pd.Series | None, flow_m3s: pd.Series | None, gaps: str
    ) -> Storms:
        """These storms with their first days, and what the daily records say came before."""
        days = pd.DatetimeIndex(np.broadcast_to(dates, len(self))).normalize()
        storms = replace(self, day=days.day_of_year.to_numpy(float, na_value=np.nan))
        if flow_m3s is not None:
            before = (flow_m3s.reindex(days - pd.Timedelta(days=n)).to_numpy() for n in (1, 2))
            # Some gauges show a dry or tidal river as a flow below zero.
            storms = replace(storms, flow_m3s=np.maximum(np.minimum(*before), 0))
        if rain_mm is not None:
            daily = rain_mm.asfreq("D").to_numpy(float)
            daily = np.nan_to_num(daily) if gaps == "zero" else daily.copy()
            place = (days - rain_mm.index[0]).days.to_numpy(float, na_value=np.nan)
            known = np.cumsum(np.append(0, ~np.isnan(daily)))
            whole = np.flatnonzero(known[RECENT_DAYS:] - known[:-RECENT_DAYS] == RECENT_DAYS)
            place = np.where(np.isin(place, whole + RECENT_DAYS), place, np.nan)
            storms = replace(storms, record_day=place, record_mm=daily)
        return storms

    def have(self, needs: frozenset[str]) -> Mask:
        """The storms for which every one of ``needs`` is known."""
        known = ~np.isnan(self.depth_mm)
        for name in needs:
            known &= ~np.isnan(getattr(self, name))
        return known

    def known_share(self, k: float) -> Floats:
        """How much of the weight of an API with daily decay ``k`` falls on days of the record."""
        known, whole = (fading_rain(self.record_mm * 0 + 1, k, gap) for gap in (0.0, 1.0))
        return (known / whole)[self.record_day.astype(int)]

    def with_runoff(self) -> Storms:
        """The storms that have a curve number: no runoff only bounds it."""
        return self[(self.runoff_mm > 0) & (self.runoff_mm <= self.depth_mm)]

    def rank_ordered(self) -> Storms:
        """Frequency matching (Hawkins 1993): rain and runoff sorted apart and paired by rank."""
        wet = self.with_runoff()
        return Storms.of(np.sort(wet.depth_mm), runoff_mm=np.sort(wet.runoff_mm))
