"""The edges that enter a strip of cells, cut to it and put in order for the sweep."""

from __future__ import annotations

import numpy as np

from cn_gis.jit import inlined, kernel, loop
from cn_gis.spatial.grid import Floats, Ints

# The columns of a fragment, which is the part of an edge inside one strip.
X0, X1, Y0, SLOPE, POLYGON, TOUCH = range(6)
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


@kernel
def edges_by_row(xy: Floats, starts: Ints, xs: Floats, ys: Floats) -> tuple[Ints, Ints]:
    """For each row, the first points of the edges that enter it."""
    rows = len(ys) - 1
    scale = rows / (ys[-1] - ys[0])
    row_starts = np.zeros(rows + 2, np.int64)
    spans = np.zeros((len(xy), 2), np.int32)
    for ring in range(len(starts) - 1):
        for i in range(starts[ring], starts[ring + 1] - 1):
            if min(xy[i, 0], xy[i + 1, 0]) >= xs[-1]:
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


@inlined
def cross(inside: Ints, covers: int, polygon: int) -> int:
    """Enter or leave a polygon. ``inside[:covers]`` stays sorted; returns its new length."""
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
    owner: Ints,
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
        a, b = (i, i + 1) if xy[i, 1] <= xy[i + 1, 1] else (i + 1, i)
        xa, ya, xb, yb = xy[a, 0], xy[a, 1], xy[b, 0], xy[b, 1]
        if yb <= top or ya >= bottom:
            continue
        x0 = xa + (xb - xa) * (top - ya) / (yb - ya) if ya < top else xa
        x1 = xa + (xb - xa) * (bottom - ya) / (yb - ya) if yb > bottom else xb
        y0, y1, touch = max(ya, top), min(yb, bottom), LEFT if ya <= top else NEITHER
        if x1 < x0:
            x0, x1, y0, y1, touch = x1, x0, y1, y0, RIGHT if touch else NEITHER
        if x1 <= left:
            if touch:
                covers = cross(inside, covers, owner[i])
        elif x0 < right:
            fragments[n, X0], fragments[n, X1], fragments[n, Y0] = x0, x1, y0
            fragments[n, SLOPE] = (y1 - y0) / max(x1 - x0, 1e-300)
            fragments[n, POLYGON], fragments[n, TOUCH] = owner[i], touch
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
