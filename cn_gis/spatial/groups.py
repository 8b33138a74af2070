"""Grouping the rows of a table that is held as columns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.spatial.grid import Floats, Ints

T = TypeVar("T")


def in_lots(items: list[T], size: int) -> list[list[T]]:
    """The items in order, ``size`` at a time.

    >>> in_lots([1, 2, 3], 2)
    [[1, 2], [3]]
    """
    return [items[start : start + size] for start in range(0, len(items), size)]


def sum_by(group: Ints, values: Any, count: int = 0) -> Floats:
    """The sum of ``values`` in each of at least ``count`` groups, added in row order."""
    return np.bincount(group, values, count).astype(np.float64, copy=False)


def group_rows(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """Each row's group, and one row of each group. Groups are numbered in sorted order.

    >>> group_rows([np.array([5, 2, 5]), np.array([0.5, 9.0, 0.5])])
    (array([1, 0, 1]), array([1, 2]))
    """
    count = len(columns[0])
    keys, size, bits = np.zeros(count, np.int64), 1, count.bit_length()
    for column in columns:
        digits, values = _ranks(column)
        if size * values >= 2**63:
            keys, size = _ranks(keys)
        keys *= values
        keys += digits
        size *= values
    if size << bits >= 2**63:
        keys, _ = _ranks(keys)
    # With each row's number below its key, a plain sort serves, at several times argsort's speed.
    keys <<= bits
    keys += np.arange(count)
    keys.sort()
    rows = keys & ((1 << bits) - 1)
    keys >>= bits
    last = np.ones(count, bool)
    last[:-1] = keys[:-1] != keys[1:]
    keys[rows] = np.cumsum(last) - last
    return keys, rows[last]


def _ranks(column: NDArray[Any]) -> tuple[Ints, int]:
    """Each value's place among the distinct ones in order, NaN last, and their number."""
    index, values = pd.factorize(column, use_na_sentinel=False, size_hint=1024)
    return pd.factorize(values, sort=True, use_na_sentinel=False)[0][index], len(values)
