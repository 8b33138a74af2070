"""The steps that the files of a rain grid make up together."""

from __future__ import annotations

import datetime
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cn_gis.errors import InputError, warn
from cn_gis.readers.records.steps import ends_on_whole_days
from cn_gis.readers.tables.measures import DAY_S
from cn_gis.spatial.grid import Ints
from cn_gis.storms.band_times import BandTimes, year_of_days
from cn_gis.storms.rain_files import RainFile, place_of

#: A day of summer time, or one whose bounds are its first and last hourly stamp, is this far off.
_SLACK_S = 3600


@dataclass(frozen=True, eq=False)
class Timeline:
    #: Rising, in seconds since 1970.
    stamps: Ints
    step: int
    #: Whether the stamps mark the end of their steps. None if nothing says so.
    at_end: bool | None

    @property
    def day_of_each(self) -> Ints:
        return (self.stamps - self.step * bool(self.at_end)) // DAY_S

    @property
    def days(self) -> Ints:
        return np.unique(self.day_of_each)

    def rows_of(self, times: BandTimes) -> tuple[Ints, NDArray[np.bool_]]:
        """Each band's step, and whether the band covers all of it."""
        lengths = np.full(len(times.stamps), self.step) if times.lengths is None else times.lengths
        whole = lengths >= self.step - _SLACK_S * (self.step == DAY_S)
        return np.searchsorted(self.stamps, _placed(times, self.step)), whole


def dated(files: list[RainFile], start: str | datetime.date | None) -> list[RainFile]:
    """The files, each with its times. Only the tiles of one storm's raster are left without."""
    places = [place_of(each.file) for each in files]
    periods = len(set(places)) < len(files) or any(each.times for each in files)
    labels = [each.labelled if periods and not each.times else None for each in files]
    # In the names of tiles, a number after the date counts tiles and not hours.
    days = {(p, label.stamps[0] // DAY_S) for p, label in zip(places, labels, strict=True) if label}
    if len(days) == len(files):
        labels = [BandTimes(label.stamps // DAY_S * DAY_S) for label in labels if label]
    files = [replace(f, times=f.times or label) for f, label in zip(files, labels, strict=True)]
    if start is not None:
        return _counted(files, _first_day(start))
    if not periods and all(each.times is None and each.file.bands == 1 for each in files):
        return files
    return [each if each.times else _by_its_year(each) for each in files]


def _by_its_year(stack: RainFile) -> RainFile:
    name, bands = stack.file.name, stack.file.bands
    if (times := year_of_days(stack.stem, bands)) is None:
        raise InputError(
            f"{name} has {bands} band{'s' * (bands > 1)} and no dates. Give the day of the first "
            f"with --rain-start{', or a date such as 20200131 in each name' * (bands == 1)}."
        )
    warn(
        "A rain grid has no dates, so its bands were read as the days from 1 January of the year "
        "in its name. If they start on another day, give --rain-start."
    )
    return replace(stack, times=times)


def timeline_of(files: list[RainFile]) -> tuple[Timeline | None, int | None]:
    """The steps and the seconds in each. One storm's raster has no timeline."""
    times = [each.times for each in files if each.times]
    if not times:
        return None, None
    name, at_end = files[0].file.name, files[0].stamped_at_end
    stamps = np.unique(np.concatenate([each.stamps for each in times]))
    bounded = [each.lengths for each in times if each.lengths is not None]
    lengths = np.concatenate([*bounded, np.zeros(0, np.int64)])
    step = _commonest(lengths if bounded else np.diff(stamps))
    daily = step is not None and abs(step - DAY_S) <= _SLACK_S
    if len(stamps) == 1 and files[0].file.bands == 1 and not daily:
        if bounded or at_end:
            return None, step
        if stamps[0] % (DAY_S // 2):
            warn(f"{name} has one time and no time bounds, and was read as that whole day's rain.")
    daily = daily or (not bounded and _are_days(np.diff(stamps), len(stamps) <= len(files)))
    step = DAY_S if daily or step is None else step
    if (lengths > step + _SLACK_S * daily).any() and len(stamps) < len(lengths):
        raise InputError(
            f"{name} is a running total: by its time bounds, its bands start together and grow "
            "longer. Give each step's own rain."
        )
    placed = [_placed(each, step) for each in times]
    stamps = np.unique(np.concatenate(placed))
    if (
        DAY_S % step
        or (lengths > step + _SLACK_S * daily).any()
        or (np.diff(stamps) % step).any()
        or any(len(np.unique(each)) < len(each) for each in placed)
    ):
        raise InputError(
            f"{name} has neither one band a day nor one for each of a day's equal steps. Give "
            "daily or finer grids of one variable, or run one raster at a time as a storm."
        )
    if daily and at_end and not bounded:
        warn(
            f"{name} holds a weather model's totals, and each was put on the day of its stamp. If "
            "a stamp of 00:00 ends the day before, give the hourly grids or add time bounds."
        )
    if daily or bounded:
        return Timeline(stamps, step, False), step
    return Timeline(stamps, step, at_end or ends_on_whole_days(stamps, step) or None), step


def _are_days(gaps: Ints, apart: bool) -> bool:
    """Whether stamps are days. Files ``apart`` may skip some, but not as pentads or months do."""
    if not len(gaps) or DAY_S * 2 / 3 < gaps.min() <= DAY_S + _SLACK_S:
        return True
    return bool(
        apart and gaps.min() > DAY_S and (gaps.min() < 5 * DAY_S or np.ptp(gaps) > 3 * DAY_S)
    )


def _placed(times: BandTimes, step: int) -> Ints:
    """The stamps as the timeline has them. A day is the one that holds the middle of its bounds."""
    if step != DAY_S:
        return times.stamps
    return (times.stamps + (0 if times.lengths is None else times.lengths // 2)) // DAY_S * DAY_S


def _commonest(values: Ints) -> int | None:
    distinct, counts = np.unique(values, return_counts=True)
    return int(distinct[counts.argmax()]) if len(distinct) else None


def _counted(files: list[RainFile], first_day: int) -> list[RainFile]:
    """Files on the same cells follow one another in the order given, a band a day."""
    own = [each for each in files if each.times]
    if timeline := timeline_of(own)[0]:
        if len(own) < len(files) or timeline.days[0] != first_day:
            raise InputError(f"{own[0].file.name} has its own dates. Leave out --rain-start.")
        return files
    found, passed = [], Counter[object]()
    for each in files:
        days = first_day + passed[place_of(each.file)] + np.arange(each.file.bands)
        passed[place_of(each.file)] += each.file.bands
        found.append(replace(each, times=BandTimes(days * DAY_S)))
    return found


def _first_day(given: str | datetime.date) -> int:
    try:
        day = pd.to_datetime(given, format="ISO8601").date()
        return day.toordinal() - datetime.date(1970, 1, 1).toordinal()
    except (ValueError, TypeError) as error:
        raise InputError(f"--rain-start cannot be {given!r}. Write it as 2000-01-31.") from error
