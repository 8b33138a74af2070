"""Which rows and which column of a record hold the gauge that is wanted."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from cn_gis.errors import InputError, listing, warn
from cn_gis.readers.tables import names
from cn_gis.readers.tables.codes import class_code
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.header import filled, is_value
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.quantities import legend


@dataclass(frozen=True)
class Quantity:
    noun: str
    #: The kind of its unit.
    kind: str
    #: The option that names its column.
    option: str
    #: Its known names. A column with a name of the first rank wins over the others.
    ranks: tuple[tuple[str, ...], ...]
    #: What a legend calls it.
    in_legend: str


RAIN = Quantity(
    "rain",
    "depth",
    "--rain-column",
    (names.PRECIPITATION, names.RAIN, names.PERHAPS_RAIN),
    r"precipitation amount",
)
FLOW = Quantity("flow", "flow", "--flow-column", (names.FLOW,), r"discharge")

FLAG_WORDS = ("flag", "flags", "attributes", "qualifier", "qualifiers", "quality", "qc", "cd")
#: A column with one of these words is about the series, and is not the series itself.
_DERIVED = re.compile(
    r"cum\w*|acc\w*|running|ytd|intensity|max\w*|min\w*|peak|period|days|duration|hours|"
    r"probability|normal|anomaly|monthly|annual|snow\w*|swe|code|symbol|[hk]?pa|mb|mbar|pct|"
    + "|".join(FLAG_WORDS)
)


def pick_rows(table: Table, station: str | None) -> tuple[Table, str | None]:
    """The rows of one station, and ``station`` again if it must name a column instead."""
    columns = table.named(names.STATION) + table.named(names.STATION_NAME)
    if not columns:
        return table, station
    spellings = dict.fromkeys(columns[0].map(str))
    gauges = list({class_code(text): text for text in spellings if text}.values())
    if station is None:
        if len(gauges) > 1:
            raise InputError(
                f"{table.name} holds {len(gauges)} gauges: {listing(gauges)}. "
                "Choose one with --station."
            )
        return table, None
    for column in columns:
        rows = column.map(class_code) == class_code(station)
        if rows.any():
            return pick_rows(table.take(rows), None)
    raise InputError(f"{table.name} has no --station {station!r}. It holds: {listing(gauges)}.")


def pick_column(
    table: Table, quantity: Quantity, wanted: str | None, station: str | None, dates: set[Column]
) -> Column:
    columns = [c for c in table.columns if c not in dates and c.name.title]
    if wanted is not None:
        column = _by_title(table, columns, wanted, quantity.option)
        if station is not None and column is not _by_title(table, columns, station, "--station"):
            raise InputError(f"{quantity.option} and --station name different columns. Give one.")
        return column
    if station is not None:
        return _by_title(table, columns, station, "--station")
    ranked = [[c for c in _series(columns) if c.name.key in rank] for rank in quantity.ranks]
    known = [column for rank in ranked for column in rank]
    best = next((rank for rank in ranked if rank), None) or _likely(table, columns, quantity)
    if len(best) != 1:
        raise InputError(
            f"{table.name}: {'several columns could' if best else 'no column is known to'} hold "
            f"the {quantity.noun}: {titles(best or columns)}. Choose one with {quantity.option}"
            f"{', or with --station if they are gauges' if best else ''}."
        )
    chosen = best[0]
    rivals = [c for c in _related(columns, quantity) + known if c is not chosen]
    if rivals or not (known or len(columns) == 1):
        others = f", not {titles(list(dict.fromkeys(rivals)))}" if rivals else ""
        warn(
            f"{table.name}: the {quantity.noun} was taken from the column "
            f"{chosen.name.title!r}{others}. {quantity.option} chooses another."
        )
    return chosen


def _by_title(table: Table, columns: list[Column], wanted: str, option: str) -> Column:
    name = parse_name(wanted)
    for found in (
        [c for c in columns if c.name.title.casefold() == wanted.strip().casefold()],
        [c for c in columns if c.name.key == name.key and name.measures in ((), c.name.measures)],
        [c for c in _series(columns) if option == "--station" and name.key in c.name.words],
    ):
        if len(found) == 1:
            return found[0]
    raise InputError(
        f"{table.name}: {option} {wanted!r} does not name exactly one column. "
        f"The columns are {titles(columns)}."
    )


def _series(columns: list[Column]) -> list[Column]:
    return [
        column
        for column in columns
        if column.name.key not in names.STATION + names.STATION_NAME + names.COUNTERS
        and not any(map(_DERIVED.fullmatch, column.name.words + column.name.remarks))
    ]


def _related(columns: list[Column], quantity: Quantity) -> list[Column]:
    """Columns such as "rain_north", in whose name a known one is a word."""
    known = {key for rank in quantity.ranks for key in rank if len(key) > 2 and key != "depth"}
    return [c for c in _series(columns) if known & {w.rstrip("0123456789") for w in c.name.words}]


def _likely(table: Table, columns: list[Column], quantity: Quantity) -> list[Column]:
    """The candidates, where no column has a known name."""
    series = _series(columns)
    other = names.RUNOFF + names.FLOW if quantity is RAIN else names.STORM_DEPTH
    return (
        _related(columns, quantity)
        or [c for c in series if re.search(quantity.in_legend, legend(table, c).lower())]
        or [c for c in series if c.name.key not in other and _has_numbers(c)]
    )


def _has_numbers(column: Column) -> bool:
    return bool(np.any([is_value(cell) for cell in filled(column.distinct[1])]))
