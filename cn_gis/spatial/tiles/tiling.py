"""A stack cut into tiles. Only those that the zones touch are made: empty ground costs nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import groupby

import numpy as np
import shapely

from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.grid import Box, Floats, Grid, Window
from cn_gis.spatial.limits import check_cells
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.tile import Mesh, Tile

_POINTS_IN_A_TILE = 500_000


class Tiling:
    """The tiles of ``target``: the stack's working grid, or one that is parallel to it."""

    def __init__(self, stack: Stack, target: Grid) -> None:
        self.stack, self.target = stack, target
        # The target's origin and cell size, in working cells.
        self._origin = np.array(stack.grid.to_cells(*target.to_map(0, 0)))
        self._cell = np.divide(target.cell_sides, stack.grid.cell_sides)
        #: How many working cells are read along a side of a target cell.
        self._ratio = max(*self._cell, 1.0) if stack.rasters else 1.0

    def check_size(self, subject: str) -> None:
        boxes = self._in_target(self.stack.rings[0].boxes)
        remote = self.stack.workers.scheduler is not None
        check_cells(subject, self.target, boxes, self._ratio, remote=remote)

    @cached_property
    def windows(self) -> list[Window]:
        """Row by row."""
        target, zones, size = self.target, self.stack.rings[0], self._tile_size()
        boxes, windows = self._in_target(zones.boxes), []
        for row in _touched(boxes[:, 1], boxes[:, 3], size, target.height):
            band = Window(row, 0, min(size, target.height - row), target.width)
            spans = self._in_target(zones.near(self._box(band)).boxes)
            for col in _touched(spans[:, 0], spans[:, 2], size, band.width):
                windows.append(Window(row, col, band.height, min(size, band.width - col)))
        return windows

    def tiles(self, *, by_cell: bool) -> Iterator[tuple[Window, Tile]]:
        """``by_cell`` keeps the working cells within a target cell apart."""
        stack = self.stack
        counts = [len(layer.shapes) for layer in stack.layered]
        firsts = np.cumsum([0, *counts[:-1]]).tolist()
        layers = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
        values = np.concatenate([layer.values for layer in stack.layered])
        shapes = None
        if stack.by_centre:
            shapes = shapely.transform(
                np.concatenate([layer.shapes for layer in stack.layered]),
                lambda xy: np.column_stack(stack.grid.to_cells(*xy.T)) * [1, -1],
            )
        # Trimming to a band and then to its tiles keeps a huge polygon from costing each tile.
        for _, in_band in groupby(self.windows, key=lambda window: window.row):
            windows = list(in_band)
            box = self._box(windows[0])[:2] + self._box(windows[-1])[2:]
            band = Rings.joined([rings.near(box) for rings in stack.rings], firsts)
            for window in windows:
                under, rings = Window.around(self._box(window)), band.near(self._box(window))
                xs, ys = self._lines(window)
                present, renumbered = np.unique(rings.polygon, return_inverse=True)
                tile = Tile(
                    grid=stack.grid,
                    window=under,
                    cols=Mesh.of(xs, under.col, under.width, by_cell=by_cell),
                    rows=Mesh.of(ys, under.row, under.height, by_cell=by_cell),
                    rings=rings._replace(polygon=renumbered),
                    layers=layers[present],
                    values=values[present],
                    layer_count=len(counts),
                    rasters=tuple(stack.rasters.values()),
                    by_centre=None if shapes is None else shapes[present],
                )
                yield window, tile

    def _tile_size(self) -> int:
        """Tiles shrink where they would hold too many working cells or polygon points."""
        most, points = self.stack.tile_size, sum(len(rings.xy) for rings in self.stack.rings)
        roomy = math.sqrt(self.target.height * self.target.width * _POINTS_IN_A_TILE / points)
        halvings = math.ceil(math.log2(max(self._ratio, most / max(roomy, 64))) - 1e-6)
        return max(most >> halvings, 1)

    def _lines(self, window: Window) -> tuple[Floats, Floats]:
        """The borders of a window's columns and rows, in working cells."""
        (top, bottom), (left, right) = window.ranges
        (x, y), (across, down) = self._origin, self._cell
        return x + across * np.arange(left, right + 1), y + down * np.arange(top, bottom + 1)

    def _box(self, window: Window) -> Box:
        (top, bottom), (left, right) = window.ranges
        (x, y), (across, down) = self._origin, self._cell
        return x + across * left, y + down * top, x + across * right, y + down * bottom

    def _in_target(self, boxes: Floats) -> Floats:
        """Boxes in the target's cells, cut to it. Those that miss it are dropped."""
        moved = (boxes - np.tile(self._origin, 2)) / np.tile(self._cell, 2)
        cut = np.clip(moved, 0, [self.target.width, self.target.height] * 2)
        return cut[(cut[:, 0] < cut[:, 2]) & (cut[:, 1] < cut[:, 3])]


def _touched(lows: Floats, highs: Floats, size: int, count: int) -> list[int]:
    """The first cell of each tile along an axis that one of the spans touches."""
    tiles = -(-count // size)
    opened = np.bincount((lows // size).astype(np.int64), minlength=tiles + 1)
    closed = np.bincount(np.ceil(highs / size).astype(np.int64), minlength=tiles + 1)
    return (np.flatnonzero(np.cumsum(opened - closed) > 0) * size).tolist()
