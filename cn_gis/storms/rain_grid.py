"""Rain that varies in space: one raster of depths, or a stack with a band for each day."""

from __future__ import annotations

import datetime
import os
import re
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from cn_gis.errors import InputError
from cn_gis.readers.tables.measures import depth_unit_mm, parse_measure
from cn_gis.spatial.grid import Floats, Ints, Window
from cn_gis.spatial.layers.features import clusters
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.spatial.layers.sources import LayerSource, open_raster

#: Rain cells under the subcatchments, times days. They are held in memory.
MOST_VALUES = 200_000_000
_VALUES_AT_A_TIME = 8_000_000
_SECONDS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
_DATE = re.compile(r"(?<!\d)((?:1[89]|2[01])\d\d)[-_./]?([01]\d)[-_./]?([0-3]\d)(?!\d)")


@dataclass(frozen=True, eq=False)
class RainGrid:
    """An opened grid of rain. Its depths are read when the subcatchments are known."""

    file: RasterFile
    mm_per_unit: float
    #: The day of each band; None for one raster of a storm's depths.
    dates: pd.DatetimeIndex | None
    #: What the storm of a single raster is called.
    title: str

    def depths(self, cells: Ints) -> Floats:
        """Depths in mm, bands by cells, NaN where they are missing."""
        bands = self.file.bands
        if bands * len(cells) > MOST_VALUES:
            raise InputError(
                f"{self.file.name} has {len(cells):,} cells in the subcatchments on {bands:,} "
                f"days, and the limit is {MOST_VALUES:,} values. Run a shorter period."
            )
        row, col = np.divmod(cells, self.file.grid.width)
        depths = np.full((bands, len(cells)), np.nan)
        with closing(Handles()) as handles:
            for box in clusters(np.column_stack([col, row, col + 1, row + 1]).astype(float)):
                window = Window.around(box)
                r, c = row - window.row, col - window.col
                held = (r >= 0) & (r < window.height) & (c >= 0) & (c < window.width)
                step = max(_VALUES_AT_A_TIME // (window.height * window.width), 1)
                for first in range(0, bands, step):
                    chosen = list(range(first + 1, min(first + step, bands) + 1))
                    block = handles.read_amounts(self.file, window, chosen)
                    depths[first : first + step, held] = block[:, r[held], c[held]]
        depths = (depths * self.mm_per_unit).round(9)
        # The wettest day on record brought 1,825 mm, and no storm of days ten times that.
        if (odd := (depths < 0) | (depths > (20_000 if self.dates is None else 2_000))).any():
            raise InputError(
                f"{self.file.name} holds a depth of {depths[odd][0]:g} mm in the subcatchments, "
                "which is no rain. If it marks missing data, set it as the raster's nodata value; "
                "otherwise check --rain-unit."
            )
        return depths


RainGridSource: TypeAlias = LayerSource | RainGrid


def read_rain_grid(
    source: LayerSource,
    *,
    rain_unit: str | None = None,
    rain_column: str | None = None,
    rain_start: str | datetime.date | None = None,
) -> RainGrid:
    """Open a raster of one storm's depths, or a daily stack (NetCDF, multi-band GeoTIFF).

    The unit comes from the file or from ``rain_unit``. The days come from the time axis, from
    the bands' descriptions, or count from ``rain_start``. ``rain_column`` names the variable
    of a file that has several.
    """
    file = open_raster(source, "rain grid", "--rain-grid", layer=rain_column, pick="--rain-column")
    with closing(Handles()) as handles, handles.open(file) as dataset:
        dates = _time_axis(dataset, file.name)
        if dates is None:
            dates = _described_dates(dataset.descriptions[: file.bands])
    if rain_start is not None:
        counted = pd.date_range(_start(rain_start), periods=file.bands)
        if dates is not None and not counted.equals(dates.normalize()):
            raise InputError(f"{file.name} has its own dates. Leave out --rain-start.")
        dates = counted
    if file.bands == 1 and dates is None:
        title = Path(source).stem if isinstance(source, str | os.PathLike) else "grid"
        return RainGrid(file, _unit(file, rain_unit, daily=False), None, title)
    if dates is None:
        raise InputError(
            f"{file.name} has {file.bands} bands and no dates. "
            "Give the day of the first with --rain-start."
        )
    days = dates.normalize()
    if days.has_duplicates or (
        len(days) > 1 and np.diff(days.sort_values()).min() > np.timedelta64(1, "D")
    ):
        raise InputError(f"{file.name} does not have one band a day. Make it a daily stack.")
    return RainGrid(file, _unit(file, rain_unit, daily=True), days, "")


def _start(given: Any) -> pd.Timestamp:
    try:
        return pd.to_datetime(given, format="ISO8601").normalize()
    except (ValueError, TypeError) as error:
        raise InputError(f"--rain-start cannot be {given!r}. Write it as 2000-01-31.") from error


def _unit(file: RasterFile, given: str | None, *, daily: bool) -> float:
    unit, stated = parse_measure(file.unit or ""), None
    if unit is not None and unit.kind == "depth":
        # In a daily stack a rate, such as kg m-2 s-1, is the mean over its day.
        periods = 86_400 / (unit.period_s or 86_400)
        stated = unit.size * periods if daily or periods == 1 else None
    if given is None:
        if stated is None:
            says = f"gives its unit as {file.unit!r}" if file.unit else "does not state its unit"
            raise InputError(f"{file.name} {says}. Give --rain-unit, such as mm or in.")
        return stated
    if (chosen := depth_unit_mm(given)) is None:
        raise InputError(f"--rain-unit cannot be {given!r}. Give mm, cm, in or 0.1mm.")
    if stated is not None and stated != chosen:
        raise InputError(f"{file.name} is in {file.unit}, not {given}. Leave out --rain-unit.")
    return chosen


def _time_axis(dataset: Any, name: str) -> pd.DatetimeIndex | None:
    """The CF time axis, whatever it is called."""
    tags = dataset.tags()
    for axis in tags.get("NETCDF_DIM_EXTRA", "").strip("{}").split(","):
        found = re.match(
            r"(day|hour|minute|second)s? since (\d+)-(\d+)-(\d+)(?:[ T](\d+):(\d+))?",
            tags.get(f"{axis}#units", ""),
        )
        if found is None:
            continue
        year, month, day, hour, minute = (int(part or 0) for part in found.groups()[1:])
        values = np.array(tags[f"NETCDF_DIM_{axis}_VALUES"].strip("{}").split(","), float)
        seconds = np.round(values * _SECONDS[found[1]]).astype(np.int64) + 3600 * hour + 60 * minute
        calendar = tags.get(f"{axis}#calendar", "standard").lower()
        if len(values) != dataset.count:
            raise InputError(f"{name} has a further axis beside time. Keep one level or member.")
        if calendar in ("noleap", "365_day"):
            plain = pd.date_range("2001-01-01", periods=365)
            start = plain.get_loc(pd.Timestamp(2001, month, day))
            years, days = np.divmod(seconds // 86_400 + start, 365)
            parts = {"year": year + years, "month": plain.month[days], "day": plain.day[days]}
            return pd.DatetimeIndex(pd.to_datetime(parts))
        if calendar not in ("standard", "gregorian", "proleptic_gregorian"):
            raise InputError(f"{name} has a {calendar} calendar. Convert it to ordinary dates.")
        origin = np.datetime64(f"{year:04}-{month:02}-{day:02}", "s")
        if calendar != "proleptic_gregorian" and (year, month, day) < (1582, 10, 15):
            julian = year - (month < 3)  # CF's standard calendar is Julian before then
            seconds += (julian // 100 - julian // 400 - 2) * 86_400
        return pd.DatetimeIndex(origin + seconds.astype("timedelta64[s]"))
    return None


def _described_dates(descriptions: tuple[str | None, ...]) -> pd.DatetimeIndex | None:
    found = [_DATE.search(text or "") for text in descriptions]
    dates = pd.to_datetime(
        ["-".join(f.groups()) if f else None for f in found], format="%Y-%m-%d", errors="coerce"
    )
    return None if dates.hasnans else dates
