"""Cells as outlines and lines. They are built in cells, where corners meet exactly."""

from __future__ import annotations

from array import array

import numpy as np
import shapely
from affine import Affine
from rasterio import features

from cn_gis.spatial.grid import Geometries, Grid
from cn_gis.terrain.directions import NOWHERE, Cells, Flags
from cn_gis.terrain.drainage import Drainage


def on_map(shapes: Geometries, grid: Grid) -> Geometries:
    return shapely.transform(shapes, lambda xy: np.column_stack(grid.to_map(*xy.T)))


def outlines(labels: Cells, count: int) -> Geometries:
    """The polygon of each label. Cells that meet at a corner only are separate parts of it."""
    labelled = labels != NOWHERE
    rows, cols = np.flatnonzero(labelled.any(axis=1)), np.flatnonzero(labelled.any(axis=0))
    box = np.s_[rows[0] : rows[-1] + 1, cols[0] : cols[-1] + 1]
    parts: list[list[shapely.Polygon]] = [[] for _ in range(count)]
    origin = Affine.translation(cols[0], rows[0])
    for shape, label in features.shapes(labels[box], labelled[box], transform=origin):
        shell, *holes = (shapely.linearrings(ring) for ring in shape["coordinates"])
        parts[int(label)].append(shapely.polygons(shell, holes or None))
    shapes = np.array([own[0] if len(own) == 1 else shapely.multipolygons(own) for own in parts])
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes


def paths(drainage: Drainage, heads: Cells, outlets: Cells) -> Geometries:
    """The line that water takes from each head to its outlet; None where they are one cell."""
    onward, cells, owners = drainage.onward.data, array("i"), array("i")
    for i, (cell, outlet) in enumerate(zip(heads.tolist(), outlets.tolist(), strict=True)):
        if cell != outlet:
            cells.append(cell)
            while cell != outlet:
                cells.append(cell := onward[cell])
            owners.extend([i] * (len(cells) - len(owners)))
    lines = np.full(len(heads), None)
    if cells:
        shapely.linestrings(drainage.centres(np.array(cells)), indices=owners, out=lines)
    return shapely.simplify(lines, 0, preserve_topology=False)


def reaches(drainage: Drainage, is_stream: Flags) -> tuple[Cells, Cells]:
    """The first and the last cell of each stream between confluences, upstream ones first."""
    cells = drainage.order[is_stream[drainage.order]]
    below = drainage.onward[cells]
    leaves = below == cells
    joined, inflows = np.unique(below[~leaves], return_counts=True)
    # In this order a reach is a run of cells that starts at its lower end.
    ends = np.flatnonzero(leaves | np.isin(below, joined[inflows > 1]))
    return cells[np.r_[ends, len(cells)][1:] - 1][::-1], cells[ends][::-1]
