"""A raster that is fetched and written block by block, where the outline needs it."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
import shapely
from rasterio.features import geometry_mask

from cn_gis.errors import OutputError
from cn_gis.services.client import Client
from cn_gis.services.outline import DEGREES, Outline
from cn_gis.spatial.earth.projection import move_polygons
from cn_gis.spatial.grid import Grid, Window

#: Cells along the side of one request.
BLOCK = 2048


def write_mosaic(
    client: Client,
    outline: Outline,
    path: Path,
    source: Grid,
    read: Callable[[Grid], np.ndarray],
    *,
    what: str,
    nodata: float,
    unit: str = "",
) -> float:
    """Write the cells of ``source`` around the outline, and give the share of it without data.

    ``read`` gives the cells of a block. They are classes, or else amounts in ``unit``.
    """
    shapes = np.array([outline.shape, outline.surroundings])
    shape, around = move_polygons(shapes, DEGREES, source.crs, outline.shape.centroid.x)
    grid = source.over(around)
    windows = [
        Window(row, col, min(BLOCK, grid.height - row), min(BLOCK, grid.width - col))
        for row in range(0, grid.height, BLOCK)
        for col in range(0, grid.width, BLOCK)
    ]
    shapely.prepare(around)
    windows = [window for window in windows if around.intersects(grid.cut(window).outline)]
    profile = {"dtype": "float32", "predictor": 3} if unit else {"dtype": "uint8"}
    profile |= {"nodata": nodata, "tiled": True, "compress": "deflate", "sparse_ok": True}
    crs = source.crs and source.crs.to_wkt()
    inside, missing, filled = 0, 0, {}
    with rasterio.open(
        path, "w", "GTiff", grid.width, grid.height, 1, crs, grid.transform, **profile
    ) as file:
        file.units = (unit,)
        for done, window in enumerate(windows):
            client.tell(done / len(windows), f"Fetching {what}")
            block = grid.cut(window)
            cells = read(block)
            file.write(cells[None], window=window.ranges)
            filled[window] = np.count_nonzero(cells != nodata)
            wanted = ~geometry_mask([shape], cells.shape, block.transform, all_touched=True)
            inside += int(wanted.sum())
            missing += int((cells[wanted] == nodata).sum())
    # GDAL only logs a write that fails, and the block would then read as no data.
    with rasterio.open(path) as file:
        for window, count in filled.items():
            if np.count_nonzero(file.read(1, window=window.ranges) != nodata) != count:
                raise OutputError(f"{what} was cut short on writing. Free some disk space.")
    return missing / inside
