"""US soil surveys as NRCS hands them out: Web Soil Survey, gSSURGO and gNATSGO."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

from cn_gis.errors import InputError, listing
from cn_gis.paths import each_source
from cn_gis.readers.tables.header import Row
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.layers import archives
from cn_gis.spatial.layers.attributes import read_rows
from cn_gis.spatial.layers.sources import ITS_RASTER
from cn_gis.spatial.layers.vectors import list_layers

_POLYGONS = re.compile(r"(?i)(gsm)?soilmu_a_.*\.shp|mupolygon")
_KEY_RASTER = re.compile(r"(?i)(mapunit|mu)_?raster[^.]*(\.tiff?)?")
_DATABASES = (".gdb", ".gpkg", ".sqlite")
#: The tables with groups, and their columns. The first holds NRCS's own dominant condition.
_TABLES = {
    "muaggatt": ["mukey", "hydgrpdcd"],
    "component": ["mukey", "cokey", "comppct_r", "hydgrp"],
}
#: The text files have no header. By their count of columns, the places of those that matter.
_PLACES = {
    40: {1: "musym", 2: "muname", 18: "hydgrpdcd", 40: "mukey"},
    109: {2: "comppct_r", 4: "compname", 80: "hydgrp", 108: "mukey", 109: "cokey"},
}


def survey_titles(row: Row) -> list[str] | None:
    """The header that muaggatt.txt or comp.txt lacks, from its first row."""
    if len(row) not in _PLACES or not str(row[-1]).strip().replace(":", "").isdigit():
        return None
    return [_PLACES[len(row)].get(n, f"column {n}") for n in range(1, len(row) + 1)]


def survey_layer(titles: Sequence[str]) -> str | None:
    """Of a database's layers, the map units: polygons if it has them, else its finest raster."""
    for pattern in (_POLYGONS, _KEY_RASTER):
        if found := sorted(filter(pattern.fullmatch, titles)):
            return found[0]
    outlines = any(title.lower() == "sapolygon" for title in titles)
    return ITS_RASTER if outlines and ITS_RASTER in titles else None


def survey_maps(source: Any) -> Any:
    """The source, with each survey's folder or zip replaced by the map units in it."""
    found = []
    for each in each_source(source, "soil layer (--soil)"):
        path, members = _download(each)
        maps = [m for m in members if _POLYGONS.fullmatch(m.name)]
        if not maps and (databases := list(_databases(path, members))):
            holds = [m for m, titles in databases if survey_layer(list(titles.values()))]
            rasters = [m for m in members if _KEY_RASTER.fullmatch(m.name) and m.suffix]
            maps = holds or rasters[:1] or [member for member, _ in databases]
        if not maps and _texts(members):
            raise InputError(
                f"The soil layer (--soil {each}) has the tables of a soil survey, but not its "
                "polygons, spatial/soilmu_a_*.shp. Give the whole download."
            )
        found += [archives.member_path(path, member) for member in maps] or [each]
    return found


def survey_tables(source: Any) -> list[TableSource]:
    """The tables of groups in a survey's folder, zip or database, or beside its shapefile."""
    if not isinstance(source, str | os.PathLike):
        return []
    given = Path(source)
    if _POLYGONS.fullmatch(given.name):
        tabular = given.absolute().parent.parent / "tabular"
        return survey_tables(tabular) if tabular.is_dir() else []
    if given.suffix.lower() in _DATABASES and given.exists():
        path, members = str(given.absolute().parent), [PurePosixPath(given.name)]
    else:
        path, members = _download(source)
    if texts := _texts(members):
        return [os.path.join(path, m) if os.path.isdir(path) else f"{path}#{m}" for m in texts]
    return [
        _from_database(archives.member_path(path, member), titles)
        for member, titles in _databases(path, members)
    ]


def _download(source: Any) -> tuple[str, list[PurePosixPath]]:
    """A folder or a zip, and its files. Anything else has none."""
    if not isinstance(source, str | os.PathLike):
        return "", []
    path = os.path.abspath(source)
    folder = os.path.isdir(path) and not path.lower().endswith(".gdb")
    return path, archives.members(path) if folder or archives.is_zip(path) else []


def _texts(members: Sequence[PurePosixPath]) -> list[PurePosixPath]:
    """One table for each survey area."""
    found = {
        member.parent: member
        for name in ("comp.txt", "muaggatt.txt")
        for member in members
        if member.name.lower() == name
    }
    return list(found.values())


def _databases(
    path: str, members: Sequence[PurePosixPath]
) -> list[tuple[PurePosixPath, dict[str, str]]]:
    """Those that hold a survey's tables, each with its titles by their lower case."""
    found = []
    for member in members:
        if member.suffix.lower() in _DATABASES:
            titles = {t.lower(): t for t in list_layers(archives.member_path(path, member)) or ()}
            if titles.keys() & _TABLES:
                found.append((member, titles))
    return found


def _from_database(path: str, titles: dict[str, str]) -> TableSource:
    """Only the few columns needed, since a nation's table has a hundred and a million rows."""
    for table, wanted in _TABLES.items():
        if table in titles:
            rows = read_rows(path, titles[table], wanted)
            if len(rows) and {"mukey", wanted[-1]} <= {column.lower() for column in rows}:
                return rows
    raise InputError(
        f"{path} has the table {listing(titles.keys() & _TABLES)} of a soil survey, but no rows "
        "of mukey and hydgrpdcd or hydgrp in it. Give a --soil-table that has them."
    )
