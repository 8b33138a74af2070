"""Tables of storms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, Problems, listing, warn
from cn_gis.paths import each_source
from cn_gis.readers.records.design_rain import design_storms, is_by_duration, shorter_depths
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Table
from cn_gis.readers.tables.dates import Dates, find_dates
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.measures import Measure
from cn_gis.readers.tables.quantities import find_depths, option_measure
from cn_gis.readers.tables.table import TableSource, read_table

_LAYOUT = Layout(
    "storm table",
    lambda header: is_by_duration(header) or any(name.key in names.STORM_DEPTH for name in header),
    "depth_mm or depth_in, and optionally storm and date",
    # A title such as "Rainfall (mm)" above the return periods would pass for a header.
    preferred=Layout("storm table", is_by_duration, "a duration and return periods"),
)
_AMC = {
    prefix + spelling: float(number)
    for number, spellings in enumerate(("1 i dry", "2 ii average normal", "3 iii wet"), 1)
    for spelling in spellings.split()
    for prefix in ("", "amc", "amc_", "arc_")
}
_SEASONS = {s + end: s for s in ("growing", "dormant") for end in ("", "_season")}


def read_storms(
    source: TableSource | Sequence[TableSource],
    *,
    rain_unit: str | None = None,
    date_format: str | None = None,
) -> pd.DataFrame:
    """Read a table of storms: ``storm``, ``date`` and ``depth_mm``.

    ``p5_mm``, ``api_mm``, ``amc`` (1, 2 or 3), ``season`` and ``id`` follow if the table has them.
    An ``id`` of "" stands for all subcatchments. ``rain_unit`` serves columns that state no unit.
    The storms of a list of tables follow one another. A table of depths by duration and return
    period gives a storm of 24 hours for each period.

    >>> read_storms(pd.DataFrame({"Date": ["3 May 2021"], "P (in)": [2]}))
            storm       date  depth_mm
    0  2021-05-03 2021-05-03      50.8
    """
    problems, tables = Problems(), []
    for part in each_source(source, "storms"):
        with problems.gather():
            tables.append(_one_table(part, rain_unit, date_format))
    problems.check()
    if len(tables) == 1:
        return tables[0]
    storms = pd.concat(tables, ignore_index=True).fillna({"id": ""})
    storms = storms.drop_duplicates(ignore_index=True)
    if (clash := storms.duplicated([name for name in ("storm", "id") if name in storms])).any():
        raise InputError(
            f"Several tables have a storm called {listing(map(repr, storms.storm[clash].unique()))}"
            ", with different values. Give each storm its own name in a storm column."
        )
    return storms


def _one_table(source: TableSource, rain_unit: str | None, date_format: str | None) -> pd.DataFrame:
    unit = option_measure(rain_unit, "depth")
    table = read_table(source, _LAYOUT)
    if (design := design_storms(table, unit)) is not None:
        return design
    problems = Problems()
    found: dict[str, Any] = {}
    with problems.gather():
        dates = find_dates(table, date_format)
    with problems.gather():
        found["depth_mm"] = find_depths(table, names.STORM_DEPTH, unit, required=True)
    found |= antecedent_columns(table, unit, problems)
    with problems.gather():
        if column := table.find(names.AMC):
            classes = table.choices(column, _AMC, "Write I, II or III, or leave the cell empty.")
            found["amc"] = classes.astype(float)
    with problems.gather():
        found["season"] = find_seasons(table)
    with problems.gather():
        if column := table.find(names.SUBCATCHMENT):
            found["id"] = table.texts(column)
    with problems.gather():
        found |= shorter_depths(table, unit)
    problems.check()
    found = {"storm": _labels(table, dates, found.get("id")), "date": days(table, dates)} | found
    storms = frame(found)
    if "id" in storms and _one_storm_each(storms):
        warn(
            f"{table.name}: the id column names subcatchments, so each storm falls on one only. "
            "If it numbers the storms, call it storm or remove it."
        )
    return _without_repeats(table, storms)


def _one_storm_each(storms: pd.DataFrame) -> bool:
    ids = storms["id"]
    return len(ids) > 1 and storms["storm"].is_unique and ids.is_unique and (ids != "").all()


def antecedent_columns(table: Table, unit: Measure | None, problems: Problems) -> dict[str, Any]:
    found = {}
    for name, keys in (("p5_mm", names.P5), ("api_mm", names.API)):
        with problems.gather():
            found[name] = find_depths(table, keys, unit)
    return found


def find_seasons(table: Table) -> pd.Series | None:
    column = table.find(names.SEASON)
    if column is None:
        return None
    advice = "Write growing or dormant, or leave the cell empty to go by the date."
    return pd.Series(table.choices(column, _SEASONS, advice), dtype=object)


def days(table: Table, dates: Dates | None) -> NDArray[np.datetime64]:
    if dates is None:
        return np.full(len(table.rows), "NaT", dtype="datetime64[s]")
    return dates.days.astype("datetime64[s]")


def frame(columns: dict[str, Any]) -> pd.DataFrame:
    """A table of the columns that were found."""
    return pd.DataFrame({name: cells for name, cells in columns.items() if cells is not None})


def _labels(table: Table, dates: Dates | None, ids: NDArray[Any] | None) -> NDArray[Any]:
    # Beside an id, a bare "name" may as well be the subcatchment's.
    column = table.find([key for key in names.STORM if key != "name" or ids is None])
    labels = table.texts(column) if column else np.full(len(table.rows), "", dtype=object)
    unnamed = labels == ""
    if not unnamed.any():
        return labels
    if column and ids is not None and not unnamed.all():
        table.refuse(unnamed, column, "Name the storm on every row, since rows are by id.")
    if dates is not None:
        dated = unnamed & ~np.isnat(dates.days)
        codes, moments = pd.factorize((dates.days + dates.seconds.astype("timedelta64[s]"))[dated])
        texts = [str(m).replace("T", " ")[:16].removesuffix(" 00:00") for m in moments]
        labels[dated] = np.array(texts, dtype=object)[codes]
        unnamed &= ~dated
    # Each subcatchment's first row is storm 1, so that a list of depths by id is one storm.
    order = np.arange(len(labels)) if ids is None else pd.Series(ids).groupby(ids).cumcount()
    labels[unnamed] = (np.asarray(order)[unnamed] + 1).astype(str).tolist()
    return labels


def _without_repeats(table: Table, storms: pd.DataFrame) -> pd.DataFrame:
    key = [name for name in ("storm", "id") if name in storms]
    if not storms.duplicated(key).any():
        return storms
    fresh = ~storms.duplicated().to_numpy()
    clash = np.zeros(len(storms), dtype=bool)
    clash[fresh] = storms[fresh].duplicated(key, keep=False)
    if clash.any():
        raise InputError(
            f"{table.place(clash)}: the storm {listing(map(repr, storms.storm[clash].unique()))} "
            f"has different values{' for one id' * ('id' in key)}. Give each storm its own name "
            "in a storm column, or add an id column if the rows are subcatchments."
        )
    return storms[fresh].reset_index(drop=True)
