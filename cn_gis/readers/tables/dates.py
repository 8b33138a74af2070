"""A table's dates, from one column or several."""

from __future__ import annotations

import datetime
import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables import date_text, names
from cn_gis.readers.tables.columns import NO_VALUE, Column, Table, cell_text
from cn_gis.readers.tables.date_text import FIRST_YEAR, LAST_YEAR, Stamp
from cn_gis.readers.tables.numbers import read_numbers

Days = NDArray[np.datetime64]

_ISO = re.compile(r"(?:1[7-9]|2[01])\d\d-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_ORDER_IN_TITLE = {"dmy": r"\b(dd|jj|tt)\Wmm\W", "mdy": r"\bmm\Wdd\Wyy"}
_DAY_FIRST, _MONTH_FIRST = "--date-format %d/%m/%Y", "--date-format %m/%d/%Y"


@dataclass(frozen=True)
class Dates:
    #: NaT where a row has none.
    days: Days
    #: Since each day began, by the clock as written.
    seconds: NDArray[np.int64]
    #: The columns that they came from.
    columns: tuple[Column, ...]


def has_dates(keys: Collection[str]) -> bool:
    def has(known: Sequence[str]) -> bool:
        return any(key in keys for key in known)

    parts = has(names.YEAR) and (has(names.DAY_OF_YEAR) or (has(names.MONTH) and has(names.DAY)))
    return parts or has((*names.DATE, *names.START, "time", "day"))


def find_dates(table: Table, date_format: str | None, *, clock: bool = False) -> Dates | None:
    """The rows' dates, if the table has any. ``clock`` also looks for a column of times."""
    if column := table.find(names.DATE + names.START):
        dates = read_dates(table, column, date_format)
    elif parts := _from_parts(table):
        dates = parts
    elif clock and (column := table.find(("time", "day"))):
        dates = read_dates(table, column, date_format)
    else:
        return None
    return _with_clock(table, dates) if clock and not dates.seconds.any() else dates


def read_dates(table: Table, column: Column, date_format: str | None) -> Dates:
    _check_format(date_format)
    if column.cells.dtype.kind == "M":
        moments = pd.DatetimeIndex(column.cells).tz_localize(None).to_numpy("datetime64[s]")
        return _split(moments, column)
    codes, cells = column.distinct
    cells = [_to_the_second(cell) for cell in cells]
    texts = ["" if NO_VALUE.fullmatch(text) else text for text in map(cell_text, cells)]
    if not date_format and all(not text or _ISO.fullmatch(text) for text in texts):
        with suppress(ValueError):  # the slow way names the row
            return _split(np.array(texts, dtype="datetime64[s]")[codes], column)
    ways = [
        date_text.readings(text, date_format if not hasattr(cell, "year") else None)
        for cell, text in zip(cells, texts, strict=True)
    ]
    unread = np.array([bool(text) and not way for text, way in zip(texts, ways, strict=True)])
    advice = "Write dates as 2024-01-31, or give their --date-format, such as %d/%m/%Y."
    if date_format:
        advice = f"That is no date in --date-format {date_format}."
    table.refuse(unread[codes], column, advice)
    order = _order(table, column, ways)
    stamps = [way.get("") or way.get(order) for way in ways]
    _check_conversion(table, column, texts, stamps)
    days = np.array([stamp[0] if stamp else None for stamp in stamps], dtype="datetime64[D]")
    seconds = np.array([stamp[1] if stamp else 0 for stamp in stamps], dtype=np.int64)
    return Dates(days[codes], seconds[codes], (column,))


def _to_the_second(cell: object) -> object:
    """A spreadsheet's sums of hours drift to 00:59:59.999."""
    if isinstance(cell, datetime.datetime) and cell.microsecond and cell.year <= LAST_YEAR:
        return (cell + datetime.timedelta(seconds=0.5)).replace(microsecond=0)
    return cell


def _check_format(date_format: str | None) -> None:
    if date_format is None:
        return
    day = datetime.datetime(2001, 11, 23)
    with suppress(ValueError, re.error):
        if datetime.datetime.strptime(day.strftime(date_format), date_format) == day:
            return
    raise InputError(
        f"--date-format cannot be {date_format!r}. Give the year, month and day, as in %d/%m/%Y."
    )


def _split(moments: Days, column: Column) -> Dates:
    days = moments.astype("datetime64[D]")
    return Dates(days, np.where(np.isnat(days), 0, (moments - days).astype(np.int64)), (column,))


def _order(table: Table, column: Column, ways: list[dict[str, Stamp]]) -> str:
    """The one order of day, month and year that fits every date of the column."""
    open_ways = [way for way in ways if way and "" not in way]
    orders = [order for order in date_text.ORDERS if all(order in way for way in open_ways)]
    title = column.name.title.lower()
    stated = [order for order, form in _ORDER_IN_TITLE.items() if re.search(form, title)]
    orders = [order for order in orders if order in stated or not stated]
    codes = column.distinct[0]
    if not orders:
        usual = max(stated or date_text.ORDERS, key=lambda o: sum(o in way for way in open_ways))
        odd = np.array([bool(way) and "" not in way and usual not in way for way in ways])
        table.refuse(
            odd[codes],
            column,
            "The column's title or its other dates have day and month the other way round. "
            "Write all dates in one order.",
        )
    differ = np.array([len({way.get(order) for order in orders}) > 1 for way in ways])
    table.refuse(
        differ[codes],
        column,
        f"Day, month and year cannot be told apart. Give {_DAY_FIRST} or "
        f"{_MONTH_FIRST} (%y for a year of two digits).",
    )
    return orders[0]


def _check_conversion(
    table: Table, column: Column, texts: list[str], stamps: list[Stamp | None]
) -> None:
    """Tell of what a spreadsheet may have done to the dates."""
    codes, cells = column.distinct
    typed = np.array([hasattr(cell, "year") for cell in cells])
    left = [text for text in texts if re.match(r"\d\d?[-/.]\d\d?[-/.]", text)]
    if left and all(cell.day <= 12 for cell in cells if hasattr(cell, "year")):
        table.refuse(
            typed[codes],
            column,
            f"A spreadsheet converted these dates and left others, such as {left[0]!r}, as text, "
            "which happens when it swaps day and month. Import the dates again in their own order.",
        )
    for text, stamp in zip(texts, stamps, strict=True):
        if stamp and (date_text.SERIAL.fullmatch(text) or date_text.has_short_year(text)):
            warn(
                f"{table.name}: dates such as {text!r} do not state their year in full. "
                f"That one was read as {stamp[0]}; if it is wrong, write them as 2024-01-31."
            )
            return


def _from_parts(table: Table) -> Dates | None:
    year = table.find(names.YEAR)
    # "mm" heads months only where no plainer name does.
    month, day = next(iter(table.named(names.MONTH)), None), table.find(names.DAY)
    if not (month and day):
        month, day = None, table.find(names.DAY_OF_YEAR)
    if not (year and day):
        return None
    columns = (year, month, day) if month else (year, day)
    parts = np.array([read_numbers(table, column) for column in columns])
    given = ~np.isnan(parts).all(axis=0)
    ranges = [(FIRST_YEAR, LAST_YEAR), *([(1, 12), (1, 31)] if month else [(1, 366)])]
    for column, part, (low, high) in zip(columns, parts, ranges, strict=True):
        fits = (part >= low) & (part <= high) & (part == np.round(part))
        table.refuse(given & ~fits, column, f"It must be a whole number from {low} to {high}.")
    whole = np.where(given, parts, 1).astype(np.int64)
    start = (whole[0] - 1970).astype("datetime64[Y]")
    if month:
        start = start.astype("datetime64[M]") + (whole[1] - 1).astype("timedelta64[M]")
    days = start.astype("datetime64[D]") + (whole[-1] - 1).astype("timedelta64[D]")
    table.refuse(days.astype(start.dtype) != start, day, "The calendar has no such day.")
    days[~given] = np.datetime64("NaT", "D")
    return Dates(days, np.zeros(len(days), dtype=np.int64), columns)


def _with_clock(table: Table, dates: Dates) -> Dates:
    column = next((c for c in table.named(names.TIME) if c not in dates.columns), None)
    if column is None:
        return dates
    # Among 900 and 1000, a 15 is a quarter past midnight.
    packed = column.matches(re.compile(r"\d{3,4}")).any()
    seconds = column.map(
        lambda text: date_text.time_of_day(text.zfill(4) if packed and text.isdigit() else text),
        np.int64,
    )
    if len(np.unique(dates.days)) == len(dates.days):  # the time of a daily reading
        return Dates(dates.days, dates.seconds, (*dates.columns, column))
    table.refuse((seconds < 0) & ~column.matches(NO_VALUE), column, "Write times as 14:30.")
    columns = (*dates.columns, column)
    if not (seconds[seconds > 0] % 3600).any() and (minute := table.find(names.MINUTE)):
        minutes = np.nan_to_num(read_numbers(table, minute))
        table.refuse((minutes < 0) | (minutes > 59), minute, "Minutes run from 0 to 59.")
        seconds, columns = seconds + minutes.astype(np.int64) * 60, (*columns, minute)
    return Dates(dates.days, np.maximum(seconds, 0), columns)
