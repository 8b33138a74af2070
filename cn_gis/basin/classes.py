"""What the layers' codes mean: a cover of the lookup, a soil group, and their table CN."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cn_gis.errors import Problems, listing
from cn_gis.readers.lookups.legends import legend_advice
from cn_gis.readers.lookups.lookup import Cover, Lookup
from cn_gis.readers.soils.soil_key import SoilKey
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.rasters import FRACTIONAL, NONE
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.tally import Tally

SOIL_GROUPS = ("A", "B", "C", "D")
#: Values that frame a raster whose nodata was never set.
_FRAMES = {"0", "127", "128", "255", "-1", "-128", "-9999", "-32768", "65535"}


def area_text(m2: float) -> str:
    """
    >>> area_text(900), area_text(2.5e6)
    ('900 m²', '2.5 km²')
    """
    return f"{m2 / 1e6:,.4g} km²" if m2 >= 1e4 else f"{m2:.4g} m²"


def layer_values(
    stack: Stack,
    tally: Tally,
    role: str,
    nodata: float | None,
    problems: Problems,
    labels: Mapping[int, Any] | None = None,
) -> tuple[Ints, list[Any], Floats]:
    """Each unit's index into a layer's values, those values (None for none), and their areas.

    ``labels`` are what a raster's cell values stand for.
    """
    index, numbers = pd.factorize(tally.values[role], sort=True, size_hint=1024)
    areas = sum_by(index, tally.own_m2, len(numbers))
    if len(numbers) and numbers[-1] == FRACTIONAL:
        problems.add(
            f"{stack.names[role]} has fractional values on {area_text(areas[-1])}, so it looks "
            "resampled. Class codes must be whole: resample the original by nearest neighbour."
        )
    classes = stack.classes.get(role)
    blank = (None, class_code(nodata))
    values = [
        None if n in (NONE, FRACTIONAL) else int(n) if classes is None else classes[int(n)]
        for n in numbers
    ]
    if labels is not None and classes is None:
        found = zip(values, areas, strict=True)
        if unlisted := [(v, area) for v, area in found if v is not None and v not in labels]:
            problems.add(
                f"{stack.names[role]} has cell values that its attribute table lacks: "
                f"{_with_areas(unlisted)}. Build the table again, or if {unlisted[0][0]} means no "
                f"data, give --{role}-nodata={unlisted[0][0]}."
            )
        return index, [None if v is None else labels.get(v) for v in values], areas
    return index, [None if class_code(v) in blank else v for v in values], areas


def find_covers(
    values: list[Any], areas: Floats, lookup: Lookup, name: str, problems: Problems
) -> tuple[Ints, list[Cover]]:
    """The covers that occur, and for each value its place among them, or −1."""
    codes = [class_code(value) for value in values]
    unknown: dict[str, float] = {}
    for value, code, area in zip(values, codes, areas, strict=True):
        if code is not None and code not in lookup.covers:
            typed = value.strip() if isinstance(value, str) else code
            unknown[typed] = unknown.get(typed, 0.0) + area
    if unknown:
        fits = legend_advice(filter(None, codes), lookup)
        frames = [code for code in unknown if code in _FRAMES]
        problems.add(
            f"{name} has codes that the lookup {lookup.name} lacks: "
            f"{_with_areas(unknown.items())}. "
            f"Add a row for each, or choose another --lookup. {fits}".rstrip()
            + (
                f" If {frames[0]} means no data, give --landuse-nodata {frames[0]}."
                if frames
                else ""
            ),
            codes=unknown,
        )
    used = set(codes)
    known = [code for code in lookup.covers if code in used]
    place: dict[str | None, int] = {code: i for i, code in enumerate(known)}
    return np.array([place.get(c, -1) for c in codes], np.int64), [lookup.covers[c] for c in known]


def find_groups(
    values: list[Any], areas: Floats, key: SoilKey, name: str, problems: Problems
) -> list[str | None]:
    """Each value's soil group, dual ones included. None is missing soil."""
    groups: list[str | None] = []
    unknown = []
    for value, area in zip(values, areas, strict=True):
        try:
            groups.append(None if value is None else key.group(value))
        except KeyError:
            groups.append(None)
            unknown.append((value, area))
    if unknown:
        odd = [value for value, _ in unknown]
        problems.add(
            f"{name} has values that name no soil group: {_with_areas(unknown)}. {key.advice(odd)}",
            codes=map(str, odd),
        )
    return groups


def single_group(group: str | None, dual: str, missing_soil: str) -> str | None:
    """The group that counts, once drainage and missing soil are settled.

    >>> single_group("B/D", "drained", "skip"), single_group(None, "drained", "C")
    ('B', 'C')
    """
    if group is None:
        return missing_soil if missing_soil in SOIL_GROUPS else None
    return group[0] if dual == "drained" else group[-1]


def table_cn(cover: Cover, group: str | None, dual: str, missing_soil: str) -> float:
    """NaN where the lookup has no CN for that ground."""
    single = single_group(group, dual, missing_soil)
    if single is None:
        alike = {cover.cn.get(letter) for letter in SOIL_GROUPS}
        return cover.cn.get("", (alike.pop() if len(alike) == 1 else None) or math.nan)
    if dual == "undrained" and group in cover.cn:
        return cover.cn[str(group)]
    return cover.cn.get(single, math.nan)


def _with_areas(items: Iterable[tuple[Any, float]]) -> str:
    return listing((f"{code} ({area_text(area)})" for code, area in items), 300)
