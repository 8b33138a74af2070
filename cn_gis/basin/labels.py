"""Whether a raster's cells hold the codes themselves, or stand for rows of its attribute table."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.lookups.lookup import Lookup
from cn_gis.readers.soils.soil_key import GROUP_FIELDS, SoilKey
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.layers.attributes import attribute_table
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.vectors import find_field

#: The field that stands for the cell values themselves.
VALUE = "Value"
#: What a label or a cell value comes to, such as a soil group. None if it is not known.
Meaning = Callable[[Any], Any]
Column = dict[int, Any]


@dataclass(frozen=True)
class Labels:
    """What a raster's attribute table says of its cell values."""

    #: The column that is read in their place, if any, and each value's entry in it.
    column: str | None = None
    codes: Mapping[int, Any] | None = None
    #: What the table calls each code.
    names: Mapping[str | None, str] = field(default_factory=dict)


def landuse_labels(
    file: RasterFile, given: str | None, usual: Sequence[str], lookup: Lookup
) -> Labels:
    columns = _columns(attribute_table(file))
    if not columns and given is None:
        return Labels()
    by_name: dict[str, str | None] = {}
    for code, cover in lookup.covers.items():
        first = by_name.setdefault(_plain(cover.name), code)
        if first is not None and lookup.covers[first].cn != cover.cn:
            by_name[_plain(cover.name)] = None

    def code_of(label: Any) -> Any:
        named = isinstance(label, str) and class_code(label) not in lookup.covers
        return (named and by_name.get(_plain(label))) or label

    def meaning(label: Any) -> Any:
        cover = lookup.covers.get(class_code(code_of(label)) or "")
        return cover and (cover.name, dict(cover.cn))

    chosen = _choose(file, columns, given, usual, meaning, "--landuse-field")
    texts = next((column for column in columns.values() if _is_text(column)), {})
    if chosen is None:
        return Labels(names={} if given else {str(v): str(n) for v, n in texts.items() if n})
    codes = {value: code_of(label) for value, label in columns[chosen].items()}
    names = {class_code(codes.get(value)): str(name) for value, name in texts.items() if name}
    return Labels(chosen, codes, names)


def soil_labels(file: RasterFile, table: pd.DataFrame, given: str | None, key: SoilKey) -> Labels:
    def meaning(label: Any) -> Any:
        with suppress(KeyError):
            return key.group(label)
        return None

    def code_of(label: Any) -> Any:
        """Of a label such as "B: moderately low runoff", its start."""
        start = re.split(r"[:(]| - ", label)[0] if isinstance(label, str) else label
        return start if start != label and meaning(label) is None and meaning(start) else label

    columns = {t: {v: code_of(x) for v, x in c.items()} for t, c in _columns(table).items()}
    stated = [title for title in columns if title.lower() in (key.key_names or GROUP_FIELDS)]
    if not stated and key.groups is None:
        stated = [title for title in columns if title.lower() == "mukey"]
    if given is None and "value" in key.key_names:
        return Labels()
    if given is None and len(stated) == 1:
        given = stated[0]
    chosen = _choose(file, columns, given, key.key_names or GROUP_FIELDS, meaning, "--soil-field")
    if chosen is not None:
        return Labels(chosen, columns[chosen])
    texts = [(title, column) for title, column in columns.items() if _is_text(column)]
    agreed = any(meaning(label) for _, column in texts for label in column.values())
    if texts and not agreed and given is None and key.groups is None and key.codes is None:
        title, column = texts[0]
        rows = listing((f"{value} is {label}" for value, label in column.items() if label), 4)
        raise InputError(
            f"{file.name} says by its {title} that {rows}, which are no soil groups. Give a "
            f"--soil-table from those to groups, or --soil-field {VALUE} if 1 to 4 are A to D."
        )
    return Labels()


def with_amounts(file: RasterFile, usual: Sequence[str]) -> RasterFile:
    """A raster of amounts, read through the column of its attribute table that holds them."""
    table = attribute_table(file)
    titles = [title for title in table if title.lower() in usual]
    if not titles:
        return file
    if len(titles) > 1:
        raise InputError(f"{file.name} has {listing(titles)} in its attribute table. Keep one.")
    amounts = pd.to_numeric(table[titles[0]], errors="coerce").astype(float)
    return replace(file, recoded=tuple(amounts.items()))


def _choose(
    file: RasterFile,
    columns: dict[str, Column],
    given: str | None,
    usual: Sequence[str],
    meaning: Meaning,
    option: str,
) -> str | None:
    """The column that holds the codes, or None if the cell values do."""
    if given is not None:
        if given.casefold() == VALUE.casefold():
            return None
        if not columns:
            raise InputError(
                f"{file.name} is a raster without an attribute table, so its cell values are read "
                f"and {option} has no meaning. Leave it out, and key the table by those values."
            )
        return find_field(file.name, [VALUE, *columns], given, (), option)
    sure: list[str] = []
    doubtful: list[str] = []
    passed_over: list[str] = []
    for title, column in columns.items():
        pairs = [(meaning(value), meaning(x)) for value, x in column.items() if x is not None]
        by_value, by_label = (sum(pair[i] is not None for pair in pairs) for i in (0, 1))
        named, text = title.lower() in usual, _is_text(column)
        if by_value >= by_label > 0 and all(a == b for a, b in pairs if a and b):
            if named or by_label == len(pairs):
                return None  # it says what the cell values say
        elif (text and 2 * by_label >= len(pairs)) or (named and by_label >= max(by_value, 1)):
            sure.append(title)
        elif by_label >= 0.9 * len(pairs) > 1:
            (doubtful if by_value >= by_label else sure).append(title)
        elif named and not text:
            (passed_over if by_value else sure).append(title)
    sure = [title for title in sure if title.lower() in usual] or sure
    readings = {str([meaning(label) for label in columns[title].values()]) for title in sure}
    if len(readings) > 1 or (doubtful and not sure):
        raise InputError(
            f"{file.name} has an attribute table, in which {listing(sure or doubtful)} could hold "
            f"the codes. Name one with {option}, or give {option} {VALUE} for the cell values."
        )
    if passed_over and not sure:
        warn(
            f"{file.name} has {passed_over[0]} in its attribute table, but its cell values fit "
            f"better and were read. {option} chooses: {passed_over[0]} or {VALUE}."
        )
    return sure[0] if sure else None


def _columns(table: pd.DataFrame) -> dict[str, Column]:
    """Those that say something. A blank is None."""
    table = table[[float(value).is_integer() for value in table.index]] if len(table) else table
    columns = {
        title: {int(value): label if class_code(label) else None for value, label in cells.items()}
        for title, cells in table.items()
    }
    return {t: c for t, c in columns.items() if any(label is not None for label in c.values())}


def _is_text(column: Column) -> bool:
    labels = pd.Series([label for label in column.values() if label is not None], dtype=object)
    return bool(pd.to_numeric(labels, errors="coerce").isna().any())


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name).strip().casefold()
