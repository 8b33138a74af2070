"""Rasters that a script holds. Threads need files of their own, so these are written to one."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
from affine import Affine

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Grid
from cn_gis.spatial.layers.cf import MAPPING_KEYS, Coordinate, false_origin, grid_of, mapped_crs

_PROFILE = {"driver": "GTiff", "compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
#: The attributes that say how values are read.
_KEPT = (
    *("units", "_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"),
    *("flag_values", "flag_masks", "flag_meanings", "positive", "CN_GIS"),
)
_MOST_BANDS = 65_535
_CELLS_AT_A_TIME = 16_000_000


def scratch_folder() -> str:
    """It lasts as long as the process, since maps may be painted at any later time."""
    folder = tempfile.mkdtemp(prefix="cn-gis-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def is_data_array(source: object) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(source, xarray.DataArray)


def dataset_path(dataset: Any, name: str) -> str:
    """Where an open rasterio dataset can be read again."""
    if dataset.closed:
        raise InputError(f"{name} is closed. Give its path, or keep it open during the overlay.")
    local = os.path.exists(dataset.name)
    lasting = local or dataset.name.startswith(("http", "s3:", "gs:", "netcdf:"))
    if type(dataset) is rasterio.DatasetReader and lasting and not dataset.options:
        return os.path.abspath(dataset.name) if local else dataset.name
    path = os.path.join(scratch_folder(), "layer.tif")
    rasterio.shutil.copy(dataset, path, tiled=True, **_PROFILE)
    return path


def array_path(array: Any, name: str) -> str:
    """A GeoTIFF of a DataArray, with a band for each step of its third dimension."""
    axes = [_axis(array, dimension) for dimension in array.dims]
    if len(axes) < 2 or array.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold numbers on two dimensions of space.")
    by_role = {axis.role: axis for axis in axes}
    rows, cols = (by_role["y"], by_role["x"]) if {"x", "y"} <= set(by_role) else axes[-2:]
    others = [axis.name for axis in axes if axis is not rows and axis is not cols]
    grid, count = _grid(array, rows, cols, name), array.size // array[rows.name].size
    count //= array[cols.name].size
    steps = [dimension for dimension in others if array.sizes[dimension] > 1] or others
    if (len(steps) > 1 and count > 1) or count > _MOST_BANDS:
        raise InputError(
            f"{name} has {count:,} maps along {' and '.join(steps)}. Select with .sel(), "
            f"leaving one such dimension of up to {_MOST_BANDS:,} steps."
        )
    array = array.transpose(*others, rows.name, cols.name)
    dtype = {"bool": "uint8", "float16": "float32"}.get(array.dtype.name, array.dtype.name)
    path = os.path.join(scratch_folder(), "layer.tif")
    size = {"height": grid.height, "width": grid.width, "count": count, "dtype": dtype}
    layout = {"interleave": "band", "tiled": grid.width > 1024}
    crs = grid.crs and grid.crs.to_wkt()
    with rasterio.open(
        path, "w", crs=crs, transform=grid.transform, **size, **layout, **_PROFILE
    ) as file:
        step = max(_CELLS_AT_A_TIME // (count * grid.width), 1)
        for top in range(0, grid.height, step):
            block = np.asarray(array[..., top : top + step, :], dtype).reshape(
                count, -1, grid.width
            )
            file.write(block, window=((top, top + block.shape[1]), (0, grid.width)))
        file.update_tags(**_tags(array))
        file.scales = [array.attrs.get("scale_factor", 1.0)] * count
        file.offsets = [array.attrs.get("add_offset", 0.0)] * count
        if steps and steps[0] in array.indexes:
            file.descriptions = [str(label) for label in array.indexes[steps[0]]]
    return path


def _axis(array: Any, dimension: str) -> Coordinate:
    if dimension not in array.coords or array[dimension].dtype.kind not in "iuf":
        return Coordinate(dimension, None, {})
    return Coordinate(dimension, array[dimension].to_numpy().astype(float), array[dimension].attrs)


def _grid(array: Any, rows: Coordinate, cols: Coordinate, name: str) -> Grid:
    """rioxarray keeps the CRS as a CF grid mapping, so it need not be imported."""
    named = array.encoding.get("grid_mapping") or array.attrs.get("grid_mapping")
    # Arithmetic loses that name, and keeps the coordinate.
    titles = [named] if named in array.coords else list(array.coords)
    found = [
        array[title].attrs
        for title in titles
        if {*MAPPING_KEYS, "GeoTransform"} & set(array[title].attrs)
    ]
    mapping: Mapping[str, Any] = found[0] if found else {}
    crs = mapped_crs({**mapping, **false_origin(mapping, cols)}, name)
    if crs is None and hasattr(array, "rio") and array.rio.crs:
        crs = mapped_crs({"crs_wkt": array.rio.crs.to_wkt()}, name)
    short = [axis for axis in (rows, cols) if axis.values is None or len(axis.values) < 2]
    if not short or "GeoTransform" not in mapping:
        return grid_of(rows, cols, crs, name)
    # The stored transform is that of the array as it was opened, before any slicing.
    t = Affine.from_gdal(*map(float, mapping["GeoTransform"].split()))
    if rows.values is not None and cols.values is not None:
        rows, cols = (
            axis._replace(bounds=axis.values[:, None] + [-step / 2, step / 2])
            if axis.values is not None and len(axis.values) == 1
            else axis
            for axis, step in ((rows, t.e), (cols, t.a))
        )
        return grid_of(rows, cols, crs, name)
    if "xc" in array.coords and "yc" in array.coords:  # the centres of a rotated grid
        x, y = (float(array[c].isel({rows.name: 0, cols.name: 0})) for c in ("xc", "yc"))
        t = Affine(t.a, t.b, x - (t.a + t.b) / 2, t.d, t.e, y - (t.d + t.e) / 2)
    return Grid(array.sizes[rows.name], array.sizes[cols.name], t, crs)


def _tags(array: Any) -> dict[str, str]:
    stated = {key: array.attrs[key] for key in _KEPT if key in array.attrs}
    if "nodata" in array.attrs or "nodatavals" in array.attrs:
        stated.setdefault("_FillValue", array.attrs.get("nodata", array.attrs.get("nodatavals")))
    # xarray unpacks the values, and leaves their valid range packed.
    stated |= {k: array.encoding[k] for k in ("scale_factor", "add_offset") if k in array.encoding}
    return {key: " ".join(map(str, np.ravel(value).tolist())) for key, value in stated.items()}
