"""The options of a delineation."""

from .layers import OVERLAY
from .option import Option, group, sublayer

_SHARED = {option.flag: option for option in OVERLAY}

# fmt: off
DELINEATE = (
    *group(
        "Layers",
        _SHARED["dem"]._replace(help="Heights of the ground."),
        Option("outlet", "point", "Outlet",
               'A point in the DEM\'s CRS, or as "-83.43,35.06 [EPSG:4326]". A drainage area may '
               "follow Y, as in X,Y,60ha.", shape="X,Y", repeats=True),
        Option("outlets", "points", "Layer of outlets",
               "A layer of points, or a table with x and y, or lon and lat.",
               unset="the streams' confluences"),
        Option("id-field", "field", "Outlet name field", "Attribute that names the outlets.",
               unset="id or name, else 1, 2, ...", parent="outlets"),
        Option("culverts", "lines", "Culverts",
               "Lines along which to cut through roads, from one side's ditch to the other's."),
        Option("nested", "flag", "Whole watershed of each outlet",
               "Give each outlet all that drains to it, so that the subcatchments overlap."),
    ),
    *group(
        "Streams and snapping",
        Option("snap", "length", "Farthest move of an outlet to a stream (such as 100m or 300ft)",
               "Farthest that an outlet moves to a stream. 0 keeps each where it is.",
               default="100m", bare="m"),
        Option("stream-area", "area", "Area that makes a stream (such as 2ha or 5acres)",
               "Drainage area at which a stream begins.",
               unset="2ha; without outlets, 1 % of the largest watershed"),
        Option("area-field", "field", "Drainage area field",
               "Attribute with the outlets' known drainage areas. Its name ends in the unit.",
               unset="one such as area_km2 or drainage_area_acres", parent="outlets"),
    ),
    *group(
        "Reading the layers",
        *(_SHARED[flag] for flag in ("dem-unit", "dem-nodata", "assume-crs")),
        sublayer("outlets", "Layer of outlets in a GeoPackage."),
        sublayer("culverts", "Layer of culverts in a GeoPackage."),
    ),
)
