"""From the values of a soil layer to hydrologic soil groups."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import InputError, check_choice, listing
from cn_gis.paths import each_source
from cn_gis.readers.soils.groups import GROUPS, PLAIN_CODES, SCHEMES, is_between, soil_group
from cn_gis.readers.soils.ssurgo import survey_tables, survey_titles
from cn_gis.readers.tables import names
from cn_gis.readers.tables.codes import class_code
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.numbers import read_numbers
from cn_gis.readers.tables.table import TableSource, read_table

__all__ = ["GROUPS", "GROUP_FIELDS", "SoilKey", "read_soil_key"]

#: Usual names of the attribute that holds the group, in lower case.
GROUP_FIELDS = (
    *("hydgrp", "hydgrpdcd", "hsg", "soil_group", "soilgroup", "soil_grp", "hyd_group"),
    *("hydgroup", "hyd_grp", "hydrolgrp", "hydro_grp", "hydrogroup", "soil_hsg", "hysg"),
    *("hydrologic_group", "hydrologic_soil_group"),
)

#: From least to most runoff. A dual group is D unless drained; unrated wins no tie.
_BY_RUNOFF = (None, "A", "B", "C", "A/D", "B/D", "C/D", "D")
_NODATA_LIKE = ("0", "15", "99", "127", "255", "999", "9999", "32767", "65535", "2147483647")
_GROUPED = re.compile(r"\d{1,3}([.,\s]\d{3})+")
_LAYOUT = Layout(
    "soil table",
    lambda header: len(header) > 1 and any(name.key in names.GROUP for name in header),
    "a key such as mukey, and a soil group such as hydgrp",
    survey_titles,
)
#: Names that leave no doubt which column is the key.
_SURE_KEYS = ("mukey", "key", "value", "gridcode")


@dataclass(frozen=True)
class SoilKey:
    """How to read a soil layer's values."""

    #: The numbering scheme, if any.
    codes: str | None = None
    #: The group of each key, if there is a table.
    groups: Mapping[str, str | None] | None = None
    #: The fields under which a layer would hold the table's key.
    key_names: tuple[str, ...] = ()
    #: The table, as messages call it.
    name: str = ""
    #: If its key was guessed: that column, and then the others that could be the key.
    guessed: tuple[str, ...] = ()
    #: Whether it only settles soils between two groups, and leaves other groups as they are.
    settles: bool = False
    #: Whether it came with the layer, so that a key which it lacks is a map unit without soil.
    own: bool = False

    def group(self, value: Any) -> str | None:
        """One of ``GROUPS``, or None for missing soil. Raises KeyError for an unknown value."""
        key = class_code(value)
        if self.groups is None or (self.settles and key not in self.groups):
            return soil_group(value, SCHEMES.get(self.codes or "", PLAIN_CODES))
        return None if key is None or (self.own and key not in self.groups) else self.groups[key]

    def advice(self, unknown_values: Iterable[Any]) -> str:
        """The way out, for values that ``group`` cannot place."""
        keys = dict.fromkeys(class_code(value) or "" for value in unknown_values)
        between = [key.upper() for key in keys if is_between(key)]
        if self.groups is not None:
            advice = f"Add them to --soil-table ({self.name}), or check --soil-field."
            if self.guessed:
                advice += f" Its column {self.guessed[0]} was taken as the key (--soil-key)."
        elif between:
            advice = (
                f"{between[0]} is a soil between two groups, and no dual group. Choose for it in "
                "a --soil-table with the header key,group and a row such as "
                f"{between[0]},{between[0][-1]}; the later letter gives more runoff."
            )
        elif self.codes:
            advice = (
                f"--soil-codes {self.codes} has only {listing(SCHEMES[self.codes])}. Choose the "
                "other scheme, or give a --soil-table of key and group."
            )
        else:
            advice = (
                "Groups are A to D, A/D, B/D, C/D, or 1 to 4. Give --soil-codes hysogs (11 to 14 "
                "are A/D, B/D, C/D, D) or hihydrosoil (14, 24, 34 are A/D, B/D, C/D), or, for "
                "map-unit keys and other codes, a --soil-table."
            )
        nodata = [key for key in keys if key in _NODATA_LIKE or key.startswith("-")]
        if nodata:
            advice += f" If {nodata[0]} means no soil, give --soil-nodata {nodata[0]}."
        return advice


def read_soil_key(
    *,
    codes: str | None = None,
    table: TableSource | Sequence[TableSource] | None = None,
    key: str | None = None,
    field: str | None = None,
) -> SoilKey:
    """The key to a soil layer: a numbering scheme, a table, or neither.

    The table gives each key's group, or is a SSURGO component table or a whole survey. With
    both, ``codes`` is the scheme of the numbers in the table's group column. ``key`` names the
    table's key; else the column named like the layer's ``field`` is, or one with a usual name.

    >>> [read_soil_key(codes=scheme).group(14) for scheme in ("hysogs", "hihydrosoil")]
    ['D', 'A/D']
    """
    if codes is not None:
        codes = codes.lower()
        check_choice("--soil-codes", codes, SCHEMES)
    if table is None:
        return SoilKey(codes)
    sources: list[Any] = each_source(table, "soil table")
    tables = [found for source in sources for found in survey_tables(source) or [source]]
    first, *others = (_read_one(each, codes, key, field) for each in tables)
    groups = dict(first.groups or {})
    for other in others:
        rows = (other.groups or {}).items()
        if clashing := [code for code, group in rows if groups.setdefault(code, group) != group]:
            raise InputError(
                f"{other.name} gives the key {listing(clashing)} another group than the table "
                "before it does. Give tables that agree, or one of them."
            )
    return replace(first, groups=groups, settles=all(map(is_between, groups)))


def _read_one(table: TableSource, codes: str | None, key: str | None, field: str | None) -> SoilKey:
    rows = read_table(table, _LAYOUT)
    group_column = rows.find(names.GROUP) or rows.named(names.GROUP)[0]
    key_column, rivals = _key_column(rows, group_column, key, field)
    whole = key_column.name.key == "mukey"
    keys = np.array([_key(text, whole) for text in rows.texts(key_column).tolist()], dtype=object)
    share = rows.find(names.COMPONENT_SHARE)
    groups = read_groups(rows, group_column, SCHEMES.get(codes or "", PLAIN_CODES))
    rows.refuse(~keys.astype(bool) & groups.astype(bool), key_column, "Each row needs its key.")
    found = (
        _dominant(rows, keys, groups, share) if share else _one_each(rows, key_column, keys, groups)
    )
    fields: tuple[str, ...]
    fields = (key_column.name.title.lower(), "_".join(key_column.name.words), key_column.name.key)
    guessed = tuple(column.name.title for column in [key_column, *rivals]) if rivals else ()
    settles = all(map(is_between, found))
    fields = (*fields, *GROUP_FIELDS) if settles else fields
    return SoilKey(codes, found, tuple(dict.fromkeys(fields)), rows.name, guessed, settles)


def _key(text: str, whole: bool) -> str | None:
    """In a ``whole`` number, any mark is between thousands."""
    if text.isascii() and text.isdigit() and text[0] != "0":  # most are, and tables are long
        return text
    return class_code(re.sub(r"\D", "", text) if whole and _GROUPED.fullmatch(text) else text)


def read_groups(table: Table, column: Column, codes: Mapping[str, str]) -> NDArray[np.object_]:
    """Each row's group, or None for missing soil."""

    def group_of(text: str) -> str | None:
        try:
            return soil_group(text, codes)
        except KeyError:
            return "?"

    groups = column.map(group_of)
    advice = f"Write one of {', '.join(GROUPS)}, or leave the cell empty for no soil."
    if (column.map(is_between, bool)).any():
        advice += " For a soil between two groups, such as BC or CD, choose one of the two."
    table.refuse(groups == "?", column, advice)
    return groups


def _key_column(
    table: Table, group: Column, key: str | None, field: str | None
) -> tuple[Column, list[Column]]:
    """The key, and if that is a guess, the other columns that could be it."""
    columns = [column for column in table.columns if column is not group]
    if named := [c for c in columns if c.name.title.casefold() == (key or field or "").casefold()]:
        return named[0], []
    if key is not None:
        raise InputError(
            f"{table.name} has no column {key!r}. Choose with --soil-key, from {titles(columns)}."
        )
    others = [column for column in columns if column.name.key not in names.COUNTERS]
    known = table.find(names.SOIL_KEY)
    if known is None and len(others) != 1:
        raise InputError(
            f"{table.name}: it is not clear which of {titles(table.columns)} is the key. Name it "
            "with --soil-key."
        )
    if known is None or known.name.key in _SURE_KEYS:
        return known or others[0], []
    apart = [c for c in others if c is not known and len(c.distinct[1]) == len(table.rows)]
    return known, [
        c for c in apart if c.map(str.isdigit, bool).all() or c.name.key in names.SOIL_KEY
    ]


def _one_each(
    table: Table, column: Column, keys: NDArray[Any], groups: NDArray[Any]
) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    pairs = [(key, group) for key, group in zip(keys, groups, strict=True) if key]
    clashing = dict.fromkeys(key for key, group in pairs if found.setdefault(key, group) != group)
    if clashing:
        raise InputError(
            f"{table.place(np.array([key in clashing for key in keys]))}: the key "
            f"{listing(clashing)} has different groups. The column {column.name.title} was taken "
            "as the key: name another with --soil-key, keep one row for each key, or add the "
            "components' shares as comppct_r."
        )
    return found


def _dominant(
    table: Table, keys: NDArray[Any], groups: NDArray[Any], share: Column
) -> dict[str, str | None]:
    """The group whose components cover the most of each map unit."""
    shares = np.nan_to_num(read_numbers(table, share, percent=True))
    table.refuse((shares < 0) | (shares > 100), share, "A share is from 0 to 100 %.")
    # A join to horizons repeats each component.
    component = table.find(names.COMPONENT_KEY)
    cokeys = component.map(class_code) if component else [None] * len(keys)
    seen = set()
    totals: dict[str, dict[str | None, float]] = defaultdict(lambda: defaultdict(float))
    for key, cokey, group, percent in zip(keys, cokeys, groups, shares.tolist(), strict=True):
        if key and (cokey is None or (key, cokey) not in seen):
            seen.add((key, cokey))
            totals[key][group] += percent
    return {
        key: max(total, key=lambda group: (round(total[group], 6), _BY_RUNOFF.index(group)))
        for key, total in totals.items()
    }
