"""The overlay, and the basin that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from cn_gis.basin import worksheets
from cn_gis.basin.cautions import check_overlay, warn_of_shares
from cn_gis.basin.inputs import Study, prepare
from cn_gis.basin.maps import Canvas, EarlyMap, Map
from cn_gis.basin.settings import Settings
from cn_gis.basin.units import assign, cn_so_far
from cn_gis.errors import InputError, check_choice, collect_warnings, listing, warn
from cn_gis.hydrology.peak import PEAK_CAVEAT
from cn_gis.hydrology.season import Season
from cn_gis.progress import Progress, share, silent
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.layers.sources import LayerSource
from cn_gis.spatial.tiles.passes import TILE
from cn_gis.spatial.tiles.tally import Tally
from cn_gis.storms.channels import Channels
from cn_gis.storms.forcing import MIN_DEPTH_MM
from cn_gis.storms.moisture import Moisture
from cn_gis.storms.rain_grid import RainGrid
from cn_gis.storms.response import Response
from cn_gis.storms.scenario import Scenario
from cn_gis.storms.simulation import Simulation
from cn_gis.writers.staging import StrPath


def overlay(
    landuse: LayerSource = None,
    soil: LayerSource = None,
    subcatchments: LayerSource = None,
    *,
    lookup: Any = None,
    condition: str | None = None,
    landuse_layer: str | None = None,
    soil_layer: str | None = None,
    subcatchments_layer: str | None = None,
    landuse_field: str | None = None,
    soil_field: str | None = None,
    id_field: str | None = None,
    dual: str = "undrained",
    missing_soil: str = "skip",
    soil_codes: str | None = None,
    soil_table: Any = None,
    soil_nodata: float | None = None,
    landuse_nodata: float | None = None,
    assume_crs: Any = None,
    coverage: str = "exact",
    cell_size: float | None = None,
    amc_formula: str = "neh",
    cn_raster: LayerSource = None,
    dem: LayerSource = None,
    dem_unit: str | None = None,
    slope: str | None = None,
    impervious: LayerSource = None,
    impervious_nodata: float | None = None,
    unconnected: float = 0.0,
    workers: int | None = None,
    scheduler: Any = None,
    tile_size: int = TILE,
    progress: Progress | None = None,
) -> Basin:
    """Overlay land use, soil and subcatchments exactly, and give each piece its curve number.

    A layer is a path, a URL, a GeoDataFrame or an open rasterio dataset, in any CRS.

    Args:
        landuse, soil: Rasters or polygons.
        subcatchments: Polygons, which may nest. Without them, the ground that has a land use
            is the one subcatchment.
        lookup: ``nlcd``, ``worldcover``, ``corine``, ``tr55``, a file or a DataFrame.
        condition: ``poor``, ``fair`` or ``good``, for a shipped lookup.
        landuse_layer, soil_layer, subcatchments_layer: One layer of a GeoPackage.
        landuse_field, soil_field: The attribute; found by itself if one usual name fits.
        id_field: Names the subcatchments. Without it they are 1, 2, … in file order.
        dual: ``undrained`` takes A/D, B/D and C/D as D, and ``drained`` as the first letter.
        missing_soil: ``skip``, ``error``, or the group to assume.
        soil_codes: ``hysogs`` or ``hihydrosoil``, for raster codes above 4.
        soil_table: A table from keys to groups, or a SSURGO component table.
        soil_nodata, landuse_nodata, impervious_nodata: A further value that means no data.
        assume_crs: The CRS of layers that have none.
        coverage: ``exact``, or ``cell-center`` to match zonal statistics.
        cell_size: Of the maps, in metres. Tables do not depend on it.
        amc_formula: Gives ``cn_i`` and ``cn_iii``, and CN III for Sharpley and Williams.
        cn_raster: Ready curve numbers, in place of land use, soil and lookup.
        dem, dem_unit, slope: Heights in ``m`` or ``ft``, and ``sharpley-williams`` or ``huang``.
        impervious, unconnected: Per cent of paving, and the share of it that drains onto soil.
        workers: Threads. By default one for each core, up to 16.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``.
        tile_size: Cells along a tile's side. It bounds memory and changes no result.
        progress: Called with the fraction done and a message.

    Raises:
        InputError: With every problem that could be found.
    """
    arguments = {name: value for name, value in locals().items() if name != "progress"}
    return make_basin(Settings(**arguments), progress or silent)


def make_basin(settings: Settings, progress: Progress, cn_map: EarlyMap | None = None) -> Basin:
    with collect_warnings() as warnings:
        progress(0.0, "Reading the layers")
        basin = Basin(prepare(settings), share(progress, 0.1, 1.0), cn_map=cn_map)
        check_overlay(basin._study, basin._units)
    basin.warnings = warnings
    return basin


class Basin:
    """Subcatchments cut into units of land use and soil. :func:`overlay` makes one.

    Attributes:
        warnings: What the overlay gave cause to warn of.
    """

    def __init__(
        self,
        study: Study,
        progress: Progress,
        tally: Tally | None = None,
        cn_map: EarlyMap | None = None,
    ) -> None:
        scene = study.site.scene()
        self._study = study
        self._canvas = Canvas(study.site, scene, study.settings.files())
        rider = self._canvas.rider(cn_map, partial(cn_so_far, study)) if cn_map else None
        self._units = assign(study, tally or scene.tabulate(progress, rider))
        self.warnings: list[str] = []

    def __repr__(self) -> str:
        zones, km2 = len(self._units.zone_m2), self._units.ground(self._units.mapped) / 1e6
        return f"<Basin of {zones:,} subcatchments on {km2:,.4g} km²>"

    def table(self) -> gpd.GeoDataFrame:
        """One row for each subcatchment: area, coverage, weighted CN II, I and III, soil shares."""
        subcatchments = self._study.subcatchments
        return subcatchments.layer(worksheets.summary(self._units, subcatchments.ids))

    def breakdown(self) -> pd.DataFrame:
        """One row for each land use and soil group of each subcatchment."""
        return worksheets.breakdown(self._units, self._study.subcatchments.ids)

    def write_raster(
        self,
        path: StrPath,
        *,
        paint: str = "cell",
        raster_format: str = "auto",
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write CN II: each ``cell``'s own weighted value, or that of its ``subcatchment``.

        ``raster_format`` may be ``cog``; a path that ends in ``.vrt`` writes tiles.
        """
        return self._map(paint).save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def runoff(self, storms: Any = None, **options: Any) -> pd.DataFrame:
        """One row for each subcatchment and storm. It takes what :meth:`simulate` takes."""
        return self.simulate(storms, **options).table()

    def simulate(
        self,
        storms: Any = None,
        *,
        rain: Any = None,
        rain_grid: Any = None,
        moisture: Moisture = None,
        lam: float | None = None,
        model: Any = None,
        interval: float | None = None,
        gauged: Sequence[object] = (),
        min_depth_mm: float = MIN_DEPTH_MM,
        api_k: float | None = None,
        api_days: int | None = None,
        growing_season: str | Season | None = None,
        gaps: str = "skip",
        channels: Channels | None = None,
        progress: Progress | None = None,
    ) -> Simulation:
        """Run storms over the units, for a table and for maps.

        Args:
            storms: Depths in mm, or a table as :func:`read_storms` gives or reads it.
            rain: A daily record. Beside ``storms`` it gives their antecedent rain; alone, each
                day with ``min_depth_mm`` is a storm.
            rain_grid: One raster of depths, or a daily stack that serves as ``rain`` does.
            moisture: None, :class:`AMC`, :class:`API` or :class:`APIClass`.
            lam: Ia/S, by default 0.2. For 0.05 the curve numbers are converted.
            model: A calibrated model or its file, which brings its own moisture rule and λ.
            interval: Adds the low and high runoff of the model's interval at this level.
            gauged: The subcatchments that drain to the model's gauge; by default all.
            api_k, api_days: The API's daily decay (0.85) and window (14).
            growing_season: Such as ``"5-10"``, the default north of the equator.
            gaps: ``zero`` counts a missing day as dry; ``skip`` leaves later storms empty.
            channels: The fields that peak flow needs.
            progress: Called with the fraction done and a message.
        """
        with collect_warnings() as warnings:
            scenario = Scenario.settle(
                storms,
                rain=rain,
                rain_grid=rain_grid,
                moisture=moisture,
                lam=lam,
                model=model,
                interval=interval,
                min_depth_mm=min_depth_mm,
                api_k=api_k,
                api_days=api_days,
                growing_season=growing_season,
                gaps=gaps,
            )
            simulation = self._simulate(
                scenario, gauged, channels or Channels(), progress or silent
            )
        simulation.warnings, simulation._basin = warnings, self
        return simulation

    def _simulate(
        self, scenario: Scenario, gauged: Sequence[object], channels: Channels, progress: Progress
    ) -> Simulation:
        subcatchments, site = self._study.subcatchments, self._study.site
        if (geometry := channels.read(subcatchments)) is not None:
            warn(PEAK_CAVEAT)
        basin, cell, depths = self, np.zeros(len(self._units.zone), np.int64), None
        if scenario.grid is not None:
            basin, cell, depths = self._under(scenario.grid, share(progress, 0.0, 0.5))
            progress = share(progress, 0.5, 1.0)
        season = scenario.growing_season(site.southern)
        forcing = scenario.forcing(subcatchments, season, depths)
        names: list[object] = [gauged] if isinstance(gauged, str | int) else list(gauged)
        gauged_m2 = basin._gauged_m2(names, scenario.method.model is not None)
        response = Response(basin._units, forcing, scenario.method, cell, gauged_m2)
        canvas = basin._canvas.reading(scenario.files)
        options = scenario.options(season) | ({"gauged": names} if names else {})
        return Simulation(response, canvas, subcatchments.ids, geometry, options, progress)

    def _under(self, grid: RainGrid, progress: Progress) -> tuple[Basin, Ints, Floats]:
        """The basin cut by the rain's cells, each unit's cell (−1 for none), and their depths."""
        study, file = self._study, self._study.admit(grid.file)
        basin = Basin(replace(study, site=study.site.with_cells("rain", file)), progress)
        units = basin._units
        number = np.where(np.isnan(units.cn), np.nan, units.amount("rain"))
        cell, numbers = pd.factorize(number)
        depths = grid.depths(numbers.astype(np.int64)) if len(numbers) else np.empty((1, 0))
        known = ~np.isnan(depths).all(axis=0)
        if not known.any():
            raise InputError(f"{file.name} has no data in the subcatchments.")
        cell = np.append(np.where(known, np.cumsum(known) - 1, -1), -1)[cell]
        dry = units.share(~np.isnan(units.cn) & (cell < 0))
        warn_of_shares(
            study, dry, f"{file.name} has no data", "That ground is left out of the means."
        )
        return basin, cell, depths[:, known]

    def _gauged_m2(self, names: list[object], modelled: bool) -> Floats:
        """Each unit's area in the gauged watershed."""
        tally, subcatchments = self._units.tally, self._study.subcatchments
        if not names:
            return tally.own_m2
        if not modelled:
            raise InputError("--gauged needs --model.")
        found = subcatchments.find(names)
        if (found < 0).any():
            unknown = listing(name for name, at in zip(names, found, strict=True) if at < 0)
            raise InputError(
                f"--gauged names {unknown}, but the ids are {listing(subcatchments.ids)}."
            )
        return tally.area_m2 * np.isin(tally.zone, found)

    def _map(self, paint: str = "cell") -> Map:
        check_choice("--paint", paint, ("cell", "subcatchment"))
        units = self._units
        values = units.cn if paint == "cell" else units.mean(units.cn)[units.zone]
        if units.settings.subcatchments is None:
            values = np.where(units.mapped, values, np.nan)
        return Map(self._canvas, units.tally, values, "cn")

    def _options(self) -> dict[str, Any]:
        """The values in force for options that the overlay settled by itself."""
        study = self._study
        fields = {
            f"{role}_field": name for role, name in study.fields.items() if role != "subcatchments"
        }
        return fields | {
            "condition": study.lookup.condition if study.lookup else None,
            "cell_size": study.site.map_cell_m(),
            "workers": study.site.workers.threads,
        }
