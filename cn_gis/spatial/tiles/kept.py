"""What the overlay found in each tile, kept so that a map need not read and sweep it again."""

from __future__ import annotations

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from cn_gis.spatial.coverage.accumulate import CellKeys, key_type
from cn_gis.spatial.coverage.sweep import Runs
from cn_gis.spatial.tiles.coding import Coding

#: For all tiles together. It holds some 130 million cells of two rasters.
MOST_BYTES = 256 << 20


class Covered(NamedTuple):
    """The runs under a tile's subcatchments, and the keys of its cells."""

    coding: Coding
    runs: Runs
    keys: CellKeys


class Kept(NamedTuple):
    """Each tile has the same ``room``, so which are kept does not depend on who finished first."""

    tiles: dict[Hashable, Covered]
    room: int

    def put(self, name: Hashable, covered: Covered) -> None:
        coding, runs, keys = covered
        kind = np.min_scalar_type(keys.limit // keys.stride - 1)
        size = keys.cells.size * kind.itemsize + runs.cells.size * 4 + runs.share.nbytes
        if size <= self.room and keys.limit < 2**31:
            runs = Runs(runs.cells.astype(np.int32), runs.share.copy())
            self.tiles[name] = Covered(coding, runs, keys._replace(cells=keys.cells.astype(kind)))

    def get(self, name: Hashable) -> Covered | None:
        """In the types that the kernels take."""
        if name not in self.tiles:
            return None
        coding, runs, keys = self.tiles[name]
        runs = Runs(runs.cells.astype(np.int64), runs.share)
        cells = keys.cells.astype(key_type(keys.limit // keys.stride))
        return Covered(coding, runs, keys._replace(cells=cells))
