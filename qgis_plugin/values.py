"""Parameter values as dialogs, models and scripts give them, made into one form."""

from __future__ import annotations

import os
import re
from typing import Any

from qgis.core import (
    NULL,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProperty,
)

from .spec import Command, Kind, Parameter

_NAMES = re.compile(r"\s*[;\n]\s*")
#: A comma between two digits may be a decimal mark, and is left for the engine to judge.
_DEPTHS = re.compile(r'\s*[;\n]\s*|(?<!\d),\s*|,\s+|(?<=[A-Za-z"])\s+(?=[\d.])')


def is_empty(value: Any) -> bool:
    return value is None or (isinstance(value, (str, list, tuple)) and not value) or value == NULL


def evaluated(value: Any, context: QgsProcessingContext) -> Any:
    if isinstance(value, QgsProperty):
        value = value.value(context.expressionContext())[0]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if is_empty(value) else value


def destination_text(value: Any, context: QgsProcessingContext) -> str:
    if isinstance(value, QgsProcessingOutputLayerDefinition):
        value = value.sink
    value = evaluated(value, context)
    if isinstance(value, bool):  # as REPORT=True, after the command line's flag
        return "TEMPORARY_OUTPUT" if value else ""
    return str(value or "")


def settled(
    command: Command, parameters: dict[str, Any], context: QgsProcessingContext
) -> dict[str, Any]:
    """The parameters, with choices as positions, lists as lists, and files in their own."""
    values = {name: evaluated(value, context) for name, value in parameters.items()}
    for option in command.options:
        given = values.get(option.name)
        if given is None:
            continue
        # An option that takes two kinds of value has a second picker, which scripts need not know.
        twins = [o for o in command.pickers(option) if o != option]
        if both := next((o for o in twins if values.get(o.name) is not None), None):
            raise QgsProcessingException(f"Give “{option.label}” or “{both.label}”, not both.")
        typed = option.kind in (Kind.TEXT, Kind.DEPTHS, Kind.CHOICE)
        if option.repeats and typed and not isinstance(given, (list, tuple)):
            values[option.name] = given = _split(text(given), option.kind)
        if option.kind in (Kind.CHOICE, Kind.NUMBER):
            items = given if option.repeats and typed else [given]
            found = [_position(option, item) if option.choices else _number(item) for item in items]
            if None not in found:
                values[option.name] = found if option.repeats and typed else found[0]
            elif len(twins) == 1:
                values[option.name], values[twins[0].name] = None, given
            else:
                way_out = ", ".join(option.values) or "a number"
                raise QgsProcessingException(
                    f"{option.quoted} cannot be {given!r}. It takes: {way_out}."
                )
    return values


def each(value: Any) -> list[Any]:
    return list(value) if isinstance(value, (list, tuple)) else [] if value is None else [value]


def text(value: Any) -> str:
    return repr(value).removesuffix(".0") if type(value) is float else str(value).strip()


def _split(given: str, kind: Kind) -> list[str]:
    if kind is not Kind.DEPTHS and ";" not in given:
        given = given.replace(",", ";")
    return [part for part in (_DEPTHS if kind is Kind.DEPTHS else _NAMES).split(given) if part]


def _position(option: Parameter, value: Any) -> int | None:
    given = text(value).casefold()
    for position, spellings in enumerate(zip(option.values, option.choices)):
        if given in (str(position), *(spelling.casefold() for spelling in spellings)):
            return position
    return None


def _number(value: Any) -> float | None:
    try:
        return float(text(value))
    except ValueError:
        return None
