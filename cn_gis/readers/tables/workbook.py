"""Workbooks: xlsx and xls."""

from __future__ import annotations

import io
import re
import zipfile
from functools import cache

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.tables import header
from cn_gis.readers.tables.header import Layout, Row
from cn_gis.readers.tables.sheet import (
    MAX_BYTES,
    MAX_CELLS,
    Sheet,
    check_size,
    implied_titles,
    named,
    no_header,
)

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>/]*>')


def is_workbook(content: bytes) -> bool:
    """Told by content, because agencies hand out text under the name .xls."""
    return content.startswith((_ZIP, _OLE))


def workbook_sheet(content: bytes, name: str, wanted: str | None, layout: Layout) -> Sheet:
    """The sheet that is wanted, or else the first visible one that has the columns needed."""
    grids = _grids(content, name, wanted)
    sheets = {title: found for title, rows in grids.items() if (found := _sheet(rows, layout))}
    if not sheets:
        raise no_header(name, layout, (r for g in grids.values() for r in g[: header.LOOK_AHEAD]))
    first, *others = sheets
    if others:
        warn(
            f"{name}: only the sheet {first!r} was read, though {listing(map(repr, others))} "
            f"could also be a {layout.noun}. To read another, give {name}#{others[0]}."
        )
    return sheets[first]


def _grids(content: bytes, name: str, wanted: str | None) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        if content.startswith(_ZIP):
            _check_extent(zipfile.ZipFile(io.BytesIO(content)), name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        if wanted is not None:
            titles = [named(book.sheet_names, wanted, name.removesuffix(f"#{wanted}"), "sheet")]
        return {t: book.get_sheet_by_name(t).to_python(skip_empty_area=False) for t in titles}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine is no Exception
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). "
            "If it has a password or is damaged, save it again as xlsx or CSV."
        ) from None


def _check_extent(archive: zipfile.ZipFile, name: str) -> None:
    """A sheet is read as a full rectangle, so one stray far cell could exhaust the memory."""
    parts = archive.infolist()
    check_size(name, sum(part.file_size for part in parts), MAX_BYTES, "bytes when unpacked")
    for part in parts:
        if part.filename.startswith("xl/worksheets/"):
            height = width = 0
            for cell in _FILLED_CELL.finditer(archive.read(part)):
                height = max(height, int(cell[2]))
                width = max(width, _column_number(cell[1]))
            check_size(name, height * width, MAX_CELLS, "cells up to a sheet's farthest value")


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _sheet(rows: list[Row], layout: Layout) -> Sheet | None:
    if layout.preferred and (found := _sheet(rows, layout.preferred)):
        return found
    ranked = [
        (header.leads_data(row, rows[at + 1 : at + 9]), known, -at)
        for at, row in enumerate(rows[: header.HEADER_ROWS])
        if (known := header.known_names(row, layout)) is not None
    ]
    if not ranked:
        titles = implied_titles(rows[0], layout) if rows else None
        return Sheet(titles, enumerate(rows, 1)) if titles else None
    at = -max(ranked)[2]
    return Sheet(
        header.titles_of(rows[at]),
        enumerate(rows[at + 1 :], at + 2),
        [" ".join(header.titles_of(row)) for row in rows[:at]],
        rows[:at][-header.LABEL_ROWS :],
    )
