"""Processing parameters for a command's options and results."""

from __future__ import annotations

from collections.abc import Iterator

from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterPoint,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsProcessingParameterVectorLayer,
)

from .spec import FEATURES, Command, Kind, Parameter, Product, Result

FOLDER_LABEL = "Results folder (keeps all files and layers)"
OVERWRITE_LABEL = "Replace earlier files in the folder"
FLAGS = QgsProcessingParameterDefinition.Flag
_SOURCE = QgsProcessing.SourceType
#: By the name of a kind or of a product.
_TYPES = {
    "POINTS": _SOURCE.TypeVectorPoint,
    "LINES": _SOURCE.TypeVectorLine,
    "POLYGONS": _SOURCE.TypeVectorPolygon,
    "TABLE": _SOURCE.TypeVector,
    "RASTER": _SOURCE.TypeRaster,
    "LAYER": _SOURCE.TypeMapLayer,
    "FILE": _SOURCE.TypeFile,
}


def definitions(command: Command) -> Iterator[QgsProcessingParameterDefinition]:
    replacing = Parameter("overwrite", OVERWRITE_LABEL, Kind.FLAG)
    for option in sorted((replacing, *command.options), key=lambda o: o.advanced):
        parameter = _input(option, command)
        parameter.setHelp(option.help)
        if option.hidden or option.advanced:
            flag = FLAGS.FlagHidden if option.hidden else FLAGS.FlagAdvanced
            parameter.setFlags(parameter.flags() | flag)
        yield parameter
    yield QgsProcessingParameterFolderDestination("OUT", FOLDER_LABEL, optional=True)
    yield from map(_destination, command.results)


def _input(option: Parameter, command: Command) -> QgsProcessingParameterDefinition:
    kind, named = option.kind, (option.name, option.label)
    # Even with a default: a saved model fails its check if it lacks one that is not optional.
    optional = not option.required or len(command.pickers(option)) > 1
    if option.further:
        return QgsProcessingParameterMultipleLayers(*named, _TYPES[kind.name], optional=True)
    if kind is Kind.LAYER:
        types = [_TYPES["RASTER"], _TYPES["POLYGONS"]]
        return QgsProcessingParameterMapLayer(*named, optional=optional, types=types)
    if kind is Kind.BASIN:
        return QgsProcessingParameterVectorLayer(*named, [_TYPES["POLYGONS"]], optional=True)
    if kind in (Kind.POLYGONS, Kind.LINES, Kind.POINTS, Kind.TABLE):
        return QgsProcessingParameterFeatureSource(*named, [_TYPES[kind.name]], optional=optional)
    if kind is Kind.FIELD:
        parent = next(o.name for o in command.options if o.flag == option.parent)
        return QgsProcessingParameterField(*named, parentLayerParameterName=parent, optional=True)
    if kind is Kind.FLAG:
        box = QgsProcessingParameterBoolean(*named, defaultValue=False, optional=True)
        # The dialog may start ticked, while a script gets what the command line gives.
        box.setGuiDefaultValueOverride(bool(option.default))
        return box
    if kind is Kind.CHOICE:
        default = None if option.default is None else option.values.index(str(option.default))
        return QgsProcessingParameterEnum(
            *named, list(option.choices), option.repeats, defaultValue=default, optional=optional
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
        Kind.POINT: QgsProcessingParameterPoint,
        Kind.EXTENT: QgsProcessingParameterExtent,
        Kind.CRS: QgsProcessingParameterCrs,
    }.get(kind, QgsProcessingParameterString)
    return plain(*named, defaultValue=option.default, optional=optional)


def _destination(result: Result) -> QgsProcessingParameterDefinition:
    named = (result.name, result.label)
    common = {"optional": True, "createByDefault": result.by_default or result.offered}
    if result.product is Product.RASTER:
        return QgsProcessingParameterRasterDestination(*named, **common)
    if result.product in FEATURES:
        return QgsProcessingParameterFeatureSink(*named, _TYPES[result.product.name], **common)
    endings = [pattern.rpartition(".")[2] for pattern in result.file.split()]
    filters = ";;".join(f"{ending.upper()} files (*.{ending})" for ending in endings)
    return QgsProcessingParameterFileDestination(*named, fileFilter=filters, **common)
