"""A raster layer's values at the cell centres of another grid."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import loop
from cn_gis.spatial.earth.ground import cell_side_m
from cn_gis.spatial.earth.lattice import Lattice
from cn_gis.spatial.earth.projection import full_turn, move_points, near_longitude, same_crs
from cn_gis.spatial.grid import Floats, Grid, Ints, Window
from cn_gis.spatial.layers.rasters import NONE, Handles, Indexed, RasterLayer

#: Interpolating positions between nodes this far apart errs by a few millimetres.
_NODE_SPACING_M = 300.0
#: Settles a centre on a border the same way in every tile, in cells.
_NUDGE = 1e-7

#: Columns or rows of the source, and −1 past its edge.
Places = NDArray[np.int32]


def sample(layer: RasterLayer, grid: Grid, window: Window, handles: Handles) -> Indexed:
    """The layer's nearest cell to each cell of ``window``; NONE past the layer's edge."""
    source = layer.file.grid
    parallel = not (source.rotated or grid.rotated) and same_crs(source.crs, grid.crs)
    col, row = (_along_axes if parallel else _cell_by_cell)(source, grid, window)
    if source.cell_sides[0] * source.width < full_turn(source.crs) / 2 or (
        np.ptp(col) < source.width / 2
    ):
        return _at_cells(layer, col, row, handles)
    # At the seam of a world map its two ends are read, and not all that lies between them.
    east = col >= source.width // 2
    one, values = _at_cells(layer, np.where(east, -1, col), row, handles)
    other, more = _at_cells(layer, np.where(east, col, -1), row, handles)
    return np.where(east, other.astype(np.int32) + len(values), one), np.append(values, more)


def _at_cells(layer: RasterLayer, col: Places, row: Places, handles: Handles) -> Indexed:
    """``col`` and ``row`` are given for each cell, or once for each column and each row."""
    right, bottom = int(col.max()), int(row.max())
    if right < 0 or bottom < 0:
        return np.zeros((len(row), col.shape[-1]), np.uint8), np.array([NONE])
    # Without its sign, −1 is the greatest number.
    left, top = int(col.view(np.uint32).min()), int(row.view(np.uint32).min())
    index, values = layer.read(Window(top, left, bottom - top + 1, right - left + 1), handles)
    if col.ndim == 2:
        found = np.empty(col.shape, np.int32)
        cells = index.astype(np.int32, order="C", copy=False)
        _gather(cells, col.ravel(), row.ravel(), left, top, len(values), found.ravel())
        return found, np.append(values, NONE)
    for axis, places in enumerate((row - top, col - left)):
        if not np.array_equal(places, np.arange(index.shape[axis])):
            index = index.take(places, axis, mode="clip")
    if col.min() >= 0 and row.min() >= 0:
        return np.ascontiguousarray(index), values
    inside = (row >= 0)[:, None] & (col >= 0)
    return np.where(inside, index, np.int32(len(values))), np.append(values, NONE)


def _middle_x(source: Grid) -> float:
    return float(source.to_map(source.width / 2, source.height / 2)[0])


def _along_axes(source: Grid, grid: Grid, window: Window) -> tuple[Places, Places]:
    rows, cols = (np.arange(*span) + 0.5 for span in window.ranges)
    x, y = grid.to_map(cols, 0.0)[0], grid.to_map(0.0, rows)[1]
    positions = source.to_cells(near_longitude(x, _middle_x(source), source.crs), y)
    col, row = (
        np.where((at + _NUDGE >= 0) & (at + _NUDGE < count), at + _NUDGE, -1).astype(np.int32)
        for at, count in zip(positions, (source.width, source.height), strict=True)
    )
    return col, row


def _cell_by_cell(source: Grid, grid: Grid, window: Window) -> tuple[Places, Places]:
    lattice, middle = Lattice.over(window, _NODE_SPACING_M / cell_side_m(grid)), _middle_x(source)
    x, y = move_points(*grid.to_map(*lattice.nodes()), grid.crs, source.crs, middle)
    t, turn = source.transform, full_turn(source.crs)
    with np.errstate(invalid="ignore"):
        # Interpolation must not run across the jump in longitude.
        x = near_longitude(x, np.nan_to_num(x.flat[x.size // 2]), source.crs)
        lines = lattice.across(x - t.c), lattice.across(y - t.f)
    col, row = np.empty((2, window.height, window.width), np.int32)
    inverse = t.e / t.determinant, -t.b / t.determinant, -t.d / t.determinant, t.a / t.determinant
    wrap = middle - t.c, turn if math.isfinite(turn) else 0.0, 1 / turn
    size = float(source.width), float(source.height)
    _locate(lines, lattice.rows.before, lattice.rows.onward, wrap, inverse, size, col, row)
    return col, row


@loop
def _locate(
    lines: tuple[Floats, Floats],
    before: Ints,
    onward: Floats,
    wrap: tuple[float, float, float],
    inverse: tuple[float, float, float, float],
    size: tuple[float, float],
    col: Places,
    row: Places,
) -> None:
    """``lines`` hold x and y from the source's origin, along the rows of a lattice's nodes."""
    (xs, ys), (middle, turn, per_turn), (a, b, d, e) = lines, wrap, inverse
    for r in range(len(before)):
        x0, x1, y0, y1 = xs[before[r]], xs[before[r] + 1], ys[before[r]], ys[before[r] + 1]
        t, cols, rows = onward[r], col[r], row[r]
        for i in range(len(cols)):
            x, y = x0[i] + t * (x1[i] - x0[i]), y0[i] + t * (y1[i] - y0[i])
            x -= turn * np.rint((x - middle) * per_turn)
            across, down = a * x + b * y + _NUDGE, d * x + e * y + _NUDGE
            inside = (across >= 0) & (across < size[0]) & (down >= 0) & (down < size[1])
            cols[i] = np.int32(across if inside else -1.0)
            rows[i] = np.int32(down if inside else -1.0)


@loop
def _gather(
    cells: Places, col: Places, row: Places, left: int, top: int, none: int, found: Places
) -> None:
    for i in range(len(found)):
        found[i] = none if col[i] < 0 else cells[np.uint64(row[i] - top), np.uint64(col[i] - left)]
