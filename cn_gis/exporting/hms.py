"""The SCS loss parameters of a HEC-HMS basin file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from cn_gis.errors import InputError
from cn_gis.exporting.model_text import Element, Lag, Line, Losses, ModelText, Slot
from cn_gis.measures import AREA_M2

_ENTRY = re.compile(r"([ \t]*)([^:]*):[ \t]*(.*)")
_AREA_UNITS = {"metric": "km2", "si": "km2", "english": "mi2"}


class _Entry(NamedTuple):
    line: Line
    indent: str
    #: In lower case.
    key: str
    value: str
    slot: Slot


def read_losses(file: ModelText, parameter: str) -> Losses | None:
    """The CN and lag of each subbasin, or None if the file has no HEC-HMS subbasins."""
    entries = list(_entries(file))
    blocks = list(_subbasins(file, entries))
    if not blocks:
        return None
    if parameter != "cn":
        raise InputError(f"{file.path} is a HEC-HMS basin, and --parameter ke is for SWMM only.")
    system = next((entry.value.lower() for entry in entries if entry.key == "unit system"), "")
    km2 = AREA_M2[_AREA_UNITS[system]] / 1e6 if system in _AREA_UNITS else math.nan
    elements: dict[str, Element] = {}
    for name, block in zip(file.readable(b[0].value for b in blocks), blocks, strict=True):
        if name in elements:
            raise file.fault(block[0].line, f"repeats the subbasin {name}")
        elements[name] = _element(file, name, block, km2)
    return Losses("HEC-HMS", file, list(elements.values()), "LossRate: SCS")


def _entries(file: ModelText) -> Iterator[_Entry]:
    for line in file.lines():
        if found := _ENTRY.fullmatch(line.text.rstrip(" \t")):
            slot = Slot(line.start + found.start(3), line.start + found.end(3))
            yield _Entry(line, found[1], found[2].strip().lower(), found[3], slot)


def _subbasins(file: ModelText, entries: list[_Entry]) -> Iterator[list[_Entry]]:
    block: list[_Entry] = []
    for entry in entries:
        if block and entry.key == "subbasin":
            break
        if block and entry.key == "end":
            yield block
            block = []
        elif block or entry.key == "subbasin":
            block.append(entry)
    if block:
        raise file.fault(block[0].line, "starts a subbasin that has no End:")


def _element(file: ModelText, name: str, block: list[_Entry], km2: float) -> Element:
    entries = {entry.key: entry for entry in block}

    def number(key: str, default: float = math.nan) -> float:
        entry = entries.get(key)
        return file.number(entry.value, entry.line) if entry and entry.value else default

    area_km2, impervious = number("area") * km2, number("percent impervious area", 0.0)
    lag = None
    if (transform := entries.get("transform")) and transform.value.upper() == "SCS":
        lag = Lag(_slot(file, block, "Lag", transform), number("lag"))
    losses = [entry for entry in block if entry.key.startswith("lossrate")]
    method = " and ".join(entry.value for entry in losses) or "None"
    # One CN cannot serve two losses, such as those of the kinematic wave's two planes.
    if method.upper() != "SCS":
        return Element(name, area_km2, impervious, method, lag=lag)
    slot = _slot(file, block, "Curve Number", entries.get("percent impervious area", losses[0]))
    fixed = not math.isnan(number("initial abstraction"))
    return Element(name, area_km2, impervious, method, slot, number("curve number"), fixed, lag)


def _slot(file: ModelText, block: list[_Entry], title: str, after: _Entry) -> Slot:
    if len(stated := [entry for entry in block if entry.key == title.lower()]) > 1:
        name = file.readable([block[0].value])[0]
        raise file.fault(stated[1].line, f"gives {name} a second {title.lower()}")
    if stated:
        return stated[0].slot._replace(before="" if stated[0].value else " ")
    # HEC-HMS leaves out the line of a parameter that was never entered.
    end = after.line.start + len(after.line.text)
    return Slot(end, end, f"{after.line.ending}{after.indent}{title}: ")
