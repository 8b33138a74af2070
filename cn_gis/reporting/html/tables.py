"""Tables and numbers as the report sets them, in the user's units."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cn_gis.measures import in_system
from cn_gis.reporting.html.page import Html, tag

EMPTY = "–"
#: By the ending of a column's name: its unit, and its decimals where they are fixed.
_UNITS: dict[str, tuple[str, int | None]] = {
    "_mm": ("mm", 2),
    "_in": ("in", 3),
    "_km2": ("km²", None),
    "_ha": ("ha", None),
    "_acres": ("acres", None),
    "_m3": ("m³", None),
    "_acre_ft": ("acre-ft", None),
    "_m3s": ("m³/s", None),
    "_cfs": ("ft³/s", None),
    "_pct": ("%", 1),
    "_h": ("h", 2),
    "_m": ("m", None),
    "_ft": ("ft", None),
    "_m_s": ("m/s", 2),
    "_ft_s": ("ft/s", 2),
    "_slope": ("m/m", 4),
    "_n": ("", 3),
}
#: Rain is not known as finely as differences in runoff are worth showing.
_RAIN = ("depth_", "p5_", "api_", "s_", "ia_")
#: A shorter table is kept on one page.
_FEW_ROWS = 22


def amount(value: float, name: str, system: str) -> str:
    """A value in SI units with its unit. ``name`` is that of its column.

    >>> amount(50.8, "depth_mm", "us"), amount(-1250.4, "volume_change_m3", "si")
    ('2.00 in', '−1,250 m³')
    """
    (text,), unit = _numbers(alone := np.array([value], float), name, system, alone)
    return f"{text} {unit}".strip() if text != EMPTY else text


def table(
    frame: pd.DataFrame,
    labels: Mapping[str, str],
    system: str,
    *,
    caption: str | None = None,
    total: bool = False,
    grouped: bool = False,
) -> Html:
    """The columns that ``labels`` names and that hold anything, from a table in SI units.

    ``total`` sets off the last row. ``grouped`` sets off the runs of rows that share their
    first cell.
    """
    heads, columns = [], []
    names = [name for name in labels if name in frame and frame[name].notna().any()]
    keys = frame[names[0]].astype(str).to_numpy()
    starts = np.append(True, keys[1:] != keys[:-1])
    for name in names:
        texts, unit, kind = _column(frame, name, system)
        if total and texts[-1] == EMPTY:
            texts[-1] = ""
        heads.append(
            tag("th", labels[name], tag("small", unit), class_="n" if kind == "n" else None)
        )
        looks = np.where(~starts & grouped & (name == names[0]), f"{kind} again", kind)
        columns.append([tag("td", t, class_=look) for t, look in zip(texts, looks, strict=True)])
    kinds = ["first" if grouped and start else None for start in starts]
    if total:
        kinds[-1] = "total"
    rows = (tag("tr", *cells, class_=kind) for kind, *cells in zip(kinds, *columns, strict=False))
    return tag(
        "table",
        tag("caption", caption) if caption else "",
        tag("thead", tag("tr", *heads)),
        tag("tbody", *rows),
        class_=" ".join(["together"] * (len(frame) <= _FEW_ROWS) + ["narrow"] * (len(names) < 5)),
    )


def _column(frame: pd.DataFrame, name: str, system: str) -> tuple[list[str], str, str]:
    values = frame[name]
    if values.dtype.kind == "f" and name != "id":
        # Before, after and change are set to the same decimals.
        kin = [re.sub("_(before|after|change)_", f"_{side}_", name) for side in ("after", "change")]
        scale = np.concatenate([frame[n].to_numpy(float) for n in {*kin} if n in frame] or [[]])
        return *_numbers(values.to_numpy(float), name, system, scale), "n"
    if values.dtype.kind == "i" and name not in ("id", "landuse"):
        return [f"{value:,}" for value in values], "", "n"
    if values.dtype.kind == "M":
        values = values.dt.strftime("%Y-%m-%d")
    texts = [EMPTY if pd.isna(value) else str(value) for value in values]
    longest = max((len(word) for text in texts for word in text.split()), default=0)
    return texts, "", "short" if max(map(len, texts)) <= 14 else "long" if longest > 30 else "text"


def _numbers(values: Any, name: str, system: str, scale: Any) -> tuple[list[str], str]:
    name, divisor = in_system(name, system)
    values = values / divisor
    unit, decimals = next((u for end, u in _UNITS.items() if name.endswith(end)), ("", 2))
    if decimals is None:
        decimals = _decimals(scale / divisor)
    elif unit and name.startswith(_RAIN):
        decimals -= 1
    elif name == "slope":
        unit, decimals = "m/m", 3
    return [_number(value, decimals, signed="_change" in name) for value in values], unit


def _decimals(values: Iterable[float]) -> int:
    """Four figures of the greatest value, and if two more allow it, two of the least."""
    powers = [math.floor(math.log10(abs(v))) for v in values if v and math.isfinite(v)] or [3]
    return max(3 - max(powers), min(1 - min(powers), 5 - max(powers)), 0)


def _number(value: float, decimals: int, *, signed: bool) -> str:
    if not math.isfinite(value):
        return EMPTY
    size = f"{abs(value):,.{decimals}f}"
    if not round(value, decimals):
        return size
    return ("−" if value < 0 else "+" if signed else "") + size
