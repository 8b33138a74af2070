"""Processing parameters for a command's options and results."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from .spec import Command, Kind, Parameter, Product, Result

_SOURCE = QgsProcessing.SourceType
FOLDER_LABEL = "Folder for all files and the record of the run"
OVERWRITE_LABEL = "Replace earlier files in the folder"


def definitions(command: Command) -> Iterator[QgsProcessingParameterDefinition]:
    for option in command.options:
        parameter = _input(option, command)
        parameter.setHelp(option.help)
        yield _advanced(parameter) if option.advanced else parameter
    yield _advanced(_box("OVERWRITE", OVERWRITE_LABEL))
    yield from map(_destination, command.results)
    yield QgsProcessingParameterFolderDestination("OUT", FOLDER_LABEL, optional=True)


def _advanced(parameter: QgsProcessingParameterDefinition) -> QgsProcessingParameterDefinition:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def _box(name: str, label: str) -> QgsProcessingParameterDefinition:
    return QgsProcessingParameterBoolean(name, label, defaultValue=False)


def _input(option: Parameter, command: Command) -> QgsProcessingParameterDefinition:
    kind, named, optional = option.kind, (option.name, option.label), not option.required
    if kind in (Kind.POLYGONS, Kind.TABLE):
        types = [_SOURCE.TypeVectorPolygon if kind is Kind.POLYGONS else _SOURCE.TypeVector]
        return QgsProcessingParameterFeatureSource(*named, types=types, optional=optional)
    if kind is Kind.FIELD:
        polygons = (o for o in command.options if o.kind is Kind.POLYGONS)
        parent = next(o.name for o in polygons if o.flag == option.parent)
        return QgsProcessingParameterField(*named, parentLayerParameterName=parent, optional=True)
    if kind is Kind.FLAG:
        box = _box(*named)
        # The dialog may start ticked, while a script gets what the command line gives.
        box.setGuiDefaultValueOverride(bool(option.default))
        return box
    optional = optional and option.default is None
    if kind is Kind.CHOICE:
        default = None if option.default is None else option.values.index(str(option.default))
        return QgsProcessingParameterEnum(
            *named, options=list(option.choices), defaultValue=default, optional=optional
        )
    if kind in (Kind.NUMBER, Kind.INTEGER):
        numbers = QgsProcessingParameterNumber.Type
        number = numbers.Double if kind is Kind.NUMBER else numbers.Integer
        return QgsProcessingParameterNumber(
            *named, type=number, defaultValue=option.default, optional=optional, minValue=0
        )
    plain = {
        Kind.RASTER: QgsProcessingParameterRasterLayer,
        Kind.FILE: QgsProcessingParameterFile,
        Kind.CRS: QgsProcessingParameterCrs,
    }.get(kind, QgsProcessingParameterString)
    return plain(*named, defaultValue=option.default, optional=not option.required)


def _destination(result: Result) -> QgsProcessingParameterDefinition:
    named = (result.name, result.label)
    common = {"optional": True, "createByDefault": result.by_default}
    if result.product is Product.RASTER:
        return QgsProcessingParameterRasterDestination(*named, **common)
    if result.product in (Product.POLYGONS, Product.TABLE):
        shaped = result.product is Product.POLYGONS
        kind = _SOURCE.TypeVectorPolygon if shaped else _SOURCE.TypeVector
        return QgsProcessingParameterFeatureSink(*named, type=kind, **common)
    endings = [pattern.rpartition(".")[2] for pattern in result.file.split()]
    filters = ";;".join(f"{ending.upper()} files (*.{ending})" for ending in endings)
    return QgsProcessingParameterFileDestination(*named, fileFilter=filters, **common)
