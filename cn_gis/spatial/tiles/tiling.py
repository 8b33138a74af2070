"""A stack cut into tiles. Only those that the zones touch are made: empty ground costs nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import shapely

from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.grid import ON_THE_LINE, Box, Floats, Grid, Window
from cn_gis.spatial.groups import in_lots
from cn_gis.spatial.layers.rasters import RasterLayer
from cn_gis.spatial.limits import check_cells
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.kept import MOST_BYTES, Kept
from cn_gis.spatial.tiles.tile import Mesh, Shapes, Tile

_POINTS_IN_A_TILE = 500_000
#: A patch has at most this many tiles, and fewer if that would leave fewer patches than this.
_PATCH = 32


class _Frame(NamedTuple):
    """A target grid's origin and cell size, in working cells."""

    origin: Floats
    cell: Floats

    def lines(self, window: Window) -> tuple[Floats, Floats]:
        """The borders of a window's columns and rows."""
        (top, bottom), (left, right) = window.ranges
        (x, y), (across, down) = self
        return x + across * np.arange(left, right + 1), y + down * np.arange(top, bottom + 1)

    def box(self, *row: Window) -> Box:
        """Around windows that stand from left to right."""
        ((top, bottom), (left, _)), right = row[0].ranges, row[-1].col + row[-1].width
        (x, y), (across, down) = self
        return x + across * left, y + down * top, x + across * right, y + down * bottom


@dataclass(frozen=True)
class Patch:
    """Neighbouring tiles before they are cut apart, which is left to whoever works on them."""

    windows: list[Window]
    frame: _Frame
    grid: Grid
    shapes: Shapes
    layer_count: int
    rasters: tuple[RasterLayer, ...]
    by_cell: bool
    kept: Kept

    def tile(self, window: Window) -> Tile:
        xs, ys = self.frame.lines(window)
        # A last cell ends with the working grid, so that the tile may be one that was kept.
        for lines, end in (xs, self.grid.width), (ys, self.grid.height):
            lines[-1] = end if lines[-2] + ON_THE_LINE < end < lines[-1] else lines[-1]
        box = xs[0], ys[0], xs[-1], ys[-1]
        under = Window.around(box)
        return Tile(
            grid=self.grid,
            window=under,
            cols=Mesh.of(xs, under.col, under.width, by_cell=self.by_cell),
            rows=Mesh.of(ys, under.row, under.height, by_cell=self.by_cell),
            shapes=self.shapes._replace(rings=self.shapes.rings.near(box)).compact(),
            layer_count=self.layer_count,
            rasters=self.rasters,
            kept=self.kept,
        )


class Tiling:
    """The tiles of ``target``: the stack's working grid, or one that is parallel to it."""

    def __init__(self, stack: Stack, target: Grid) -> None:
        self.stack, self.target = stack, target
        origin = np.array(stack.grid.to_cells(*target.to_map(0, 0)))
        self._frame = _Frame(origin, np.divide(target.cell_sides, stack.grid.cell_sides))
        #: How many working cells are read along a side of a target cell.
        self._ratio = max(*self._frame.cell, 1.0) if stack.rasters else 1.0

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
            spans = self._in_target(zones.near(self._frame.box(band)).boxes)
            for col in _touched(spans[:, 0], spans[:, 2], size, band.width):
                windows.append(Window(row, col, band.height, min(size, band.width - col)))
        return windows

    def patches(self, *, by_cell: bool) -> Iterator[Patch]:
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
        count = len(self.windows)
        size = max(min(_PATCH, count // _PATCH + 1, count * _POINTS_IN_A_TILE // self._points), 1)
        # Polygons alone are mapped on another grid than they are overlaid on.
        useful = stack.keep_tiles and stack.rasters and stack.workers.scheduler is None
        kept = Kept(stack.kept, MOST_BYTES // max(count, 1) if useful else 0)
        common = len(counts), tuple(stack.rasters.values()), by_cell, kept
        # Trimming to a band, a patch and then a tile keeps a huge polygon from costing each tile.
        for _, in_band in groupby(self.windows, key=lambda window: window.row):
            row = list(in_band)
            band = [rings.near(self._frame.box(*row)) for rings in stack.rings]
            for windows in in_lots(row, size):
                box = self._frame.box(*windows)
                near = band if windows == row else [each.near(box) for each in band]
                rings = Rings.joined(near, firsts)
                whole = Shapes(rings, layers, values, shapes).compact()
                yield Patch(windows, self._frame, stack.grid, whole, *common)

    @property
    def _points(self) -> int:
        return sum(len(rings.xy) for rings in self.stack.rings)

    def _tile_size(self) -> int:
        """Tiles shrink where they would hold too many working cells or polygon points."""
        most, points = self.stack.tile_size, self._points
        roomy = math.sqrt(self.target.height * self.target.width * _POINTS_IN_A_TILE / points)
        halvings = math.ceil(math.log2(max(self._ratio, most / max(roomy, 64))) - 1e-6)
        return max(most >> halvings, 1)

    def _in_target(self, boxes: Floats) -> Floats:
        """Boxes in the target's cells, cut to it. Those that miss it are dropped."""
        moved = (boxes - np.tile(self._frame.origin, 2)) / np.tile(self._frame.cell, 2)
        cut = np.clip(moved, 0, [self.target.width, self.target.height] * 2)
        return cut[(cut[:, 0] < cut[:, 2]) & (cut[:, 1] < cut[:, 3])]


def _touched(lows: Floats, highs: Floats, size: int, count: int) -> list[int]:
    """The first cell of each tile along an axis that one of the spans touches."""
    tiles = -(-count // size)
    opened = np.bincount((lows // size).astype(np.int64), minlength=tiles + 1)
    closed = np.bincount(np.ceil(highs / size).astype(np.int64), minlength=tiles + 1)
    return (np.flatnonzero(np.cumsum(opened - closed) > 0) * size).tolist()
