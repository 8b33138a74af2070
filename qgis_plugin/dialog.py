"""What a tool's own dialog starts with. Scripts, models and batches see none of it."""

from __future__ import annotations

import re
from typing import Any

from qgis import utils
from qgis.core import (
    QgsMapLayer,
    QgsProcessingAlgorithm,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProject,
    QgsReferencedRectangle,
)

from . import basins
from .arrival import MADE_BY
from .parameters import FLAGS
from .spec import Command, Kind
from .values import is_empty

#: How the layer for a picker is usually named.
_USUAL = {
    "LANDUSE": r"land.?(use|cover)|lulc|nlcd|worldcover|corine",
    "LANDUSE_AFTER": r"develop|after|propos|future",
    "SOIL": r"soil|hsg|ssurgo|hysog",
    "SUBCATCHMENTS": r"catchment|watershed|basin",
    "LOOKUP_TABLE": r"lookup",
    "DEM": r"(?<![a-z])(dem|dtm)(?![a-z])|elevation",
    "EVENTS": r"observed storms|events",
}
#: The algorithms whose layers are inputs for others.
_SUPPLIERS = ("fetch", "delineate", "lookup", "events")


def prefill(algorithm: QgsProcessingAlgorithm, command: Command) -> None:
    """Suggest the topmost layer that fits each picker in sight, and mark what is needed."""
    project = QgsProject.instance()
    layers = [node.layer() for node in project.layerTreeRoot().findLayers() if node.layer()]
    pickers = {p.name(): p for p in algorithm.parameterDefinitions()}
    for option in command.options:
        picker = pickers[option.name]
        if option.kind is Kind.FLAG or option.default is not None:
            _require(picker)
        if option.advanced:
            continue
        if layer := _suggestion(command, option.name, picker, layers):
            picker.setGuiDefaultValueOverride(layer.id())
            if option.name == "BASIN":
                _start_from(layer, pickers, command)
            elif option.name == "SUBCATCHMENTS":
                _name_by_field(layer, pickers)
        if option.name in ("LANDUSE", "SOIL", "DEM"):
            _require(picker)
    _require(pickers["OVERWRITE"])
    if command.makes_basin and "BASIN" in pickers:  # the pickers would win over all of it
        _hide(pickers["BASIN"])


def completed(command: Command, parameters: dict[str, Any]) -> dict[str, Any]:
    """The dialog's values as a script would give them."""
    given = {name for name, value in parameters.items() if not is_empty(value)}
    if "READY_CN_RASTER" in given:  # the pickers that it replaces cannot be emptied
        parameters |= dict.fromkeys(("LANDUSE", "SOIL", "LOOKUP_TABLE"))
    if "SOIL_GROUP" in given:
        parameters["SOIL"] = None
    if command.name == "fetch" and not given & {"SUBCATCHMENTS", "EXTENT", "GAUGE"}:
        canvas = utils.iface.mapCanvas()
        crs = canvas.mapSettings().destinationCrs()
        parameters["EXTENT"] = QgsReferencedRectangle(canvas.extent(), crs)
    for option in command.options:
        # In a layer of results, an input's field gets this ending where its name is taken.
        if "BASIN" in given and option.parent == "subcatchments" and option.name in given:
            parameters[option.name] = parameters[option.name].removesuffix("_input")
    return parameters


def _suggestion(command: Command, name: str, picker: Any, layers: list[QgsMapLayer]) -> Any:
    project = QgsProject.instance()
    rasters = QgsProcessingUtils.compatibleRasterLayers(project)
    types = picker.dataTypes() if hasattr(picker, "dataTypes") else []
    fitting = QgsProcessingUtils.compatibleVectorLayers(project, types) if types else []
    fitting += rasters if picker.type() in ("raster", "layer") else []
    layers = [layer for layer in layers if layer in fitting]
    if name == "BASIN":
        return next((layer for layer in layers if _record(layer).get("command") == "build"), None)
    if (command.name, name) == ("fetch", "SUBCATCHMENTS"):
        active = utils.iface.activeLayer() if utils.iface else None
        return active if active in layers else None
    for layer in layers if name in _USUAL else ():
        maker, title = layer.customProperty(MADE_BY), layer.name().casefold()
        result = (maker and maker not in _SUPPLIERS) or _record(layer).get("command") == "build"
        later = bool(re.search(_USUAL["LANDUSE_AFTER"], title))
        if re.search(_USUAL[name], title) and not result and not (later and name == "LANDUSE"):
            return layer
    return None


def _record(layer: QgsMapLayer) -> dict[str, Any]:
    path = basins.record_of(layer)
    return basins.read(path) if path else {}


def _start_from(layer: QgsMapLayer, pickers: dict[str, Any], command: Command) -> None:
    """The layer has its input's fields, so the pickers of those fields can list them."""
    _require(pickers["BASIN"])
    _hide(pickers["SUBCATCHMENTS"])
    for option in command.options:
        if option.parent == "subcatchments":
            pickers[option.name].setParentLayerParameterName("BASIN")
    if _record(layer).get("options", {}).get("units") == "us":
        pickers["UNITS"].setGuiDefaultValueOverride(1)


def _name_by_field(layer: Any, pickers: dict[str, Any]) -> None:
    if layer.selectedFeatureCount() and "EXTENT" in pickers:
        selection = QgsProcessingFeatureSourceDefinition(layer.id(), True)
        pickers["SUBCATCHMENTS"].setGuiDefaultValueOverride(selection)
    for name in ("name", "id"):
        index = layer.fields().lookupField(name)
        values = layer.uniqueValues(index) if index >= 0 else []
        # Features that share a name would become one subcatchment.
        if 0 < len(values) == layer.featureCount() and not any(map(is_empty, values)):
            pickers["ID_FIELD"].setGuiDefaultValueOverride(layer.fields().at(index).name())
            return


def _require(picker: Any) -> None:
    picker.setFlags(picker.flags() & ~FLAGS.FlagOptional)


def _hide(picker: Any) -> None:
    picker.setFlags(picker.flags() | FLAGS.FlagHidden)
