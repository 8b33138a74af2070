"""Slope from a DEM, on true ground distances."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cn_gis.jit import inlined, loop
from cn_gis.spatial.earth.ground import metric_lines
from cn_gis.spatial.grid import Floats, Ints, Window
from cn_gis.spatial.layers.heights import LOWEST_M
from cn_gis.spatial.layers.rasters import Handles, Indexed, RasterFile, indexed


@dataclass(frozen=True)
class Slope:
    """Slope in m/m by Horn's (1981) 3 × 3 differences, which ``gdaldem`` also uses.

    A void that :func:`in_metres` has marked keeps its mark, which is negative, as its slope.
    """

    #: Its amounts are metres.
    file: RasterFile
    #: Slopes are rounded to this step below 0.1, to 5 steps below 0.3 and to 25 above.
    step: float

    def read(self, window: Window, handles: Handles) -> Indexed:
        slope = self.slopes(window, handles)
        _round(slope.ravel(), self.step)
        index, values = indexed(slope)
        return index, np.where(values < 0, values, values.round(8))

    def slopes(self, window: Window, handles: Handles) -> Floats:
        grid = self.file.grid
        (top, bottom), (left, right) = window.ranges
        above, before = min(top, 1), min(left, 1)
        below, after = min(grid.height - bottom, 1), min(grid.width - right, 1)
        wider = Window(
            top - above, left - before, window.height + above + below, window.width + before + after
        )
        z = handles.read_amounts(self.file, wider)
        if not (above and before and below and after):
            z = np.pad(z, ((1 - above, 1 - below), (1 - before, 1 - after)), constant_values=np.nan)
        slope = np.empty((window.height, window.width))
        _horn(np.ascontiguousarray(z), *metric_lines(grid, window), slope)
        return slope


@loop
def _round(slopes: Floats, least: float) -> None:
    for i in range(len(slopes)):
        # CN follows gentle slopes most closely, so they keep the most digits.
        slope = slopes[i]
        step = least * (1 if slope < 0.1 else 5 if slope < 0.3 else 25)
        slopes[i] = slope if slope < 0 else np.rint(slope / step) * step


@loop
def _horn(z: Floats, lines: Floats, before: Ints, onward: Floats, slope: Floats) -> None:
    """``z`` has a rim of one cell."""
    for row in range(len(slope)):
        up, level, down, out = z[row], z[row + 1], z[row + 2], slope[row]
        near, far, t = lines[before[row]], lines[before[row] + 1], onward[row]
        # This loop has no branch, and so works on several cells at once. The next mends gaps.
        for i in range(len(out)):
            x = up[i + 2] - up[i] + 2 * (level[i + 2] - level[i]) + (down[i + 2] - down[i])
            y = down[i] - up[i] + 2 * (down[i + 1] - up[i + 1]) + (down[i + 2] - up[i + 2])
            out[i] = _on_ground(x / 8, y / 8, near, far, t, i)
        gaps = 0
        for i in range(len(level)):
            gaps += _has_gap(up, level, down, i)
        for i in range(len(out) if gaps else 0):
            if not level[i + 1] >= LOWEST_M:
                out[i] = level[i + 1]
                continue
            for beside in range(i, i + 3):
                if _has_gap(up, level, down, beside):
                    around = z[row : row + 3, i : i + 3]
                    out[i] = _on_ground(_rise(around), _rise(around.T), near, far, t, i)
                    break


@inlined
def _has_gap(up: Floats, level: Floats, down: Floats, i: int) -> bool:
    return not ((up[i] >= LOWEST_M) & (level[i] >= LOWEST_M) & (down[i] >= LOWEST_M))


@inlined
def _on_ground(x: float, y: float, near: Floats, far: Floats, t: float, i: int) -> float:
    """The slope, from the rises over one cell across and one down."""
    e = near[0, i] + t * (far[0, i] - near[0, i])
    f = near[1, i] + t * (far[1, i] - near[1, i])
    g = near[2, i] + t * (far[2, i] - near[2, i])
    return np.sqrt((g * x * x - 2 * f * x * y + e * y * y) / (e * g - f * f))


@inlined
def _rise(z: Floats) -> float:
    """Rise for each step along the rows of 3 × 3 heights. Beside a gap it is one-sided."""
    total = weights = 0.0
    for row in range(3):
        a, b, c = z[row, 0], z[row, 1], z[row, 2]
        first, last = a >= LOWEST_M, c >= LOWEST_M
        if b >= LOWEST_M and (first or last):
            weight = 2.0 if row == 1 else 1.0
            total += weight * ((c - a) / 2 if first and last else b - a if first else c - b)
            weights += weight
    return total / weights
