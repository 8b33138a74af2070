"""A column's unit, from its title, the file's legend or an option, and never from a guess."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.measures import DAY_S, NOISE_MM, Measure, parse_measure
from cn_gis.readers.tables.numbers import Floats, read_numbers

#: Above the wettest week on record, and below the usual codes for a missing value.
MAX_STORM_MM = 6000.0

_OPTIONS = {
    "depth": ("--rain-unit", "mm, in, cm, 0.1mm or 0.001in"),
    "flow": ("--flow-unit", "m3/s, cfs, l/s or mm/day"),
}
_IN_PROSE = re.compile(
    r"(?i)[(\[](?:in )?([^()\[\]]+)[)\]]"
    r"|\bin ((?:0[.,]0?1 ?|tenths of (?:an? )?)?"
    r"(?:mm|cm|inch(?:es)?|millimet(?:er|re)s?)(?:/\w+)?)\b"
)


def option_measure(text: str | None, kind: str) -> Measure | None:
    if text is None:
        return None
    unit = parse_measure(text)
    if unit is None or unit.kind not in (kind, "depth"):
        option, choices = _OPTIONS[kind]
        raise InputError(f"{option} cannot be {text!r}. Give {choices}.")
    return unit


def legend(table: Table, column: Column) -> str:
    """What the lines above the header say of a column, as in "RD = rain in 0.1 mm"."""
    start = re.compile(rf"[#\s\d-]*{re.escape(column.name.title)}(?:\s*[=:]|\s\s)", re.IGNORECASE)
    for at, line in enumerate(table.preamble):
        if column.name.title and start.match(line):
            lines = [line]
            for more in table.preamble[at + 1 :]:
                if not re.match(r"#?\s{4,}[^=:]+$", more):
                    break
                lines.append(more)
            return " ".join(lines)
    return ""


def units_in(prose: str) -> set[Measure]:
    """The units that a sentence states, in brackets or after "in"."""
    spellings = (a or b for a, b in _IN_PROSE.findall(prose))
    return {unit for unit in map(parse_measure, spellings) if unit}


def column_unit(
    table: Table, column: Column, kind: str, given: Measure | None, *, shared: bool = False
) -> Measure:
    """The unit of a column. With ``shared``, the option may be meant for another file."""
    option, choices = _OPTIONS[kind]
    place = f"{table.name}: the column {column.name.title!r}"
    stated = set(column.name.measures)
    if not stated:
        stated = units_in(legend(table, column))
        stated = stated if len(stated) == 1 else set()
    if unit_column := table.find(names.UNIT):
        stated |= {unit for unit in map(parse_measure, set(unit_column.map(str))) if unit}
    if len({unit.size for unit in stated}) > 1:
        raise InputError(f"{place} states two different units. Keep the right one.")
    if not stated:
        if given is None:
            raise InputError(f"{place} does not state its unit. Give {option} {choices}.")
        return given
    unit = max(stated, key=lambda unit: unit.period_s or 0)
    if unit.kind not in (kind, "depth"):  # flow may be a depth over the watershed
        raise InputError(f"{place} holds a {unit.kind}, and a {kind} ({choices}) is needed.")
    if given and (given.kind, given.size) != (unit.kind, unit.size):
        if not shared:
            raise InputError(
                f"{place} states a unit other than {option}. Drop the option, or correct the file."
            )
        warn(f"{place} states its own unit, so {option} was not applied to it.")
    elif given and given.period_s not in (None, DAY_S, unit.period_s):
        warn(f"{place} states its own unit, so it was not read as the rate that {option} gives.")
    return unit


def find_depths(
    table: Table, keys: Sequence[str], given: Measure | None, *, required: bool = False
) -> Floats | None:
    """Depths in mm from the one column that has one of the names, if there is any."""
    columns = table.named(keys)
    # A bare "Q" or a "Q (cfs)" beside "runoff_mm" is another quantity.
    columns = [c for c in columns if any(u.kind == "depth" for u in c.name.measures)] or columns
    if not columns:
        return None
    first, *others = (_depths(table, column, given, required) for column in columns)
    # The same depths in two units differ by rounding only.
    if not all(np.allclose(first, other, rtol=0, atol=0.2, equal_nan=True) for other in others):
        raise InputError(
            f"{table.name} has the columns {titles(columns)}, which could each be the "
            f"{keys[0]} and differ. Keep one, or rename the others."
        )
    return first


def _depths(table: Table, column: Column, given: Measure | None, required: bool) -> Floats:
    values = read_numbers(table, column)
    if not required and np.isnan(values).all():
        return values
    unit = column_unit(table, column, "depth", given, shared=True)
    if unit.period_s not in (None, DAY_S):
        raise InputError(
            f"{table.name}: the column {column.name.title!r} is an intensity. Give the depth."
        )
    depths = np.clip(values, -1, 1e9) * unit.size
    depths[(depths < 0) & (depths > -NOISE_MM)] = 0.0
    faulty = (depths < 0) | (depths > MAX_STORM_MM) | (np.isnan(depths) & required)
    table.refuse(faulty, column, f"Give a depth from 0 to {MAX_STORM_MM:,.0f} mm.")
    return depths
