"""How a command is described: its parameters and its results. Needs no QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    POLYGONS = auto()
    RASTER = auto()
    TABLE = auto()
    FILE = auto()
    FIELD = auto()
    CHOICE = auto()
    NUMBER = auto()
    INTEGER = auto()
    TEXT = auto()
    TEXTS = auto()  # an option that may repeat
    DEPTHS = auto()
    FLAG = auto()
    CRS = auto()


@dataclass(frozen=True)
class Parameter:
    #: As on the command line, without the dashes.
    flag: str
    label: str
    kind: Kind
    help: str = ""
    #: Each is "value" or "value: meaning". Saved models hold positions, so add only at the end.
    choices: tuple[str, ...] = ()
    default: str | float | None = None
    #: The flag of the layer that a field belongs to.
    parent: str = ""
    required: bool = False
    advanced: bool = True
    positional: bool = False
    #: The parameter's name, where it cannot be the flag's.
    named: str = ""
    #: One of two pickers for the same option. From a script, each takes a raster or polygons.
    either: bool = False

    @property
    def name(self) -> str:
        return self.named or parameter_name(self.flag)

    @property
    def quoted(self) -> str:
        return quoted(self.label)

    @property
    def values(self) -> list[str]:
        return [choice.partition(":")[0] for choice in self.choices]


class Product(Enum):
    RASTER = auto()
    POLYGONS = auto()
    TABLE = auto()
    FILE = auto()
    WORKBOOK = auto()


@dataclass(frozen=True)
class Result:
    name: str
    label: str
    product: Product
    #: The engine's file, as a pattern.
    file: str
    by_default: bool = True
    #: The option without which the engine does not write it.
    flag: str = ""


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    help: str
    options: tuple[Parameter, ...]
    results: tuple[Result, ...]
    #: Maps whose number depends on the storms: the output's name, its label and the files' prefix.
    series: tuple[tuple[str, str, str], ...] = ()


def quoted(label: str) -> str:
    """A label as messages give it, without its aside in brackets."""
    return f"“{label.partition(' (')[0]}”"


def parameter_name(flag: str) -> str:
    return flag.upper().replace("-", "_")
