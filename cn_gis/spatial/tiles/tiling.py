"""Which tiles of a grid need work, so that empty ground costs nothing."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.grid import Box, Floats, Grid, Window


class Plan(NamedTuple):
    """Tiles of a target grid, whose origin and cell size are given in working cells."""

    target: Grid
    left: float
    top: float
    across: float
    down: float
    windows: list[Window]

    def box(self, window: Window) -> Box:
        (top, bottom), (left, right) = window.ranges
        x, y = self.left, self.top
        return (
            x + self.across * left,
            y + self.down * top,
            x + self.across * right,
            y + self.down * bottom,
        )

    def in_target(self, boxes: Floats) -> Floats:
        """Boxes in the target's cells, cut to it. Those that miss it are dropped."""
        moved = (boxes - [self.left, self.top] * 2) / ([self.across, self.down] * 2)
        cut = np.clip(moved, 0, [self.target.width, self.target.height] * 2)
        return cut[(cut[:, 0] < cut[:, 2]) & (cut[:, 1] < cut[:, 3])]

    def over(self, rings: Rings, size: int) -> Plan:
        """The plan with each tile that ``rings`` may touch, row by row."""
        boxes, windows = self.in_target(rings.boxes), []
        for row in _touched(boxes[:, 1], boxes[:, 3], size, self.target.height):
            band = Window(row, 0, min(size, self.target.height - row), self.target.width)
            spans = self.in_target(rings.near(self.box(band)).boxes)
            for col in _touched(spans[:, 0], spans[:, 2], size, band.width):
                windows.append(Window(row, col, band.height, min(size, band.width - col)))
        return self._replace(windows=windows)


def _touched(lows: Floats, highs: Floats, size: int, count: int) -> list[int]:
    """The first cell of each tile along an axis that one of the spans touches."""
    tiles = -(-count // size)
    opened = np.bincount((lows // size).astype(np.int64), minlength=tiles + 1)
    closed = np.bincount(np.ceil(highs / size).astype(np.int64), minlength=tiles + 1)
    return (np.flatnonzero(np.cumsum(opened - closed) > 0) * size).tolist()
