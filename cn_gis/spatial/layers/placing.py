"""Where layers lie: settling each one's CRS, checking that they meet, and moving their shapes."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from cn_gis.errors import InputError, Problems, warn
from cn_gis.spatial.earth.projection import (
    describe_box,
    metres_per_unit,
    move_box,
    move_polygons,
    same_crs,
)
from cn_gis.spatial.grid import Geometries, common_box
from cn_gis.spatial.layers.sources import CRSLike, Layer, bounds_of, crs_of, with_crs


def settle_crs(
    layers: Mapping[str, Layer], assume_crs: CRSLike | None, problems: Problems
) -> dict[str, Any]:
    """The layers, each with a CRS that fits its coordinates, or all with none."""
    assumed = None
    if assume_crs is not None:
        try:
            assumed = CRS.from_user_input(assume_crs)
        except CRSError:
            problems.add(f"--assume-crs {assume_crs!r} is no CRS. Give one such as EPSG:5070.")
            return dict(layers)
    stated = [crs_of(layer) for layer in layers.values()]
    # A local CRS leads to no other. It serves only where all layers are in it.
    keep_local = assumed is None and all(same_crs(crs, stated[0]) for crs in stated)
    settled = {}
    for role, layer in layers.items():
        crs = crs_of(layer)
        if crs is not None and crs.is_engineering and not keep_local:
            if not math.isclose(metres_per_unit(crs), metres_per_unit(assumed), rel_tol=1e-4):
                problems.add(
                    f"{layer.name} has only a local CRS, {crs.name!r}, whose unit is the "
                    f"{crs.axis_info[0].unit_name}. Assign it its true CRS, or give --assume-crs "
                    "one in that unit."
                )
            crs = None
        settled[role] = with_crs(layer, crs or assumed)
    bare = [layer for layer in settled.values() if crs_of(layer) is None]
    if bare and len(bare) == len(settled):
        warn("No layer has a CRS, so all are taken to lie on one plane, in metres (--assume-crs).")
        return settled
    for role, layer in settled.items():
        if crs_of(layer) is None:
            local = crs_of(layers[role])
            only = f", only the local name {local.name!r}" if local else ""
            problems.add(f"{layer.name} has no CRS{only}. Assign it one, or give --assume-crs.")
    for layer in settled.values():
        crs, box = crs_of(layer), bounds_of(layer)
        if crs is not None and crs.is_geographic and np.any(np.abs(box) > [540, 101] * 2):
            problems.add(
                f"{layer.name} is said to be in degrees, but spans {describe_box(box, crs)}. "
                "Assign it its true CRS."
            )
    return settled


def check_meet(layer: Layer, area: Layer) -> None:
    """Refuse a layer that lies wholly apart from ``area``."""
    for one, other in ((layer, area), (area, layer)):
        box = bounds_of(one)
        moved = move_box(bounds_of(other), crs_of(other), crs_of(one), (box[0] + box[2]) / 2)
        if moved is not None and common_box(moved, box):
            return
    raise apart(layer, area)


def apart(layer: Layer, area: Layer) -> InputError:
    spans = (f"{x.name} spans {describe_box(bounds_of(x), crs_of(x))}." for x in (layer, area))
    return InputError(
        f"The layers do not meet: they do not overlap. {' '.join(spans)} "
        "Check that each has its true CRS."
    )


def move_shapes(shapes: Geometries, file: Layer, crs: CRS | None, centre: float) -> Geometries:
    source = crs_of(file)
    moved = move_polygons(shapes, source, crs, centre)
    if moved is shapes:
        return shapes
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise InputError(
            f"{file.name} lies where the CRS of the land use does not reach. Check its CRS."
        )
    if crs is not None and crs.is_geographic:
        before, after = (
            np.ptp(shapely.bounds(shapely.get_parts(s))[:, ::2], axis=1) for s in (shapes, moved)
        )
        if np.any((after * metres_per_unit(crs) > 2e7) & (before * metres_per_unit(source) < 1e7)):
            raise InputError(
                f"{file.name} crosses the edge of a world map, at the 180th or the prime meridian. "
                "Cut the land use to the study area and project it."
            )
    return moved
