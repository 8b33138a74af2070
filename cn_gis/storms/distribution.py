"""From ``--distribution`` to the share of each storm that has fallen by each hour."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.design_storms import HOURS, NESTED_MINUTES, distributions, nested_storm
from cn_gis.readers.records.design_rain import DAY_MIN, shorter_minutes
from cn_gis.readers.records.mass_curve import read_mass_curve
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.grid import Floats

SITE, OWN = "site", "mass curve"
_CHOICES = (
    "an NRCS distribution (I, IA, II, III, NOAA_A to NOAA_D, MSE1 to MSE6, N10_A to N10_D, CA-1 to "
    "CA-6, HI-1 to HI-6, NV_N, NV_S, NV_W, PR_VI_1 to PR_VI_4), site, or the file of a mass curve"
)


@dataclass(frozen=True, eq=False)
class Pattern:
    #: An NRCS name, ``SITE`` or ``OWN``.
    name: str
    hours: Floats
    #: The curve of all storms, or else that of each by its name.
    shared: Floats | None = None
    own: dict[str, Floats] = field(default_factory=dict)

    def fallen(self, storm: str) -> Floats:
        return self.own[storm] if self.shared is None else self.shared


def read_pattern(distribution: TableSource | None, storms: pd.DataFrame | None) -> Pattern:
    if distribution is None:
        raise InputError(f"Peak flows need --distribution, which has no default: {_CHOICES}.")
    storms = pd.DataFrame() if storms is None else storms
    shorter = {minutes: name for name in storms if (minutes := shorter_minutes(str(name)))}
    if isinstance(distribution, str):
        key = _plain(distribution)
        if key == SITE:
            return Pattern(SITE, HOURS, own=_nested(storms, shorter))
        for name, fallen in distributions().items():
            if key == _plain(name):
                return Pattern(name, HOURS, fallen)
        if not os.path.exists(distribution) and not os.path.splitext(distribution)[1]:
            raise InputError(f"--distribution cannot be {distribution!r}. Give {_CHOICES}.")
    try:
        hours, fallen = read_mass_curve(distribution)
    except InputError as error:
        if "no header" not in str(error):
            raise
        advice = "A table of depths by duration goes into --storms, with --distribution site."
        raise InputError(f"{error} {advice}") from None
    if shorter and abs(hours[-1] - 24) > 0.01:
        warn(f"The storms' depths are those of 24 hours, but the curve lasts {hours[-1]:g}.")
    return Pattern(OWN, hours, fallen)


def _plain(name: str) -> str:
    """So that "Type II" is II, and "noaa-c" is NOAA_C."""
    return re.sub(r"^(scs|nrcs)?(type)?", "", re.sub(r"[-_ ]", "", name.casefold()))


def _nested(storms: pd.DataFrame, shorter: dict[int, str]) -> dict[str, Floats]:
    if not shorter:
        raise InputError(
            "--distribution site needs the depths of durations under 24 hours. Give --storms the "
            "file of NOAA Atlas 14, or a table of duration, return_period and depth."
        )
    minutes = np.array([*sorted(shorter), DAY_MIN])
    depths = storms[[*(shorter[m] for m in minutes[:-1]), "depth_mm"]].to_numpy(float)
    curves: dict[str, Floats] = {}
    lacking: set[int] = set()
    for storm, row in zip(storms["storm"], depths, strict=True):
        known, stated = minutes[row > 0], row[row > 0]
        if len(known) < 2 or known[0] > 60 or not row[-1] > 0 or (np.diff(stated) < 0).any():
            raise InputError(
                f"--distribution site needs depths that rise with the duration, from 1 hour or "
                f"less to 24 hours. Correct those of storm {storm}."
            )
        lacking |= set(NESTED_MINUTES) - set(known)
        # Depth is nearly a power of duration. Within the shortest duration the rain is even.
        ratios = np.exp(np.interp(np.log(NESTED_MINUTES), np.log(known), np.log(stated / row[-1])))
        curve = nested_storm(ratios * np.minimum(NESTED_MINUTES / known[0], 1))
        if not np.allclose(curves.setdefault(storm, curve), curve, atol=1e-3):
            raise InputError(
                f"Storm {storm} has another shape in each subcatchment, and --distribution site "
                "takes one. Run each site by itself."
            )
    if lacking:
        warn(
            f"The storms have no depth for {listing(sorted(lacking))} minutes. It is interpolated, "
            "and the rain within the shortest duration is taken as even, which lowers the peak of "
            "a subcatchment that answers faster."
        )
    return curves
