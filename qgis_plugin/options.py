"""The dialogs' parameters, made from the library's declaration of its options."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from .spec import Kind, Parameter, parameter_name, quoted

FLAG = re.compile(r"(?<![\w/\\.-])--([a-z]+(?:-[a-z]+)*)")
#: The plugin sets these itself, from the destinations.
_SET_HERE = ("out", "overwrite", "format", "report")
_KINDS = {
    **{kind.name.lower(): kind for kind in Kind},
    # Text, because a spin box cannot hold -3.4e38 or a unit.
    **dict.fromkeys(("nodata", "depth", "length", "area"), Kind.TEXT),
}
_OWN_LOOKUP = (
    "Columns code, A, B, C and D, or the layout of InVEST, Arc Hydro, GRASS, SWAT+ or SWB."
)


def _declared() -> dict[str, tuple[Any, ...]]:
    """The library cannot be imported in QGIS, but its folder of options is plain data."""
    here = Path(__file__).resolve().parent
    root = here / "library" if (here / "library").is_dir() else here.parent
    spec = spec_from_file_location(f"{__package__}.declared", root / "cn_gis/options/__init__.py")
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.COMMANDS


_DECLARED = _declared()


def parameters(command: str, shown: str) -> tuple[Parameter, ...]:
    """A command's parameters. Those whose flags are ``shown`` stand outside Advanced."""
    options, first = _DECLARED[command], shown.split()
    labels = {option.flag: quoted(option.label) for option in options}
    found = [
        replace(
            picker,
            help=FLAG.sub(lambda flag: labels.get(flag[1], flag[0]), picker.help),
            advanced=option.flag not in first,
        )
        for option in options
        if option.flag not in _SET_HERE and option.kind != "sublayer"
        for picker in _pickers(option, command)
    ]
    return tuple(sorted(found, key=lambda p: len(first) if p.advanced else first.index(p.flag)))


def _pickers(option: Any, command: str) -> Iterator[Parameter]:
    """One for most options, and two for one that takes two kinds of value."""
    brief = 0 < len(option.unset) < 9
    one = Parameter(
        option.flag,
        option.label + f" ({option.unset} if not set)" * brief,
        _KINDS.get(option.kind, Kind.NUMBER),
        option.help + f" If not set: {option.unset}." * (bool(option.unset) and not brief),
        option.choices,
        option.default,
        parent=option.parent if option.kind == "field" else "",
        required=option.required,
        positional=option.positional,
    )
    name = parameter_name(option.flag)
    if option.kind == "layer":
        # A field picker under one that holds a raster crashes QGIS 3.22.
        usual = Kind.POLYGONS if option.flag == "soil" else Kind.RASTER
        for kind in (Kind.RASTER, Kind.POLYGONS):
            label, named = f"{one.label} ({kind.name.lower()})", f"{name}_{kind.name}"
            yield replace(one, label=label, kind=kind, named=named * (kind != usual), either=True)
    elif option.kind == "number or raster":
        yield one
        yield replace(one, label="Sand raster", kind=Kind.RASTER, named=f"{name}_RASTER")
    elif option.kind == "table" and option.choices:
        yield replace(one, kind=Kind.CHOICE)
        label = one.label.replace("Lookup", "Own lookup table")
        yield replace(one, label=label, help=_OWN_LOOKUP, choices=(), named=f"{name}_TABLE")
    elif option.repeats:
        yield replace(one, kind=Kind.DEPTHS if option.kind == "depth" else Kind.TEXTS)
    elif option.flag == "raster-format":  # a destination is one file, and no folder of tiles
        yield replace(one, choices=one.choices[1:3], default="gtiff", help="")
    elif (command, option.flag) == ("build", "cn-raster"):  # CN_RASTER is its result
        yield replace(one, named="READY_CN_RASTER")
    elif (command, option.flag) == ("runoff", "maps"):
        yield replace(one, default=True)
    else:
        yield one
