"""The layers of an overlay, stacked over its zones in one CRS and on one working grid."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from cn_gis.spatial import layout
from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.earth.ground import latitude
from cn_gis.spatial.earth.projection import full_turn, move_box, move_points, same_crs
from cn_gis.spatial.grid import (
    Box,
    Floats,
    Geometries,
    Grid,
    Window,
    common_box,
    north_up,
    single_parts,
)
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.features import clusters, cut_giants, read_features
from cn_gis.spatial.layers.placing import move_shapes
from cn_gis.spatial.layers.rasters import CellNumbers, RasterFile, RasterLayer
from cn_gis.spatial.layers.sources import Layer, VectorFile, bounds_of, crs_of
from cn_gis.spatial.workers import Workers

#: Cells along a tile's side.
TILE = 1024
#: Up to this many cells of a coarse raster are overlaid exactly, as polygons.
_MOST_CELL_POLYGONS = 250_000


class Polygons(NamedTuple):
    """A polygon layer in the working CRS, with a number for each polygon's value."""

    shapes: Geometries
    values: Floats


@dataclass(frozen=True, eq=False)
class Stack:
    """Zones and the layers gathered over them, all in one CRS."""

    crs: CRS | None
    zones: Polygons
    #: How many zones there are, those without a shape included.
    zone_count: int
    #: The ground that is worked on: the zones, as far as the land use reaches.
    outline: shapely.Geometry
    #: The raster that lends its grid, if land use or soil is one.
    lead: Grid | None
    workers: Workers
    cell_m: float | None
    by_centre: bool
    tile_size: int
    keep_tiles: bool
    polygons: Mapping[str, Polygons] = field(default_factory=dict)
    rasters: Mapping[str, RasterLayer] = field(default_factory=dict)
    #: For each polygon layer, the attribute value that each of its numbers stands for.
    classes: Mapping[str, list[Any]] = field(default_factory=dict)
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def box(self) -> Box:
        return self.outline.bounds

    @property
    def centre(self) -> tuple[float, float]:
        return (self.box[0] + self.box[2]) / 2, (self.box[1] + self.box[3]) / 2

    @property
    def southern(self) -> bool:
        return (latitude(self.crs, *self.centre) or 0.0) < 0

    def is_small(self, file: RasterFile) -> bool:
        """Whether the zones hold so few of the raster's cells that each can be a unit."""
        return layout.cell_count(self.zones.shapes, self.crs, file.grid) < 2e6

    def with_raster(self, role: str, layer: RasterLayer) -> Stack:
        names = {**self.names, role: layer.file.name}
        return replace(self, rasters={**self.rasters, role: layer}, names=names)

    def with_features(self, role: str, file: VectorFile, attribute: str) -> Stack:
        boxes = self._boxes_in(file)
        shapes, attributes = read_features(file, [attribute], boxes, self.workers.threads)
        if boxes and not same_crs(file.crs, self.crs):
            shapes = cut_giants(shapes, clusters(np.array(boxes), 0)[0])
        return self.with_shapes(role, file, shapes, attributes[attribute])

    def with_shapes(self, role: str, file: Layer, shapes: Geometries, values: pd.Series) -> Stack:
        numbers, classes = pd.factorize(values, use_na_sentinel=False)
        present = ~shapely.is_missing(shapes)
        moved = move_shapes(shapes[present], file, self.crs, self.centre[0])
        return replace(
            self,
            polygons={**self.polygons, role: Polygons(moved, numbers[present].astype(float))},
            classes={**self.classes, role: classes.tolist()},
            names={**self.names, role: file.name},
        )

    def windows_in(self, file: RasterFile) -> list[Window]:
        """The raster's cells around the zones, with a margin."""
        whole = 0, 0, file.grid.width, file.grid.height
        boxes = (common_box(file.grid.box_in_cells(box), whole) for box in self._boxes_in(file))
        return [Window.around(box) for box in boxes if box]

    def with_cells(self, role: str, file: RasterFile) -> Stack:
        """Add a raster's cell numbers. Coarse cells are overlaid exactly, as polygons."""
        grid, spans = file.grid, self.windows_in(file)
        coarse = self.lead is None or self._cell_m(grid) > 1.05 * self._cell_m(self.lead)
        if not spans or not coarse or sum(w.height * w.width for w in spans) > _MOST_CELL_POLYGONS:
            return self.with_raster(role, CellNumbers(file))
        numbers = np.unique(np.concatenate([grid.cell_numbers(w).ravel() for w in spans]))
        row, col = np.divmod(numbers[:, None], grid.width)
        corners = grid.to_map(col + np.array([0, 1, 1, 0]), row + np.array([0, 0, 1, 1]))
        shapes = move_shapes(
            shapely.polygons(np.stack(corners, -1)), file, self.crs, self.centre[0]
        )
        return replace(self, polygons={**self.polygons, role: Polygons(shapes, numbers)})

    @cached_property
    def layered(self) -> list[Polygons]:
        """The zones and then each polygon layer. Within each, the last polygon wins."""
        # A map should show a nested zone and not its parent.
        zone = self.zones.values.astype(np.int64)
        order = np.lexsort([zone, -sum_by(zone, shapely.area(self.zones.shapes))[zone]])
        zones = Polygons(self.zones.shapes[order], self.zones.values[order])
        return [zones, *self.polygons.values()]

    @cached_property
    def rings(self) -> list[Rings]:
        """Those layers in the cells of the working grid."""
        return [Rings.of(layer.shapes, self.grid) for layer in self.layered]

    @cached_property
    def kept(self) -> dict[Hashable, Any]:
        """What the overlay found in its tiles, for the maps. A changed stack starts without."""
        return {}

    def map_cell_m(self) -> float | None:
        if self.cell_m is None and self.lead is None:
            return layout.default_cell_m(self.zones.shapes, self.crs, self.box)
        return self.cell_m

    def map_grid(self, cell_m: float | None = None) -> Grid:
        """The grid of the maps, cut to the zones."""
        lead = self.lead or north_up(1.0, self.crs)
        grid = layout.map_grid(lead, cell_m or self.map_cell_m())
        return grid.over(self.outline)

    @cached_property
    def grid(self) -> Grid:
        """The working grid, on which the layers are overlaid."""
        if self.by_centre:
            return self.lead.over(self.outline) if self.lead else self.map_grid()
        finest = min((r.file.grid for r in self.rasters.values()), key=self._cell_m, default=None)
        sizes_m = [self._cell_m(raster.file.grid) for raster in self.rasters.values()]
        if self.lead is not None:
            return layout.working_grid(self.lead, self.outline, sizes_m)
        edge = layout.mean_edge([self.zones.shapes, *(p.shapes for p in self.polygons.values())])
        return layout.polygon_grid(self.zones.shapes, self.crs, self.box, edge, finest, sizes_m)

    def _cell_m(self, grid: Grid) -> float:
        return layout.true_cell_m(grid, self.centre, self.crs)

    def _boxes_in(self, layer: Layer) -> list[Box]:
        """Boxes around the zones, with a margin, in a layer's own CRS."""
        parts = shapely.bounds(single_parts(self.zones.shapes))
        left, _, right, _ = bounds_of(layer)
        crs, turn = crs_of(layer), full_turn(crs_of(layer))
        boxes: list[Box] = []
        for near in filter(None, (common_box(box, self.box) for box in clusters(parts))):
            # About its own middle, a box stays whole where it crosses the seam of a world map.
            x, y = np.reshape(near, (2, 2)).mean(axis=0)[:, None]
            centre = move_points(x, y, self.crs, crs, (left + right) / 2)[0][0]
            if box := move_box(near, self.crs, crs, centre if np.isfinite(centre) else left):
                margin = 0.01 * max(box[2] - box[0], box[3] - box[1])
                x0, y0, x1, y1 = box[0] - margin, box[1] - margin, box[2] + margin, box[3] + margin
                shifts = [s for s in (-turn, turn) if x0 + s < right and x1 + s > left]
                boxes += [(x0 + shift, y0, x1 + shift, y1) for shift in (0, *shifts)]
        return boxes
