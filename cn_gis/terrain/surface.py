"""The DEM: opening it, and reading its heights and slopes in strips that bound the memory."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cn_gis.errors import InputError, warn
from cn_gis.spatial.grid import Floats, Window
from cn_gis.spatial.layers.heights import has_stray_zeros, in_metres
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.spatial.layers.slope import Slope
from cn_gis.spatial.layers.sources import LayerSource, open_raster
from cn_gis.terrain.directions import NOWHERE, Cells, Heights

#: Routing holds the whole DEM in memory, at about 60 bytes a cell.
MOST_DEM_CELLS = 100_000_000
_STRIP_CELLS = 250_000


def open_dem(source: LayerSource, unit: str | None, nodata: float | None) -> RasterFile:
    file = open_raster(source, "DEM", "--dem")
    if file.bands > 1:
        raise InputError(f"{file.name} has {file.bands} bands. Give the one band of heights.")
    return in_metres(file, unit, nodata)


def strips(height: int, width: int) -> Iterator[tuple[slice, Window]]:
    rows = max(_STRIP_CELLS // width, 1)
    for top in range(0, height, rows):
        yield slice(top, top + rows), Window(top, 0, min(rows, height - top), width)


def read_heights(file: RasterFile, window: Window, handles: Handles) -> Heights:
    """Metres, and NaN in voids."""
    if window.height * window.width > MOST_DEM_CELLS:
        raise InputError(
            f"{file.name} would be routed on {window.width:,} by {window.height:,} cells; the "
            f"limit is {MOST_DEM_CELLS:,} cells. Clip it to the watershed and a margin, or "
            "resample it to larger cells."
        )
    heights = np.empty((window.height, window.width), np.float32)
    for rows, strip in strips(*heights.shape):
        heights[rows] = handles.read_amounts(file, _within(window, strip))
    return heights


def check_heights(heights: Heights, file: RasterFile) -> None:
    if np.isfinite(heights).sum() < 2:
        raise InputError(f"{file.name} has no heights. Check its value for no data (--dem-nodata).")
    framed = (heights[[0, -1]] == 0).any() or (heights[:, [0, -1]] == 0).any()
    if framed and (heights == 0).mean() > 0.01 and has_stray_zeros(heights):
        warn(
            f"{file.name} has heights of 0 at its edge, far below all others. If they mean no "
            "data, give --dem-nodata 0: a subcatchment that they cut short is too small."
        )


def slope_sums(
    file: RasterFile, window: Window, labels: Cells, count: int, areas: Floats, handles: Handles
) -> Floats:
    """For each label, the area on which the slope is known, and the sum of area times slope."""
    sums = np.zeros((2, count))
    for rows, strip in strips(*labels.shape):
        if (labelled := labels[rows] != NOWHERE).any():
            slopes = Slope(file, step=0.0).slopes(_within(window, strip), handles)
            known = labelled & np.isfinite(slopes)
            owner, area = labels[rows][known], areas[rows][known]
            sums += np.bincount(owner, area, count), np.bincount(owner, area * slopes[known], count)
    return sums


def _within(window: Window, strip: Window) -> Window:
    return strip._replace(row=window.row + strip.row, col=window.col)
