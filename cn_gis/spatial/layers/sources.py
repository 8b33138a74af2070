"""Opening whatever is given as a layer, without yet reading its cells or features."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any, TypeAlias

import geopandas as gpd
import pyogrio
import rasterio
import rasterio.shutil
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from cn_gis.errors import InputError, listing
from cn_gis.spatial.grid import Box, Grid
from cn_gis.spatial.layers.rasters import RasterFile, file_stamp

#: A path or URL, a GeoDataFrame, or an open rasterio dataset.
LayerSource: TypeAlias = str | os.PathLike[str] | gpd.GeoDataFrame | rasterio.DatasetReader
#: An EPSG code, WKT, or whatever else pyproj takes.
CRSLike: TypeAlias = str | int | CRS | rasterio.CRS

_STRAIGHT = ("ESRI Shapefile", "GeoJSON")
_ZIPPED = (".shp", ".gpkg", ".geojson", ".fgb", ".tif", ".tiff", ".asc", ".img")


@dataclass(frozen=True)
class VectorFile:
    #: How messages call it.
    name: str
    source: str | gpd.GeoDataFrame
    layer: str | None
    crs: CRS | None
    bounds: Box
    fields: tuple[str, ...]
    #: The one of the fields that is the feature id, which QGIS lists with the others.
    fid: str | None = None
    #: Whether the layer declares M values, which pyogrio drops.
    measured: bool = False
    #: Whether its format can hold curves, and it is small enough to be read again for them.
    curves_countable: bool = False

    def field(self, given: str | None, usual: Sequence[str], option: str, hint: str = "") -> str:
        """The attribute that is named, or else the only one with a usual name."""
        if given in self.fields:
            return str(given)
        wanted = usual if given is None else [given.casefold()]
        found = [name for name in self.fields if name.casefold() in wanted]
        if len(found) == 1:
            return found[0]
        if found:
            cause = f"has several fields that could serve: {listing(found)}."
        else:
            lacks = f"field {given!r}" if given else "field with a usual name"
            cause = f"has no {lacks}. Its fields are: {listing(self.fields, 60) or 'none'}."
        raise InputError(f"{self.name} {cause} Name one with {option}{hint}.")


Layer = RasterFile | VectorFile


def crs_of(layer: Layer) -> CRS | None:
    return layer.crs if isinstance(layer, VectorFile) else layer.grid.crs


def bounds_of(layer: Layer) -> Box:
    return layer.bounds if isinstance(layer, VectorFile) else layer.grid.outline.bounds


def extent_of(layer: Layer) -> shapely.Polygon:
    return shapely.box(*layer.bounds) if isinstance(layer, VectorFile) else layer.grid.outline


def with_crs(layer: Any, crs: CRS | None) -> Any:
    if isinstance(layer, VectorFile):
        return replace(layer, crs=crs)
    return replace(layer, grid=replace(layer.grid, crs=crs))


def open_layer(
    source: LayerSource, what: str, option: str, *, layer: str | None = None, pick: str = ""
) -> Layer:
    """``pick`` is the option that chooses among a file's layers."""
    if isinstance(source, gpd.GeoDataFrame):
        return _frame(source, f"The {what} ({option})")
    if hasattr(source, "read_masks"):
        return _dataset(source, f"The {what} ({option} {getattr(source, 'name', '')})")
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"The {what} ({option}) must be a path, a GeoDataFrame or an open rasterio dataset, "
            f"not a {type(source).__name__}."
        )
    path = os.fspath(source)
    name = f"The {what} ({option} {path})"
    pick = pick or f"{option}-layer"
    if os.path.exists(path):
        path = os.path.abspath(path)
        if path.lower().endswith(".zip") and zipfile.is_zipfile(path):
            path, layer = _in_zip(path, name, layer, pick)
    elif ":" not in path[2:] and not path.startswith("/vsi"):
        raise InputError(f"{name} does not exist. Check the path.")
    return _file(path, name, layer, pick)


def open_raster(source: LayerSource, what: str, option: str, **choice: Any) -> RasterFile:
    layer = open_layer(source, what, option, **choice)
    if isinstance(layer, VectorFile):
        raise InputError(f"{layer.name} must be a raster, but holds features.")
    return layer


def _file(path: str, name: str, layer: str | None, pick: str) -> Layer:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            dataset = rasterio.open(path)
    except RasterioError as error:
        if (vector := _vector(path, name, layer, pick)) is not None:
            return vector
        raise InputError(
            f"{name} is not a raster or vector layer that GDAL can read: {error}"
        ) from error
    with dataset:
        inner = {sub.rsplit(":", 1)[-1].strip("/"): sub for sub in dataset.subdatasets}
        if dataset.driver in ("GPKG", "OpenFileGDB") and layer not in inner:
            # Such a file may hold features beside its rasters.
            own = dataset.tags().get("IDENTIFIER")
            if layer != own and (vector := _vector(path, name, layer, pick, rasters=True)):
                return vector
        if dataset.count:
            return _raster(dataset, path, name)
    inner = {key: sub for key, sub in inner.items() if not key.endswith(("_bnds", "_bounds"))}
    return _file(inner[_choose(list(inner), layer, name, pick)], name, None, pick)


def _vector(
    path: str, name: str, layer: str | None, pick: str, *, rasters: bool = False
) -> VectorFile | None:
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            kinds = {title: kind for title, kind in pyogrio.list_layers(path) if kind}
        except (DataSourceError, DataLayerError):
            return None
        if not kinds and rasters:
            return None
        if not kinds:
            raise InputError(f"{name} has no geometry. Give a raster or a layer of polygons.")
        areal = [t for t, kind in kinds.items() if "Point" not in kind and "Line" not in kind]
        titles = list(kinds) if layer or not areal else areal
        layer = _choose([*titles, "(a raster)"] if rasters else titles, layer, name, pick)
        if layer not in kinds:
            return None
        said.clear()
        info = pyogrio.read_info(
            path, layer=layer, force_total_bounds=True, force_feature_count=True
        )
    if layer not in areal:
        raise _not_polygons(name, kinds[layer])
    if not info["features"] or info["total_bounds"] is None:
        raise InputError(f"{name} has no features with a geometry.")
    fid = [column for column in [info["fid_column"]] if column and column not in info["fields"]]
    return VectorFile(
        name,
        path,
        layer,
        _crs(info["crs"]),
        info["total_bounds"],
        (*fid, *info["fields"]),
        fid=fid[0] if fid else None,
        measured=any("Measured" in str(warning.message) for warning in said),
        curves_countable=info["driver"] not in _STRAIGHT and info["features"] <= 20_000,
    )


def _choose(titles: list[str], given: str | None, name: str, pick: str) -> str:
    found = [title for title in titles if given is None or title.casefold() == given.casefold()]
    if len(found) == 1:
        return found[0]
    cause = f"has no layer {given!r}" if given else "holds several layers"
    raise InputError(f"{name} {cause}. Choose with {pick}, from: {listing(titles, 40)}.")


def _in_zip(path: str, name: str, layer: str | None, pick: str) -> tuple[str, str | None]:
    with zipfile.ZipFile(path) as archive:
        members = [PurePosixPath(member) for member in archive.namelist()]
    # macOS adds a hidden twin of every file.
    found = {m.stem: m for m in members if m.suffix.lower() in _ZIPPED and m.name[:2] != "._"}
    if not found:
        return path, layer
    if len(found) == 1 and next(iter(found.values())).suffix.lower() == ".gpkg":
        return f"/vsizip/{path}/{next(iter(found.values()))}", layer
    return f"/vsizip/{path}/{found[_choose(list(found), layer, name, pick)]}", None


def _frame(frame: gpd.GeoDataFrame, name: str) -> VectorFile:
    kinds = frame.geom_type[~frame.is_empty].dropna()
    if kinds.empty:
        raise InputError(f"{name} has no features with a geometry.")
    if kinds.str.contains("Point|Line").all():
        raise _not_polygons(name, kinds.iloc[0])
    fields = tuple(str(column) for column in frame if column != frame.geometry.name)
    return VectorFile(name, frame, None, _crs(frame.crs), tuple(frame.total_bounds), fields)


def _not_polygons(name: str, kind: str) -> InputError:
    return InputError(f"{name} holds {kind} features, which have no area. Give polygons.")


def _dataset(dataset: Any, name: str) -> RasterFile:
    if dataset.closed:
        raise InputError(f"{name} is closed. Give its path, or keep it open during the overlay.")
    lasting = os.path.exists(dataset.name) or dataset.name.startswith(("http", "s3:", "gs:"))
    if type(dataset) is rasterio.DatasetReader and lasting and not dataset.options:
        local = os.path.exists(dataset.name)
        return _raster(dataset, os.path.abspath(dataset.name) if local else dataset.name, name)
    # Threads need handles of their own, and maps may be painted after this one is closed.
    folder = tempfile.mkdtemp(prefix="cn-gis-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = os.path.join(folder, "layer.tif")
    rasterio.shutil.copy(
        dataset, path, driver="GTiff", tiled=True, compress="deflate", zlevel=1, bigtiff="if_safer"
    )
    return _raster(dataset, path, name)


def _raster(dataset: Any, path: str, name: str) -> RasterFile:
    if dataset.transform.is_identity or not dataset.transform.determinant:
        raise InputError(f"{name} is not georeferenced. Give it a world file or a transform.")
    flags = dataset.mask_flag_enums[0]
    return RasterFile(
        name=name,
        path=path,
        grid=Grid(
            dataset.height,
            dataset.width,
            dataset.transform,
            _crs(dataset.crs or _stated_crs(dataset)),
        ),
        nodata=() if dataset.nodata is None else (dataset.nodata,),
        masked=MaskFlags.per_dataset in flags,
        scale=dataset.scales[0],
        offset=dataset.offsets[0],
        bands=dataset.count - (MaskFlags.alpha in flags),
        unit=dataset.units[0] or dataset.tags(1).get("units") or dataset.tags().get("units"),
        striped=dataset.block_shapes[0][1] == dataset.width > 4096,
        stamp=file_stamp(path),
    )


def _stated_crs(dataset: Any) -> str | None:
    """NetCDF files often have no CRS, and say only that their axes are in degrees."""
    units = {value for key, value in dataset.tags().items() if key.endswith("#units")}
    return "EPSG:4326" if {"degrees_east", "degrees_north"} <= units else None


def _crs(stated: Any) -> CRS | None:
    if not stated:
        return None
    crs = CRS.from_user_input(stated)
    # A GeoPackage spells a missing CRS in this way.
    if crs.name.lower().startswith("undefined"):
        return None
    return crs.sub_crs_list[0] if crs.is_compound else crs
