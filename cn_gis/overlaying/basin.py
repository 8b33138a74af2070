"""The basin that an overlay gives."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING

import geopandas as gpd
import pandas as pd

from cn_gis.basin import worksheets
from cn_gis.basin.maps import add_layer, cn_map
from cn_gis.basin.units import Units
from cn_gis.calibration.models.model_file import ModelSource
from cn_gis.hydrology.season import Season
from cn_gis.progress import Progress, silent
from cn_gis.readers.records.record import RecordSource
from cn_gis.storms.channels import Channels
from cn_gis.storms.forcing import MIN_DEPTH_MM, StormSource
from cn_gis.storms.moisture import Moisture
from cn_gis.storms.peaks import Peaks
from cn_gis.storms.rain_grid import RainGridSource
from cn_gis.storms.running import run_storms
from cn_gis.storms.scenario import StormOption
from cn_gis.storms.simulation import Simulation
from cn_gis.writers.notebook import short_view
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray


class Basin:
    """Subcatchments cut into units of land use and soil. :func:`overlay` makes one.

    Attributes:
        warnings: What the overlay gave cause to warn of.
    """

    def __init__(self, units: Units) -> None:
        self.units, self.warnings = units, units.warnings

    def __repr__(self) -> str:
        zones, km2 = len(self.units.zone_m2), self.units.ground(self.units.mapped) / 1e6
        return f"<Basin of {zones:,} subcatchments on {km2:,.4g} km²>"

    def _repr_html_(self) -> str:
        return short_view(self, worksheets.summary(self.units), self.warnings)

    def table(self) -> gpd.GeoDataFrame:
        """One row for each subcatchment: area, coverage, weighted CN II, I and III, soil shares."""
        return self.units.subcatchments.layer(worksheets.summary(self.units))

    def breakdown(self) -> pd.DataFrame:
        """One row for each land use and soil group of each subcatchment."""
        return worksheets.breakdown(self.units, self.units.subcatchments.ids, self.units.cn)

    def write_results(
        self, results: Results, *, paint: str = "cell", progress: Progress | None = None
    ) -> pd.DataFrame:
        """Add the files of ``cn-gis build`` to a folder, and return the subcatchments' table."""
        painted, table = cn_map(self.units, paint), worksheets.summary(self.units)
        self.units.record(results)
        painted.add_to(results, "cn", progress or silent)
        results.table("subcatchments", table)
        results.table("breakdown", self.breakdown())
        add_layer(results, "subcatchments", self.units, table, "cn", painted.ramp())
        return table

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
        return cn_map(self.units, paint).save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def to_xarray(self, *, paint: str = "cell") -> DataArray:
        """The map of :meth:`write_raster`, in memory. It needs the extra ``cn-gis[xarray]``."""
        return cn_map(self.units, paint).to_xarray()

    def plot(self, ax: Axes | None = None, *, paint: str = "cell") -> Axes:
        """Draw CN II and the subcatchments, in the map's own CRS, on ``ax`` or a new figure."""
        return cn_map(self.units, paint).plot(ax, "Curve number, CN II", "si")

    def runoff(
        self, storms: StormSource | None = None, **options: StormOption | Peaks
    ) -> pd.DataFrame:
        """One row for each subcatchment and storm. It takes what :meth:`simulate` takes."""
        return self.simulate(storms, **options).table()  # type: ignore[arg-type]

    def simulate(
        self,
        storms: StormSource | None = None,
        *,
        rain: RecordSource | None = None,
        rain_grid: RainGridSource | None = None,
        moisture: Moisture = None,
        lam: float | None = None,
        model: ModelSource | None = None,
        interval: float | None = None,
        gauged: Sequence[object] = (),
        flow: RecordSource | None = None,
        min_depth_mm: float = MIN_DEPTH_MM,
        api_k: float | None = None,
        api_days: int | None = None,
        growing_season: str | Season | None = None,
        gaps: str = "skip",
        channels: Channels | None = None,
        peaks: Peaks | None = None,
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
            flow: That gauge's daily flow, for a model that was fitted with it.
            api_k, api_days: The API's daily decay (0.85) and window (14).
            growing_season: Such as ``"5-10"``, the default north of the equator.
            gaps: ``zero`` counts a missing day as dry; ``skip`` leaves later storms empty.
            channels: The fields that the CREAMS peak flow needs.
            peaks: Adds NRCS hydrographs, whose peaks take the place of those of CREAMS.
            progress: Called with the fraction done and a message.
        """
        options = {n: value for n, value in locals().items() if n not in ("self", "progress")}
        return run_storms(self.units, SimpleNamespace(**options), progress or silent)
