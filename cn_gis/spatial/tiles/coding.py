"""A tile's keys: one value of each layer, packed into a whole number."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.layers.rasters import NONE


class Coding:
    """Each layer is a digit of the key, above the sweep's flags."""

    def __init__(self, flag_bits: int) -> None:
        self.flags = self.size = 1 << flag_bits
        self._digits: list[tuple[int, Floats]] = []

    def add(self, values: Floats) -> Ints:
        """Take up a layer that has these values. Returns their parts of the key."""
        distinct = np.unique(np.append(values, NONE))
        self._digits.append((self.size, distinct))
        parts = np.searchsorted(distinct, values).astype(np.int64) * self.size
        self.size *= len(distinct)
        check_keys(self.size)
        return parts

    def unpack(self, keys: Ints) -> list[Floats]:
        return [distinct[keys // step % len(distinct)] for step, distinct in self._digits]

    def without_zone(self, keys: Ints) -> Ints:
        step, zones = self._digits[0]
        return keys - keys // step % len(zones) * step

    def pack(self, columns: Sequence[Floats]) -> tuple[Ints, NDArray[np.bool_]]:
        """Keys for rows of values, and which of those rows can occur here."""
        keys, occurs = np.zeros(len(columns[0]), np.int64), np.ones(len(columns[0]), bool)
        for (step, distinct), values in zip(self._digits, columns, strict=True):
            digit = np.minimum(np.searchsorted(distinct, values), len(distinct) - 1)
            occurs &= distinct[digit] == values
            keys += digit * step
        return keys, occurs


def check_keys(count: int) -> None:
    if count >= 2**63:
        raise InputError(
            "The layers have too many distinct values to be combined. Use fewer of --dem, "
            "--impervious and --rain-grid at once, or coarser rasters."
        )
