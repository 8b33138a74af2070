"""From the values of a soil layer to hydrologic soil groups."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import InputError, check_choice, listing
from cn_gis.readers.soils.groups import GROUPS, PLAIN_CODES, SCHEMES, soil_group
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
)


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

    def group(self, value: Any) -> str | None:
        """One of ``GROUPS``, or None for missing soil. Raises KeyError for an unknown value."""
        if self.groups is None:
            return soil_group(value, SCHEMES.get(self.codes or "", PLAIN_CODES))
        key = class_code(value)
        return None if key is None else self.groups[key]

    def advice(self, unknown_values: Iterable[Any]) -> str:
        """The way out, for values that ``group`` cannot place."""
        keys = dict.fromkeys(class_code(value) or "" for value in unknown_values)
        if self.groups is not None:
            advice = f"Add them to --soil-table ({self.name}), or check --soil-field."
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


def read_soil_key(*, codes: str | None = None, table: TableSource | None = None) -> SoilKey:
    """The key to a soil layer: a numbering scheme, a table, or neither.

    The table gives each key's group, or is a SSURGO component table. With both, ``codes`` is
    the scheme of the numbers in the table's group column.

    >>> [read_soil_key(codes=scheme).group(14) for scheme in ("hysogs", "hihydrosoil")]
    ['D', 'A/D']
    """
    if codes is not None:
        codes = codes.lower()
        check_choice("--soil-codes", codes, SCHEMES)
    if table is None:
        return SoilKey(codes)
    rows = read_table(table, _LAYOUT)
    group_column = rows.find(names.GROUP)
    assert group_column is not None  # the layout asks for it
    key_column = _key_column(rows, group_column)
    texts = rows.texts(key_column).tolist()
    if key_column.name.key == "mukey":  # a whole number, so any mark in it is between thousands
        texts = [re.sub(r"\D", "", t) if _GROUPED.fullmatch(t) else t for t in texts]
    keys = np.array([class_code(text) for text in texts], dtype=object)
    share = rows.find(names.COMPONENT_SHARE)
    groups = read_groups(rows, group_column, SCHEMES.get(codes or "", PLAIN_CODES))
    rows.refuse(~keys.astype(bool) & groups.astype(bool), key_column, "Each row needs its key.")
    found = _dominant(rows, keys, groups, share) if share else _one_each(rows, keys, groups)
    fields = (key_column.name.title.lower(), "_".join(key_column.name.words), key_column.name.key)
    return SoilKey(codes, found, tuple(dict.fromkeys(fields)), rows.name)


def read_groups(table: Table, column: Column, codes: Mapping[str, str]) -> NDArray[np.object_]:
    """Each row's group, or None for missing soil."""

    def group_of(text: str) -> str | None:
        try:
            return soil_group(text, codes)
        except KeyError:
            return "?"

    groups = column.map(group_of)
    advice = f"Write one of {', '.join(GROUPS)}, or leave the cell empty for no soil."
    table.refuse(groups == "?", column, advice)
    return groups


def _key_column(table: Table, group: Column) -> Column:
    if known := table.find(names.SOIL_KEY):
        return known
    others = [c for c in table.columns if c is not group and c.name.key not in names.COUNTERS]
    if len(others) != 1:
        raise InputError(
            f"{table.name}: it is not clear which of {titles(table.columns)} is the key. Call it "
            "key or mukey, and name the layer's field with --soil-field."
        )
    return others[0]


def _one_each(table: Table, keys: NDArray[Any], groups: NDArray[Any]) -> dict[str, str | None]:
    found: dict[str, str | None] = {}
    pairs = [(key, group) for key, group in zip(keys, groups, strict=True) if key]
    clashing = dict.fromkeys(key for key, group in pairs if found.setdefault(key, group) != group)
    if clashing:
        raise InputError(
            f"{table.place(np.array([key in clashing for key in keys]))}: the key "
            f"{listing(clashing)} has different groups. Keep one row for each key, or add the "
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
