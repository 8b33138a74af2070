"""The dialogs' parameters, made from the library's declaration of its options."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from .spec import READ, Kind, Parameter, parameter_name, quoted

_FLAG = re.compile(r"(?<![\w/\\.-])--([a-z]+(?:-[a-z]+)*)")
#: The plugin sets these itself, from the destinations.
_SET_HERE = ("out", "overwrite", "format", "report", "check")
#: Any other kind is text, because a spin box cannot hold -3.4e38 or a unit.
_KINDS = {**{kind.name.lower(): kind for kind in Kind}, "number or raster": Kind.NUMBER}
#: The second picker that release 0.1.0 had for each layer that may be a raster or polygons.
_RELEASED = {"landuse": Kind.POLYGONS, "landuse-after": Kind.POLYGONS, "soil": Kind.RASTER}
_OWN_LOOKUP = (
    "Columns code, A, B, C and D, or the layout of InVEST, Arc Hydro, GRASS, SWAT+ or SWB."
)
_BASIN = Parameter(
    "basin",
    "Curve numbers (layer of an earlier run)",
    Kind.BASIN,
    "The layer of subcatchments from “Curve number map and tables” or “Curve numbers from public "
    "data”. It stands for all the layers and settings of that run. One that you set here wins.",
    repeats=True,
)


def _declared() -> Any:
    """The library cannot be imported in QGIS, but its folder of options is plain data."""
    here = Path(__file__).resolve().parent
    root = here / "library" if (here / "library").is_dir() else here.parent
    spec = spec_from_file_location(f"{__package__}.declared", root / "cn_gis/options/__init__.py")
    if spec is None or spec.loader is None:
        raise ImportError("The plugin's files are incomplete. Install it again.")
    module = sys.modules[spec.name] = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


_LIBRARY = _declared()
DECLARED: dict[str, tuple[Any, ...]] = _LIBRARY.COMMANDS
_STORED = {option.flag for option in _LIBRARY.OVERLAY} - {"workers", "scheduler"}
_LABELS = {
    **{option.flag: option.label for options in DECLARED.values() for option in options},
    "basin": _BASIN.label,
}


def without_flags(text: str, labels: Mapping[str, str]) -> str:
    """Name each option by its label, or else by that which another dialog gives it."""
    known = {**_LABELS, **labels}
    return _FLAG.sub(lambda flag: quoted(known.get(flag[1], flag[1].replace("-", " "))), text)


def parameters(command: str, shown: str, *more: Parameter) -> tuple[Parameter, ...]:
    """A command's parameters. Those that ``shown`` names stand outside Advanced, in that order."""
    options, first = DECLARED[command], [parameter_name(word) for word in shown.split()]
    labels = {option.flag: option.label for option in options if option.flag != "basin"}
    wanted = [o for o in options if o.flag not in _SET_HERE and o.kind != "sublayer"]
    found = [
        replace(picker, help=without_flags(picker.help, labels), advanced=picker.name not in first)
        for picker in (*(p for option in wanted for p in _pickers(option, command)), *more)
    ]
    return tuple(sorted(found, key=lambda p: len(first) if p.advanced else first.index(p.name)))


def _plain(option: Any, command: str) -> Parameter:
    options = {o.flag: o for o in DECLARED[command]}
    default, unset, kind = option.default, option.unset, _KINDS.get(option.kind, Kind.TEXT)
    if "basin" in options and option.flag in _STORED:
        # A dialog passes on its defaults, and they would win over what the basin holds.
        default, unset = None, unset if default is None else str(default)
        if command not in ("build", "delineate"):
            unset = "as in the curve numbers"
    # A picker of fields crashes QGIS under one that holds a raster.
    if kind is Kind.FIELD and options[option.parent].kind == "layer":
        kind = Kind.TEXT
    brief = 0 < len(unset) < 10 and "(" not in option.label
    return Parameter(
        option.flag,
        option.label + f" ({unset} if not set)" * brief,
        Kind.DEPTHS if option.kind == "depth" and option.repeats else kind,
        option.help + f" If not set: {unset}." * (bool(unset) and not brief),
        option.choices,
        default,
        parent=option.parent if option.kind == "field" else "",
        required=option.required,
        positional=option.positional,
        either=kind is Kind.LAYER,
        repeats=option.repeats,
    )


def _pickers(option: Any, command: str) -> Iterator[Parameter]:
    """One for most options, and more for one that takes two kinds of value or several files."""
    one = _plain(option, command)
    title, second = one.quoted[1:-1], replace(one, required=False, choices=())
    if option.flag == "basin":
        yield _BASIN
        return
    if option.kind == "table" and option.choices:
        yield replace(one, kind=Kind.CHOICE)
        label = f"Own {title[0].lower()}{title[1:]}".replace("lookup", "lookup table")
        help = _OWN_LOOKUP if "lookup" in option.flag else one.help
        yield replace(second, label=label, help=help, named=f"{one.name}_TABLE")
    elif option.flag == "raster-format":  # a destination is one file, and no folder of tiles
        yield replace(one, choices=one.choices[1:3], default="gtiff", help="")
    elif (command, option.flag) == ("build", "cn-raster"):  # CN_RASTER is its result
        yield (second := replace(one, named="READY_CN_RASTER"))
    elif option.flag == "maps":
        yield replace(one, label="Map every storm, however many")
    else:
        yield one
    if option.kind == "number or raster":
        yield replace(second, label="Sand raster", kind=Kind.RASTER, named=f"{one.name}_RASTER")
    if kind := _RELEASED.get(option.flag):
        label, named = f"{title} ({kind.name.lower()})", f"{one.name}_{kind.name}"
        yield replace(second, label=label, kind=kind, named=named, hidden=True)
    if option.flag == "soil":
        label, help = "One soil group for all the ground", f"In place of {one.quoted}."
        groups = ("A", "B", "C", "D", "A/D", "B/D", "C/D")
        yield Parameter("soil", label, Kind.CHOICE, help, groups, named="SOIL_GROUP")
    if option.repeats and one.kind in READ:
        label, help = f"{title}: further files", f"Tiles or parts that go with {one.quoted}."
        yield replace(second, label=label, help=help, named=f"{second.name}_MORE", further=True)
