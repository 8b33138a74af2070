"""From the user's arguments to prepared layers. Every problem known by then is told at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely

from cn_gis.basin.settings import Settings
from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import InputError, Problems, warn
from cn_gis.measures import LENGTH_M
from cn_gis.readers.lookups.lookup import Lookup, read_lookup
from cn_gis.readers.soils.soil_key import GROUP_FIELDS, SoilKey, read_soil_key
from cn_gis.spatial.earth.projection import metres_per_unit, same_crs
from cn_gis.spatial.grid import Geometries
from cn_gis.spatial.layers.features import read_features
from cn_gis.spatial.layers.rasters import Amounts, Classes, RasterFile
from cn_gis.spatial.layers.slope import Slope
from cn_gis.spatial.layers.sources import (
    Layer,
    VectorFile,
    bounds_of,
    crs_of,
    extent_of,
    open_layer,
    open_raster,
)
from cn_gis.spatial.layout import true_cell_m
from cn_gis.spatial.stack import Site, apart, check_meet, move_shapes, settle_crs
from cn_gis.spatial.tiles.passes import Polygons
from cn_gis.spatial.workers import Workers

LANDUSE_FIELDS = (
    *("landuse", "land_use", "lu", "lucode", "lu_code", "luvalue", "lulc", "landcover"),
    *("land_cover", "lc", "cover", "nlcd", "code", "class", "gridcode", "grid_code", "value"),
    *("dn", "code_18", "code_12", "code_06", "code_00", "code_90"),
)
#: For each setting that is a layer: its role, what messages call it, and how it is opened.
_LAYERS: dict[str, tuple[str, str, Callable[..., Layer]]] = {
    "landuse": ("landuse", "land-use layer", open_layer),
    "cn_raster": ("landuse", "CN raster", open_raster),
    "soil": ("soil", "soil layer", open_layer),
    "subcatchments": ("subcatchments", "subcatchment layer", open_layer),
    "dem": ("slope", "DEM", open_raster),
    "impervious": ("impervious", "impervious raster", open_raster),
}
_HEIGHT_UNITS = {"m": ("m", "met"), "ft": ("ft", "foo", "fee", "us "), "cm": ("cm", "cen")}


@dataclass(frozen=True, eq=False)
class Study:
    settings: Settings
    site: Site
    subcatchments: Subcatchments
    #: The opened inputs, and the attribute read from each that has polygons, by role.
    layers: dict[str, Layer]
    fields: dict[str, str]
    #: None where a CN raster stands in for land use and soil.
    lookup: Lookup | None
    soil_key: SoilKey | None

    def admit(self, file: RasterFile) -> RasterFile:
        """A further raster, after the checks that the first layers had."""
        if file.grid.crs is not None or self.site.crs is not None:
            problems = Problems()
            layers = {**self.layers, "new": file}
            file = settle_crs(layers, self.settings.assume_crs, problems)["new"]
            problems.check()
        check_meet(file, study_area(self.layers))
        return file


def study_area(layers: dict[str, Layer]) -> Layer:
    return layers.get("subcatchments") or layers["landuse"]


def inspect_inputs(
    settings: Settings,
) -> tuple[dict[str, Layer], dict[str, str], Lookup | None, SoilKey | None]:
    """Open and check all inputs, without reading a cell or a feature."""
    problems = Problems()
    settings.check(problems)
    lookup = soil_key = None
    with problems.gather():
        Workers.of(settings.workers)
    with problems.gather():
        if settings.lookup is not None:
            lookup = read_lookup(settings.lookup, condition=settings.condition)
    with problems.gather():
        if settings.soil is not None:
            soil_key = read_soil_key(codes=settings.soil_codes, table=settings.soil_table)
    layers = settle_crs(_open(settings, problems), settings.assume_crs, problems)
    fields = _find_fields(settings, layers, soil_key, problems)
    placed = len({crs_of(layer) is None for layer in layers.values()}) == 1
    if placed and ("subcatchments" if settings.subcatchments is not None else "landuse") in layers:
        for layer in layers.values():
            with problems.gather():
                check_meet(layer, study_area(layers))
    problems.check()
    return layers, fields, lookup, soil_key


def prepare(settings: Settings) -> Study:
    layers, fields, lookup, soil_key = inspect_inputs(settings)
    workers = Workers.of(settings.workers, settings.scheduler)
    zones = layers.get("subcatchments")
    if isinstance(zones, VectorFile):
        subcatchments = Subcatchments.read(zones, fields.get("subcatchments"), workers)
    else:
        subcatchments = Subcatchments.around(layers["landuse"])
    site = _site(settings, layers, subcatchments, workers)
    site = _with_layers(site, settings, layers, fields)
    return Study(settings, site, subcatchments, layers, fields, lookup, soil_key)


def _open(settings: Settings, problems: Problems) -> dict[str, Layer]:
    """The layers by role. A CN raster takes the role of the land use."""
    layers = {}
    for name, (role, what, opener) in _LAYERS.items():
        with problems.gather():
            if (source := getattr(settings, name)) is not None:
                option = f"--{name.replace('_', '-')}"
                layer = opener(source, what, option, layer=getattr(settings, f"{name}_layer", None))
                nodata = getattr(settings, f"{role}_nodata", None)
                layers[role] = layer if isinstance(layer, VectorFile) else one_band(layer, nodata)
    if isinstance(zones := layers.get("subcatchments"), RasterFile):
        problems.add(f"{zones.name} is a raster. Turn it into polygons first.")
    return layers


def one_band(file: RasterFile, nodata: float | None = None) -> RasterFile:
    if file.bands > 1:
        raise InputError(
            f"{file.name} has {file.bands} bands, and may be a picture or a series. "
            "Give a raster with the one band of values."
        )
    return file if nodata is None else replace(file, nodata=(*file.nodata, float(nodata)))


def _find_fields(
    settings: Settings, layers: dict[str, Layer], soil_key: SoilKey | None, problems: Problems
) -> dict[str, str]:
    keyed = soil_key.key_names if soil_key else ()
    hint = "" if keyed else ", or give --soil-table if it holds map-unit keys"
    wanted = {
        "landuse": (settings.landuse_field, LANDUSE_FIELDS, "--landuse-field", ""),
        "soil": (settings.soil_field, keyed or GROUP_FIELDS, "--soil-field", hint),
    }
    if settings.id_field is not None:
        wanted["subcatchments"] = (settings.id_field, (), "--id-field", "")
    if soil_key is None:  # its table could not be read, so the field cannot be known
        del wanted["soil"]
    fields = {}
    for role, request in wanted.items():
        with problems.gather():
            if isinstance(layer := layers.get(role), VectorFile):
                fields[role] = layer.field(*request)
            elif layer is not None and request[0] is not None:
                problems.add(
                    f"{layer.name} is a raster, whose cell values are read, so {request[2]} has "
                    "no meaning. Leave it out, and key the table by those values."
                )
    return fields


def _site(
    settings: Settings, layers: dict[str, Layer], subcatchments: Subcatchments, workers: Workers
) -> Site:
    landuse, area = layers["landuse"], study_area(layers)
    present = ~shapely.is_missing(subcatchments.shapes)
    shapes = subcatchments.shapes[present]
    point = tuple(shapely.total_bounds(shapes).reshape(2, 2).mean(axis=0))
    rasters = [r for r in (landuse, layers.get("soil")) if isinstance(r, RasterFile)]
    leader: Layer = rasters[0] if rasters else landuse
    if len(rasters) == 2:
        # Land use leads unless the soil is clearly finer.
        landuse_m, soil_m = (true_cell_m(r.grid, point, subcatchments.crs) for r in rasters)
        leader = rasters[int(soil_m < 0.95 * landuse_m)]
    crs, (left, _, right, _) = crs_of(leader), bounds_of(leader)
    shapes = move_shapes(shapes, area, crs, (left + right) / 2)

    return Site(
        crs=crs,
        zones=Polygons(shapes, np.flatnonzero(present).astype(float)),
        zone_count=len(present),
        outline=_outline(shapes, landuse, leader, area),
        lead=leader.grid if isinstance(leader, RasterFile) else None,
        workers=workers,
        cell_m=settings.cell_size,
        by_centre=settings.coverage == "cell-center",
        tile_size=settings.tile_size,
    )


def _outline(zones: Geometries, landuse: Layer, leader: Layer, area: Layer) -> shapely.Geometry:
    """A simple shape around the zones, as far as the land use reaches."""
    parts, reach = shapely.get_parts(zones), None
    if same_crs(crs_of(landuse), crs_of(leader)):
        reach = extent_of(landuse)
        parts = parts[
            shapely.area(shapely.clip_by_rect(shapely.envelope(parts), *reach.bounds)) > 0
        ]
    if isinstance(leader, RasterFile) and leader.grid.rotated:
        outline = shapely.convex_hull(shapely.multipolygons(parts))
    else:
        outline = shapely.box(*shapely.total_bounds(parts)) if len(parts) else shapely.Polygon()
    outline = outline if reach is None else outline & reach
    if not outline.area:
        raise apart(landuse, area)
    return outline


def _with_layers(
    site: Site, settings: Settings, layers: dict[str, Layer], fields: dict[str, str]
) -> Site:
    for role, layer in layers.items():
        if role == "subcatchments":
            continue
        if isinstance(layer, RasterFile):
            site = site.with_raster(role, _raster_layer(role, layer, site, settings))
        elif layer is study_area(layers):
            # The land use outlines the study itself, so the ground between its parts is spared.
            shapes, attributes = read_features(layer, [fields[role]], None, site.workers)
            site = site.with_shapes(role, layer, shapes, attributes[fields[role]])
            outlines = site.polygons[role].shapes
            if not len(outlines):
                raise InputError(f"{layer.name} has no polygon with an area.")
            site = replace(site, zones=Polygons(outlines, np.zeros(len(outlines))))
        else:
            site = site.with_features(role, layer, fields[role])
    return site


def _raster_layer(role: str, file: RasterFile, site: Site, settings: Settings) -> Any:
    small = site.is_small(file)
    if role == "slope":
        return Slope(file, LENGTH_M[_height_unit(file, settings.dem_unit)], 1e-4 if small else 2e-3)
    if role == "impervious":
        return Amounts(file, 2 if small else 0)
    if settings.cn_raster is not None:
        return Amounts(file, 4 if small else 2)
    return Classes(file)


def _height_unit(file: RasterFile, given: str | None) -> str:
    if given is not None:
        return given
    for unit, spellings in _HEIGHT_UNITS.items():
        if (file.unit or "").lower().startswith(spellings) and file.unit != "mm":
            return unit
    crs = file.grid.crs
    if file.unit or (crs is not None and not crs.is_geographic and metres_per_unit(crs) != 1):
        raise InputError(
            f"{file.name} does not say whether its heights are in metres or feet. Give --dem-unit."
        )
    warn(f"{file.name} states no unit of height, so metres are assumed (--dem-unit).")
    return "m"
