"""Where the user wants each result, checked before any work starts."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataSourceUri,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterFileWriter,
    QgsVectorFileWriter,
)

from .sources import Source
from .spec import FEATURES, Command, Product, Result
from .staging import parts, same_file
from .values import destination_text

TEMPORARY = "TEMPORARY_OUTPUT"


@dataclass
class Destination:
    result: Result
    #: The parameter's value, which may ask for the layer to be loaded.
    value: Any
    text: str
    #: None for a scratch layer or a table in a database, which QGIS writes itself.
    path: Path | None

    @property
    def project(self) -> Any:
        return getattr(self.value, "destinationProject", None)

    @property
    def file_and_table(self) -> tuple[Path, str]:
        if self.path is not None:
            return self.path, ""
        text = self.text.removeprefix("ogr:")
        uri = QgsDataSourceUri(text)
        if uri.database():
            return Path(uri.database()), uri.table()
        decoded = QgsProviderRegistry.instance().decodeUri("ogr", text)
        return Path(str(decoded.get("path") or text)), str(decoded.get("layerName") or "")


def destinations(
    algorithm: QgsProcessingAlgorithm,
    command: Command,
    values: dict[str, Any],
    context: QgsProcessingContext,
) -> list[Destination]:
    found: list[Destination] = []
    for result in command.results:
        value = values.get(result.name, TEMPORARY if result.by_default else None)
        if not (text := destination_text(value, context)):
            continue
        if not isinstance(value, QgsProcessingOutputLayerDefinition):
            value = text
        appended = not isinstance(value, str) and value.useRemapping()
        path = None
        if result.product not in FEATURES or not (appended or _is_not_a_file(text)):
            ending = algorithm.parameterDefinition(result.name).defaultFileExtension()
            path = _path(result, text, ending)
            if any(path == other.path for other in found):
                raise QgsProcessingException(
                    f"“{result.label}” and another result would both be {path}. Choose two files."
                )
        found.append(Destination(result, value, text, path))
    return found


def refuse_inputs(wanted: Iterable[Destination], sources: Iterable[Source]) -> None:
    inputs = [source for source in sources if source.file]
    for destination in wanted:
        file, table = destination.file_and_table
        for source in inputs:
            # Another table may be added to a GeoPackage that holds an input.
            beside = table and source.table and table.casefold() != source.table.casefold()
            pairs = ((a, b) for a in parts(file) for b in parts(Path(source.file)))
            if not beside and any(same_file(*pair) for pair in pairs):
                raise QgsProcessingException(
                    f"“{destination.result.label}” would replace the input {source.title}. "
                    "Choose another destination."
                )


def _is_not_a_file(text: str) -> bool:
    prefix, colon, _ = text.partition(":")
    providers = (*QgsProviderRegistry.instance().providerList(), "postgis")
    return text == TEMPORARY or bool(colon and prefix in providers)


def _path(result: Result, text: str, ending: str) -> Path:
    if text == TEMPORARY:
        return Path(QgsProcessingUtils.generateTempFilename(f"{result.name.lower()}.{ending}"))
    path = Path(os.path.abspath(text))
    path = path if path.suffix else path.with_suffix(f".{ending}")
    ending = path.suffix[1:].lower()
    if result.product is Product.RASTER:
        known = ending != "vrt" and ending in QgsRasterFileWriter.supportedFormatExtensions()
    elif result.product in FEATURES:
        shapeless = ending == "shp" and result.product is Product.TABLE
        known = "|" not in text and not shapeless and QgsVectorFileWriter.driverForExtension(ending)
    else:
        known = result.product is Product.FILE or ending == "xlsx"
    if not known:
        raise QgsProcessingException(
            f"“{result.label}” cannot be written as {path.name}. Choose another format."
        )
    return path
