"""A header and the rows under it, as every kind of file yields them, and the limits on size."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from cn_gis.errors import InputError
from cn_gis.readers.tables.header import Layout, Row, filled, is_date, is_value, titles_of
from cn_gis.readers.tables.names import KNOWN, parse_name

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    #: Each row's number in the file, and its cells.
    rows: Iterable[tuple[int, Row]]
    #: The lines above the header.
    preamble: list[str] = field(default_factory=list)
    #: The cells of the row above the header.
    above: Row = field(default_factory=list)
    #: "" in a workbook, " " for any run of blanks.
    separator: str = ""


def check_size(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has {count:,} {what}, and the limit is {limit:,}. "
            "Keep only the gauges, years or columns that the study needs."
        )


def implied_titles(row: Row, layout: Layout) -> list[str] | None:
    """Titles for a file that has none, if it starts with a date and numbers."""
    if len(row) < 2 or not is_date(row[0]) or not all(map(is_value, filled(row))):
        return None
    titles = ["date", *(f"column {n}" for n in range(2, len(row) + 1))]
    return titles if layout.fits([parse_name(title) for title in titles]) else None


def no_header(name: str, layout: Layout, rows: Iterable[Row]) -> InputError:
    """The error for a file without the columns needed. It shows the likeliest header."""
    titles = [[title for title in titles_of(row) if title] for row in rows]
    if not any(titles):
        return InputError(f"{name} is empty. A {layout.noun} needs {layout.needs}.")
    best = max(titles, key=lambda row: (sum(parse_name(t).key in KNOWN for t in row), len(row)))
    return InputError(
        f"{name} has no header with the columns of a {layout.noun}: {layout.needs}. "
        f"The nearest row reads: {', '.join(best)[:200]!r}. Rename its columns."
    )
