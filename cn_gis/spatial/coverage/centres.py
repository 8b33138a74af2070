"""Coverage by cell centres, as zonal statistics count it."""

from __future__ import annotations

from threading import Lock

import numpy as np
import shapely
from affine import Affine

from cn_gis.spatial.coverage.sweep import Runs
from cn_gis.spatial.grid import Geometries, Ints, Window

#: rasterize swaps the warning filters of the whole process, and holds the GIL in any case.
_ONE_AT_A_TIME = Lock()


def centre_runs(
    polygons: Geometries, layers: Ints, codes: Ints, window: Window, cols: Ints, rows: Ints
) -> Runs:
    """What :func:`sweep` gives, if a polygon takes each cell whose centre it holds.

    There are no nests: a subcatchment under another has runs of its own, with bit 0 set.
    ``polygons`` are in cells, with the row negated so that north is up for rasterstats.
    ``cols`` and ``rows`` give the cell of ``window`` for each column and row of the runs.
    """
    from rasterio.features import rasterize
    from rasterstats import zonal_stats

    (top, bottom), (left, right) = window.ranges
    shape, affine = (window.height, window.width), Affine(1, 0, left, 0, -1, -top)
    polygons = shapely.clip_by_rect(polygons, left, -bottom, right, -top)
    present = shapely.area(polygons) > 0

    states = np.zeros(shape, np.int64)
    for layer in np.unique(layers[present & (layers > 0)]):
        chosen = np.flatnonzero(present & (layers == layer))
        burnt = zip(polygons[chosen], range(1, len(chosen) + 1), strict=True)
        with _ONE_AT_A_TIME:
            winner = rasterize(burnt, shape, transform=affine, dtype="int32")
        states += np.append(0, codes[chosen])[winner]

    zones = np.flatnonzero(present & (layers == 0))[::-1]
    numbers = np.arange(states.size, dtype=np.int32).reshape(shape)
    with _ONE_AT_A_TIME:
        counted = zonal_stats(
            list(polygons[zones]), numbers, affine=affine, nodata=-1, stats="count", raster_out=True
        )
    owner = np.full(states.size, -1, np.int64)
    found = [np.empty((0, 3), np.int64)]
    for code, stats in zip(codes[zones], counted, strict=True):
        cells = stats["mini_raster_array"].compressed().astype(np.int64)
        cells = cells[owner[cells] != code]
        state = states.ravel()[cells] + code + (owner[cells] >= 0)
        owner[cells] = code
        broken = (np.diff(cells, prepend=-2) != 1) | (np.diff(state, prepend=-1) != 0)
        starts = np.flatnonzero(broken | (cells % window.width == 0))
        found.append(
            np.column_stack([cells[starts], np.diff(starts, append=len(cells)), state[starts]])
        )
    cell, length, state = np.concatenate(found).T
    row, col = np.divmod(cell, window.width)

    first_row, end_row = np.searchsorted(rows, row), np.searchsorted(rows, row, "right")
    repeats = end_row - first_row
    runs = np.column_stack(
        [first_row, np.searchsorted(cols, col), np.searchsorted(cols, col + length), state, 0 * row]
    ).repeat(repeats, axis=0)
    runs[:, 0] += np.arange(len(runs)) - np.repeat(np.cumsum(repeats) - repeats, repeats)
    runs = np.ascontiguousarray(runs[np.argsort(runs[:, 0], kind="stable")], dtype=np.int64)
    return Runs(runs, np.ones(len(runs)))
