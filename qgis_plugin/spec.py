"""How a command is described: its parameters and its results. Needs no QGIS."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    LAYER = auto()  # a raster or polygons
    POLYGONS = auto()
    LINES = auto()
    POINTS = auto()
    RASTER = auto()
    TABLE = auto()
    FILE = auto()
    BASIN = auto()  # a layer that leads to the record of its run
    EXTENT = auto()
    POINT = auto()
    FIELD = auto()
    CHOICE = auto()
    NUMBER = auto()
    INTEGER = auto()
    TEXT = auto()
    DEPTHS = auto()
    FLAG = auto()
    CRS = auto()


#: The kinds that reach the engine as a file.
READ = (
    *(Kind.LAYER, Kind.POLYGONS, Kind.LINES, Kind.POINTS, Kind.RASTER),
    *(Kind.TABLE, Kind.FILE, Kind.BASIN, Kind.EXTENT),
)


@dataclass(frozen=True)
class Parameter:
    #: As on the command line, without the dashes. Empty for one that only the plugin has.
    flag: str
    label: str
    kind: Kind
    help: str = ""
    #: Each is "value" or "value: meaning". Saved models hold positions, so add only at the end.
    choices: tuple[str, ...] = ()
    #: That of a tick box holds in dialogs alone.
    default: str | float | None = None
    #: The flag of the layer that a field belongs to.
    parent: str = ""
    required: bool = False
    advanced: bool = True
    #: Kept for scripts and saved models.
    hidden: bool = False
    positional: bool = False
    #: The parameter's name, where it cannot be the flag's.
    named: str = ""
    #: From a script it takes a raster or polygons, whatever its kind.
    either: bool = False
    #: It takes a list of values.
    repeats: bool = False
    #: A list of files that are read together with those of the option's first picker.
    further: bool = False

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
    """In the order in which their layers are stacked."""

    POINTS = auto()
    LINES = auto()
    POLYGONS = auto()
    RASTER = auto()
    TABLE = auto()
    FILE = auto()
    WORKBOOK = auto()


SHAPES = (Product.POINTS, Product.LINES, Product.POLYGONS)
FEATURES = (*SHAPES, Product.TABLE)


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
    #: The title of a raster's legend.
    legend: str = ""
    #: Dialogs ask for it, although a script that does not name it goes without.
    offered: bool = False


@dataclass(frozen=True)
class Extra:
    """An output with no destination of its own, since the run decides what it holds."""

    name: str
    label: str
    #: The engine's file. With a star, the output is a list with a map for each storm.
    file: str
    legend: str = ""
    loaded: bool = True


@dataclass(frozen=True)
class Command:
    name: str
    title: str
    #: Its place in the toolbox.
    group: str
    #: Names the group of layers that a run loads.
    heading: str
    help: str
    options: tuple[Parameter, ...]
    results: tuple[Result, ...]
    extras: tuple[Extra, ...] = ()
    #: The engine's commands, if not the one of its name. A second starts from the first's folder.
    steps: tuple[str, ...] = ()
    #: The later tools can start from its layer of subcatchments.
    makes_basin: bool = False

    def pickers(self, option: Parameter) -> list[Parameter]:
        """The parameters that stand for the same option, of which only one may be given."""
        if not option.flag or option.further:
            return [option]
        return [o for o in self.options if o.flag == option.flag and not o.further]


def quoted(label: str) -> str:
    """A label as messages give it, without its aside in brackets."""
    return f"“{label.partition(' (')[0]}”"


def parameter_name(flag: str) -> str:
    return flag.upper().replace("-", "_")
