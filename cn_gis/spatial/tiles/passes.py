"""The two passes over a stack's tiles: tabulate the units, and paint a value of each."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import numpy as np
import rasterio
import shapely

from cn_gis.progress import Progress
from cn_gis.spatial.earth.ground import polygon_areas
from cn_gis.spatial.grid import Floats, Ints, Window
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.rasters import Handles
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.tally import Sums, Tally, of_tile, of_whole
from cn_gis.spatial.tiles.tile import Cells, Part, paint_tile, tabulate_tile
from cn_gis.spatial.tiles.tiling import Patch, Tiling
from cn_gis.spatial.workers import Task

T = TypeVar("T")
#: A tile of each of several maps.
Painted = tuple[Window, list[Cells]]


def tabulate(
    stack: Stack,
    progress: Progress,
    value_of: Callable[[Tally], Floats] | None = None,
    write: Callable[[Tiling, Iterator[Painted]], object] | None = None,
) -> Tally:
    """The area of each combination of the layers' values.

    Where ``value_of`` can value a tile's units without the other tiles, ``write`` gets their
    map on the working grid in the same pass, which spares a second reading.
    """
    tiling, names = Tiling(stack, stack.grid), [*stack.polygons, *stack.rasters]
    tiling.check_size("The layers")
    sums = Sums(names)
    of_part = None if value_of is None else lambda part: value_of(of_tile(part, names))

    def tasks(patch: Patch) -> list[Task[tuple[Part, list[Cells]] | None]]:
        return [partial(_tabulate, patch, window, of_part) for window in patch.windows]

    def painted() -> Generator[Painted, None, None]:
        lots = map(tasks, tiling.patches(by_cell=True))
        with closing(_run(tiling, lots, progress, "Overlaying")) as results:
            for result, window in zip(results, tiling.windows, strict=True):
                if result is not None:
                    sums.add(result[0])
                    yield window, result[1]

    with closing(painted()) as tiles:
        if write is None:
            deque(tiles, maxlen=0)
        else:
            write(tiling, tiles)
    columns, flags, areas = sums.merged()
    areas, zone_m2 = _true_areas(stack, columns[0].astype(np.int64), areas)
    return of_whole((columns, flags, areas), names, list(stack.polygons), zone_m2)


def paint(
    tiling: Tiling,
    tally: Tally,
    values: Floats,
    progress: Progress,
    deliver: Callable[[Window, list[Cells]], Any] | None = None,
) -> Generator[tuple[Window, Any], None, None]:
    """Tiles in which each cell holds the area-weighted mean of the units' values.

    Each row of ``values`` gives a map. ``deliver`` takes a tile of each where they were made,
    and its answer is yielded instead.
    """
    columns = [tally.zone.astype(float), *tally.values.values()]

    def tasks(patch: Patch) -> list[Task[tuple[Window, Any]]]:
        units = _within(patch.shapes.zones, columns, values)
        return [partial(_paint, patch, window, *units, deliver) for window in patch.windows]

    by_cell = bool(tiling.stack.rasters) or tiling.stack.by_centre
    lots: Iterator[list[Task[tuple[Window, Any]]]] = map(tasks, tiling.patches(by_cell=by_cell))
    if deliver is None:  # cells that come back a patch at a time would fill the memory
        lots = ([task] for lot in lots for task in lot)
    with closing(_run(tiling, lots, progress, "Painting")) as results:
        yield from (result for result in results if result[1])


def _run(
    tiling: Tiling, lots: Iterator[list[Task[T]]], progress: Progress, doing: str
) -> Generator[T, None, None]:
    files = [raster.file for raster in tiling.stack.rasters.values()]
    for file in files:
        file.check_unchanged()
    # GDAL's own cache would grow to a share of all memory. Strips need a band of tiles.
    cache = (384 if any(file.striped for file in files) else 24 * max(len(files), 1)) << 20
    progress(0.0, doing)
    with rasterio.Env(GDAL_CACHEMAX=cache), closing(tiling.stack.workers.run(lots)) as results:
        for done, result in enumerate(results, 1):
            yield result
            progress(done / len(tiling.windows), doing)


def _true_areas(stack: Stack, zone: Ints, areas: Floats) -> tuple[Floats, Floats]:
    """The units' areas and the zones', with ground that the tiles did not measure."""
    shapes, owner = stack.zones.shapes, stack.zones.values.astype(np.int64)
    count, crs, outline = stack.zone_count, stack.grid.crs, stack.grid.outline
    on_grid = sum_by(zone, areas, count)
    shapely.prepare(outline)
    beyond = np.flatnonzero(~shapely.covers(outline, shapely.envelope(shapes)))
    outside = shapely.difference(shapely.make_valid(shapes[beyond]), outline)
    off_grid = sum_by(owner[beyond], polygon_areas(outside, crs), count)
    if not stack.by_centre:
        return areas, on_grid + off_grid
    # Zonal statistics weigh cells alike, so the counts share out the zone's true area.
    whole = sum_by(owner, polygon_areas(shapes, crs), count)
    return areas / on_grid[zone] * np.maximum(whole - off_grid, 0)[zone], whole


def _within(zones: Floats, columns: list[Floats], values: Floats) -> tuple[list[Floats], Floats]:
    """The units of some zones, out of a table that is sorted by zone."""
    starts, ends = columns[0].searchsorted(zones), columns[0].searchsorted(zones, "right")
    counts = ends - starts
    rows = np.repeat(ends - np.cumsum(counts), counts) + np.arange(counts.sum())
    return [column[rows] for column in columns], values[:, rows]


def _tabulate(
    patch: Patch, window: Window, value_of: Callable[[Part], Floats] | None, handles: Handles
) -> tuple[Part, list[Cells]] | None:
    return tabulate_tile(patch.tile(window), value_of, handles)


def _paint(
    patch: Patch,
    window: Window,
    columns: list[Floats],
    values: Floats,
    deliver: Callable[[Window, list[Cells]], Any] | None,
    handles: Handles,
) -> tuple[Window, Any]:
    tile = patch.tile(window)
    maps = paint_tile(tile, *_within(tile.shapes.zones, columns, values), handles)
    return window, deliver(window, maps) if deliver and maps else maps
