"""For each algorithm: its title, the options in sight, and its results."""

from __future__ import annotations

from dataclasses import replace

from . import manual
from .options import parameters
from .spec import Command, Extra, Kind, Parameter, Product, Result

#: The toolbox sorts its groups by name.
_DATA, _CN, _STORMS = "1 Get the data", "2 Curve numbers", "3 Storms"
_MODELS, _GAUGES = "4 Other models", "5 Gauges"
MOST_STORMS_MAPPED = 20


def _table(name: str, label: str, stem: str, by_default: bool = True) -> Result:
    return Result(name, label, Product.TABLE, f"{stem}.csv", by_default)


def _zones(label: str, stem: str) -> Result:
    return Result("SUBCATCHMENT_TABLE", label, Product.POLYGONS, f"{stem}.gpkg")


def _first_map(name: str, maps: Extra) -> Result:
    label = f"{maps.label} (map of one storm)"
    return Result(name, label, Product.RASTER, maps.file, False, "maps", maps.legend)


_REPORT = Result("REPORT", "Report", Product.FILE, "report.html", False, "report", offered=True)
_WORKBOOK = Result("WORKBOOK", "Workbook of all tables", Product.WORKBOOK, "*.xlsx", False)
_CN_RESULTS = (
    Result("CN_RASTER", "Curve number", Product.RASTER, "cn.tif", legend="CN at average moisture"),
    _zones("Subcatchment CN", "subcatchments"),
    _table("BREAKDOWN_TABLE", "CN worksheet", "breakdown"),
)
_RUNOFF_MAPS = Extra("RUNOFF_MAPS", "Runoff", "runoff_*.tif", "Depth of runoff")
_CHANGE_MAPS = Extra(
    "RUNOFF_CHANGE_MAPS", "Change in runoff", "runoff_change_*.tif", "After minus before"
)
_MAP_FEW = Parameter(
    "",
    f"Map the storms, if they are at most {MOST_STORMS_MAPPED}",
    Kind.FLAG,
    "Maps typed depths, a short storm table or one rain grid, and never a daily record.",
    default=True,
    named="MAP_FEW",
)
_BY_ROW = Parameter(
    "",
    "Match by row number if there are no names",
    Kind.FLAG,
    "Without a name field, the subcatchments are 1, 2, … in the layer's order.",
    named="BY_ROW",
)
_EXTENT = Parameter(
    "subcatchments",
    "Extent (the map's if no outline is set)",
    Kind.EXTENT,
    "A rectangle that serves as the one subcatchment.",
    named="EXTENT",
)

_AFTER_FETCH = ("condition", "dual", "missing-soil", "report-title")

_FETCH = Command(
    "fetch",
    "Curve numbers from public data",
    _DATA,
    "Curve numbers",
    manual.FETCH,
    parameters(
        "fetch",
        "subcatchments id-field extent condition with units",
        _EXTENT,
        *(option for option in parameters("build", "") if option.flag in _AFTER_FETCH),
    ),
    (*_CN_RESULTS, replace(_REPORT, by_default=True), _WORKBOOK),
    (
        Extra("LANDUSE", "Land cover", "data/landuse.tif", "Class"),
        Extra("SOIL", "Soil groups", "data/soil.gpkg data/soil.tif", "Group"),
        Extra("IMPERVIOUS", "Impervious", "data/impervious.tif", "Per cent paved"),
        Extra("DEM", "DEM", "data/dem.tif", "Height"),
        Extra("DESIGN_RAIN", "Design rain", "data/design_rain.csv"),
        Extra("RAIN", "Daily rain", "data/rain.csv"),
        Extra("FLOW", "Daily flow", "data/flow.csv"),
    ),
    steps=("fetch", "build"),
    makes_basin=True,
)

_DELINEATE = Command(
    "delineate",
    "Subcatchments from a DEM",
    _DATA,
    "Delineation",
    manual.DELINEATE,
    parameters("delineate", "dem outlet outlets id-field stream-area nested units"),
    (
        _zones("Delineated subcatchments", "subcatchments"),
        Result("STREAMS", "Streams", Product.LINES, "streams.gpkg"),
        Result("FLOW_PATHS", "Longest flow paths", Product.LINES, "flow_paths.gpkg"),
        Result("SNAPPED_OUTLETS", "Outlets on the streams", Product.POINTS, "outlets.gpkg"),
        _WORKBOOK,
    ),
    makes_basin=True,
)

_BUILD = Command(
    "build",
    "Curve number map and tables",
    _CN,
    "Curve numbers",
    manual.BUILD,
    parameters("build", "landuse soil lookup lookup-table condition subcatchments id-field"),
    (*_CN_RESULTS, _REPORT, _WORKBOOK),
    makes_basin=True,
)

_RUNOFF = Command(
    "runoff",
    "Storm runoff",
    _STORMS,
    "Runoff",
    manual.RUNOFF,
    parameters("runoff", "basin depth storms rain amc moisture units", _MAP_FEW),
    (
        replace(_zones("Subcatchment runoff", "runoff"), by_default=False, offered=True),
        _table("RUNOFF_TABLE", "Runoff table", "runoff"),
        _REPORT,
        _first_map("RUNOFF_RASTER", _RUNOFF_MAPS),
        _WORKBOOK,
    ),
    (_RUNOFF_MAPS, Extra("CN_MAPS", "Storm CN", "cn_*.tif", loaded=False)),
)

_PEAK = Command(
    "peak",
    "Design peak flow",
    _STORMS,
    "Peak flow",
    manual.PEAK,
    tuple(
        replace(option, required=True) if option.name == "DISTRIBUTION" else option
        for option in parameters("runoff", "basin depth storms distribution tc tc-method amc")
    ),
    (
        _table("RUNOFF_TABLE", "Peak flows", "runoff"),
        _table("HYDROGRAPH_TABLE", "Hydrographs", "hydrographs"),
        _zones("Subcatchment peaks", "runoff"),
        replace(_REPORT, by_default=True),
        _WORKBOOK,
    ),
    _RUNOFF.extras,
    steps=("runoff",),
)

_COMPARE = Command(
    "compare",
    "Compare before and after development",
    _STORMS,
    "Change",
    manual.COMPARE,
    parameters(
        "compare",
        "basin landuse-after condition-after depth storms amc units",
        replace(_MAP_FEW, default=False),
    ),
    (
        Result(
            "CN_CHANGE_RASTER",
            "Change in CN",
            Product.RASTER,
            "cn_change.tif",
            legend=_CHANGE_MAPS.legend,
        ),
        _zones("Subcatchment change", "compare"),
        _table("COMPARE_TABLE", "Comparison table", "compare"),
        _REPORT,
        _table("BREAKDOWN_BEFORE_TABLE", "CN worksheet before", "breakdown_before", False),
        _table("BREAKDOWN_AFTER_TABLE", "CN worksheet after", "breakdown_after", False),
        _first_map("RUNOFF_CHANGE_RASTER", _CHANGE_MAPS),
        _WORKBOOK,
    ),
    (_CHANGE_MAPS,),
)

_GREEN_AMPT = Command(
    "green-ampt",
    "Green-Ampt conductivity",
    _MODELS,
    "Conductivity",
    manual.GREEN_AMPT,
    parameters("green-ampt", "basin sand sand-raster sand-field method units"),
    (
        Result("KE_RASTER", "Effective conductivity", Product.RASTER, "ke.tif", legend="Ke"),
        _zones("Subcatchment Ke", "green_ampt"),
        _table("BREAKDOWN_TABLE", "Ke worksheet", "green_ampt_breakdown"),
        _WORKBOOK,
    ),
)

_EXPORT = Command(
    "export",
    "Export to SWMM or HEC-HMS",
    _MODELS,
    "Export",
    manual.EXPORT,
    parameters("export", "basin model id-field by-row parameter paving", _BY_ROW),
    (
        Result("MODEL_COPY", "Updated copy of the model", Product.FILE, "*.inp *.basin"),
        _table("EXPORT_TABLE", "Old and new values", "export"),
        _WORKBOOK,
    ),
)

_LOOKUP = Command(
    "lookup",
    "Lookup table to edit",
    _CN,
    "Lookup",
    manual.LOOKUP,
    parameters("lookup", "name name-table condition"),
    (_table("LOOKUP_TABLE", "Curve number lookup", "lookup"),),
)

_EVENTS = Command(
    "events",
    "Find storms in gauge records",
    _GAUGES,
    "Storms at a gauge",
    manual.EVENTS,
    parameters("events", "rain flow area baseflow min-depth units"),
    (
        _table("EVENT_TABLE", "Observed storms", "events"),
        Result("EVENT_PLOT", "Plot of the largest storms", Product.FILE, "events.png"),
        Result("RECORD_PLOT", "Plot of the whole record", Product.FILE, "record.png"),
        _table("LEFT_OUT_TABLE", "Large storms left out", "left_out"),
        _WORKBOOK,
    ),
)

_CALIBRATE = Command(
    "calibrate",
    "Calibrate on observed storms",
    _GAUGES,
    "Calibration",
    manual.CALIBRATE,
    parameters("calibrate", "events rain flow area holdout-from table-cn units"),
    (
        Result("MODEL", "Calibrated model", Product.FILE, "model.json"),
        _table("SKILL_TABLE", "Skill of each model", "skill"),
        _table("ESTIMATES_TABLE", "Estimates", "estimates"),
        replace(_REPORT, by_default=True),  # it holds the plots
        _table("PREDICTIONS_TABLE", "Predictions", "predictions", False),
        _WORKBOOK,
    ),
)

COMMANDS = (
    *(_FETCH, _DELINEATE, _BUILD, _LOOKUP, _RUNOFF, _PEAK, _COMPARE),
    *(_GREEN_AMPT, _EXPORT, _EVENTS, _CALIBRATE),
)
