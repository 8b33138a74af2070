"""What is said of an option."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

#: ``layer`` is a raster or polygons, and ``sublayer`` names one layer in the file of ``parent``.
#: A ``table`` with choices is one of those names or a file. Quantities are typed with their unit.
Kind = Literal[
    "layer", "raster", "polygons", "table", "file", "number or raster",
    "field", "sublayer", "nodata", "crs", "choice", "flag", "text", "number", "integer",
    "depth", "length", "area", "points", "lines", "point",
]  # fmt: skip
FILES = ("layer", "raster", "polygons", "table", "file", "number or raster", "points", "lines")


class Option(NamedTuple):
    #: As on the command line, without the dashes.
    flag: str
    kind: Kind
    #: For dialogs. Messages quote it without its aside in brackets.
    label: str
    help: str = ""
    #: Each is "value" or "value: meaning". QGIS models hold positions, so add only at the end.
    choices: tuple[str, ...] = ()
    default: str | float | None = None
    #: What holds when it is not given, where no plain default can say that.
    unset: str = ""
    group: str = ""
    #: The Python argument, if it is not named as the flag is.
    keyword: str = ""
    #: How the command line's help shows the value.
    shape: str = ""
    #: The unit of a quantity that is typed without one. If empty, the unit is needed.
    bare: str = ""
    #: The flag of the layer that a field, sublayer or nodata value belongs to.
    parent: str = ""
    repeats: bool = False
    required: bool = False
    positional: bool = False

    @property
    def name(self) -> str:
        return self.flag.replace("-", "_")

    @property
    def argument(self) -> str:
        return self.keyword or self.name

    @property
    def values(self) -> list[str]:
        return [choice.partition(":")[0] for choice in self.choices]


def group(title: str, *options: Option) -> tuple[Option, ...]:
    return tuple(option._replace(group=title) for option in options)


def changed(options: tuple[Option, ...], flag: str, /, **changes: Any) -> tuple[Option, ...]:
    """The options, with one of them as another command has it."""
    return tuple(o._replace(**changes) if o.flag == flag else o for o in options)


def nodata(flag: str, label: str, help: str, **more: Any) -> Option:
    label = f"{label}: value that means no data"
    return Option(f"{flag}-nodata", "nodata", label, help, parent=flag, **more)


def sublayer(flag: str, help: str, **more: Any) -> Option:
    return Option(f"{flag}-layer", "sublayer", "Layer", help, parent=flag, **more)
