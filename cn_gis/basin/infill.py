"""A land use that covers only a part, laid over another that holds wherever it has none."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from cn_gis.basin.units import Units
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.tally import Tally

T = TypeVar("T")

#: The role, in the stack, of the land use that lies under the other.
UNDER = "landuse_under"


def with_roles(items: Mapping[str, T], roles: Mapping[str, str]) -> dict[str, T]:
    return {roles.get(role, role): item for role, item in items.items()}


def recast(stack: Stack, roles: Mapping[str, str]) -> Stack:
    """The same layers in the same order, some of them in other roles."""
    held = ("polygons", "rasters", "classes", "names")
    return replace(stack, **{name: with_roles(getattr(stack, name), roles) for name in held})  # type: ignore[arg-type]


def beneath(stack: Stack, tally: Tally) -> tuple[Stack, Tally]:
    """The same ground, with the lower land use in the role of the upper."""
    roles = {"landuse": "landuse_over", UNDER: "landuse"}
    return recast(stack, roles), replace(tally, values=with_roles(tally.values, roles))


def filled_in(top: Units, under: Units) -> Units:
    """Each land use keeps its own lookup."""
    covers = [*top.covers, *(cover for cover in under.covers if cover not in top.covers)]
    places = np.array([*map(covers.index, under.covers), -1])
    under = replace(under, cover=places[under.cover])
    traits = ("cover", "group", "table_cn", "mapped", "dual", "unrated")
    chosen = {n: np.where(top.mapped, getattr(top, n), getattr(under, n)) for n in traits}
    return replace(top, covers=covers, **chosen)  # type: ignore[arg-type]
