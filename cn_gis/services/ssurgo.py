"""SSURGO's soil polygons and their groups, through the SQL of Soil Data Access."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import shapely

from cn_gis.errors import InputError
from cn_gis.readers.soils.groups import soil_group
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect
from cn_gis.services.outline import DEGREES, Outline
from cn_gis.spatial.grid import Box
from cn_gis.spatial.layers.features import only_polygons

T = TypeVar("T")
Row = dict[str, Any]

_BY_HAND = (
    "give --source global, or download the area from the Web Soil Survey and give it to "
    "`cn-gis build` as --soil"
)
SERVICE = Service(
    "USDA Soil Data Access",
    "https://sdmdataaccess.sc.egov.usda.gov/Tabular/post.rest",
    "Public domain. Credit: Soil Survey Staff, USDA Natural Resources Conservation Service",
    _BY_HAND,
)
MOST_POLYGONS = 60_000
#: Keys in one query, and degrees along the side of a box that is searched for them.
BATCH, _SIDE = 200, 0.2
#: The symbol of ground that has not been surveyed.
_UNSURVEYED = "NOTCOM"

_KEYS = (
    "SELECT mupolygonkey, mukey FROM mupolygon "
    "WHERE mupolygongeo.STIntersects(geometry::STGeomFromText('{}', 4326)) = 1"
)
_MAP_UNITS = (
    "SELECT m.mukey, m.musym, m.muname, a.hydgrpdcd, l.areasymbol, "
    "CAST(sa.saverest AS varchar(30)) AS survey_version "
    "FROM mapunit m LEFT JOIN muaggatt a ON a.mukey = m.mukey "
    "LEFT JOIN legend l ON l.lkey = m.lkey LEFT JOIN sacatalog sa ON sa.areasymbol = l.areasymbol "
    "WHERE m.mukey IN ({})"
)
_SHAPES = (
    "SELECT mupolygonkey, mupolygongeo.STAsText() AS wkt FROM mupolygon WHERE mupolygonkey IN ({})"
)


def get_soil(client: Client, outline: Outline) -> tuple[gpd.GeoDataFrame, Credit, float]:
    """The polygons, their credit, and the share of the outline that is not surveyed."""
    mukeys: dict[int, int] = {}
    for box in _boxes(outline.surroundings):
        client.tell(0.0, "Finding SSURGO's polygons")
        mukeys |= _keys_in(client, box)
        if len(mukeys) > MOST_POLYGONS:
            raise InputError(
                f"The outline meets {len(mukeys):,} soil polygons or more, and the limit of fetch "
                f"is {MOST_POLYGONS:,}. Fetch it in parts, or {_BY_HAND}."
            )
    map_units: dict[int, Row] = {}
    for batch in _batches(sorted(set(mukeys.values()))):
        map_units |= _by_key(client, _MAP_UNITS, "mukey", batch, _map_unit)
    shapes: dict[int, shapely.Geometry] = {}
    for batch in _batches(sorted(mukeys)):
        client.tell(len(shapes) / len(mukeys), "Fetching SSURGO's polygons")
        shapes |= _by_key(client, _SHAPES, "mupolygonkey", batch, _shape)
    # The server fails on invalid shapes, so they are repaired and cut here.
    whole = shapely.make_valid(np.array([*shapes.values()], object), method="structure")
    cut = only_polygons(shapely.intersection(whole, outline.surroundings.envelope))
    columns = ["mukey", "musym", "muname", "hydgrpdcd", "areasymbol", "saved"]
    soil = gpd.GeoDataFrame([map_units[mukeys[key]] for key in shapes], columns=columns)
    soil = soil.set_geometry(cut, crs=DEGREES)[~shapely.is_missing(cut)]
    surveys = sorted({f"{u['areasymbol']} of {u['saved']}" for u in map_units.values()})
    surveyed = soil.geometry.to_numpy()[(soil["musym"] != _UNSURVEYED).to_numpy()]
    gap = 1 - _area_within(surveyed, outline.shape) / outline.shape.area
    credit = client.credit(SERVICE, ", ".join(surveys), ", SSURGO")
    return soil.drop(columns="saved"), credit, max(gap, 0.0)


def probe(client: Client) -> None:
    if not _keys_in(client, (-103.1404, 40.1237, -103.1376, 40.1259)):
        raise ServiceError(SERVICE, "it has no soil for a field in Colorado")


def _boxes(area: shapely.Geometry) -> Iterator[Box]:
    """Only boxes are sent, which keeps the queries short and the outline at home."""
    left, bottom, right, top = area.bounds
    for x in np.arange(left, right, _SIDE):
        for y in np.arange(bottom, top, _SIDE):
            if not (part := area.intersection(shapely.box(x, y, x + _SIDE, y + _SIDE))).is_empty:
                yield part.bounds


def _keys_in(client: Client, box: Box) -> dict[int, int]:
    def parse(answer: Answer) -> dict[int, int]:
        return {int(row["mupolygonkey"]): int(row["mukey"]) for row in _rows(answer)}

    wkt = shapely.to_wkt(shapely.box(*np.add(box, [-1e-5, -1e-5, 1e-5, 1e-5])), 5)
    return client.ask(SERVICE, "", parse, json=_posted(_KEYS.format(wkt)))


def _batches(keys: list[int]) -> list[list[int]]:
    return [keys[start : start + BATCH] for start in range(0, len(keys), BATCH)]


def _by_key(
    client: Client, sql: str, key: str, keys: Sequence[int], read: Callable[[Row], T]
) -> dict[int, T]:
    """A row for every key. A batch that the server cannot manage is halved."""

    def parse(answer: Answer) -> dict[int, T]:
        found = {int(row[key]): read(row) for row in _rows(answer)}
        return {wanted: found[wanted] for wanted in keys}

    body = _posted(sql.format(", ".join(f"{number:d}" for number in keys)))
    try:
        return client.ask(SERVICE, "", parse, json=body, again=len(keys) == 1)
    except ServiceError as error:
        if len(keys) == 1 or error.status in (429, 503):
            raise
    halves = keys[: len(keys) // 2], keys[len(keys) // 2 :]
    return {k: row for half in halves for k, row in _by_key(client, sql, key, half, read).items()}


def _posted(sql: str) -> dict[str, str]:
    return {"query": sql, "format": "JSON+COLUMNNAME"}


def _rows(answer: Answer) -> list[Row]:
    if (content := json.loads(answer.body)) == {}:
        return []
    names, *rows = content["Table"]
    return [dict(zip(names, row, strict=True)) for row in rows]


def _map_unit(row: Row) -> Row:
    saved = " ".join((row["survey_version"] or "unknown date").split()[:3])
    return {**row, "hydgrpdcd": soil_group(row["hydgrpdcd"]), "saved": saved}


def _shape(row: Row) -> shapely.Geometry:
    shape = shapely.from_wkt(row["wkt"])
    expect(not shape.is_empty)
    return shape


def _area_within(shapes: np.ndarray, outline: shapely.Geometry) -> float:
    shapely.prepare(outline)
    inside = shapely.contains(outline, shapes)
    on_border = shapes[~inside & shapely.intersects(outline, shapes)]
    return shapely.area([*shapes[inside], *shapely.intersection(on_border, outline)]).sum()
