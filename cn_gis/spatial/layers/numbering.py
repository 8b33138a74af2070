"""Numbering the distinct values of a window's cells."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.jit import loop
from cn_gis.spatial.hashing import slot

#: The hash table has 2 to this power slots, of which a quarter may fill.
_BITS = 15


def numbered(cells: NDArray[Any]) -> tuple[NDArray[np.int32], NDArray[Any]]:
    """For each cell an index, and for each index a value. Zero and NaN may come twice.

    >>> numbered(np.array([[7, 7], [3, 7]]))
    (array([[0, 0],
           [1, 0]], dtype=int32), array([7, 3]))
    """
    # Compared by their bits, all types need only two kernels.
    size = max(cells.itemsize, 4)
    wide = np.ascontiguousarray(cells, f"{cells.dtype.kind}{size}")
    index, found = np.empty(cells.shape, np.int32), np.empty(1 << (_BITS - 2), f"i{size}")
    slots = np.full(1 << _BITS, -1, np.int32)
    count = _number(wide.ravel().view(found.dtype), slots, found, index.ravel())
    if count >= 0:
        return index, found[:count].view(wide.dtype).astype(cells.dtype)
    index.ravel()[:], values = pd.factorize(cells.ravel(), use_na_sentinel=False)
    return index, values


def numbered_bytes(cells: NDArray[np.uint8]) -> tuple[NDArray[np.uint8], NDArray[np.int64]]:
    """The same for bytes, each of which is its own index. Unused ones repeat a value that occurs.

    >>> numbered_bytes(np.array([[3, 1]], np.uint8))[1][:5]
    array([3, 1, 3, 3, 3])
    """
    values = np.full(256, cells.flat[0], np.int64)
    _note(cells.ravel(), values)
    return cells, values


@loop
def _note(cells: NDArray[np.uint8], values: NDArray[np.int64]) -> None:
    for i in range(len(cells)):
        values[cells[i]] = cells[i]


@loop
def _number(
    cells: NDArray[Any], slots: NDArray[np.int32], found: NDArray[Any], index: NDArray[np.int32]
) -> int:
    """Returns how many values there are, or −1 if ``found`` cannot hold them."""
    count = 0
    for i in range(len(cells)):
        at = np.uint64(slot(cells[i], 1 << _BITS))
        while slots[at] >= 0 and found[np.uint32(slots[at])] != cells[i]:
            at = (at + np.uint64(1)) & np.uint64((1 << _BITS) - 1)
        if slots[at] < 0:
            if count == len(found):
                return -1
            slots[at], found[count] = count, cells[i]
            count += 1
        index[i] = slots[at]
    return count
