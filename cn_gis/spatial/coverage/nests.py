"""Nests: the sets of subcatchments that lie under another, each stored once.

Ground is measured once for its nest, and only the sums are then handed to the members. So a
nested subcatchment costs its boundary, and not its area.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cn_gis.jit import loop
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.hashing import slot

#: Room for the members of all nests in a tile. A power of two.
_ROOM = 1 << 17


class Nests(NamedTuple):
    """A nest is a place in ``pool``, which holds its count of members and then their codes."""

    #: Its first item is the first free place.
    pool: Ints
    #: An open hash table of the nests. A nest takes two places or more, so it never fills.
    slots: NDArray[np.int32]

    @classmethod
    def empty(cls) -> Nests:
        pool = np.empty(_ROOM, np.int64)
        pool[0] = 1
        return cls(pool, np.zeros(_ROOM, np.int32))

    @property
    def any(self) -> bool:
        return bool(self.pool[0] > 1)

    def members(self, nest: int) -> Ints:
        return self.pool[nest + 1 : nest + 1 + self.pool[nest]]

    def hand_out(self, nest: Ints, keys: Ints, sums: Floats) -> tuple[Ints, Floats]:
        """From sums by nest and key, the sums by key plus the code of each member."""
        from scipy.sparse import csr_array

        nests, row = np.unique(nest, return_inverse=True)
        distinct, col = np.unique(keys, return_inverse=True)
        codes, member = np.unique(
            np.concatenate([self.members(each) for each in nests]), return_inverse=True
        )
        holder = np.repeat(np.arange(len(nests)), self.pool[nests])
        belongs = csr_array((np.ones(len(member)), (member, holder)))
        found = (belongs @ csr_array((sums, (row, col)))).tocoo()
        return codes[found.row] + distinct[found.col], found.data


@loop
def nest_of(inside: Ints, top: int, codes: Ints, pool: Ints, slots: NDArray[np.int32]) -> int:
    """The nest under the polygon ``inside[top]``: 0 if there is none, −1 if it has no room."""
    start = end = pool[0]
    if start + top >= len(pool):
        return -1
    code, mixed = codes[inside[top]], np.uint64(0)
    for i in range(top - 1, -1, -1):
        if codes[inside[i]] != code:
            end += 1
            code = pool[end] = codes[inside[i]]
            mixed = mixed * np.uint64(31) + np.uint64(code)
    if end == start:
        return 0
    pool[start] = end - start
    at = slot(mixed, len(slots))
    while slots[at]:
        known, same = slots[at], 0
        while start + same <= end and pool[known + same] == pool[start + same]:
            same += 1
        if start + same > end:
            return int(known)
        at = (at + 1) & (len(slots) - 1)
    slots[at], pool[0] = start, end + 1
    return int(start)
