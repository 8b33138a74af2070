"""Two basins in one stack, so that each piece of ground has a before and an after."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.assignment import assign
from cn_gis.basin.units import Units
from cn_gis.progress import Progress
from cn_gis.spatial.earth.projection import move_polygons, same_crs
from cn_gis.spatial.stack import Polygons, Stack
from cn_gis.spatial.tiles.passes import tabulate
from cn_gis.spatial.tiles.tally import Tally

T = TypeVar("T")


def paired(before: Units, after: Units, progress: Progress) -> tuple[Units, Units]:
    """The two sides, cut into the same units in the same order, on the grid of ``before``."""
    own = [role for role in after.stack.names if not same_layer(before.stack, after.stack, role)]
    stack = _joined(before.stack, after.stack, own)
    tally = tabulate(stack, progress)
    first = _assigned(before, stack, tally)

    # A side reads its layers by role, so for the second one the roles change places.
    roles = {role: f"{role}_before" for role in before.stack.names if role not in after.stack.names}
    for role in own:
        roles |= {role: f"{role}_before", f"{role}_after": role}

    def renamed(items: Mapping[str, T]) -> dict[str, T]:
        return {roles.get(role, role): item for role, item in items.items()}

    stack = replace(
        stack,
        polygons=renamed(stack.polygons),
        rasters=renamed(stack.rasters),
        classes=renamed(stack.classes),
        names=after.stack.names,
    )
    return first, _assigned(after, stack, replace(tally, values=renamed(tally.values)))


def same_layer(one: Stack, other: Stack, role: str) -> bool:
    """By content, since a file or a GeoDataFrame may be edited between two overlays."""
    if role in one.rasters or role in other.rasters:
        return one.rasters.get(role) == other.rasters.get(role)
    if role not in one.polygons or role not in other.polygons:
        return False
    first, second = one.polygons[role], other.polygons[role]
    return (
        same_crs(one.crs, other.crs)
        and np.array_equal(first.values, second.values)
        and pd.Series(one.classes[role]).equals(pd.Series(other.classes[role]))
        and bool(shapely.equals_exact(first.shapes, second.shapes).all())
    )


def _assigned(side: Units, stack: Stack, tally: Tally) -> Units:
    # Each side has passed this check. A sliver between their grids must not fail it now.
    missing = side.options.missing_soil.replace("error", "skip")
    options = SimpleNamespace(**vars(side.options) | {"missing_soil": missing})
    return assign(replace(side.inputs, options=options), side.subcatchments, stack, tally)


def _joined(stack: Stack, other: Stack, roles: list[str]) -> Stack:
    for role in roles:
        name = f"{role}_after"
        if role in other.rasters:
            stack = stack.with_raster(name, other.rasters[role])
            continue
        shapes, values = other.polygons[role]
        moved = move_polygons(shapes, other.crs, stack.crs, stack.centre[0])
        stack = replace(
            stack,
            polygons={**stack.polygons, name: Polygons(moved, values)},
            classes={**stack.classes, name: other.classes[role]},
        )
    return stack
