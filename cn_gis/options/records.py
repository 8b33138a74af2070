"""The options for reading records of rain and flow, and for the rain before a storm."""

from .option import Option, group

# fmt: off
RECORD = group(
    "Reading the rain",
    Option("rain-unit", "text", "Rain unit (mm, in, cm, 0.1mm or 0.001in)",
           "mm, in, cm, 0.1mm, 0.001in or a rate such as mm/h, where the file does not say.",
           shape="UNIT"),
    Option("rain-column", "text", "Rain column or variable",
           "Column or variable that holds the rain."),
    Option("station", "text", "Rain gauge (where the file has several)",
           "Gauge to use, where a file has several."),
    Option("date-format", "text", "Date format (such as %d/%m/%Y)",
           "Such as %d/%m/%Y, for unclear dates.", shape="FORMAT"),
)

FLOW = group(
    "Reading the flow",
    Option("flow-unit", "text", "Flow unit (m3/s, cfs, l/s or mm/day)",
           "m3/s, cfs, l/s or mm/day, where the file does not say.", shape="UNIT"),
    Option("flow-column", "text", "Flow column", "Column that holds the flow."),
    Option("flow-station", "text", "Flow gauge (where the file has several)",
           "Gauge to use, where --flow has several."),
)

ANTECEDENT = group(
    "Antecedent rain",
    Option("gaps", "choice", "Missing days",
           "A missing day leaves the storms after it empty (skip) or counts as dry (zero).",
           ("skip: leave the storms after them empty", "zero: count them as dry"), "skip"),
    Option("api-k", "number", "Daily decay of the API", "Daily decay of the API.", unset="0.85"),
    Option("api-days", "integer", "Days in the API", "Days that the API looks back.", unset="14"),
    Option("growing-season", "text", "Growing season (months, such as 5-10)",
           "First and last month.", unset="5-10; 11-4 for layers south of the equator",
           shape="MONTHS"),
)
