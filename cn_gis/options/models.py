"""The options of what is made for other programs' models."""

from .option import Option, group, nodata

# fmt: off
CONDUCTIVITY = group(
    "Green-Ampt conductivity",
    Option("sand", "number or raster", "Sand (per cent)",
           "Per cent sand, as a number or a raster. Soil groups B and C need it.",
           shape="NUMBER|FILE", repeats=True),
    Option("sand-field", "text", "Sand field (of the soil layer or soil table)",
           "Field of the soil layer, or column of --soil-table, that holds the sand."),
    Option("sand-unit", "choice", "Unit of the sand", "Unit of the sand. SoilGrids is in g/kg.",
           ("percent", "g/kg", "fraction"), unset="percent"),
    nodata("sand", "Sand", "Sand value that means no data."),
    Option("method", "choice", "Method for Ke",
           "Ke from the curve number, or from the ratio for the land use's management.",
           ("equation: from the curve number", "ratio: from the management"), "equation"),
)

EXPORT = group(
    "The model",
    Option("model", "file", "Model (SWMM .inp or HEC-HMS .basin)",
           "SWMM .inp or HEC-HMS .basin file to copy.", keyword="model_file", required=True),
    Option("parameter", "choice", "Parameter to write",
           "Write curve numbers, or Green-Ampt conductivity (SWMM only; fitted on farmland).",
           ("cn", "ke: SWMM only"), "cn"),
    Option("paving", "choice", "Paving",
           "remove takes out of each value the paving that the model's impervious share counts.",
           ("keep: leave it in each value", "remove: take out what the model counts itself"),
           "keep"),
)
