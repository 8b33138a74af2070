"""Opening and checking what an overlay is given. Every problem known by then is told at once."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

from cn_gis.basin.rules import check_options
from cn_gis.errors import InputError, Problems, spelt
from cn_gis.options.layers import OVERLAY
from cn_gis.options.option import FILES
from cn_gis.readers.lookups.lookup import Lookup, read_lookup
from cn_gis.readers.soils.soil_key import GROUP_FIELDS, SoilKey, read_soil_key
from cn_gis.spatial.layers.placing import check_meet, settle_crs
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.sources import Layer, VectorFile, crs_of, open_layer, open_raster
from cn_gis.spatial.workers import Workers
from cn_gis.writers.files import Files, files_among

LANDUSE_FIELDS = (
    *("landuse", "land_use", "lu", "lucode", "lu_code", "luvalue", "lulc", "landcover"),
    *("land_cover", "lc", "cover", "nlcd", "code", "class", "gridcode", "grid_code", "value"),
    *("dn", "code_18", "code_12", "code_06", "code_00", "code_90"),
)
#: For each option that is a layer: its role, what messages call it, and how it is opened.
_LAYERS: dict[str, tuple[str, str, Callable[..., Layer]]] = {
    "landuse": ("landuse", "land-use layer", open_layer),
    "cn_raster": ("landuse", "CN raster", open_raster),
    "soil": ("soil", "soil layer", open_layer),
    "subcatchments": ("subcatchments", "subcatchment layer", open_layer),
    "dem": ("slope", "DEM", open_raster),
    "impervious": ("impervious", "impervious raster", open_raster),
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """What an overlay was given, opened and checked. No cell or feature has been read."""

    #: The arguments of :func:`cn_gis.overlay`.
    options: SimpleNamespace
    #: The layers, and the attribute read from each that has polygons, by role.
    layers: dict[str, Layer]
    fields: dict[str, str]
    #: None where a CN raster stands in for land use and soil.
    lookup: Lookup | None
    soil_key: SoilKey | None
    #: Those that are files, by option. They may never be written over.
    files: Files

    @property
    def area(self) -> Layer:
        """The layer that outlines the study."""
        return self.layers.get("subcatchments") or self.layers["landuse"]

    def admit(self, file: RasterFile) -> RasterFile:
        """A further raster, after the checks that the first layers had."""
        if file.grid.crs is not None or crs_of(self.area) is not None:
            problems = Problems()
            layers = {**self.layers, "new": file}
            file = settle_crs(layers, self.options.assume_crs, problems)["new"]
            problems.check()
        check_meet(file, self.area)
        return file


def open_inputs(arguments: Mapping[str, Any]) -> Inputs:
    options, problems = SimpleNamespace(**arguments), Problems()
    check_options(options, problems)
    lookup = soil_key = None
    with problems.gather():
        Workers.of(options.workers)
    with problems.gather():
        if options.lookup is not None:
            lookup = read_lookup(options.lookup, condition=options.condition)
    with problems.gather():
        if options.soil is not None:
            soil_key = read_soil_key(codes=options.soil_codes, table=options.soil_table)
    layers = settle_crs(_open(options, problems), options.assume_crs, problems)
    fields = _find_fields(options, layers, soil_key, problems)
    files = files_among({o.name: arguments[o.name] for o in OVERLAY if o.kind in FILES})
    inputs = Inputs(options, layers, fields, lookup, soil_key, files)
    placed = len({crs_of(layer) is None for layer in layers.values()}) == 1
    if placed and ("subcatchments" if options.subcatchments is not None else "landuse") in layers:
        for layer in layers.values():
            with problems.gather():
                check_meet(layer, inputs.area)
    problems.check()
    return inputs


def _open(options: SimpleNamespace, problems: Problems) -> dict[str, Layer]:
    """The layers by role. A CN raster takes the role of the land use."""
    layers = {}
    for name, (role, what, opener) in _LAYERS.items():
        with problems.gather():
            if (source := getattr(options, name)) is not None:
                layer = opener(
                    source, what, spelt(name), layer=getattr(options, f"{name}_layer", None)
                )
                nodata = getattr(options, f"{role}_nodata", None)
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
    options: SimpleNamespace, layers: dict[str, Layer], soil_key: SoilKey | None, problems: Problems
) -> dict[str, str]:
    keyed = soil_key.key_names if soil_key else ()
    hint = "" if keyed else ", or give --soil-table if it holds map-unit keys"
    wanted = {
        "landuse": (options.landuse_field, LANDUSE_FIELDS, "--landuse-field", ""),
        "soil": (options.soil_field, keyed or GROUP_FIELDS, "--soil-field", hint),
    }
    if options.id_field is not None:
        wanted["subcatchments"] = (options.id_field, (), "--id-field", "")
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
