"""Readings within a day, of a gauge or of a grid: what their stamps mark, and running totals."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from cn_gis.errors import warn
from cn_gis.readers.tables.measures import DAY_S, NOISE_MM
from cn_gis.readers.tables.numbers import Floats

Ints = NDArray[np.int64]

#: A total stands still after rain, as rain itself seldom does for this many steps.
_STILL_STEPS = 6
_RISES = 8


def ends_on_whole_days(stamps: Ints, step: int) -> bool:
    """Whether they run from one step after midnight to a midnight, as stamps at the end do."""
    return bool(stamps.min() % DAY_S == step and stamps.max() % DAY_S == 0)


def own_rain(name: str, stamps: Ints, step: int, mm: Floats) -> tuple[Floats, bool]:
    """Each step's own rain, and whether that showed the stamps to mark the end of their steps.

    ``stamps`` are rising seconds, and ``mm`` is steps by places. Totals that start again each
    day become their differences. Other running totals are only named.
    """
    change, wet = np.diff(mm, axis=0), mm[:-1] > NOISE_MM
    falls = change < -NOISE_MM
    rises, still = change > NOISE_MM, wet & (np.abs(change) <= NOISE_MM)
    clock = stamps % DAY_S
    # ERA5-Land starts again after 00:00, and loggers at 00:00.
    for restart in (step, 0) if step < DAY_S else ():
        within = (clock[1:] != restart) & (np.diff(stamps) == step)
        if falls[within].any() or not falls.any():
            continue
        if (rises & wet)[within].any() and still[within].sum(axis=0).max() >= _STILL_STEPS:
            warn(
                f"{name} is a running total that starts again each day, so each step's rain was "
                "taken as its rise."
            )
            own = np.full_like(mm, np.nan)
            own[1:][within] = np.maximum(change[within], 0)
            fresh = (clock == restart)[:, None] | (mm <= 0)
            return np.where(fresh, mm, own), restart == step
    # Rain falls off after most wet steps. A total does so only when it starts again.
    kept = (wet & (rises | still)).sum()
    if step < DAY_S:
        rises &= (clock[1:] > step)[:, None]  # a day's rain may be spread evenly over its hours
    least = _RISES if step == DAY_S else 1
    if rises.sum(axis=0).max(initial=0) >= least and kept >= max(8 * falls.sum(), _STILL_STEPS):
        warn(
            f"{name} hardly ever falls, as in a running total. It was read as each step's own "
            "rain; if it is a total, give its differences."
        )
    return mm, False


def warn_of_midnight(name: str, remedy: str) -> None:
    warn(
        f"{name}: rain stamped 00:00 was counted on the day that starts then. If stamps mark the "
        f"end of each step, {remedy}."
    )
