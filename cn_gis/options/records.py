"""The options for reading a rain record, and for the rain before a storm."""

from .option import Option, group

# fmt: off
RECORD = group(
    "Reading the rain",
    Option("rain-unit", "text", "Rain unit (mm, in, cm or 0.1mm)",
           "mm, in, cm or 0.1mm, where the file does not say.", shape="UNIT"),
    Option("rain-column", "text", "Rain column or variable",
           "Column or variable that holds the rain."),
    Option("station", "text", "Rain gauge (where the file has several)",
           "Gauge to use, where a file has several."),
    Option("date-format", "text", "Date format (such as %d/%m/%Y)",
           "Such as %d/%m/%Y, for unclear dates.", shape="FORMAT"),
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
