"""The Copernicus DEM: heights of the surface in tiles of 1°, whose columns widen polewards."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from cn_gis.errors import warn
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, expect
from cn_gis.services.mosaic import write_mosaic
from cn_gis.services.outline import Outline
from cn_gis.services.tiles import RemoteTile, TileSet, corner_name, listed_tile
from cn_gis.spatial.grid import Grid

SERVICE = Service(
    "Copernicus DEM",
    "https://copernicus-dem-30m.s3.amazonaws.com/",
    "Copernicus DEM licence: produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and "
    "© Airbus Defence and Space GmbH 2014-2018 provided under COPERNICUS by the European Union "
    "and ESA; all rights reserved",
    "leave out --with dem, and give any DEM to the next command as --dem",
)
#: It has the few land tiles that are withheld at 30 m.
_COARSE = SERVICE._replace(address="https://copernicus-dem-90m.s3.amazonaws.com/")
_TILE = "Copernicus_DSM_COG_{}_{}_00_{}_00_DEM"
_NODATA = -9999.0


def get_dem(client: Client, outline: Outline, path: Path) -> Credit:
    versions = {"GLO-30"}

    def find(west: int, south: int) -> RemoteTile | None:
        tile = _tile(client, SERVICE, _TILE.format(10, *corner_name(west, south)))
        if not tile and (
            tile := _tile(client, _COARSE, _TILE.format(30, *corner_name(west, south)))
        ):
            versions.add("GLO-90")
            warn("Part of the DEM is published only in cells of 90 m, so its slopes are gentler.")
        return tile

    def read(block: Grid) -> np.ndarray:
        return np.nan_to_num(tiles.read(block), nan=_NODATA)

    tiles = TileSet(1, find, 0.0)
    grid = tiles.finest_grid(outline, "The Copernicus DEM")
    write_mosaic(client, outline, path, grid, read, what="the DEM", nodata=_NODATA, unit="m")
    return client.credit(SERVICE, " and ".join(sorted(versions)), ", a model of the surface")


def probe(client: Client) -> None:
    name = _TILE.format(10, "N34", "W119")
    RemoteTile(client, SERVICE, f"{name}/{name}.tif")


def _tile(client: Client, service: Service, name: str) -> RemoteTile | None:
    listed = partial(client.ask, service, "tileList.txt", _names)
    return listed_tile(client, service, f"{name}/{name}.tif", lambda: name in listed())


def _names(answer: Answer) -> set[str]:
    names = set(answer.body.decode().split())
    expect(len(names) >= 26_450 and all(name.endswith("_DEM") for name in names))
    return names
