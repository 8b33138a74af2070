"""ESA WorldCover 2021: land cover in cells of 1/12,000°, in tiles of 3°."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from cn_gis.services.client import Client, Credit, Service
from cn_gis.services.legends import WORLDCOVER
from cn_gis.services.mosaic import write_mosaic
from cn_gis.services.outline import Outline
from cn_gis.services.tiles import RemoteTile, TileSet, corner_name, is_land, listed_tile
from cn_gis.spatial.grid import Grid

SERVICE = Service(
    "ESA WorldCover",
    "https://esa-worldcover.s3.eu-central-1.amazonaws.com/",
    "CC BY 4.0. © ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) "
    "processed by ESA WorldCover consortium. doi:10.5281/zenodo.7254221",
    "download the tiles from esa-worldcover.org, and give them to `cn-gis build` as --landuse, "
    "with --lookup worldcover",
)
YEAR = 2021
_TILE = "v200/2021/map/ESA_WorldCover_10m_2021_v200_{}_Map.tif"
_NODATA = 0


def get_land_cover(client: Client, outline: Outline, path: Path) -> tuple[Credit, float]:
    """Gives the share of the outline that it lacks, too."""
    tiles = TileSet(3, partial(_tile, client), _NODATA)

    def read(block: Grid) -> np.ndarray:
        cells = tiles.read(block)
        if not np.isin(cells, [_NODATA, *WORLDCOVER]).all():
            raise client.distrust(SERVICE, "it sent codes that are not in its legend")
        return cells.astype(np.uint8)

    grid = tiles.finest_grid(outline, SERVICE.name)
    gap = write_mosaic(client, outline, path, grid, read, what=SERVICE.name, nodata=_NODATA)
    return client.credit(SERVICE, f"{YEAR}, v200"), gap


def probe(client: Client) -> None:
    RemoteTile(client, SERVICE, _TILE.format("N00E006"))


def _tile(client: Client, west: int, south: int) -> RemoteTile | None:
    name = "".join(corner_name(west, south))
    return listed_tile(client, SERVICE, _TILE.format(name), land=is_land("worldcover", west, south))
