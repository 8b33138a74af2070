"""Depths by duration and return period: NOAA Atlas 14's own file, or a table like it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.tables import names
from cn_gis.readers.tables.columns import NO_VALUE, Column, Table
from cn_gis.readers.tables.measures import Measure, parse_measure
from cn_gis.readers.tables.names import Name
from cn_gis.readers.tables.numbers import Floats, read_numbers
from cn_gis.readers.tables.quantities import MAX_STORM_MM, column_unit, find_depths, units_in
from cn_gis.readers.tables.sized import TIMES, size_of

DAY_MIN = 1440
_DURATION = re.compile(r"(?i)(\d+(?:[.,]\d+)?)[-_ ]?(m|mins?|minutes?|h|hrs?|hours?|d|days?):?")
_MINUTES = {"m": 1, "h": 60, "d": DAY_MIN}
_PERIOD = re.compile(r"(?i)'?(?:1/|t ?=? ?)?(\d+(?:\.\d+)?)[-_ ]?(?:years?|yrs?|y)?[-_ ]*(.*)")
_PERIOD_KEYS = (
    *(stem + end for stem in ("returnperiod", "ari") for end in ("", "y", "yr", "yrs", "years")),
    *names.STORM,
)
#: The end of a line such as "Annual rain (mm): 900", whose unit is not the table's.
_ONE_FIGURE = re.compile(r"[)\]][\s:=,;]*\d[\d.,]*[\s,;]*$")
_SHORTER = re.compile(r"(?i)depth[ _-]*(\d+(?:[.,]\d+)?[ _-]?(?:min|h))([\W_].*)?")


def _is_by_period(header: Sequence[Name]) -> bool:
    """Whether a header has the durations, and a column for each return period."""
    numbered = [name for name in header if _period(name.title) or name.title[:1].isdigit()]
    return (
        sum("duration" in name.words for name in header) == 1
        and not any(name.key in names.STORM_DEPTH for name in header)
        and bool(numbered)
        and all(_period(name.title) for name in numbered)
    )


def _is_tidy(header: Sequence[Name]) -> bool:
    keys = {name.key for name in header}
    timed = any(name.words[:1] == ("duration",) for name in header)
    return timed and bool(keys & {*_PERIOD_KEYS} and keys & {*names.STORM_DEPTH})


def is_by_duration(header: Sequence[Name]) -> bool:
    return _is_by_period(header) or _is_tidy(header)


def design_storms(table: Table, unit: Measure | None) -> pd.DataFrame | None:
    """One storm of 24 hours for each return period, or None if it is another kind of table.

    The depths of the shorter durations follow in columns such as ``depth_5min_mm``.
    """
    by_period = _is_by_period([column.name for column in table.columns])
    if (rows := _wide(table, unit) if by_period else _tidy(table, unit)) is None:
        return None
    rows = rows.dropna().drop_duplicates()
    if (twice := rows.duplicated(["storm", "minutes"])).any():
        raise InputError(
            f"{table.name} gives storm {listing(rows.storm[twice].unique())} two depths for one "
            "duration. Keep one."
        )
    depths = rows.pivot(index="storm", columns="minutes", values="depth")
    depths = depths.reindex(rows.storm.unique(), columns=sorted({*depths, DAY_MIN}))
    if depths.empty or depths[DAY_MIN].isna().any():
        raise InputError(
            f"{table.name} has no 24-hour depth for {listing(depths.index[depths[DAY_MIN].isna()])}"
            ", and design storms last 24 hours. Add it."
        )
    shorter = {f"depth_{m}min_mm": depths[m] for m in depths if m < DAY_MIN}
    wrong = ~depths[DAY_MIN].between(depths.loc[:, :DAY_MIN].max(axis=1), MAX_STORM_MM)
    if wrong.any():
        raise InputError(
            f"{table.name}: the 24-hour depth of {listing(depths.index[wrong])} is below that of a "
            f"shorter duration, or above {MAX_STORM_MM:,.0f} mm. Check the values and their unit; "
            "an intensity needs one such as mm/h."
        )
    _check_rising(table, depths[DAY_MIN])
    dates = np.full(len(depths), "NaT", "datetime64[s]")
    return pd.DataFrame({"date": dates, "depth_mm": depths[DAY_MIN], **shorter}).reset_index()


def shorter_minutes(title: str) -> int | None:
    """The duration of a column of depths.

    >>> [shorter_minutes(t) for t in ("depth_5min_mm", "Depth 1.5 h (in)", "depth_1h_upper")]
    [5, 90, None]
    """
    found = _SHORTER.fullmatch(title)
    if not found or (found[2] and not parse_measure(found[2])):
        return None
    return round(_spelt_minutes(found[1]))


def shorter_depths(table: Table, unit: Measure | None) -> dict[str, Floats | None]:
    """The columns of a storm table that hold the depths of durations under 24 hours."""
    keys: dict[int, list[str]] = {}
    for column in table.columns:
        if 0 < (minutes := shorter_minutes(column.name.title) or 0) < DAY_MIN:
            keys.setdefault(minutes, []).append(column.name.key)
    found = {}
    for minutes, spellings in keys.items():
        # Only the nested storm reads them, and it names the durations that it lacks.
        with suppress(InputError):
            found[f"depth_{minutes}min_mm"] = find_depths(table, spellings, unit)
    return found


def _period(title: str) -> str | None:
    """The name of the storm, if the title is a return period and at most a unit.

    >>> [_period(title) for title in ("100", "'1/25", "2-yr (in)", "5 min")]
    ['100-year', '25-year', '2-year', None]
    """
    found = _PERIOD.fullmatch(title)
    if not found or (found[2] and not parse_measure(found[2])):
        return None
    return f"{float(found[1]):g}-year"


def _check_rising(table: Table, depths: pd.Series) -> None:
    """Read as return periods, chances would call the storm of 1 % the 1-year storm."""
    periods = [name for name in depths.index if _period(name) == name]
    periods.sort(key=lambda name: float(name.removesuffix("-year")))
    for common, rare in pairwise(periods):
        if depths[rare] < depths[common]:
            raise InputError(
                f"{table.name}: the {rare} storm has less rain than the {common} storm. If those "
                "numbers are annual chances, write return periods in their place: 100 for 1 %."
            )


def _wide(table: Table, given: Measure | None) -> pd.DataFrame:
    first, *periods = _wide_columns(table)
    # NOAA follows the estimates with a footer, or with their bounds under a heading.
    prose = first.matches(re.compile(r"\D.*")) & periods[0].matches(NO_VALUE)
    table = table.take(np.cumsum(prose) == 0)
    first, *periods = _wide_columns(table)
    minutes, parts = _minutes(table, first), []
    above = None if all(column.name.measures for column in periods) else _unit_above(table, given)
    for column in periods:
        if above and not column.name.measures:
            unit = above
        else:
            unit = column_unit(table, column, "depth", given, shared=True)
        depth = read_numbers(table, column) * unit.size
        table.refuse(depth <= 0, column, "Give a depth above 0, or leave the cell empty.")
        depth *= 60 * minutes / unit.period_s if unit.period_s else 1
        storm = _period(column.name.title)
        parts.append(pd.DataFrame({"storm": storm, "minutes": minutes, "depth": depth}))
    return pd.concat(parts, ignore_index=True)


def _unit_above(table: Table, given: Measure | None) -> Measure | None:
    """The unit of the whole table, if the lines above its header state just one."""
    prose = " ".join(line for line in table.preamble if not _ONE_FIGURE.search(line))
    # Metres there are the gauge's height.
    stated = [unit for unit in units_in(prose) if unit.kind == "depth" and unit.size < 1000]
    if len(stated) != 1:
        return None
    if given not in (None, stated[0]):
        warn(f"{table.name} states its unit above the header, so --rain-unit was not applied.")
    return stated[0]


def _wide_columns(table: Table) -> list[Column]:
    durations = [column for column in table.columns if "duration" in column.name.words]
    return durations + [column for column in table.columns if _period(column.name.title)]


def _tidy(table: Table, unit: Measure | None) -> pd.DataFrame | None:
    """A table of storms may state their durations too, but has one row for each storm."""
    label = table.find(_PERIOD_KEYS)
    duration = next((c for c in table.columns if c.name.words[:1] == ("duration",)), None)
    if label is None or duration is None or table.named(names.SUBCATCHMENT + names.DATE):
        return None
    if any(pd.Series(column.map(str)).is_unique for column in table.named(names.STORM)):
        return None
    storms = pd.Series(table.texts(label))
    if (storms == "").any() or pd.Series(duration.map(str)).groupby(storms).nunique().max() < 2:
        return None
    if label.name.key.startswith(("returnperiod", "ari")):
        storms = storms.map(lambda text: _period(text) or text)
    depth = find_depths(table, names.STORM_DEPTH, unit, required=True)
    return pd.DataFrame({"storm": storms, "minutes": _minutes(table, duration), "depth": depth})


def _spelt_minutes(text: str) -> float:
    found = _DURATION.fullmatch(text)
    return float(found[1].replace(",", ".")) * _MINUTES[found[2][0].lower()] if found else 0


def _minutes(table: Table, column: Column) -> Floats:
    """Durations, whose unit is in each cell or else in the title."""
    minutes = column.map(_spelt_minutes, float)
    if not minutes.any() and (size := size_of(column.name.title, ["duration"], TIMES)):
        minutes = read_numbers(table, column) * size * 60
    advice = "Write durations such as 5 min or 24 h, or call the column duration_min or duration_h."
    table.refuse(~(minutes >= 0.5), column, advice)
    return minutes.round().astype(np.int64)
