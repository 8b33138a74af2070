"""For each command of the engine: its title, the options in sight, and its results."""

from __future__ import annotations

from dataclasses import replace

from . import manual
from .options import parameters
from .spec import Command, Product, Result


def _table(name: str, label: str, stem: str, by_default: bool = True) -> Result:
    return Result(name, label, Product.TABLE, f"{stem}.csv", by_default)


def _first_map(name: str, label: str, prefix: str) -> Result:
    return Result(name, f"{label} (of one storm)", Product.RASTER, f"{prefix}*.tif", False, "maps")


_REPORT = Result("REPORT", "Report", Product.FILE, "report.html", False, "report")
_LAYERS = "landuse landuse-field soil soil-field subcatchments id-field lookup"
_STORMS = "depth storms rain moisture maps"
_WORKBOOK = Result("WORKBOOK", "Workbook of all tables", Product.WORKBOOK, "*.xlsx", False)

_BUILD = Command(
    "build",
    "Curve number map and tables",
    manual.BUILD,
    parameters("build", f"{_LAYERS} units"),
    (
        Result("CN_RASTER", "Curve number", Product.RASTER, "cn.tif"),
        Result("SUBCATCHMENT_TABLE", "Subcatchment CN", Product.POLYGONS, "subcatchments.gpkg"),
        _table("BREAKDOWN_TABLE", "CN worksheet", "breakdown"),
        _REPORT,
        _WORKBOOK,
    ),
)

_RUNOFF = Command(
    "runoff",
    "Storm runoff",
    manual.RUNOFF,
    parameters("runoff", f"{_LAYERS} {_STORMS} units"),
    (
        _table("RUNOFF_TABLE", "Runoff table", "runoff"),
        _first_map("RUNOFF_RASTER", "Runoff map", "runoff_"),
        _REPORT,
        _WORKBOOK,
    ),
    (("RUNOFF_MAPS", "Runoff", "runoff_"), ("CN_MAPS", "Storm CN", "cn_")),
)

_COMPARE = Command(
    "compare",
    "Compare before and after development",
    manual.COMPARE,
    parameters(
        "compare",
        f"landuse landuse-field landuse-after landuse-after-field {_LAYERS} {_STORMS} units",
    ),
    (
        Result("CN_CHANGE_RASTER", "Change in CN", Product.RASTER, "cn_change.tif"),
        Result("SUBCATCHMENT_TABLE", "Subcatchment change", Product.POLYGONS, "compare.gpkg"),
        _table("COMPARE_TABLE", "Comparison table", "compare"),
        _table("BREAKDOWN_BEFORE_TABLE", "CN worksheet before", "breakdown_before", False),
        _table("BREAKDOWN_AFTER_TABLE", "CN worksheet after", "breakdown_after", False),
        _first_map("RUNOFF_CHANGE_RASTER", "Change in runoff", "runoff_change_"),
        _REPORT,
        _WORKBOOK,
    ),
    (("RUNOFF_CHANGE_MAPS", "Change in runoff", "runoff_change_"),),
)

_GREEN_AMPT = Command(
    "green-ampt",
    "Green-Ampt conductivity",
    manual.GREEN_AMPT,
    parameters("green-ampt", f"{_LAYERS} sand sand-field method units"),
    (
        Result("KE_RASTER", "Effective conductivity", Product.RASTER, "ke.tif"),
        Result("SUBCATCHMENT_TABLE", "Subcatchment Ke", Product.POLYGONS, "green_ampt.gpkg"),
        _table("BREAKDOWN_TABLE", "Ke worksheet", "green_ampt_breakdown"),
        _WORKBOOK,
    ),
)

_EXPORT = Command(
    "export",
    "Export to SWMM or HEC-HMS",
    manual.EXPORT,
    parameters("export", f"model {_LAYERS} parameter paving units"),
    (
        Result("MODEL_COPY", "Updated copy of the model", Product.FILE, "*.inp *.basin"),
        _table("EXPORT_TABLE", "Old and new values", "export"),
        _WORKBOOK,
    ),
)

_LOOKUP = Command(
    "lookup",
    "Lookup table to edit",
    manual.LOOKUP,
    parameters("lookup", "name condition"),
    (_table("LOOKUP_TABLE", "Curve number lookup", "lookup"),),
)

_EVENTS = Command(
    "events",
    "Find storms in gauge records",
    manual.EVENTS,
    parameters("events", "rain flow area baseflow min-depth units"),
    (
        _table("EVENT_TABLE", "Observed storms", "events"),
        Result("EVENT_PLOT", "Plot of the largest storms", Product.FILE, "events.png"),
        Result("RECORD_PLOT", "Plot of the whole record", Product.FILE, "record.png"),
        _WORKBOOK,
    ),
)

_CALIBRATE = Command(
    "calibrate",
    "Calibrate on observed storms",
    manual.CALIBRATE,
    parameters("calibrate", "events rain holdout-from table-cn units"),
    (
        Result("MODEL", "Calibrated model", Product.FILE, "model.json"),
        _table("SKILL_TABLE", "Skill of each model", "skill"),
        _table("ESTIMATES_TABLE", "Estimates", "estimates"),
        _table("PREDICTIONS_TABLE", "Predictions", "predictions", False),
        replace(_REPORT, by_default=True),  # it holds the plots
        _WORKBOOK,
    ),
)

COMMANDS = (_BUILD, _RUNOFF, _COMPARE, _GREEN_AMPT, _EXPORT, _LOOKUP, _EVENTS, _CALIBRATE)
