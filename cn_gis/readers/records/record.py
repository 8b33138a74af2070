"""Daily records of rain and of flow."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, Problems
from cn_gis.readers.records import gauges
from cn_gis.readers.records.daily import daily_totals
from cn_gis.readers.records.flags import MAX_DAY_MM, flow_values, rain_values
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.dates import Dates, find_dates, has_dates
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.measures import DAY_S, Measure
from cn_gis.readers.tables.numbers import Floats
from cn_gis.readers.tables.quantities import column_unit, option_measure
from cn_gis.readers.tables.table import TableSource, read_table

RecordSource: TypeAlias = TableSource | pd.Series


def read_rain(
    source: RecordSource,
    *,
    rain_unit: str | None = None,
    rain_column: str | None = None,
    station: str | None = None,
    date_format: str | None = None,
) -> pd.Series:
    """Read a rain record as mm on every day from its first to its last, NaN where missing.

    A Series is indexed by date and is in mm already; the options for files do not apply to it.

    >>> table = pd.DataFrame({"date": ["2021-05-01", "2021-05-03"], "rain (in)": ["1", "T"]})
    >>> read_rain(table).tolist()
    [25.4, nan, 0.0]
    """
    if isinstance(source, pd.Series):
        return read_rain(_as_frame(source, "depth_mm"), date_format=date_format)
    given = option_measure(rain_unit, "depth")
    table, column, dates, values, unit = _readings(
        source, gauges.RAIN, given, rain_column, station, date_format
    )
    totals, per_day = daily_totals(table, column, dates, np.minimum(values, 1e12), summed=True)
    if per_day == 1 and unit.period_s == 3600:
        raise InputError(
            f"{table.name}: the column {column.name.title!r} is an hourly intensity, and the "
            "record is daily. Choose the column of depths with --rain-column."
        )
    to_mm = unit.size * (DAY_S / per_day / unit.period_s if unit.period_s else 1.0)
    too_wet = totals.index[totals * to_mm > MAX_DAY_MM].to_numpy("datetime64[D]")
    table.refuse(
        np.isin(dates.days, too_wet) & (values > 0),
        column,
        f"That makes over {MAX_DAY_MM:,.0f} mm in a day, more than was ever measured. "
        "Check --rain-unit, and leave missing values empty.",
    )
    return (totals * to_mm).rename("depth_mm")


def read_flow(
    source: RecordSource,
    *,
    flow_unit: str | None = None,
    flow_column: str | None = None,
    station: str | None = None,
    date_format: str | None = None,
) -> pd.Series:
    """Read a flow record as each day's mean in m³/s, NaN where missing.

    A Series is indexed by date and is in m³/s already.

    >>> read_flow(pd.DataFrame({"date": ["2021-05-01"], "Q (l/s)": [500]})).tolist()
    [0.5]
    """
    if isinstance(source, pd.Series):
        return read_flow(_as_frame(source, "flow_m3s"), date_format=date_format)
    given = option_measure(flow_unit, "flow")
    table, column, dates, values, unit = _readings(
        source, gauges.FLOW, given, flow_column, station, date_format
    )
    totals, per_day = daily_totals(table, column, dates, values, summed=False)
    return (totals * (unit.size / per_day)).rename("flow_m3s")


def _as_frame(series: pd.Series, title: str) -> pd.DataFrame:
    return pd.DataFrame({"date": series.index.to_flat_index(), title: series.array})


def _readings(
    source: TableSource,
    quantity: gauges.Quantity,
    given: Measure | None,
    wanted: str | None,
    station: str | None,
    date_format: str | None,
) -> tuple[Table, Column, Dates, Floats, Measure]:
    layout = Layout(
        f"{quantity.noun} record",
        lambda header: len(header) > 1 and has_dates({name.key for name in header}),
        f"a date (or year, month and day) and the {quantity.noun}",
    )
    table, station = gauges.pick_rows(read_table(source, layout), station)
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
            values = flow_values(table, column)
    problems.check()
    assert dates is not None  # the layout asks for them
    return table, column, dates, values, unit
