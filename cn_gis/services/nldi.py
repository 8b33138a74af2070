"""The USGS Network-Linked Data Index: the basin above a gauge."""

from __future__ import annotations

import json

import geopandas as gpd
import shapely

from cn_gis.errors import InputError
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect
from cn_gis.services.outline import DEGREES

SERVICE = Service(
    "USGS NLDI",
    "https://api.water.usgs.gov/nldi/linked-data/",
    "Public domain. Credit: U.S. Geological Survey",
    "give the basin's outline as --subcatchments beside --gauge; StreamStats and "
    "`cn-gis delineate` draw one",
)


def get_basin(client: Client, site: str) -> tuple[gpd.GeoDataFrame, Credit]:
    """``site`` is like USGS-01646000."""
    query = {"simplified": "false", "splitCatchment": "false"}
    try:
        shapes = client.ask(SERVICE, f"nwissite/{site}/basin", _shapes, query)
    except ServiceError as error:
        if error.status != 404:
            raise
        shapes = []
    if not shapes:
        raise InputError(
            f"NLDI knows no basin for the gauge {site}. Check its number at waterdata.usgs.gov, "
            f"leading zeros included, or {SERVICE.by_hand}."
        )
    basin = gpd.GeoDataFrame({"gauge": [site] * len(shapes)}, geometry=shapes, crs=DEGREES)
    return basin, client.credit(SERVICE, "NHDPlus V2", f", the basin of {site}")


def probe(client: Client) -> None:
    query = {"coords": "POINT(-89.509 43.087)"}
    client.ask(SERVICE, "comid/position", lambda a: json.loads(a.body)["features"][0], query)


def _shapes(answer: Answer) -> list[shapely.Geometry]:
    shapes = [shapely.geometry.shape(f["geometry"]) for f in json.loads(answer.body)["features"]]
    expect(all(shape.area > 0 for shape in shapes))
    return shapes
