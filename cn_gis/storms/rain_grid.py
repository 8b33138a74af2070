"""Rain that varies in space: one raster of depths, or grids of days or of shorter steps."""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, warn
from cn_gis.paths import each_source
from cn_gis.readers.records.flags import MAX_DAY_MM
from cn_gis.readers.records.steps import own_rain, warn_of_midnight
from cn_gis.readers.tables.measures import DAY_S, NOISE_MM
from cn_gis.readers.tables.quantities import option_measure
from cn_gis.spatial.grid import Floats, Ints, Window
from cn_gis.spatial.layers.features import clusters
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.spatial.layers.sources import LayerSource
from cn_gis.storms.forcing import warn_of_record_depth
from cn_gis.storms.rain_files import open_rain, place_of, read_rain_file
from cn_gis.storms.timeline import Timeline, dated, timeline_of

#: Rain cells under the subcatchments, times days. They are held in memory.
MOST_VALUES = 200_000_000
_VALUES_AT_A_TIME = 8_000_000
#: No storm of days has brought ten times the wettest day.
_MOST_STORM_MM = 10 * MAX_DAY_MM


class _Stretch(NamedTuple):
    """A raster, or a mosaic of tiles, that holds some of the steps."""

    file: RasterFile
    #: For each band.
    mm_per_unit: Floats
    rows: Ints


@dataclass(frozen=True, eq=False)
class RainGrid:
    """An opened grid of rain. Its depths are read when the subcatchments are known."""

    #: Of the first step, as is ``mm_per_unit``.
    file: RasterFile
    mm_per_unit: float
    #: The days; None for one raster of a storm's depths.
    dates: pd.DatetimeIndex | None
    #: What the storm of a single raster is called.
    title: str
    _stretches: Sequence[_Stretch] = ()
    _timeline: Timeline | None = None

    def depths(self, cells: Ints) -> Floats:
        """Depths in mm, days by cells, NaN where they are missing."""
        name, timeline = self.file.name, self._timeline
        depths = self._of_each_step(cells)
        self._refuse(depths, depths <= -NOISE_MM)
        depths[depths < 0] = 0.0
        if timeline is None:
            self._refuse(depths, depths > _MOST_STORM_MM)
            warn_of_record_depth(name, np.nanmax(depths, initial=0))
        elif timeline.step == DAY_S:
            own_rain(name, timeline.stamps, DAY_S, depths[:, :: len(cells) // 100 + 1])
        else:
            depths = _summed(name, timeline, depths)
        if timeline is not None:
            self._refuse(depths, depths > MAX_DAY_MM)
        return depths.round(9)

    def _of_each_step(self, cells: Ints) -> Floats:
        steps = len(self._timeline.stamps) if self._timeline else 1
        # Summing steps to days takes several copies.
        most = MOST_VALUES // (1 if self.dates is None or steps == len(self.dates) else 4)
        if steps * len(cells) > most:
            raise InputError(
                f"{self.file.name} has {len(cells):,} cells in the subcatchments at {steps:,} "
                f"times, and the limit is {most:,} values. Run a shorter period."
            )
        row, col = np.divmod(cells, self.file.grid.width)
        boxes = clusters(np.column_stack([col, row, col + 1, row + 1]).astype(float))
        windows = [Window.around(box) for box in boxes]
        depths = np.full((steps, len(cells)), np.nan)
        for file, mm_per_unit, rows in self._stretches:
            found = _read(file, windows, row, col) * mm_per_unit[:, None]
            if (np.abs(depths[rows] - found) > NOISE_MM).any():
                raise InputError(
                    f"{file.name} and another file of --rain-grid hold different rain for the "
                    "same time. Leave one out."
                )
            depths[rows] = np.fmax(depths[rows], found)
        return depths

    def _refuse(self, depths: Floats, odd: Any) -> None:
        if odd.any():
            raise InputError(
                f"{self.file.name} holds a depth of {depths[odd][0]:g} mm in the subcatchments, "
                "which is no rain. If it marks missing data, set it as the raster's nodata value; "
                "otherwise check --rain-unit (NOAA Atlas 14's grids are in 0.001in)."
            )


RainGridSource: TypeAlias = LayerSource | Sequence[LayerSource] | RainGrid


def read_rain_grid(
    source: LayerSource | Sequence[LayerSource],
    *,
    rain_unit: str | None = None,
    rain_column: str | None = None,
    rain_start: str | datetime.date | None = None,
) -> RainGrid:
    """Open a raster of one storm's depths, or daily or finer grids, which are summed to days.

    A list holds tiles, periods or both. The unit comes from the file or from ``rain_unit``. The
    days come from the time axis, from the bands' descriptions, from the names of several files,
    or count from ``rain_start``. ``rain_column`` names the variable of a file that has several.
    """
    given = option_measure(rain_unit, "depth")
    files = [read_rain_file(part, rain_column) for part in each_source(source, "rain grid")]
    files = dated(files, rain_start)
    timeline, step = timeline_of(files)
    # Files of the same times are tiles, unless they cover the same cells.
    mosaics, seen = defaultdict(list), Counter[object]()
    for each in files:
        when = each.times.stamps.tobytes() if each.times else b""
        seen[when, place_of(each.file)] += 1
        mosaics[when, seen[when, place_of(each.file)]].append(each)
    stretches = []
    for first, *others in mosaics.values():
        sizes = first.mm_per_unit(given, step)
        if any(not np.array_equal(tile.mm_per_unit(given, step), sizes) for tile in others):
            raise InputError(f"{first.file.name} and its other tiles differ in unit. Convert one.")
        tiles = [tile.source for tile in (first, *others)]
        file = open_rain(tiles, rain_column) if others else first.file
        rows = np.zeros(1, np.int64)
        if timeline and first.times:
            rows, whole = timeline.rows_of(first.times)
            sizes[~whole] = np.nan
        stretches.append(_Stretch(file, sizes, rows))
    _check_one_grid([stretch.file for stretch in stretches])
    file, size = stretches[0].file, float(files[0].mm_per_unit(given, step)[0])
    if timeline is None:
        return RainGrid(file, size, None, files[0].stem or "grid", stretches)
    days = pd.DatetimeIndex(timeline.days.astype("datetime64[D]").astype("datetime64[s]"))
    return RainGrid(file, size, days, "", stretches, timeline)


def _check_one_grid(files: list[RasterFile]) -> None:
    for file in files[1:]:
        if place_of(file) != place_of(files[0]) or file.grid.crs != files[0].grid.crs:
            raise InputError(
                f"{file.name} does not cover the same cells as the first. "
                "Give all days on one grid, and all tiles of each."
            )


def _read(file: RasterFile, windows: list[Window], row: Ints, col: Ints) -> Floats:
    """The amounts in some cells, bands by cells."""
    amounts = np.full((file.bands, len(row)), np.nan)
    with closing(Handles()) as handles:
        for window in windows:
            r, c = row - window.row, col - window.col
            held = (r >= 0) & (r < window.height) & (c >= 0) & (c < window.width)
            step = max(_VALUES_AT_A_TIME // (window.height * window.width), 1)
            for first in range(0, file.bands, step):
                chosen = list(range(first + 1, min(first + step, file.bands) + 1))
                block = handles.read_amounts(file, window, chosen)
                amounts[first : first + step, held] = block[:, r[held], c[held]]
    return amounts


def _summed(name: str, timeline: Timeline, depths: Floats) -> Floats:
    """Each day's sum of its steps, NaN unless all are there."""
    depths, at_end = own_rain(name, timeline.stamps, timeline.step, depths)
    days = timeline.days
    if timeline.at_end is None and at_end:
        timeline = replace(timeline, at_end=True)
    elif timeline.at_end is None and (depths[timeline.stamps % DAY_S == 0] > 0).any():
        warn_of_midnight(name, "give the time axis its bounds")
    found, first, counts = np.unique(timeline.day_of_each, return_index=True, return_counts=True)
    whole = counts == DAY_S // timeline.step
    minutes = f"{timeline.step / 60:g}-minute"
    if not whole.any():
        raise InputError(
            f"{name}: no day has all of its {minutes} steps, and one that is left out is missing, "
            "not dry. Give whole days, or sum the storm to one raster."
        )
    if lacking := len(days) - whole.sum():
        warn(f"{name}: {lacking:,} day(s) lack some {minutes} steps, and count as missing.")
    totals = np.full((len(days), depths.shape[1]), np.nan)
    totals[np.searchsorted(days, found[whole])] = np.add.reduceat(depths, first)[whole]
    return totals
