"""Layers of points and lines, which the overlay's readers turn away for having no area."""

from __future__ import annotations

import os
import warnings
from typing import TypeAlias

import geopandas as gpd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from cn_gis.errors import InputError, listing
from cn_gis.spatial.layers.metadata import flat_crs
from cn_gis.spatial.layers.vectors import VectorFile, for_pyogrio, list_layers

MarkSource: TypeAlias = str | os.PathLike[str] | gpd.GeoDataFrame | gpd.GeoSeries


def read_marks(source: MarkSource, what: str, kind: str, layer: str | None) -> VectorFile:
    """The features of ``--what``, in memory. ``kind`` is ``Point`` or ``Line``."""
    if isinstance(source, gpd.GeoSeries):
        source = gpd.GeoDataFrame(geometry=source)
    if isinstance(source, gpd.GeoDataFrame):
        name, frame = f"The layer of {what} (--{what})", source
    elif isinstance(source, str | os.PathLike):
        name = f"The layer of {what} (--{what} {os.fspath(source)})"
        frame = _from_file(os.fspath(source), name, f"--{what}-layer", kind, layer)
    else:
        raise InputError(f"--{what} must be a path or a GeoDataFrame, not {type(source).__name__}.")
    if frame.empty:
        raise InputError(f"{name} has no features.")
    frame = frame.reset_index(drop=True)
    kinds = frame.geom_type.where(~frame.is_empty).fillna("no geometry")
    if len(others := kinds[~kinds.str.contains(kind)]):
        raise InputError(
            f"{name} must hold {kind.lower()}s, but has {listing(others.unique())} in feature "
            f"{listing(others.index + 1)}."
        )
    return VectorFile(name, frame, None, flat_crs(frame.crs), tuple(frame.total_bounds), ())


def _from_file(path: str, name: str, pick: str, kind: str, layer: str | None) -> gpd.GeoDataFrame:
    if not os.path.exists(path) and ":" not in path[2:] and not path.startswith("/vsi"):
        raise InputError(f"{name} does not exist. Check the path.")
    kinds = {title: held for title, held in (list_layers(path) or {}).items() if held}
    if not kinds:
        raise InputError(f"{name} is not a layer of {kind.lower()}s that GDAL can read.")
    fitting = [title for title, held in kinds.items() if kind in held] or list(kinds)
    found = [title for title in kinds if title.casefold() == layer.casefold()] if layer else fitting
    if len(found) != 1:
        cause = f"has no layer {layer!r}" if layer else "holds several layers"
        raise InputError(f"{name} {cause}. Choose with {pick}, from: {listing(kinds, 40)}.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of M values, which are not needed
            frame = pyogrio.read_dataframe(for_pyogrio(path), layer=found[0], fid_as_index=True)
            fid = pyogrio.read_info(for_pyogrio(path), layer=found[0])["fid_column"]
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise InputError(f"{name} cannot be read: {error}. Save it again.") from error
    return frame.assign(**{fid: frame.index}) if fid and fid not in frame else frame
