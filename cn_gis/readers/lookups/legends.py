"""Whether a layer's codes belong to the legend that they are read by."""

from __future__ import annotations

from collections.abc import Iterable

from cn_gis.readers.lookups.covers import Lookup
from cn_gis.readers.lookups.shipped import SHIPPED, shipped_lookup

_CORINE_GRID = {str(code) for code in range(1, 45)}


def legend_advice(codes: Iterable[str], lookup: Lookup) -> str:
    """A sentence that names the other shipped lookups that hold all the codes, or "".

    >>> legend_advice(["10", "50", "80"], shipped_lookup("nlcd", "fair"))
    'All the codes fit --lookup worldcover.'
    """
    found = set(codes) - {"0"}  # a frame of 0 belongs to no legend
    others = [name for name in SHIPPED if name != lookup.name]
    fitting = [name for name in others if found <= set(shipped_lookup(name, "fair").covers)]
    # Any legend that counts from 1 fits CORINE's raster values, so those are no evidence.
    if found <= _CORINE_GRID:
        fitting = [name for name in fitting if name != "corine"]
    return f"All the codes fit --lookup {' or '.join(fitting)}." if found and fitting else ""


def legend_doubt(codes: Iterable[str], lookup: Lookup) -> str | None:
    """A warning for codes that the lookup holds, but that may be meant by another legend."""
    codes = list(codes)
    counted = sorted(_CORINE_GRID.intersection(codes), key=int)
    if lookup.name != "corine" or not counted:
        return None
    return (
        "The land-use codes were read as the European CORINE raster's 1 to 44, in which "
        f"{counted[-1]} is {lookup.covers[counted[-1]].name!r}. Some national editions number "
        "their classes otherwise; for those, save `cn-gis lookup corine` and edit its codes. "
        + legend_advice(codes, lookup)
    ).strip()
