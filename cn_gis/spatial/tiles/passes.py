"""Layers on one working grid, and the two things done with them: tabulate and paint."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple, TypeVar

import numpy as np
import rasterio
import shapely

from cn_gis.progress import Progress
from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.earth.ground import polygon_areas
from cn_gis.spatial.grid import Floats, Geometries, Grid, Ints, Window
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.rasters import Handles, RasterLayer
from cn_gis.spatial.limits import check_cells
from cn_gis.spatial.tiles.tally import Sums, Tally, of_tile, of_whole
from cn_gis.spatial.tiles.tile import Cells, Mesh, Tile, paint_tile, tabulate_tile
from cn_gis.spatial.tiles.tiling import Plan
from cn_gis.spatial.workers import Task, Workers

T = TypeVar("T")

TILE = 1024
_POINTS_IN_A_TILE = 500_000


class Polygons(NamedTuple):
    """A polygon layer in the working CRS, with a number for each polygon's value."""

    shapes: Geometries
    values: Floats


class Rider(NamedTuple):
    """A map on the working grid that is painted while the layers are tabulated.

    It spares a second reading, for values that need nothing from other tiles.
    """

    value_of: Callable[[Tally], Floats]
    write: Callable[[Plan, Iterator[tuple[Window, Cells]]], None]


class Scene:
    """Zones, polygon layers and raster layers, cut into tiles as they are needed."""

    def __init__(
        self,
        grid: Grid,
        zones: Polygons,
        polygons: Mapping[str, Polygons],
        rasters: Mapping[str, RasterLayer],
        workers: Workers,
        *,
        zone_count: int,
        by_centre: bool = False,
        tile_size: int = TILE,
    ) -> None:
        self.grid, self.workers = grid, workers
        self._zones, self._rasters, self._tile_size = zones, dict(rasters), tile_size
        self._polygon_names, self._zone_count = list(polygons), zone_count
        # The last polygon wins, and a map should show a nested zone and not its parent.
        zone = zones.values.astype(np.int64)
        order = np.lexsort([zone, -sum_by(zone, shapely.area(zones.shapes))[zone]])
        layers = [Polygons(zones.shapes[order], zones.values[order]), *polygons.values()]
        counts = [len(layer.shapes) for layer in layers]
        self._layers = np.repeat(np.arange(len(layers), dtype=np.int64), counts)
        self._values = np.concatenate([layer.values for layer in layers])
        self._first_polygons = np.cumsum([0, *counts[:-1]]).tolist()
        self._rings = [Rings.of(layer.shapes, grid) for layer in layers]
        self._by_centre = None
        if by_centre:
            self._by_centre = shapely.transform(
                np.concatenate([layer.shapes for layer in layers]),
                lambda xy: np.column_stack(grid.to_cells(*xy.T)) * [1, -1],
            )

    def tabulate(self, progress: Progress, rider: Rider | None = None) -> Tally:
        self.check_size(self.grid, "The layers")
        plan, names = self.plan(self.grid), [*self._polygon_names, *self._rasters]
        sums = Sums(names)
        value_of = None if rider is None else lambda part: rider.value_of(of_tile(part, names))

        def painted() -> Generator[tuple[Window, Cells], None, None]:
            tasks = (partial(tabulate_tile, t, value_of) for _, t in self._tiles(plan, cells=True))
            with closing(self._run(tasks, len(plan.windows), progress, "Overlaying")) as results:
                for result, window in zip(results, plan.windows, strict=True):
                    if result is not None:
                        sums.add(result[0])
                        if result[1] is not None:
                            yield window, result[1]

        with closing(painted()) as tiles:
            if rider is None:
                deque(tiles, maxlen=0)
            else:
                rider.write(plan, tiles)
        columns, flags, areas = sums.merged()
        areas, zone_m2 = self._ground(columns[0].astype(np.int64), areas)
        return of_whole((columns, flags, areas), names, self._polygon_names, zone_m2)

    def paint(
        self,
        tally: Tally,
        values: Floats,
        plan: Plan,
        progress: Progress,
        deliver: Callable[[Window, Cells], Any] | None = None,
    ) -> Generator[tuple[Window, Any], None, None]:
        """Tiles in which each cell holds the area-weighted mean of the units' ``values``.

        ``deliver`` takes each tile where it was made, and its answer is yielded instead.
        """
        columns = [tally.zone.astype(float), *tally.values.values()]
        starts = np.searchsorted(tally.zone, np.arange(len(tally.zone_m2) + 1))

        def task(window: Window, tile: Tile) -> Task[tuple[Window, Any]]:
            zones = np.unique(tile.values[tile.layers == 0]).astype(np.int64)
            counts = starts[zones + 1] - starts[zones]
            rows = np.repeat(starts[zones + 1] - np.cumsum(counts), counts) + np.arange(
                counts.sum()
            )
            return partial(_paint, window, tile, [c[rows] for c in columns], values[rows], deliver)

        by_cell = bool(self._rasters) or self._by_centre is not None
        tasks = (task(*placed) for placed in self._tiles(plan, cells=by_cell))
        with closing(self._run(tasks, len(plan.windows), progress, "Painting")) as results:
            yield from (result for result in results if result[1] is not None)

    def check_size(self, target: Grid, subject: str) -> None:
        plan, ratio = self._place(target)
        remote = self.workers.scheduler is not None
        check_cells(subject, target, plan.in_target(self._rings[0].boxes), ratio, remote=remote)

    def plan(self, target: Grid) -> Plan:
        """The tiles of ``target``, a grid parallel to the working one, that the zones touch."""
        plan, ratio = self._place(target)
        # Tiles shrink where they would hold too many working cells or polygon points.
        points = sum(len(rings.xy) for rings in self._rings)
        roomy = math.sqrt(target.height * target.width * _POINTS_IN_A_TILE / points)
        halvings = math.ceil(math.log2(max(ratio, self._tile_size / max(roomy, 64))) - 1e-6)
        return plan.over(self._rings[0], max(self._tile_size >> halvings, 1))

    def _place(self, target: Grid) -> tuple[Plan, float]:
        """An empty plan, and how many working cells are read along a side of a target cell."""
        across, down = np.divide(target.cell_sides, self.grid.cell_sides)
        plan = Plan(target, *self.grid.to_cells(*target.to_map(0, 0)), across, down, [])
        return plan, max(across, down, 1.0) if self._rasters else 1.0

    def _tiles(self, plan: Plan, *, cells: bool) -> Iterator[tuple[Window, Tile]]:
        # Trimming to a band and then to its tiles keeps a huge polygon from costing each tile.
        for _, in_band in groupby(plan.windows, key=lambda window: window.row):
            windows = list(in_band)
            box = plan.box(windows[0])[:2] + plan.box(windows[-1])[2:]
            band = Rings.joined([rings.near(box) for rings in self._rings], self._first_polygons)
            for window in windows:
                yield window, self._tile(plan, window, band, cells)

    def _tile(self, plan: Plan, window: Window, band: Rings, cells: bool) -> Tile:
        box = plan.box(window)
        under, rings = Window.around(box), band.near(box)
        xs = plan.left + plan.across * np.arange(window.col, window.col + window.width + 1)
        ys = plan.top + plan.down * np.arange(window.row, window.row + window.height + 1)
        present, renumbered = np.unique(rings.polygon, return_inverse=True)
        return Tile(
            grid=self.grid,
            window=under,
            cols=Mesh.of(xs, under.col, under.width, by_cell=cells),
            rows=Mesh.of(ys, under.row, under.height, by_cell=cells),
            rings=rings._replace(polygon=renumbered),
            layers=self._layers[present],
            values=self._values[present],
            layer_count=len(self._rings),
            rasters=tuple(self._rasters.values()),
            by_centre=None if self._by_centre is None else self._by_centre[present],
        )

    def _run(
        self, tasks: Iterator[Task[T]], count: int, progress: Progress, doing: str
    ) -> Generator[T, None, None]:
        files = [raster.file for raster in self._rasters.values()]
        for file in files:
            file.check_unchanged()
        # GDAL's own cache would grow to a share of all memory. Strips need a band of tiles.
        cache = (384 if any(file.striped for file in files) else 96) << 20
        progress(0.0, doing)
        with rasterio.Env(GDAL_CACHEMAX=cache), closing(self.workers.run(tasks)) as results:
            for done, result in enumerate(results, 1):
                yield result
                progress(done / count, doing)

    def _ground(self, zone: Ints, areas: Floats) -> tuple[Floats, Floats]:
        """The units' areas and the zones', with ground that the tiles did not measure."""
        shapes, owner = self._zones.shapes, self._zones.values.astype(np.int64)
        count, crs = self._zone_count, self.grid.crs
        on_grid = sum_by(zone, areas, count)
        outline = self.grid.outline
        shapely.prepare(outline)
        beyond = np.flatnonzero(~shapely.covers(outline, shapely.envelope(shapes)))
        outside = shapely.difference(shapely.make_valid(shapes[beyond]), outline)
        off_grid = sum_by(owner[beyond], polygon_areas(outside, crs), count)
        if self._by_centre is None:
            return areas, on_grid + off_grid
        # Zonal statistics weigh cells alike, so the counts share out the zone's true area.
        whole = sum_by(owner, polygon_areas(shapes, crs), count)
        return areas / on_grid[zone] * np.maximum(whole - off_grid, 0)[zone], whole


def _paint(
    window: Window,
    tile: Tile,
    columns: list[Floats],
    values: Floats,
    deliver: Callable[[Window, Cells], Any] | None,
    handles: Handles,
) -> tuple[Window, Any]:
    cells = paint_tile(tile, columns, values, handles)
    return window, cells if deliver is None or cells is None else deliver(window, cells)
