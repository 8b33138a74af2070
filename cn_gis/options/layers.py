"""The options of an overlay."""

from .option import Option, group, nodata, sublayer

# fmt: off
LOOKUP = Option(
    "lookup", "table", "Lookup", "nlcd, worldcover, corine, tr55, or a table of code,A,B,C,D.",
    ("nlcd: US National Land Cover", "worldcover: ESA WorldCover", "corine: CORINE Land Cover",
     "tr55: TR-55's own cover types"))
CONDITION = Option(
    "condition", "choice", "Hydrologic condition", "Hydrologic condition in a shipped lookup.",
    ("poor", "fair", "good"), unset="fair")
AMC_FORMULA = Option(
    "amc-formula", "choice", "Formula for CN I and CN III",
    "Conversion from CN II to CN I and CN III.",
    ("neh", "sobhani", "hawkins", "chow", "neitsch", "mishra"), "neh")

OVERLAY = (
    *group(
        "Layers",
        Option("landuse", "layer", "Land use", "Land use, as a raster or as polygons.",
               repeats=True),
        Option("landuse-field", "field", "Land-use field", "Attribute with the land-use code.",
               parent="landuse"),
        Option("soil", "layer", "Soil groups",
               "Hydrologic soil groups: a raster, polygons, a US soil survey as downloaded, or one "
               "group for the whole site, such as B.", shape="FILE|GROUP", repeats=True),
        Option("soil-field", "field", "Soil field", "Attribute with the soil group or key.",
               parent="soil"),
        Option("subcatchments", "polygons", "Subcatchments", "Polygons.",
               unset="all of the land use"),
        Option("id-field", "field", "Subcatchment name field",
               "Attribute that names the subcatchments.", unset="1, 2, ... in file order",
               parent="subcatchments"),
        LOOKUP,
        CONDITION,
    ),
    *group(
        "Soil",
        Option("dual", "choice", "Dual soil groups",
               "A/D, B/D and C/D count as D (undrained) or as their first letter.",
               ("undrained: A/D, B/D and C/D count as D", "drained: they count as A, B and C"),
               "undrained"),
        Option("missing-soil", "choice", "Ground without a soil group",
               "Leave out ground with no soil group, stop, or assume a group.",
               ("skip: leave it out", "error: stop", "A", "B", "C", "D"), "skip"),
        Option("soil-codes", "choice", "Scheme of soil codes above 4",
               "Scheme of the soil codes above 4.", ("hysogs", "hihydrosoil")),
        Option("soil-table", "table", "Soil table (keys to groups, or SSURGO components)",
               "Table from soil keys to groups, or a US soil survey or one of its tables.",
               repeats=True),
        Option("soil-key", "text", "Key column of the soil table",
               "Column of --soil-table that holds the soil layer's keys.", unset="found by name"),
    ),
    *group(
        "Slope, paving and ready curve numbers",
        Option("slope", "choice", "Slope adjustment", "Adjust CN for slope by this equation.",
               ("sharpley-williams", "huang")),
        Option("dem", "raster", "DEM", "Heights, for --slope.", repeats=True),
        Option("dem-unit", "choice", "Unit of the DEM's heights",
               "Unit of the heights, where the DEM does not say.", ("m", "ft", "cm")),
        Option("impervious", "raster", "Impervious raster (per cent)",
               "Raster of per cent paved, for TR-55's composite CN.", repeats=True),
        Option("unconnected", "number", "Unconnected share of paving (0 to 1)",
               "Share of the paving (0 to 1) that drains onto pervious ground.", default=0.0),
        Option("cn-raster", "raster", "Ready CN raster (in place of land use, soil and lookup)",
               "Ready curve numbers, in place of land use, soil and lookup.", repeats=True),
        AMC_FORMULA,
    ),
    *group(
        "Reading the layers",
        sublayer("landuse", "Land-use layer in a GeoPackage."),
        sublayer("soil", "Soil layer in a GeoPackage."),
        sublayer("subcatchments", "Subcatchment layer in a GeoPackage."),
        nodata("landuse", "Land use", "Value of the land use or CN raster that means no data."),
        nodata("soil", "Soil", "Soil value that means no data."),
        nodata("impervious", "Impervious raster", "Impervious value that means no data."),
        nodata("dem", "DEM", "Value of the DEM that marks a void."),
        Option("assume-crs", "crs", "CRS of layers that have none",
               "CRS of layers that have none, such as EPSG:5070."),
    ),
    *group(
        "Computing",
        Option("coverage", "choice", "Cells on a border",
               "cell-center counts whole cells, to match zonal statistics.",
               ("exact: count by the part inside", "cell-center: as in zonal statistics"), "exact"),
        Option("cell-size", "length", "Cell size of the maps (such as 10m or 50ft)",
               "Cell of the maps, in metres or as 50ft.", unset="the leading raster's", bare="m"),
        Option("workers", "integer", "Threads", "Threads.", unset="one for each core"),
        Option("scheduler", "text", "Dask scheduler",
               "Run on this Dask scheduler, such as tcp://127.0.0.1:8786. Its workers must reach "
               "the same files.", shape="ADDRESS"),
    ),
)

#: Each takes the place of the overlay's option that its ``keyword`` names.
AFTER = group(
    "After development",
    Option("landuse-after", "layer", "Land use after",
           "Land use after development; --landuse is before.", keyword="landuse",
           repeats=True),
    Option("landuse-after-field", "field", "Land-use field after", "Its attribute.",
           unset="as --landuse-field", keyword="landuse_field", parent="landuse-after"),
    sublayer("landuse-after", "Its layer in a GeoPackage.", keyword="landuse_layer"),
    nodata("landuse-after", "Land use after", "Its value that means no data.",
           unset="as --landuse-nodata", keyword="landuse_nodata"),
    Option("lookup-after", "table", "Lookup after", "Its lookup.", LOOKUP.choices,
           unset="as --lookup", keyword="lookup"),
    Option("condition-after", "choice", "Hydrologic condition after",
           "Hydrologic condition after development.", CONDITION.choices, unset="as --condition",
           keyword="condition"),
    Option("impervious-after", "raster", "Impervious raster after (per cent)",
           "Per cent paved after development.", keyword="impervious", repeats=True),
    Option("cn-raster-after", "raster", "Ready CN raster after",
           "Ready curve numbers, in place of --landuse-after.", keyword="cn_raster",
           repeats=True),
)
