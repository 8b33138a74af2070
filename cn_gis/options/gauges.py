"""The options for finding storms at a gauge, and for calibrating on them."""

from .layers import AMC_FORMULA
from .option import Option, group
from .records import ANTECEDENT, FLOW, RECORD

# fmt: off
EVENTS = (
    *group(
        "The gauge",
        Option("rain", "table", "Daily rain record",
               "Daily rain record. Its temperature, if any, tells storms of snow and melt.",
               required=True, repeats=True),
        Option("flow", "table", "Daily flow record", "Daily flow record of the gauge.",
               required=True, repeats=True),
        Option("area", "area", "Area above the gauge (such as 150km2 or 57.8mi2)",
               "Area above the gauge: 150km2, 57.8mi2, 900ha or 2200acres. A bare number is km².",
               keyword="area_km2", bare="km2", required=True),
    ),
    *group(
        "Separating the storms",
        Option("baseflow", "choice", "Baseflow",
               "A line under each storm, or Lyne and Hollick's recursive filter.",
               ("straight-line", "filter"), "straight-line"),
        Option("min-depth", "depth", "Smallest storm kept", "Smallest storm kept.", default="10mm",
               keyword="min_depth_mm", bare="mm"),
        Option("filter-alpha", "number", "Parameter of the baseflow filter",
               "The filter's parameter.", default=0.925),
        Option("wet-day", "depth", "Daily rain that starts a storm",
               "Daily rain that starts or prolongs a storm.", default="2.5mm",
               keyword="wet_day_mm", bare="mm"),
        Option("recession-days", "integer", "Days of runoff after the last wet day",
               "Days of direct runoff after the last wet day.", unset="0.83·km²^0.2, rounded up"),
        Option("max-days", "integer", "Longest wet spell kept whole (days)",
               "Longer wet spells are split at their lulls.", default=10),
        Option("keep-snow", "flag", "Keep storms of snow or melt",
               "Keep storms of snow or melt, which are flagged in the column snow."),
    ),
    *FLOW,
    *RECORD,
    *ANTECEDENT,
)

CALIBRATE = (
    *group(
        "Calibration",
        Option("events", "table", "Observed storms", required=True, positional=True),
        Option("rain", "table", "Daily rain record",
               "Daily rain record, for the rain form, the 5-day rain and the API.", repeats=True),
        Option("flow", "table", "Daily flow record",
               "Daily flow record, for a model that reads the flow before a storm.", repeats=True),
        Option("holdout-from", "text", "Hold out storms from (such as 2008-01-01)",
               "Events from this date on (2008-01-01) are scored, and never fitted or used to "
               "choose.", shape="DATE"),
        Option("table-cn", "number", "Handbook CN II of the watershed",
               "The watershed's handbook CN II.", shape="CN"),
        Option("lambda", "number", "Ia/S, λ (for the methods that do not fit it)",
               "Ia/S for the methods that do not fit it.", default=0.2, keyword="lam"),
        Option("heavy-depth", "depth", "Depth above which a storm is heavy (such as 37mm)",
               "Storms above it are heavy, such as 37mm.", unset="the 2-year daily rain of --rain",
               keyword="heavy_depth_mm", bare="mm"),
        AMC_FORMULA,
        Option("save-model", "text", "Further models to save in the folder (names, or all)",
               "Also write this model of skill.csv, or all, as model_NAME.json.", repeats=True),
    ),
    *FLOW,
    Option("area", "area", "Area above the gauge (for a flow in mm/day)",
           "Area above the gauge, for a flow in mm/day.", unset="that in the table of events",
           keyword="area_km2", bare="km2", group=FLOW[0].group),
    *RECORD,
    *ANTECEDENT,
)
