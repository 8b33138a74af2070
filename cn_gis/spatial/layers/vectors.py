"""Layers of polygons: what is known of them before a feature is read."""

from __future__ import annotations

import os
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS

from cn_gis.errors import InputError, listing
from cn_gis.spatial.earth.projection import move_box
from cn_gis.spatial.grid import Box
from cn_gis.spatial.layers.metadata import flat_crs

_STRAIGHT = ("ESRI Shapefile", "GeoJSON")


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
    #: The field that the index of a GeoSeries gives.
    index: str | None = None
    #: The files of a layer that has several. ``source`` is then that of the first.
    parts: tuple[VectorFile, ...] = ()

    def field(self, given: str | None, usual: Sequence[str], option: str, hint: str = "") -> str:
        """The attribute that is named, or else the only one with a usual name."""
        if given is None and self.index is not None:
            return self.index
        for part in self.parts or [self]:
            if not part.fields and not isinstance(part.source, str):
                raise InputError(
                    f"{part.name} has no attributes. Give a GeoDataFrame with a column, or a "
                    "GeoSeries whose index holds the values."
                )
            if not part.fields and part.source.lower().endswith(".shp"):
                raise InputError(
                    f"{part.name} has no attributes. A shapefile keeps them in "
                    f"{os.path.basename(part.source)[:-3]}dbf, which is missing or empty. "
                    "Copy that file beside it."
                )
        shared = " that all its files share" if self.parts else ""
        return find_field(self.name, self.fields, given, usual, f"{option}{hint}", shared)


def find_field(
    name: str,
    fields: Sequence[str],
    given: str | None,
    usual: Sequence[str],
    option: str,
    which: str = "",
) -> str:
    if given in fields:
        return str(given)
    wanted = usual if given is None else [given.casefold()]
    found = [field for field in fields if field.casefold() in wanted]
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"has several fields that could serve: {listing(found)}."
    else:
        lacks = f"field {given!r}" if given else "field with a usual name"
        cause = f"has no {lacks}. Its fields{which} are: {listing(fields, 60) or 'none'}."
    raise InputError(f"{name} {cause} Name one with {option}.")


def for_pyogrio(path: str) -> str:
    """pyogrio takes a local path for a URI, in which ! and ; have meanings. GDAL's own it keeps."""
    marked = any(mark in path for mark in "!;") and os.path.exists(path)
    return f"/vsisubfile/0,{path}" if marked else path


def list_layers(path: str) -> dict[str, str | None] | None:
    """Each layer's kind of geometry, None for a table. None if GDAL cannot open the file."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return dict(pyogrio.list_layers(for_pyogrio(path)).tolist())
        except (DataSourceError, DataLayerError):
            return None


def from_file(path: str, layer: str, name: str) -> VectorFile:
    path = for_pyogrio(path)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            info = pyogrio.read_info(
                path, layer=layer, force_total_bounds=True, force_feature_count=True
            )
        except (DataSourceError, DataLayerError, UnicodeError) as error:
            raise InputError(f"{name} cannot be read: {error}. Save it again.") from error
    if "Point" in (info["geometry_type"] or ""):
        raise _not_polygons(name, info["geometry_type"])
    if not info["features"] or info["total_bounds"] is None:
        raise InputError(f"{name} has no features with a geometry.")
    fid = [column for column in [info["fid_column"]] if column and column not in info["fields"]]
    return VectorFile(
        name,
        path,
        layer,
        flat_crs(info["crs"]),
        info["total_bounds"],
        (*fid, *info["fields"]),
        fid=fid[0] if fid else None,
        measured=any("Measured" in str(warning.message) for warning in said),
        curves_countable=info["driver"] not in _STRAIGHT and info["features"] <= 20_000,
    )


def from_parquet(path: str, name: str) -> VectorFile:
    """The GDAL in pyogrio's wheels has no driver for it."""
    try:
        return from_frame(gpd.read_parquet(path), name)
    except ImportError as error:
        raise InputError(
            f"{name} is GeoParquet, which needs pyarrow. Install the extra: cn-gis[parquet]."
        ) from error
    except InputError:
        raise
    except (ValueError, OSError) as error:
        raise InputError(
            f"{name} is not GeoParquet: it is damaged, or has no geometry. Save it again."
        ) from error


def from_frame(frame: gpd.GeoDataFrame, name: str) -> VectorFile:
    kinds = frame.geom_type[~frame.is_empty].dropna()
    if kinds.empty:
        raise InputError(f"{name} has no features with a geometry.")
    if kinds.str.contains("Point").all():
        raise _not_polygons(name, kinds.iloc[0])
    fields = tuple(str(column) for column in frame if column != frame.geometry.name)
    return VectorFile(name, frame, None, flat_crs(frame.crs), tuple(frame.total_bounds), fields)


def from_series(series: gpd.GeoSeries, name: str) -> VectorFile:
    """Its index is its one attribute, unless that only counts the rows."""
    index = series.index.to_flat_index()
    counts = index.name is None and index.equals(series.reset_index(drop=True).index)
    values = {} if counts else {str(index.name or "index"): index}
    found = from_frame(gpd.GeoDataFrame(values, geometry=series.array), name)
    return replace(found, index=next(iter(values), None))


def from_parts(parts: Sequence[VectorFile], name: str) -> VectorFile:
    """Several files as one layer, with the fields that they share."""
    first = parts[0]
    centre = (first.bounds[0] + first.bounds[2]) / 2
    boxes = np.array([move_box(p.bounds, p.crs, first.crs, centre) or first.bounds for p in parts])
    shared = set.intersection(*({field.casefold() for field in part.fields} for part in parts))
    return VectorFile(
        name,
        first.source,
        first.layer,
        first.crs,
        (*boxes[:, :2].min(axis=0), *boxes[:, 2:].max(axis=0)),
        tuple(field for field in first.fields if field.casefold() in shared),
        fid=first.fid if (first.fid or "").casefold() in shared else None,
        parts=tuple(parts),
    )


def _not_polygons(name: str, kind: str) -> InputError:
    return InputError(f"{name} holds {kind} features, which have no area. Give polygons.")
