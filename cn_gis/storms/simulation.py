"""Storms run over a basin: the table of results, and each storm's maps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from cn_gis.basin.maps import Map, add_layer, add_maps
from cn_gis.basin.units import Units
from cn_gis.errors import InputError, check_choice, listing, warn
from cn_gis.hydrology.amc import AMC_NAMES
from cn_gis.hydrology.api import API_LIMIT_MM
from cn_gis.hydrology.peak import peak_flow
from cn_gis.hydrology.runoff import runoff_depth
from cn_gis.measures import in_system
from cn_gis.progress import Progress, share, silent
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.limits import MOST_MAPS
from cn_gis.storms.downstream import upstream_volumes
from cn_gis.storms.moisture import API
from cn_gis.storms.peaks import Flows
from cn_gis.storms.response import Response
from cn_gis.writers.crossed import Categories, Crossed, unrepeated
from cn_gis.writers.files import Files, every_path
from cn_gis.writers.notebook import short_view
from cn_gis.writers.ramps import amount_ramp
from cn_gis.writers.results import Results
from cn_gis.writers.staging import StrPath, file_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

#: Kinds of ground, or subcatchments, times storms in one step. The arrays then stay in the cache.
_VALUES_AT_A_TIME = 250_000
#: Each storm is a column of the layer of subcatchments.
_STORMS_IN_A_LAYER = 100
_AMC_LABELS = pd.Index([None, *AMC_NAMES])
_CONDITIONS = ("depth_mm", "p5_mm", "api_mm")


class Simulation:
    """The result of :meth:`Basin.simulate`.

    Attributes:
        storms: The storms' names.
        options: The settings that were in force, defaults included.
        warnings: What the storms gave cause to warn of.
    """

    def __init__(
        self,
        units: Units,
        response: Response,
        channels: tuple[Floats, Floats] | None,
        flows: Flows | None,
        files: Files,
        options: dict[str, Any],
        progress: Progress,
    ) -> None:
        """``units`` are the basin's own. Under a rain grid, those of ``response`` are finer."""
        self.units, self.response, self.channels, self.files = units, response, channels, files
        self.flows, self._ids = flows, units.subcatchments.ids
        self.storms: list[str] = response.forcing.names.tolist()
        self.options = options
        self.warnings: list[str] = []
        self.columns = self._tabulate(share(progress, 0.0, 0.2 if flows else 1.0))
        self.peaks = flows.columns(self.columns, share(progress, 0.2, 1.0)) if flows else {}
        self._upstream = upstream_volumes(units.subcatchments, self.columns["volume_m3"])
        #: The share of each subcatchment that has a CN and lies under the rain's grid.
        self.coverage = response.units.share(~np.isnan(response.for_units(np.ones((1, 1)))))

    def __repr__(self) -> str:
        return f"<Simulation of {len(self.storms):,} storms on {len(self._ids):,} subcatchments>"

    def _repr_html_(self) -> str:
        return short_view(self, self.table(), self.warnings)

    def table(self, *, ids: Sequence[object] | None = None) -> pd.DataFrame:
        """One row for each subcatchment and storm. ``ids`` picks some subcatchments.

        ``runoff_mm`` is the mean of the units' runoff, ``runoff_lumped_mm`` the runoff of the
        weighted ``cn``, and ``volume_m3`` is ``runoff_mm`` over the whole subcatchment.
        """
        if ids is None:
            return self._crossed().frame()
        if ((zones := self.units.subcatchments.find(ids)) < 0).any():
            raise InputError(f"Give a list of the ids ({listing(self._ids)}).")
        return self._crossed().frame(zones)

    def _crossed(self) -> Crossed:
        forcing, modelled = self.response.forcing, self.response.modelled
        zone, storm = np.ogrid[: len(self._ids), : len(self.storms)]
        numbers = {name: unrepeated(values) for name, values in self.columns.items()}
        table: dict[str, Floats | Categories] = {
            "id": Categories(zone, self._ids),
            "storm": Categories(storm, forcing.names),
            "date": Categories(storm, forcing.dates),
            **numbers,
            "coverage": self.coverage[:, None],
            **{name: unrepeated(values) for name, values in self.peaks.items()},
        }
        table["amc"] = Categories(np.nan_to_num(numbers["amc"]).astype(np.int64), _AMC_LABELS)
        if "peak_m3s" in table:
            method = "creams" if self.flows is None else "nrcs"
            table["peak_method"] = Categories(0 * storm, pd.Index([method]))
        if self._upstream is not None:
            table["upstream_volume_m3"] = self._upstream
        if modelled is not None:
            table["rung"] = Categories(storm, pd.Index(modelled.rungs))
        return Crossed((zone.size, storm.size), table)

    def hydrographs(
        self, *, ids: Sequence[object] | None = None, storms: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """``id, storm, time_h, flow_m3s``, for all subcatchments and storms or for those named."""
        if self.flows is None:
            raise InputError("Hydrographs need peaks=Peaks(distribution=...).")
        return self.flows.table(ids, storms)

    def write_raster(
        self,
        path: StrPath,
        *,
        storm: str | None = None,
        quantity: str = "runoff_mm",
        raster_format: str = "auto",
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write a storm's map of ``runoff_mm`` or of ``cn``. A lone storm needs no name."""
        return self.map(storm, quantity).save(
            path, raster_format=raster_format, overwrite=overwrite, progress=progress
        )

    def to_xarray(self, *, storm: str | None = None, quantity: str = "runoff_mm") -> DataArray:
        """The map of :meth:`write_raster`, in memory. It needs the extra ``cn-gis[xarray]``."""
        return self.map(storm, quantity).to_xarray()

    def plot(
        self,
        ax: Axes | None = None,
        *,
        storm: str | None = None,
        quantity: str = "runoff_mm",
        units: str = "si",
    ) -> Axes:
        """Draw a storm's ``runoff_mm`` or ``cn``, by default the deepest, as :meth:`Basin.plot`."""
        storm = self.storms[self.by_depth()[0]] if storm is None else storm
        legend = f"{'Curve number' if quantity == 'cn' else 'Runoff'} in storm {storm}"
        return self.map(storm, quantity).plot(ax, legend, units)

    def subcatchments(self, storms: Sequence[str] = ()) -> gpd.GeoDataFrame:
        """One row for each subcatchment, with a column ``runoff_<storm>_mm`` for each storm.

        Of more than 100 storms it has the 100 deepest, and those named in ``storms``. With
        hydrographs, ``tc_h`` and each ``peak_<storm>_m3s`` follow.
        """
        return self.units.subcatchments.layer(self._wide(storms)[0])

    def write_results(
        self,
        results: Results,
        *,
        maps: bool = False,
        map_storms: Sequence[str] = (),
        all_hydrographs: bool = False,
        progress: Progress | None = None,
    ) -> pd.DataFrame:
        """Add the files of ``cn-gis runoff`` to a folder, and return its layer's table.

        ``maps`` maps every storm, and ``map_storms`` only those named. Hydrographs of over a
        million rows are written only with ``all_hydrographs``.
        """
        self.record(results)
        results.table("runoff", self._crossed())
        wide, deepest = self._wide(map_storms)
        name, divisor = in_system(deepest, results.system)
        ramp = amount_ramp(wide[deepest].max() / divisor, name.rpartition("_")[2])
        add_layer(
            results, "runoff", self.units, wide, deepest, ramp, filled=not (maps or map_storms)
        )
        if self.flows is not None:
            self.flows.add_to(results, "hydrographs", all_hydrographs)
        wanted = {
            f"{prefix}_{label}": partial(self.map, storm, quantity)
            for storm, label in self.labels(maps, map_storms).items()
            for prefix, quantity in (("runoff", "runoff_mm"), ("cn", "cn"))
        }
        add_maps(results, wanted, progress or silent)
        return wide

    def record(self, results: Results) -> None:
        self.units.record(results)
        results.record(self.files, self.options, self.warnings)

    def labels(self, every: bool, named: Sequence[str]) -> dict[str, str]:
        """The storms to map, each with its part of a file name."""
        labels = file_labels(dict.fromkeys(named) or (self.storms if every else ()))
        if len(labels) > MOST_MAPS:
            raise InputError(
                f"--maps would map {len(labels):,} storms, and the limit is {MOST_MAPS:,}. "
                "Choose some with --map-storm, or raise --min-depth."
            )
        return labels

    def by_depth(self) -> Ints:
        """The storms' places, the deepest first, and those with no result last."""
        depth = np.nan_to_num(unrepeated(self.columns["depth_mm"])).max(axis=0)
        return np.lexsort([-depth, np.isnan(self.columns["runoff_mm"]).all(axis=0)])

    def map(self, storm: str | None, quantity: str = "runoff_mm") -> Map:
        if storm is None and len(self.storms) > 1:
            raise InputError(f"Name the storm to map: {listing(self.storms)}.")
        storm = self.storms[0] if storm is None else storm
        check_choice("quantity", quantity, ("runoff_mm", "cn"))
        if str(storm) not in self.storms:
            raise InputError(
                f"There is no storm {storm!r} (--map-storm). The storms are: "
                f"{listing(self.storms)}."
            )
        at, response = self.storms.index(str(storm)), self.response
        values = response.for_units(response.compute(slice(at, at + 1))[quantity])
        return Map(response.units, values, quantity, every_path(self.files))

    def _wide(self, named: Sequence[str]) -> tuple[pd.DataFrame, str]:
        """A row for each subcatchment, and the column of the first storm named or the deepest."""
        order = [self.storms[at] for at in self.by_depth()[:_STORMS_IN_A_LAYER]]
        order = [*(storm for storm in map(str, named) if storm in self.storms), *order]
        places = {storm: at for at, storm in enumerate(self.storms) if storm in order}
        labels = file_labels(places)
        names = {storm: f"runoff_{label}_mm" for storm, label in labels.items()}
        table = {"id": self._ids, "area_km2": self.units.zone_m2 / 1e6, "coverage": self.coverage}
        table |= {names[storm]: self.columns["runoff_mm"][:, at] for storm, at in places.items()}
        if self.peaks:
            table["tc_h"], peaks = self.peaks["tc_h"][:, 0], self.peaks["peak_m3s"]
            table |= {f"peak_{labels[storm]}_m3s": peaks[:, at] for storm, at in places.items()}
        return pd.DataFrame(table), names[order[0]]

    def _tabulate(self, progress: Progress) -> dict[str, Floats]:
        """The columns, each zones by storms."""
        response, shape = self.response, (len(self._ids), len(self.storms))
        names = [*_CONDITIONS, "amc", "cn", "runoff_mm"]
        limits = ["runoff_low_mm", "runoff_high_mm"] if response.method.interval else []
        columns: dict[str, Floats] = {}
        count, area = shape[1], response.units.zone_m2[:, None]
        clamped, outside = np.zeros(count, bool), np.zeros(count, bool)
        step = max(_VALUES_AT_A_TIME // max(response.kinds, shape[0]), 8)
        for first in range(0, count, step):
            progress(first / count, "Running storms")
            storms = slice(first, first + step)
            values = response.compute(storms)
            means = {name: self._for_zones(name, values[name]) for name in names}
            depth, lam = means["depth_mm"], response.method.lam
            means["runoff_mm"] = np.minimum(means["runoff_mm"], depth)
            means["runoff_lumped_mm"] = runoff_depth(depth, means["cn"], lam=lam)
            means["volume_m3"] = means["runoff_mm"] * (area / 1000)
            means |= {name: response.mean(values[name]) for name in limits}
            for name, mean in means.items():
                if not first:  # what holds for all subcatchments is kept once
                    columns[name] = np.empty((len(mean), count))
                columns[name][:, storms] = mean
            clamped[storms] = (values["api_mm"] > API_LIMIT_MM).any(axis=0)
            outside[storms] = values["outside"][0] if "outside" in values else False

        columns = {name: np.broadcast_to(column, shape) for name, column in columns.items()}
        if self.channels is not None:
            length, slope = (values[:, None] for values in self.channels)
            area_km2 = np.where(area > 0, area / 1e6, np.nan)
            columns["peak_m3s"] = peak_flow(
                columns["runoff_mm"], area_km2=area_km2, length_km=length, slope_m_km=slope
            )
        self._warn(columns, clamped, outside)
        progress(1.0, "Running storms")
        return columns

    def _for_zones(self, name: str, values: Floats) -> Floats:
        if len(values) == 1 and name in (*_CONDITIONS, "amc") and not self._varies():
            return values
        if name in (*_CONDITIONS, "cn"):
            # Rounded, so that the mean of equal values, such as CN 100, is that value.
            return self.response.mean(values).round(10)
        if name != "amc":
            return self.response.mean(values)
        # Where the condition varies inside a subcatchment, the table shows the widest.
        shares = np.array([self.response.mean((values == amc) * 1.0) for amc in (1, 2, 3)])
        return np.where(shares.sum(axis=0) > 1 - 1e-9, shares.argmax(axis=0) + 1.0, np.nan)

    def _varies(self) -> bool:
        return any(self.response.forcing.varies_by(place) for place in ("zone", "cell"))

    def _warn(self, columns: dict[str, Floats], clamped: np.ndarray, outside: np.ndarray) -> None:
        response, names = self.response, self.response.forcing.names
        covered = ~np.isnan(response.mean(np.ones((1, 1))))
        no_depth = covered & np.isnan(columns["depth_mm"])
        no_result = (covered & np.isnan(columns["runoff_mm"]) & ~no_depth).any(axis=0)
        if no_depth.any():
            warn(
                f"Storm {listing(names[no_depth.any(axis=0)])} has no depth for subcatchment "
                f"{listing(self._ids[no_depth.any(axis=1)])}, so those results are empty."
            )
        if no_result.any():
            warn(
                f"Results are empty for {no_result.sum():,} of {len(names):,} storms, whose "
                f"antecedent rain or season is missing: {listing(names[no_result])}. A gap in a "
                "record is not a dry day, unless --gaps zero says so."
            )
        if isinstance(response.method.moisture, API) and clamped.any():
            warn(
                f"The API is above {API_LIMIT_MM:g} mm, where the published curves end, and is "
                f"clamped to that for storm {listing(names[clamped])}."
            )
        if response.method.model is not None and outside.any():
            warn(
                f"{outside.sum():,} of {len(names):,} storms lie outside the range on which the "
                f"model was fitted ({response.method.model.range_text}): {listing(names[outside])}."
            )
