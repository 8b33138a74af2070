"""From readings in any order and at any regular step to one value a day."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, warn
from cn_gis.readers.records.agencies import agency_of
from cn_gis.readers.records.steps import Ints, ends_on_whole_days, own_rain, warn_of_midnight
from cn_gis.readers.tables.columns import Column, Mask, Table
from cn_gis.readers.tables.dates import Dates
from cn_gis.readers.tables.measures import DAY_S, Measure
from cn_gis.readers.tables.numbers import Floats


def daily_totals(
    table: Table, column: Column, dates: Dates, values: Floats, *, rain: Measure | None = None
) -> tuple[pd.Series, int]:
    """Each calendar day's sum of readings, NaN unless all are there, and the readings in a day.

    With ``rain``, the readings are rain in that unit, and the sums are in mm.
    """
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
        _check_spacing(table, days)
    at_end = (seconds == DAY_S).any() or ends_on_whole_days(stamps, step)
    at_end = at_end or agency_of(table).stamps_at_end
    stamps, values = _without_repeats(table, column, stamps, values, step)
    if rain is not None:
        name = f"{table.name}: the column {column.name.title!r}"
        own, shown = own_rain(name, stamps, step, values[:, None] * rain.mm_in(step))
        values, at_end = own[:, 0], at_end or shown
        if step < DAY_S and not at_end and (values[stamps % DAY_S == 0] > 0).any():
            warn_of_midnight(table.name, "write midnight as 24:00 of the day before")
    if step < DAY_S and at_end:
        stamps = stamps - step
    first, per_day = stamps[0] // DAY_S, DAY_S // step
    day = stamps // DAY_S - first
    totals = np.bincount(day, weights=values).astype(float)
    slots = np.bincount(np.unique(stamps // step) // per_day - first)
    totals[(np.bincount(day) != per_day) | (slots != per_day)] = np.nan
    if per_day > 1:
        _report_incomplete(table, totals, np.bincount(day, weights=~np.isnan(values)) > 0, step)
    return pd.Series(totals, _calendar(np.datetime64(int(first), "D"), len(totals))), per_day


def joined(periods: list[tuple[str, pd.Series]], noun: str) -> pd.Series:
    """One record from its named periods. A day that one lacks is taken from another."""
    if len(periods) == 1:
        return periods[0][1]
    first = min(record.index[0] for _, record in periods)
    last = max(record.index[-1] for _, record in periods)
    days = _calendar(np.datetime64(first.date()), last.toordinal() - first.toordinal() + 1)
    whole, origin = np.full(len(days), np.nan), np.zeros(len(days), int)
    for number, (name, record) in enumerate(periods):
        read = record.dropna()
        at, values = days.get_indexer(read.index), read.to_numpy()
        clash = at[np.abs(whole[at] - values) > 1e-6 * np.abs(values)]
        if len(clash):
            raise InputError(
                f"{periods[origin[clash[0]]][0]} and {name} differ in the {noun} of "
                f"{len(clash):,} day(s), first on {days[clash[0]]:%Y-%m-%d}. Several files are "
                "periods of one gauge's record: leave one out, or remove those days from it."
            )
        whole[at], origin[at] = values, number
    return pd.Series(whole, days)


def _calendar(first: np.datetime64, count: int) -> pd.DatetimeIndex:
    # In nanoseconds, because pandas 2 finds no day in common between coarser ranges of dates.
    days = (first + np.arange(count)).astype("datetime64[ns]")
    return pd.DatetimeIndex(days, freq="D", name="date")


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


def _check_spacing(table: Table, days: Ints) -> None:
    distinct = np.unique(days)
    gaps = np.diff(distinct)
    if len(gaps) >= 3 and gaps.min() >= 28 and np.median(gaps) <= 31:
        raise InputError(f"{table.name} has one value a month. A daily record is needed.")
    if len(gaps) >= 5 and gaps.min() >= 5 and np.ptp(gaps) <= 3:
        warn(
            f"{table.name} has a value every {np.median(gaps):.0f} days, and each is read as that "
            "of one day. If they are totals of several days, a daily record is needed."
        )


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
