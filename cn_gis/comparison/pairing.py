"""Two basins in one stack, so that each piece of ground has a before and an after."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.assignment import assign
from cn_gis.basin.infill import recast, with_roles
from cn_gis.basin.units import Units
from cn_gis.progress import Progress
from cn_gis.spatial.earth.projection import move_polygons, same_crs
from cn_gis.spatial.stack import Polygons, Stack
from cn_gis.spatial.tiles.passes import tabulate
from cn_gis.spatial.tiles.tally import Tally


def paired(before: Units, after: Units, progress: Progress) -> tuple[Units, Units]:
    """The two sides, cut into the same units in the same order, on the grid of ``before``."""
    own = [role for role in after.stack.names if not same_layer(before.stack, after.stack, role)]
    stack = joined(before.stack, after.stack, {role: f"{role}_after" for role in own})
    tally = tabulate(stack, progress)
    first = _assigned(before, stack, tally)

    # A side reads its layers by role, so for the second one the roles change places.
    roles = {role: f"{role}_before" for role in before.stack.names if role not in after.stack.names}
    for role in own:
        roles |= {role: f"{role}_before", f"{role}_after": role}

    stack = replace(recast(stack, roles), names=after.stack.names)
    return first, _assigned(after, stack, replace(tally, values=with_roles(tally.values, roles)))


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


def joined(stack: Stack, other: Stack, roles: Mapping[str, str]) -> Stack:
    """A stack with some layers of another, each in a new role."""
    for role, name in roles.items():
        if role in other.rasters:
            stack = stack.with_raster(name, other.rasters[role])
            continue
        shapes, values = other.polygons[role]
        moved = move_polygons(shapes, other.crs, stack.crs, stack.centre[0])
        stack = replace(
            stack,
            polygons={**stack.polygons, name: Polygons(moved, values)},
            classes={**stack.classes, name: other.classes[role]},
            names={**stack.names, name: other.names[role]},
        )
    return stack
