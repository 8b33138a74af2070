"""The work on one tile. A tile carries paths and its own polygons, so it can run anywhere."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cn_gis.spatial.coverage.accumulate import CellKeys, add_digit, key_type, paint_means, sum_areas
from cn_gis.spatial.coverage.centres import centre_runs
from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.coverage.sweep import Crowded, Runs, sweep
from cn_gis.spatial.earth.ground import CellAreas, cell_areas, cell_side_m
from cn_gis.spatial.grid import ON_THE_LINE, Floats, Geometries, Grid, Ints, Window
from cn_gis.spatial.groups import group_rows
from cn_gis.spatial.layers.rasters import Handles, RasterLayer
from cn_gis.spatial.layers.sample import sample
from cn_gis.spatial.tiles.coding import Coding, check_keys
from cn_gis.spatial.tiles.kept import Covered, Kept

#: A strip of ground this narrow, along a whole cell, is an error of rounding.
_SLIVER_M = 1e-7
#: Crowded subcatchments are parted in this many batches. A sweep that fails is wasted.
_BATCHES = 8

Cells = NDArray[np.float32]
#: Units: a column of values for each layer, zones first; the sweep's flags; and the areas.
Part = tuple[list[Floats], Ints, Floats]


class Mesh(NamedTuple):
    """The lines, in working cells, that cut a tile along one axis."""

    lines: Floats
    #: For each slice, its working cell and its output cell, both counted from the tile's first.
    cell: Ints
    output: Ints

    @classmethod
    def of(cls, output_lines: Floats, first: int, count: int, *, by_cell: bool) -> Mesh:
        """Output cells, cut at the borders of working cells if those differ in value."""
        whole = np.round(output_lines)
        lines = outer = np.where(np.abs(output_lines - whole) < ON_THE_LINE, whole, output_lines)
        if by_cell:
            lines = np.union1d(outer, np.arange(first + 1.0, first + count))
        middles = (lines[:-1] + lines[1:]) / 2
        cell = np.clip(np.floor(middles).astype(np.int64) - first, 0, count - 1)
        return cls(lines, cell * by_cell, np.searchsorted(outer, middles) - 1)


class Shapes(NamedTuple):
    """The polygons of all layers, numbered as in ``rings``."""

    rings: Rings
    #: For each polygon, its layer (0 for subcatchments) and its value.
    layers: Ints
    values: Floats
    #: The polygons themselves, if cells count by their centres.
    by_centre: Geometries | None

    @property
    def zones(self) -> Floats:
        return np.unique(self.values[self.layers == 0])

    def compact(self) -> Shapes:
        """Without the polygons that have no ring."""
        kept, renumbered = np.unique(self.rings.polygon, return_inverse=True)
        whole = None if self.by_centre is None else self.by_centre[kept]
        rings = self.rings._replace(polygon=renumbered)
        return Shapes(rings, self.layers[kept], self.values[kept], whole)


@dataclass(frozen=True)
class Tile:
    grid: Grid
    #: The working cells under the tile.
    window: Window
    cols: Mesh
    rows: Mesh
    shapes: Shapes
    layer_count: int
    rasters: tuple[RasterLayer, ...]
    kept: Kept

    @property
    def name(self) -> Hashable:
        """The same for two tiles that are cut alike, whatever their output cells."""
        return self.window, self.cols.lines.tobytes(), self.rows.lines.tobytes()


def tabulate_tile(
    tile: Tile, value_of: Callable[[Part], Floats] | None, handles: Handles
) -> tuple[Part, list[Cells]] | None:
    """The tile's units, and its map if ``value_of`` can give their values already."""
    coding, codes = _coded(tile)
    try:
        runs, top_only = _runs(tile, codes, nested=True), False
    except Crowded:
        runs, top_only = _runs(tile, codes, nested=False), True
    if not len(runs.share):
        return None
    covered = Covered(coding, runs, _cell_keys(tile, coding, handles))
    tile.kept.put(tile.name, covered)
    if tile.shapes.by_centre is None:
        areas = cell_areas(tile.grid, tile.window)
    else:
        height, width = covered.keys.cells.shape
        areas = CellAreas(np.ones((2, width)), np.zeros(height, np.int64), np.zeros(height))
    keys, sums = _areas(covered, runs, areas)
    if top_only:
        # What lies under other subcatchments is all of each, less what lies on top.
        zones = np.unique(codes[tile.shapes.layers == 0])
        whole = [_areas(covered, each, areas) for each in _in_batches(tile, codes, zones)]
        keys = np.concatenate([keys, keys | 1, *(found | 1 for found, _ in whole)])
        sums = np.concatenate([sums, -sums, *(found for _, found in whole)])
    part = coding.unpack(keys), keys % coding.flags, sums
    if value_of is None:
        return part, []
    return part, _paint(tile, covered, keys - part[1], value_of(part)[None])


def paint_tile(
    tile: Tile, columns: Sequence[Floats], values: Floats, handles: Handles
) -> list[Cells]:
    """Paint the units that ``columns`` describe with each row of ``values``, if any lie here."""
    if (covered := tile.kept.get(tile.name)) is None:
        coding, codes = _coded(tile)
        if not len((runs := _runs(tile, codes, nested=False)).share):
            return []
        covered = Covered(coding, runs, _cell_keys(tile, coding, handles))
    keys, occurs = covered.coding.pack(columns)
    return _paint(tile, covered, keys[occurs], values[:, occurs])


def _areas(covered: Covered, runs: Runs, areas: CellAreas) -> tuple[Ints, Floats]:
    """The area of each key: of the subcatchments on top, and of those in the nests under them."""
    keys, sums = sum_areas(runs, covered.keys, areas)
    if runs.nests is None or not runs.nests.any or not (under := runs.cells[:, 4] > 0).any():
        return keys, sums
    cells, (of_cells, stride, limit) = runs.cells[under], covered.keys
    states, nests = covered.coding.without_zone(cells[:, 3]) | 1, cells[:, 4]
    # For this sum, each pair of a nest and a state stands as one state.
    cells[:, 3], first = group_rows([nests, states])
    paired = CellKeys(of_cells, len(first), limit // stride * len(first))
    check_keys(paired.limit)
    found, totals = sum_areas(Runs(cells, runs.share[under]), paired, areas)
    cell, pair = np.divmod(found, len(first))
    more = runs.nests.hand_out(nests[first][pair], states[first][pair] + stride * cell, totals)
    return np.append(keys, more[0]), np.append(sums, more[1])


def _paint(tile: Tile, covered: Covered, keys: Ints, values: Floats) -> list[Cells]:
    """A map for each row of ``values``. The ``keys`` of its units hold no flags."""
    coding, runs, cell_keys = covered
    cols, rows = ((m.cell, m.output, np.diff(m.lines)) for m in (tile.cols, tile.rows))
    return [
        paint_means(runs, coding.flags, cell_keys, keys[known], each[known], cols, rows)
        for each, known in zip(values, ~np.isnan(values), strict=True)
    ]


def _sweep(tile: Tile, rings: Rings, codes: Ints, *, nested: bool) -> Runs:
    least = _SLIVER_M / cell_side_m(tile.grid)
    return sweep(
        rings, tile.shapes.layers, codes, tile.cols.lines, tile.rows.lines, least, nested=nested
    )


def _in_batches(tile: Tile, codes: Ints, zones: Ints) -> Iterator[Runs]:
    """The runs of the zones with these codes, parting them until they are not crowded."""
    for batch in np.array_split(zones, min(len(zones), _BATCHES)):
        mine = ((tile.shapes.layers == 0) & np.isin(codes, batch))[tile.shapes.rings.polygon]
        boxes = tile.shapes.rings.boxes[mine]
        box = (*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0))
        rings = tile.shapes.rings.near(
            box, mine | (tile.shapes.layers > 0)[tile.shapes.rings.polygon]
        )
        try:
            yield _sweep(tile, rings, codes, nested=len(batch) > 1)
        except Crowded:
            yield from _in_batches(tile, codes, batch)


def _coded(tile: Tile) -> tuple[Coding, Ints]:
    """The coding of the polygon layers, and each polygon's part of the key."""
    coding, (_, layers, values, _) = Coding(tile.layer_count), tile.shapes
    codes = np.zeros(len(layers), np.int64)
    for layer in range(tile.layer_count):
        codes[layers == layer] = coding.add(values[layers == layer])
    return coding, codes


def _runs(tile: Tile, codes: Ints, *, nested: bool) -> Runs:
    rings, layers, _, by_centre = tile.shapes
    if by_centre is None:
        return _sweep(tile, rings, codes, nested=nested)
    return centre_runs(by_centre, layers, codes, tile.window, tile.cols.cell, tile.rows.cell)


def _cell_keys(tile: Tile, coding: Coding, handles: Handles) -> CellKeys:
    """Read the rasters, and add them to ``coding``."""
    stride = coding.size
    sampled = (sample(raster, tile.grid, tile.window, handles) for raster in tile.rasters)
    digits = [(index, coding.add(values) // stride) for index, values in sampled]
    shape = tile.rows.cell[-1] + 1, tile.cols.cell[-1] + 1
    keys = np.zeros(shape, key_type(coding.size // stride))
    for index, digit in digits:
        add_digit(keys.ravel(), index.ravel(), digit)
    return CellKeys(keys, stride, coding.size)
