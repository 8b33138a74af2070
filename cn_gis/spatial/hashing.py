"""The one step that the kernels' hash tables share."""

from __future__ import annotations

from typing import Any

import numpy as np

from cn_gis.jit import inlined

#: 2⁶⁴ over the golden ratio (Knuth 1998).
_SCATTER = np.uint64(0x9E3779B97F4A7C15)


@inlined
def slot(key: Any, size: int) -> Any:
    """Where to look first for a whole number, in a table whose size is a power of two."""
    # The top bits of the product depend on all of the key's, and a float's may end in zeros.
    top = (np.uint64(key) * _SCATTER) >> np.uint64(32)
    return np.int64((top * np.uint64(size)) >> np.uint64(32))
