"""Annual NLCD: land cover and per cent paved in the lower 48 states, by WCS 1.0.0."""

from __future__ import annotations

import re
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS
from rasterio.io import MemoryFile

from cn_gis.errors import InputError, warn
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect
from cn_gis.services.legends import NLCD
from cn_gis.services.mosaic import write_mosaic
from cn_gis.services.outline import Outline
from cn_gis.services.tiles import TIFF_STARTS
from cn_gis.spatial.grid import Grid, Window

SERVICE = Service(
    "USGS Annual NLCD",
    "https://dmsdata.cr.usgs.gov/geoserver/",
    "Public domain. Credit: U.S. Geological Survey",
    "give --source global, or download the layer from mrlc.gov and give it to `cn-gis build` as "
    "--landuse with --lookup nlcd, or as --impervious",
)
_GRID = Grid(1, 1, Affine(30, 0, 15, 0, -30, 15), CRS(5070))
_NODATA = 250
_KNOWN_YEARS = range(1985, 2025)


class Coverage(NamedTuple):
    title: str
    layer: str
    values: Collection[int]


LAND_COVER = Coverage("land cover", "Land-Cover-Native_conus_year_data", tuple(NLCD))
IMPERVIOUS = Coverage(
    "impervious surface", "Fractional-Impervious-Surface-Native_conus_year_data", range(101)
)


def choose_year(client: Client, year: int | None) -> int:
    """The latest year, or the one given if the service has it."""
    layer = LAND_COVER.layer
    query = {"service": "WCS", "version": "2.0.1", "request": "DescribeCoverage"}
    try:
        query["coverageId"] = f"mrlc_{layer}__{layer}"
        years = client.ask(SERVICE, f"mrlc_{layer}/wcs", _years, query)
    except ServiceError as error:
        if not error.status or (year and year not in _KNOWN_YEARS):
            raise
        years = list(_KNOWN_YEARS)
        if year is None:
            warn(f"Annual NLCD did not list its years, so {years[-1]} is taken as the latest.")
    if year is not None and year not in years:
        raise InputError(f"Annual NLCD has no --year {year}. Give {years[0]} to {years[-1]}.")
    return year or years[-1]


def get_layer(
    client: Client, outline: Outline, path: Path, coverage: Coverage, year: int
) -> tuple[Credit, float]:
    """Gives the share of the outline that it lacks, too."""
    read, what = partial(_block, client, coverage, year), f"NLCD's {coverage.title}"
    gap = write_mosaic(client, outline, path, _GRID, read, what=what, nodata=_NODATA)
    return client.credit(SERVICE, str(year), f", {coverage.title}"), gap


def probe(client: Client) -> None:
    wyoming = _GRID.cut(Window(-68_100, -24_430, 8, 8))
    if (_block(client, LAND_COVER, _KNOWN_YEARS[-1], wyoming) == _NODATA).any():
        raise ServiceError(SERVICE, "it has no data for a place in Wyoming")


def _years(answer: Answer) -> list[int]:
    years = sorted({int(y) for y in re.findall(rb"timePosition>\s*(\d{4})-", answer.body)})
    expect(years and re.search(rb"CoverageDescriptions>\s*$", answer.body))
    return years


def _block(client: Client, coverage: Coverage, year: int, block: Grid) -> np.ndarray:
    def parse(answer: Answer) -> np.ndarray:
        expect(answer.body.startswith(TIFF_STARTS))
        with MemoryFile(answer.body) as memory, memory.open(driver="GTiff") as file:
            expect((file.count, *file.shape) == (1, block.height, block.width))
            # The server's grid is some millimetres off, so ours is the one that is written.
            expect(np.allclose(file.bounds, block.outline.bounds, rtol=0, atol=1.0))
            cells = file.read(1)
        expect(np.isin(cells, [0, _NODATA, 255, *coverage.values]).all())
        return np.where(np.isin(cells, list(coverage.values)), cells, _NODATA).astype(np.uint8)

    query = {
        **{"service": "WCS", "version": "1.0.0", "request": "GetCoverage"},
        "coverage": f"mrlc_{coverage.layer}:{coverage.layer}",
        "crs": "EPSG:5070",
        "bbox": ",".join(f"{edge:.0f}" for edge in block.outline.bounds),
        **{"resx": 30, "resy": 30, "time": f"{year:d}-01-01T00:00:00.000Z", "format": "GeoTIFF"},
    }
    return client.ask(SERVICE, f"mrlc_{coverage.layer}/wcs", parse, query)
