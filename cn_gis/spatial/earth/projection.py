"""Moving points, boxes and polygons from one CRS to another."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Box, Floats, Geometries

T = TypeVar("T")

EARTH_RADIUS_M = 6_371_008.8
#: A straight edge bends in another CRS: by about a millimetre over this length.
_LONGEST_EDGE_M = 200.0


def metres_per_unit(crs: CRS | None) -> float:
    """The nominal length of a coordinate's unit; for degrees, along a meridian."""
    if crs is None or not crs.axis_info:
        return 1.0
    return crs.axis_info[0].unit_conversion_factor * (EARTH_RADIUS_M if crs.is_geographic else 1)


def remembered(function: Callable[..., T]) -> Callable[..., T]:
    """Cache a function of CRSs by their text, because hashing a CRS writes out its WKT."""
    known: dict[tuple[str, ...], T] = {}

    @wraps(function)
    def recall(*systems: CRS) -> T:
        key = tuple(crs.srs for crs in systems)
        if key not in known:
            known[key] = function(*systems)
        return known[key]

    return recall


def same_crs(a: CRS | None, b: CRS | None) -> bool:
    return a is b if a is None or b is None else _equal(a, b)


@remembered
def _equal(a: CRS, b: CRS) -> bool:
    return a.equals(b, ignore_axis_order=True)


@remembered
def transformer(source: CRS, target: CRS) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"Nothing leads from the CRS {source.name!r} to {target.name!r}. "
            "Give every layer a CRS that is tied to the Earth."
        ) from error


def near_longitude(x: Floats, centre: float, crs: CRS | None) -> Floats:
    """Longitudes within half a turn of ``centre``, since grids run from −180 or from 0."""
    if crs is None or not crs.is_geographic:
        return x
    turn = full_turn(crs)
    with np.errstate(invalid="ignore"):
        return x - turn * np.round((x - centre) / turn)


def full_turn(crs: CRS | None) -> float:
    """The longitudes around the Earth, such as 360; infinite unless the CRS is in angles."""
    if crs is None or not crs.is_geographic:
        return math.inf
    return round(2 * math.pi * EARTH_RADIUS_M / metres_per_unit(crs), 6)


def move_points(
    x: Floats, y: Floats, source: CRS | None, target: CRS | None, centre: float
) -> tuple[Floats, Floats]:
    """Points in ``target``, infinite where it does not reach. ``centre`` is an x near them."""
    if source is not None and target is not None and not same_crs(source, target):
        x, y = transformer(source, target).transform(x, y)
    return near_longitude(x, centre, target), y


def move_box(box: Box, source: CRS | None, target: CRS | None, centre: float) -> Box | None:
    """A box around the image of ``box``, or None where ``target`` does not reach it."""
    if same_crs(source, target):
        middle = (box[0] + box[2]) / 2
        shift = float(near_longitude(np.array(middle), centre, target)) - middle
        return box[0] + shift, box[1], box[2] + shift, box[3]
    x, y = np.meshgrid(np.linspace(box[0], box[2], 41), np.linspace(box[1], box[3], 41))
    x, y = move_points(x, y, source, target, centre)
    known = np.isfinite(x) & np.isfinite(y)
    if not known.any():
        return None
    return x[known].min(), y[known].min(), x[known].max(), y[known].max()


def move_polygons(
    polygons: Geometries, source: CRS | None, target: CRS | None, centre: float
) -> Geometries:
    if not same_crs(source, target):
        polygons = with_short_edges(polygons, source)
    elif target is None or not target.is_geographic:
        return polygons
    else:
        x = shapely.bounds(polygons)[:, ::2]
        if np.array_equal(x, near_longitude(x, centre, target), equal_nan=True):
            return polygons
    return shapely.transform(
        polygons,
        lambda xy: np.column_stack(move_points(xy[:, 0], xy[:, 1], source, target, centre)),
    )


def with_short_edges(polygons: Geometries, crs: CRS | None) -> Geometries:
    return shapely.segmentize(polygons, _LONGEST_EDGE_M / metres_per_unit(crs))


def describe_box(box: Box, crs: CRS | None) -> str:
    """An extent for a message, in its own CRS and, for comparison, in degrees."""

    def span(b: Box, digits: int) -> str:
        return f"x {b[0]:.{digits}f} to {b[2]:.{digits}f}, y {b[1]:.{digits}f} to {b[3]:.{digits}f}"

    if crs is None:
        return span(box, 1)
    if crs.is_geographic:
        return f"{span(box, 4)} in {crs.name}"
    degrees = crs.geodetic_crs and move_box(box, crs, CRS(4326), 0.0)
    return f"{span(box, 0)} in {crs.name}" + (
        f" (in degrees {span(degrees, 4)})" if degrees else ""
    )
