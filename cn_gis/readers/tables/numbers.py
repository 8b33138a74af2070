"""Numbers, with either decimal mark and with or without marks between thousands."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cn_gis.readers.tables.columns import NO_VALUE, Column, Table, cell_text
from cn_gis.readers.tables.measures import parse_measure

Floats = NDArray[np.float64]
Marks = Callable[[str], float | None]


def _form(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}
_PLAIN = re.compile(r"-?\d{1,15}(?:\.\d+)?", re.ASCII)
#: Wide digits and narrow spaces. Raised digits are footnotes, and must not join the number.
_WIDE = re.compile("[\uff00-\uffef\u00a0\u2009\u202f]")
_WITH_UNIT = re.compile(r"([-+\d.,]{0,30}\d) ?([a-zA-Z%].{0,15})")
#: One and a bit, or over a thousand.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_numbers(
    table: Table, column: Column, marks: Marks | None = None, *, percent: bool = False
) -> Floats:
    """A column's numbers, NaN where there is no value. ``marks`` gives the value of other text.

    A cell may repeat the unit of the column's title, or end in % if the column is a ``percent``.
    """
    if column.cells.dtype.kind in "fiu":
        values = column.cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = _parse(table, column, marks, percent)
    table.refuse(np.isinf(values), column, "Write a plain number, or leave the cell empty.")
    return values + 0.0  # no negative zero


def _parse(table: Table, column: Column, marks: Marks | None, percent: bool) -> Floats:
    def bare(text: str) -> str:
        if not text.isascii():
            text = _WIDE.sub(lambda c: unicodedata.normalize("NFKC", c[0]), text).replace("−", "-")
        found = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
        if found and (
            (percent and found[2] == "%") or parse_measure(found[2]) in column.name.measures
        ):
            return found[1]
        return text

    codes, cells = column.distinct
    cells = [bare(cell) if isinstance(cell, str) else cell for cell in cells]
    unclear = np.array([isinstance(c, str) and bool(_EITHER.fullmatch(c)) for c in cells])
    mark = _decimal_mark(table, cells) if unclear.any() else "."
    if mark is None:
        table.refuse(
            unclear[codes],
            column,
            "Nothing in the file shows whether that mark stands before decimals or between "
            "thousands. Remove marks between thousands, or add a 0 to the decimals.",
        )
    return np.array([_number(cell, mark or ".", marks) for cell in cells], dtype=float)[codes]


def _number(cell: Any, mark: str, marks: Marks | None) -> float:
    """Infinity stands for a cell that is no number."""
    if isinstance(cell, int | float | Decimal | np.number) and not isinstance(cell, bool):
        return float(cell)
    text = cell_text(cell)
    if mark == "." and _PLAIN.fullmatch(text):
        return float(text)
    for decimal in (mark, ".,".replace(mark, "")):
        if _FORMS[decimal].fullmatch(text):
            return float(re.sub(rf"[^\deE+{decimal}-]", "", text).replace(",", "."))
    if NO_VALUE.fullmatch(text):
        return math.nan
    value = marks(text) if marks else None
    return math.inf if value is None else value


def _decimal_mark(table: Table, cells: list[Any]) -> str | None:
    """The mark that the column's other numbers show, or else the table's. None if unclear."""
    shown = _marks_shown(cells)
    texts = [cell for cell in cells if isinstance(cell, str)]
    used = {text[-4] for text in texts if _EITHER.fullmatch(text)}
    if not shown and used == {"."} and table.separator in ("", ","):
        return "."
    shown = shown or _marks_shown(c for column in table.columns for c in column.cells[:200])
    if shown:
        return shown.pop() if len(shown) == 1 else None
    # 987 beside 1,234 looks like thousands.
    if len(used) > 1 or any(re.fullmatch(r"\d{3}", text) for text in texts):
        return None
    usual = "," if table.separator == ";" and len(table.columns) > 1 else "."
    return usual if used == {usual} else None


def _marks_shown(cells: Iterable[Any]) -> set[str]:
    shown: set[str] = set()
    for cell in cells:
        if isinstance(cell, str) and not _EITHER.fullmatch(text := cell.strip()):
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(text)]
            shown.update(fitting if len(fitting) == 1 else ())
    return shown
