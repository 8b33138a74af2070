"""Polygons as flat arrays in a grid's cells, and the part of them that matters to a tile."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from cn_gis.jit import inlined, kernel
from cn_gis.spatial.grid import Box, Floats, Geometries, Grid, Ints

_POINTS_AT_A_TIME = 1 << 15


class Rings(NamedTuple):
    """Closed rings. A point is in a polygon if an odd number of its rings surround it."""

    xy: Floats
    #: Ring i is ``xy[starts[i]:starts[i + 1]]``.
    starts: Ints
    polygon: Ints
    boxes: Floats

    @classmethod
    def of(cls, polygons: Geometries, grid: Grid) -> Rings:
        # Taking polygons apart copies them, so it is kept for those that need it.
        plain = (shapely.get_type_id(polygons) == 3) & (
            shapely.get_num_interior_rings(polygons) == 0
        )
        parts, whole = shapely.get_parts(polygons[~plain], return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        rings = np.concatenate([polygons[plain], rings])
        owner = np.concatenate([np.flatnonzero(plain), np.flatnonzero(~plain)[whole[part]]])
        counts = shapely.get_num_coordinates(rings).astype(np.int64)
        xy = shapely.get_coordinates(rings)
        for start in range(0, len(xy), _POINTS_AT_A_TIME):
            part = xy[start : start + _POINTS_AT_A_TIME]
            part[:, 0], part[:, 1] = grid.to_cells(part[:, 0], part[:, 1])
        starts = np.concatenate([[0], np.cumsum(counts[counts > 0])])
        return cls(xy, starts, owner[counts > 0].astype(np.int64), _boxes(xy, starts))

    @classmethod
    def joined(cls, parts: Sequence[Rings], first_polygons: Sequence[int]) -> Rings:
        if len(parts) == 1:
            return parts[0]
        offsets = np.cumsum([0, *(len(part.xy) for part in parts)])
        starts = [part.starts[:-1] + at for part, at in zip(parts, offsets, strict=False)]
        return cls(
            np.concatenate([part.xy for part in parts]),
            np.concatenate([*starts, offsets[-1:]]),
            np.concatenate([p.polygon + at for p, at in zip(parts, first_polygons, strict=True)]),
            np.concatenate([part.boxes for part in parts]),
        )

    def near(self, box: Box, among: np.ndarray | bool = True) -> Rings:
        """Rings that are the same as these inside ``box``, with few points outside it."""
        left, top, right, bottom = (float(side) for side in box)
        b = self.boxes
        chosen = np.flatnonzero(
            among & (b[:, 0] < right) & (b[:, 2] > left) & (b[:, 1] < bottom) & (b[:, 3] > top)
        )
        xy, starts = _trim(self.xy, self.starts, chosen, (left, top, right, bottom))
        return Rings(xy, starts, self.polygon[chosen], _boxes(xy, starts))


@kernel
def _boxes(xy: Floats, starts: Ints) -> Floats:
    boxes = np.empty((len(starts) - 1, 4))
    for ring in range(len(boxes)):
        left = top = np.inf
        right = bottom = -np.inf
        for i in range(starts[ring], starts[ring + 1]):
            left, right = min(left, xy[i, 0]), max(right, xy[i, 0])
            top, bottom = min(top, xy[i, 1]), max(bottom, xy[i, 1])
        boxes[ring, 0], boxes[ring, 1], boxes[ring, 2], boxes[ring, 3] = left, top, right, bottom
    return boxes


@inlined
def _sides(x: float, y: float, box: Box) -> int:
    """One bit for each side of the box that the point lies beyond."""
    return (x < box[0]) + 2 * (y < box[1]) + 4 * (x > box[2]) + 8 * (y > box[3])


@kernel
def _trim(xy: Floats, starts: Ints, chosen: Ints, box: Box) -> tuple[Floats, Ints]:
    """Drop each point that lies, with both its neighbours, beyond one side of the box.

    No point is added or moved, so an edge inside the box is the same in every tile.
    """
    size = 0
    for ring in chosen:
        size += starts[ring + 1] - starts[ring]
    kept, kept_starts = np.empty((size, 2)), np.empty(len(chosen) + 1, np.int64)
    count = 0
    for n in range(len(chosen)):
        kept_starts[n] = count
        first, last = starts[chosen[n]], starts[chosen[n] + 1] - 1
        behind = 0
        for i in range(first, last + 1):
            here = _sides(xy[i, 0], xy[i, 1], box)
            if (
                i < last
                and behind & here
                and behind & here & _sides(xy[i + 1, 0], xy[i + 1, 1], box)
            ):
                continue
            kept[count, 0], kept[count, 1] = xy[i, 0], xy[i, 1]
            count += 1
            behind = here
    kept_starts[-1] = count
    return kept[:count], kept_starts
