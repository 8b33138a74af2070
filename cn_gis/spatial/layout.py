"""Choosing the grid on which layers are overlaid, and the grid of the maps."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from cn_gis.spatial.earth.ground import areas_at, cell_side_m
from cn_gis.spatial.earth.projection import metres_per_unit, move_points, same_crs
from cn_gis.spatial.grid import Box, Geometries, Grid, north_up, single_parts

#: A polygon's share of a cell is weighed by the whole cell's scale, which may vary this much.
_SCALE_DRIFT = 5e-5
_ROUND_SIZES_M = np.outer(10.0 ** np.arange(-2, 5), [1, 2, 5]).ravel()


def true_cell_m(grid: Grid, point: tuple[float, float], crs: CRS | None) -> float:
    """The size on the ground of the grid's cells, at a point given in ``crs``."""
    centre = grid.to_map(grid.width / 2, grid.height / 2)[0]
    x, y = np.array([point]).T
    col, row = grid.to_cells(*move_points(x, y, crs, grid.crs, centre))
    return float(np.sqrt(areas_at(grid, col, row)[0]))


def working_grid(lead: Grid, outline: shapely.Geometry, sizes_m: Sequence[float]) -> Grid:
    """The leading raster's cells over ``outline``, split evenly to resolve finer rasters."""
    col0, row0, col1, row1 = lead.box_in_cells(outline.bounds)
    col, row = (col0 + col1) / 2, (row0 + row1) / 2
    here, east, south = areas_at(lead, np.array([col, col + 1, col]), np.array([row, row, row + 1]))
    drift = max(abs(east / here - 1), abs(south / here - 1))
    ratios = [math.sqrt(here) / size for size in sizes_m]
    parts = max(
        math.ceil(max(ratios, default=1) - 0.05), min(math.ceil(drift / _SCALE_DRIFT), 16), 1
    )
    # Rasters that nest in the leading one stay exact if they nest in its parts too.
    nested = math.lcm(*(round(r) for r in ratios if r > 1.5 and abs(r - round(r)) < 1e-3))
    if nested <= 2 * parts:
        parts = -(-parts // nested) * nested
    return lead.scaled(1 / parts, 1 / parts).over(outline)


def polygon_grid(
    zones: Geometries,
    crs: CRS | None,
    box: Box,
    edge: float,
    finest: Grid | None,
    sizes_m: Sequence[float],
) -> Grid:
    """A grid for polygons alone, whose ``edge`` is about that long. It changes only the speed.

    The ``finest`` of any further rasters lends its own cells where it can.
    """
    unit = metres_per_unit(crs)
    if finest is not None and same_crs(finest.crs, crs) and not finest.rotated:
        return working_grid(finest, shapely.box(*box), sizes_m)
    side = math.sqrt(min(shapely.area(shapely.envelope(single_parts(zones))).sum(), _area(box)))
    cell = max(min(2 * edge, 250 / unit, side / 100), side / 10_000)
    return north_up(min([cell, *(size / unit / 3 for size in sizes_m)]), crs).over(
        shapely.box(*box)
    )


def mean_edge(layers: Sequence[Geometries]) -> float:
    sample = np.concatenate([shapes[:: len(shapes) // 1000 + 1] for shapes in layers])
    return float(shapely.length(sample).sum() / shapely.get_num_coordinates(sample).sum())


def default_cell_m(zones: Geometries, crs: CRS | None, box: Box) -> float:
    """A round size that gives polygons a map of one to a few million cells."""
    side = max(math.sqrt(shapely.area(zones).sum()) / 1000, math.sqrt(_area(box)) / 100_000)
    fitting = _ROUND_SIZES_M[side * metres_per_unit(crs) >= _ROUND_SIZES_M]
    return float(fitting[-1]) if len(fitting) else 0.01


def map_grid(lead: Grid, cell_m: float | None) -> Grid:
    """The leading raster's grid, or one with its origin and bearing and cells of ``cell_m``."""
    if cell_m is None:
        return lead
    across, down = lead.cell_sides
    size = cell_m / metres_per_unit(lead.crs)
    return lead.scaled(size / across, size / down)


def cell_count(zones: Geometries, crs: CRS | None, grid: Grid) -> float:
    """Roughly how many cells of ``grid`` the zones cover."""
    return float(shapely.area(zones).sum()) * (metres_per_unit(crs) / cell_side_m(grid)) ** 2


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])
