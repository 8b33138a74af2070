"""Columns and fields whose title ends in a unit of length, time or slope, such as ``length_ft``."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from cn_gis.errors import InputError
from cn_gis.measures import M_PER_FOOT, TIME_H
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.numbers import Floats, read_numbers

#: The endings of a title, and the amount in one of that unit: in m, in m², in hours and in m/m.
Sizes = Mapping[str, float]
LENGTHS: Sizes = {"m": 1.0, "ft": M_PER_FOOT, "feet": M_PER_FOOT, "km": 1000.0}
AREAS: Sizes = {"m2": 1.0, "ft2": M_PER_FOOT**2, "sqft": M_PER_FOOT**2}
TIMES: Sizes = {**TIME_H, "mins": 1 / 60, "minute": 1 / 60, "hrs": 1.0, "hour": 1.0}
SLOPES: Sizes = {"": 1.0, "mm": 1.0, "ftft": 1.0, "pct": 0.01, "percent": 0.01}


def size_of(title: str, stems: Sequence[str], sizes: Sizes) -> float | None:
    """The size of the unit, if the title is one of the stems and then one of the endings.

    >>> size_of("Flow length (ft)", ["flowlength"], LENGTHS)
    0.3048
    """
    key = "".join(words(title))
    found = (sizes.get(key[len(stem) :]) for stem in stems if key.startswith(stem))
    return next(filter(None, found), None)


def any_sized(names: Iterable[str], stems: Sequence[str], sizes: Sizes) -> bool:
    return any(size_of(name, stems, sizes) for name in names)


def find_sized(table: Table, stems: Sequence[str], sizes: Sizes) -> tuple[Column, Floats] | None:
    """The one column of that quantity, and its amounts in the base unit of ``sizes``."""
    found = {c: size for c in table.columns if (size := size_of(c.name.title, stems, sizes))}
    if len(found) > 1:
        raise InputError(
            f"{table.name} has the columns {titles([*found])}, which name the same thing. Keep one."
        )
    for column, size in found.items():
        return column, read_numbers(table, column, percent=size == 0.01) * size
    return None
