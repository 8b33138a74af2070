"""Land slope and longest flow path of subcatchments that were drawn by hand."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from cn_gis.errors import Problems, listing, warn
from cn_gis.spatial.earth.projection import move_polygons
from cn_gis.spatial.grid import Geometries, Window
from cn_gis.spatial.layers.heights import warn_of_zeros
from cn_gis.spatial.layers.placing import settle_crs
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.spatial.layers.sources import CRSLike, LayerSource
from cn_gis.spatial.layers.vectors import from_frame
from cn_gis.terrain.directions import NOWHERE, farthest
from cn_gis.terrain.drainage import Drainage, spread
from cn_gis.terrain.surface import open_dem, read_heights, slope_sums

#: A drawn border misses the DEM's divides and streams by a little. Water may stray this many
#: cells outside and come back.
_MARGIN = 3
_LEAST_COVERED, _LEAST_DRAINED = 0.98, 0.7
_COLUMNS = ["slope", "flow_length_m", "flow_slope"]


def measure_terrain(
    polygons: Geometries,
    crs: CRS | None,
    dem: LayerSource,
    *,
    names: Sequence[object],
    dem_unit: str | None = None,
    dem_nodata: float | None = None,
    assume_crs: CRSLike | None = None,
) -> pd.DataFrame:
    """``slope``, ``flow_length_m`` and ``flow_slope`` of each polygon; NaN where unknown.

    A polygon's outlet is the cell that drains most of it.
    """
    drawn = from_frame(gpd.GeoDataFrame(geometry=polygons, crs=crs), "The subcatchment layer")
    file, problems = open_dem(dem, dem_unit, dem_nodata), Problems()
    file, drawn = settle_crs({"dem": file, "drawn": drawn}, assume_crs, problems).values()
    problems.check()
    grid = file.grid
    shapes = shapely.transform(
        move_polygons(polygons, drawn.crs, grid.crs, grid.outline.centroid.x),
        lambda xy: np.column_stack(grid.to_cells(*xy.T)),
    )
    with closing(Handles()) as handles:
        rows = [_measure(shape, file, handles) for shape in shapes]
    table = pd.DataFrame(rows, columns=[*_COLUMNS, "covered", "drained"], index=list(names))
    _warn_of_doubts(table, file)
    return table[_COLUMNS].reset_index(drop=True)


def _measure(shape: shapely.Geometry | None, file: RasterFile, handles: Handles) -> list[float]:
    """The three measures of a shape given in cells, and the shares of it covered and drained."""
    grid, unknown = file.grid, [np.nan, np.nan, np.nan, 0.0, np.nan]
    if shape is None or not np.isfinite(shape.bounds).all():
        return unknown
    part = shapely.clip_by_rect(shape, 0, 0, grid.width, grid.height)
    if not part.area:
        return unknown
    wider = np.add(part.bounds, [-_MARGIN, -_MARGIN, _MARGIN, _MARGIN])
    window = Window.around(tuple(wider.clip(0, [grid.width, grid.height] * 2)))
    heights = read_heights(file, window, handles)
    rows, cols = (np.arange(*span) + 0.5 for span in window.ranges)
    inside = shapely.intersects_xy(part, cols, rows[:, None])
    if not inside.any():
        point = part.point_on_surface()
        inside[int(point.y) - window.row, int(point.x) - window.col] = True
    covered = part.area / shape.area * np.isfinite(heights[inside]).mean()
    if not covered or heights.size < 2:
        return unknown
    near = inside
    for _ in range(_MARGIN):
        near = spread(near)
    heights[~near] = np.nan
    warn_of_zeros(file, heights)

    drainage = Drainage.of(heights, grid.cut(window))
    own = drainage.areas * inside.ravel()
    drained = drainage.graph.accuflux(own)
    outlet = np.argmax(drained * inside.ravel(), keepdims=True)
    labels = np.where(inside.ravel(), drainage.labels(outlet), NOWHERE)
    length, fall = drainage.flow(farthest(labels, 1, drainage.distance, drainage.heights), outlet)
    whole = np.where(inside, 0, NOWHERE)
    known, total = slope_sums(file, window, whole, 1, own.reshape(inside.shape), handles)[:, 0]
    slope = total / known if known else np.nan
    return [slope, length[0], fall[0], covered, drained[outlet[0]] / own.sum()]


def _warn_of_doubts(table: pd.DataFrame, file: RasterFile) -> None:
    def shares(column: str, where: pd.Series) -> str:
        return listing(f"{name} ({100 * x:.0f} %)" for name, x in table[column][where].items())

    bare, pathless = table["covered"] == 0, table["flow_length_m"].isna()
    if bare.any():
        warn(
            f"{file.name} has no heights under subcatchment {listing(table.index[bare])}, so "
            "the slope and the flow path are empty."
        )
    if (partial := ~bare & (table["covered"] < _LEAST_COVERED)).any():
        warn(
            f"{file.name} covers only part of subcatchment {shares('covered', partial)}. The "
            "slope is that of this part, and the flow path may be too short."
        )
    if (tiny := ~bare & pathless).any():
        warn(
            f"{file.name} shows no flow from cell to cell in subcatchment "
            f"{listing(table.index[tiny])}, so the flow path is empty. Use a finer DEM, or give "
            "the time of concentration."
        )
    if (split := ~pathless & (table["drained"] < _LEAST_DRAINED)).any():
        warn(
            f"By the DEM, only part of subcatchment {shares('drained', split)} drains to one "
            "outlet. The flow path is the longest to that outlet, and may be too short. Check the "
            "border, or draw it with cn-gis delineate."
        )
