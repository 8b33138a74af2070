"""From opened inputs to a stack: reading the polygons, and choosing the CRS and the grid."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from cn_gis.basin.inputs import Inputs
from cn_gis.basin.keys import soil_classes
from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import InputError
from cn_gis.spatial.earth.projection import full_turn, move_points, same_crs
from cn_gis.spatial.grid import Geometries, single_parts
from cn_gis.spatial.layers.features import read_features
from cn_gis.spatial.layers.heights import in_metres, warn_of_frame
from cn_gis.spatial.layers.placing import apart, move_shapes
from cn_gis.spatial.layers.rasters import Amounts, Classes, RasterFile, RasterLayer
from cn_gis.spatial.layers.slope import Slope
from cn_gis.spatial.layers.sources import Layer, VectorFile, bounds_of, crs_of, extent_of
from cn_gis.spatial.layout import true_cell_m
from cn_gis.spatial.stack import Polygons, Stack
from cn_gis.spatial.workers import Workers


def stack_layers(inputs: Inputs) -> tuple[Subcatchments, Stack]:
    workers = Workers.of(inputs.options.workers, inputs.options.scheduler)
    zones = inputs.layers.get("subcatchments")
    if isinstance(zones, VectorFile):
        subcatchments = Subcatchments.read(
            zones, inputs.fields.get("subcatchments"), workers.threads
        )
    else:
        subcatchments = Subcatchments.around(inputs.area)
    return subcatchments, _with_layers(_zones_alone(inputs, subcatchments, workers), inputs)


def _zones_alone(inputs: Inputs, subcatchments: Subcatchments, workers: Workers) -> Stack:
    options, landuse, area = inputs.options, inputs.layers["landuse"], inputs.area
    present = ~shapely.is_missing(subcatchments.shapes)
    shapes = subcatchments.shapes[present]
    point = tuple(shapely.total_bounds(shapes).reshape(2, 2).mean(axis=0))
    rasters = [r for r in (landuse, inputs.layers.get("soil")) if isinstance(r, RasterFile)]
    leader: Layer = rasters[0] if rasters else landuse
    if len(rasters) == 2:
        # Land use leads unless the soil is clearly finer.
        landuse_m, soil_m = (true_cell_m(r.grid, point, subcatchments.crs) for r in rasters)
        leader = rasters[int(soil_m < 0.95 * landuse_m)]
    crs, (left, _, right, _) = crs_of(leader), bounds_of(leader)
    centre = (left + right) / 2
    if _spans_world(leader) and area is not landuse:
        # Its grid goes on past its seam, so the zones stay whole about one of their points.
        x, y = shapely.get_coordinates(shapes[0])[:1].T
        centre = move_points(x, y, subcatchments.crs, crs, centre)[0][0]
    shapes = move_shapes(shapes, area, crs, centre)

    return Stack(
        crs=crs,
        zones=Polygons(shapes, np.flatnonzero(present).astype(float)),
        zone_count=len(present),
        outline=_outline(shapes, landuse, leader, area),
        lead=leader.grid if isinstance(leader, RasterFile) else None,
        workers=workers,
        cell_m=options.cell_size,
        by_centre=options.coverage == "cell-center",
        tile_size=options.tile_size,
        keep_tiles=options.keep_tiles,
    )


def _spans_world(layer: Layer) -> bool:
    left, _, right, _ = bounds_of(layer)
    return isinstance(layer, RasterFile) and right - left > 0.9999 * full_turn(crs_of(layer))


def _outline(zones: Geometries, landuse: Layer, leader: Layer, area: Layer) -> shapely.Geometry:
    """A simple shape around the zones, as far as the land use reaches."""
    parts, reach = single_parts(zones), None
    if same_crs(crs_of(landuse), crs_of(leader)) and (area is landuse or not _spans_world(landuse)):
        reach = extent_of(landuse)
        parts = parts[
            shapely.area(shapely.clip_by_rect(shapely.envelope(parts), *reach.bounds)) > 0
        ]
    if isinstance(leader, RasterFile) and leader.grid.rotated:
        outline = shapely.convex_hull(shapely.multipolygons(parts))
    else:
        outline = shapely.box(*shapely.total_bounds(parts)) if len(parts) else shapely.Polygon()
    outline = outline if reach is None else outline & reach
    if not outline.area:
        raise apart(landuse, area)
    return outline


def _with_layers(stack: Stack, inputs: Inputs) -> Stack:
    fields = inputs.fields
    for role, layer in inputs.layers.items():
        if role == "subcatchments":
            continue
        if isinstance(layer, RasterFile):
            stack = stack.with_raster(role, _raster_layer(role, layer, stack, inputs))
        elif layer is inputs.area:
            # The land use outlines the study itself, so the ground between its parts is spared.
            shapes, attributes = read_features(layer, [fields[role]], None, stack.workers.threads)
            stack = stack.with_shapes(role, layer, shapes, attributes[fields[role]])
            outlines = stack.polygons[role].shapes
            if not len(outlines):
                raise InputError(f"{layer.name} has no polygon with an area.")
            stack = replace(stack, zones=Polygons(outlines, np.zeros(len(outlines))))
        else:
            stack = stack.with_features(role, layer, fields[role])
    return stack


def _raster_layer(role: str, file: RasterFile, stack: Stack, inputs: Inputs) -> RasterLayer:
    small, options = stack.is_small(file), inputs.options
    if role == "slope":
        heights = in_metres(file, options.dem_unit, options.dem_nodata, mark=True)
        for window in stack.windows_in(heights):
            warn_of_frame(heights, window)
        return Slope(heights, 1e-4 if small else 2e-3)
    if role == "impervious":
        return Amounts(file, 2 if small else 0)
    if options.cn_raster is not None:
        return Amounts(file, 4 if small else 2)
    return soil_classes(file, inputs) if role == "soil" and not small else Classes(file)
