"""The air temperature that a rain record may hold beside the rain."""

from __future__ import annotations

import re

import numpy as np

from cn_gis.errors import warn
from cn_gis.readers.tables.columns import Column, Table, titles
from cn_gis.readers.tables.numbers import Floats, read_numbers

_AIR = r"(?:air)?(?:t|temp|temperature)(?:air|2m)?"
_KINDS = {
    kind: rf"(?:{words}){_AIR}|{_AIR}(?:{words})"
    for kind, words in (
        ("mean", "mean|avg|average|"),
        ("min", "min|minimum"),
        ("max", "max|maximum"),
    )
}
_UNIT = r"(0\.1)?(?:deg|degrees?)?(c|celsius|f|fahrenheit|k|kelvin)"
#: The degrees in one °C, and the reading at 0 °C.
_SCALES = {"c": (1.0, 0.0), "f": (1.8, 32.0), "k": (1.0, 273.15)}


def air_temperature(table: Table) -> tuple[Column, Floats, str] | None:
    """A column, each row's °C, and whether that is the ``mean`` or only the ``max``."""
    found, unitless = {}, []
    for column in table.columns:
        spelt = column.name.key + "".join(column.name.remarks)
        for kind, form in _KINDS.items():
            if stated := re.fullmatch(f"(?:{form}){_UNIT}", spelt):
                degrees, zero = _SCALES[stated[2][0]]
                values = (read_numbers(table, column) * float(stated[1] or 1) - zero) / degrees
                # Beyond the extremes outside Antarctica lie codes for "missing", such as -99 °F.
                values[(values < -70) | (values > 60)] = np.nan
                if not np.isnan(values).all():
                    found[kind] = column, values
            elif re.fullmatch(form, spelt):
                unitless.append(column)
    if {"min", "max"} <= found.keys():
        middle = (found["min"][1] + found["max"][1]) / 2
        column, mean = found.get("mean", (found["max"][0], middle))
        return column, np.where(np.isnan(mean), middle, mean), "mean"
    for kind in ("mean", "max"):
        if kind in found:
            return *found[kind], kind
    if unitless:
        warn(
            f"{table.name}: the temperature in {titles(unitless)} was not used, as it states no "
            "unit. Add (C) or (F) to those titles."
        )
    return None
