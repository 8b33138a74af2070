"""From parameter values to a command line, and from the engine's messages back to the dialog."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
)

from . import basins
from .commands import COMMANDS
from .options import DECLARED, without_flags
from .sources import Resolver, Source, crs_text, unusable_nodata
from .spec import READ, Command, Kind, Parameter, quoted
from .values import each, text

_EVERY = [option for options in DECLARED.values() for option in options]
#: For an input, the engine's options that name a layer in its file, and one more nodata value.
_LAYER_FLAGS = {o.parent: o.flag for o in _EVERY if o.kind == "sublayer"}
_NODATA_FLAGS = {
    **{o.parent: o.flag for o in _EVERY if o.kind == "nodata"},
    "cn-raster": "landuse-nodata",
    "cn-raster-after": "landuse-after-nodata",
}
#: Where the first of two commands writes, inside the folder of the second.
FIRST_FOLDER = "data"


@dataclass
class Invocation:
    command: Command
    flags: list[str] = field(default_factory=list)
    positionals: list[str] = field(default_factory=list)
    sources: list[tuple[Parameter, Source]] = field(default_factory=list)

    def steps(self, out: Path) -> list[list[str]]:
        """The arguments of each of the engine's commands."""
        first, *then = self.command.steps or [self.command.name]
        flags = list(dict.fromkeys(self.flags))
        if not then:
            rest = ["--", *self.positionals] if self.positionals else []
            return [[first, *flags, f"--out={out}", *rest]]
        own = tuple(f"--{option.flag}=" for option in DECLARED[first])
        later = [flag for flag in flags if flag.startswith("--units=") or not flag.startswith(own)]
        return [
            [first, *(f for f in flags if f.startswith(own)), f"--out={out / FIRST_FOLDER}"],
            [*then, f"--basin={out / FIRST_FOLDER}", *later, f"--out={out}"],
        ]

    def add(self, option: Parameter, value: str) -> None:
        if option.positional:
            self.positionals.append(value)
        else:
            self.flags.append(f"--{option.flag}={value}")

    def given(self, flag: str) -> list[Source]:
        return [source for option, source in self.sources if option.flag == flag]

    def reword(self, message: str) -> str:
        """Name layers and parameters as the dialog does."""
        for option, source in sorted(self.sources, key=lambda item: -len(item[1].path)):
            flag = f"--{option.flag}"
            message = message.replace(f"{flag} {source.path}", f"{flag}: {source.path}")
            message = message.replace(source.path, source.title)
        labels = {result.flag: result.label for result in self.command.results}
        used = (option for option, _ in self.sources if not option.further)
        for option in (*reversed(self.command.options), *used):
            labels[option.flag] = labels[_LAYER_FLAGS.get(option.flag, "")] = option.label
        for command in COMMANDS:
            message = message.replace(f"`cn-gis {command.name}`", quoted(command.title))
        return without_flags(message, labels)

    def with_directions(self, error: str) -> str:
        """Say where the parameters are that an error names and the dialog has folded away."""
        options = self.command.options
        seen = {option.quoted for option in options if not option.advanced}
        named = {o.quoted: None for o in options if o.quoted in error and o.quoted not in seen}
        return f"{error}\nUnder Advanced Parameters: {', '.join(named)}." if named else error


def invocation(
    algorithm: QgsProcessingAlgorithm, command: Command, values: dict[str, Any], resolver: Resolver
) -> Invocation:
    call, context = Invocation(command), resolver.context
    for option in command.options:
        value = values.get(option.name)
        if value is None or not option.flag:
            continue
        if option.kind is Kind.EXTENT:
            _add_source(call, option, resolver.rectangle(option, value), values)
        elif option.kind is Kind.BASIN:
            for item in each(value):
                _add_source(call, option, basins.source(option, item, resolver), values)
        elif option.kind in READ:
            for source in _sources(command, option, values, resolver):
                _add_source(call, option, source, values)
        elif option.kind is Kind.FLAG:
            if algorithm.parameterAsBoolean(values, option.name, context):
                call.flags.append(f"--{option.flag}")
        elif option.kind is Kind.CRS:
            crs = algorithm.parameterAsCrs(values, option.name, context)
            if crs.isValid():
                call.add(option, crs_text(crs))
            elif isinstance(value, str):
                raise QgsProcessingException(f"{option.quoted}: {value} is no CRS.")
        else:
            for item in each(value):
                call.add(option, _typed(algorithm, option, item, context))
    return call


def _typed(
    algorithm: QgsProcessingAlgorithm, option: Parameter, item: Any, context: QgsProcessingContext
) -> str:
    """As typed, for the engine to judge: QGIS would put its default for a bad number."""
    if option.kind is Kind.CHOICE:
        return option.values[item]
    if option.kind is not Kind.POINT:
        return str(item) if option.parent else text(item)
    if isinstance(item, str) and not re.search(r"\[(?!EPSG:)", item):
        return item
    given = ({option.name: item}, option.name, context)
    crs = algorithm.parameterAsPointCrs(*given)
    point = algorithm.parameterAsPoint(*given)
    if crs.isValid() and not crs.authid().startswith("EPSG:"):  # a CRS that only QGIS knows
        crs, own = QgsCoordinateReferenceSystem("EPSG:4326"), crs
        point = QgsCoordinateTransform(own, crs, context.transformContext()).transform(point)
    return f"{point.x()!r},{point.y()!r}" + f" [{crs.authid()}]" * crs.isValid()


def _sources(
    command: Command, option: Parameter, values: dict[str, Any], resolver: Resolver
) -> list[Source]:
    items = each(values[option.name])
    if len(items) > 1 and not option.repeats:
        raise QgsProcessingException(f"{option.quoted} takes one layer or file.")
    fields = [values.get(o.name) for o in command.options if o.parent == option.flag]
    together = sum(len(each(values.get(o.name))) for o in command.options if o.flag == option.flag)
    # One name would hold for all the files.
    by_name = option.flag in _LAYER_FLAGS and together == 1
    named = [str(name) for name in fields if name]
    return [resolver.source(option, item, fields=named, by_name=by_name) for item in items]


def _add_source(
    call: Invocation, option: Parameter, source: Source, values: dict[str, Any]
) -> None:
    call.sources.append((option, source))
    call.add(option, source.path)
    if source.layer:
        call.flags.append(f"--{_LAYER_FLAGS[option.flag]}={source.layer}")
    if nodata := [value for tile in call.given(option.flag) for value in tile.nodata]:
        flag = _NODATA_FLAGS.get(option.flag)
        typed = next((values.get(o.name) for o in call.command.options if o.flag == flag), None)
        wanted = {*map(text, nodata), *([] if typed is None else [text(typed)])}
        if flag is None or len(wanted) > 1:
            raise unusable_nodata(f"{option.quoted}: {source.title}")
        call.flags.append(f"--{flag}={wanted.pop()}")
