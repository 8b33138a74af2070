"""Where a grid lies by the CF conventions: its axes, their order, and its grid mapping."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from cn_gis.errors import InputError
from cn_gis.measures import M_PER_FOOT
from cn_gis.spatial.earth.projection import metres_per_unit
from cn_gis.spatial.grid import Floats, Grid

_WKT_KEYS = {"crs_wkt", "spatial_ref"}
#: A variable with one of these attributes is a grid mapping.
MAPPING_KEYS = {"grid_mapping_name", *_WKT_KEYS}
_DEGREES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}
_NAMES = {
    "x": r"r?lon|long|(grid_)?longitude|x|projection_x_coordinate|easting",
    "y": r"r?lat|(grid_)?latitude|y|projection_y_coordinate|northing",
}
_METRES = {
    "m|met(er|re)s?": 1.0,
    "km|kilomet(er|re)s?": 1000.0,
    "(international_)?(ft|foot|feet)": M_PER_FOOT,
    "us_survey_(foot|feet)": 1200 / 3937,
}
#: No projection has a false easting or northing as large as this, in metres.
_FARTHEST_ORIGIN = 1e8
#: How far a cell may lie from its place on an even grid, in cells. Gaussian grids stay within it.
_UNEVEN = 0.05
_WARP = "Put it on a regular grid first, with gdalwarp or cdo remapcon."


class Coordinate(NamedTuple):
    name: str
    #: None for a dimension without coordinates.
    values: Floats | None
    attributes: Mapping[str, Any]
    #: The two edges of each cell.
    bounds: Floats | None = None

    def said(self, key: str) -> str:
        return str(self.attributes.get(key, "")).strip().lower()

    @property
    def role(self) -> str | None:
        """``x`` or ``y``. What the attributes say outranks the name."""
        clues = (
            (_DEGREES, self.said("units")),
            (_NAMES, self.said("standard_name")),
            (_NAMES, self.said("axis")),
            (_NAMES, self.name.lower()),
        )
        return next((r for by, text in clues for r in "xy" if re.fullmatch(by[r], text)), None)

    @property
    def unit_m(self) -> float | None:
        """The metres in its unit, if that is a length."""
        return next((m for s, m in _METRES.items() if re.fullmatch(s, self.said("units"))), None)

    @property
    def geographic(self) -> bool:
        """Whether it is a true longitude or latitude."""
        title = self.said("standard_name") or self.name.lower()
        return not title.startswith(("grid_", "rl")) and bool(
            re.fullmatch("|".join(_DEGREES.values()), self.said("units"))
            or re.fullmatch("lon|long|longitude|lat|latitude", title)
        )


def false_origin(mapping: Mapping[str, Any], axis: Coordinate) -> dict[str, float]:
    """In metres, as pyproj and GDAL take it, where the mapping has it in the unit of its axes."""
    if (size := axis.unit_m or 1) == 1 or _WKT_KEYS & set(mapping):
        return {}
    keys = filter(mapping.get, ("false_easting", "false_northing"))
    origin = {key: float(mapping[key]) * size for key in keys}
    # Against the conventions, some files give it in metres beside axes in km.
    return origin if all(abs(m) < _FARTHEST_ORIGIN for m in origin.values()) else {}


def mapped_crs(mapping: Mapping[str, Any], name: str) -> CRS | None:
    """The CRS that the attributes of a grid mapping variable give."""
    if not MAPPING_KEYS & set(mapping):
        return None
    try:
        return CRS.from_cf(dict(mapping))
    except (CRSError, KeyError, ValueError, TypeError) as error:
        kind = mapping.get("grid_mapping_name", "")
        raise InputError(
            f"{name} has a grid mapping {kind} that is unknown or lacks a parameter. {_WARP}"
        ) from error


def grid_of(rows: Coordinate, cols: Coordinate, crs: CRS | None, name: str) -> Grid:
    """The grid of an array that is stored by ``rows`` and ``cols``, in either order of x and y."""
    if rows.values is None or cols.values is None:
        raise InputError(
            f"{name} has no coordinates along {rows.name} and {cols.name}: its grid is "
            f"curvilinear, or not placed at all. {_WARP}"
        )
    if rows.geographic and cols.geographic:
        plain = crs is not None and crs.is_geographic and not crs.is_derived
        crs = crs if plain else CRS(4326)
    (row0, down), (col0, across) = (_spacing(axis, crs, name) for axis in (rows, cols))
    if cols.role == "y" or rows.role == "x":
        transform = Affine(0, down, row0, across, 0, col0)
    else:
        transform = Affine(across, 0, col0, 0, down, row0)
    return Grid(len(rows.values), len(cols.values), transform, crs)


def _spacing(axis: Coordinate, crs: CRS | None, name: str) -> tuple[float, float]:
    """The outer edge of the first cell and the step, in the unit of the CRS."""
    centres = np.asarray(axis.values if axis.bounds is None else axis.bounds.mean(axis=1))
    if axis.geographic and axis.role == "x":
        centres = np.unwrap(centres, period=360)
    elif axis.bounds is not None and axis.geographic and abs(axis.bounds).max() >= 90:
        centres = np.asarray(axis.values)  # a cell on a pole is cut in half
    if len(centres) > 1:
        step = (centres[-1] - centres[0]) / (len(centres) - 1)
    elif axis.bounds is not None:
        step = np.ptp(axis.bounds)
    else:
        raise InputError(
            f"{name} has one cell along {axis.name}, and does not say how wide it is. "
            "Cut it from the original again, with a margin."
        )
    off = np.abs(centres - centres[0] - step * np.arange(len(centres))).max()
    if not off < _UNEVEN * abs(step):
        raise InputError(f"{name} has unevenly spaced cells along {axis.name}. {_WARP}")
    size = 1.0
    if axis.unit_m and (crs is None or not crs.is_geographic):
        size = axis.unit_m / metres_per_unit(crs)
        size = 1.0 if math.isclose(size, 1, rel_tol=1e-4) else size  # "feet" are the CRS's own
    return float(centres[0] - step / 2) * size, float(step) * size


@contextmanager
def netcdf_variable(path: str, variable: str | None = None) -> Iterator[Any]:
    """The netCDF4 variable that GDAL opens as ``path``. GDAL does not tell its axes' order."""
    import netCDF4

    found = re.fullmatch(r'(?is)netcdf:"?(.*?)"?:([^:]*)', path)
    file, variable = found.groups() if found else (path, variable)
    with netCDF4.Dataset(file) as dataset:
        groups, grids = [dataset], []
        for group in groups:
            groups += group.groups.values()
            grids += [v for v in group.variables.values() if v.ndim > 1]
        if found:
            yield dataset[found[2]]
        else:
            named = [v for v in grids if v.name == variable]
            yield max(named or grids, key=lambda v: (v.ndim, v.size))


def netcdf_grid(path: str, variable: str | None, seen: Grid, name: str) -> Grid | None:
    """The grid of a NetCDF variable's rows as they are stored, or None if ``seen`` is right."""
    try:
        with netcdf_variable(path, variable) as values:
            axes = [_axis(values, dimension) for dimension in values.dimensions]
            found = _beside(values, str(getattr(values, "grid_mapping", "")).split(":")[0])
            mapping = {} if found is None else vars(found)
    except OSError as error:
        raise InputError(
            f"{name} is a NetCDF file that is not on this disk. Download it."
        ) from error
    rows, cols = axes[-2:]
    origin = false_origin(mapping, cols)
    crs = seen.crs if seen.crs and not origin else mapped_crs(mapping | origin, name)
    swapped = cols.role == "y" or rows.role == "x"
    if any(axis.role for axis in axes[:-2]) or (swapped and len(axes) > 3):
        raise _order(axes, name)
    placed = not seen.transform.is_identity
    unread = [a.values is None or len(a.values) < 2 or a.said("units")[:3] == "rad" for a in axes]
    if placed and not swapped and any(unread[-2:]):
        return None
    grid = grid_of(rows, cols, crs, name)
    alike = grid.outline.hausdorff_distance(seen.outline) < 1e-3 * min(grid.cell_sides)
    if placed and alike and not swapped and grid.crs is seen.crs:
        return None
    return grid


def _order(axes: Sequence[Coordinate], name: str) -> InputError:
    wanted = sorted(axes, key=lambda axis: [None, "y", "x"].index(axis.role))
    stored, better = (",".join(axis.name for axis in order) for order in (axes, wanted))
    return InputError(
        f"{name} is stored by {stored}, which GDAL cannot read as maps. Reorder it with "
        f"ncpdq -a {better}, or in Python give it as an xarray DataArray."
    )


def _beside(variable: Any, title: str) -> Any:
    """The variable of that name in the same group or one above it."""
    group = variable.group()
    while group is not None and title not in group.variables:
        group = group.parent
    return None if group is None else group.variables[title]


def _axis(variable: Any, dimension: str) -> Coordinate:
    titles = [dimension, *str(getattr(variable, "coordinates", "")).split()]
    for found in (_beside(variable, title) for title in titles):
        if found is not None and found.dimensions == (dimension,) and found.dtype != str:
            found.set_auto_mask(False)  # a valid_range often leaves out longitudes past 180
            edges = _beside(found, str(getattr(found, "bounds", "")))
            whole = edges is not None and edges.shape == (len(found), 2)
            bounds = np.ma.filled(edges[:].astype(float), np.nan) if whole else None
            sound = bounds is not None and np.ptp(bounds, axis=1).max() < 1.5 * np.median(
                np.ptp(bounds, axis=1)
            )
            return Coordinate(
                found.name, found[:].astype(float), vars(found), bounds if sound else None
            )
    return Coordinate(dimension, None, {})
