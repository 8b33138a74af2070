"""The coverage kernel: the exact share of each cell under each combination of polygons.

A row of cells is swept from left to right. It is cut wherever an edge starts, ends or crosses
another, and at each cell border. Between two cuts the edges lie one above the other, and the
ground between them is a trapezoid under one set of polygons. All polygon layers are swept at
once, so no intersection is ever built, and an overlap is seen where it lies.

Layer 0 holds the subcatchments. In each layer the polygon with the highest number wins, and the
subcatchments under the winner are the ground's *nest*. The *state* of a piece of ground is the
sum of the ``codes`` of its winners, plus flags: bit n if polygons of layer n overlap there.
Bit 0 is kept for a subcatchment that lies under another.

The same few sets of polygons come again in row after row. So each polygon has a random *mark* of
64 bits, a set's mark is the exclusive or of its members' (Zobrist 1970), and states are remembered
by that. The odds that two sets are taken for one are below 1e-10 a tile.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from cn_gis.jit import inlined, kernel, loop
from cn_gis.spatial.coverage.fragments import (
    EDGE,
    LEFT,
    RIGHT,
    SLOPE,
    TOUCH,
    X0,
    X1,
    Y0,
    cross,
    cut,
    edge_sides,
    edges_by_row,
    line_before,
    put_in_order,
)
from cn_gis.spatial.coverage.nests import Nests, nest_of
from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.grid import Floats, Ints

#: A row with more edges than this above one another is swept in thinner strips.
_DEEP = 12.0
#: Edges that enclose less than this area between two cuts are not told apart.
_COINCIDENT = 1e-14
#: How many sets of polygons are remembered: their mark, state and nest. A power of two.
_KNOWN = 4096


class Crowded(Exception):
    """Subcatchments overlap in so many ways that they must be swept a few at a time."""


class Runs(NamedTuple):
    """Stretches of cells that have one state on the same share of each, in row order."""

    #: Row, first column, the column after the last, state, and nest (0 for none).
    cells: Ints
    share: Floats
    nests: Nests | None = None


def sweep(
    rings: Rings, layers: Ints, codes: Ints, xs: Floats, ys: Floats, least: float, *, nested: bool
) -> Runs:
    """Cover the cells between the lines ``xs`` and ``ys``. Pieces below ``least`` are noise.

    Polygons are numbered layer by layer, and those of one subcatchment stand together. Without
    ``nested``, no nests are kept.

    Raises:
        Crowded: If there are nests, and they do not fit or the runs far outnumber the edges.
    """
    sides = edge_sides(rings)
    by_row = edges_by_row(rings.xy, sides, xs, ys)
    # The last is for the side of an edge that has no polygon.
    marks = np.append(np.random.PCG64(0).random_raw(len(layers)).view(np.int64), 0)
    room = 8 * len(by_row[1]) + 64 * (len(xs) + len(ys))
    while True:
        cells, share, nests = np.empty((room, 5), np.int64), np.empty(room), Nests.empty()
        count = _sweep(
            rings.xy, sides, by_row, layers, codes, marks,
            xs, ys, least, nested, nests[:], cells, share,
        )  # fmt: skip
        if 0 <= count < room:
            return Runs(cells[:count], share[:count], nests)
        if count < 0 or nests.any:
            raise Crowded
        room *= 2


@kernel
def _sweep(
    xy: Floats,
    sides: Ints,
    by_row: tuple[Ints, Ints],
    layers: Ints,
    codes: Ints,
    marks: Ints,
    xs: Floats,
    ys: Floats,
    least: float,
    nested: bool,
    nests: tuple[Ints, Any],
    cells: Ints,
    share: Floats,
) -> int:
    """Fill ``cells`` and ``share``. Returns the number of runs, or −1 if a nest has no room."""
    row_starts, edges = by_row
    most = 1
    for row in range(len(ys) - 1):
        most = max(most, row_starts[row + 1] - row_starts[row] + 1)
    fragments, heights = np.empty((most, 6)), np.empty((most, 2))
    inside, active = np.empty(most, np.int64), np.empty(most, np.int64)
    order, bins = np.empty(most, np.int64), np.empty(len(xs) + 1, np.int64)
    known = np.zeros((_KNOWN, 3), np.int64)
    count = 0
    for row in range(len(ys) - 1):
        in_row, height = edges[row_starts[row] : row_starts[row + 1]], ys[row + 1] - ys[row]
        first, strip, strips = count, 0, 1
        while strip < strips and len(in_row):
            top = ys[row] + height * strip / strips
            bottom = ys[row + 1] if strip == strips - 1 else ys[row] + height * (strip + 1) / strips
            n, covers = cut(xy, sides, in_row, top, bottom, xs[0], xs[-1], fragments, inside)
            depth = put_in_order(fragments, n, xs, order, bins)
            if strips == 1 and depth > _DEEP:
                strips = int(depth / 4)
                continue
            count = _sweep_strip(
                fragments, order[:n], inside, covers, active, heights, sides, layers, codes, marks,
                known, xs, top, bottom, height, nested, nests, cells, share, count,
            )  # fmt: skip
            if not 0 <= count < len(share):
                return count
            strip += 1
        kept = first
        for i in range(first, count):
            if share[i] * height * (xs[cells[i, 2]] - xs[cells[i, 1]]) > least:
                cells[kept, 0], share[kept] = row, share[i]
                for column in range(1, 5 if kept < i else 1):
                    cells[kept, column] = cells[i, column]
                kept += 1
        count = kept
    return count


@loop
def _sweep_strip(
    fragments: Floats,
    order: Ints,
    inside: Ints,
    covers: int,
    active: Ints,
    heights: Floats,
    sides: Ints,
    layers: Ints,
    codes: Ints,
    marks: Ints,
    known: Ints,
    xs: Floats,
    top: float,
    bottom: float,
    row_height: float,
    nested: bool,
    nests: tuple[Ints, Any],
    cells: Ints,
    share: Floats,
    count: int,
) -> int:
    """Sweep one strip. ``inside`` follows the polygons that cover its top line."""
    x, right = xs[0], xs[-1]
    scale = (len(xs) - 1) / (right - x)
    col = taken = crossing = 0
    cell_start, mark = count, 1
    for i in range(covers):
        mark ^= marks[inside[i]]
    while x < right:
        while taken < len(order) and fragments[order[taken], X0] <= x:
            f = active[crossing] = order[taken]
            taken, crossing = taken + 1, crossing + 1
            if fragments[f, TOUCH] == LEFT:
                covers = cross(inside, covers, sides, int(fragments[f, EDGE]))
                mark ^= _mark(marks, sides, int(fragments[f, EDGE]))
        stop = fragments[order[taken], X0] if taken < len(order) else right
        still = 0
        for i in range(crossing):
            f = active[i]
            if fragments[f, X1] > x:
                active[still] = f
                still += 1
                stop = min(stop, fragments[f, X1])
            elif fragments[f, TOUCH] == RIGHT:
                covers = cross(inside, covers, sides, int(fragments[f, EDGE]))
                mark ^= _mark(marks, sides, int(fragments[f, EDGE]))
        crossing = still
        while xs[col + 1] <= x:
            col, cell_start = col + 1, count

        end = col + 1
        if crossing == 0 and x == xs[col] and stop >= xs[end]:
            end = line_before(xs, stop, scale)
            stop, weight = xs[end], 1 / row_height
        else:
            stop = min(stop, xs[end])
            if crossing == 1:
                heights[0, 0], heights[0, 1] = _heights(fragments, active[0], x, stop)
            elif crossing:
                stop = _stack(fragments, active, crossing, heights, x, stop)
            weight = (stop - x) / ((xs[end] - xs[col]) * row_height)

        upper, here, crossed = top, mark, 0
        for i in range(crossing + 1):
            lower = bottom if i == crossing else min((heights[i, 0] + heights[i, 1]) / 2, bottom)
            if lower > upper:
                at = here & (_KNOWN - 1)
                if known[at, 0] != here:
                    for j in range(crossed, i):
                        covers = cross(inside, covers, sides, int(fragments[active[j], EDGE]))
                    state, nest = _state(inside, covers, layers, codes, nested, nests)
                    known[at, 0], known[at, 1], known[at, 2], crossed = here, state, nest, i
                state, nest, part = known[at, 1], known[at, 2], (lower - upper) * weight
                if nest < 0 or count == len(share):
                    return -1 if nest < 0 else count
                if state >= 0:
                    count = _record(state, nest, col, end, part, cells, share, cell_start, count)
                upper = lower
            if i < crossing:
                here ^= _mark(marks, sides, int(fragments[active[i], EDGE]))
        for j in range(crossed):
            covers = cross(inside, covers, sides, int(fragments[active[j], EDGE]))
        x, col = stop, end - 1
    return count


@inlined
def _heights(fragments: Floats, f: int, x: float, stop: float) -> tuple[float, float]:
    x0, y0, slope = fragments[f, X0], fragments[f, Y0], fragments[f, SLOPE]
    return y0 + slope * (x - x0), y0 + slope * (stop - x0)


@inlined
def _stack(
    fragments: Floats, active: Ints, count: int, heights: Floats, x: float, stop: float
) -> float:
    """Order the active fragments from the top. Returns how far from ``x`` that order holds."""
    reach = -np.inf
    while reach < stop:
        if reach > x:
            stop = reach
        for i in range(count):
            f, j = active[i], i
            y0, y1 = _heights(fragments, f, x, stop)
            while j > 0 and heights[j - 1, 0] + heights[j - 1, 1] > y0 + y1:
                active[j] = active[j - 1]
                heights[j, 0], heights[j, 1] = heights[j - 1, 0], heights[j - 1, 1]
                j -= 1
            active[j], heights[j, 0], heights[j, 1] = f, y0, y1
        reach = stop
        for i in range(1, count):
            gap0, gap1 = heights[i, 0] - heights[i - 1, 0], heights[i, 1] - heights[i - 1, 1]
            if min(gap0, gap1) * (stop - x) < -_COINCIDENT:
                meet = x + (stop - x) * gap0 / (gap0 - gap1)
                if x < meet < reach and min(gap0, gap1) < -1e-15 * (abs(heights[i, 0]) + 1):
                    reach = meet
    return stop


@inlined
def _mark(marks: Ints, sides: Ints, edge: int) -> int:
    return marks[sides[edge, 0]] ^ marks[sides[edge, 1]]


@loop
def _state(
    inside: Ints, covers: int, layers: Ints, codes: Ints, nested: bool, nests: tuple[Ints, Any]
) -> tuple[int, int]:
    """The state, −1 outside the subcatchments, and the nest, −1 if it has no room."""
    if not covers or layers[inside[0]] > 0:
        return -1, 0
    state, layer, top = 0, -1, covers - 1
    while layers[inside[top]] > 0:
        polygon = inside[top]
        if layers[polygon] == layer:
            state |= 1 << layer
        else:
            state += codes[polygon]
            layer = layers[polygon]
        top -= 1
    nest = nest_of(inside, top, codes, nests[0], nests[1]) if nested and top else 0
    return state + codes[inside[top]], nest


@inlined
def _record(
    state: int,
    nest: int,
    first: int,
    end: int,
    part: float,
    cells: Ints,
    share: Floats,
    cell_start: int,
    count: int,
) -> int:
    """Credit a trapezoid to its state and nest. Returns the new number of runs."""
    for run in range(count - 1, max(cell_start, count - 16) - 1, -1):
        if cells[run, 3] == state and cells[run, 4] == nest:
            share[run] += part
            return count
    cells[count, 1], cells[count, 2], cells[count, 3], cells[count, 4] = first, end, state, nest
    share[count] = part
    return count + 1
