"""Opening and checking what an overlay is given. Every problem known by then is told at once."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

from cn_gis.basin.amounts import as_curve_numbers, as_paving
from cn_gis.basin.labels import Labels, landuse_labels, soil_labels
from cn_gis.basin.rules import check_options
from cn_gis.errors import InputError, Problems, listing, spelt, warn
from cn_gis.options.layers import OVERLAY
from cn_gis.options.option import FILES
from cn_gis.paths import each_source
from cn_gis.readers.lookups.lookup import Lookup, read_lookup
from cn_gis.readers.soils.groups import GROUPS, soil_group
from cn_gis.readers.soils.soil_key import GROUP_FIELDS, SoilKey, read_soil_key
from cn_gis.readers.soils.ssurgo import survey_layer, survey_maps, survey_tables
from cn_gis.spatial.layers.archives import is_zip
from cn_gis.spatial.layers.attributes import attribute_table
from cn_gis.spatial.layers.placing import check_meet, settle_crs
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.sources import Layer, VectorFile, crs_of, open_layer, open_raster
from cn_gis.spatial.workers import Workers
from cn_gis.writers.files import Files, files_among, listed

LANDUSE_FIELDS = (
    *("landuse", "land_use", "lu", "lucode", "lu_code", "luvalue", "lulc", "landcover"),
    *("land_cover", "lc", "cover", "nlcd", "code", "class", "gridcode", "grid_code", "value"),
    *("dn", "code_18", "code_12", "code_06", "code_00", "code_90"),
)
#: For each option that is a layer: its role, and what messages call it.
_LAYERS = {
    "landuse": ("landuse", "land-use layer"),
    "cn_raster": ("landuse", "CN raster"),
    "soil": ("soil", "soil layer"),
    "subcatchments": ("subcatchments", "subcatchment layer"),
    "dem": ("slope", "DEM"),
    "impervious": ("impervious", "impervious raster"),
}


@dataclass(frozen=True, eq=False)
class Inputs:
    """What an overlay was given, opened and checked. No cell or feature has been read."""

    #: The arguments of :func:`cn_gis.overlay`.
    options: SimpleNamespace
    #: The layers, and the attribute read from each that has one, by role.
    layers: dict[str, Layer]
    fields: dict[str, str]
    #: None where a CN raster stands in for land use and soil.
    lookup: Lookup | None
    soil_key: SoilKey | None
    #: Those that are files, by option. They may never be written over.
    files: Files
    #: The soil group of the whole site, where that stands in for a soil layer.
    soil_group: str | None = None
    #: What the attribute tables of land-use and soil rasters say, by role.
    labels: dict[str, Labels] = field(default_factory=dict)
    #: The inputs whose land use holds wherever this one has none.
    under: Inputs | None = None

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
            soil_key = _soil_key(options, options.soil_table)
    given, group = {o.name: arguments[o.name] for o in OVERLAY if o.kind in FILES}, None
    if _is_letters(options.soil):
        given["soil"] = None
        with problems.gather():
            group = _one_group(options.soil)
    if group is not None:
        described = ("soil_field", "soil_layer", "soil_table", "soil_codes", "soil_nodata")
        if idle := [spelt(name) for name in described if arguments[name] is not None]:
            warn(f"--soil {group} is one group for the whole site, so {listing(idle)} is not used.")
    layers = settle_crs(_open(given, options, problems), options.assume_crs, problems)
    inputs = Inputs(options, layers, {}, lookup, soil_key, files_among(given), group)
    with problems.gather():
        _find_landuse(inputs)
    with problems.gather():
        inputs = _with_soil(inputs)
    with problems.gather():
        _find_ids(inputs)
    placed = len({crs_of(layer) is None for layer in layers.values()}) == 1
    if placed and ("subcatchments" if options.subcatchments is not None else "landuse") in layers:
        for layer in layers.values():
            with problems.gather():
                check_meet(layer, inputs.area)
    problems.check()
    return inputs


def _is_letters(soil: object) -> bool:
    """Whether it is spelt like a group, such as B or B/D, and names no file."""
    spelt_so = isinstance(soil, str) and re.fullmatch(r"(?i)[a-z]([-/]?[a-z])?", soil.strip())
    return bool(spelt_so) and not os.path.exists(str(soil))


def _one_group(letters: str) -> str:
    with suppress(KeyError):
        if group := soil_group(letters):
            return group
    raise InputError(f"--soil {letters} is neither a file nor one of the groups {listing(GROUPS)}.")


def _soil_key(options: SimpleNamespace, table: Any) -> SoilKey:
    return read_soil_key(
        codes=options.soil_codes, table=table, key=options.soil_key, field=options.soil_field
    )


def _open(
    sources: Mapping[str, Any], options: SimpleNamespace, problems: Problems
) -> dict[str, Layer]:
    """The layers by role. A CN raster takes the role of the land use."""
    layers = {}
    for name, (role, _) in _LAYERS.items():
        with problems.gather():
            if sources[name] is not None:
                layers[role] = _open_one(name, sources[name], options)
    if isinstance(zones := layers.get("subcatchments"), RasterFile):
        problems.add(f"{zones.name} is a raster. Turn it into polygons first.")
    return layers


def _open_one(name: str, source: Any, options: SimpleNamespace) -> Layer:
    role, what = _LAYERS[name]
    nodata = getattr(options, f"{role}_nodata", None)
    if name not in ("landuse", "soil", "subcatchments"):
        file = one_band(open_raster(source, what, spelt(name)), nodata)
        if name == "dem":
            return file
        return as_paving(file) if name == "impervious" else as_curve_numbers(file)
    title = getattr(options, f"{name}_layer")
    maps = survey_maps(source) if name == "soil" else source
    layer = open_layer(
        maps,
        what,
        spelt(name),
        layer=title,
        usual=survey_layer if name == "soil" else None,
    )
    typed = [os.fspath(s) for s in each_source(source, what) if isinstance(s, str | os.PathLike)]
    if name == "soil" and any(os.path.isdir(path) or is_zip(path) for path in typed):
        # Messages call a survey as it was given, and not by the file that was found in it.
        layer = replace(layer, name=f"The {what} (--soil {listing(typed, 2)})")
        if isinstance(layer, VectorFile):
            parts = tuple(replace(part, name=layer.name) for part in layer.parts)
            layer = replace(layer, parts=parts)
    return layer if isinstance(layer, VectorFile) else one_band(layer, nodata)


def one_band(file: RasterFile, nodata: float | None = None) -> RasterFile:
    if file.bands > 1:
        raise InputError(
            f"{file.name} has {file.bands} bands, and may be a picture or a series. "
            "Give a raster with the one band of values."
        )
    return file.with_nodata(nodata)


def _find_landuse(inputs: Inputs) -> None:
    layer, given = inputs.layers.get("landuse"), inputs.options.landuse_field
    if isinstance(layer, VectorFile):
        inputs.fields["landuse"] = layer.field(given, LANDUSE_FIELDS, "--landuse-field")
    elif layer is not None and inputs.lookup is not None:
        _note(inputs, "landuse", landuse_labels(layer, given, LANDUSE_FIELDS, inputs.lookup))


def _find_ids(inputs: Inputs) -> None:
    layer, given = inputs.layers.get("subcatchments"), inputs.options.id_field
    if not isinstance(layer, VectorFile):
        return
    if given is not None:
        inputs.fields["subcatchments"] = layer.field(given, (), "--id-field")
    elif layer.index is not None:
        inputs.fields["subcatchments"] = layer.index


def _with_soil(inputs: Inputs) -> Inputs:
    """With the soil's field, and the tables that came with it if it holds map-unit keys."""
    options, layer, key = inputs.options, inputs.layers.get("soil"), inputs.soil_key
    if layer is None or key is None:  # without its table the field cannot be known
        return inputs
    given = options.soil_field
    table: Any = attribute_table(layer) if isinstance(layer, RasterFile) else None
    fields = layer.fields if isinstance(layer, VectorFile) else [*table, "mukey"]
    held = {name.lower() for name in ([given] if given else fields)}
    if key.groups is None and held & {"mukey", "value"} and not held & set(GROUP_FIELDS):
        sources = each_source(options.soil, "soil layer")
        if tables := [found for source in sources for found in survey_tables(source)]:
            key = replace(_soil_key(options, tables), own=True)
            # Those in a folder or a zip that was given are part of it.
            inside = tuple(listed(inputs.files["soil"]))
            if beside := [t for t in tables if isinstance(t, str) and not t.startswith(inside)]:
                inputs.files["soil_table"] = beside if len(beside) > 1 else beside[0]
    if isinstance(layer, RasterFile):
        _note(inputs, "soil", soil_labels(layer, table, given, key))
    else:
        usual = key.key_names or GROUP_FIELDS
        hint = "" if key.key_names else ", or give --soil-table if it holds map-unit keys"
        inputs.fields["soil"] = layer.field(given, usual, "--soil-field", hint)
    if key.guessed and inputs.fields.get("soil", "").lower() not in key.key_names:
        warn(
            f"{key.name}: the column {key.guessed[0]} was taken as the key, and not "
            f"{listing(key.guessed[1:])}. --soil-key names it."
        )
    return replace(inputs, soil_key=key)


def _note(inputs: Inputs, role: str, labels: Labels) -> None:
    inputs.labels[role] = labels
    if labels.column is not None:
        inputs.fields[role] = labels.column
