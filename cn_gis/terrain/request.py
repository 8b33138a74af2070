"""Opening and checking what a delineation is given, before any cell is read."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from pyproj import CRS

from cn_gis.errors import Problems, spelt
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.placing import settle_crs
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.vectors import VectorFile
from cn_gis.terrain.marks import read_marks
from cn_gis.terrain.outlets import Outlets, read_outlets, typed_outlets
from cn_gis.terrain.snapping import place
from cn_gis.terrain.surface import open_dem


@dataclass(frozen=True, eq=False)
class Request:
    #: The arguments of :func:`cn_gis.delineate`.
    options: SimpleNamespace
    dem: RasterFile
    culverts: VectorFile | None
    outlets: Outlets | None
    #: Column and row of each outlet.
    spots: Floats


def open_request(options: SimpleNamespace) -> Request:
    problems, outlets = Problems(), None
    layers: dict[str, Any] = {}
    typed = options.outlet is not None and np.size(np.array(options.outlet, object)) > 0
    _check_options(options, typed, problems)
    with problems.gather():
        if options.dem is not None:
            layers["dem"] = open_dem(options.dem, options.dem_unit, options.dem_nodata)
    with problems.gather():
        if options.culverts is not None:
            layers["culverts"] = read_marks(
                options.culverts, "culverts", "Line", options.culverts_layer
            )
    with problems.gather():
        if typed:
            outlets = typed_outlets(options.outlet)
        elif options.outlets is not None:
            outlets = read_outlets(
                options.outlets, options.outlets_layer, options.id_field, options.area_field
            )
    if outlets is not None and outlets.layer is not None:
        layers["outlets"] = outlets.layer
    layers = settle_crs(layers, options.assume_crs, problems)
    problems.check()
    dem, spots = layers["dem"], np.empty((0, 2))
    if outlets is not None:
        if outlets.layer is not None:
            outlets = replace(outlets, systems=[layers["outlets"].crs] * len(outlets.ids))
        bare = dem.grid.crs if options.assume_crs is None else CRS(options.assume_crs)
        spots = place(outlets, dem, bare)
    return Request(options, dem, layers.get("culverts"), outlets, spots)


def _check_options(options: SimpleNamespace, typed: bool, problems: Problems) -> None:
    if options.dem is None:
        problems.add("Give --dem, or a --basin that has one, as from fetch --with dem.")
    if typed and options.outlets is not None:
        problems.add("Give either --outlet or --outlets. Add the point to the layer to use both.")
    for name in ("id_field", "area_field", "outlets_layer"):
        if options.outlets is None and getattr(options, name) is not None:
            problems.add(f"{spelt(name)} has no meaning without --outlets. Leave it out.")
    if not 0 <= options.snap < math.inf:
        problems.add(f"--snap cannot be {options.snap}. Give a length of 0 or more.")
    if options.stream_area is not None and not 0 < options.stream_area < math.inf:
        problems.add(f"--stream-area cannot be {options.stream_area}. Give an area above 0.")
