"""The options that shape a folder of results."""

from .option import Option, group

# fmt: off
PAINT, RASTER_FORMAT = group(
    "Results",
    Option("paint", "choice", "Value of a cell",
           "Give each cell its own weighted CN, or that of its subcatchment.",
           ("cell: its own weighted CN", "subcatchment: the CN of its subcatchment"), "cell"),
    Option("raster-format", "choice", "Kind of GeoTIFF",
           "cog is cloud-optimized, and vrt a folder of tiles. auto is gtiff, or vrt for a large "
           "map on a cluster.", ("auto", "gtiff: plain", "cog: cloud-optimized", "vrt"), "auto"),
)

REPORT = group(
    "Results",
    Option("report", "flag", "Report", "Also write report.html, self-contained and fit to print."),
    Option("report-title", "text", "Title of the report", "Heads the report, and implies --report.",
           keyword="title", shape="TEXT"),
)

OUTPUT = group(
    "Results",
    Option("out", "text", "Folder", "Folder for the results.", shape="DIR", required=True),
    Option("overwrite", "flag", "Replace", "Replace earlier results in that folder."),
    Option("units", "choice", "Units of the results", "us writes inches, acres and acre-feet.",
           ("si: mm, km², m³", "us: in, acres, ac·ft"), "si"),
    Option("format", "choice", "Format of the tables",
           "xlsx writes one workbook with a sheet for each table.", ("csv", "xlsx"), "csv"),
)
