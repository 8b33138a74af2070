"""Layers as QGIS shows them, made into files that the engine reads.

A plain file is handed over as it is. Whatever exists only in QGIS (a selection, a filter, a join,
an edit, a CRS) goes through a temporary copy.
"""

from __future__ import annotations

import os
import re
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsMapLayer,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameters,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)

from . import exports
from .spec import Kind, Parameter
from .tables import opened
from .values import evaluated

#: Vector formats that every build of the engine's GDAL reads as QGIS does.
_PLAIN = (".gpkg", ".shp", ".fgb", ".gdb")
#: Tables that only QGIS reads.
_DATABASES = (*_PLAIN, ".dbf", ".sqlite", ".ods", ".geojson", ".parquet", ".tab", ".mdb")
_SHAPE_NAMES = {Kind.TABLE: "", Kind.POINTS: "Point", Kind.LINES: "Line|Curve"}
_RASTER_FILE = re.compile(r'^\w{2,}:"([^"]+)"|^GPKG:(.+):[^:]+$')


@dataclass
class Source:
    #: What the engine is given, and what messages call it.
    path: str
    title: str
    #: The user's own file, which no result may replace, and the layer in it.
    file: str = ""
    table: str = ""
    #: The layer of ``path`` to read.
    layer: str = ""
    #: Nodata values set in QGIS that ``path`` does not carry.
    nodata: list[float] = field(default_factory=list)


@dataclass
class Resolver:
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    folder: Path

    def source(self, option: Parameter, value: Any, *, fields: list[str], by_name: bool) -> Source:
        """``fields`` are those in use, and ``by_name`` says whether a layer can be named."""
        given, part, selected = value, None, False
        if isinstance(value, QgsProcessingFeatureSourceDefinition):
            given, part = evaluated(value.source, self.context), value
            selected = value.selectedFeaturesOnly
            if not (value.featureLimit >= 0 or getattr(value, "filterExpression", "")):
                part = None
        whole = part is None and not selected
        if whole and self._is_file(option, given):
            path = os.path.abspath(given)
            return Source(path, path, path)
        layer = self.layer(option, given)
        expected = QgsRasterLayer if option.kind is Kind.RASTER else QgsVectorLayer
        if not isinstance(layer, (QgsRasterLayer, QgsVectorLayer) if option.either else expected):
            raise QgsProcessingException(f"{option.quoted} cannot be a layer like {layer.name()}.")
        if isinstance(layer, QgsRasterLayer):
            return self._raster(option, layer)
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        file, table = file_and_table(layer)
        if whole and file and _as_on_disk(layer) and not parts.get("vsiPrefix"):
            if option.kind is Kind.TABLE and _is_lone_table(layer, file):
                return Source(file, layer.name(), file)
            plain = option.kind is not Kind.TABLE and _is_plain(layer, file, parts, fields)
            if plain and (by_name or not table):
                return Source(file, layer.name(), file, table, table)
        path = self._copy(option, layer, part, selected)
        return Source(path, layer.name() + (" (selection)" if selected else ""), file, table)

    def rectangle(self, option: Parameter, value: Any) -> Source:
        given = (QgsProcessingParameterExtent(option.name), {option.name: value}, self.context)
        box = QgsProcessingParameters.parameterAsExtent(*given)
        crs = QgsProcessingParameters.parameterAsExtentCrs(*given)
        if box.isEmpty() or not crs.isValid():
            raise QgsProcessingException(f"{option.quoted} needs an area and a CRS.")
        path = self._place(option) / "extent.gpkg"
        exports.write_rectangle(box, crs, path, self.context)
        return Source(str(path), "Extent")

    def _is_file(self, option: Parameter, given: Any) -> bool:
        """Agencies' records are no layers, and the engine reads them better than QGIS."""
        if not isinstance(given, str):
            return False
        if not os.path.isfile(given):  # a soil survey's folder, or a table named as book.xlsx#Sheet
            folder = os.path.isabs(given) and os.path.isdir(given) and option.flag == "soil"
            return folder or ("#" in given and os.path.exists(given.partition("#")[0]))
        if option.kind is Kind.TABLE:
            return not given.lower().endswith(_DATABASES)
        # A stack with several variables is no single layer.
        return option.kind is Kind.FILE or (
            given.lower().endswith((".nc", ".nc4", ".zip"))
            and QgsProcessingUtils.mapLayerFromString(given, self.context, False) is None
        )

    def layer(self, option: Parameter, given: Any) -> QgsMapLayer:
        layer = given
        if not isinstance(given, QgsMapLayer):
            hints = QgsProcessingUtils.LayerHint
            hint = hints.Raster if option.kind is Kind.RASTER else hints.Vector
            layer = QgsProcessingUtils.mapLayerFromString(
                str(given), self.context, True, hints.UnknownType if option.either else hint
            )
            _refuse_a_guess(option, layer, str(given))
        if layer is None or not layer.isValid():
            name = given if layer is None else layer.name()
            raise QgsProcessingException(f"{option.quoted}: {name} is not found or not readable.")
        return layer

    def _copy(self, option: Parameter, layer: QgsVectorLayer, part: Any, selected: bool) -> str:
        if selected and not layer.selectedFeatureCount():
            raise QgsProcessingException(
                f"{option.quoted} takes the selected features, and {layer.name()} has none."
            )
        self.feedback.setProgressText(f"Reading {layer.name()}")
        features: Any = layer
        if part is not None:
            definition = QgsProcessingParameterFeatureSource("PART")
            features = QgsProcessingParameters.parameterAsSource(definition, part, self.context)
        ids = set(layer.selectedFeatureIds()) if selected else None
        # The report and run.json show the file's name.
        path = self._place(option) / (re.sub(r"[^\w-]+", "_", layer.name())[:60] or "layer")
        if option.kind is Kind.TABLE:
            return exports.write_table(features, ids, f"{path}.csv", self.feedback)
        return exports.write_shapes(features, ids, f"{path}.gpkg", self.context, self.feedback)

    def _place(self, option: Parameter) -> Path:
        self.folder.mkdir(parents=True, exist_ok=True)
        return Path(tempfile.mkdtemp(prefix=f"{option.flag}-", dir=self.folder))

    def _raster(self, option: Parameter, layer: QgsRasterLayer) -> Source:
        name, provider = f"{option.quoted}: {layer.name()}", layer.dataProvider()
        if layer.providerType() != "gdal":
            raise QgsProcessingException(
                f"{name} is not a file. Save its values as a GeoTIFF, with Export > Save As."
            )
        path, file = layer.source(), file_and_table(layer)[0]
        path = file if os.path.exists(path) else path
        changes = []
        if layer.crs().isValid() and layer.crs() != provider.crs():
            stated = self._place(option) / "crs.wkt"
            stated.write_text(crs_text(layer.crs(), as_wkt=True), encoding="utf-8")
            changes.append(f"a_srs={stated}")
        nodata = _own_nodata(layer, name)
        if provider.sourceHasNoDataValue(1) and provider.useSourceNoDataValue(1):
            nodata = [value for value in nodata if value != provider.sourceNoDataValue(1)]
        elif nodata or provider.sourceHasNoDataValue(1):
            changes.append(f"a_nodata={nodata.pop() if nodata else 'none'}")
        # GDAL's view of the file: no cell is copied or resampled.
        path = f"vrt://{path}?{'&'.join(changes)}" if changes else path
        return Source(path, layer.name(), file, nodata=nodata)


def file_and_table(layer: QgsMapLayer) -> tuple[str, str]:
    """The file that a layer shows, if any, and the layer's name in it, if that is stated."""
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    file = str(parts.get("path") or "")
    if inner := _RASTER_FILE.match(layer.source()):
        file = inner[1] or inner[2]
    return os.path.abspath(file) if os.path.exists(file) else "", str(parts.get("layerName") or "")


def crs_text(crs: QgsCoordinateReferenceSystem, *, as_wkt: bool = False) -> str:
    if crs.authid().startswith("EPSG:") and not as_wkt:
        return str(crs.authid())
    return str(crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED))


def _refuse_a_guess(option: Parameter, layer: QgsMapLayer | None, given: str) -> None:
    """Given a bare file of several layers, QGIS takes the first without a word."""
    if isinstance(layer, QgsVectorLayer) and os.path.exists(given):
        rows = [row.split("!!::!!") for row in layer.dataProvider().subLayers()]
        shape = _SHAPE_NAMES.get(option.kind, "Polygon|Surface")
        names = list({row[1]: 0 for row in rows if re.search(f"{shape}|Unknown", row[3])})
        names = [name for name in names if name != "layer_styles"]
        if len(names) > 1:
            raise QgsProcessingException(
                f"{option.quoted}: {given} holds several layers ({', '.join(names)}). Add the one "
                f"that you mean to the project, or end the path with |layername={names[0]}."
            )


def _own_nodata(layer: QgsRasterLayer, name: str) -> list[float]:
    provider = layer.dataProvider()
    bands = range(1, layer.bandCount() + 1)
    spans = {(s.min(), s.max()) for band in bands for s in provider.userNoDataValues(band)}
    scaled = (provider.bandScale(1), provider.bandOffset(1)) != (1, 0)
    if spans and (scaled or any(low != high for low, high in spans)):
        raise unusable_nodata(name)
    return sorted(low for low, _ in spans)


def unusable_nodata(name: str) -> QgsProcessingException:
    return QgsProcessingException(
        f"{name} has no-data values set in QGIS that the engine cannot be given. Save the layer "
        "with Export > Save As, listing them under “No data values”, and use the new file."
    )


def _as_on_disk(layer: QgsVectorLayer) -> bool:
    same_fields = layer.fields().names() == layer.dataProvider().fields().names()
    return same_fields and not (layer.isModified() or layer.subsetString())


def _is_lone_table(layer: QgsVectorLayer, file: str) -> bool:
    if file.lower().endswith(_DATABASES):
        return False
    if layer.providerType() == "delimitedtext":
        return True
    # The engine would choose among a workbook's sheets by itself.
    if file.lower().endswith((".xlsx", ".xls")):
        book = opened(file)
        return len(book.dataProvider().subLayers()) == 1
    return file.lower().endswith((".csv", ".tsv", ".txt"))


def _is_plain(layer: QgsVectorLayer, file: str, parts: dict[str, Any], fields: list[str]) -> bool:
    provider = layer.dataProvider()
    # To the engine a file's key (fid) is no attribute.
    keys = {layer.fields().at(i).name().casefold() for i in provider.pkAttributeIndexes()}
    if layer.providerType() != "ogr" or not file.lower().endswith(_PLAIN):
        return False
    untouched = opened(layer.source())
    return (
        not any(value for key, value in parts.items() if key not in ("path", "layerName"))
        and not keys & {name.casefold() for name in fields}
        and layer.crs() == provider.crs()
        and provider.encoding() == untouched.dataProvider().encoding()
    )
