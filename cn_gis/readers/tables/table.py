"""The one way into every table: a file of any dialect, or a DataFrame."""

from __future__ import annotations

import os
import re
from array import array
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables import header
from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.delimited import text_sheet
from cn_gis.readers.tables.encoding import decode
from cn_gis.readers.tables.header import Layout, Row
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.sheet import MAX_BYTES, MAX_CELLS, MAX_ROWS, Sheet, check_size, no_header
from cn_gis.readers.tables.workbook import is_workbook, workbook_sheet

TableSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_CELLS_AT_A_TIME = 100_000
_TOTAL = re.compile(r"(?i)\s*(grand )?(totals?|totaal|totale|sum|summe|somme|suma|gesamt):?\s*")


def read_table(source: TableSource, layout: Layout) -> Table:
    """The columns under the header that fits ``layout``. It has at least one row."""
    if isinstance(source, pd.DataFrame):
        table = _from_frame(source, layout)
    elif isinstance(source, str | os.PathLike):
        table = _from_file(os.fspath(source), layout)
    else:
        raise InputError(
            f"A {layout.noun} must be a file or a DataFrame, not {type(source).__name__}."
        )
    if not len(table.rows):
        raise InputError(f"{table.name} has a header and no rows under it.")
    return table


def _from_frame(frame: pd.DataFrame, layout: Layout) -> Table:
    name = f"The {layout.noun}"
    check_size(name, len(frame), MAX_ROWS, "rows")
    columns = [Column(parse_name(str(title)), cells.array) for title, cells in frame.items()]
    keys = {column.name.key for column in columns}
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        dated = isinstance(level, pd.DatetimeIndex | pd.PeriodIndex)
        title = "date" if dated else level.name
        if title is not None and parse_name(str(title)).key not in keys:
            columns.insert(0, Column(parse_name(str(title)), level.array))
    if not layout.fits([column.name for column in columns]):
        raise no_header(name, layout, [[column.name.title for column in columns]])
    return Table(name, columns, np.arange(1, len(frame) + 1))


def _from_file(name: str, layout: Layout) -> Table:
    try:
        check_size(name, os.path.getsize(name), MAX_BYTES, "bytes")
        content = Path(name).read_bytes()
    except FileNotFoundError:
        raise InputError(f"The {layout.noun} {name} does not exist.") from None
    except OSError as error:
        raise InputError(f"The {layout.noun} {name} cannot be read: {error.strerror}.") from None
    if is_workbook(content):
        return _from_sheet(workbook_sheet(content, name, layout), name, None)
    text, guessed = decode(content, name)
    return _from_sheet(text_sheet(text, name, layout), name, guessed)


def _from_sheet(sheet: Sheet, name: str, guessed: str | None) -> Table:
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
    groups = header.group_labels(sheet.above, width)
    columns = [Column(parse_name(titles[n]), cells[:, n], groups[n]) for n in range(width)]
    return Table(
        name, columns, np.array(numbers, dtype=np.int64), sheet.preamble, sheet.separator, guessed
    )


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
