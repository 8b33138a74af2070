"""Opening whatever is given as a layer, without yet reading its cells or features."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import geopandas as gpd
import rasterio
import shapely
from pyproj import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from cn_gis.errors import InputError, listing, warn
from cn_gis.paths import each_source
from cn_gis.spatial.grid import Box
from cn_gis.spatial.layers import archives, memory, vectors
from cn_gis.spatial.layers.metadata import describe
from cn_gis.spatial.layers.mosaic import from_tiles
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.vectors import VectorFile

if TYPE_CHECKING:
    from xarray import DataArray

#: A path or URL, or a layer that a script holds.
_Source: TypeAlias = (
    str | os.PathLike[str] | gpd.GeoDataFrame | gpd.GeoSeries | rasterio.DatasetReader
)
#: One of those or an xarray DataArray, or a list of tiles or of polygon files.
LayerSource: TypeAlias = Union[_Source, "DataArray", Sequence[_Source]]
#: An EPSG code, WKT, or whatever else pyproj takes.
CRSLike: TypeAlias = str | int | CRS | rasterio.CRS
Layer = RasterFile | VectorFile

#: The title of the one raster that a database holds beside its features.
ITS_RASTER = "(a raster)"
#: Variables that describe a grid and are none.
_AUXILIARY = re.compile(r"(?i).*_(bnds|bounds)|(nav_)?(lon|lat)(gitude|itude)?")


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


@dataclass(frozen=True)
class _Choice:
    """Which of a file's layers is meant."""

    name: str
    given: str | None
    #: The option that names a layer, if there is one.
    option: str
    usual: Callable[[Sequence[str]], str | None] | None

    def among(self, titles: Sequence[str], otherwise: str = "") -> str:
        """``otherwise`` is the way out where no option names a layer."""
        given = self.given or (self.usual(titles) if self.usual else None)
        found = [title for title in titles if given is None or title.casefold() == given.casefold()]
        if len(found) == 1:
            return found[0]
        cause = f"has no layer {given!r}" if given else "holds several layers"
        way = f"Choose with {self.option}" if self.option else otherwise or "Save one by itself"
        raise InputError(f"{self.name} {cause}. {way}, from: {listing(titles, 40)}.")


def open_layer(
    source: LayerSource,
    what: str,
    option: str,
    *,
    layer: str | None = None,
    pick: str | None = None,
    usual: Callable[[Sequence[str]], str | None] | None = None,
) -> Layer:
    """A list is one layer in several files.

    ``pick`` is the option that chooses among a file's layers, or "" if none does. ``usual`` may
    tell from their titles which is meant.
    """
    pick = f"{option}-layer" if pick is None else pick
    parts: list[Any] = []
    for each in each_source(source, f"{what} ({option})"):
        path = os.fspath(each) if isinstance(each, str | os.PathLike) else ""
        shown = getattr(each, "name", "") if hasattr(type(each), "read_masks") else path
        choice = _Choice(f"The {what} ({option} {shown}".rstrip() + ")", layer, pick, usual)
        parts.append(_path(path, choice) if path else _held(each, choice.name))
    if len(parts) == 1:
        return parts[0]
    name = f"{parts[0].name[:-1]} and {len(parts) - 1:,} more)"
    if len({type(part) for part in parts}) > 1:
        raise InputError(f"{name} is partly rasters and partly polygons. Give files of one kind.")
    bare = [part for part in parts if crs_of(part) is None]
    if 0 < len(bare) < len(parts):
        raise InputError(
            f"{bare[0].name} has no CRS, unlike the files given with it. Assign it one."
        )
    join = from_tiles if isinstance(parts[0], RasterFile) else vectors.from_parts
    return join(parts, name)


def open_raster(
    source: LayerSource, what: str, option: str, *, layer: str | None = None, pick: str = ""
) -> RasterFile:
    found = open_layer(source, what, option, layer=layer, pick=pick)
    if isinstance(found, VectorFile):
        raise InputError(f"{found.name} must be a raster, but holds features.")
    return found


def _held(source: Any, name: str) -> Layer:
    if isinstance(source, gpd.GeoDataFrame):
        return vectors.from_frame(source, name)
    if isinstance(source, gpd.GeoSeries):
        return vectors.from_series(source, name)
    if memory.is_data_array(source):
        path = memory.array_path(source, name)
    elif hasattr(source, "read_masks"):
        path = memory.dataset_path(source, name)
    else:
        raise InputError(
            f"{name} must be a path, a GeoDataFrame, a GeoSeries, an open rasterio dataset, an "
            f"xarray DataArray or a list of those, not a {type(source).__name__}."
        )
    with _open(path) as dataset:
        if not dataset.count:
            raise InputError(f"{name} holds several rasters. Open one of its subdatasets.")
        file = describe(dataset, path, name)
    # xarray keeps the source of an array that is cut, and forgets it once values are computed.
    origin = source.encoding.get("source") if memory.is_data_array(source) else None
    origin = getattr(getattr(source, "src_dataset", None), "name", origin)  # of a WarpedVRT
    return replace(file, originals=(origin,)) if origin else file


def _open(path: str) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        return rasterio.open(path)


def _path(path: str, choice: _Choice) -> Layer:
    if not os.path.exists(path):
        if ":" not in path[2:] and not path.startswith("/vsi"):
            raise InputError(f"{choice.name} does not exist. Check the path.")
        return _file(path, choice)
    path = os.path.abspath(path)
    if path.lower().endswith((".parquet", ".geoparquet")):
        return vectors.from_parquet(path, choice.name)
    if path.lower().endswith((".tif.gz", ".asc.gz")):
        return _file(f"/vsigzip/{path}", choice)
    if not archives.is_zip(path):
        return _file(path, choice)
    found = archives.layers_in(path)
    if not found:
        return _file(f"/vsizip/{path}", choice)
    member = next(iter(found.values()))
    # The layer that is named lies inside a database, and else among the zip's files.
    if len(found) > 1 or member.suffix.lower() not in (".gpkg", ".gdb", ".nc", ".nc4"):
        titles = list(found) if choice.given else archives.foremost(found)
        member = found[choice.among(titles, "Unpack it and give the files needed")]
        if not choice.given and len(titles) == 1 and (others := archives.beside(member, found)):
            way = f"Choose with {choice.option}" if choice.option else "Unpack it for another"
            warn(f"{choice.name} also holds {listing(others)}, but {member.name} is read. {way}.")
        choice = replace(choice, given=None)
    return _file(archives.member_path(path, member), choice)


def _file(path: str, choice: _Choice) -> Layer:
    try:
        dataset = _open(path)
    except RasterioError as error:
        if (kinds := vectors.list_layers(path)) is None:
            raise _unreadable(path, choice.name, error) from error
        if not (titles := _with_shapes(kinds, choice)):
            raise InputError(
                f"{choice.name} has no geometry. Give a raster or a layer of polygons."
            ) from None
        return vectors.from_file(path, choice.among(titles), choice.name)
    with dataset:
        inner = {sub.rsplit(":", 1)[-1].strip("/"): sub for sub in dataset.subdatasets}
        inner = {title: sub for title, sub in inner.items() if not _AUXILIARY.fullmatch(title)}
        shapes = []
        if dataset.driver in ("GPKG", "OpenFileGDB"):  # may hold features beside its rasters
            shapes = _with_shapes(vectors.list_layers(path) or {}, choice)
        if dataset.count and (not shapes or choice.given == dataset.tags().get("IDENTIFIER", "")):
            return describe(dataset, path, choice.name)
        rasters = [ITS_RASTER] if dataset.count else list(inner)
        example = next(iter(inner.values()), "")
        title = choice.among([*shapes, *rasters], example and f"Name one as in {example}")
        if title in shapes:
            return vectors.from_file(path, title, choice.name)
        if title == ITS_RASTER:
            return describe(dataset, path, choice.name)
    return _file(inner[title], replace(choice, given=None))


def _with_shapes(kinds: dict[str, str | None], choice: _Choice) -> list[str]:
    """The layers that may be meant. Lines and points are so only by name, or for want of others."""
    shaped = {title: kind for title, kind in kinds.items() if kind}
    areal = [title for title, kind in shaped.items() if not re.search("Point|Line", kind)]
    return list(shaped) if choice.given or not areal else areal


def _unreadable(path: str, name: str, error: Exception) -> InputError:
    stem, suffix = os.path.splitext(path)
    if suffix.lower() == ".shp" and os.path.exists(path) and not os.path.exists(f"{stem}.shx"):
        return InputError(
            f"{name} lacks {os.path.basename(stem)}.shx. A shapefile is several files: copy its "
            ".shx, .dbf and .prj beside it."
        )
    if os.path.isdir(path) and suffix.lower() != ".gdb":
        return InputError(
            f"{name} is a folder with no layer that GDAL can read. Name a file in it."
        )
    if suffix.lower() == ".dwg":
        return InputError(f"{name} is a DWG drawing, which cannot be read. Save it as DXF.")
    said = "".join(letter for letter in str(error) if letter.isprintable() and letter != "\ufffd")
    return InputError(f"{name} is not a raster or vector layer that GDAL can read: {said}")
