"""Tables as CSV or xlsx, with the user's text kept as text."""

from __future__ import annotations

import datetime
import io
import math
import re
from collections.abc import Iterable, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.writers.crossed import Categories, Crossed
from cn_gis.writers.staging import StrPath, staged_file

XLSX_ROWS = 1_048_575
#: Up to this, Python writes the rows sooner than a kernel is loaded.
_FEW_ROWS = 4000
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_table(
    table: pd.DataFrame,
    path: StrPath,
    *,
    sheet: str = "table",
    overwrite: bool = False,
    inputs: Iterable[StrPath] = (),
) -> Path:
    """Write a table as the commands do: to ``.xlsx``, or else as CSV, and never over ``inputs``."""
    with staged_file(path, overwrite=overwrite, inputs=inputs) as staged:
        if staged.suffix.lower() == ".xlsx":
            write_workbook({sheet: table}, staged)
        else:
            write_csv(table, staged)
    return Path(path)


def write_csv(table: pd.DataFrame | Crossed, path: Path) -> None:
    """UTF-8, with a byte-order mark only where Excel would garble the text without one."""
    if isinstance(table, Crossed):
        shape, given = table.shape, list(table.columns.values())
    else:
        shape, given = (len(table), 1), [_column(column) for _, column in table.items()]
    long, header = len(table) > _FEW_ROWS, ",".join(map(_csv_cell, table.columns)) + "\n"
    # Numbers that are repeated are sooner spelt once.
    columns = [
        each if long and isinstance(each, np.ndarray) and each.shape == shape else _texts(each)
        for each in given
    ]
    texts = [column for column in columns if isinstance(column, tuple)]
    plain = header.isascii() and all(map(str.isascii, chain(*(words for _, words in texts))))
    with path.open("wb") as file:
        file.write(header.encode("utf-8" if plain else "utf-8-sig"))
        if long:
            from cn_gis.writers.csv_rows import csv_rows

            file.writelines(csv_rows(columns, shape))
        else:
            cells = (np.broadcast_to(np.array(t, object)[at], shape).flat for at, t in texts)
            file.write("".join(",".join(row) + "\n" for row in zip(*cells, strict=True)).encode())


def _column(column: pd.Series) -> Floats | Categories:
    if column.dtype.kind == "f":
        return column.to_numpy(np.float64, na_value=np.nan)[:, None]
    places, labels = pd.factorize(column, use_na_sentinel=False)
    return Categories(places[:, None], labels)


def _texts(column: Floats | Categories) -> tuple[Ints, list[str]]:
    """Each row's place among the distinct values, and those as text."""
    if not isinstance(column, Categories):
        places, values = pd.factorize(column.ravel(), use_na_sentinel=False)
        column = Categories(places.reshape(column.shape), pd.Index(values))
    each = zip(column.labels.tolist(), column.labels.isna(), strict=True)
    return column.places, ["" if gap else _csv_cell(label) for label, gap in each]


def _csv_cell(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float):
        return f"{value:.10g}"
    text = str(value)
    if text.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def check_sheet_size(name: str, rows: int) -> None:
    if rows > XLSX_ROWS:
        raise InputError(
            f"The {name} table has {rows:,} rows, and a sheet holds {XLSX_ROWS:,}. "
            "Use --format csv."
        )


def write_workbook(tables: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet for each table."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        heading = book.add_format({"bold": True, "bottom": 1})
        day = book.add_format({"num_format": "yyyy-mm-dd"})
        for name, table in tables.items():
            check_sheet_size(name, len(table))
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for col, label in enumerate(table.columns):
                sheet.write_string(0, col, str(label), heading)
                for row, value in enumerate(table[label].tolist(), 1):
                    _write_cell(sheet, row, col, value, day)
            sheet.autofit()
    path.write_bytes(content.getvalue())


def _write_cell(sheet: Any, row: int, col: int, value: Any, day: Any) -> None:
    if pd.isna(value):
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, col, value)
    elif isinstance(value, datetime.date):
        sheet.write_datetime(row, col, value, day)
    elif isinstance(value, int | float) and math.isfinite(value) and not _too_long(value):
        sheet.write_number(row, col, value)
    else:
        sheet.write_string(row, col, str(value))


def _too_long(value: float) -> bool:
    """Excel keeps 15 digits, and would change a longer id."""
    return isinstance(value, int) and abs(value) >= 10**15
