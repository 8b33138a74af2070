"""From the engine's folder to the user's destinations, and into the project."""

from __future__ import annotations

import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingUtils,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
)

from . import tables
from .child import Cancelled
from .destinations import TEMPORARY, Destination
from .parameters import OVERWRITE_LABEL
from .spec import Command, Product
from .staging import Handover

_MOST_MAPS_LOADED = 10
_AS_MADE = (Product.RASTER, Product.FILE)


@dataclass
class Delivery:
    algorithm: QgsProcessingAlgorithm
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    #: The engine's folder, and the user's files that were read.
    made: Path
    inputs: list[Path]
    outputs: dict[str, Any] = field(default_factory=dict)
    #: The style of each layer, which Processing would not load by itself.
    styles: dict[str, Path] = field(default_factory=dict)

    def deliver(
        self, command: Command, wanted: list[Destination], folder: Path | None, overwrite: bool
    ) -> None:
        record = json.loads((self.made / "run.json").read_text(encoding="utf-8"))
        names = [*record["outputs"], "run.json"]
        found = [(d, file) for d in wanted if (file := self._file(d, names))]
        staging = Handover()
        try:
            if folder is not None:
                self._stage_folder(staging, folder, names, overwrite)
            for destination, file in found:
                if self.feedback.isCanceled():
                    raise Cancelled
                if destination.text == TEMPORARY and destination.result.product in _AS_MADE:
                    destination.path = file
                elif destination.path is not None:
                    self._stage(staging, destination.result.product, file, destination.path)
            if self.feedback.isCanceled():
                raise Cancelled
            # A database may still refuse, so it goes before the step that cannot be undone.
            for destination, file in found:
                if destination.path is None:
                    self._sink(destination, file)
            staging.commit(self.inputs)
        finally:
            staging.clear()
        for destination, file in found:
            if destination.path is not None:
                self._announce(destination, file)
        self.outputs["OUT"] = str(folder or self.made)
        project = next((d.project for d in wanted if d.project), None)
        for name, label, prefix in command.series:
            maps = [n for n in names if n.startswith(prefix) and n.endswith(".tif")]
            self.outputs[name] = [str((folder or self.made) / n) for n in maps]
            # The first series is the one that people ask for; the others would bury it.
            if project and name == command.series[0][0]:
                self._load_series(self.outputs[name], name, label, prefix, project)

    def _file(self, destination: Destination, names: list[str]) -> Path | None:
        result = destination.result
        if result.product is Product.WORKBOOK:
            return self.made
        patterns = result.file.split()
        found = [name for name in names if any(map(Path(name.lower()).match, patterns))]
        if len(found) > 1:
            self.feedback.pushWarning(
                f"“{result.label}” holds only the first of {len(found)} maps, {found[0]}."
            )
        if not found and destination.text != TEMPORARY:
            self.feedback.pushWarning(
                f"This run gives no “{result.label}”, so {destination.text} was not written."
            )
        return self.made / found[0] if found else None

    def _stage_folder(
        self, staging: Handover, folder: Path, names: list[str], overwrite: bool
    ) -> None:
        taken = [name for name in names if (folder / name).exists()]
        if taken and not overwrite:
            raise folder_taken(folder, taken[0])
        for name in names:
            shutil.copyfile(self.made / name, staging.path(folder / name))

    def _stage(self, staging: Handover, product: Product, file: Path, target: Path) -> None:
        path, ending = staging.path(target), target.suffix.lower().replace(".tiff", ".tif")
        transforms = self.context.transformContext()
        path.unlink(missing_ok=True)  # the folder's copy of the same name
        if product is Product.WORKBOOK:
            for table in sorted(file.glob("*.csv")):
                tables.read(table).save(path, table.stem, transforms)
        elif product is Product.FILE or (product is Product.RASTER and ending == file.suffix):
            shutil.copyfile(file, path)
        elif product is Product.RASTER:
            _convert_raster(file, path, transforms)
        elif ending == ".csv":  # the engine's own is safe to open in a spreadsheet
            shutil.copyfile(file.with_suffix(".csv"), path)
        else:
            tables.read(file).save(path, target.stem, transforms)
        style, beside = file.with_suffix(".qml"), path.with_suffix(".qml")
        drawn = product in (Product.RASTER, Product.POLYGONS) and ending not in (".csv", ".xlsx")
        # Files with one stem share a style, and an input's is the user's.
        shared = target.with_suffix("") in (source.with_suffix("") for source in self.inputs)
        if drawn and style.exists() and not (shared or beside.exists()):
            shutil.copyfile(style, beside)

    def _sink(self, destination: Destination, file: Path) -> None:
        name, features = destination.result.name, tables.read(file)
        layout = (features.fields, features.shape, features.crs)
        sink, layer = self.algorithm.parameterAsSink(
            {name: destination.value}, name, self.context, *layout
        )
        if sink is None:
            raise QgsProcessingException(f"“{destination.result.label}” could not be created.")
        features.pour(sink, f"“{destination.result.label}”")
        del sink
        self.outputs[name] = layer
        if destination.result.product is Product.POLYGONS:
            self.styles[layer] = file.with_suffix(".qml")

    def _announce(self, destination: Destination, file: Path) -> None:
        result, path = destination.result, str(destination.path)
        self.outputs[result.name] = path
        if destination.project and result.product not in (Product.FILE, Product.WORKBOOK):
            title = destination.value.destinationName or result.label.partition(" (")[0]
            raster, temporary = result.product is Product.RASTER, destination.text == TEMPORARY
            self._load(path, title, result.name, destination.project, raster, temporary)
            if result.product is not Product.TABLE:
                self.styles[path] = file.with_suffix(".qml")

    def _load_series(
        self, paths: list[str], name: str, label: str, prefix: str, project: Any
    ) -> None:
        for path in paths[:_MOST_MAPS_LOADED]:
            title = f"{label}, {Path(path).stem.removeprefix(prefix)}"
            self._load(path, title, name, project, True, True)
            self.styles[path] = Path(path).with_suffix(".qml")
        if len(paths) > _MOST_MAPS_LOADED:
            self.feedback.pushInfo(
                f"{_MOST_MAPS_LOADED} of {len(paths)} maps are loaded. "
                f"All are in {self.outputs['OUT']}."
            )

    def _load(
        self, path: str, title: str, name: str, project: Any, raster: bool, forced: bool
    ) -> None:
        hints = QgsProcessingUtils.LayerHint
        hint = hints.Raster if raster else hints.Vector
        details = QgsProcessingContext.LayerDetails(title, project, name, hint)
        details.forceName = forced
        self.context.addLayerToLoadOnCompletion(path, details)


def folder_taken(folder: Path, name: str) -> QgsProcessingException:
    return QgsProcessingException(
        f"{folder} already holds {name}. Tick “{OVERWRITE_LABEL}”, or choose another folder."
    )


def _convert_raster(file: Path, path: Path, transforms: Any) -> None:
    options = QgsRasterLayer.LayerOptions(False)
    options.skipCrsValidation = True
    layer = QgsRasterLayer(str(file), "", "gdal", options)
    pipe = QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    writer = QgsRasterFileWriter(str(path))
    writer.setOutputFormat(QgsRasterFileWriter.driverForExtension(path.suffix))
    status = writer.writeRaster(
        pipe, layer.width(), layer.height(), layer.extent(), layer.crs(), transforms
    )
    if shutil.disk_usage(path.parent).free < 2**16:  # of which the writer says nothing
        raise OSError(f"the disk of {path.name} is full")
    copy = QgsRasterLayer(str(path), "", "gdal", options)
    # Some formats would round the values to whole numbers.
    if (
        status != QgsRasterFileWriter.WriterError.NoError
        or not copy.isValid()
        or copy.dataProvider().sourceDataType(1) != layer.dataProvider().sourceDataType(1)
    ):
        raise QgsProcessingException(f"{path.name} cannot hold this map. Choose a GeoTIFF (.tif).")
