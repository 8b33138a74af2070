"""Before and after development: the change in curve number, runoff and volume."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextvars import Context
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from cn_gis.basin.maps import Map, add_layer, add_maps, cn_map
from cn_gis.basin.units import Units
from cn_gis.comparison.after import later_warnings, overlay_after
from cn_gis.comparison.fairness import check_ground, check_sides, check_storms
from cn_gis.comparison.pairing import paired
from cn_gis.errors import InputError, collect_warnings, listing
from cn_gis.options.layers import AFTER
from cn_gis.overlaying.basin import Basin
from cn_gis.progress import Progress, share, silent
from cn_gis.spatial.layers.sources import LayerSource
from cn_gis.storms.forcing import StormSource
from cn_gis.storms.peaks import Peaks
from cn_gis.storms.scenario import StormOption
from cn_gis.storms.simulation import Simulation
from cn_gis.storms.timing import Concentration, check_timing
from cn_gis.writers.files import Files
from cn_gis.writers.notebook import short_view
from cn_gis.writers.ramps import change_ramp
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

#: What only some runs have.
_LATER = ("peak_m3s", "tc_h", "peak_lumped_m3s", "peak_time_h", "upstream_volume_m3")


def compare(
    before: Basin,
    after: Basin | LayerSource | Mapping[str, object],
    storms: StormSource | None = None,
    *,
    tc_after: Concentration | None = None,
    progress: Progress | None = None,
    **options: StormOption | Peaks,
) -> Comparison:
    """Compare two overlays of the same subcatchments. A change is after less before.

    ``after`` may also be just the new land use, or the arguments of :func:`overlay` that change,
    such as ``{"landuse": "plan.gpkg", "lookup": "tr55"}``. Polygons that cover only a part, as
    those of a development do, are then laid over the land use before.

    ``storms`` and the ``options`` are those of :meth:`Basin.simulate`, except for a model.
    Without storms, only curve numbers are compared. With ``peaks``, ``tc_after`` gives the time
    of concentration after development.
    """
    if options.get("model") is not None:
        raise InputError(
            "A calibrated model would scale both sides to the one gauge, and so hide the change. "
            "Compare without it."
        )
    stormy = any(x is not None for x in (storms, options.get("rain"), options.get("rain_grid")))
    if options and not stormy:
        raise InputError(f"Without storms there is no use for {listing(options)}.")
    if tc_after is not None and options.get("peaks") is None:
        raise InputError("A time of concentration after development needs --distribution.")
    if not isinstance(after, Basin):
        changes = after if isinstance(after, Mapping) else {"landuse": after}
        after = overlay_after(before, changes, share(progress, 0.0, 0.4))
        progress = share(progress, 0.4, 1.0)
    with collect_warnings() as warnings:
        check_sides(before.units, after.units)
        pair = paired(before.units, after.units, share(progress, 0.0, 0.5 if stormy else 1.0))
        check_ground(before.units, after.units, pair)
        storming: dict[str, Any] = {"storms": storms, **options} if stormy else {}
        comparison = Comparison(before, after, pair, storming, tc_after, share(progress, 0.5, 1.0))
    comparison.warnings = [*before.warnings, *later_warnings(before, after), *warnings]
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

    def __init__(
        self,
        before: Basin,
        after: Basin,
        pair: tuple[Units, Units],
        storms: dict[str, Any],
        tc_after: Concentration | None,
        progress: Progress,
    ) -> None:
        self.before, self.after, self._pair = before, after, pair
        self._storms: dict[str, Any] = storms | {"peaks": None}  # for the maps
        self.simulations: tuple[Simulation, Simulation] | None = None
        self.warnings: list[str] = []
        if storms:
            later = {} if tc_after is None else {"peaks": storms["peaks"].with_tc(tc_after)}
            self.simulations = (
                before.simulate(**storms, progress=share(progress, 0.0, 0.5)),
                after.simulate(**storms | later, progress=share(progress, 0.5, 1.0)),
            )
            check_storms(*(simulation.storms for simulation in self.simulations))
            earlier, flows = (simulation.flows for simulation in self.simulations)
            if earlier is not None and flows is not None:
                check_timing(earlier.timing, flows.timing)

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.before.units.zone_m2):,} subcatchments before and after>"

    def _repr_html_(self) -> str:
        return short_view(self, self.table(), self.warnings)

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
        return self.before.units.subcatchments.layer(pd.DataFrame(columns))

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
        for name in ("cn", "runoff_mm", "volume_m3", *_LATER):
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
        return self.map(storm).save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def to_xarray(self, *, storm: str | None = None) -> DataArray:
        """The map of :meth:`write_raster`, in memory. It needs the extra ``cn-gis[xarray]``."""
        return self.map(storm).to_xarray()

    def plot(self, ax: Axes | None = None, *, storm: str | None = None, units: str = "si") -> Axes:
        """Draw the change in CN II, or in the runoff of ``storm``, as :meth:`Basin.plot`."""
        legend = "Change in CN II" if storm is None else f"Change in the runoff of storm {storm}"
        return self.map(storm).plot(ax, legend, units)

    def write_results(
        self,
        results: Results,
        *,
        maps: bool = False,
        map_storms: Sequence[str] = (),
        all_hydrographs: bool = False,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Add the files of ``cn-gis compare`` to a folder, and return the table.

        ``maps`` maps the change in every storm's runoff, and ``map_storms`` only in those named.
        """
        self._record(results)
        results.table("compare", table := self.table())
        results.table("breakdown_before", self.before.breakdown())
        results.table("breakdown_after", self.after.breakdown())
        for side, simulation in zip(("before", "after"), self.simulations or (), strict=False):
            if simulation.flows is not None:
                simulation.flows.add_to(results, f"hydrographs_{side}", all_hydrographs)
        zones = self.subcatchments().drop(columns="geometry")
        ramp = change_ramp(zones["cn_change"].abs().max())
        add_layer(results, "compare", self.before.units, zones, "cn_change", ramp)
        labels = self.simulations[0].labels(maps, map_storms) if self.simulations else {}
        wanted = {f"runoff_change_{label}": partial(self.map, s) for s, label in labels.items()}
        add_maps(results, {"cn_change": self.map, **wanted}, progress or silent)
        return table

    def _record(self, results: Results) -> None:
        (self.simulations[0] if self.simulations else self.before.units).record(results)
        settled = self.after.units.options_in_force()
        if self.simulations:
            earlier, later = (simulation.files for simulation in self.simulations)
            results.record({f"{n}_after": f for n, f in later.items() if f != earlier.get(n)}, {})
        twins = {
            o.name: settled[o.argument]
            for o in AFTER
            if o.argument in ("landuse_field", "condition")
        }
        results.record(self.files_after, twins, self.warnings)

    @property
    def files_after(self) -> Files:
        """The files that only the side after has read."""
        before, after = (side.units.inputs.files for side in (self.before, self.after))
        return {
            f"{name}_after": paths for name, paths in after.items() if paths != before.get(name)
        }

    def map(self, storm: str | None = None) -> Map:
        if storm is None:
            before, after = (cn_map(side) for side in self._pair)
        else:
            before, after = (side.map(storm) for side in self._paired_storms)
        return replace(before, values=after.values - before.values, files=after.inputs, change=True)

    @cached_property
    def _paired_storms(self) -> list[Simulation]:
        if self.simulations is None:
            raise InputError("A runoff map needs storms: --depth, --storms, --rain or --rain-grid.")
        # Their warnings were given already, so they run where none are collected.
        return [Context().run(Basin(side).simulate, **self._storms) for side in self._pair]


def _sides(name: str, before: pd.DataFrame, after: pd.DataFrame) -> dict[str, pd.Series]:
    """A quantity's three columns, each still ending in its unit."""
    stem, bar, unit = name.rpartition("_") if "_" in name else (name, "", "")
    # Sums taken in another order must not show unchanged ground as a change of 1e-14.
    change = after[name] - before[name]
    change = change.mask(change.abs() <= 1e-9 * before[name].abs(), 0.0)
    sides = {"before": before[name], "after": after[name], "change": change}
    return {f"{stem}_{side}{bar}{unit}": values for side, values in sides.items()}
