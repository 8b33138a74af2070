"""Two basins on one site, so that each piece of ground has a before and an after."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.inputs import Study
from cn_gis.overlaying.basin import Basin
from cn_gis.progress import Progress, silent
from cn_gis.spatial.earth.projection import move_polygons, same_crs
from cn_gis.spatial.stack import Site
from cn_gis.spatial.tiles.passes import Polygons

T = TypeVar("T")


def paired(before: Study, after: Study, progress: Progress) -> tuple[Basin, Basin]:
    """The two studies, cut into the same units in the same order, on the grid of ``before``."""
    own = [role for role in after.site.names if not same_layer(before.site, after.site, role)]
    site = _joined(before.site, after.site, own)
    first = Basin(_on(site, before), progress)

    # A study reads its layers by role, so for the second one the roles change places.
    roles = {role: f"{role}_before" for role in before.site.names if role not in after.site.names}
    for role in own:
        roles |= {role: f"{role}_before", f"{role}_after": role}

    def renamed(items: Mapping[str, T]) -> dict[str, T]:
        return {roles.get(role, role): item for role, item in items.items()}

    site = replace(
        site,
        polygons=renamed(site.polygons),
        rasters=renamed(site.rasters),
        classes=renamed(site.classes),
        names=after.site.names,
    )
    tally = replace(first._units.tally, values=renamed(first._units.tally.values))
    return first, Basin(_on(site, after), silent, tally)


def same_layer(one: Site, other: Site, role: str) -> bool:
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


def _on(site: Site, study: Study) -> Study:
    # Each side has passed this check. A sliver between their grids must not fail it now.
    missing = study.settings.missing_soil.replace("error", "skip")
    return replace(study, site=site, settings=replace(study.settings, missing_soil=missing))


def _joined(site: Site, other: Site, roles: list[str]) -> Site:
    for role in roles:
        name = f"{role}_after"
        if role in other.rasters:
            site = site.with_raster(name, other.rasters[role])
            continue
        shapes, values = other.polygons[role]
        moved = move_polygons(shapes, other.crs, site.crs, site.centre[0])
        site = replace(
            site,
            polygons={**site.polygons, name: Polygons(moved, values)},
            classes={**site.classes, name: other.classes[role]},
        )
    return site
