"""Every option, declared once. The command line and the QGIS dialogs are made from these.

The plugin reads this folder by its path, under QGIS's own Python. So it holds plain data, keeps
to Python 3.9, and imports nothing from the rest of the package.
"""

from __future__ import annotations

from .gauges import CALIBRATE, EVENTS
from .layers import AFTER, CONDITION, LOOKUP, OVERLAY
from .models import CONDUCTIVITY, EXPORT
from .option import Option, changed
from .output import OUTPUT, PAINT, RASTER_FORMAT, REPORT
from .peaks import PEAKS, TC, TC_AFTER
from .services import CHECK, FETCH, FOLDER
from .stored import BASIN
from .storms import CHANNELS, MAPS, MODEL, MODEL_FLOW, STORMS
from .terrain import DELINEATE

_LAYERS = (BASIN, *OVERLAY)
_BEFORE = changed(
    changed(_LAYERS, "landuse", label="Land use before"),
    "landuse-field",
    label="Land-use field before",
)
_FILES = (RASTER_FORMAT, *REPORT, *OUTPUT)

#: In the order of a study.
COMMANDS: dict[str, tuple[Option, ...]] = {
    "fetch": (*FETCH, CHECK, *FOLDER),
    "delineate": (BASIN, *DELINEATE, *OUTPUT),
    "build": (*_LAYERS, PAINT, *_FILES),
    "runoff": (*_LAYERS, *STORMS, *PEAKS, *MODEL, *MODEL_FLOW, *CHANNELS, *MAPS, *_FILES),
    "compare": (*_BEFORE, *AFTER, *STORMS, *PEAKS, *TC_AFTER, *CHANNELS, *MAPS, *_FILES),
    "green-ampt": (*_LAYERS, *CONDUCTIVITY, RASTER_FORMAT, *OUTPUT),
    "export": (*EXPORT, *_LAYERS, *CONDUCTIVITY, *TC, *OUTPUT),
    "lookup": (
        LOOKUP._replace(flag="name", keyword="source", positional=True),
        CONDITION,
        Option(
            "out", "text", "File", "A .csv or .xlsx file, or a folder for lookup.csv.", shape="FILE"
        ),
        Option("overwrite", "flag", "Replace", "Replace an earlier file."),
    ),
    "events": (*EVENTS, *OUTPUT),
    "calibrate": (*CALIBRATE, *REPORT, *OUTPUT),
    "sample": (
        Option("dir", "text", "Folder", keyword="out", positional=True),
        Option("overwrite", "flag", "Replace", "Replace earlier files in that folder."),
    ),
}
