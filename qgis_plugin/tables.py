"""The engine's tables and layers as QGIS features, and their way into any format."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransformContext,
    QgsFeature,
    QgsField,
    QgsFields,
    QgsProcessingException,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QVariant

#: Columns of the user's own names, which are numbers only if that changes no character.
_LABELS = ("id", "storm", "landuse", "code", "name", "model_name", "downstream_id")
_WHOLE = re.compile(r"0|-?[1-9]\d{0,14}")
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[-+]\d+)?|-?inf")
#: The engine guards text against spreadsheets with an apostrophe.
_GUARD = re.compile(r"^'(?=[=+\-@\t\r])")


@dataclass
class Features:
    fields: QgsFields
    shape: Any
    crs: QgsCoordinateReferenceSystem
    rows: Iterator[QgsFeature]

    def pour(self, sink: Any, where: str) -> int:
        count = 0
        for feature in self.rows:
            count += 1
            if not sink.addFeature(feature):
                raise QgsProcessingException(f"{where} could not be written: {sink.lastError()}")
        sink.flushBuffer()
        return count

    def save(
        self,
        path: Path,
        layer: str,
        transforms: QgsCoordinateTransformContext,
        layer_options: list[str] | None = None,
    ) -> None:
        """Write a file, or add a layer to one that exists."""
        driver = QgsVectorFileWriter.driverForExtension(path.suffix)
        options = QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding, options.layerName = driver, "UTF-8", layer
        options.datasourceOptions = QgsVectorFileWriter.defaultDatasetOptions(driver)
        options.layerOptions = layer_options or QgsVectorFileWriter.defaultLayerOptions(driver)
        if added := path.exists():
            actions = QgsVectorFileWriter.ActionOnExistingFile
            options.actionOnExistingFile = actions.CreateOrOverwriteLayer
        writer = QgsVectorFileWriter.create(
            str(path), self.fields, self.shape, self.crs, transforms, options
        )
        try:
            if writer.hasError() != QgsVectorFileWriter.WriterError.NoError:
                raise QgsProcessingException(
                    f"{path.name} could not be written: {writer.errorMessage()}"
                )
            count = self.pour(writer, path.name)
        finally:
            del writer  # closes the file
        # The writer does not tell of a disk that fills as it closes.
        written = opened(f"{path}|layername={layer}" if added else str(path))
        if count and not (written.isValid() and written.featureCount() >= count):
            raise QgsProcessingException(
                f"{path.name} could not be written in full. Free some disk space, or choose "
                "another format."
            )


def opened(uri: str) -> QgsVectorLayer:
    """A file's layer as it is on disk, with no style and no question about its CRS."""
    options = QgsVectorLayer.LayerOptions(False)
    options.skipCrsValidation = True
    return QgsVectorLayer(uri, "", "ogr", options)


def read(path: Path) -> Features:
    return _from_csv(path) if path.suffix == ".csv" else _from_layer(path)


def write_types(table: Path, path: Path) -> None:
    """A ``.csvt``, without which QGIS reads every column of the CSV beside it as text."""
    names = {QVariant.LongLong: "Integer64", QVariant.Double: "Real"}
    types = (names.get(field.type(), "String") for field in _from_csv(table).fields)
    path.write_text(",".join(types) + "\n", encoding="ascii")


def _from_layer(path: Path) -> Features:
    layer = opened(str(path))
    if not layer.isValid():
        raise QgsProcessingException(f"QGIS cannot open the engine's {path.name}.")
    fields = layer.fields()
    fields.remove(0)  # the GeoPackage's key
    points = QgsWkbTypes.flatType(layer.wkbType()) == QgsWkbTypes.Type.Point
    shape = layer.wkbType() if points else QgsWkbTypes.multiType(layer.wkbType())

    def rows() -> Iterator[QgsFeature]:
        for feature in layer.getFeatures():
            geometry = feature.geometry()
            if not points:
                geometry.convertToMultiType()
            copy = _feature(fields, feature.attributes()[1:])
            copy.setGeometry(geometry)
            yield copy

    return Features(fields, shape, layer.crs(), rows())


def _from_csv(path: Path) -> Features:
    lines = _lines(path)
    names = next(lines)
    patterns = [_WHOLE if name in _LABELS else _NUMBER for name in names]
    numeric = set(range(len(names)))
    for line in lines:
        numeric -= {i for i in numeric if line[i] and not patterns[i].fullmatch(line[i])}
    fields = QgsFields()
    readers: list[Callable[[str], Any]] = []
    for i, name in enumerate(names):
        kind, reader = (QVariant.LongLong, int) if name in _LABELS else (QVariant.Double, float)
        fields.append(QgsField(name, kind if i in numeric else QVariant.String))
        readers.append(reader if i in numeric else lambda text: _GUARD.sub("", text))
    lines = _lines(path)
    next(lines)
    rows = (
        _feature(fields, [read(text) if text else None for read, text in zip(readers, line)])
        for line in lines
    )
    return Features(fields, QgsWkbTypes.Type.NoGeometry, QgsCoordinateReferenceSystem(), rows)


def _lines(path: Path) -> Iterator[list[str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.reader(file)


def _feature(fields: QgsFields, attributes: list[Any]) -> QgsFeature:
    feature = QgsFeature(fields)
    feature.setAttributes(attributes)
    return feature
