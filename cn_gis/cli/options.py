"""From declared options to click's commands, and from typed values to Python arguments."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import click

from cn_gis.errors import listing, warn
from cn_gis.measures import AREA_M2, DEPTH_MM, LENGTH_M, parse_quantity
from cn_gis.options import COMMANDS
from cn_gis.options.option import FILES, Option

#: The key, in the context's ``meta``, of all the values that were typed for each option.
TYPED = "cn_gis.typed"
#: These groups come first in the help, with any that holds a required option.
COMMON = ("Layers", "Storms", "After development", "Green-Ampt conductivity", "Results")
_TYPES: dict[str, Any] = {"number": float, "nodata": float, "integer": int}
#: Python takes depths in mm, lengths in m and areas in km².
_QUANTITIES = {"depth": (DEPTH_MM, 1.0), "length": (LENGTH_M, 1.0), "area": (AREA_M2, 1e6)}


class Declared(click.Command):
    """A command whose help is in titled groups, and which notes what was really typed."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        # click keeps only the last of a repeated option, so a twin that keeps all reads them too.
        options = COMMANDS[str(self.name)]
        every = [_parameter(o._replace(repeats=True, default=None)) for o in options]
        twin = click.Command(self.name, params=every, add_help_option=False)
        found = twin.make_context(self.name, list(args), resilient_parsing=True).params
        ctx.meta[TYPED] = {name: v for name, v in found.items() if isinstance(v, tuple) and v}
        rest = super().parse_args(ctx, args)
        for option in options:
            if option.repeats and option.kind in FILES:  # one file is not a list of one
                files = list(dict.fromkeys(ctx.params.get(option.name) or ()))
                ctx.params[option.name] = files if len(files) > 1 else next(iter(files), None)
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        options = COMMANDS[str(self.name)]
        for option, parameter in zip(options, self.params, strict=True):
            if row := parameter.get_help_record(ctx):
                groups.setdefault(option.group or "Options", []).append(row)
        common = {options[0].group, *COMMON, *(o.group for o in options if o.required)}
        for title in sorted(groups, key=lambda title: title not in common):
            with formatter.section(title):
                formatter.write_dl(groups[title])


def declared(name: str) -> Callable[[Callable[..., None]], click.Command]:
    """Make a function the command ``name``, with the options that are declared for it."""

    def command(function: Callable[..., None]) -> click.Command:
        # \b keeps click from wrapping the example.
        text = re.sub(r"(?m)^( *)Example:", "\\1\b\n\\1Example:", function.__doc__ or "")
        return Declared(
            name, callback=function, params=[*map(_parameter, COMMANDS[name])], help=text
        )

    return command


def warn_of_repeats() -> None:
    context = click.get_current_context()
    for option in COMMANDS[str(context.command.name)]:
        values = context.meta[TYPED].get(option.name, ())
        if not option.repeats and len(set(values)) > 1:
            warn(
                f"--{option.flag} is given as {listing(values)}, and takes one value. "
                f"The last, {values[-1]}, is in force."
            )


def arguments(options: Iterable[Option], typed: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments for those of ``options`` that have a value."""
    return {o.argument: _value(o, typed) for o in options if typed[o.name] is not None}


def _value(option: Option, typed: Mapping[str, Any]) -> Any:
    given, flag = typed[option.name], f"--{option.flag}"
    if option.kind not in _QUANTITIES:
        return given
    sizes, base = _QUANTITIES[option.kind]
    amount = parse_quantity(given, sizes, flag, option.bare)
    if amount and typed.get("units") == "us" and re.fullmatch(r"[\d.e+\s-]+", given):
        warn(f"{flag} has no unit, so it is read as {given}{option.bare}, also with --units us.")
    return amount / base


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
