"""A calibrated model over a basin: its answer at the gauge, and curve numbers that give it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from cn_gis.calibration.models.forms import RUNGS
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.storm_set import RECENT_DAYS, Storms
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.runoff import runoff_depth
from cn_gis.hydrology.scaling import OPEN_WATER, scaled_to
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import sum_by
from cn_gis.storms.forcing import Forcing

_AT_THE_GAUGE = ("depth_mm", "p5_mm", "api_mm", "growing", "month")
_VALUES_AT_A_TIME = 500_000
#: Less of a year's memory than this, and the mean rain that fills in the rest is worth a word.
_KNOWN_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class RecordedForcing(Forcing):
    """Storms with the daily records that a model's upper rungs read."""

    #: One column for all the ground, or one for each cell.
    rain_mm: pd.DataFrame | None
    flow_m3s: pd.Series | None
    gaps: str


class Modelled:
    """``cn``, ``gauged_m2`` and each of the ``places`` have one value for each kind of ground."""

    def __init__(
        self,
        model: Model,
        interval: float | None,
        forcing: Forcing,
        places: dict[str, Ints],
        cn: Floats,
        gauged_m2: Floats,
    ) -> None:
        if not gauged_m2.any():
            raise InputError("The --gauged subcatchments have no ground with a CN.")
        self._lam, self._cn, self._share = model.lam, cn, gauged_m2 / gauged_m2.sum()
        storms = _at_the_gauge(forcing, places, self._share)
        #: The rung that each storm takes, or None.
        self.rungs = model.rungs(storms)
        self._runoff, self._outside = model.runoff(storms), model.outside(storms)
        self._limits: dict[str, Floats] = {}
        if interval is not None:
            low, high = model.bounds(interval, storms)
            self._limits = {"runoff_low_mm": low, "runoff_high_mm": high}
        _warn_of_rungs(model, storms, forcing.names, self.rungs)
        water = self._share[cn >= OPEN_WATER].sum()
        if (over := water * storms.depth_mm > self._runoff + 1e-9).any():
            warn(
                f"Open water keeps CN 100, and is {100 * water:.3g} % of the gauged ground. It "
                f"alone gives more runoff than the model predicts for {over.sum():,} of "
                f"{len(storms):,} storms, in which the land gives none: "
                f"{listing(forcing.names[over])}."
            )

    def compute(self, depth_mm: Floats, storms: slice) -> dict[str, Floats]:
        """Whichever rung gave a storm's runoff, its curve numbers belong to the top rung's λ."""

        def cn_for(target_mm: Floats) -> Floats:
            return scaled_to(target_mm[storms], depth_mm, self._cn, self._share, self._lam)

        found = {
            "amc": np.full((1, depth_mm.shape[1]), np.nan),
            "cn": cn_for(self._runoff),
            "outside": self._outside[None, storms],
        }
        for name, limit in self._limits.items():
            found[name] = runoff_depth(depth_mm, cn_for(limit), lam=self._lam)
        return found


def _at_the_gauge(forcing: Forcing, places: dict[str, Ints], share: Floats) -> Storms:
    """The storms as means over the gauged ground."""
    places, share = {by: at[share > 0] for by, at in places.items()}, share[share > 0]
    step, means = max(_VALUES_AT_A_TIME // len(share), 8), []
    for first in range(0, len(forcing.names), step):
        values = forcing.at(places, slice(first, first + step))
        means.append([v[0] if len(v := values[n]) == 1 else share @ v for n in _AT_THE_GAUGE])
    known = dict(zip(_AT_THE_GAUGE, np.hstack(means), strict=True))
    storms = Storms.of(**known | {"growing": known["growing"].round()})
    if not isinstance(forcing, RecordedForcing):
        return storms
    rain = None
    if (record := forcing.rain_mm) is not None:
        weight = sum_by(places["cell"], share, record.shape[1])
        daily = record.to_numpy()[:, weight > 0]
        daily = np.nan_to_num(daily) if forcing.gaps == "zero" else daily
        rain = pd.Series(daily @ weight[weight > 0], record.index)
    return storms.dated(forcing.dates, rain, forcing.flow_m3s, forcing.gaps)


def _warn_of_rungs(model: Model, storms: Storms, names: pd.Index, rungs: np.ndarray) -> None:
    for lower in model.fallbacks:
        if (own := rungs == lower.rung).any():
            warn(
                f"{own.sum():,} of {len(names):,} storms take the model's rung '{lower.rung}' "
                f"(cross-validated NSE {lower.cv_nse:.2f}): {listing(names[own], 5)}. For the top "
                f"rung ({model.cv_nse:.2f}) a storm needs {RUNGS[model.rung]}."
            )
    for each in model.ladder:
        if (k := each.parameters.get("k", each.parameters.get("rain_k"))) is None:
            continue
        own = rungs == each.rung
        if (short := storms[own].known_share(k) < _KNOWN_SHARE).any():
            warn(
                f"The model remembers a year of rain, and the record lacks much of it before "
                f"{short.sum():,} storms: {listing(names[own][short], 5)}. Missing days over "
                f"{RECENT_DAYS} days back count as days of mean rain."
            )
