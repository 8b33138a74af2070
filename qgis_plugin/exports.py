"""Temporary copies of layers and tables, with their features in the order of the source."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFeatureRequest,
    QgsField,
    QgsFields,
    QgsGeometry,
    QgsProcessingContext,
    QgsProcessingFeatureSource,
    QgsProcessingFeedback,
    QgsRectangle,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QDate, QDateTime, QVariant

from .child import Cancelled
from .tables import Features
from .values import is_empty

_KEY = "cngis_order"


def write_shapes(
    source: Any,
    ids: set[int] | None,
    path: str,
    context: QgsProcessingContext,
    feedback: QgsProcessingFeedback,
) -> str:
    kept = [i for i, field in enumerate(source.fields()) if _is_simple(field)]
    fields = QgsFields()
    for field in (QgsField(_KEY, QVariant.LongLong), *map(source.fields().at, kept)):
        # Without its length, which would cut longer text that a scratch layer holds.
        fields.append(QgsField(field.name(), field.type()))

    def rows() -> Iterator[QgsFeature]:
        for feature in _features(source, ids, feedback):
            attributes = feature.attributes()
            copy = QgsFeature(fields)
            copy.setGeometry(feature.geometry())
            copy.setAttributes([_order(feature), *(attributes[i] for i in kept)])
            yield copy

    # The engine reads by key, whatever the order of writing.
    options = [f"FID={_KEY}", "GEOMETRY_NAME=cngis_shape", "SPATIAL_INDEX=NO"]
    shape = source.wkbType()
    if QgsWkbTypes.flatType(shape) != QgsWkbTypes.Type.Point:
        shape = QgsWkbTypes.multiType(shape)
    features = Features(fields, shape, source.sourceCrs(), rows())
    features.save(Path(path), "features", context.transformContext(), options)
    return path


def write_rectangle(
    box: QgsRectangle, crs: QgsCoordinateReferenceSystem, path: Path, context: QgsProcessingContext
) -> None:
    feature = QgsFeature()
    # Its sides bend in another CRS.
    feature.setGeometry(QgsGeometry.fromRect(box).densifyByCount(20))
    features = Features(QgsFields(), QgsWkbTypes.Type.Polygon, crs, iter([feature]))
    features.save(path, "extent", context.transformContext())


def write_table(
    source: Any, ids: set[int] | None, path: str, feedback: QgsProcessingFeedback
) -> str:
    with open(path, "w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(source.fields().names())
        for feature in sorted(_features(source, ids, feedback), key=_order):
            writer.writerow(map(_cell, feature.attributes()))
    return path


def _features(
    source: Any, ids: set[int] | None, feedback: QgsProcessingFeedback
) -> Iterator[QgsFeature]:
    request = QgsFeatureRequest()
    if isinstance(source, QgsProcessingFeatureSource):
        # The engine repairs invalid polygons and counts them, where QGIS would stop or skip.
        unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        features = source.getFeatures(request, unchecked)
    else:
        features = source.getFeatures(request if ids is None else request.setFilterFids(list(ids)))
    for feature in features:
        if feedback.isCanceled():
            raise Cancelled
        if ids is None or feature.id() in ids:
            yield feature


def _order(feature: QgsFeature) -> int:
    """QGIS gives a selection in any order, and unsaved features (ids below 0) first."""
    number = int(feature.id())
    return number + 1 if number >= 0 else 2**52 - number


def _is_simple(field: QgsField) -> bool:
    textual = field.type() in (QVariant.String, QVariant.Bool)
    return bool(textual or field.isNumeric() or field.isDateOrTime())


def _cell(value: Any) -> Any:
    if is_empty(value):
        return ""
    if isinstance(value, QDateTime):
        return value.toString("yyyy-MM-dd HH:mm:ss").removesuffix(" 00:00:00")
    return value.toString("yyyy-MM-dd") if isinstance(value, QDate) else value
