"""What a report's numbers rest on: the assumptions, the inputs and the methods in force."""

from __future__ import annotations

import calendar
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cn_gis.basin.classes import SOIL_GROUPS
from cn_gis.basin.units import Units
from cn_gis.calibration.models.model import Model
from cn_gis.errors import listing, spelt
from cn_gis.hydrology.runoff import LOW_LAMBDA, TABLE_LAMBDA
from cn_gis.hydrology.season import parse_season
from cn_gis.readers.lookups.shipped import SHIPPED
from cn_gis.reporting import methods
from cn_gis.reporting.html.page import Html, tag
from cn_gis.reporting.html.tables import amount
from cn_gis.reporting.ladders import form_methods, ladder_facts
from cn_gis.reporting.methods import Explanation
from cn_gis.spatial.layers.sources import VectorFile, crs_of
from cn_gis.storms.moisture import AMC, API, APIClass
from cn_gis.storms.simulation import Simulation
from cn_gis.writers.files import Files

Fact = tuple[str, str]

_ROLES = {
    "landuse": "Land use",
    "cn_raster": "CN raster",
    "soil": "Soil",
    "subcatchments": "Subcatchments",
    "dem": "DEM",
    "impervious": "Paving",
    "lookup": "Lookup",
    "soil_table": "Soil table",
}
#: Options that change no number.
_HOUSEKEEPING = {
    *("out", "overwrite", "format", "report", "report_title", "raster_format", "maps", "map_storm"),
    *("workers", "scheduler", "tile_size", "save_model", "paint", "basin"),
}


def overlay_facts(units: Units, system: str) -> Iterator[Fact]:
    options = units.options
    if units.inputs.lookup is None:
        yield "Curve numbers", "Taken from the CN raster as they are, as CN II for λ = 0.2."
    else:
        yield "Curve numbers", _lookup_text(units)
        yield from _soil_facts(units, system)
    areas = "Polygons count by the exact part of each cell that they cover."
    if options.coverage != "exact":
        areas = "Cells count whole, by their centres, as in zonal statistics."
    if len(units.stack.rasters) > 1:
        areas += " Rasters are read on the finest grid, by nearest cell."
    plane = " The layers have no CRS, and are taken to be in metres."
    yield "Areas", areas + (plane if units.stack.crs is None else " Areas are on the ellipsoid.")
    if options.subcatchments is None:
        yield "Subcatchments", "None were given, so all ground with a land use is one."
    paving = "Only what the curve numbers themselves count."
    if options.impervious is not None:
        paving = (
            "From the impervious raster, by TR-55's composite, with "
            f"{100 * options.unconnected:g} % of it taken as unconnected."
        )
    yield "Paving", paving
    slope = "Curve numbers are not adjusted for slope."
    if options.slope is not None:
        slope = f"Each unit is adjusted by the {options.slope.title()} equation."
    yield "Slope", slope


def _lookup_text(units: Units) -> str:
    lookup, source = units.inputs.lookup, units.options.lookup
    assert lookup is not None  # nosec B101
    condition = f", in {lookup.condition} hydrologic condition" if lookup.condition else ""
    if lookup.name not in SHIPPED:
        return f"From the user's lookup ({file_name(source)}){condition}, as CN II."
    text = (
        f"From TR-55 Table 2-2 (USDA 1986){condition}; cultivated land, which TR-55 rates as "
        "poor or good only, is good unless poor is chosen. "
    )
    if lookup.name == "tr55":
        return text + "The row for water and the API classes (model-labelled) are those of cn-gis."
    return text + (
        f"The mapping of the {lookup.name} legend onto TR-55's covers is that of cn-gis. It is "
        "model-labelled and no agency's, so check it against local guidance."
    )


def _soil_facts(units: Units, system: str) -> Iterator[Fact]:
    def extent(chosen: np.ndarray) -> str:
        m2 = units.ground(chosen & units.mapped)
        share = 100 * m2 / units.ground(units.mapped)
        return f"{area(m2, system)} ({share:.3g} % of the mapped ground)" if m2 else "no ground"

    options = units.options
    rule = "their first letter (drained)" if options.dual == "drained" else "D (undrained)"
    yield (
        "Dual soil groups",
        f"A/D, B/D and C/D count as {rule}. That affects {extent(units.dual)}.",
    )
    if not units.ground(units.unrated & units.mapped):
        text = "None: all mapped ground has a soil group."
    elif options.missing_soil in SOIL_GROUPS:
        text = f"Group {options.missing_soil} is assumed on {extent(units.unrated)}."
    else:
        text = (
            f"There is no soil group on {extent(units.unrated)}. Land whose curve number needs "
            f"none, such as water, still counts; {extent(np.isnan(units.cn))} is left out."
        )
    yield "Missing soil", text


def area(m2: float, system: str) -> str:
    """
    >>> area(2500, "si"), area(2.5e6, "si"), area(4046.86, "us")
    ('0.2500 ha', '2.500 km²', '1.000 acres')
    """
    if system == "si" and m2 < 1e6:
        return amount(m2 / 1e4, "area_ha", system)
    return amount(m2 / 1e6, "area_km2", system)


def storm_facts(simulation: Simulation) -> Iterator[Fact]:
    method, forcing = simulation.response.method, simulation.response.forcing
    options, needs = simulation.options, _needs(simulation)
    rain = {
        "all": "Each storm's depth is uniform over the study area.",
        "zone": "Depths are given by subcatchment, and are uniform within each.",
        "cell": "Depths come from a grid, and runoff is computed for each cell before any "
        "averaging. Tables show the mean rain and the most widespread AMC.",
    }
    yield "Rain", rain[forcing.given["depth_mm"].by]
    ratio = f"Ia = {method.lam:.3g} S"
    if method.model is not None:
        yield "Initial abstraction", f"{ratio}, as the model was fitted."
        yield from model_facts(method.model)
        gauged = listing(options.get("gauged") or (), 50)
        units = f"subcatchment {gauged}" if gauged else "all subcatchments together"
        yield "Gauged ground", f"The model stands for {units}."
        if method.interval:
            yield "Interval", f"Low to high should hold {100 * method.interval:g} % of such storms."
    else:
        how = {TABLE_LAMBDA: "as in TR-55", LOW_LAMBDA: "with curve numbers converted to it"}
        yield "Initial abstraction", f"{ratio}, {how.get(method.lam, 'with no conversion')}."
        yield "Moisture", _moisture_text(simulation)
    if "growing" in needs:
        stated = "unless a storm states its season"
        yield "Growing season", f"{season_text(options['growing_season'])}, {stated}."
    if "api_mm" in needs:
        index = f"Daily decay {options['api_k']:g}, over {options['api_days']} days."
        yield "API", f"{index} A value that a storm states is used as it is."
    if needs & {"api_mm", "p5_mm"} and forcing.derived:
        dry = options["gaps"] == "zero"
        lower = method.model is not None and method.model.fallbacks
        fate = "to a lower rung" if lower else "without a result"
        effect = "counts as dry" if dry else f"leaves the storms after it {fate}"
        yield "Gaps in the record", f"A missing day {effect}."
    if simulation.channels is not None:
        yield "Peak flow", methods.PEAK_CAVEAT


def model_facts(model: Model) -> Iterator[Fact]:
    yield "Model", f"{model.describe()} Its parameters are for depths in mm."
    yield from ladder_facts(model)
    yield "Range of the model", f"It was fitted on {model.range_text}, and is untested beyond."


def season_text(season: Any) -> str:
    return " to ".join(calendar.month_name[month] for month in parse_season(season))


def _moisture_text(simulation: Simulation) -> str:
    moisture = simulation.response.method.moisture
    if moisture is None:
        return "Average (AMC II) for every storm."
    if isinstance(moisture, API):
        return f"Curve numbers follow the API. {methods.API_CAVEAT}"
    by = "the NEH table" if moisture.formula == "neh" else f"{moisture.formula.title()}'s equations"
    converted = f"converted from CN II by {by}"
    if isinstance(moisture, APIClass):
        return f"AMC I, II or III by classes of API, {converted}."
    if moisture.condition is not None:
        return f"AMC {moisture.condition} for every storm, {converted}."
    return f"The AMC that a storm states, or else that of its 5-day rain and season, {converted}."


def _needs(simulation: Simulation) -> set[str]:
    """The storms' properties that the results depend on."""
    method = simulation.response.method
    if method.model is not None:
        return set(method.model.needs)
    if isinstance(method.moisture, API | APIClass):
        return {"api_mm"}
    by_rain = isinstance(method.moisture, AMC) and method.moisture.condition is None
    return {"p5_mm", "growing"} if by_rain else set()


def overlay_methods(units: Units) -> Iterator[Explanation]:
    options = units.options
    yield methods.WEIGHTING
    if options.impervious is not None:
        yield methods.PAVING
    if options.slope is not None:
        yield methods.SLOPES[options.slope]
    if options.slope == "sharpley-williams":
        yield methods.amc_conversion(options.amc_formula)


def storm_methods(simulation: Simulation) -> Iterator[Explanation]:
    method, needs = simulation.response.method, _needs(simulation)
    if "p5_mm" in needs:
        yield methods.AMC_CLASSES
    if "api_mm" in needs:
        yield methods.API_INDEX
    if isinstance(method.moisture, API):
        yield methods.API_CURVES
    elif method.moisture is not None:
        if isinstance(method.moisture, APIClass):
            yield methods.API_CLASSES
        yield methods.amc_conversion(method.moisture.formula)
    if method.model is not None:
        if "p5_mm" in needs:
            yield methods.amc_conversion(method.model.amc_formula)
        yield from form_methods(method.model.ladder)
        yield methods.SCALING
    elif method.lam == LOW_LAMBDA:
        yield methods.LOW_LAMBDA
    yield methods.STORMS
    if simulation.channels is not None:
        yield methods.PEAK


def input_facts(units: Units) -> Iterator[Fact]:
    for name, label in _ROLES.items():
        if (source := getattr(units.options, name)) is None:
            continue
        role = {"cn_raster": "landuse", "dem": "slope"}.get(name, name)
        details = [file_name(source)]
        if (layer := units.inputs.layers.get(role)) is not None:
            crs = crs_of(layer)
            if isinstance(layer, VectorFile):
                details.append("polygons" + (f" of layer {layer.layer}" if layer.layer else ""))
                details += (
                    [f"field {units.inputs.fields[role]}"] if role in units.inputs.fields else []
                )
            else:
                unit = crs.axis_info[0].unit_name if crs is not None and crs.axis_info else "metre"
                details.append("cells of {:.4g} × {:.4g} ".format(*layer.grid.cell_sides) + unit)
            details.append("no CRS" if crs is None else crs.name)
        yield label, "; ".join(details)


def typed_sources(units: Units) -> list[str]:
    """The basin's files as messages spell them."""
    sources = (getattr(units.options, name) for name in _ROLES)
    each = (one for s in sources for one in (s if isinstance(s, list | tuple) else [s]))
    return [str(source) for source in each if isinstance(source, str | os.PathLike)]


def without_folders(message: str, sources: list[str]) -> str:
    """A report leaves the office, and the paths and addresses in its warnings should not."""
    for source in sorted(sources, key=len, reverse=True):
        message = message.replace(source, file_name(source))
    return message


def option_facts(options: Mapping[str, Any], files: Files) -> list[Fact]:
    told = [
        tag("code", f"{spelt(name)} {value}")
        for name, given in options.items()
        if name not in _HOUSEKEEPING and name not in files and given is not None
        for value in (given if isinstance(given, tuple | list) else [given])
    ]
    return [("Options in force", Html(" ".join(told)))] if told else []


def file_name(source: Any) -> str:
    """A source without its folders, and without the keys that an address may hold.

    >>> file_name("https://example.org/data/soil.tif?token=1")
    'soil.tif'
    """
    if isinstance(source, list | tuple):
        return listing(map(file_name, source))
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read_masks"):
        return f"a {'table' if isinstance(source, pd.DataFrame | dict) else 'layer'} in memory"
    text = str(source if isinstance(source, str | os.PathLike) else getattr(source, "name", ""))
    return re.split(r"[/\\]", (text.split("?")[0] if "://" in text else text).rstrip("/\\"))[-1]
