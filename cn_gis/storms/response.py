"""How the ground answers storms. Units that answer alike are one *kind*, and computed once."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cn_gis.basin.classes import SOIL_GROUPS
from cn_gis.basin.units import Units, adjusted
from cn_gis.errors import InputError, listing
from cn_gis.hydrology.amc import AMC_NAMES, amc_class, amc_cn
from cn_gis.hydrology.api import (
    API_CLASSES,
    FIXED,
    api_condition,
    api_curve,
    clamp_api,
    published_curves,
)
from cn_gis.hydrology.runoff import LOW_LAMBDA, cn_for_low_lambda, runoff_depth
from cn_gis.hydrology.weighting import weigh
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.storms.forcing import Forcing
from cn_gis.storms.modelled import Modelled
from cn_gis.storms.moisture import AMC, API, APIClass, Moisture

if TYPE_CHECKING:
    from cn_gis.calibration.models.model import Model


@dataclass(frozen=True, eq=False)
class Method:
    moisture: Moisture
    lam: float
    model: Model | None = None
    interval: float | None = None


class Response:
    """``cell`` is each unit's row in the forcing by cell, or −1 where it has no rain."""

    def __init__(
        self, units: Units, forcing: Forcing, method: Method, cell: Ints, gauged_m2: Floats
    ) -> None:
        self.units, self.forcing, self.method = units, forcing, method
        self._live = live = np.flatnonzero(~np.isnan(units.cn) & (cell >= 0))
        places = {"zone": units.zone[live], "cell": cell[live]}
        traits: dict[str, np.ndarray] = {"cn": units.cn[live]}
        if isinstance(method.moisture, API):
            steps: dict[str, np.ndarray] = {
                "impervious": units.impervious,
                "slope": units.amount("slope"),
            }
            traits |= {n: v[live] for n, v in {"curve": _curve_numbers(units), **steps}.items()}
        varying = [values for by, values in places.items() if forcing.varies_by(by)]
        self._kind, first = group_rows([*traits.values(), *varying])
        self.kinds = len(first)
        self._places = {by: values[first] for by, values in places.items()}
        self._traits = {name: values[first, None] for name, values in traits.items()}

        pair, first = group_rows([places["zone"], self._kind])
        zone, area = places["zone"][first], sum_by(pair, units.tally.area_m2[live])
        self._covered = sum_by(zone, area, len(units.zone_m2))
        #: Each subcatchment and kind that meet, and the kind's share of its ground with a CN.
        self.pairs = zone, self._kind[first], area / self._covered[zone]
        #: The calibrated model's part, if there is one.
        self.modelled: Modelled | None = None
        if method.model is not None:
            gauged, cn = sum_by(self._kind, gauged_m2[live], self.kinds), self._traits["cn"][:, 0]
            self.modelled = Modelled(
                method.model, method.interval, forcing, self._places, cn, gauged
            )

    def compute(self, storms: slice) -> dict[str, Floats]:
        """The storms' conditions, CN and runoff, for each kind or in one row for all."""
        values, method = self.forcing.at(self._places, storms), self.method
        depth = values["depth_mm"]
        if self.modelled is not None:
            values |= self.modelled.compute(depth, storms)
        else:
            values["amc"] = self._condition(values)
            cn = self._moist_cn(values)
            values["cn"] = cn_for_low_lambda(cn) if method.lam == LOW_LAMBDA else cn
        values["runoff_mm"] = runoff_depth(depth, values["cn"], lam=method.lam)
        return values

    def mean(self, values: Floats) -> Floats:
        """Each subcatchment's mean over the ground that has a CN, zones by storms."""
        zones = len(self._covered)
        means = weigh(
            *self.pairs,
            np.ascontiguousarray(np.broadcast_to(values, (self.kinds, values.shape[1]))),
            zones,
        )
        means[self._covered == 0] = np.nan
        return means

    def for_units(self, values: Floats) -> Floats:
        """One storm's values, spread from kinds to units."""
        spread = np.full(len(self.units.zone), np.nan)
        spread[self._live] = np.broadcast_to(values[:, 0], self.kinds)[self._kind]
        return spread

    def _condition(self, values: dict[str, Floats]) -> Floats:
        moisture, storms = self.method.moisture, values["depth_mm"].shape[1]
        if isinstance(moisture, APIClass):
            return api_condition(values["api_mm"])
        if not isinstance(moisture, AMC):
            return np.full((1, storms), 2.0 if moisture is None else np.nan)
        if moisture.condition is not None:
            return np.full((1, storms), AMC_NAMES.index(moisture.condition) + 1.0)
        found = amc_class(values["p5_mm"], growing=values["growing"] == 1)
        found = np.where(np.isnan(values["growing"]), np.nan, found)
        return np.where(np.isnan(values["amc"]), found, values["amc"])

    def _moist_cn(self, values: dict[str, Floats]) -> Floats:
        moisture, traits = self.method.moisture, self._traits
        if not isinstance(moisture, API):
            return amc_cn(
                traits["cn"], values["amc"], formula=moisture.formula if moisture else "neh"
            )
        curves = [published_curves()[name, group] for name in API_CLASSES for group in SOIL_GROUPS]
        a, b, c = np.array(curves).T[:, traits["curve"]]
        cn = api_curve(clamp_api(values["api_mm"]), a, b, c)
        cn = adjusted(cn, traits["impervious"], traits["slope"], self.units.options)
        # A storm with no API has no result, on fixed land as on the rest.
        return np.where((traits["curve"] < 0) & ~np.isnan(cn), traits["cn"], cn)


def _curve_numbers(units: Units) -> Ints:
    """Each unit's published curve, counted by class and then soil group; −1 keeps its CN."""
    if not units.covers:
        raise InputError(
            "--moisture api needs land use and soil to choose its curves, and a CN raster has "
            "neither. Use --moisture api-class or amc."
        )
    counted = [units.covers[i] for i in np.unique(units.cover[~np.isnan(units.cn)])]
    if lacking := [cover.code for cover in counted if cover.api_class is None]:
        raise InputError(
            f"--moisture api needs an api_class in the lookup, and code {listing(lacking, 50)} has "
            f"none. Add that column ({', '.join(API_CLASSES)} or {FIXED}), or use --moisture "
            "api-class.",
            codes=lacking,
        )
    places = [
        API_CLASSES.index(c.api_class) if c.api_class in API_CLASSES else -1 for c in units.covers
    ]
    place = np.array([*places, -1])[units.cover]
    # The residential curves count paving. Where it is mapped, the lawns are TR-55's pasture.
    lawns = (
        (place == API_CLASSES.index("residential"))
        & (units.paved > 0)
        & ~np.isnan(units.impervious)
    )
    place = np.where(lawns, API_CLASSES.index("pasture"), place)
    return np.where((place < 0) | (units.group < 0), -1, place * len(SOIL_GROUPS) + units.group)
