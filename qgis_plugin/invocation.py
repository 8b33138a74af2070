"""From parameter values to a command line, and from the engine's messages back to the dialog."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException

from .options import FLAG
from .sources import Resolver, Source, crs_text, unusable_nodata
from .spec import Command, Kind, Parameter, quoted
from .values import text

READ = (Kind.POLYGONS, Kind.RASTER, Kind.TABLE, Kind.FILE)
#: For an input, the engine's options that name a layer in its file, and one more nodata value.
LAYER_FLAGS = {
    flag: f"{flag}-layer" for flag in ("landuse", "landuse-after", "soil", "subcatchments")
}
_NODATA_FLAGS = {
    **{
        flag: f"{flag}-nodata"
        for flag in ("landuse", "landuse-after", "soil", "impervious", "sand")
    },
    "cn-raster": "landuse-nodata",
    "cn-raster-after": "landuse-after-nodata",
}


@dataclass
class Invocation:
    command: Command
    flags: list[str] = field(default_factory=list)
    positionals: list[str] = field(default_factory=list)
    sources: dict[Parameter, Source] = field(default_factory=dict)

    def arguments(self) -> list[str]:
        rest = ["--", *self.positionals] if self.positionals else []
        return [self.command.name, *dict.fromkeys(self.flags), *rest]

    def add(self, option: Parameter, value: str) -> None:
        if option.positional:
            self.positionals.append(value)
        else:
            self.flags.append(f"--{option.flag}={value}")

    def reword(self, message: str) -> str:
        """Name layers and parameters as the dialog does."""
        for option, source in sorted(self.sources.items(), key=lambda item: -len(item[1].path)):
            flag = f"--{option.flag}"
            message = message.replace(f"{flag} {source.path}", f"{flag}: {source.path}")
            message = message.replace(source.path, source.title)
        labels = {result.flag: result.label for result in self.command.results}
        for option in (*reversed(self.command.options), *self.sources):
            labels[option.flag] = labels[LAYER_FLAGS.get(option.flag, "")] = option.label
        names = {flag: quoted(label) for flag, label in labels.items()}
        return FLAG.sub(lambda found: names.get(found[1], found[0]), message)


def invocation(
    algorithm: QgsProcessingAlgorithm, command: Command, values: dict[str, Any], resolver: Resolver
) -> Invocation:
    call, context = Invocation(command), resolver.context
    for option in command.options:
        value = values.get(option.name)
        if value is None:
            continue
        if option.kind in READ:
            fields = [values.get(o.name) for o in command.options if o.parent == option.flag]
            source = call.sources[option] = resolver.source(
                option,
                value,
                fields=[str(name) for name in fields if name],
                by_name=option.flag in LAYER_FLAGS,
            )
            _add_source(call, option, source, values)
        elif option.kind is Kind.FLAG:
            if algorithm.parameterAsBoolean(values, option.name, context):
                call.flags.append(f"--{option.flag}")
        elif option.kind is Kind.CHOICE:
            call.add(option, option.values[value])
        elif option.kind is Kind.CRS:
            crs = algorithm.parameterAsCrs(values, option.name, context)
            if crs.isValid():
                call.add(option, crs_text(crs))
            elif isinstance(value, str):
                raise QgsProcessingException(f"{option.quoted}: {value} is no CRS.")
        else:
            # As typed, for the engine to judge: QGIS would put its default for a bad number.
            for item in value if isinstance(value, (list, tuple)) else [value]:
                call.add(option, str(item) if option.kind is Kind.FIELD else text(item))
    return call


def _add_source(
    call: Invocation, option: Parameter, source: Source, values: dict[str, Any]
) -> None:
    call.add(option, source.path)
    if source.layer:
        call.flags.append(f"--{LAYER_FLAGS[option.flag]}={source.layer}")
    if source.nodata:
        flag = _NODATA_FLAGS.get(option.flag)
        typed = next((values.get(o.name) for o in call.command.options if o.flag == flag), None)
        wanted = {*map(text, source.nodata), *([] if typed is None else [text(typed)])}
        if flag is None or len(wanted) > 1:
            raise unusable_nodata(f"{option.quoted}: {source.title}")
        call.flags.append(f"--{flag}={wanted.pop()}")
