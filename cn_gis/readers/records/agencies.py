"""What weather services mean by their short titles and their numbered flags."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.names import parse_name


@dataclass(frozen=True)
class Agency:
    #: Names that together mark its files.
    marks: tuple[str, ...] = ()
    #: A plain title for each of its own.
    titles: Mapping[str, str] = field(default_factory=dict)
    #: The values of its rain's flag that mark a reading as doubtful or missing.
    faulty: tuple[str, ...] = ()
    #: Whether a time within the day marks the end of its step.
    stamps_at_end: bool = False


_RAIN, _FLAG = "precipitation (mm)", "precipitation flag"
_DWD = Agency(
    ("stationsid", "messdatum"),
    dict.fromkeys(("rsk", "rs", "r1", "rws10", "rs05", "rs01"), _RAIN) | {"tmk": "tmean (C)"},
    stamps_at_end=True,
)
_ECAD = Agency(("souid", "rr"), {"qrr": "rr flag"}, ("1", "9"))
_METEO_FRANCE = Agency(
    ("numposte", "aaaammjj"),
    {"rr": _RAIN, "qrr": _FLAG, "tm": "tmean (C)", "tn": "tmin (C)", "tx": "tmax (C)"},
    ("2",),
)
#: Its legend states the unit of the rain.
_KNMI = Agency(("stn", "yyyymmdd"), {"rh": "precipitation", "tg": "tmean (0.1 C)"})


def agency_of(table: Table) -> Agency:
    """The agency whose titles the table has, or one that adds nothing."""
    keys = {column.name.key for column in table.columns}
    known = (_DWD, _ECAD, _METEO_FRANCE, _KNMI)
    return next((agency for agency in known if keys.issuperset(agency.marks)), Agency())


def in_plain_words(table: Table) -> Table:
    """The table with its agency's titles understood. Messages still show them as they are."""
    titles = agency_of(table).titles

    def plain(column: Column) -> Column:
        if column.name.key not in titles or column.name.measures:
            return column
        name = replace(parse_name(titles[column.name.key]), title=column.name.title)
        return replace(column, name=name)

    return replace(table, columns=[plain(column) for column in table.columns])
