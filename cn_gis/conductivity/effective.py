"""Green-Ampt effective conductivity for each unit, each subcatchment and each cell."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from cn_gis.basin.cautions import warn_of_shares
from cn_gis.basin.classes import SOIL_GROUPS
from cn_gis.basin.inputs import Inputs
from cn_gis.basin.maps import Map, add_layer
from cn_gis.basin.units import Units
from cn_gis.conductivity.sand import Sand, SandSource
from cn_gis.errors import InputError, Problems, check_choice, collect_warnings, listing, warn
from cn_gis.hydrology.green_ampt import (
    FITTED_CN,
    KE_CAVEAT,
    KE_FLOOR_MM_H,
    MANAGEMENT_OF_COVER,
    MANAGEMENTS,
    effective_conductivity,
    fallow_conductivity,
    management_ratio,
)
from cn_gis.overlaying.basin import Basin
from cn_gis.progress import Progress, silent
from cn_gis.readers.lookups.covers import Cover
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.writers.notebook import short_view
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

METHODS = ("equation", "ratio")


def green_ampt(
    basin: Basin,
    *,
    sand: SandSource | None = None,
    sand_field: str | None = None,
    sand_unit: str | None = None,
    sand_nodata: float | None = None,
    method: str = "equation",
    progress: Progress | None = None,
) -> Conductivity:
    """Effective conductivity Ke by Nearing et al. (1996), who fitted it on farmland.

    Args:
        basin: An overlay of land use and soil.
        sand: Per cent sand, as a number or a raster. Only soil groups B and C need it.
        sand_field: In its place, a field of the soil layer or a column of the soil table.
        sand_unit: ``percent``, ``g/kg`` or ``fraction``.
        sand_nodata: A further value that means no data.
        method: ``equation`` takes Ke from the curve number. ``ratio`` takes it from the
            lookup's ``management``, and from the equation for a land use that has none.
        progress: Called with the fraction done and a message.
    """
    with collect_warnings() as warnings:
        source = open_sand(basin.units.inputs, sand, sand_field, sand_unit, sand_nodata, method)
        result = Conductivity(*source.under(basin.units, progress or silent), source, method)
    result.warnings = warnings
    return result


def open_sand(
    inputs: Inputs,
    sand: SandSource | None,
    sand_field: str | None,
    sand_unit: str | None,
    sand_nodata: float | None,
    method: str,
) -> Sand:
    """Raise all that can be known to be wrong before an overlay, or else open the sand."""
    soil, lookup, soil_key = inputs.layers.get("soil"), inputs.lookup, inputs.soil_key
    if lookup is None or soil_key is None:
        raise InputError(
            "Ke needs soil groups, which --cn-raster lacks. Give --landuse, --soil and --lookup."
        )
    problems = Problems()
    with problems.gather():
        check_choice("--method", method, METHODS)
    named = {_management(cover) for cover in lookup.covers.values()} - {""}
    unknown = sorted(named - set(MANAGEMENTS))
    if method == "ratio" and (unknown or not named):
        held = f"the management {listing(unknown)}" if unknown else "no management"
        problems.add(
            f"The lookup {lookup.name} has {held}. For --method ratio its column management "
            f"must hold {', '.join(MANAGEMENTS)}, or nothing for other land."
        )
    with problems.gather():
        source = Sand.settle(
            sand,
            sand_field,
            sand_unit,
            sand_nodata,
            soil=soil,
            soil_table=inputs.options.soil_table,
            soil_key=soil_key,
        )
    problems.check()
    return source


def _management(cover: Cover) -> str:
    # The paper's Table 8 shortens the word.
    stated = (cover.management or "").replace("convention_", "conventional_")
    return stated or MANAGEMENT_OF_COVER.get(cover.tr55_cover or "", "")


class Conductivity:
    """The result of :func:`green_ampt`.

    Attributes:
        warnings: What the conductivities gave cause to warn of.
    """

    def __init__(self, units: Units, sand_pct: Floats, source: Sand, method: str) -> None:
        self.units, self._sand_pct, self._source, self._method = units, sand_pct, source, method
        #: For each cover, and last for none. Empty where the equation serves.
        self._managements = np.array(
            [*(_management(cover) if method == "ratio" else "" for cover in units.covers), ""]
        )
        rated = ~np.isnan(units.cn) & (units.group >= 0)
        kef = fallow_conductivity(np.array(SOIL_GROUPS)[units.group], sand_pct=sand_pct)
        self._kef = np.where(rated, kef, np.nan)
        ratios = np.full((len(self._managements), len(SOIL_GROUPS)), np.nan)
        for cover in np.flatnonzero(self._managements != ""):
            ratios[cover] = management_ratio(self._managements[cover], soil_group=SOIL_GROUPS)
        self._ratio = ratios[units.cover, units.group]
        self.ke = self.ke_at(units.cn)
        self._floored = self.ke <= KE_FLOOR_MM_H
        self.warnings: list[str] = []
        self._check()

    def __repr__(self) -> str:
        return f"<Conductivity of {len(self.units.zone_m2):,} subcatchments>"

    def _repr_html_(self) -> str:
        return short_view(self, self.table(), self.warnings)

    def table(self) -> gpd.GeoDataFrame:
        """One row for each subcatchment. Means are over ``coverage``, the ground with a Ke."""
        units, subcatchments = self.units, self.units.subcatchments
        known = ~np.isnan(self.ke)
        table = {
            "id": subcatchments.ids,
            "area_km2": units.zone_m2 / 1e6,
            "coverage": units.share(known),
            **{name: units.mean(np.where(known, v, np.nan)) for name, v in self._columns().items()},
            "pct_floored": 100 * units.share(self._floored),
        }
        return subcatchments.layer(pd.DataFrame(table))

    def breakdown(self) -> pd.DataFrame:
        """One row for each land use and soil group of each subcatchment.

        Ground that is ``floored``, or has no Ke for want of sand, has rows of its own.
        """
        units, on = self.units, np.flatnonzero(self.units.mapped)
        kinds = [units.zone, units.cover, units.group % 5, np.isnan(self.ke), self._floored]
        row, first = group_rows([kind[on].astype(np.int64) for kind in kinds])
        area, first = units.tally.area_m2[on], on[first]
        zone, cover, row_m2 = units.zone[first], units.cover[first], sum_by(row, area)

        def mean(values: Floats) -> Floats:
            known = ~np.isnan(values[on])
            with np.errstate(invalid="ignore"):
                means = sum_by(row, area * np.nan_to_num(values[on])) / sum_by(row, area * known)
            return means.round(10)

        return pd.DataFrame(
            {
                "id": self.units.subcatchments.ids.take(zone),
                "landuse": np.array([c.code for c in units.covers], object)[cover],
                "name": np.array([c.name for c in units.covers], object)[cover],
                "soil_group": np.array([*SOIL_GROUPS, None], object)[units.group[first]],
                "management": np.array([str(m) or None for m in self._managements], object)[cover],
                "area_km2": row_m2 / 1e6,
                "fraction": row_m2 / units.zone_m2[zone],
                **{name: mean(values) for name, values in self._columns().items()},
                "floored": self._floored[first],
            }
        )

    def write_raster(
        self,
        path: StrPath,
        *,
        raster_format: str = "auto",
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write each cell's area-weighted Ke in mm/h, as :meth:`Basin.write_raster` writes CN."""
        return self.map().save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def to_xarray(self) -> DataArray:
        """The map of :meth:`write_raster`, in memory. It needs the extra ``cn-gis[xarray]``."""
        return self.map().to_xarray()

    def plot(self, ax: Axes | None = None, *, units: str = "si") -> Axes:
        """Draw Ke, as :meth:`Basin.plot` draws CN."""
        return self.map().plot(ax, "Effective conductivity", units)

    def write_results(self, results: Results, *, progress: Progress | None = None) -> pd.DataFrame:
        """Add the files of ``cn-gis green-ampt`` to a folder, and return the table."""
        painted, table = self.map(), pd.DataFrame(self.table().drop(columns="geometry"))
        self.record(results)
        painted.add_to(results, "ke", progress or silent)
        results.table("green_ampt", table)
        results.table("green_ampt_breakdown", self.breakdown())
        add_layer(results, "green_ampt", self.units, table, "ke_mm_h", painted.ramp(results.system))
        return table

    def record(self, results: Results) -> None:
        sand = self._source
        self.units.record(results)
        options = {"sand_field": sand.field, "sand_unit": sand.unit or "percent"}
        results.record({}, options | {"method": self._method}, self.warnings)
        if sand.file is None:  # a number is no input
            results.inputs.pop("sand", None)
        else:
            results.protect([part.path for part in sand.file.parts])

    def map(self) -> Map:
        file = self._source.file
        return Map(
            self.units, self.ke, "ke_mm_h", tuple(p.path for p in file.parts) if file else ()
        )

    def ke_at(self, cn: Floats) -> Floats:
        """Each unit's Ke, were its curve number ``cn``."""
        by_equation = effective_conductivity(self._kef, cn=cn)
        return np.where(np.isnan(self._ratio), by_equation, self._kef * self._ratio)

    def _columns(self) -> dict[str, Floats]:
        cn, sand = self.units.cn, self._sand_pct
        return {"cn": cn, "sand_pct": sand, "kef_mm_h": self._kef, "ke_mm_h": self.ke}

    def _check(self) -> None:
        units, known = self.units, ~np.isnan(self.ke)
        if not known.any():
            raise InputError(
                f"{units.stack.names['soil']} gives no soil group anywhere in the subcatchments, "
                "and Ke needs one. Give --missing-soil the group to assume."
            )
        warn(KE_CAVEAT)
        by_equation = known & np.isnan(self._ratio)
        if self._method == "ratio" and by_equation.any():
            codes = listing((units.covers[i].code for i in np.unique(units.cover[by_equation])), 30)
            warn(f"Land use {codes} has no management in the lookup, so the equation gives its Ke.")
        adjusted = units.options.slope is not None or units.options.impervious is not None
        if adjusted and (known & ~by_equation).any():
            warn("--slope and --impervious act through the CN, so they change no Ke from a ratio.")
        low, high = FITTED_CN
        outside = by_equation & ~self._floored & ((units.cn < low) | (units.cn > high))
        for chosen, cause, effect in (
            (
                ~np.isnan(units.cn) & (units.group < 0),
                "Ground has a CN but no soil group",
                "It has no Ke and is left out of the means; see coverage.",
            ),
            (
                self._floored,
                "The equation gives no Ke above 0",
                f"It is floored at {KE_FLOOR_MM_H} mm/h there, and flagged.",
            ),
            (
                outside,
                f"CN lies outside the {low:g} to {high:g} on which Ke was fitted",
                "The equation lets even paving and water take in rain on sandy soil.",
            ),
        ):
            warn_of_shares(units, units.share(chosen), cause, effect)
