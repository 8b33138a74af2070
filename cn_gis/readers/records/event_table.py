"""Tables of observed events: each storm's rain and its direct runoff."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, Problems, warn
from cn_gis.readers.records.storm_table import antecedent_columns, days, find_seasons, frame
from cn_gis.readers.tables import names
from cn_gis.readers.tables.dates import find_dates, read_dates
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.quantities import find_depths, option_measure
from cn_gis.readers.tables.table import TableSource, read_table

_LAYOUT = Layout(
    "table of events",
    lambda header: all(
        any(name.key in keys for name in header) for keys in (names.STORM_DEPTH, names.RUNOFF)
    ),
    "depth_mm and runoff_mm (or depth_in and runoff_in), and optionally date",
)


def read_events(
    source: TableSource, *, rain_unit: str | None = None, date_format: str | None = None
) -> pd.DataFrame:
    """Read observed events: ``date`` (the storm's first day), ``depth_mm`` and ``runoff_mm``.

    ``p5_mm``, ``api_mm``, ``season`` and ``end`` (the last day) follow if the table has them.
    Events that lack rain or runoff are left out, with a warning.

    >>> read_events(pd.DataFrame({"P_in": [2.0], "Q_in": [0.5]}))
      date  depth_mm  runoff_mm
    0  NaT      50.8       12.7
    """
    unit = option_measure(rain_unit, "depth")
    table = read_table(source, _LAYOUT)
    problems = Problems()
    found: dict[str, Any] = {}
    with problems.gather():
        found["date"] = days(table, find_dates(table, date_format))
    for name, keys in (("depth_mm", names.STORM_DEPTH), ("runoff_mm", names.RUNOFF)):
        with problems.gather():
            found[name] = find_depths(table, keys, unit)
    found |= antecedent_columns(table, unit, problems)
    with problems.gather():
        found["season"] = find_seasons(table)
    with problems.gather():
        if column := table.find(names.END):
            found["end"] = days(table, read_dates(table, column, date_format))
            if "date" in found:
                table.refuse(
                    found["end"] < found["date"], column, "It is before the event's start."
                )
    problems.check()
    lacking = np.isnan(found["depth_mm"] + found["runoff_mm"])
    if lacking.all():
        raise InputError(f"{table.name} has no row with both a depth of rain and one of runoff.")
    if lacking.any():
        warn(f"{table.place(lacking)}: left out, because the rain or the runoff is missing.")
    return frame(found)[~lacking].reset_index(drop=True)
