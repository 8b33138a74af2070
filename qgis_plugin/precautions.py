"""What the command line leaves to its user, and a dialog must not do unasked."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsRasterLayer

from . import basins
from .commands import MOST_STORMS_MAPPED
from .invocation import Invocation
from .tables import opened
from .values import each


def take(
    call: Invocation, values: dict[str, Any], ticked: list[str], feedback: QgsProcessingFeedback
) -> None:
    if call.command.name == "export" and "BY_ROW" not in ticked:
        _refuse_row_numbers(call, values)
    both = {s.path for s in call.given("landuse")} & {s.path for s in call.given("soil")}
    if any(path.lower().endswith(".tif") for path in both) and not values.get("SOIL_FIELD"):
        # A dialog starts both pickers on one layer where it finds no better.
        feedback.pushWarning(call.reword("--landuse and --soil are the same raster. Check both."))
    if "MAP_FEW" in ticked and "--maps" not in call.flags and not values.get("MAP_STORM"):
        if 0 < _storms(call, values) <= MOST_STORMS_MAPPED:
            call.flags.append("--maps")
        else:
            feedback.pushInfo(call.reword("No storm is mapped. To map some, use --map-storm."))


def _refuse_row_numbers(call: Invocation, values: dict[str, Any]) -> None:
    # Scripts and models from before these two parameters keep their warning.
    if values.get("BY_ROW") is None and values.get("BASIN") is None:
        return
    stored = [basins.read(Path(source.path)).get("layers", {}) for source in call.given("basin")]
    if not (values.get("ID_FIELD") or any(layers.get("id_field") for layers in stored)):
        box = next(option for option in call.command.options if option.name == "BY_ROW")
        raise QgsProcessingException(
            call.reword(
                "The subcatchments have no names, so values could go to the wrong ones. Choose the "
                f"--id-field that holds the model's names, or tick {box.quoted}."
            )
        )


def _storms(call: Invocation, values: dict[str, Any]) -> int:
    """At most how many there are; 0 for a daily record, and where that is not known."""
    if depths := each(values.get("DEPTH")):
        return len(depths)
    if tables := call.given("storms"):
        return sum(max(opened(table.path).featureCount(), 0) for table in tables)
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    grids = (QgsRasterLayer(grid.path, "", "gdal", options) for grid in call.given("rain-grid"))
    return int([grid.bandCount() for grid in grids] == [1])
