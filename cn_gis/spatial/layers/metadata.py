"""What a raster says about itself: where it lies, and how its stored values are to be read."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any

from pyproj import CRS
from rasterio.enums import MaskFlags

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Grid
from cn_gis.spatial.layers.cf import netcdf_grid
from cn_gis.spatial.layers.rasters import Packing, RasterFile, file_stamp

#: Ends the unit of a raster of depths below its datum.
DOWNWARD = " downward"
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")


def describe(dataset: Any, path: str, name: str) -> RasterFile:
    own = dataset.tags()
    tags = own | dataset.tags(1)
    if dataset.dtypes[0].startswith("complex"):
        raise InputError(f"{name} holds complex numbers. Give a raster of codes or amounts.")
    if "flag_masks" in tags:
        raise InputError(
            f"{name} holds bit fields (flag_masks), which are neither classes nor amounts. "
            "Give a raster with one value for each class."
        )
    seen = Grid(dataset.height, dataset.width, dataset.transform, flat_crs(dataset.crs))
    grid = None
    if dataset.driver == "netCDF":
        grid = netcdf_grid(path, tags.get("NETCDF_VARNAME"), seen, name)
    elif path.startswith("vrt://"):
        _check_view(path, tags.get("NETCDF_VARNAME"), seen, name)
    if grid is None:
        _check_placed(dataset, name)
    masks = dataset.mask_flag_enums[0]
    bands = dataset.count - (MaskFlags.alpha in masks)
    stated = zip(dataset.scales, dataset.offsets, dataset.nodatavals, strict=True)
    # In a NetCDF file all bands share the attributes of their variable.
    shared = dataset.driver == "netCDF" or bands == 1
    packings = [
        _packing(*each, tags if shared else own | dataset.tags(n), dataset.dtypes[0])
        for n, each in enumerate(list(stated)[:bands], 1)
    ]
    meanings = tags.get("flag_meanings", "").split()
    flags = _numbers(tags, "flag_values")
    unit = dataset.units[0] or tags.get("units") or tags.get("GRIB_UNIT", "").strip("[]")
    if unit and tags.get("positive", "").lower() == "down":
        unit += DOWNWARD
    return RasterFile(
        name=name,
        path=path,
        grid=grid or seen,
        **packings[0]._asdict(),
        packings=tuple(packings) if len(set(packings)) > 1 else (),
        masked=MaskFlags.per_dataset in masks,
        valid=_valid_range(tags, packings[0]),
        bands=bands,
        unit=unit or None,
        flags=tuple(zip(flags, meanings + [""] * len(flags), strict=False)),
        tabled=dataset.driver != "GTiff" or len(dataset.files) > 1 or bool(inner_xml(dataset)),
        originals=tuple(dataset.files) if dataset.driver == "VRT" else (),
        vertical_m=_vertical_m(dataset.crs),
        painted=tags.get("CN_GIS"),
        as_stored=grid is not None,
        striped=dataset.block_shapes[0][1] == dataset.width > 4096,
        stamp=file_stamp(path),
    )


def inner_xml(dataset: Any) -> str:
    """A GeoTIFF's own metadata, if it holds an attribute table. GDAL reads that from 3.12 on."""
    text = dataset.get_tag_item("TIFFTAG_GDAL_METADATA", "_DEBUG_") or ""
    return text if "<GDALRasterAttributeTable" in text else ""


def flat_crs(stated: Any) -> CRS | None:
    """The horizontal part of a CRS."""
    if not stated:
        return None
    crs = CRS.from_user_input(stated)
    # A GeoPackage spells a missing CRS in this way. A bare "undefined" is only a missing name.
    if re.match(r"(?i)undefined[ _]", crs.name):
        return None
    return crs.sub_crs_list[0] if crs.is_compound else crs


def _vertical_m(stated: Any) -> float | None:
    if not stated or not stated.wkt.startswith("COMP"):
        return None
    axis = CRS.from_user_input(stated).axis_info[-1]
    return axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1)


def _check_view(path: str, variable: str | None, seen: Grid, name: str) -> None:
    """GDAL's view of a NetCDF file takes its last axis for x. The QGIS plugin makes such views."""
    file = re.fullmatch(r'(?is)vrt://(?:netcdf:"?)?(.*\.nc4?)\W.*', path)
    grid = file and os.path.isfile(file[1]) and netcdf_grid(file[1], variable, seen, name)
    if grid and grid.transform.a == 0:
        raise InputError(
            f"{name} is stored by x before y, which a view of it would exchange. Give the file "
            "itself, with no CRS or no-data value set in QGIS."
        )


def _check_placed(dataset: Any, name: str) -> None:
    if not dataset.transform.is_identity and dataset.transform.determinant:
        return
    ways = {
        "ground control points": dataset.gcps[0],
        "a sensor model (RPCs)": dataset.rpcs,
        "the longitude and latitude of each cell": dataset.tags(ns="GEOLOCATION"),
    }
    if way := next((way for way, given in ways.items() if given), None):
        raise InputError(
            f"{name} is placed by {way}, and has no regular grid. Give it one with gdalwarp "
            "(Warp in QGIS), by nearest neighbour if it holds classes."
        )
    raise InputError(f"{name} is not georeferenced. Give it a world file or a transform.")


def _numbers(tags: Mapping[str, str], key: str) -> list[float]:
    return [float(text) for text in _NUMBER.findall(tags.get(key, ""))]


def _cf_packing(tags: Mapping[str, str]) -> tuple[float, float]:
    return [*_numbers(tags, "scale_factor"), 1.0][0], [*_numbers(tags, "add_offset"), 0.0][0]


def _packing(
    scale: float, offset: float, nodata: float | None, tags: Mapping[str, str], dtype: str
) -> Packing:
    # A conversion from NetCDF or HDF may keep these as mere text. Floats are unpacked already.
    if (scale, offset) == (1, 0) and "int" in dtype:
        scale, offset = _cf_packing(tags)
    empty = [*_numbers(tags, "_FillValue"), *_numbers(tags, "missing_value")]
    if nodata is not None and not math.isnan(nodata):
        empty.insert(0, nodata)
    return Packing(scale, offset, tuple(dict.fromkeys(empty)))


def _valid_range(tags: Mapping[str, str], packing: Packing) -> tuple[float, float] | None:
    limits = _numbers(tags, "valid_range")
    if len(limits) != 2:
        low, high = _numbers(tags, "valid_min"), _numbers(tags, "valid_max")
        if not low and not high:
            return None
        limits = [[*low, -math.inf][0], [*high, math.inf][0]]
    if limits[0] > limits[1]:
        return None  # of unsigned values in a signed type, which GDAL itself sees to
    if (packing.scale, packing.offset) == (1, 0):
        scale, offset = _cf_packing(tags)  # the limits stay packed when the values are unpacked
        limits = [limit * scale + offset for limit in limits]
    elif any(math.isfinite(limit) and limit % 1 for limit in limits):
        # Against the conventions, some agencies give the limits of the unpacked values.
        limits = [(limit - packing.offset) / packing.scale for limit in limits]
    return min(limits), max(limits)
