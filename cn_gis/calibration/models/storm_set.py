"""Storms as parallel arrays, which is how every fit and every model takes them."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cn_gis.hydrology.checks import Floats

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Storms:
    """NaN stands for what is not known. ``growing`` is 1 or 0."""

    depth_mm: Floats
    runoff_mm: Floats
    p5_mm: Floats
    api_mm: Floats
    growing: Floats
    month: Floats
    year: Floats

    @classmethod
    def of(cls, depth_mm: ArrayLike, **known: ArrayLike | None) -> Storms:
        given = [depth_mm, *(known.get(field.name) for field in fields(cls)[1:])]
        arrays = (np.atleast_1d(np.asarray(np.nan if v is None else v, float)) for v in given)
        return cls(*np.broadcast_arrays(*arrays))

    def __len__(self) -> int:
        return len(self.depth_mm)

    def __getitem__(self, rows: Mask) -> Storms:
        return Storms(*(getattr(self, field.name)[rows] for field in fields(self)))

    def have(self, needs: frozenset[str]) -> Mask:
        """The storms for which every one of ``needs`` is known."""
        known = ~np.isnan(self.depth_mm)
        for name in needs:
            known &= ~np.isnan(getattr(self, name))
        return known

    def with_runoff(self) -> Storms:
        """The storms that have a curve number: no runoff only bounds it."""
        return self[(self.runoff_mm > 0) & (self.runoff_mm <= self.depth_mm)]

    def rank_ordered(self) -> Storms:
        """Frequency matching (Hawkins 1993): rain and runoff sorted apart and paired by rank."""
        wet = self.with_runoff()
        return Storms.of(np.sort(wet.depth_mm), runoff_mm=np.sort(wet.runoff_mm))
