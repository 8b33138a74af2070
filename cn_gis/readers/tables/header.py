"""Finding the header among titles, legends and notes."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from cn_gis.readers.tables.measures import parse_measure
from cn_gis.readers.tables.names import KNOWN, Name, parse_name

Row = list[Any]

#: The header must be within this many rows of the top.
HEADER_ROWS = 2000
#: How far below a possible header a better one is looked for.
LOOK_AHEAD = 60
#: How many rows above the header may hold labels over groups of columns.
LABEL_ROWS = 3

_VALUE = re.compile(r"[-+]?[.,]?\d[\d\s.,:/T+Z-]*(?:[eE][-+]?\d+)?|\d\d?[- ]\w{3,9}[- ]\d+")
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*")
_FORMAT_CELL = re.compile(r"\d+[sdn]")  # the second row of a USGS RDB file
_UNIT_CELL = re.compile(r"[(\[].*[)\]]|[-–%]*|[ymdhs]{2,4}([-/.: ][ymdhs]{2,4})+|text|units?")


@dataclass(frozen=True)
class Layout:
    """What a reader looks for."""

    #: Such as "storm table".
    noun: str
    #: Whether a row of names holds the columns that cannot be done without.
    fits: Callable[[Sequence[Name]], bool]
    #: Those columns in words, for the message.
    needs: str
    #: The titles of a known kind of file that has no header, from its first row.
    untitled: Callable[[Row], list[str] | None] | None = None
    #: Some of the headers that fit. Each sheet or text is searched for those first.
    preferred: Layout | None = None


def is_value(cell: Any) -> bool:
    """Whether a cell is a number or a date."""
    return not isinstance(cell, str) or bool(_VALUE.fullmatch(cell.strip()))


def is_date(cell: Any) -> bool:
    return hasattr(cell, "year") or (isinstance(cell, str) and bool(_DATE.fullmatch(cell.strip())))


def filled(row: Row) -> Row:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def titles_of(row: Row) -> list[str]:
    cells = (int(c) if isinstance(c, float) and c.is_integer() else c for c in row)
    return [" ".join(str(cell).split()) for cell in cells]


def known_names(row: Row, layout: Layout) -> int | None:
    """How many known names a row holds, or None if it cannot be the header."""
    if any(map(is_date, row)):
        return None
    names = [parse_name(t) for t in titles_of(row) if t]
    if not names or not layout.fits(names):
        return None
    return sum(name.key in KNOWN or bool(name.measures) for name in names)


def leads_data(header: Row, below: Sequence[Row], exact: bool = False) -> bool:
    """Whether the rows below look like the header's data."""
    rows = [row for row in below if filled(row) and not is_unit_row(row)]
    if not rows or not any(map(is_value, filled(rows[0]))):
        return False
    if exact:
        return any(len(row) == len(header) for row in rows)
    return len(rows[0]) >= min(len(header), 2) and not filled(rows[0][len(header) :])


def is_unit_row(row: Row) -> bool:
    """Whether a row gives the columns' units or formats, and no data."""
    cells = [str(cell).strip().casefold() for cell in filled(row)]
    if len(cells) > 2 and all(map(_FORMAT_CELL.fullmatch, cells)):
        return True
    return all(parse_measure(cell) or _UNIT_CELL.fullmatch(cell) for cell in cells)


def with_units(titles: list[str], row: Row) -> list[str]:
    """The titles, joined to the units in the row below them."""
    measures = [*(str(cell).strip("()[] ") for cell in row), *[""] * len(titles)]
    return [
        f"{title} ({unit})" if parse_measure(unit) or "yy" in unit.lower() or unit == "%" else title
        for title, unit in zip(titles, measures, strict=False)
    ]


def group_labels(above: list[Row], titles: list[str]) -> list[str]:
    """For each column, the labels in the rows above the header.

    A label spans the blanks after it until a title comes again. The first cell is no label, but
    the title of the whole table.
    """
    labels = [""] * len(titles)
    for row in above:
        label, spanned = "", set[str]()
        for at, cell in enumerate([*titles_of(row), *[""] * len(titles)][1 : len(titles)], 1):
            if cell or titles[at] in spanned:
                label, spanned = cell, set()
            spanned.add(titles[at])
            labels[at] = f"{labels[at]} {label}".strip()
    return labels
