"""A DEM's heights in metres: their unit, and voids that no nodata value marks."""

from __future__ import annotations

import math
import re
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import InputError, check_choice, warn
from cn_gis.measures import LENGTH_M
from cn_gis.spatial.earth.projection import metres_per_unit
from cn_gis.spatial.grid import Floats, Window
from cn_gis.spatial.layers.metadata import DOWNWARD
from cn_gis.spatial.layers.rasters import Handles, RasterFile

_SPELLINGS = {
    r"(m|met(er|re)s?|gpm|masl)\b.*": 1.0,
    r"(us[ _-]?(survey[ _])?|international )?(ft|foot|feet)(us|\b|_).*": LENGTH_M["ft"],
    r"dm|decimet(er|re)s?": 0.1,
    r"cm|centimet(er|re)s?": 0.01,
    r"mm|millimet(er|re)s?": 0.001,
    r"km|kilomet(er|re)s?": 1000.0,
}
#: The deepest trench and the highest peak lie between these, in metres.
LOWEST_M, _HIGHEST_M = -11_000, 9_000
#: Usual marks of a void that the sea floor could reach, and land cannot.
_MARKS = (-999, -9999, -32767, -32768)
#: A void's mark is this plus the asinh of its stored value, and so below any height.
_MARKED = -20_000
_ROWS_LOOKED_AT = 9


def in_metres(
    file: RasterFile, unit: str | None = None, nodata: float | None = None, *, mark: bool = False
) -> RasterFile:
    """The DEM such that its amounts are metres.

    Without ``nodata``, reading a void is an error. With ``mark`` it gives a mark instead, for
    :func:`void_problem` to explain if that ground turns out to matter.
    """
    down = (file.vertical_m or 1) < 0 or (file.unit or "").endswith(DOWNWARD)
    size = _unit_m(file, unit) * (-1 if down else 1)
    # A mosaic's stored values are those of its tiles, unpacked.
    usual = {m * tile.scale + tile.offset for tile, _ in file.tiles for m in _MARKS} or _MARKS
    return replace(
        file.with_nodata(nodata),
        scale=file.scale * size,
        offset=file.offset * size,
        unit="m",
        vertical_m=None,
        voids=_Voids(file.name, tuple(usual), expected=nodata is not None, mark=mark),
    )


def void_problem(name: str, mark: float) -> str:
    with np.errstate(over="ignore"):
        value = f"{np.nan_to_num(np.sinh(mark - _MARKED)):.7g}"
    return (
        f"{name} holds {value}, which is no height. If it marks voids, give "
        f"--dem-nodata={value}; otherwise check --dem-unit."
    )


def has_stray_zeros(heights: NDArray[Any]) -> bool:
    """A coast has heights near 0 as well, and the frame left by clipping has not."""
    low = (heights != 0) & (heights < 10) & (heights >= LOWEST_M)
    return bool((heights == 0).any() and not low.any())


def warn_of_zeros(file: RasterFile, heights: NDArray[Any]) -> None:
    if has_stray_zeros(heights):
        warn(
            f"{file.name} has heights of 0 in or beside a subcatchment, far below all others. If "
            "they mean no data, give --dem-nodata 0: they make the slope too steep."
        )


def warn_of_frame(file: RasterFile, window: Window) -> None:
    """A frame shows at a corner of the ``window``. Only then are some of its rows read."""
    (top, bottom), (left, right) = window.ranges
    corners = (Window(row, col, 1, 1) for row in (top, bottom - 1) for col in (left, right - 1))
    with closing(Handles()) as handles:
        if any(handles.read_amounts(file, corner).item() == 0 for corner in corners):
            rows = np.linspace(top, bottom - 1, _ROWS_LOOKED_AT).astype(int).tolist()
            lines = (window._replace(row=row, height=1) for row in rows)
            warn_of_zeros(file, np.concatenate([handles.read_amounts(file, w) for w in lines]))


@dataclass(frozen=True)
class _Voids:
    name: str
    usual: tuple[float, ...]
    #: Whether the user has named one, so that others are no surprise.
    expected: bool
    mark: bool

    def __call__(self, stored: NDArray[Any], metres: Floats) -> Floats:
        void = (metres < LOWEST_M) | (metres > _HIGHEST_M)
        if (low := metres < -90).any():
            void |= low & np.isin(stored, self.usual)
        if void.any():
            mark = _MARKED + math.asinh(stored[void][0])
            if not (self.expected or self.mark):
                raise InputError(void_problem(self.name, mark))
            metres[void] = np.nan if self.expected else mark
        return metres


def _unit_m(file: RasterFile, given: str | None) -> float:
    said = (file.unit or "").removesuffix(DOWNWARD).strip().lower()
    # A power, as in geopotential's m**2 s**-2, is no length.
    sizes = [m for spelt, m in _SPELLINGS.items() if re.fullmatch(spelt, said)]
    sizes = [] if re.search(r"\*\*|\^|/s", said) else sizes
    if file.vertical_m:
        sizes.append(abs(file.vertical_m))
    if given is not None:
        check_choice("--dem-unit", given, LENGTH_M)
        if sizes and not any(math.isclose(m, LENGTH_M[given], rel_tol=1e-4) for m in sizes):
            warn(
                f"{file.name} says that its heights are in {file.unit or 'another unit'}. "
                f"--dem-unit {given} overrules it."
            )
        return LENGTH_M[given]
    if sizes and not math.isclose(sizes[0], sizes[-1], rel_tol=1e-4):
        raise InputError(
            f"{file.name} has heights in {file.unit} by its band, and in another unit by its "
            "vertical CRS. Give --dem-unit."
        )
    if sizes:
        return sizes[0]
    crs = file.grid.crs
    if said or (crs is not None and not crs.is_geographic and metres_per_unit(crs) != 1):
        raise InputError(
            f"{file.name} does not say whether its heights are in metres or feet"
            + (f": its unit is {file.unit!r}" if said else "")
            + ". Give --dem-unit."
        )
    warn(f"{file.name} states no unit of height, so metres are assumed (--dem-unit).")
    return 1.0
