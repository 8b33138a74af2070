"""The Natural Capital Alliance's open copy of HYSOGs250m: soil groups in cells of 1/480°."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from cn_gis.errors import InputError, warn
from cn_gis.services.client import Client, Credit, Service
from cn_gis.services.mosaic import write_mosaic
from cn_gis.services.outline import Outline
from cn_gis.services.tiles import RemoteTile, TileSet
from cn_gis.spatial.grid import Grid

_ORIGINAL = (
    "download HYSOGs250m.tif from doi.org/10.3334/ORNLDAAC/1566, which needs a free login, and "
    "give it to `cn-gis build` as --soil, with --soil-codes hysogs"
)
SERVICE = Service(
    "The open copy of HYSOGs250m",
    "https://data.naturalcapitalalliance.stanford.edu/download/global/HYSOGs250m/",
    "CC BY 4.0. Ross et al. (2018), doi:10.3334/ORNLDAAC/1566, as reclassified by the Natural "
    "Capital Alliance",
    _ORIGINAL,
)
_FILE = "HYSOGs250m_Soil_Groups_reclassified.tif"
_NODATA = 255


def get_soil(client: Client, outline: Outline, path: Path) -> tuple[Credit, float]:
    """Gives the share of the outline that it lacks, too."""
    world = RemoteTile(client, SERVICE, _FILE)
    _, south, _, north = world.grid.outline.bounds
    if not south < outline.surroundings.bounds[1] < outline.surroundings.bounds[3] < north:
        raise InputError(
            f"HYSOGs covers only the latitudes from {south:.0f}° to {north:.0f}°. Give "
            "`cn-gis build` layers of your own."
        )
    tiles = TileSet(360, lambda west, south: world, _NODATA)

    def read(block: Grid) -> np.ndarray:
        cells = tiles.read(block)
        return np.where(np.isin(cells, (1, 2, 3, 4)), cells, _NODATA).astype(np.uint8)

    gap = write_mosaic(client, outline, path, world.grid, read, what="HYSOGs", nodata=_NODATA)
    warn(
        "The soil groups are modelled, in cells of 250 m, and come from an open copy of HYSOGs "
        "that has merged the dual groups into D, so --dual drained changes nothing. One team has "
        f"reported a pattern of blocks in it. For the original, {_ORIGINAL}."
    )
    return client.credit(SERVICE, "1, with dual groups merged into D"), gap


def probe(client: Client) -> None:
    RemoteTile(client, SERVICE, _FILE)
