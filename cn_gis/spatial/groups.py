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
    keys, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        digits, values = pd.factorize(column, sort=True, use_na_sentinel=False)
        if size * len(values) >= 2**63:
            keys, distinct = pd.factorize(keys, sort=True)
            size = len(distinct)
        keys, size = keys * len(values) + digits, size * len(values)
    distinct, group = np.unique(keys, return_inverse=True)
    example = np.empty(len(distinct), np.int64)
    example[group] = np.arange(len(group))
    return group, example
