"""Kernels that give each cell of a filled DEM the neighbour that it drains to (D8).

pyflwdir's own directions lead to the neighbour that its fill reached first, which is not the
steepest, and wander across flats. Cells are numbered row by row. A *rim* cell lies beside the
DEM's edge or a void.
"""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import inlined, kernel
from cn_gis.spatial.grid import Floats

Cells = NDArray[np.int32]
Heights = NDArray[np.float32]
Flags = NDArray[np.bool_]
#: Stands for the next cell where there is none yet, and in voids.
NOWHERE = -1
_LEAST_DEPTH_M = 0.1


def ground_length(e: Any, f: Any, g: Any, across: Any, down: Any) -> Any:
    """Metres for a move by columns and rows, given the cell's metric."""
    return np.sqrt(e * across * across + 2 * f * across * down + g * down * down)


_length = inlined(ground_length)


@kernel
def cross_flats(z: Heights, ground: Heights, rim: Flags, e: float, f: float, g: float) -> Cells:
    """The next cell of each that has no lower neighbour: on the cheapest way off its flat.

    A step costs its length over the depth of the fill. So water takes the shortest way across
    level ground, and keeps to the valley at the bottom of a filled hollow.
    """
    height, width = z.shape
    onward = np.full(z.size, NOWHERE, np.int32)
    # What the rest of the way costs: 0 off the flats.
    cost = np.zeros(z.shape)
    for row in range(1, height - 1):
        for col in range(1, width - 1):
            flat = not rim[row, col]
            for r in range(row - 1, row + 2):
                for c in range(col - 1, col + 2):
                    flat &= z[r, c] >= z[row, col]
            if flat:
                cost[row, col] = np.inf

    # Dijkstra's search, from the cells by which the water leaves.
    queue = [(0.0, 0)][:0]
    for row in range(1, height - 1):
        for col in range(1, width - 1):
            if cost[row, col]:
                for r in range(row - 1, row + 2):
                    for c in range(col - 1, col + 2):
                        if cost[r, c] == 0 and z[r, c] == z[row, col]:
                            heapq.heappush(queue, (0.0, r * width + c))
    last = NOWHERE
    while queue:
        paid, cell = heapq.heappop(queue)
        row, col = cell // width, cell % width
        if cell == last or paid > cost[row, col]:
            continue
        last = cell
        for r in range(max(row - 1, 0), min(row + 2, height)):
            for c in range(max(col - 1, 0), min(col + 2, width)):
                if cost[r, c] > paid and z[r, c] == z[row, col]:
                    depth = z[r, c] - ground[r, c] + _LEAST_DEPTH_M
                    price = paid + _length(e, f, g, c - col, r - row) / depth
                    if price < cost[r, c]:
                        cost[r, c], onward[r * width + c] = price, cell
                        heapq.heappush(queue, (price, r * width + c))
    return onward


@kernel
def descend(
    z: Heights, top: int, e: Floats, f: Floats, g: Floats, onward: Cells, step: Floats
) -> None:
    """Give the other cells of a strip their steepest neighbour, and all the length of their step.

    A rim cell with no lower neighbour leads to itself: there the water leaves the DEM.
    """
    height, width = z.shape
    for i in range(len(e)):
        row = top + i
        for col in range(width):
            cell, here = row * width + col, np.float64(z[row, col])
            if np.isnan(here):
                continue
            xx, xy, yy = e[i, col], f[i, col], g[i, col]
            if onward[cell] == NOWHERE:
                onward[cell], steepest = cell, 0.0
                for r in range(max(row - 1, 0), min(row + 2, height)):
                    for c in range(max(col - 1, 0), min(col + 2, width)):
                        if z[r, c] < here:
                            run = _length(xx, xy, yy, c - col, r - row)
                            # Equal slopes go to the first, and not to rounding in the metric.
                            if (here - z[r, c]) / run > steepest * (1 + 1e-6):
                                onward[cell], steepest = r * width + c, (here - z[r, c]) / run
            across, down = onward[cell] % width - col, onward[cell] // width - row
            step[cell] = _length(xx, xy, yy, across, down)


@kernel
def farthest(labels: Cells, count: int, distance: Floats, z: Heights) -> Cells:
    """For each label from 0, its cell of the greatest distance; of two as far, the higher."""
    cells, best = np.full(count, NOWHERE, np.int32), np.full(count, -np.inf)
    for cell in range(len(labels)):
        label, score = labels[cell], distance[cell] + 1e-6 * z[cell]
        if label != NOWHERE and score > best[label]:
            cells[label], best[label] = cell, score
    return cells
