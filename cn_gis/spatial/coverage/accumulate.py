"""Kernels that walk runs of cells: to sum areas by key, and to paint values by key.

A key is a run's state plus ``stride`` times a cell's key. Where few keys are possible, a key
is its own place in the tables. Otherwise ``slots`` is an open hash table that finds the place.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import inlined, loop
from cn_gis.spatial.coverage.sweep import Runs
from cn_gis.spatial.earth.ground import CellAreas
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.hashing import slot

NODATA = -9999.0
_EMPTY = -1
_FEW_KEYS = 1 << 21

#: For each column or row of the runs: its place in the keys, its place in the output, its size.
Axis = tuple[Ints, Ints, Floats]


class CellKeys(NamedTuple):
    cells: NDArray[Any]
    stride: int
    #: No key, with any state, is as large.
    limit: int


def key_type(count: int) -> type[np.integer]:
    """For cells with that many keys. Each further type would have its kernels to compile."""
    return np.uint16 if count <= 1 << 16 else np.int64


@loop
def add_digit(keys: NDArray[Any], index: NDArray[Any], digits: Ints) -> None:
    """Add one raster's part to the keys of the cells. Both arrays are flat."""
    for i in range(len(keys)):
        keys[i] += digits[index[i]]


def sum_areas(runs: Runs, keys: CellKeys, areas: CellAreas) -> tuple[Ints, Floats]:
    """The keys that occur, and the ground area of each."""
    size = 0 if keys.limit <= _FEW_KEYS else 1 << 16
    while True:
        slots, sums = np.full(size, _EMPTY, np.int64), np.zeros(size or keys.limit)
        if _sum_areas(runs.cells, runs.share, keys.cells, keys.stride, areas[:], slots, sums):
            found = np.flatnonzero(sums != 0)
            return slots[found] if size else found, sums[found]
        size *= 8


def paint_means(
    runs: Runs, flags: int, keys: CellKeys, known: Ints, values: Floats, cols: Axis, rows: Axis
) -> NDArray[np.float32]:
    """Each output cell's area-weighted mean of the ``values`` of the ``known`` keys.

    Those hold no flags, which are the part of a state that is below ``flags``.
    """
    size = 0 if keys.limit <= _FEW_KEYS else 2 << (4 * len(known)).bit_length()
    slots, table = np.full(size, _EMPTY, np.int64), np.full(size or keys.limit, NODATA, np.float32)
    _enter(slots, table, known, values)
    out = np.full((rows[1][-1] + 1, cols[1][-1] + 1), NODATA, np.float32)
    alike = all(
        np.array_equal(a[0], np.arange(len(a[0]))) and a[1][-1] == a[0][-1] for a in (cols, rows)
    )
    scratch = np.zeros((2, out.shape[1])), np.empty(out.shape[1] + 1, np.int64)
    _paint(
        runs.cells, runs.share, flags, keys.cells, keys.stride,
        slots, table, cols, rows, alike, scratch, out,
    )  # fmt: skip
    return out


@inlined
def _place(slots: Ints, key: int) -> Any:
    """Where ``key`` is, or the empty slot where it would go."""
    if len(slots) == 0:
        return key
    mask = len(slots) - 1
    at = slot(key, len(slots))
    while slots[at] != key and slots[at] != _EMPTY:
        at = (at + 1) & mask
    return at


@loop
def _sum_areas(
    cells: Ints,
    share: Floats,
    keys: NDArray[Any],
    stride: int,
    areas: tuple[Floats, Ints, Floats],
    slots: Ints,
    sums: Floats,
) -> bool:
    """Returns False if the hash table grows too full."""
    lines, before, onward = areas
    free = len(slots) // 3
    for run in range(len(share)):
        row, first, end, state = cells[run, 0], cells[run, 1], cells[run, 2], cells[run, 3]
        line, part, t = keys[row, first:end], share[run], onward[row]
        above, below = lines[before[row], first:end], lines[before[row] + 1, first:end]
        for i in range(len(line)):
            at = key = state + stride * line[i]
            if len(slots):
                at = _place(slots, key)
                free -= slots[at] == _EMPTY
                slots[at] = key
                if free == 0:
                    return False
            sums[np.uint64(at)] += part * (above[i] + t * (below[i] - above[i]))
    return True


@loop
def _enter(slots: Ints, table: NDArray[np.float32], known: Ints, values: Floats) -> None:
    for i in range(len(known)):
        at = _place(slots, known[i])
        table[at] = values[i]
        if len(slots):
            slots[at] = known[i]


@loop
def _paint(
    cells: Ints,
    share: Floats,
    flags: int,
    keys: NDArray[Any],
    stride: int,
    slots: Ints,
    table: NDArray[np.float32],
    cols: Axis,
    rows: Axis,
    alike: bool,
    scratch: tuple[Floats, Ints],
    out: NDArray[np.float32],
) -> None:
    """``alike`` says that the cells of the runs, of the keys and of the output are the same."""
    (key_col, out_col, widths), (key_row, out_row, heights) = cols, rows
    sums, mixed = scratch
    count = 0
    for run in range(len(share)):
        row, first, end, state = cells[run, 0], cells[run, 1], cells[run, 2], cells[run, 3]
        # Ground under a smaller subcatchment is painted by that one. Other flags do not matter.
        part, state = 0.0 if state & 1 else share[run], state & -flags
        if alike and part == 1:
            # Most cells lie whole in one unit, and need no mean.
            line, whole = keys[row, first:end], out[row, first:end]
            for i in range(len(line)):
                whole[i] = table[np.uint64(_place(slots, state + stride * line[i]))]
        elif part > 0:
            line, col = keys[np.uint64(key_row[row])], np.uint64(first)
            while col < np.uint64(end):
                at, total, width = np.uint64(out_col[col]), 0.0, 0.0
                while col < np.uint64(end) and np.uint64(out_col[col]) == at:
                    key = state + stride * line[np.uint64(key_col[col])]
                    value = table[np.uint64(_place(slots, key))]
                    if value != NODATA:
                        total, width = total + widths[col] * value, width + widths[col]
                    col += np.uint64(1)
                mixed[np.uint64(count)] = at
                count += (sums[1, at] == 0) & (width > 0)
                sums[0, at] += part * heights[row] * total
                sums[1, at] += part * heights[row] * width
        if run + 1 == len(share) or out_row[cells[run + 1, 0]] != out_row[row]:
            for at in mixed[:count]:
                out[out_row[row], at] = sums[0, at] / sums[1, at]
                sums[0, at] = sums[1, at] = 0.0
            count = 0
