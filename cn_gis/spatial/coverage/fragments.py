"""The edges that enter a strip of cells, cut to it and put in order for the sweep."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import inlined, kernel, loop
from cn_gis.spatial.coverage.rings import Rings
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.hashing import slot

# The columns of a fragment, which is the part of an edge inside one strip.
X0, X1, Y0, SLOPE, EDGE, TOUCH = range(6)
# Which end of a fragment touches the top of its strip.
NEITHER, LEFT, RIGHT = range(3)


@inlined
def line_before(lines: Floats, value: float, scale: float) -> int:
    """The last line at or before ``value``, or the first. The lines are nearly even."""
    last = len(lines) - 1
    i = int(min(max((value - lines[0]) * scale, 0.0), last))
    while i > 0 and lines[i] > value:
        i -= 1
    while i < last and lines[i + 1] <= value:
        i += 1
    return i


def edge_sides(rings: Rings) -> Ints:
    """For each point, the polygon of the edge that starts there, and one that shares it, or −1.

    Neighbours have their border in common, and it is swept once: the second copy of an edge gets
    no polygon. A pair that is missed costs only time.
    """
    sides = np.full((len(rings.xy), 2), -1, np.int64)
    seen = np.zeros(1 << len(sides).bit_length(), np.int32)
    _pair(rings.xy.view(np.uint64), rings.starts, rings.polygon, seen, sides)
    return sides


@loop
def _pair(
    bits: NDArray[np.uint64], starts: Ints, polygon: Ints, seen: NDArray[np.int32], sides: Ints
) -> None:
    for ring in range(len(polygon)):
        twin = step = 0
        for i in range(starts[ring], starts[ring + 1] - 1):
            # A shared border runs on, so the edge beside the last twin is tried first.
            twin += step
            if not (step and _same_way(bits, sides, i, twin)):
                key = (bits[i, 0] ^ bits[i + 1, 0]) * np.uint64(31) + (bits[i, 1] ^ bits[i + 1, 1])
                at = slot(key, len(seen))
                twin, seen[at] = seen[at], i
                step = _same_way(bits, sides, i, twin)
            sides[twin if step else i, 1 if step else 0] = polygon[ring]


@inlined
def _same_way(bits: NDArray[np.uint64], sides: Ints, i: int, twin: int) -> int:
    """1 if an edge that is still alone is edge ``i`` too, −1 if it is its reverse, and else 0."""
    if twin < 0 or sides[twin, 0] < 0 or sides[twin, 1] >= 0:
        return 0
    if _same_point(bits, i, twin + 1) and _same_point(bits, i + 1, twin):
        return -1
    return 1 if _same_point(bits, i, twin) and _same_point(bits, i + 1, twin + 1) else 0


@inlined
def _same_point(bits: NDArray[np.uint64], a: int, b: int) -> bool:
    return (bits[a, 0] == bits[b, 0]) & (bits[a, 1] == bits[b, 1])


@kernel
def edges_by_row(xy: Floats, sides: Ints, xs: Floats, ys: Floats) -> tuple[Ints, Ints]:
    """For each row, the first points of the edges that enter it."""
    rows = len(ys) - 1
    scale = rows / (ys[-1] - ys[0])
    row_starts = np.zeros(rows + 2, np.int64)
    spans = np.zeros((len(xy), 2), np.int32)
    for i in range(len(xy)):
        if sides[i, 0] < 0 or min(xy[i, 0], xy[i + 1, 0]) >= xs[-1]:
            continue
        high = max(xy[i, 1], xy[i + 1, 1])
        row = line_before(ys, min(xy[i, 1], xy[i + 1, 1]), scale)
        spans[i, 0] = row
        while row < rows and ys[row] < high:
            row_starts[row + 2] += 1
            row += 1
        spans[i, 1] = row
    for row in range(rows):
        row_starts[row + 2] += row_starts[row + 1]
    edges = np.empty(row_starts[-1], np.int64)
    for i in range(len(xy)):
        for row in range(spans[i, 0], spans[i, 1]):
            edges[row_starts[row + 1]] = i
            row_starts[row + 1] += 1
    return row_starts[:-1], edges


@loop
def cross(inside: Ints, covers: int, sides: Ints, edge: int) -> int:
    """Enter or leave an edge's polygons. ``inside[:covers]`` stays sorted; returns its length."""
    for side in range(1 + (sides[edge, 1] >= 0)):
        covers = _toggle(inside, covers, sides[edge, side])
    return covers


@inlined
def _toggle(inside: Ints, covers: int, polygon: int) -> int:
    # From the end, where the smallest subcatchments stand: those under them reach further.
    at = covers
    while at > 0 and inside[at - 1] > polygon:
        at -= 1
    if at > 0 and inside[at - 1] == polygon:
        for i in range(at, covers):
            inside[i - 1] = inside[i]
        covers -= 1
    else:
        for i in range(covers, at, -1):
            inside[i] = inside[i - 1]
        inside[at] = polygon
        covers += 1
    return covers


@loop
def cut(
    xy: Floats,
    sides: Ints,
    edges: Ints,
    top: float,
    bottom: float,
    left: float,
    right: float,
    fragments: Floats,
    inside: Ints,
) -> tuple[int, int]:
    """Cut edges to a strip. Returns the counts of fragments and of polygons over its corner."""
    n = covers = 0
    for i in edges:
        # Walking every edge downwards gives two neighbours the very same shared border.
        rises = xy[i, 1] > xy[i + 1, 1]
        a, b = np.uint64(i + rises), np.uint64(i + 1 - rises)
        xa, ya, xb, yb = xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1]
        if yb <= top or ya >= bottom:
            continue
        # Choices that no processor can foresee are made by arithmetic, which is sooner.
        y0, y1, step = max(ya, top), min(yb, bottom), (xb - xa) / max(yb - ya, 1e-200)
        x0 = xa + step * (y0 - ya)
        x1 = (yb > bottom) * (xa + step * (y1 - ya)) + (yb <= bottom) * xb
        back = x1 < x0
        x0, x1, touch = min(x0, x1), max(x0, x1), (ya <= top) * (LEFT + back)
        y0, y1 = back * y1 + (1 - back) * y0, back * y0 + (1 - back) * y1
        if x1 <= left:
            if touch:
                covers = cross(inside, covers, sides, i)
        elif x0 < right:
            fragments[n, X0], fragments[n, X1], fragments[n, Y0] = x0, x1, y0
            fragments[n, SLOPE] = (y1 - y0) / max(x1 - x0, 1e-300)
            fragments[n, EDGE], fragments[n, TOUCH] = i, touch
            n += 1
    return n, covers


@loop
def put_in_order(fragments: Floats, n: int, xs: Floats, order: Ints, bins: Ints) -> float:
    """Order fragments by their left ends. Returns how many lie above one another, on average."""
    if n == 0:
        return 0.0
    count = min(2 * n, len(bins) - 2)
    left, scale = xs[0], count / (xs[-1] - xs[0])
    for b in range(count + 2):
        bins[b] = 0
    fullest = 0
    for f in range(n):
        b = int(max(fragments[f, X0] - left, 0.0) * scale) + 1
        bins[b] += 1
        fullest = max(fullest, bins[b])
    if fullest > 200:
        _heap_sort(fragments, order[:n])
    else:
        # Binning leaves an insertion sort almost nothing to do.
        for b in range(count + 1):
            bins[b + 1] += bins[b]
        for f in range(n):
            b = int(max(fragments[f, X0] - left, 0.0) * scale)
            order[bins[b]] = f
            bins[b] += 1
        for i in range(1, n):
            f, j = order[i], i
            while j > 0 and fragments[order[j - 1], X0] > fragments[f, X0]:
                order[j] = order[j - 1]
                j -= 1
            order[j] = f
    length, spanned, reach, last = 0.0, 1e-300, left, (left, left, 0.0)
    for i in range(n):
        x0, x1 = max(fragments[order[i], X0], left), min(fragments[order[i], X1], xs[-1])
        # Thinner strips cannot part a border that many polygons share.
        if (x0, x1, fragments[order[i], Y0]) != last:
            length += x1 - x0
        last = x0, x1, fragments[order[i], Y0]
        spanned += max(x1 - max(x0, reach), 0.0)
        reach = max(reach, x1)
    return length / spanned


@inlined
def _heap_sort(fragments: Floats, order: Ints) -> None:
    """Sort by left end. numpy's argsort would add seconds to the first compilation."""
    for f in range(len(order)):
        order[f] = f
    start, end = len(order) // 2, len(order)
    while end > 1:
        if start > 0:
            start -= 1
        else:
            end -= 1
            order[0], order[end] = order[end], order[0]
        root = start
        while 2 * root + 1 < end:
            child = 2 * root + 1
            if child + 1 < end and fragments[order[child], X0] < fragments[order[child + 1], X0]:
                child += 1
            if fragments[order[root], X0] >= fragments[order[child], X0]:
                break
            order[root], order[child] = order[child], order[root]
            root = child
