"""A raster layer's values at the cell centres of another grid."""

from __future__ import annotations

import numpy as np

from cn_gis.spatial.earth.ground import cell_side_m
from cn_gis.spatial.earth.lattice import Lattice
from cn_gis.spatial.earth.projection import full_turn, move_points, near_longitude, same_crs
from cn_gis.spatial.grid import Floats, Grid, Ints, Window
from cn_gis.spatial.layers.rasters import NONE, Handles, Indexed, RasterLayer

#: Interpolating positions between nodes this far apart errs by a few millimetres.
_NODE_SPACING_M = 300.0


def sample(layer: RasterLayer, grid: Grid, window: Window, handles: Handles) -> Indexed:
    """The layer's nearest cell to each cell of ``window``; NONE past the layer's edge."""
    source = layer.file.grid
    col, row = _source_cells(source, grid, window)
    shape = window.height, window.width
    if source.cell_sides[0] * source.width < full_turn(source.crs) / 2 or (
        np.ptp(col) < source.width / 2
    ):
        return _at_cells(layer, col, row, shape, handles)
    # At the seam of a world map its two ends are read, and not all that lies between them.
    east = col >= source.width // 2
    one, values = _at_cells(layer, np.where(east, -1, col), row, shape, handles)
    other, more = _at_cells(layer, np.where(east, col, -1), row, shape, handles)
    return np.where(east, other.astype(np.int64) + len(values), one), np.append(values, more)


def _at_cells(
    layer: RasterLayer, col: Ints, row: Ints, shape: tuple[int, int], handles: Handles
) -> Indexed:
    source = layer.file.grid
    col_inside, row_inside = (col >= 0) & (col < source.width), (row >= 0) & (row < source.height)
    if col.shape == shape and row.shape == shape:
        col_inside = row_inside = col_inside & row_inside
    if not (col_inside.any() and row_inside.any()):
        return np.zeros(shape, np.uint8), np.array([NONE])
    cols, rows = col[col_inside], row[row_inside]
    left, top = int(cols.min()), int(rows.min())
    needed = Window(top, left, int(rows.max()) - top + 1, int(cols.max()) - left + 1)
    index, values = layer.read(needed, handles)

    col = np.clip(col - left, 0, needed.width - 1)
    row = np.clip(row - top, 0, needed.height - 1)
    if not (_counts_up(col.ravel(), shape[1]) and _counts_up(row.ravel(), shape[0])):
        index = index[row, col]
    if col_inside.all() and row_inside.all():
        return np.ascontiguousarray(index), values
    return np.where(col_inside & row_inside, index, np.int64(len(values))), np.append(values, NONE)


def _counts_up(index: Ints, count: int) -> bool:
    return len(index) == count and np.array_equal(index, np.arange(count))


def _source_cells(source: Grid, grid: Grid, window: Window) -> tuple[Ints, Ints]:
    """Source column and row for each cell, as arrays that broadcast to the window."""
    centre = source.to_map(source.width / 2, source.height / 2)[0]
    if not (source.rotated or grid.rotated) and same_crs(source.crs, grid.crs):
        rows, cols = (np.arange(*span) + 0.5 for span in window.ranges)
        x, y = grid.to_map(cols, 0.0)[0][None, :], grid.to_map(0.0, rows)[1][:, None]
    else:
        lattice = Lattice.over(window, _NODE_SPACING_M / cell_side_m(grid))
        x, y = move_points(*grid.to_map(*lattice.nodes()), grid.crs, source.crs, centre)
        with np.errstate(invalid="ignore"):
            # Interpolation must not run across the jump in longitude.
            x = near_longitude(x, np.nan_to_num(x.flat[x.size // 2]), source.crs)
            x, y = lattice.spread(x), lattice.spread(y)
    col, row = source.to_cells(near_longitude(x, centre, source.crs), y)
    return _cell(col), _cell(row)


def _cell(position: Floats) -> Ints:
    # The nudge settles a centre on a border the same way in every tile. fmax drops NaN.
    return np.floor(np.fmin(np.fmax(position + 1e-7, -1.0), 2.0**40)).astype(np.int64)
