"""The one way into every table: a file of any dialect, or a DataFrame."""

from __future__ import annotations

import os
import re
from array import array
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables import header
from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.files import open_table
from cn_gis.readers.tables.header import Layout, Row
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.sheet import MAX_CELLS, MAX_ROWS, Fields, Sheet, check_size, no_header

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_CELLS_AT_A_TIME = 100_000
_TOTAL = re.compile(r"(?i)\s*(grand )?(totals?|totaal|totale|sum|summe|somme|suma|gesamt):?\s*")


def read_table(source: TableSource, layout: Layout) -> Table:
    """The columns under the header that fits ``layout``. It has at least one row.

    A path may end in ``#`` and a sheet, a table, a member of an archive or an encoding.
    """
    if isinstance(source, pd.DataFrame):
        table = _from_fields(Fields(source), f"The {layout.noun}", layout)
    elif isinstance(source, str | os.PathLike):
        found = open_table(name := os.fspath(source), layout)
        if isinstance(found, Sheet):
            table = _from_sheet(found, name)
        else:
            table = _from_fields(found, name, layout)
    else:
        raise InputError(
            f"A {layout.noun} must be a file or a DataFrame, not {type(source).__name__}."
        )
    if not len(table.rows):
        raise InputError(f"{table.name} has a header and no rows under it.")
    return table


def _from_fields(fields: Fields, name: str, layout: Layout) -> Table:
    frame = fields.frame
    check_size(name, len(frame), MAX_ROWS, "rows")
    columns = [Column(parse_name(str(title)), cells.array) for title, cells in frame.items()]
    keys = {column.name.key for column in columns}
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        dated = isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)
        title = "date" if dated else level.name
        if title is not None and parse_name(str(title)).key not in keys:
            columns.insert(0, Column(parse_name(str(title)), level.array))
    if not layout.fits([column.name for column in columns]):
        raise no_header(name, layout, [[column.name.title for column in columns]], titled=True)
    rows = np.arange(1, len(frame) + 1)
    return Table(name, columns, rows, guessed_encoding=fields.guessed_encoding)


def _from_sheet(sheet: Sheet, name: str) -> Table:
    titles, width = sheet.titles, len(sheet.titles)
    blocks: list[NDArray[Any]] = []
    # One flat list: holding on to the rows would keep the garbage collector busy.
    waiting: Row = []
    numbers = array("q")
    for number, row in sheet.rows:
        if len(row) != width:
            row = _fitted(row, width, f"{name}, row {number}")
        if (not str(row[0]).strip() and not header.filled(row)) or row == sheet.titles:
            continue
        if not numbers and header.is_unit_row(row):
            titles = header.with_units(titles, row)
            continue
        numbers.append(number)
        waiting += row
        if len(waiting) >= _CELLS_AT_A_TIME:
            check_size(name, len(numbers) * width, MAX_CELLS, "cells or more")
            blocks.append(_shared(waiting))
            waiting = []
    cells = np.concatenate([*blocks, _shared(waiting)]).reshape(-1, width)
    if len(cells) > 1 and _is_total(cells[-1].tolist()):
        warn(f"{name}, row {numbers.pop()} is a total and was left out.")
        cells = cells[:-1]
    groups = header.group_labels(sheet.above, titles)
    columns = [Column(parse_name(titles[n]), cells[:, n], groups[n]) for n in range(width)]
    rows = np.array(numbers, dtype=np.int64)
    return Table(name, columns, rows, sheet.preamble, sheet.separator, sheet.guessed_encoding)


def _fitted(row: Row, width: int, place: str) -> Row:
    if header.filled(row[width:]):
        raise InputError(
            f"{place} has {len(row)} cells under {width} names. Put quotation marks around "
            "text or numbers that hold the separator, such as a decimal comma."
        )
    return row[:width] + [""] * (width - len(row))


def _shared(cells: Row) -> NDArray[Any]:
    """Keep one copy of each text, since most cells repeat."""
    first: dict[Any, Any] = {}
    return np.fromiter(map(first.setdefault, cells, cells), dtype=object, count=len(cells))


def _is_total(row: Row) -> bool:
    texts = [cell for cell in header.filled(row) if not header.is_value(cell)]
    return len(texts) == 1 and bool(_TOTAL.fullmatch(texts[0]))
