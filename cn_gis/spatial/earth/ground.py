"""True lengths and areas on the ellipsoid, whatever the CRS."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import shapely
from pyproj import CRS, Geod

from cn_gis.spatial.earth.lattice import Lattice
from cn_gis.spatial.earth.projection import (
    metres_per_unit,
    remembered,
    transformer,
    with_short_edges,
)
from cn_gis.spatial.grid import Floats, Geometries, Grid, Ints, Window

#: Interpolating a cell's size between nodes this far apart errs by about 1e-7.
_NODE_SPACING_M = 4000.0
_DIFFERENCE_M = 500.0


class CellAreas(NamedTuple):
    """The area of cell (r, c) lies ``onward[r]`` of the way from ``lines[before[r], c]`` on."""

    lines: Floats
    before: Ints
    onward: Floats


def cell_side_m(grid: Grid) -> float:
    """The nominal size of a cell."""
    return math.sqrt(abs(grid.transform.determinant)) * metres_per_unit(grid.crs)


def cell_areas(grid: Grid, window: Window) -> CellAreas:
    lattice = _lattice(grid, window)
    areas = areas_at(grid, *lattice.nodes())
    return CellAreas(lattice.across(areas), lattice.rows.before, lattice.rows.onward)


def areas_at(grid: Grid, col: Floats, row: Floats) -> Floats:
    """The ground area, in m², of a cell centred on each point."""
    e, f, g = _metric(grid, col, row)
    areas = np.sqrt(e * g - f * f)
    nominal = abs(grid.transform.determinant) * metres_per_unit(grid.crs) ** 2
    # In an equal-area CRS the difference is numerical noise.
    return np.where(np.abs(areas / nominal - 1) < 5e-8, nominal, areas)


def cell_metric(grid: Grid, window: Window) -> tuple[Floats, ...]:
    """For each cell, the dot products of its sides on the ground: x·x, x·y and y·y, in m²."""
    lattice = _lattice(grid, window)
    return tuple(map(lattice.spread, _metric(grid, *lattice.nodes())))


def metric_lines(grid: Grid, window: Window) -> tuple[Floats, Ints, Floats]:
    """Those products for a kernel to interpolate, as :class:`CellAreas` with three to a line."""
    lattice = _lattice(grid, window)
    lines = [lattice.across(product) for product in _metric(grid, *lattice.nodes())]
    return np.stack(lines, axis=1), lattice.rows.before, lattice.rows.onward


def polygon_areas(polygons: Geometries, crs: CRS | None) -> Floats:
    """Ground areas in m²."""
    if crs is None or crs.geodetic_crs is None:
        return shapely.area(polygons) * metres_per_unit(crs) ** 2
    in_degrees = shapely.transform(
        with_short_edges(polygons, crs), lambda xy: np.degrees(_radians(crs, *xy.T)).T
    )
    geod = _ellipsoid(crs)
    return np.array(
        [abs(geod.geometry_area_perimeter(p)[0]) for p in shapely.orient_polygons(in_degrees)]
    )


def latitude(crs: CRS | None, x: float, y: float) -> float | None:
    if crs is None or crs.geodetic_crs is None:
        return None
    return math.degrees(_radians(crs, np.array([x]), np.array([y]))[1, 0])


def _lattice(grid: Grid, window: Window) -> Lattice:
    return Lattice.over(window, _NODE_SPACING_M / cell_side_m(grid))


def _metric(grid: Grid, col: Floats, row: Floats) -> tuple[Floats, Floats, Floats]:
    crs, t = grid.crs, grid.transform
    flat = np.array([t.a**2 + t.d**2, t.a * t.b + t.d * t.e, t.b**2 + t.e**2])
    flat *= metres_per_unit(crs) ** 2
    if crs is None or crs.geodetic_crs is None:
        return np.full(col.shape, flat[0]), np.full(col.shape, flat[1]), np.full(col.shape, flat[2])
    h = _DIFFERENCE_M / cell_side_m(grid)
    x, y = grid.to_map(
        np.stack([col + h, col - h, col, col]), np.stack([row, row, row + h, row - h])
    )
    with np.errstate(invalid="ignore"):
        points = _in_space(crs, x, y)
    across, down = (points[:, 0] - points[:, 1]) / (2 * h), (points[:, 2] - points[:, 3]) / (2 * h)
    products = (across * across).sum(0), (across * down).sum(0), (down * down).sum(0)
    # Nodes may lie past the edge of a world map, where the nominal size serves.
    e, f, g = (np.where(np.isfinite(p), p, n) for p, n in zip(products, flat, strict=True))
    return e, f, g


def _in_space(crs: CRS, x: Floats, y: Floats) -> Floats:
    """Earth-centred coordinates, in which neither the poles nor the 180th meridian are special."""
    lon, lat = _radians(crs, x, y)
    geod = _ellipsoid(crs)
    radius = geod.a / np.sqrt(1 - geod.es * np.sin(lat) ** 2)
    ring = radius * np.cos(lat)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), radius * (1 - geod.es) * np.sin(lat)])


def _radians(crs: CRS, x: Floats, y: Floats) -> Floats:
    geographic = _geographic(crs)
    if not crs.is_geographic:
        x, y = transformer(crs, geographic).transform(x, y)
    return np.stack([x, y]) * geographic.axis_info[0].unit_conversion_factor


@remembered
def _geographic(crs: CRS) -> CRS:
    return crs if crs.is_geographic else CRS(crs.geodetic_crs)


@remembered
def _ellipsoid(crs: CRS) -> Geod:
    geod = crs.get_geod()
    # Maps on a sphere (MODIS, weather models) hold ordinary latitudes all the same.
    return Geod(ellps="WGS84") if geod is None or geod.sphere else geod
