"""The outlets that a user gives: a layer of points, a table of coordinates, or typed points."""

from __future__ import annotations

import numbers
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, cast

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from cn_gis.errors import InputError, listing, warn
from cn_gis.measures import AREA_M2, parse_quantity
from cn_gis.readers.tables.columns import Column, Table
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.measures import words
from cn_gis.readers.tables.numbers import read_numbers
from cn_gis.readers.tables.table import read_table
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.vectors import VectorFile, find_field
from cn_gis.terrain.marks import MarkSource, read_marks

OutletSource: TypeAlias = MarkSource | pd.DataFrame
#: ``(x, y)``, or text such as ``"-83.43,35.06 [EPSG:4326]"``.
TypedPoint: TypeAlias = str | tuple[float, float] | shapely.Point

_LON, _LAT = ("lon", "longitude", "long", "lng", "declongva"), ("lat", "latitude", "declatva")
_X, _Y = (
    (axis, f"outlet{axis}", f"point{axis}", f"{axis}coord", f"{axis}m", f"{axis}ft", *others)
    for axis, others in (("x", ("easting", "east")), ("y", ("northing", "north")))
)
_IDS = ("id", "name", "outlet", "outletid")
_AREAS = ("upstreamarea", "drainagearea", "drainarea", "catchmentarea", "da", "area")
_SPELLINGS = {"sqkm": "km2", "hectares": "ha", "sqm": "m2", "sqmi": "mi2", "ac": "acres"}
_TABLE_FILE = re.compile(r"(?i).*\.(csv|tsv|txt|xlsx|xlsm|xls|ods)(#.*)?")
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_POINT = re.compile(
    rf"(?is)\s*{_NUMBER}\s*[,\s]\s*{_NUMBER}(?:\s*,\s*([\d.]+\s*[a-z]+[2²]?))?"
    r"(?:\s*\[(.*)\]|[,\s]+([a-z]+:\S+))?\s*"
)


@dataclass(frozen=True, eq=False)
class Outlets:
    #: How messages call them.
    name: str
    ids: pd.Index
    x: Floats
    y: Floats
    #: One for each; None where the coordinates come without one, or with that of ``layer``.
    systems: list[CRS | None]
    #: The drainage area that each states, in m², or NaN.
    stated: Floats
    #: The layer that they came from, if any, whose CRS is settled with that of the DEM.
    layer: VectorFile | None = None


def typed_outlets(points: TypedPoint | Sequence[TypedPoint]) -> Outlets:
    one = isinstance(points, str | shapely.Point) or isinstance(points[0], numbers.Real)
    listed: Any = [points] if one else points
    x, y, stated, systems = zip(*map(_typed, listed), strict=True)
    ids = pd.Index(np.arange(1, len(x) + 1))
    return Outlets("--outlet", ids, np.array(x), np.array(y), list(systems), np.array(stated))


def _typed(point: TypedPoint) -> tuple[float, float, float, CRS | None]:
    if isinstance(point, shapely.Point):
        point = point.x, point.y
    text = point if isinstance(point, str) else ",".join(map(str, np.ravel(point)))
    if not (found := _POINT.fullmatch(text)):
        raise InputError(
            f"--outlet cannot be {text!r}. Give X,Y with decimal points, then perhaps a drainage "
            'area and a CRS, as in "-83.43,35.06,60ha [EPSG:4326]".'
        )
    area = parse_quantity(found[3], AREA_M2, "The area in --outlet") if found[3] else np.nan
    try:
        crs = CRS.from_user_input(named) if (named := found[4] or found[5]) else None
    except CRSError:
        raise InputError(f"--outlet: {named!r} is no CRS. Give one such as EPSG:4326.") from None
    return float(found[1]), float(found[2]), area or np.nan, crs


def read_outlets(
    source: OutletSource, layer: str | None, id_field: str | None, area_field: str | None
) -> Outlets:
    marks = None
    if isinstance(source, gpd.GeoDataFrame) or not _is_table(source):
        marks = read_marks(source, "outlets", "Point", layer)
        frame: gpd.GeoDataFrame = marks.source
        attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name))
        table = read_table(attributes, Layout("outlets", lambda names: True, ""))
        table, crs = replace(table, name=marks.name), None
        if len(several := np.flatnonzero(shapely.get_num_coordinates(frame.geometry.array) > 1)):
            raise InputError(
                f"{marks.name} has several points in feature {listing(several + 1)}. Give each "
                "outlet a feature of its own."
            )
        x, y = shapely.get_coordinates(frame.geometry.array).T
    else:
        layout = Layout("table of outlets", _has_axes, "x and y, or lon and lat")
        table = read_table(source, layout)
        x, y, crs = _coordinates(table)
    ids, stated = _ids(table, id_field), _stated_areas(table, area_field)
    return Outlets(table.name, ids, x, y, [crs] * len(x), stated, marks)


def _is_table(source: object) -> bool:
    named = isinstance(source, str | os.PathLike) and _TABLE_FILE.fullmatch(os.fspath(source))
    return bool(named) or isinstance(source, pd.DataFrame)


def _has_axes(names: Sequence[Any]) -> bool:
    keys = {name.key for name in names}
    return any(keys & set(x) and keys & set(y) for x, y in ((_LON, _LAT), (_X, _Y)))


def _coordinates(table: Table) -> tuple[Floats, Floats, CRS | None]:
    """Degrees are preferred where there are both, because they need no CRS to be named."""
    degrees = bool(table.named(_LON) and table.named(_LAT))
    axes = []
    for keys in (_LON, _LAT) if degrees else (_X, _Y):
        column = cast(Column, table.find(keys))
        axes.append(read_numbers(table, column))
        table.refuse(np.isnan(axes[-1]), column, "Each outlet needs both coordinates.")
    return axes[0], axes[1], CRS(4326) if degrees else None


def _named(table: Table, title: str, option: str) -> Column:
    fields = [column.name.title for column in table.columns]
    return table.columns[fields.index(find_field(table.name, fields, title, (), option))]


def _ids(table: Table, id_field: str | None) -> pd.Index:
    """The named field; else one with a usual name that tells them apart; else 1, 2, ..."""
    columns = table.named(_IDS) if id_field is None else [_named(table, id_field, "--id-field")]
    for column in columns:
        ids = pd.Index(table.texts(column).tolist())
        faulty = (ids == "") | ids.duplicated(keep=False)
        if not faulty.any():
            return ids.astype(np.int64) if ids.str.fullmatch(r"0|-?[1-9]\d{0,14}").all() else ids
        if id_field is not None:
            advice = "Each outlet needs a name of its own. Fill them in, or leave out --id-field."
            table.refuse(faulty, column, advice)
    return pd.Index(np.arange(1, len(table.rows) + 1))


def _stated_areas(table: Table, area_field: str | None) -> Floats:
    if area_field is None:
        titled = {_area_title(c.name.title)[0]: c for c in table.columns}
        column = next((titled[key] for key in _AREAS if key in titled), None)
    else:
        column = _named(table, area_field, "--area-field")
    if column is None:
        return np.full(len(table.rows), np.nan)
    if (size := _area_title(column.name.title)[1]) is None:
        message = (
            f"{table.name}: the field {column.name.title!r} cannot serve as a drainage area until "
            f"its name ends in its unit ({', '.join(f'_{unit}' for unit in AREA_M2)})."
        )
        if area_field is not None:
            raise InputError(message)
        warn(message)
        return np.full(len(table.rows), np.nan)
    areas = read_numbers(table, column)
    table.refuse(areas < 0, column, "Give a drainage area, or leave the cell empty.")
    # A shapefile's empty number often reads as 0.
    return np.where(areas > 0, areas * size, np.nan)


def _area_title(title: str) -> tuple[str, float | None]:
    """A title without its unit of area, and the m² in that unit.

    >>> _area_title("Drainage area (km²)"), _area_title("DA_sq_km"), _area_title("alpha")
    (('drainagearea', 1000000.0), ('da', 1000000.0), ('alpha', None))
    """
    parts = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))
    for start in (-2, -1):
        unit = "".join(parts[start:])
        if size := AREA_M2.get(_SPELLINGS.get(unit, unit)):
            return "".join(parts[:start]) or "area", size
    return "".join(parts), None
