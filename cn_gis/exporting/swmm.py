"""The infiltration parameters of a SWMM 5 input file, read by the rules of SWMM's own parser."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from cn_gis.exporting.model_text import Element, Line, Losses, ModelText, Slot
from cn_gis.measures import AREA_M2, MM_PER_INCH

_SECTIONS = ("[OPTION", "[SUBCATCHMENT", "[INFIL")
_METHODS = ("HORTON", "MODIFIED_HORTON", "GREEN_AMPT", "MODIFIED_GREEN_AMPT", "CURVE_NUMBER")
_US_FLOWS, _SI_FLOWS = ("CFS", "GPM", "MGD"), ("CMS", "LPS", "MLD")
#: The method that has each parameter, and the parameter's place in a row.
_COLUMNS = {"cn": ("CURVE_NUMBER", 1), "ke": ("GREEN_AMPT", 2)}
_CN_LIMITS = (10.0, 99.0)
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')


class _Row(NamedTuple):
    line: Line
    words: list[str]
    slots: list[Slot]


def read_losses(file: ModelText, parameter: str) -> Losses | None:
    """``cn`` or ``ke`` of each subcatchment, or None if the file has no SWMM subcatchments."""
    options, subcatchments, infiltration = _sections(file)
    if not subcatchments:
        return None
    default = _option(file, options, "INFILTRATION", _METHODS)
    us = _option(file, options, "FLOW_UNITS", _US_FLOWS + _SI_FLOWS) in _US_FLOWS
    wanted, column = _COLUMNS[parameter]
    # Of two rows for one name, the later counts.
    rows = {_key(row.words[0]): row for row in infiltration}
    elements, seen = [], set()
    names = file.readable(row.words[0] for row in subcatchments)
    for name, (line, words, _) in zip(names, subcatchments, strict=True):
        if len(words) < 5:
            raise file.fault(line, "has too few items for a subcatchment")
        if (key := _key(words[0])) in seen:
            raise file.fault(line, f"repeats the subcatchment {name}")
        seen.add(key)
        area_km2 = file.number(words[3], line) * AREA_M2["acres" if us else "ha"] / 1e6
        method, slot, old = "no [INFILTRATION] row", None, math.nan
        if row := rows.get(key):
            own = _keyword(row.words[-1], _METHODS) if len(row.words) > 1 else None
            method = own or default
            if method.endswith(wanted):
                if len(row.words) - bool(own) < 4:
                    raise file.fault(row.line, f"has too few items for {method}")
                slot, old = row.slots[column], file.number(row.words[column], row.line)
        elements.append(Element(name, area_km2, file.number(words[4], line), method, slot, old))
    if parameter == "cn":
        return Losses("SWMM", file, elements, wanted, limits=_CN_LIMITS)
    return Losses("SWMM", file, elements, wanted, unit=MM_PER_INCH if us else 1.0)


def _sections(file: ModelText) -> list[list[_Row]]:
    sections: dict[str | None, list[_Row]] = {name: [] for name in _SECTIONS}
    rows = None
    for line in file.lines():
        if (text := line.text.partition(";")[0]).lstrip(" \t").startswith("["):
            rows = sections.get(_keyword(text.lstrip(" \t"), _SECTIONS))
        elif rows is not None and (tokens := list(_TOKEN.finditer(text.rstrip("\x1a")))):
            spans = [token.span(token.lastindex or 0) for token in tokens]
            slots = [Slot(line.start + start, line.start + end) for start, end in spans]
            rows.append(_Row(line, [text[start:end] for start, end in spans], slots))
    return list(sections.values())


def _option(file: ModelText, rows: list[_Row], name: str, choices: tuple[str, ...]) -> str:
    """An option's value. The first of the ``choices`` is SWMM's default."""
    value = choices[0]
    for line, words, _ in rows:
        if len(words) > 1 and _keyword(words[0], [name]):
            if (found := _keyword(words[1], choices)) is None:
                raise file.fault(line, f"sets {name} to none of {', '.join(choices)}")
            value = found
    return value


def _keyword(word: str, keywords: Iterable[str]) -> str | None:
    """SWMM accepts any word that starts with a keyword, in either case."""
    return next((keyword for keyword in keywords if word.upper().startswith(keyword)), None)


def _key(name: str) -> bytes:
    """SWMM ignores the case of ASCII letters only."""
    return name.encode("utf-8", "surrogateescape").upper()
