"""The layouts of lookups: which columns hold the codes, the soil groups and the curve numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import InputError, Problems, warn
from cn_gis.readers.lookups.covers import NO_SOIL
from cn_gis.readers.soils.groups import SCHEMES, soil_group
from cn_gis.readers.soils.soil_key import read_groups
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.header import Layout, filled, is_value
from cn_gis.readers.tables.names import Name
from cn_gis.readers.tables.numbers import Floats, read_numbers

_BY_LETTER = re.compile(
    r"(cn(?:2|ii)?|curvenumbers?(?:for)?)?(?:hsg|(?:hydrologic)?(?:soil)?(?:groupe?|type)?)"
    r"([a-d]|[a-c]d|nosoil)(cn)?"
)
_BY_NUMBER = {f"cn{n}": group for n, group in enumerate("ABCD", 1)}
_CODE_AND_GROUP = re.compile(r"(?i)(.+)_([a-d](?:[-/]?d)?|)")
_CURVE_NUMBER = re.compile(r"(?i)curve.?n|\bcn|(amc|arc)[\s_-]*2\b|(amc|arc|\b)ii\b")
_OTHER_MOISTURE = re.compile(r"(?i)(amc|arc|cn)[\s_-]*(i|iii|1|3)\b|\b(i|iii|dry|wet)\b")


def _group_of(name: Name) -> str | None:
    """The soil group whose curve numbers a column holds, as in "A", "CN_B" or "CN (C)"."""
    for key in (name.key, name.key + "".join(name.remarks)):
        if found := _BY_LETTER.fullmatch(key):
            # A bare BD is as likely a bulk density.
            if len(key) == 2 and name.words == (found[2],):
                return None
            return NO_SOIL if found[2] == "nosoil" else _lettered(found[2])
    return None


def _lettered(letters: str) -> str:
    """In a title or a code, where a slash seldom survives, CD is the dual group."""
    return soil_group("/".join(filter(str.isalpha, letters))) or NO_SOIL


def _fits(header: Sequence[Name]) -> bool:
    keys = {name.key for name in header}
    grouped = any(_group_of(name) for name in header)
    return len(header) > 1 and (grouped or any(key in keys for key in names.CN))


LAYOUT = Layout("lookup", _fits, "a land-use code, and curve numbers under A, B, C and D")


@dataclass(frozen=True)
class Cells:
    """A lookup's curve numbers, whatever its layout."""

    code_column: Column
    #: Each row's land-use code, as typed.
    codes: NDArray[np.object_]
    #: For each column of curve numbers, each row's soil group and value.
    columns: list[tuple[NDArray[np.object_], Floats]]


def lookup_cells(table: Table) -> Cells:
    by_group = _columns_by_group(table)
    single = None if by_group else _single_column(table)
    code_column = _code_column(table, [single] if single else list(by_group.values()))
    codes = table.texts(code_column)

    def each_row(group: str) -> NDArray[np.object_]:
        return np.full(len(codes), group, dtype=object)

    if single is None:
        problems, columns = Problems(), []
        for group, column in by_group.items():
            with problems.gather():
                columns.append((each_row(group), _curve_numbers(table, column)))
        problems.check()
        return Cells(code_column, codes, columns)
    values = _curve_numbers(table, single)
    if group_column := table.find((*names.GROUP, "soil", "soiltype")):
        # GRASS numbers dual groups 11 to 14, and its 14 is D.
        numbered = set(group_column.map(str))
        scheme = "hihydrosoil" if numbered & {"24", "34"} else "hysogs"
        groups = read_groups(table, group_column, SCHEMES[scheme])
        return Cells(code_column, codes, [(np.where(groups.astype(bool), groups, NO_SOIL), values)])
    joined = [_CODE_AND_GROUP.fullmatch(code) for code in codes]
    plain = np.array([found is None for found in joined]) & ~np.isnan(values)
    if sum(map(bool, joined)) > plain.sum():
        table.refuse(plain, code_column, "Write code and group as the other rows do, as in 21_B.")
        codes = np.array([found[1] if found else "" for found in joined], dtype=object)
        spelt = [_lettered(found[2]) if found else NO_SOIL for found in joined]
        return Cells(code_column, codes, [(np.array(spelt, dtype=object), values)])
    warn(f"{table.name} has one curve number for each land use, so soil groups have no effect.")
    return Cells(code_column, codes, [(each_row(group), values) for group in "ABCD"])


def _columns_by_group(table: Table) -> dict[str, Column]:
    found: dict[str, list[Column]] = {}
    # Without a CN_4, CN_1 to CN_3 are moisture conditions.
    numbered = _BY_NUMBER if all(table.named([key]) for key in _BY_NUMBER) else {}
    for column in table.columns:
        group = numbered.get(column.name.key) or _group_of(column.name)
        if group is not None:
            found.setdefault(group, []).append(column)
    if len(found) < 3 and table.named(names.CN):
        return {}  # a lone C beside CN is a runoff coefficient
    return {group: _one_of(table, group, columns) for group, columns in found.items()}


def _one_of(table: Table, group: str, columns: list[Column]) -> Column:
    """Among columns named for one group, the one that is labelled as the curve number."""
    if len(columns) > 1:
        labels = {column: f"{column.group} {column.name.title}" for column in columns}
        labelled = [
            column
            for column, label in labels.items()
            if _CURVE_NUMBER.search(label) and not _OTHER_MOISTURE.search(label)
        ]
        if len(labelled) != 1:
            raise InputError(
                f"{table.name} has {len(columns)} columns for soil group {group}: "
                f"{titles(columns)}. Call the one with the curve numbers CN_{group}."
            )
        return labelled[0]
    return columns[0]


def _single_column(table: Table) -> Column:
    columns = table.named(names.CN)
    if len(columns) != 1:
        raise InputError(
            f"{table.name} has the columns {titles(columns)}, and it is not clear what each is "
            "for. Name the curve numbers' columns A, B, C and D."
        )
    return columns[0]


def _code_column(table: Table, taken: list[Column]) -> Column:
    free = [c for c in table.columns if c not in taken and c.name.key not in names.GROUP]
    first = next((c for c in free if c.name.key not in names.COUNTERS), None)
    known = table.find(names.CODE)
    # A first column of numbers is the code under any name; a later "name" only describes it.
    if known is None or (first and _numeric(first) and not _numeric(known) and _is_vague(known)):
        known = first or next((c for c in free if filled(c.distinct[1])), None)
    if known is None:
        raise InputError(f"{table.name} has no column of land-use codes. Add one called code.")
    rivals = [
        column
        for column in free
        if (column is first or column.name.key in names.CODE)
        and _numeric(column)
        and (column.map(str) != known.map(str)).any()
    ]
    if rivals and known.name.key != "code":
        warn(
            f"{table.name}: land-use codes were taken from the column {known.name.title!r}, not "
            f"{titles(rivals)}. To use another column, call it code."
        )
    return known


def _is_vague(column: Column) -> bool:
    return column.name.key in names.DESCRIPTION


def _numeric(column: Column) -> bool:
    cells = filled(column.distinct[1])
    return bool(cells) and all(map(is_value, cells))


def _curve_numbers(table: Table, column: Column) -> Floats:
    values = read_numbers(table, column)
    table.refuse(
        (values <= 0) | (values > 100),
        column,
        "A curve number is above 0 and at most 100. Leave a cell empty where none applies; "
        "open water is 100.",
    )
    return values
