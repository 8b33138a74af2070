"""A table in memory: its columns, their cells as text, and messages that point at a cell."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.names import Name

Mask = NDArray[np.bool_]

#: How programs and people write "no value".
NO_VALUE = re.compile(r"(?i)|na|n/a|#n/a|nan|<?null>?|<na>|nat|none|missing|no ?data|[-–—*.]+")
_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Column:
    name: Name
    cells: Any
    #: The labels over this column in the rows above the header.
    group: str = ""

    @cached_property
    def distinct(self) -> tuple[NDArray[np.intp], list[Any]]:
        """Each row's place in a list of the distinct cells, so that each is parsed once."""
        wrapped = isinstance(self.cells, pd.arrays.NumpyExtensionArray)  # pandas 2 warns of those
        try:
            codes, values = pd.factorize(np.asarray(self.cells) if wrapped else self.cells)
        except TypeError:
            codes, values = pd.factorize(np.array([str(c) for c in self.cells], dtype=object))
        cells = [cell.strip() if isinstance(cell, str) else cell for cell in values.tolist()]
        return (codes, [*cells, ""]) if (codes < 0).any() else (codes, cells)

    def map(self, function: Callable[[str], Any], dtype: Any = object) -> NDArray[Any]:
        """``function`` of each cell's text."""
        codes, cells = self.distinct
        return np.array([function(cell_text(cell)) for cell in cells], dtype=dtype)[codes]

    def matches(self, pattern: re.Pattern[str]) -> Mask:
        return self.map(lambda text: bool(pattern.fullmatch(text)), bool)


def cell_text(cell: Any) -> str:
    """A cell as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell if cell.isascii() else unicodedata.normalize("NFC", cell)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return str(cell)


@dataclass(frozen=True, eq=False)
class Table:
    #: The file, as messages call it.
    name: str
    columns: list[Column]
    #: Each row's number in the file.
    rows: NDArray[np.int64]
    preamble: list[str] = field(default_factory=list)
    #: "" unless the table came from text.
    separator: str = ""
    guessed_encoding: str | None = None

    def named(self, keys: Sequence[str]) -> list[Column]:
        """The columns that have one of the names, in the order of the names."""
        found = [column for column in self.columns if column.name.key in keys]
        return sorted(found, key=lambda column: keys.index(column.name.key))

    def find(self, keys: Sequence[str]) -> Column | None:
        """The column with the likeliest of the names."""
        found = self.named(keys)
        for other in found[1:]:
            if other.name.key == found[0].name.key and (other.map(str) != found[0].map(str)).any():
                raise InputError(
                    f"{self.name} has the columns {titles([found[0], other])}, which name the "
                    "same thing and differ. Remove or rename one."
                )
        return found[0] if found else None

    def take(self, keep: Mask) -> Table:
        columns = [replace(column, cells=column.cells[keep]) for column in self.columns]
        return replace(self, columns=columns, rows=self.rows[keep])

    def texts(self, column: Column) -> NDArray[np.object_]:
        """The cells as typed, trimmed, and "" where empty."""
        if self.guessed_encoding:
            foreign = [text for text in column.distinct[1] if not str(text).isascii()]
            if foreign:
                warn(
                    f"{self.name} does not state its encoding and was read as "
                    f"{self.guessed_encoding}. If {foreign[0]!r} is wrong, name the encoding "
                    f"after the file, as in {self.name}#cp1251 or #gbk."
                )
        return column.map(_unescaped if self.separator else str)

    def choices(self, column: Column, meanings: dict[str, Any], advice: str) -> NDArray[np.object_]:
        """What each cell means, whatever its case, and None where there is no value."""
        spelt = column.map(lambda text: "_".join(words(re.sub(r"\.0+$", "", text))))
        codes, spellings = pd.factorize(spelt)
        known = np.array([spelling in meanings for spelling in spellings], dtype=bool)[codes]
        self.refuse(~known & ~column.matches(NO_VALUE), column, advice)
        return np.array([meanings.get(spelling) for spelling in spellings], dtype=object)[codes]

    def place(self, where: Mask) -> str:
        """The file and the rows, to start a message."""
        rows = self.rows[where]
        more = f" and {len(rows) - _SHOWN:,} more" if len(rows) > _SHOWN else ""
        return f"{self.name}, row{'s' * (len(rows) > 1)} {listing(rows[:_SHOWN])}{more}"

    def refuse(self, where: Mask, column: Column, advice: str) -> None:
        """Raise an error that shows the cells ``where`` true, if there are any."""
        if where.any():
            codes, cells = column.distinct
            texts = dict.fromkeys(cell_text(cells[code])[:40] for code in codes[where][:_SHOWN])
            held = listing(repr(text) if text else "nothing" for text in texts)
            raise InputError(
                f"{self.place(where)}: the column {column.name.title!r} holds {held}. {advice}"
            )


def titles(columns: Sequence[Column]) -> str:
    return listing((repr(column.name.title) for column in columns), most=30)


def _unescaped(text: str) -> str:
    """Undo the apostrophe that keeps text in a CSV file from being taken for a formula."""
    return text[1:] if text[:1] == "'" and text[1:2] in ("=", "+", "-", "@") else text
