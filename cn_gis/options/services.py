"""The options for fetching public data."""

from .layers import OVERLAY
from .option import Option, changed, group
from .output import OUTPUT

_OUTLINE = ("subcatchments", "id-field", "subcatchments-layer", "assume-crs")

# fmt: off
FETCH = (
    *group(
        "The outline",
        *changed(tuple(o for o in OVERLAY if o.flag in _OUTLINE), "subcatchments",
                 help="Polygons around the ground that is wanted.", unset="the basin of --gauge"),
        Option("gauge", "text", "USGS gauge (such as 01646000)",
               "A USGS gauge, such as 01646000. Gets its basin, its daily flow, and daily rain.",
               shape="NUMBER"),
    ),
    *group(
        "What to fetch",
        Option("with", "choice", "Also fetch", "What to fetch beside land cover and soil groups.",
               ("impervious: per cent paved (US)", "dem: heights",
                "design-rain: design depths (US)", "rain: daily rain",
                "flow: daily flow at the gauge"), keyword="with_", repeats=True),
        Option("source", "choice", "Sources",
               "auto takes the US sources where they cover the outline, and else the global ones.",
               ("auto: US where they cover the outline", "us: NLCD, SSURGO and Daymet",
                "global: WorldCover, HYSOGs and NASA POWER"), "auto"),
        Option("year", "integer", "Year of the land cover",
               "Year of the land cover: from 1985 in NLCD, and 2021 in WorldCover.",
               unset="the latest", shape="YEAR"),
    ),
)

CHECK = Option("check", "flag", "Check the services",
               "Fetch nothing, and say which services are working.", group="What to fetch")

#: A check writes no folder, and the records are always CSV.
FOLDER = changed(tuple(o for o in OUTPUT if o.flag != "format"), "out", required=False)
