"""From outlet cells to subcatchments: their order downstream, their measures and their shapes."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np
import shapely

from cn_gis.spatial.grid import Floats, Geometries, Ints, Window
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.terrain.directions import NOWHERE, Cells, Flags, farthest
from cn_gis.terrain.drainage import Drainage
from cn_gis.terrain.shapes import outlines
from cn_gis.terrain.surface import slope_sums


@dataclass(frozen=True, eq=False)
class Cut:
    """Each array has one value for each outlet."""

    #: The position of the next outlet downstream, or ``NOWHERE``.
    below: Ints
    area_m2: Floats
    slope: Floats
    #: The share of its area that lies in deep hollows.
    ponded: Floats
    #: The cell at which the longest flow path starts.
    heads: Cells
    #: Whether ground beyond the DEM's edge, or in a void, may drain to it.
    open_ended: Flags
    #: In cells.
    shapes: Geometries


def cut_at(
    outlets: Cells, drainage: Drainage, upstream: Floats, dem: RasterFile, *, nested: bool
) -> Cut:
    count, shape = len(outlets), (dem.grid.height, dem.grid.width)
    labels, after = drainage.labels(outlets), drainage.onward[outlets]
    below = np.where(after == outlets, NOWHERE, labels[after])
    whole, areas = Window(0, 0, *shape), drainage.areas.reshape(shape)
    with closing(Handles()) as handles:
        sums = slope_sums(dem, whole, labels.reshape(shape), count, areas, handles)
    sunk = drainage.ponded & (labels != NOWHERE)
    sums = np.vstack([sums, np.bincount(labels[sunk], drainage.areas[sunk], count)])
    heads = farthest(labels, count, drainage.distance, drainage.heights)
    shapes = outlines(labels.reshape(shape), count)
    # Water that leaves the DEM at the outlet itself is no sign of missing ground.
    rim = np.setdiff1d(np.flatnonzero(drainage.rim), outlets)
    open_ended = np.isin(np.arange(count), labels[rim])

    area = upstream[outlets]
    inflows: list[list[int]] = [[] for _ in outlets]
    for i in np.argsort(area, kind="stable"):  # so each comes before the one that it drains to
        if nested and inflows[i]:
            shapes[i] = shapely.union_all(shapes[[i, *inflows[i]]])
        if (j := below[i]) == NOWHERE:
            continue
        inflows[j].append(i)
        # The stream from an outlet above is one of the paths through a subcatchment.
        start = heads[i] if nested else outlets[i]
        if drainage.distance[start] > drainage.distance[heads[j]]:
            heads[j] = start
        if nested:
            sums[:, j] += sums[:, i]
            open_ended[j] |= open_ended[i]
    if not nested:
        area = area - [area[above].sum() for above in inflows]
    with np.errstate(invalid="ignore"):
        return Cut(below, area, sums[1] / sums[0], sums[2] / area, heads, open_ended, shapes)
