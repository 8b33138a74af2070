"""Storms and their direct runoff, from daily rain and flow. Both are in mm, with NaN for gaps."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cn_gis.hydrology.checks import Floats

BASEFLOWS = ("straight-line", "filter")
FILTER_ALPHA = 0.925
#: A river has come down when no more than this share of its rise is left.
_LEFT_OF_RISE = 0.1
#: A long spell may be cut where no more than this share of its rise is left.
_LEFT_AT_A_CUT = 0.5


@dataclass(frozen=True)
class Spell:
    """The days of one storm, as positions in the record."""

    first: int
    last_wet: int
    #: The last day of direct runoff.
    end: int

    @property
    def days(self) -> slice:
        return slice(self.first, self.end + 1)

    @property
    def rain_days(self) -> int:
        return self.last_wet - self.first + 1


def recession_days_for(area_km2: float) -> int:
    """Days of direct runoff after the rain: the textbook rule 0.83·A^0.2, rounded up.

    >>> recession_days_for(22), recession_days_for(150)
    (2, 3)
    """
    return math.ceil(0.83 * area_km2**0.2)


def storm_spells(
    rain_mm: Floats, flow_mm: Floats, *, wet_mm: float, recession_days: int
) -> list[Spell]:
    """Wet days make one storm until the river has come down between two of them."""
    wet = np.flatnonzero(rain_mm >= wet_mm).tolist()
    spells, first = [], None
    for day, next_wet in pairwise([*wet, len(rain_mm) + recession_days + 1]):
        first = day if first is None else first
        end: int | None = day + recession_days
        if next_wet <= day + recession_days + 1:
            dry = slice(day + _lag(recession_days), next_wet)
            end = _early_end(flow_mm, first, dry)
        elif next_wet == day + recession_days + 2 < len(flow_mm) and recession_days:
            # The day of rest may already hold the next storm's rise; see runoff_days.
            end = day + recession_days - int(flow_mm[next_wet - 1] > flow_mm[next_wet - 2])
        if end is not None:
            spells.append(Spell(first, day, end))
            first = None
    return spells


def _lag(recession_days: int) -> int:
    """Days until the river has answered: a large one may not even have risen after one."""
    return max(1, recession_days - 2)


def _early_end(flow_mm: Floats, first: int, dry: slice) -> int | None:
    """The eve of the lowest flow on the ``dry`` days, if the storm's rise has all but gone."""
    start = max(first - 2, 0)
    if dry.start >= dry.stop or np.isnan(flow_mm[start : dry.stop]).any():
        return None
    trough = dry.start + int(np.argmin(flow_mm[dry]))
    before, peak = flow_mm[start : max(first, 1)].min(), flow_mm[first:trough].max()
    down = flow_mm[trough] - before <= _LEFT_OF_RISE * max(peak - before, 0)
    return trough - 1 if down else None


def split_long(
    rain_mm: Floats,
    flow_mm: Floats,
    spell: Spell,
    *,
    wet_mm: float,
    recession_days: int,
    max_days: int,
) -> list[Spell]:
    """Cut a spell at its quietest lull, again and again, until no part rains over ``max_days``.

    A part that has no lull stays too long.
    """
    wet, parts, waiting = np.flatnonzero(rain_mm >= wet_mm), [], [spell]
    while waiting:
        part = waiting.pop()
        cut = None
        if part.rain_days > max_days:
            cut = _quietest_lull(rain_mm, flow_mm, part, wet_mm, _lag(recession_days))
        if cut is None:
            parts.append(part)
            continue
        # Rain on the day of the cut has not reached the river yet, so it opens the next storm.
        at = np.searchsorted(wet, cut)
        waiting.append(Spell(int(wet[at]), part.last_wet, part.end))
        waiting.append(Spell(part.first, int(wet[at - 1]), cut - 1))
    return parts


def _quietest_lull(
    rain_mm: Floats, flow_mm: Floats, spell: Spell, wet_mm: float, lag: int
) -> int | None:
    """The day with the least water on its way, of those on which the flow or the rain pauses."""
    days = np.arange(spell.first + 1, min(spell.last_wet + 1, len(flow_mm) - 1))
    around = flow_mm[max(spell.first - 1, 0) : spell.end + 2]
    if np.isnan(around).all():
        return None
    flow, base, peak = flow_mm[days], np.nanmin(around), np.nanmax(around)
    recent = rain_mm[np.maximum(days[:, None] - np.arange(lag), 0)]
    trough = (flow <= flow_mm[days - 1]) & (flow < flow_mm[days + 1])
    dry = (recent < wet_mm).all(axis=1) & (rain_mm[days + 1] >= wet_mm)
    # The rain of the last days is still to come, at the spell's own rate of runoff.
    rate = np.nansum(around - base) / np.nansum(rain_mm[spell.days])
    moving = flow + rate * recent.mean(axis=1)
    lull = (trough | dry) & (flow - base <= _LEFT_AT_A_CUT * (peak - base)) & ~np.isnan(moving)
    return int(days[lull][np.argmin(moving[lull])]) if lull.any() else None


def runoff_days(flow_mm: Floats, spell: Spell, *, free_from: int) -> slice:
    """The days of direct runoff, none of them before ``free_from``.

    Many gauges are read in the morning and book the rain a day late, so the rise may come first.
    """
    early = spell.first - 1
    rose = early >= max(free_from, 1) and flow_mm[early] > flow_mm[early - 1]
    first = min(max(spell.first, free_from), spell.end)
    return slice(early if rose else first, spell.end + 1)


def straight_line(flow_mm: Floats, days: slice) -> Floats:
    """Baseflow on ``days``: a line from the day before to the day after, never above the flow."""
    line = np.linspace(flow_mm[days.start - 1], flow_mm[days.stop], days.stop - days.start + 2)
    return np.minimum(line[1:-1], flow_mm[days])


def recursive_filter(flow_mm: Floats, *, alpha: float = FILTER_ALPHA) -> Floats:
    """Baseflow by one forward pass of Lyne and Hollick's filter, begun anew after each gap.

    >>> recursive_filter(np.array([1.0, 5.0, 3.0]), alpha=0.5)
    array([1., 2., 3.])
    """
    flow, quick = flow_mm.tolist(), [0.0] * len(flow_mm)
    for day in range(1, len(flow)):
        change = flow[day] - flow[day - 1]
        if not math.isnan(change):
            quick[day] = min(max(alpha * quick[day - 1] + (1 + alpha) / 2 * change, 0), flow[day])
    return flow_mm - quick
