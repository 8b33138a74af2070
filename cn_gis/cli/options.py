"""From declared options to click's commands, and from typed values to Python arguments."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from cn_gis.measures import AREA_M2, DEPTH_MM, LENGTH_M, parse_quantity
from cn_gis.options import COMMANDS
from cn_gis.options.option import FILES, Option

_TYPES: dict[str, Any] = {"number": float, "nodata": float, "integer": int}
#: Python takes depths in mm, lengths in m and areas in km².
_QUANTITIES = {"depth": (DEPTH_MM, 1.0), "length": (LENGTH_M, 1.0), "area": (AREA_M2, 1e6)}


def declared(name: str) -> Callable[[Callable[..., None]], click.Command]:
    """Make a function the command ``name``, with the options that are declared for it."""
    return lambda function: click.Command(
        name, callback=function, params=[*map(_parameter, COMMANDS[name])], help=function.__doc__
    )


def arguments(options: Iterable[Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for those of ``options`` that have a value."""
    return {o.argument: _value(o, typed[o.name]) for o in options if typed[o.name] is not None}


def _value(option: Option, typed: Any) -> Any:
    if option.kind not in _QUANTITIES:
        return typed
    sizes, base = _QUANTITIES[option.kind]
    return parse_quantity(typed, sizes, f"--{option.flag}", option.bare) / base


def _parameter(option: Option) -> click.Parameter:
    if option.positional:
        return click.Argument([option.name])
    text = option.help + " May repeat." * option.repeats
    text += f"  [default: {option.unset}]" if option.unset else ""
    more: dict[str, Any] = {} if option.default is None else {"default": option.default}
    if option.kind == "flag":
        more["is_flag"] = True
    elif option.kind == "choice":
        cased = any(value != value.lower() for value in option.values)
        more["type"] = click.Choice(option.values, case_sensitive=cased)
    else:
        more |= {"type": _TYPES.get(option.kind, str), "metavar": option.shape or _shape(option)}
    return click.Option(
        [f"--{option.flag}"],
        help=text,
        multiple=option.repeats,
        required=option.required,
        show_default=True,
        **more,
    )


def _shape(option: Option) -> str:
    if option.kind in FILES:
        return "FILE"
    if option.kind in ("text", "field", "sublayer"):
        return "NAME"
    return "NUMBER" if option.kind == "nodata" else option.kind.upper()
