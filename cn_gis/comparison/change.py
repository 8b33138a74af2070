"""Before and after development: the change in curve number, runoff and volume."""

from __future__ import annotations

from contextvars import Context
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.cautions import warn_of_shares
from cn_gis.basin.classes import area_text
from cn_gis.basin.inputs import Study
from cn_gis.basin.maps import Map
from cn_gis.comparison.pairing import paired, same_layer
from cn_gis.errors import InputError, collect_warnings, listing, warn
from cn_gis.overlaying.basin import Basin
from cn_gis.progress import Progress, share
from cn_gis.spatial.earth.projection import same_crs
from cn_gis.spatial.grid import Floats
from cn_gis.storms.simulation import Simulation
from cn_gis.writers.staging import StrPath

#: Without subcatchments, the share of the ground by which two layers may differ.
_SAME_GROUND = 1e-3
#: Ways of counting, which are no part of a development.
_RULES = ("dual", "missing_soil", "coverage", "slope")


def compare(
    before: Basin,
    after: Basin,
    storms: Any = None,
    *,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Compare two overlays of the same subcatchments. A change is after less before.

    ``storms`` and the ``options`` are those of :meth:`Basin.simulate`, except for a model.
    Without storms, only curve numbers are compared.
    """
    if options.get("model") is not None:
        raise InputError(
            "A calibrated model would scale both sides to the one gauge, and so hide the change. "
            "Compare without it."
        )
    stormy = any(x is not None for x in (storms, options.get("rain"), options.get("rain_grid")))
    if options and not stormy:
        raise InputError(f"Without storms there is no use for {listing(options)}.")
    with collect_warnings() as warnings:
        _check_subcatchments(before._study, after._study)
        _warn_of_rules(before._study, after._study)
        pair = paired(before._study, after._study, share(progress, 0.0, 0.5 if stormy else 1.0))
        comparison = Comparison(before, after, pair)
        comparison._check_ground()
        if stormy:
            comparison._storm_options = options | {"storms": storms}
            comparison.simulations = (
                before.simulate(storms, **options, progress=share(progress, 0.5, 0.75)),
                after.simulate(storms, **options, progress=share(progress, 0.75, 1.0)),
            )
    later = [f"After development: {w}" for w in after.warnings if w not in before.warnings]
    comparison.warnings = [*before.warnings, *later, *warnings]
    return comparison


class Comparison:
    """The result of :func:`compare`.

    Each side's numbers come from its own overlay, and so equal those of that side alone. The
    maps come from an overlay of both.

    Attributes:
        before, after: The two basins.
        simulations: The storms run over each of them, or None.
        warnings: Those of both overlays, of the storms and of the comparison.
    """

    def __init__(self, before: Basin, after: Basin, pair: tuple[Basin, Basin]) -> None:
        self.before, self.after, self._pair = before, after, pair
        self.simulations: tuple[Simulation, Simulation] | None = None
        self.warnings: list[str] = []
        self._storm_options: dict[str, Any] = {}

    def subcatchments(self) -> gpd.GeoDataFrame:
        """One row for each subcatchment, with its CN II before and after."""
        before, after = self.before.table(), self.after.table()
        columns = {
            "id": before["id"],
            "area_km2": before["area_km2"],
            "coverage_before": before["coverage"],
            "coverage_after": after["coverage"],
            **_sides("cn", before, after),
        }
        return self.before._study.subcatchments.layer(pd.DataFrame(columns))

    def table(self) -> pd.DataFrame:
        """One row for each subcatchment and storm; without storms, one for each subcatchment.

        With storms, the curve numbers are those of the storm, after moisture and λ.
        """
        zones = pd.DataFrame(self.subcatchments().drop(columns="geometry"))
        if self.simulations is None:
            return zones
        before, after = (simulation.table() for simulation in self.simulations)
        storms = len(self.simulations[0].storms)
        columns = {name: before[name] for name in ("id", "storm", "date", "depth_mm", "amc")}
        for name in ("area_km2", "coverage_before", "coverage_after"):
            columns[name] = zones[name].to_numpy().repeat(storms)
        for name in ("cn", "runoff_mm", "volume_m3", "peak_m3s"):
            if name in before and name in after:
                columns |= _sides(name, before, after)
        return pd.DataFrame(columns)

    def write_raster(
        self,
        path: StrPath,
        *,
        storm: str | None = None,
        raster_format: str = "auto",
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write the change in CN II, or in the runoff (mm) of the ``storm`` named."""
        return self._map(storm).save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def _map(self, storm: str | None = None) -> Map:
        if storm is None:
            before, after = (side._map() for side in self._pair)
        else:
            before, after = (side._map(storm, "runoff_mm") for side in self._paired_storms)
        canvas = before.canvas.reading(after.canvas.inputs)
        return Map(canvas, before.tally, after.values - before.values, before.quantity, change=True)

    @cached_property
    def _paired_storms(self) -> list[Simulation]:
        if self.simulations is None:
            raise InputError("A runoff map needs storms: --depth, --storms, --rain or --rain-grid.")
        # Their warnings were given already, so they run where none are collected.
        return [Context().run(side.simulate, **self._storm_options) for side in self._pair]

    def _one_sided(self) -> tuple[Floats, Floats]:
        """The share of each subcatchment that has a CN only before, and only after."""
        units, own = self._pair[0]._units, self.after._units
        before, after = (~np.isnan(side._units.cn) for side in self._pair)
        # The pair reaches only as far as the first land use. The second may cover more.
        unseen = 1.0 if units.settings.subcatchments is None else 1 - units.share(units.mapped)
        more = (own.total(~np.isnan(own.cn)) - units.total(after)) / np.maximum(units.zone_m2, 1e-9)
        beyond = np.clip(more, 0, np.maximum(unseen, 0))
        return units.share(before & ~after), units.share(after & ~before) + beyond

    def _check_ground(self) -> None:
        study, (first, second) = self.before._study, (side._units for side in self._pair)
        if study.settings.subcatchments is None:
            areas = self.before._units.zone_m2[0], self.after._units.zone_m2[0]
            common = first.ground(first.mapped & second.mapped)
            if common < (1 - _SAME_GROUND) * max(areas):
                raise InputError(
                    f"The land use covers {area_text(areas[0])} before and {area_text(areas[1])} "
                    f"after, with {area_text(common)} in common. Give --subcatchments, to say "
                    "which ground is compared."
                )
        effect = (
            "Each side's mean is over its own ground, so part of the change there comes from "
            "the coverage and not from the land use."
        )
        for shares, when in zip(self._one_sided(), ("before", "after"), strict=True):
            warn_of_shares(study, shares, f"Some ground has a CN only {when} development", effect)


def _sides(name: str, before: pd.DataFrame, after: pd.DataFrame) -> dict[str, pd.Series]:
    """A quantity's three columns, each still ending in its unit."""
    stem, bar, unit = name.partition("_")
    # Sums taken in another order must not show unchanged ground as a change of 1e-14.
    change = after[name] - before[name]
    change = change.mask(change.abs() <= 1e-9 * before[name].abs(), 0.0)
    sides = {"before": before[name], "after": after[name], "change": change}
    return {f"{stem}_{side}{bar}{unit}": values for side, values in sides.items()}


def _check_subcatchments(before: Study, after: Study) -> None:
    one, other = before.subcatchments, after.subcatchments
    given = [study.settings.subcatchments is not None for study in (before, after)]
    if any(given) and not (
        all(given)
        and one.ids.equals(other.ids)
        and same_crs(one.crs, other.crs)
        and (
            shapely.equals_exact(one.shapes, other.shapes)
            | (shapely.is_missing(one.shapes) & shapely.is_missing(other.shapes))
        ).all()
    ):
        raise InputError("Before and after must have the same --subcatchments and --id-field.")
    if (before.site.crs is None) != (after.site.crs is None):
        raise InputError("Only one side has a CRS. Assign the other one, or give --assume-crs.")


def _warn_of_rules(before: Study, after: Study) -> None:
    one, other = before.settings, after.settings
    differing = [name for name in _RULES if getattr(one, name) != getattr(other, name)]
    if (one.impervious is None) != (other.impervious is None):
        differing.append("impervious")
    if differing:
        options = listing(f"--{name.replace('_', '-')}" for name in differing)
        warn(f"Before and after differ in {options}, which by itself changes curve numbers.")
    if (
        one.impervious is not None
        and same_layer(before.site, after.site, "impervious")
        and not same_layer(before.site, after.site, "landuse")
    ):
        warn(
            "One impervious raster serves before and after. Mapped paving takes the place of "
            "that in an urban CN, so the paving that the development adds is not counted."
        )
