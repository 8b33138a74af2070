"""The options of storms that are run over a basin."""

from .option import Option, changed, group
from .records import ANTECEDENT, FLOW, RECORD

# fmt: off
STORMS = (
    *group(
        "Storms",
        Option("depth", "depth", "Storm depths (such as 75mm, 3in)",
               "A storm, such as 75mm or 3in.", repeats=True),
        Option("storms", "table", "Storm table",
               "Table of storm, date, depth_mm, and perhaps p5_mm, api_mm, amc, season, id.",
               repeats=True),
        Option("rain", "table", "Daily rain record",
               "Daily record: the rain before the --storms, or alone a storm for each wet day.",
               repeats=True),
        Option("rain-grid", "raster", "Rain grid (one storm, or a daily stack)",
               "Raster of one storm's depths, or daily or hourly grids (NetCDF, GeoTIFF, GRIB). "
               "Quote a pattern such as 'rain/*.tif' for many files.", repeats=True),
        Option("moisture", "choice", "Antecedent moisture",
               "Adjust CN by the 5-day rain (amc), by API curves fitted on one Quebec watershed "
               "from June to November (api), or by classes of API.",
               ("none", "amc: classes of 5-day rain", "api: API curves",
                "api-class: classes of API"), unset="none"),
        Option("amc", "choice", "Fixed AMC for every storm", "Fix the AMC of every storm.",
               ("I", "II", "III"), keyword="condition"),
        Option("lambda", "number", "Ia/S, λ", "Ia/S. For 0.05 the curve numbers are converted.",
               unset="0.2", keyword="lam"),
        Option("min-depth", "depth", "Least rain of a storm in a record",
               "Least rain that makes a day of a record a storm.", default="0.1mm",
               keyword="min_depth_mm", bare="mm"),
    ),
    *RECORD,
    Option("rain-start", "text", "Date of the rain grid's first band",
           "Day of the first band of a stack that has no dates.", shape="DATE",
           group=RECORD[0].group),
    *ANTECEDENT,
)

MODEL = group(
    "A calibrated model",
    Option("model", "file", "Calibrated model (model.json)",
           "model.json from calibrate, in place of --moisture."),
    Option("interval", "number", "Interval of the model (such as 0.9)",
           "Add the model's low and high runoff, such as 0.9."),
    Option("gauged", "text", "Subcatchments above the model's gauge",
           "A subcatchment that drains to the model's gauge.", unset="all", shape="ID",
           repeats=True),
    Option("flow", "table", "Daily flow at the model's gauge",
           "Daily flow at the model's gauge, for a model that was fitted with it.", repeats=True),
)
MODEL_FLOW = changed(FLOW, "flow-station", keyword="station")

CHANNELS = group(
    "Peak flow by CREAMS",
    Option("channel-length-field", "field", "Channel length field (for CREAMS peak flow)",
           "Attribute with the main channel's length, for CREAMS peak flow, which overpredicts "
           "(by 118 % in its validation).", keyword="length_field", parent="subcatchments"),
    Option("channel-length-unit", "choice", "Unit of the channel length", "Unit of the length.",
           ("km", "m", "ft", "mi"), keyword="length_unit"),
    Option("channel-slope-field", "field", "Channel slope field",
           "Attribute with that channel's slope.", keyword="slope_field", parent="subcatchments"),
    Option("channel-slope-unit", "choice", "Unit of the channel slope", "Unit of the slope.",
           ("m/km", "m/m", "percent"), keyword="slope_unit"),
)

MAPS = group(
    "Results",
    Option("maps", "flag", "Map each storm", "Write maps of each storm."),
    Option("map-storm", "text", "Storms to map (names, with commas between)",
           "Map only this storm.", keyword="map_storms", repeats=True),
)
