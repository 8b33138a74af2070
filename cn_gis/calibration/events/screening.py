"""Which storms are fit for calibration, and an account of the large ones that are not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cn_gis.calibration.events import separation
from cn_gis.calibration.events.separation import Spell
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.checks import Floats

#: A storm is one of snow or melt where its depth and the water that reaches the ground differ
#: by more than this factor.
_SNOW_FACTOR = 1.5
#: The days of flow that a year needs for its highest to count as the annual peak.
_WHOLE_YEAR = 330
_LARGE_QUANTILE = 0.9
SMALL, GAP, LONG = "too little rain", "gap in the record", "long spell with no lull"
SNOW, MELT, IMPOSSIBLE = "snow", "melt", "more runoff than rain"


@dataclass(frozen=True)
class Screened:
    spell: Spell
    #: The days of direct runoff.
    days: slice
    depth_mm: float
    #: ``snow``, ``melt`` or empty.
    snow: str
    #: Why it is left out; empty if it is kept.
    reason: str


def screen(
    rain: Floats,
    flow: Floats,
    snow_gain: Floats,
    spells: list[Spell],
    peaks: list[int],
    *,
    min_depth_mm: float,
    max_days: int,
    keep_snow: bool,
) -> list[Screened]:
    """A long spell with no lull is one flood wave, and is kept if it is one of the ``peaks``."""
    found, free_from, gap = [], 0, np.isnan(rain + flow)
    for spell in spells:
        days = separation.runoff_days(flow, spell, free_from=free_from)
        free_from = spell.end + 2
        depth = float(np.nansum(rain[spell.days]))
        water = depth - snow_gain[spell.days].sum()
        snow = MELT if water > _SNOW_FACTOR * depth else SNOW * bool(depth > _SNOW_FACTOR * water)
        # A missing day on either side may have been part of the storm.
        around = slice(min(days.start, spell.first) - 1, days.stop + 1)
        if round(depth, 6) < min_depth_mm:
            reason = SMALL
        elif around.start < 0 or around.stop > len(rain) or gap[around].any():
            reason = GAP
        elif spell.rain_days > max_days and not _within(peaks, days):
            reason = LONG
        else:
            reason = "" if keep_snow else snow
        found.append(Screened(spell, days, depth, snow, reason))
    _tell(Counter(storm.reason for storm in found), min_depth_mm, max_days)
    return found


def _within(peaks: Iterable[int], days: slice) -> set[int]:
    return {day for day in peaks if days.start <= day < days.stop}


def _tell(count: Counter[str], min_depth_mm: float, max_days: int) -> None:
    if count[GAP]:
        warn(
            f"Left out {count[GAP]:,} storms that touch a gap or an end of the rain or flow record."
        )
    if count[LONG]:
        warn(
            f"Left out {count[LONG]:,} wet spells of more than {max_days} days (--max-days) that "
            "have no lull to be split at, and no annual peak."
        )
    if snowy := count[SNOW] + count[MELT]:
        warn(
            f"Left out {snowy:,} storms of snow or melt, as judged by the record's temperature. "
            "--keep-snow keeps them."
        )
    if not count[""]:
        raise InputError(
            f"The records hold no whole storm of {min_depth_mm:g} mm or more. "
            "Lower --min-depth or --wet-day, raise --max-days, or check --rain-unit."
            + " Or give --keep-snow."
            * bool(snowy)
        )


def annual_peaks(flow: pd.Series) -> list[int]:
    """The position of the highest flow of each calendar year that is nearly whole and not dry."""
    years = flow.reset_index(drop=True).groupby(flow.index.year)
    return [int(y.idxmax()) for _, y in years if y.count() >= _WHOLE_YEAR and y.max() > 0]


def large_left_out(storms: list[Screened], flow_m3s: pd.Series, snow_gain: Floats) -> pd.DataFrame:
    """Those left out that hold an annual peak, or are as deep as the deepest tenth of the rest."""
    dates, peaks, rows = flow_m3s.index, set(annual_peaks(flow_m3s)), []
    years, depths = len(peaks), [storm.depth_mm for storm in storms if not storm.reason]
    large = np.quantile(depths, _LARGE_QUANTILE) if depths else 0.0
    for storm in storms:
        held = _within(peaks, storm.days)
        peaks -= held
        if storm.reason and (held or storm.depth_mm >= large):
            reason = (storm.snow or SMALL) if storm.reason == SMALL else storm.reason
            span = dates[storm.spell.days][[0, -1]]
            rows.append((*span, storm.depth_mm, flow_m3s.iloc[storm.days].max(), len(held), reason))
    for day in peaks:
        reason = MELT if snow_gain[max(day - 1, 0) : day + 1].sum() < -1 else "outside any storm"
        rows.append((dates[day], dates[day], np.nan, flow_m3s.iloc[day], 1, reason))
    names = ["date", "end", "depth_mm", "peak_m3s", "annual_peaks", "reason"]
    table = pd.DataFrame(rows, columns=names).sort_values("date", ignore_index=True)
    if len(lost := table[table["annual_peaks"] > 0]):
        worst = lost.sort_values("peak_m3s", ascending=False)
        named = (f"{row.date:%Y-%m-%d} ({row.reason})" for row in worst.itertuples())
        warn(
            f"{lost['annual_peaks'].sum():,} of {years:,} annual peaks will not reach a "
            f"calibration. Highest first: {listing(named, 5)}. The table left_out lists them all."
        )
    return table
