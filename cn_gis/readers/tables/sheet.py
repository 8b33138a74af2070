"""A header and the rows under it, as every kind of file yields them, and the limits on size."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import pandas as pd

from cn_gis.errors import InputError, listing
from cn_gis.readers.tables.header import Layout, Row, filled, is_date, is_value, titles_of
from cn_gis.readers.tables.names import KNOWN, parse_name

MAX_BYTES = 500_000_000
MAX_ROWS = 10_000_000
MAX_CELLS = 100_000_000
#: Titles that are tried on a header, to tell which of them it lacks.
_USUAL_TITLES = ("date", "depth_mm", "runoff_mm", "hydgrp", "CN_A")


@dataclass(frozen=True)
class Sheet:
    titles: list[str]
    #: Each row's number in the file, and its cells.
    rows: Iterable[tuple[int, Row]]
    #: The lines above the header.
    preamble: list[str] = field(default_factory=list)
    #: The cells of the rows just above the header.
    above: list[Row] = field(default_factory=list)
    #: "" in a workbook, " " for any run of blanks.
    separator: str = ""
    guessed_encoding: str | None = None


@dataclass(frozen=True)
class Fields:
    """A table whose columns have names and types already."""

    frame: pd.DataFrame
    guessed_encoding: str | None = None


def check_size(name: str, count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(
            f"{name} has {count:,} {what}, and the limit is {limit:,}. "
            "Keep only the gauges, years or columns that the study needs."
        )


def named(titles: list[str], wanted: str, file: str, kind: str) -> str:
    """The sheet, table or file that is wanted, whatever its case or folder."""
    spelt = wanted.casefold()
    found = [title for title in titles if title.casefold() == spelt] or [
        title for title in titles if title.casefold().endswith("/" + spelt)
    ]
    if len(found) != 1:
        raise InputError(
            f"{file} has no single {kind} {wanted!r}. After the #, name one of: "
            f"{listing(found or titles, 40)}."
        )
    return found[0]


def the_one(fitting: list[str], titles: list[str], file: str, kind: str, layout: Layout) -> str:
    """The only table or file that has the columns needed."""
    if len(fitting) > 1:
        raise InputError(
            f"{file} has several {kind}s that could be the {layout.noun}: {listing(fitting, 40)}. "
            f"Name one after the file, as in {file}#{fitting[0]}."
        )
    if not fitting:
        raise InputError(
            f"{file} has no {kind} with the columns of a {layout.noun}: {layout.needs}. "
            f"It holds: {listing(titles, 40) or 'none'}."
        )
    return fitting[0]


def implied_titles(row: Row, layout: Layout) -> list[str] | None:
    """Titles for a file that has none, if it is of a known kind or has a date and numbers."""
    if layout.untitled and (known := layout.untitled(row)):
        return known
    if len(row) < 2 or not is_date(row[0]) or not all(map(is_value, filled(row))):
        return None
    titles = ["date", *(f"column {n}" for n in range(2, len(row) + 1))]
    return titles if layout.fits([parse_name(title) for title in titles]) else None


def no_header(
    name: str, layout: Layout, rows: Iterable[Row], *, titled: bool = False
) -> InputError:
    """The error for a file without the columns needed. With ``titled``, the one row is a header."""

    def known(row: list[str]) -> list[str]:
        return [title for title in row if parse_name(title).key in KNOWN]

    needs = f"A {layout.noun} needs {layout.needs}."
    texts = [cells for row in rows if (cells := filled(titles_of(row)))]
    if not texts:
        return InputError(f"{name} is empty. {needs}")
    widest = max(map(len, texts))
    worded = [row for row in texts if titled or sum(map(is_value, row)) <= len(known(row)) // 2]
    best = max(worded, key=lambda row: (len(known(row)), len(row)), default=[])
    if not known(best) and 2 * len(best) <= widest:
        return InputError(f"{name} has no header. {needs} Add a first row that names its columns.")
    header = [parse_name(title) for title in best]
    missing = [title for title in _USUAL_TITLES if layout.fits([*header, parse_name(title)])]
    shown = "".join(c for c in ", ".join(best)[:200] if c.isprintable())
    return InputError(
        f"{name} has no header with the columns of a {layout.noun}: {layout.needs}. The nearest "
        f"row reads {shown!r}, of which {listing(map(repr, known(best))) or 'no name'} is known"
        f"{f', and {missing[0]} is missing' if missing else ''}. Give the columns those titles."
    )
