"""Units of measure. Inside the package depths are mm and areas m²; edges convert here."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeVar

from cn_gis.errors import InputError, check_choice

if TYPE_CHECKING:
    import pandas as pd

Frame = TypeVar("Frame", bound="pd.DataFrame")

MM_PER_INCH = 25.4
M_PER_FOOT = 0.3048
M_PER_MILE = 1609.344
M2_PER_ACRE = 4046.8564224

DEPTH_MM = {"mm": 1.0, "cm": 10.0, "in": MM_PER_INCH, "inch": MM_PER_INCH, "inches": MM_PER_INCH}
LENGTH_M = {"m": 1.0, "cm": 0.01, "km": 1000.0, "ft": M_PER_FOOT, "mi": M_PER_MILE}
AREA_M2 = {"km2": 1e6, "ha": 1e4, "m2": 1.0, "mi2": M_PER_MILE**2, "acres": M2_PER_ACRE}
TIME_H = {"min": 1 / 60, "minutes": 1 / 60, "h": 1.0, "hr": 1.0, "hours": 1.0}

#: Ending of a column's name: its ending under ``--units us``, and the SI amount in one US unit.
US_COLUMNS = {
    "_mm_h": ("_in_h", MM_PER_INCH),
    "_mm": ("_in", MM_PER_INCH),
    "_km2": ("_acres", M2_PER_ACRE / 1e6),
    "_m3s": ("_cfs", M_PER_FOOT**3),
    "_m3": ("_acre_ft", M2_PER_ACRE * M_PER_FOOT),
    "_m": ("_ft", M_PER_FOOT),
    "_m_s": ("_ft_s", M_PER_FOOT),
}
_US_WORDS = {
    "mm/h": ("in/h", MM_PER_INCH),
    "mm": ("in", MM_PER_INCH),
    "m": ("ft", M_PER_FOOT),
    "km": ("mi", M_PER_MILE / 1000),
    **{si: ("acres", M2_PER_ACRE / m2) for si, m2 in (("m²", 1), ("ha", 1e4), ("km²", 1e6))},
    "m³": ("acre-ft", M2_PER_ACRE * M_PER_FOOT),
    "m³/s": ("cfs", M_PER_FOOT**3),
}
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?"
_QUANTITY = re.compile(
    rf"(?<![\w./\\])((?:{_NUMBER} (?:to|against|and) )?{_NUMBER}) (?P<unit>{'|'.join(_US_WORDS)})"
    r"(?![\w/]|\.\w)"
)


def in_system(name: str, system: str) -> tuple[str, float]:
    """A quantity's name in ``si`` or ``us`` units, and what to divide its SI values by.

    >>> in_system("runoff_mm", "us")
    ('runoff_in', 25.4)
    """
    if system == "us":
        for ending, (us_ending, divisor) in US_COLUMNS.items():
            if name.endswith(ending):
                return name.removesuffix(ending) + us_ending, divisor
    return name, 1.0


def table_in_system(table: Frame, system: str) -> Frame:
    """The table in ``si`` or ``us`` units. A column's name says which it holds."""
    check_choice("--units", system, ("si", "us"))
    changes = {name: in_system(str(name), system) for name in table.columns}
    changes = {name: change for name, change in changes.items() if change[0] != str(name)}
    scaled = table.assign(**{name: table[name] / by for name, (_, by) in changes.items()})
    return scaled.rename(columns={name: new for name, (new, _) in changes.items()})


def text_in_system(message: str, system: str) -> str:
    """A message whose quantities are SI, each a number, a space and a unit.

    >>> text_in_system("Storm 75mm lies outside 12.7 to 127 mm on 4,047 m², at 0.1 m/m.", "us")
    'Storm 75mm lies outside 0.5 to 5 in on 1 acres, at 0.1 m/m.'
    """

    def converted(found: re.Match[str]) -> str:
        unit, size = _US_WORDS[found["unit"]]
        amounts = re.sub(
            _NUMBER, lambda n: _four_digits(float(n[0].replace(",", "")) / size), found[1]
        )
        return f"{amounts} {unit}"

    return _QUANTITY.sub(converted, message) if system == "us" else message


def _four_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"


def parse_quantity(
    text: str, sizes: Mapping[str, float], option: str, default_unit: str | None = None
) -> float:
    """Read a number and its unit, giving the amount in the base unit of ``sizes``.

    >>> parse_quantity("2 in", DEPTH_MM, "--depth")
    50.8
    """
    found = re.fullmatch(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,2})?)\s*(\S*)\s*", text.lower())
    unit = (found[2].replace("²", "2") if found else "") or default_unit or ""
    if not found or unit not in sizes:
        raise InputError(
            f"{option} cannot be {text!r}. Give a number of 0 or more, with a decimal point, "
            f"and its unit ({', '.join(sizes)}), such as 75{next(iter(sizes))}."
        )
    return float(found[1]) * sizes[unit]
