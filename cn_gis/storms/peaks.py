"""Hydrographs and their peaks, for each subcatchment and storm."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cn_gis.basin.units import Units
from cn_gis.errors import InputError, Problems, listing, warn
from cn_gis.hydrology import hydrograph
from cn_gis.hydrology.hydrograph import DELMARVA, STANDARD_FACTOR
from cn_gis.hydrology.runoff import retention, runoff_depth
from cn_gis.progress import Progress
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.limits import MOST_RESULT_ROWS
from cn_gis.storms.distribution import OWN, Pattern, read_pattern
from cn_gis.storms.response import Response
from cn_gis.storms.timing import Concentration
from cn_gis.writers.files import files_among
from cn_gis.writers.results import Results
from cn_gis.writers.tables import XLSX_ROWS

_STEPS_AT_A_TIME = 2_000_000
_TWO_YEAR = re.compile(r"(?i)2[-_ ]?(y|yr|years?)")


@dataclass(frozen=True, kw_only=True, eq=False)
class Peaks(Concentration):
    """Asks for NRCS hydrographs and their peaks. It takes what :class:`Concentration` takes, and:

    Args:
        distribution: An NRCS name such as ``II``, ``NOAA_C`` or ``MSE4``; ``site`` for the nested
            storm of the depths by duration in ``storms``; or the table of a mass curve.
        peak_factor: The peak rate factor, or ``delmarva``.
    """

    distribution: TableSource | None = None
    peak_factor: float | str = STANDARD_FACTOR

    def settle(self, storms: pd.DataFrame | None) -> tuple[Pattern, float | str]:
        """The distribution and the factor. All that needs no subcatchments is checked."""
        problems = Problems()
        with problems.gather():
            self.check()
        with problems.gather():
            pattern = read_pattern(self.distribution, storms)
        with problems.gather():
            factor = _factor(self.peak_factor)
        problems.check()
        return pattern, factor

    def with_tc(self, tc: Concentration) -> Peaks:
        dem = {n: v for n, v in vars(self).items() if n.startswith("dem") and tc.dem is None}
        return replace(self, **vars(tc) | dem)


def _factor(given: float | str) -> float | str:
    if str(given).strip().casefold() == DELMARVA:
        return DELMARVA
    factor = float(pd.to_numeric(given, errors="coerce"))
    if not 10 <= factor <= 2000:
        raise InputError(
            f"--peak-factor cannot be {given}. Give {DELMARVA}, or a number from 10 to 2000 in the "
            "customary units of the standard 484."
        )
    if not 100 <= factor <= 600:
        warn(f"NRCS gives peak rate factors from 100 to 600, and {factor:g} is outside them.")
    return factor


class Flows:
    """The hydrographs of a response. They are many, so each is made when it is asked for."""

    def __init__(
        self, peaks: Peaks, units: Units, response: Response, storms: pd.DataFrame | None
    ) -> None:
        self.pattern, self.factor = peaks.settle(storms)
        self._response, self._names = response, response.forcing.names
        self.timing = peaks.measure(units, self._two_year_mm())
        own = self.pattern.name == OWN
        self.files = self.timing.files | files_among({"distribution": own and peaks.distribution})
        steps = hydrograph.steps_to_peak(self.factor)
        self._ordinates = hydrograph.unit_hydrograph(self.factor, steps)
        self._step_h = hydrograph.time_step(self.timing.tc_h, steps)
        self._lengths = hydrograph.lengths(self.pattern.hours[-1], self._step_h, self._ordinates)
        self._m3s_in_mm_h = response.units.zone_m2 / 3.6e6

    def options(self) -> dict[str, object]:
        """The values in force for options that have a default."""
        by_equation = self.timing.method in ("lag", "kirpich")
        return (
            {"peak_factor": self.factor}
            | ({} if self.pattern.name == OWN else {"distribution": self.pattern.name})
            | ({"tc_method": self.timing.method} if by_equation else {})
        )

    def columns(self, means: dict[str, Floats], progress: Progress) -> dict[str, Floats]:
        """The columns of the peaks, zones by storms, from those of the runoff."""
        peak, lumped, time = np.full((3, *means["cn"].shape), np.nan)
        every = np.arange(len(peak))
        for storm in range(len(self._names)):
            progress(storm / len(self._names), "Computing hydrographs")
            for part, flows, starts in self._flows(storm, *self._ground(storm, every)):
                peak[part, storm], at = hydrograph.highest(flows, starts)
                time[part, storm] = at * self._step_h[part]
            zones = np.flatnonzero(~np.isnan(peak[:, storm]))
            depth, cn = means["depth_mm"][zones, storm], means["cn"][zones, storm]
            runoff = runoff_depth(depth, cn, lam=self._response.method.lam)
            whole = np.column_stack([depth, retention(cn), runoff]), np.ones(len(zones)), zones
            for part, flows, starts in self._flows(storm, *whole):
                lumped[part, storm] = hydrograph.highest(flows, starts)[0]
        return {
            "tc_h": np.broadcast_to(self.timing.tc_h[:, None], peak.shape),
            "peak_m3s": peak * self._m3s_in_mm_h[:, None],
            "peak_lumped_m3s": lumped * self._m3s_in_mm_h[:, None],
            "peak_time_h": np.where(peak > 0, time, np.nan),
        }

    def add_to(self, results: Results, name: str, however_many: bool) -> None:
        rows = int(self._lengths.sum()) * len(self._names)
        if however_many or rows <= XLSX_ROWS:
            results.table(name, self.table())
        else:
            warn(
                f"The hydrographs would fill up to {rows:,} rows, and are not written. The peaks "
                "are. Give --all-hydrographs, or run fewer storms."
            )

    def table(
        self, ids: Sequence[object] | None = None, storms: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """The hydrographs of all subcatchments and storms, or of those named."""
        subcatchments, names = self._response.units.subcatchments, self._names
        zones = np.arange(len(self._lengths)) if ids is None else subcatchments.find(ids)
        chosen = names.get_indexer(names if storms is None else [*map(str, storms)])
        if (zones < 0).any() or (chosen < 0).any():
            raise InputError(
                f"Give lists of the ids ({listing(subcatchments.ids)}) and of the storms "
                f"({listing(names)})."
            )
        if (rows := int(self._lengths[zones].sum()) * len(chosen)) > MOST_RESULT_ROWS // 4:
            raise InputError(
                f"The hydrographs would fill {rows:,} rows, and the limit is "
                f"{MOST_RESULT_ROWS // 4:,}. Run fewer storms or subcatchments at a time."
            )
        parts = [(np.empty(0, np.int64),) * 3 + (np.empty(0),)]
        for at in chosen:
            for part, flows, starts in self._flows(at, *self._ground(at, zones)):
                zone = part.repeat(self._lengths[part])
                step = np.arange(len(flows)) - starts[:-1].repeat(self._lengths[part])
                parts.append((zone, np.full(len(zone), at), step, flows))
        zone, storm, step, flows = map(np.concatenate, zip(*parts, strict=True))
        table = {
            "id": subcatchments.ids.take(zone),
            "storm": names.take(storm),
            "time_h": step * self._step_h[zone],
            "flow_m3s": flows * self._m3s_in_mm_h[zone],
        }
        return pd.DataFrame(table).take(np.argsort(zone, kind="stable")).reset_index(drop=True)

    def _two_year_mm(self) -> Floats | float:
        at = next((i for i, name in enumerate(self._names) if _TWO_YEAR.fullmatch(name)), None)
        if at is None or abs(self.pattern.hours[-1] - 24) > 0.01:
            return np.nan
        return self._response.mean(self._response.compute(slice(at, at + 1))["depth_mm"])[:, 0]

    def _ground(self, storm: int, zones: Ints) -> tuple[Floats, Floats, Ints]:
        """The kinds of ground in the zones, as the kernel takes them, and the zone of each."""
        response = self._response
        values = response.compute(slice(storm, storm + 1))
        columns = values["depth_mm"], retention(values["cn"]), values["runoff_mm"]
        kinds = np.column_stack([np.broadcast_to(c[:, 0], response.kinds) for c in columns])
        # In this order the kinds that are alike are neighbours, which the kernel computes as one.
        rank = np.argsort(np.lexsort((kinds[:, 1], kinds[:, 0])))
        zone, kind, share = response.pairs
        order = np.argsort(zone * response.kinds + rank[kind], kind="stable")
        wanted = np.isin(np.arange(len(self._lengths)), zones) & (self._lengths > 0)
        wanted[zone[np.isnan(kinds[kind, 2])]] = False
        order = order[wanted[zone[order]]]
        return kinds[kind[order]], share[order], zone[order]

    def _flows(
        self, storm: int, ground: Floats, share: Floats, zone: Ints
    ) -> Iterator[tuple[Ints, Floats, Ints]]:
        """Some of the zones at a time, their flows in mm/h end to end, and where each starts."""
        lam, curve = self._response.method.lam, self.pattern.fallen(self._names[storm])
        zones = np.unique(zone)
        batch = np.cumsum(self._lengths[zones]) // _STEPS_AT_A_TIME
        for part in np.split(zones, np.flatnonzero(np.diff(batch)) + 1) if len(zones) else ():
            rows = np.searchsorted(zone, np.append(part, part[-1] + 1))
            starts = np.append(0, np.cumsum(self._lengths[part]))
            shape = self.pattern.hours, curve, self._step_h[part], self._ordinates
            yield part, hydrograph.hydrographs(ground, share, rows, lam, *shape, starts), starts
