"""The table of units, summed from the tables of the tiles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.spatial.limits import MOST_UNITS
from cn_gis.spatial.tiles.tile import Part

_ROWS_BEFORE_MERGING = 2_000_000


@dataclass(frozen=True)
class Tally:
    """Every combination of values that occurs in a zone, and its ground area. Sorted by zone."""

    zone: Ints
    values: dict[str, Floats]
    area_m2: Floats
    #: The part of that area on which no smaller zone lies. These add up to the ground itself.
    own_m2: Floats
    #: For each polygon layer, the ground on which its polygons overlap.
    overlap_m2: dict[str, float]
    #: Each zone's whole area, on the grid and off it.
    zone_m2: Floats


class Sums:
    """Gathers the tiles' units, merging them now and then so that memory follows the result."""

    def __init__(self, names: list[str]) -> None:
        none = np.empty(0)
        self._parts: list[Part] = [([none] * (len(names) + 1), np.empty(0, np.int64), none)]
        self._waiting = 0

    def add(self, part: Part) -> None:
        self._parts.append(part)
        self._waiting += len(part[2])
        if self._waiting > max(_ROWS_BEFORE_MERGING, len(self._parts[0][2])):
            self._parts, self._waiting = [self.merged()], 0

    def merged(self) -> Part:
        values, flag_parts, area_parts = zip(*self._parts, strict=True)
        columns = [np.concatenate(column) for column in zip(*values, strict=True)]
        flags = np.concatenate(flag_parts)
        group, first = group_rows([*columns, flags])
        if len(first) > MOST_UNITS:
            raise InputError(
                f"The overlay has more than {MOST_UNITS:,} units, which is the limit. "
                "Run the subcatchments in several parts."
            )
        return [c[first] for c in columns], flags[first], sum_by(group, np.concatenate(area_parts))


def of_tile(part: Part, names: list[str]) -> Tally:
    """One tile's units as they come, in no order and with no totals."""
    (zone, *columns), _, areas = part
    values = dict(zip(names, columns, strict=True))
    return Tally(zone.astype(np.int64), values, areas, areas, {}, np.empty(0))


def of_whole(part: Part, names: list[str], polygon_names: list[str], zone_m2: Floats) -> Tally:
    columns, flags, areas = part
    own = np.where(flags & 1, 0.0, areas)
    unit, first = group_rows(columns)
    area_m2, own_m2 = sum_by(unit, areas), sum_by(unit, own)
    first, own_m2, area_m2 = first[area_m2 > 0], own_m2[area_m2 > 0], area_m2[area_m2 > 0]
    return Tally(
        zone=columns[0][first].astype(np.int64),
        values={name: c[first] for name, c in zip(names, columns[1:], strict=True)},
        area_m2=area_m2,
        own_m2=own_m2,
        overlap_m2={n: own[flags & (2 << i) > 0].sum() for i, n in enumerate(polygon_names)},
        zone_m2=zone_m2,
    )
