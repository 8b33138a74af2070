"""The table of units, summed from the tables of the tiles."""

from __future__ import annotations

import ctypes
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from cn_gis.errors import InputError
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.spatial.limits import MOST_UNITS
from cn_gis.spatial.tiles.tile import Part

_ROWS_BEFORE_MERGING = 3_000_000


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
        #: The pieces of each column: the zones, the layers, the flags and the areas.
        kinds = *[float] * (len(names) + 1), np.int64, float
        self._pieces: list[list[np.ndarray]] = [[np.empty(0, kind)] for kind in kinds]
        self._waiting = 0

    def add(self, part: Part) -> None:
        for pieces, column in zip(self._pieces, [*part[0], *part[1:]], strict=True):
            pieces.append(column)
        self._waiting += len(part[2])
        if self._waiting > max(_ROWS_BEFORE_MERGING, len(self._pieces[0][0])):
            self.merged()

    def merged(self) -> Part:
        # Column by column and in place, so that memory never holds the table twice.
        for pieces in self._pieces:
            pieces[:] = [np.concatenate(pieces)]
        if self._waiting > _ROWS_BEFORE_MERGING // 10:
            _give_back_memory()
        *keys, areas = self._pieces
        group, first = group_rows([pieces[0] for pieces in keys])
        if len(first) > MOST_UNITS:
            raise InputError(
                f"The overlay has more than {MOST_UNITS:,} units, which is the limit. "
                "Run the subcatchments in several parts."
            )
        for pieces in keys:
            pieces[0] = pieces[0][first]
        areas[0], self._waiting = sum_by(group, areas[0]), 0
        return [pieces[0] for pieces in keys[:-1]], keys[-1][0], areas[0]


def _give_back_memory() -> None:
    """glibc keeps what each thread has freed for that thread, which adds 200 MB to the peak."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def of_tile(part: Part, names: list[str]) -> Tally:
    """One tile's units as they come, in no order and with no totals."""
    (zone, *columns), _, areas = part
    values = dict(zip(names, columns, strict=True))
    return Tally(zone.astype(np.int64), values, areas, areas, {}, np.empty(0))


def of_whole(part: Part, names: list[str], polygon_names: list[str], zone_m2: Floats) -> Tally:
    columns, flags, areas = part
    own = np.where(flags & 1, 0.0, areas)
    area_m2, own_m2 = areas, own
    if flags.any() or (areas <= 0).any():  # else the rows are the units already
        unit, first = group_rows(columns)
        area_m2, own_m2 = sum_by(unit, areas), sum_by(unit, own)
        first, own_m2, area_m2 = first[area_m2 > 0], own_m2[area_m2 > 0], area_m2[area_m2 > 0]
        columns = [column[first] for column in columns]
    return Tally(
        zone=columns[0].astype(np.int64),
        values=dict(zip(names, columns[1:], strict=True)),
        area_m2=area_m2,
        own_m2=own_m2,
        overlap_m2={n: own[flags & (2 << i) > 0].sum() for i, n in enumerate(polygon_names)},
        zone_m2=zone_m2,
    )
