"""``cn-gis runoff``."""

from __future__ import annotations

from typing import Any

from cn_gis.cli.console import SUMMARY_ROWS
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.cli.peak_arguments import peak_arguments
from cn_gis.cli.storm_arguments import storm_arguments
from cn_gis.options.peaks import ALL_HYDROGRAPHS
from cn_gis.options.storms import MAPS


@declared("runoff")
def command(**typed: Any) -> None:
    """Compute each storm's runoff, as a table and as maps.

    Writes runoff.csv and runoff.gpkg, and with --maps runoff_<storm>.tif and cn_<storm>.tif.
    --distribution adds NRCS peak flows, and hydrographs.csv.

    Example:
      cn-gis runoff --basin cn --depth 75mm --maps --out storm
    """
    with running(typed, "runoff", files=["runoff.gpkg"]) as job:
        storms = storm_arguments(job)
        storms |= peak_arguments(job, storms)
        maps = bool(typed["maps"] or typed["map_storm"])
        overlaid, computed = (0.3, 0.4) if maps else (0.7, 0.9)
        basin = job.overlay(overlaid, maps=maps)
        simulation = basin.simulate(**storms, progress=job.step(overlaid, computed))
        ids = simulation.write_results(
            job.results,
            **job.arguments([*MAPS, ALL_HYDROGRAPHS]),
            progress=job.step(computed, 0.95),
        )["id"]
        job.report(simulation)
        last = ["tc_h", "peak_m3s"] if typed["distribution"] else []
        shown = ["id", "storm", "depth_mm", "amc", "cn", "runoff_mm", "volume_m3", *last]
        first = simulation.table(ids=ids.head(SUMMARY_ROWS).tolist())
        job.show(first[shown], len(ids) * len(simulation.storms))
