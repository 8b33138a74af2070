"""From a gauge's rain and flow records to a table of observed storms."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from cn_gis.calibration.events import screening, separation
from cn_gis.calibration.events.separation import BASEFLOWS, FILTER_ALPHA
from cn_gis.errors import InputError, Problems, check_choice, warn
from cn_gis.hydrology.antecedent import GAPS, antecedent_rain
from cn_gis.hydrology.api import API_DAYS, API_K
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.season import NORTHERN, Season, is_growing, parse_season
from cn_gis.hydrology.snow import snow_gain
from cn_gis.readers.records.record import RecordSource, read_flow, read_rain, read_temperature
from cn_gis.writers.results import Results

#: 1 m³/s for a day, as a depth over 1 km².
_MM_A_DAY = 86.4
_LEAST_FLOW_SHARE = 0.02
#: Half of a usual daily range, for records that have only the highest temperature.
_MAX_ABOVE_MEAN_C = 5.0


def find_events(
    rain: RecordSource,
    flow: RecordSource,
    *,
    area_km2: float,
    baseflow: str = "straight-line",
    min_depth_mm: float = 10.0,
    wet_day_mm: float = 2.5,
    recession_days: int | None = None,
    max_days: int = 10,
    keep_snow: bool = False,
    filter_alpha: float = FILTER_ALPHA,
    rain_unit: str | None = None,
    rain_column: str | None = None,
    station: str | None = None,
    flow_unit: str | None = None,
    flow_column: str | None = None,
    flow_station: str | None = None,
    date_format: str | None = None,
    gaps: str = "skip",
    api_k: float = API_K,
    api_days: int = API_DAYS,
    growing_season: str | Season = NORTHERN,
    results: Results | None = None,
) -> pd.DataFrame:
    """The storms in a gauge's daily records, each with its rain and its direct runoff in mm.

    A storm is a spell of days with at least ``wet_day_mm``. Its runoff lasts ``recession_days``
    longer (by default 0.83·A^0.2); spells are one storm unless the river comes down between
    them, and rain over more than ``max_days`` is split at its lulls. Storms below
    ``min_depth_mm`` or with a gap are left out. So are those of snow or melt, where ``rain`` has
    the temperature, unless ``keep_snow``. ``baseflow`` is ``"straight-line"`` or ``"filter"``.

    The table's ``attrs`` hold ``annual_peaks`` (kept, and in all) and the rows of ``left_out``,
    the large storms that will not reach a calibration. ``results`` get the files of
    ``cn-gis events``: both tables, and two plots to check the separation by.
    """
    _check_numbers(area_km2, min_depth_mm, wet_day_mm, recession_days, max_days, filter_alpha)
    problems = Problems()
    with problems.gather():
        rain_mm = read_rain(
            rain,
            rain_unit=rain_unit,
            rain_column=rain_column,
            station=station,
            date_format=date_format,
        )
    with problems.gather():
        flow_m3s = read_flow(
            flow,
            area_km2=area_km2,
            flow_unit=flow_unit,
            flow_column=flow_column,
            station=flow_station,
            date_format=date_format,
        )
    problems.check()
    check_choice("--baseflow", baseflow, BASEFLOWS)
    check_choice("--gaps", gaps, GAPS)
    season = parse_season(growing_season)
    if recession_days is None:
        recession_days = separation.recession_days_for(area_km2)
    daily = _common_days(rain_mm, flow_m3s * _MM_A_DAY / area_km2)
    wet, river = daily["rain_mm"].to_numpy(), daily["flow_mm"].to_numpy()
    wet = np.nan_to_num(wet) if gaps == "zero" else wet
    timing: dict[str, Any] = {"wet_mm": wet_day_mm, "recession_days": int(recession_days)}
    spells = [
        part
        for spell in separation.storm_spells(wet, river, **timing)
        for part in separation.split_long(wet, river, spell, max_days=max_days, **timing)
    ]
    gain = _snow_gain(daily, read_temperature(rain, station=station, date_format=date_format))
    peaks = screening.annual_peaks(daily["flow_mm"])
    limits: dict[str, Any] = {"min_depth_mm": min_depth_mm, "max_days": max_days}
    found = screening.screen(wet, river, gain, spells, peaks, keep_snow=keep_snow, **limits)
    kept = [each for each in found if not each.reason]

    base, storm = np.full(len(river), np.nan), np.zeros(len(river), dtype=int)
    if baseflow == "filter":
        base = separation.recursive_filter(river, alpha=filter_alpha)
    spans = [each.days for each in kept]
    for number, days in enumerate(spans, 1):
        storm[days] = number
        if baseflow == "straight-line":
            base[days] = separation.straight_line(river, days)

    dates = daily.index[[each.spell.first for each in kept]]
    p5_mm, api_mm = antecedent_rain(rain_mm, dates, api_k=api_k, api_days=api_days, gaps=gaps)
    events = pd.DataFrame(
        {
            "storm": np.arange(1, len(kept) + 1),
            "date": dates,
            "end": daily.index[[each.spell.end for each in kept]],
            "depth_mm": [each.depth_mm for each in kept],
            # A rounding error left as runoff would give a dry storm a CN.
            "runoff_mm": np.round([(river[days] - base[days]).sum() for days in spans], 9),
            "p5_mm": p5_mm,
            "api_mm": api_mm,
            "season": np.where(is_growing(dates.month, season), "growing", "dormant"),
            "baseflow_mm": [base[days].sum() for days in spans],
            "peak_m3s": [river[days].max() * area_km2 / _MM_A_DAY for days in spans],
            # A model must work out a new storm's API as these were, so the table says how.
            "api_k": api_k,
            "api_days": api_days,
            "area_km2": float(area_km2),
            "snow": [each.snow for each in kept],
        }
    )
    _warn_of_doubts(events)
    possible = events["runoff_mm"] <= events["depth_mm"]
    found = [each for each in found if each.reason] + [
        each if fine else replace(each, reason=screening.IMPOSSIBLE)
        for each, fine in zip(kept, possible, strict=True)
    ]
    left_out = screening.large_left_out(found, daily["flow_mm"] * area_km2 / _MM_A_DAY, gain)
    events.attrs["annual_peaks"] = len(peaks) - int(left_out["annual_peaks"].sum()), len(peaks)
    # Plain rows, because pandas compares and serializes attrs.
    plain = left_out.astype({"date": str, "end": str}).astype(object)
    events.attrs["left_out"] = plain.where(plain.notna(), None).to_dict("records")
    events.attrs["period"] = tuple(daily.index[[0, -1]].strftime("%Y-%m-%d"))
    if results is not None:
        from cn_gis.calibration.events.plots import add_plots

        rules = {"area_km2": area_km2, "min_depth_mm": min_depth_mm, "wet_day_mm": wet_day_mm}
        rules |= {"api_k": api_k, "api_days": api_days, "recession_days": int(recession_days)}
        results.record({}, {**rules, "growing_season": "{}-{}".format(*season)})
        results.table("events", events)
        results.table("left_out", left_out)
        add_plots(results, events, daily.assign(baseflow_mm=base, storm=storm))
    return events


def _check_numbers(
    area_km2: float, least: float, wet: float, recession: int | None, most: int, alpha: float
) -> None:
    whole = recession is None or recession in range(61)
    problems = [
        f"{option} must be {limits}, not {value}."
        for option, value, fine, limits in (
            ("--area", area_km2, 0 < area_km2 < math.inf, "above 0"),
            ("--min-depth", least, least >= 0, "0 or more"),
            ("--wet-day", wet, wet > 0, "above 0"),
            ("--recession-days", recession, whole, "a whole number from 0 to 60"),
            ("--max-days", most, most >= 1, "1 or more"),
            ("--filter-alpha", alpha, 0 < alpha < 1, "above 0 and below 1"),
        )
        if not fine
    ]
    if problems:
        raise InputError(*problems)


def _common_days(rain_mm: pd.Series, flow_mm: pd.Series) -> pd.DataFrame:
    daily = pd.concat({"rain_mm": rain_mm, "flow_mm": flow_mm}, axis=1, join="inner")
    both = daily.dropna()
    if both.empty:
        rain, flow = (
            f"{r.index[0]:%Y-%m-%d} to {r.index[-1]:%Y-%m-%d}" for r in (rain_mm, flow_mm)
        )
        raise InputError(
            f"The rain ({rain}) and the flow ({flow}) have no day in common. "
            "Give records of the same period, or check --date-format."
        )
    rain_total, flow_total = both.sum()
    if rain_total > 0 and not _LEAST_FLOW_SHARE <= flow_total / rain_total <= 1:
        warn(
            f"Over the whole record the flow is {100 * flow_total / rain_total:,.1f} % of the "
            "rain, which is unusual. Check --area, --flow-unit and --rain-unit."
        )
    return daily


def _snow_gain(daily: pd.DataFrame, temperature: pd.Series | None) -> Floats:
    if temperature is None:
        return np.zeros(len(daily))
    mean_c = temperature.reindex(daily.index).to_numpy()
    if temperature.attrs["kind"] == "max":
        mean_c = mean_c - _MAX_ABOVE_MEAN_C
    return snow_gain(daily["rain_mm"].to_numpy(), mean_c)


def _warn_of_doubts(events: pd.DataFrame) -> None:
    if count := int((events["runoff_mm"] > events["depth_mm"]).sum()):
        warn(
            f"{count:,} of {len(events):,} storms have more runoff than rain, and calibrate will "
            "leave them out. Snowmelt, rain that missed the gauge, or a wrong --area does that."
        )
    if count := int(events[["p5_mm", "api_mm"]].isna().any(axis=1).sum()):
        warn(
            f"{count:,} storms have a missing day in the rain before them, so their p5_mm or "
            "api_mm is empty. --gaps zero counts such days as dry."
        )
