"""Cutting through the roads that a DEM shows as dams."""

from __future__ import annotations

import numpy as np
import shapely

from cn_gis.errors import InputError, listing, warn
from cn_gis.spatial.earth.projection import move_polygons
from cn_gis.spatial.grid import Grid
from cn_gis.spatial.layers.vectors import VectorFile
from cn_gis.terrain.directions import Heights


def cut_culverts(heights: Heights, grid: Grid, culverts: VectorFile) -> None:
    """Lower the cells under each line to an even grade between the ground at its two ends."""
    given = shapely.force_2d(culverts.source.geometry.to_numpy())  # type: ignore[union-attr]
    moved = move_polygons(given, culverts.crs, grid.crs, grid.outline.centroid.x)
    lines, owners = shapely.get_parts(shapely.line_merge(moved), return_index=True)
    with np.errstate(invalid="ignore"):
        lines = shapely.transform(lines, lambda xy: np.column_stack(grid.to_cells(*xy.T)))
    frame = shapely.box(0, 0, grid.width, grid.height)
    ground, cut = heights.copy(), 0
    idle = list(np.setdiff1d(np.arange(len(given)), owners) + 1)  # these have no length
    # An inventory of culverts reaches far past one DEM, and those outside do not matter.
    meets = np.isfinite(shapely.bounds(lines)).all(axis=1)
    meets[meets] = shapely.intersects(lines[meets], frame)
    for line, owner in zip(lines[meets], owners[meets], strict=True):
        if frame.contains_properly(line):
            points = shapely.get_coordinates(shapely.segmentize(line, 0.25))
            col, row = points.astype(int).T
            # Each cell once, so that the grade runs from one end's cell to the other's.
            entered = np.r_[True, (np.diff(col) != 0) | (np.diff(row) != 0)]
            col, row = col[entered], row[entered]
            grade = np.linspace(ground[row[0], col[0]], ground[row[-1], col[-1]], len(row))
            if len(row) > 2 and np.isfinite(grade).all():
                # fmin also opens a way through a void, as where a bridge was taken out.
                np.fmin.at(heights, (row, col), grade)
                cut += 1
                continue
        idle.append(owner + 1)
    if not cut and not idle:
        raise InputError(f"{culverts.name} has no line on the DEM. Check that it has its true CRS.")
    if idle:
        warn(
            f"{culverts.name}: feature {listing(dict.fromkeys(idle))} was not cut. A culvert "
            "must have both ends on cells with heights, and a cell between them."
        )
