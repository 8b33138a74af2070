"""From the engine's folder to the user's destinations."""

from __future__ import annotations

import shutil
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsRasterFileWriter,
    QgsRasterLayer,
    QgsRasterPipe,
)

from . import basins, reloading, tables
from .arrival import Arrival, Arriving
from .child import Cancelled
from .commands import MOST_STORMS_MAPPED
from .destinations import TEMPORARY, Destination
from .invocation import FIRST_FOLDER
from .parameters import OVERWRITE_LABEL
from .spec import FEATURES, SHAPES, Command, Extra, Product
from .staging import Handover


@dataclass
class Delivery:
    algorithm: QgsProcessingAlgorithm
    command: Command
    context: QgsProcessingContext
    feedback: QgsProcessingFeedback
    #: The engine's folder, the user's if there is one, and the user's files that were read.
    made: Path
    folder: Path | None
    inputs: list[Path]
    #: Is told what there is to show.
    arrival: Arrival
    outputs: dict[str, Any] = field(default_factory=dict)

    def deliver(self, wanted: list[Destination], overwrite: bool) -> None:
        names = _names(self.made) + [
            f"{FIRST_FOLDER}/{n}" for n in _names(self.made / FIRST_FOLDER)
        ]
        found = [(d, file) for d in wanted if (file := self._file(d, names))]
        staging = Handover()
        try:
            if self.folder is not None:
                self._stage_folder(staging, self.folder, names, overwrite)
            for destination, file in found:
                self._check_cancel()
                self._stage_result(staging, destination, file)
            self._check_cancel()
            self._commit(staging, [(d, file) for d, file in found if d.path is None])
        finally:
            staging.clear()
        self.outputs["OUT"] = str(self.folder or self.made)
        for destination, file in found:
            self._announce(destination, file)
        project = next((d.project for d in wanted if d.project), None)
        for extra in self.command.extras:
            self._announce_extra(extra, names, project)

    def _check_cancel(self) -> None:
        if self.feedback.isCanceled():
            raise Cancelled

    def _file(self, destination: Destination, names: list[str]) -> Path | None:
        result = destination.result
        if result.product is Product.WORKBOOK:
            return self.made
        found = _matching(names, result.file)
        if len(found) > 1:
            self.feedback.pushWarning(
                f"“{result.label}” holds only the first of {len(found)} maps, {found[0]}."
            )
        if not found and destination.text != TEMPORARY:
            self.feedback.pushWarning(
                f"This run gives no “{result.label}”, so {destination.text} was not written."
            )
        return self.made / found[0] if found else None

    def _lasting(self, file: Path) -> Path:
        """Where one of the engine's files is after the run."""
        if self.folder is None or not file.is_relative_to(self.made):
            return file
        return self.folder / file.relative_to(self.made)

    def _stage_folder(
        self, staging: Handover, folder: Path, names: list[str], overwrite: bool
    ) -> None:
        taken = [name for name in names if (folder / name).exists()]
        if taken and not overwrite:
            raise folder_taken(folder, taken[0])
        for name in names:
            shutil.copyfile(self.made / name, staging.path(folder / name))
            if name.endswith(".csv") and (folder / name).with_suffix(".csvt").exists():
                self._stage_types(staging, self.made / name, folder / name)
        own = basins.beside(folder / "subcatchments.gpkg")
        keep = basins.keeper(staging, own) if self.command.makes_basin else Path
        record = basins.moved(self.made, folder, lambda file: keep(self._lasting(file)))
        for path in [folder / "run.json", own][: 1 + self.command.makes_basin]:
            staging.path(path).write_text(record, encoding="utf-8")

    def _stage_result(self, staging: Handover, destination: Destination, file: Path) -> None:
        product = destination.result.product
        if destination.text != TEMPORARY:
            if destination.path is not None:
                self._stage(staging, product, file, destination.path)
            target, table = destination.file_and_table
            if self._is_basin(product) and target.suffix and target.parent.is_dir():
                path = basins.beside(target, table)
                record = basins.moved(self.made, path.parent, basins.keeper(staging, path))
                staging.path(path).write_text(record, encoding="utf-8")
        elif product is Product.WORKBOOK:
            if self.folder is not None:
                destination.path = self.folder / f"{self.command.name}.xlsx"
            self._stage(staging, product, file, destination.file_and_table[0])
        # A script that loads nothing is owed its scratch layers.
        elif product not in FEATURES or (self.folder and destination.project):
            destination.path = self._lasting(file)
            if product is Product.TABLE:
                self._stage_types(staging, file, destination.path)

    def _is_basin(self, product: Product) -> bool:
        return self.command.makes_basin and product is Product.POLYGONS

    def _stage_types(self, staging: Handover, table: Path, target: Path) -> None:
        tables.write_types(table, staging.path(target.with_suffix(".csvt")))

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
        elif ending == ".csv" and file.with_suffix(ending).exists():
            # The engine's own is safe to open in a spreadsheet.
            shutil.copyfile(file.with_suffix(ending), path)
            self._stage_types(staging, file.with_suffix(ending), target)
        else:
            tables.read(file).save(path, target.stem, transforms)
        style, beside = file.with_suffix(".qml"), path.with_suffix(".qml")
        drawn = product in (Product.RASTER, *SHAPES) and ending not in (".csv", ".xlsx")
        # Files with one stem share a style, and an input's is the user's.
        shared = target.with_suffix("") in (source.with_suffix("") for source in self.inputs)
        if drawn and style.exists() and not (shared or beside.exists()):
            shutil.copyfile(style, beside)

    def _commit(self, staging: Handover, sinks: list[tuple[Destination, Path]]) -> None:
        project = self.context.project()
        replaced = [(file, "") for file in staging.targets()]
        # A database may still refuse, so it goes before the step that cannot be undone.
        for destination, file in sinks:
            reloading.refuse_edited(reloading.showing(project, *destination.file_and_table))
            self._sink(destination, file)
            replaced.append(destination.file_and_table)
        commit = partial(staging.commit, self.inputs)
        layers = [x for at in replaced if at[0].is_file() for x in reloading.showing(project, *at)]
        if layers:
            reloading.in_main_thread(partial(self.arrival.reload, layers, commit))
        else:
            commit()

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

    def _announce(self, destination: Destination, file: Path) -> None:
        result, temporary = destination.result, destination.text == TEMPORARY
        source = self.outputs.setdefault(result.name, str(destination.path))
        if result.product in (Product.FILE, Product.WORKBOOK):
            self.arrival.files.append((result.label, Path(source), temporary and not self.folder))
        elif destination.project or destination.path is None:
            title = getattr(destination.value, "destinationName", "")
            target, table = destination.file_and_table
            self.arrival.layers.append(
                Arriving(
                    source,
                    title
                    or (result.label.partition(" (")[0] if temporary else table or target.stem),
                    result.name,
                    result.product,
                    destination.project,
                    file.with_suffix(".qml"),
                    result.legend,
                    self.made / "run.json" if self._is_basin(result.product) else None,
                    reloading.showing(self.context.project(), target, table),
                )
            )

    def _announce_extra(self, extra: Extra, names: list[str], project: Any) -> None:
        files = [self._lasting(self.made / name) for name in _matching(names, extra.file)]
        prefix, star, _ = extra.file.partition("*")
        if star or files:
            self.outputs[extra.name] = [*map(str, files)] if star else str(files[0])
        if not (project and extra.loaded):
            return
        products = {".tif": Product.RASTER, ".gpkg": Product.POLYGONS}
        for file in files[:MOST_STORMS_MAPPED]:
            self.arrival.layers.append(
                Arriving(
                    str(file),
                    f"{extra.label}, {file.stem.removeprefix(prefix)}" if star else extra.label,
                    extra.name,
                    products.get(file.suffix, Product.TABLE),
                    project,
                    file.with_suffix(".qml"),
                    extra.legend,
                    loaded=reloading.showing(project, file),
                    beneath=True,
                )
            )
        if len(files) > MOST_STORMS_MAPPED:
            self.feedback.pushWarning(
                f"{MOST_STORMS_MAPPED} of {len(files)} maps are loaded. "
                f"All are in {self.outputs['OUT']}."
            )


def _names(folder: Path) -> list[str]:
    record = basins.read(folder / "run.json")
    return [*record["outputs"], "run.json"] if record else []


def _matching(names: list[str], patterns: str) -> list[str]:
    return [n for n in names if any(fnmatchcase(n.lower(), p) for p in patterns.split())]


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
