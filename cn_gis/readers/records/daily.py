"""From readings in any order and at any regular step to one value a day."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables.columns import Column, Mask, Table
from cn_gis.readers.tables.dates import Dates
from cn_gis.readers.tables.measures import DAY_S
from cn_gis.readers.tables.numbers import Floats

Ints = NDArray[np.int64]


def daily_totals(
    table: Table, column: Column, dates: Dates, values: Floats, *, summed: bool
) -> tuple[pd.Series, int]:
    """Each calendar day's sum of readings, NaN unless all are there, and the readings in a day."""
    undated = np.isnat(dates.days)
    table.refuse(undated & ~np.isnan(values), dates.columns[0], "Every reading needs its date.")
    if np.isnan(values).all():
        raise InputError(f"{table.name}: the column {column.name.title!r} holds no readings.")
    if undated.any():
        table = table.take(~undated)
    days, values = dates.days[~undated].astype(np.int64), values[~undated]
    seconds = dates.seconds[~undated]
    stamps = days * DAY_S + seconds
    step = _step(table, stamps)
    if step == DAY_S:
        stamps = days * DAY_S
        _refuse_monthly(table, days)
    elif _stamped_at_end(stamps, seconds, step):
        stamps = stamps - step
    elif summed and (values[stamps % DAY_S == 0] > 0).any():
        warn(
            f"{table.name}: rain stamped 00:00 was counted on the day that starts then. If "
            "stamps mark the end of each step, write midnight as 24:00 of the day before."
        )
    stamps, values = _without_repeats(table, column, stamps, values, step)
    first, per_day = stamps[0] // DAY_S, DAY_S // step
    day = stamps // DAY_S - first
    totals = np.bincount(day, weights=values).astype(float)
    slots = np.bincount(np.unique(stamps // step) // per_day - first)
    totals[(np.bincount(day) != per_day) | (slots != per_day)] = np.nan
    if per_day > 1:
        _report_incomplete(table, totals, np.bincount(day, weights=~np.isnan(values)) > 0, step)
    calendar = (first + np.arange(len(totals))).astype("datetime64[D]").astype("datetime64[s]")
    return pd.Series(totals, pd.DatetimeIndex(calendar, freq="D", name="date")), per_day


def _step(table: Table, stamps: Ints) -> int:
    """The commonest time between readings, and a day for any record of daily readings."""
    gaps, counts = np.unique(np.diff(np.unique(stamps)), return_counts=True)
    if not len(gaps) or (step := int(gaps[counts.argmax()])) > DAY_S * 2 / 3:
        return DAY_S
    if DAY_S % step:
        raise InputError(
            f"{table.name}: the readings are at no regular step that divides a day, so a dry "
            "spell cannot be told from a gap. Give one row for each day or each step."
        )
    return step


def _refuse_monthly(table: Table, days: Ints) -> None:
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    if len(gaps) >= 3 and gaps.min() >= 28 and np.median(gaps) <= 31:
        raise InputError(f"{table.name} has one value a month. A daily record is needed.")


def _stamped_at_end(stamps: Ints, seconds: Ints, step: int) -> bool:
    """24:00 ends a step, and so does a midnight that closes a record of whole days."""
    whole_days = stamps.min() % DAY_S == step and stamps.max() % DAY_S == 0
    return bool((seconds == DAY_S).any() or whole_days)


def _without_repeats(
    table: Table, column: Column, stamps: Ints, values: Floats, step: int
) -> tuple[Ints, Floats]:
    """Sorted, with one value for each stamp. An empty repeat yields to a reading."""
    distinct, which = np.unique(stamps, return_inverse=True)
    low, high = np.full((2, len(distinct)), np.nan)
    np.fmin.at(low, which, values)
    np.fmax.at(high, which, values)
    clash = low < high
    if step < DAY_S:
        repeated_hour = clash & _may_be_clock_change(distinct)
        low[repeated_hour] = np.nan
        clash &= ~repeated_hour
    if clash.any():
        when = str(np.datetime64(int(distinct[clash][0]), "s")).removesuffix("T00:00:00")
        raise InputError(
            f"{table.place(clash[which] & (stamps == distinct[clash][0]))}: the column "
            f"{column.name.title!r} has different values for {when}"
            f"{f' (and for {clash.sum() - 1:,} more dates)' * int(clash.sum() > 1)}. Keep one. "
            "Several gauges need a station column and --station; steps within a day need times."
        )
    return distinct, low


def _may_be_clock_change(stamps: Ints) -> Mask:
    """Summer time ends in the small hours of a Sunday in autumn, north or south."""
    moments = pd.DatetimeIndex(stamps.astype("datetime64[s]"))
    return (moments.day_of_week == 6) & (moments.hour < 4) & moments.month.isin((3, 4, 9, 10, 11))


def _report_incomplete(table: Table, totals: Floats, has_readings: Mask, step: int) -> None:
    minutes = f"{step / 60:g}-minute"
    if np.isnan(totals).all():
        raise InputError(
            f"{table.name}: no day has all of its {minutes} steps. A step that is left out is "
            "missing, not dry: write its 0, or give daily values."
        )
    if count := int((np.isnan(totals) & has_readings).sum()):
        warn(
            f"{table.name}: {count:,} day(s) do not have exactly one reading for each {minutes} "
            "step, and count as missing."
        )
