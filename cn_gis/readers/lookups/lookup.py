"""Lookups from land use and soil group to curve number."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, Problems, check_choice, listing, warn
from cn_gis.hydrology.api import API_CLASSES, FIXED
from cn_gis.readers.lookups.covers import CONDITIONS, Cover, Lookup
from cn_gis.readers.lookups.lookup_columns import LAYOUT, Cells, lookup_cells
from cn_gis.readers.lookups.shipped import SHIPPED, shipped_lookup
from cn_gis.readers.soils.groups import GROUPS
from cn_gis.readers.tables import names
from cn_gis.readers.tables.codes import class_code
from cn_gis.readers.tables.columns import NO_VALUE, Table
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.numbers import read_numbers
from cn_gis.readers.tables.table import TableSource, read_table

__all__ = ["CONDITIONS", "SHIPPED", "Cover", "Lookup", "read_lookup"]

_DEFAULT_CONDITION = "fair"
_API_CLASSES = {name: name for name in (*API_CLASSES, FIXED)} | {"row_crop": "row_crops"}

_Numbers: TypeAlias = float | Sequence[float] | Mapping[str, float]
#: A shipped lookup's name, a table, curve numbers by code, or a lookup that was read.
LookupSource: TypeAlias = TableSource | Mapping[int, _Numbers] | Mapping[str, _Numbers] | Lookup


def read_lookup(source: LookupSource, *, condition: str | None = None) -> Lookup:
    """Read a lookup: one of ``SHIPPED``, a file, a DataFrame or a dict.

    A dict gives each code one curve number, four for A to D, or a dict by soil group.
    ``condition`` is the hydrologic condition (poor, fair or good), for tables that have several.

    >>> read_lookup("nlcd", condition="good").covers["41"].cn
    {'A': 30.0, 'B': 55.0, 'C': 70.0, 'D': 77.0}
    """
    if condition is not None:
        condition = condition.lower()
        check_choice("--condition", condition, CONDITIONS)
    if isinstance(source, Lookup):
        lookup = source
    elif isinstance(source, Mapping):
        lookup = _from_table(read_table(_as_frame(source), LAYOUT), condition)
    elif isinstance(source, str) and source.lower() in SHIPPED:
        lookup = shipped_lookup(source.lower(), condition or _DEFAULT_CONDITION)
    elif isinstance(source, str) and source.isalnum() and not os.path.exists(source):
        raise InputError(f"--lookup {source} is no file, and none of {', '.join(SHIPPED)}.")
    else:
        lookup = _from_table(read_table(source, LAYOUT), condition)
    if condition and condition != lookup.condition:
        warn(f"--condition has no effect: {lookup.name} has one row for each land use and soil.")
    return lookup


def _as_frame(covers: Mapping[Any, Any]) -> pd.DataFrame:
    rows, titles = [], [*GROUPS, "NO_SOIL"]
    for code, cn in covers.items():
        if not isinstance(cn, Mapping | pd.Series):
            values = np.ravel(cn).tolist() * (4 if np.ndim(cn) == 0 else 1)
            if len(values) != 4:
                raise InputError(
                    f"The lookup has {len(values)} curve numbers for the code {code!r}. Give one "
                    "for all soils, four for A to D, or a dict by soil group."
                )
            cn = dict(zip("ABCD", values, strict=True))
        row = {str(group).upper(): value for group, value in cn.items()}
        if odd := [group for group in row if group not in titles]:
            raise InputError(
                f"The lookup has {listing(map(repr, odd))} for the code {code!r}. Soil groups are "
                f"{', '.join(GROUPS)} and no_soil."
            )
        rows.append({"code": str(code), **row})
    return pd.DataFrame(rows, columns=["code", *titles])


def _from_table(table: Table, condition: str | None) -> Lookup:
    problems = Problems()
    with problems.gather():
        cells = lookup_cells(table)
        valued = np.any([~np.isnan(values) for _, values in cells.columns], axis=0)
        table.refuse(valued & (cells.codes == ""), cells.code_column, "Each row needs its code.")
    extras = _extras(table, problems)
    problems.check()
    if not valued.any():
        raise InputError(f"{table.name} holds no curve numbers.")
    if not any((values > 1).any() for _, values in cells.columns):
        raise InputError(f"{table.name} has no value above 1. Curve numbers run up to 100.")
    described = [c for c in table.named(names.DESCRIPTION) if c is not cells.code_column]
    labels = table.texts(described[0]) if described else [""] * len(table.rows)
    rows_of, used = _chosen_rows(table, cells, extras.pop("condition", None), condition)
    covers = {}
    for key, rows in rows_of.items():
        with problems.gather():
            cn, details = _merged(table, cells, extras, rows)
            covers[key] = Cover(cells.codes[rows[0]], labels[rows[0]], cn, **details)
    problems.check()
    _warn_of_falling(table.name, list(covers.values()))
    return Lookup(table.name, covers, used)


def _extras(table: Table, problems: Problems) -> dict[str, Any]:
    """The optional columns that the table has, with None where a cell is empty."""
    extras: dict[str, Any] = {}
    for name, keys, meanings in (
        ("condition", names.CONDITION, {name: name for name in CONDITIONS}),
        ("api_class", names.API_CLASS, _API_CLASSES),
    ):
        with problems.gather():
            if column := table.find(keys):
                advice = f"Write one of {', '.join(dict.fromkeys(meanings.values()))}, or nothing."
                extras[name] = table.choices(column, meanings, advice)
    with problems.gather():
        if column := table.find(names.IMPERVIOUS):
            shares = read_numbers(table, column, percent=True)
            table.refuse((shares < 0) | (shares > 100), column, "A share is from 0 to 100 %.")
            if not (shares > 1).any():
                table.refuse((shares > 0) & (shares < 1), column, "Write 38 for 38 %, not 0.38.")
            extras["impervious_pct"] = [None if math.isnan(s) else s for s in shares.tolist()]
    with problems.gather():
        if column := table.find(names.MANAGEMENT):
            extras["management"] = column.map(
                lambda text: None if NO_VALUE.fullmatch(text) else "_".join(words(text))
            )
        if column := table.find(names.TR55_COVER):
            extras["tr55_cover"] = column.map(lambda text: text or None)
    return extras


def _chosen_rows(
    table: Table, cells: Cells, stated: Any, condition: str | None
) -> tuple[dict[str, list[int]], str | None]:
    """Each code's rows, and the condition if it chose among any."""
    rows_of: dict[str, list[int]] = defaultdict(list)
    for row, code in enumerate(cells.codes):
        if key := class_code(code):
            rows_of[key].append(row)
    if stated is None:
        return rows_of, None
    wanted = condition or _DEFAULT_CONDITION
    offered = {key: {stated[row] for row in rows} - {None} for key, rows in rows_of.items()}
    varied = [key for key, conditions in offered.items() if len(conditions) > 1]
    if not varied:
        return rows_of, None
    if lacking := [key for key in varied if wanted not in offered[key]]:
        raise InputError(
            f"{table.name} has no row in {wanted} condition for the land use {listing(lacking)}. "
            "Add those rows, or choose another --condition."
        )
    if condition is None:
        warn(f"{table.name} has several hydrologic conditions; fair was used. See --condition.")
    if fixed := [key for key, only in offered.items() if only and wanted not in only]:
        warn(f"{table.name}: the land use {listing(fixed)} has one condition, not {wanted}.")
    for key in varied:
        rows_of[key] = [row for row in rows_of[key] if stated[row] in (wanted, None)]
    return rows_of, wanted


def _merged(
    table: Table, cells: Cells, extras: dict[str, Any], rows: list[int]
) -> tuple[dict[str, float], dict[str, Any]]:
    """The curve numbers and details of one code, whose rows must agree."""
    cn: dict[str, float] = {}
    details: dict[str, Any] = {}
    first_row: dict[str, int] = {}
    for row in rows:
        numbers = [(cn, groups[row], float(values[row])) for groups, values in cells.columns]
        others = [(details, name, values[row]) for name, values in extras.items()]
        for found, key, value in numbers + others:
            if value is None or value != value:
                continue
            first_row.setdefault(key, row)
            if found.setdefault(key, value) != value:
                where = np.isin(np.arange(len(table.rows)), (first_row[key], row))
                what = f"soil group {key or 'none'}" if found is cn else key
                raise InputError(
                    f"{table.place(where)}: the code {cells.codes[row]!r} has two different "
                    f"rows ({what}: {found[key]} and {value}). Keep one.",
                    codes=[cells.codes[row]],
                )
    return cn, details


def _warn_of_falling(name: str, covers: list[Cover]) -> None:
    falling = [
        cover.code
        for cover in covers
        if any(a > b for a, b in pairwise(cover.cn[g] for g in "ABCD" if g in cover.cn))
    ]
    if falling:
        warn(
            f"{name}: the curve number falls from soil group A to D for the land use "
            f"{listing(falling)}. Check the order of its columns."
        )
