"""Text files: the separator, the header and the rows."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice

from cn_gis.errors import InputError
from cn_gis.readers.tables import header
from cn_gis.readers.tables.header import Layout, Row
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.sheet import MAX_ROWS, Sheet, check_size, implied_titles, no_header
from cn_gis.readers.tables.swat import swat_sheet

_BLANKS = " "
_SEPARATORS = ("\t", ";", ",", "|")
_TOKEN = re.compile(r'"([^"]*)"|(\S+(?: ?[(\[][^()\[\]]{0,30}[)\]])?)')
_NOT_DATA = re.compile(r"```|#(?![A-Z/0]+[!?]|N/A)")  # a spreadsheet's #N/A is data


def text_sheet(text: str, name: str, layout: Layout) -> Sheet:
    check_size(name, text.count("\n"), MAX_ROWS, "rows")
    lines = text.split("\n")
    if found := _find_header(lines, layout):
        at, separator = found
        titles, span = _row_at(lines, at, separator)
        above = [_row_at(lines, n, separator)[0] for n in range(at)[-header.LABEL_ROWS :]]
        rows = _rows(lines, at + span, separator, len(titles), name)
        return Sheet(header.titles_of(titles), rows, lines[:at], above, separator)
    sheet = swat_sheet(lines, name) or _untitled_sheet(lines, name, layout)
    if sheet and layout.fits([parse_name(title) for title in sheet.titles]):
        return sheet
    top = range(min(len(lines), header.LOOK_AHEAD))
    separators = [s for s in _SEPARATORS if any(s in lines[n] for n in top)] or [_BLANKS]
    raise no_header(name, layout, (_row_at(lines, n, s)[0] for n in top for s in separators))


def _find_header(lines: list[str], layout: Layout) -> tuple[int, str] | None:
    """The line and separator that give the most known names, with data under them."""
    if layout.preferred and (preferred := _find_header(lines, layout.preferred)):
        return preferred
    best: tuple[bool, int] | None = None
    found = None
    for at, line in enumerate(lines[: header.HEADER_ROWS]):
        if best and found and best[0] and at > found[0] + header.LOOK_AHEAD:
            break
        if not re.search(r"[^\W\d]", line):
            continue
        # A table of one column is read as if by semicolons, which leaves decimal commas whole.
        for separator in (*([s for s in _SEPARATORS if s in line] or [";"]), _BLANKS):
            row, span = _row_at(lines, at, separator)
            known = header.known_names(row, layout)
            if known is None:
                continue
            following = range(at + span, min(at + span + 8, len(lines)))
            below = [_row_at(lines, n, separator)[0] for n in following]
            # Comments do not count, but the header itself may be one.
            below = [
                cells
                for n, cells in zip(following, below, strict=True)
                if lines[n][:1] != "#" or header.known_names(cells, layout) is not None
            ]
            leads = header.leads_data(row, below, exact=separator == _BLANKS)
            if (
                separator == _BLANKS
                and not leads
                and any(len(r) not in (0, len(row)) for r in below)
            ):
                continue  # a sentence that happens to hold the names
            if best is None or (leads, known) > best:
                best, found = (leads, known), (at, separator)
            if len(row) > 1 and separator != _BLANKS and leads:
                break
    return found


def _row_at(lines: list[str], at: int, separator: str) -> tuple[Row, int]:
    """The row that starts on a line, and the number of lines that it takes."""
    if separator == _BLANKS:
        return _tokens(lines[at].lstrip("# ")), 1
    source = (line + "\n" for line in lines[at : at + 4])
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    try:
        return next(reader, []), reader.line_num
    except csv.Error:
        return [], 1


def _tokens(line: str) -> Row:
    return [quoted or bare for quoted, bare in _TOKEN.findall(line)]


def _rows(
    lines: list[str], start: int, separator: str, width: int, name: str
) -> Iterator[tuple[int, Row]]:
    if separator == _BLANKS:
        yield from _blank_separated_rows(lines, start, width, name)
        return
    source = (line + "\n" for line in islice(lines, start, None))
    reader = csv.reader(source, delimiter=separator, skipinitialspace=True)
    number = start + 1
    unclosed = "opens a quotation mark that is not closed on that row. Close or remove it."
    try:
        for row in reader:
            following = start + reader.line_num + 1
            if following > number + 1 and any(
                "\n" in cell and cell.count(separator) >= width - 1 for cell in row
            ):
                raise InputError(f"{name}, row {number} {unclosed}")
            if row and not (row[0][:1] in "#`" and _is_comment(row, width)):
                yield number, row
            number = following
    except csv.Error:
        raise InputError(f"{name}, row {number} is too long, or {unclosed}") from None


def _is_comment(row: Row, width: int) -> bool:
    """A row with values is data, because a storm or an id may be called #1."""
    values = any(map(header.is_value, header.filled(row)))
    return bool(_NOT_DATA.match(row[0])) and (not values or row[0].strip() == "#")


def _blank_separated_rows(
    lines: list[str], start: int, width: int, name: str
) -> Iterator[tuple[int, Row]]:
    def last_value(row: Row) -> int:
        return max((n for n, cell in enumerate(row) if header.is_value(cell)), default=-1)

    def numbered() -> Iterator[tuple[int, Row]]:
        for number, line in enumerate(islice(lines, start, None), start + 1):
            if line.strip() and not _NOT_DATA.match(line.lstrip()):
                yield number, _tokens(line)

    model = next((row for _, row in numbered() if len(row) == width and last_value(row) >= 0), [])
    for number, row in numbered():
        # Free text may trail the numbers. Any other misfit would shift values between columns.
        if len(row) != width and not 0 <= last_value(row) == last_value(model) < width - 1:
            raise InputError(
                f"{name}, row {number} has {len(row)} values under {width} names, and blanks "
                "alone do not show which belongs where. Separate the columns by commas or tabs."
            )
        yield number, row[:width]


def _untitled_sheet(lines: list[str], name: str, layout: Layout) -> Sheet | None:
    at = next((n for n, line in enumerate(lines) if line.strip() and line[0] != "#"), 0)
    for separator in (*_SEPARATORS, _BLANKS):
        if titles := implied_titles(_row_at(lines, at, separator)[0], layout):
            rows = _rows(lines, at, separator, len(titles), name)
            return Sheet(titles, rows, lines[:at], separator=separator)
    return None
