"""The Copernicus DEM: heights of the surface in tiles of 1°, whose columns widen polewards."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from cn_gis.errors import warn
from cn_gis.services.client import Client, Credit, Service
from cn_gis.services.mosaic import write_mosaic
from cn_gis.services.outline import Outline
from cn_gis.services.tiles import RemoteTile, TileSet, corner_name, is_land, listed_tile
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
        if is_land("glo90", west, south):
            versions.add("GLO-90")
            warn("Part of the DEM is published only in cells of 90 m, so its slopes are gentler.")
            return RemoteTile(client, _COARSE, _path(30, west, south))
        land = is_land("glo30", west, south)
        return listed_tile(client, SERVICE, _path(10, west, south), land=land)

    def read(block: Grid) -> np.ndarray:
        return np.nan_to_num(tiles.read(block), nan=_NODATA)

    tiles = TileSet(1, find, 0.0)
    grid = tiles.finest_grid(outline, "The Copernicus DEM")
    write_mosaic(client, outline, path, grid, read, what="the DEM", nodata=_NODATA, unit="m")
    return client.credit(SERVICE, " and ".join(sorted(versions)), ", a model of the surface")


def probe(client: Client) -> None:
    RemoteTile(client, SERVICE, _path(10, -119, 34))


def _path(tenths_of_a_second: int, west: int, south: int) -> str:
    name = _TILE.format(tenths_of_a_second, *corner_name(west, south))
    return f"{name}/{name}.tif"
