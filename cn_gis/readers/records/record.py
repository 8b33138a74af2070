"""Daily records of rain, of flow and of temperature."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, Problems, warn
from cn_gis.paths import each_source
from cn_gis.readers.records import gauges
from cn_gis.readers.records.agencies import in_plain_words
from cn_gis.readers.records.daily import daily_totals, joined
from cn_gis.readers.records.flags import MAX_DAY_MM, flow_values, rain_values
from cn_gis.readers.records.temperature import air_temperature
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.dates import Dates, find_dates, has_dates
from cn_gis.readers.tables.header import Layout, Row, titles_of
from cn_gis.readers.tables.measures import DAY_S, Measure
from cn_gis.readers.tables.numbers import Floats
from cn_gis.readers.tables.quantities import column_unit, option_measure
from cn_gis.readers.tables.table import TableSource, read_table

_Period: TypeAlias = TableSource | pd.Series
#: A table or a Series, or a list of them that each hold a period.
RecordSource: TypeAlias = _Period | Sequence[_Period]

_DAY_AND_VALUE = r"(?:1[7-9]|2[01])\d\d \d\d? \d\d? -?[\d.,]+"
#: The rows of files without a header. The second are those of CAMELS' flow, with USGS's flag.
_UNTITLED = {
    _DAY_AND_VALUE: ["year", "month", "day", "value"],
    rf"\d{{8,15}} {_DAY_AND_VALUE} [A-Z]\S*": [
        "station",
        "year",
        "month",
        "day",
        "flow",
        "flow_cd",
    ],
}


class _Readings(NamedTuple):
    table: Table
    column: Column
    dates: Dates
    values: Floats
    unit: Measure


def read_rain(
    source: RecordSource,
    *,
    rain_unit: str | None = None,
    rain_column: str | None = None,
    station: str | None = None,
    date_format: str | None = None,
) -> pd.Series:
    """Read a rain record as mm on every day from its first to its last, NaN where missing.

    A list holds periods of one record, which must agree where they overlap.
    A Series is indexed by date and is in mm already; the options for files do not apply to it.

    >>> table = pd.DataFrame({"date": ["2021-05-01", "2021-05-03"], "rain (in)": ["1", "T"]})
    >>> read_rain(table).tolist()
    [25.4, nan, 0.0]
    """

    def period(part: _Period) -> pd.Series:
        options = (rain_unit, rain_column, station)
        return _daily_rain(_readings(part, gauges.RAIN, date_format, *options))

    return _whole(source, "rain", period).rename("depth_mm")


def read_flow(
    source: RecordSource,
    *,
    flow_unit: str | None = None,
    flow_column: str | None = None,
    station: str | None = None,
    date_format: str | None = None,
    area_km2: float | None = None,
) -> pd.Series:
    """Read a flow record as each day's mean in m³/s, NaN where missing.

    Flow that is a depth over the watershed, such as mm/day, needs ``area_km2``. A list holds
    periods of one record. A Series is indexed by date and is in m³/s already.

    >>> read_flow(pd.DataFrame({"date": ["2021-05-01"], "Q (l/s)": [500]})).tolist()
    [0.5]
    """

    def period(part: _Period) -> pd.Series:
        options = (flow_unit, flow_column, station)
        table, column, dates, values, unit = _readings(part, gauges.FLOW, date_format, *options)
        totals, per_day = daily_totals(table, column, dates, values)
        if unit.kind == "flow":
            return totals * (unit.size / per_day)
        if area_km2 is None:
            raise InputError(
                f"{table.name}: the column {column.name.title!r} is a depth over the watershed. "
                "Give its area (area_km2)."
            )
        return totals * (unit.mm_in(DAY_S / per_day) * area_km2 * 1000 / DAY_S)

    return _whole(source, "flow", period).rename("flow_m3s")


def read_temperature(
    source: RecordSource, *, station: str | None = None, date_format: str | None = None
) -> pd.Series | None:
    """Each day's air temperature in °C from a rain record, or None if it has none.

    ``attrs["kind"]`` is "mean", or "max" for a record that has only the day's highest.
    """
    periods, kinds = [], set()
    try:
        for part in each_source(source, "rain record"):
            if isinstance(part, pd.Series):
                continue
            table, gauge_column = _gauge_rows(part, gauges.RAIN, station)
            found = None if gauge_column else air_temperature(table)
            if found and (dates := find_dates(table, date_format, clock=True)):
                totals, per_day = daily_totals(table, found[0], dates, found[1])
                periods.append((table.name, totals / per_day))
                kinds.add(found[2])
        if len(kinds) != 1:
            return None
        record = joined(periods, "temperature").rename("temperature_c")
    except InputError as error:  # the rain can be used without it
        warn(f"The temperature was not used. {error}")
        return None
    record.attrs["kind"] = kinds.pop()
    return record


def _whole(source: RecordSource, noun: str, read: Callable[[_Period], pd.Series]) -> pd.Series:
    problems, periods = Problems(), []
    for number, part in enumerate(each_source(source, f"{noun} record"), 1):
        name = f"Record {number}" if isinstance(part, pd.Series | pd.DataFrame) else str(part)
        with problems.gather():
            periods.append((name, read(part)))
    problems.check()
    return joined(periods, noun)


def _daily_rain(readings: _Readings) -> pd.Series:
    table, column, dates, values, unit = readings
    totals, per_day = daily_totals(table, column, dates, np.minimum(values, 1e12), rain=unit)
    if per_day == 1 and unit.period_s == 3600:
        raise InputError(
            f"{table.name}: the column {column.name.title!r} is an hourly intensity, and the "
            "record is daily. Choose the column of depths with --rain-column."
        )
    too_wet = totals.index[totals > MAX_DAY_MM].to_numpy("datetime64[D]")
    table.refuse(
        np.isin(dates.days, too_wet) & (values > 0),
        column,
        f"That makes over {MAX_DAY_MM:,.0f} mm in a day, more than was ever measured. "
        "Check --rain-unit, and leave missing values empty.",
    )
    return totals


def _untitled(row: Row) -> list[str] | None:
    text = " ".join(titles_of(row))
    fitting = (titles for form, titles in _UNTITLED.items() if re.fullmatch(form, text))
    return next((titles for titles in fitting if len(titles) == len(row)), None)


def _gauge_rows(
    source: TableSource, quantity: gauges.Quantity, station: str | None
) -> tuple[Table, str | None]:
    layout = Layout(
        f"{quantity.noun} record",
        lambda header: len(header) > 1 and has_dates({name.key for name in header}),
        f"a date (or year, month and day) and the {quantity.noun}",
        _untitled,
    )
    return gauges.pick_rows(in_plain_words(read_table(source, layout)), station)


def _readings(
    source: _Period,
    quantity: gauges.Quantity,
    date_format: str | None,
    unit_given: str | None,
    wanted: str | None,
    station: str | None,
) -> _Readings:
    if isinstance(source, pd.Series):
        title = "depth_mm" if quantity is gauges.RAIN else "flow_m3s"
        source = pd.DataFrame({"date": source.index.to_flat_index(), title: source.array})
        unit_given = wanted = station = None
    given = option_measure(unit_given, quantity.kind)
    table, station = _gauge_rows(source, quantity, station)
    problems = Problems()
    dates = None
    with problems.gather():
        dates = find_dates(table, date_format, clock=True)
    with problems.gather():
        timing = set(dates.columns if dates else table.named(names.TIMING))
        column = gauges.pick_column(table, quantity, wanted, station, timing)
        unit = Measure(quantity.kind, 1.0)
        with problems.gather():
            unit = column_unit(table, column, quantity.kind, given)
        if quantity is gauges.RAIN:
            values = rain_values(table, column, unit.size)
        else:
            values = flow_values(table, column, unit)
    problems.check()
    # The layout asks for dates.
    return _Readings(table, column, cast(Dates, dates), values, unit)
