"""``cn-gis build``."""

from __future__ import annotations

from typing import Any

from cn_gis.cli.job import running
from cn_gis.cli.options import declared


@declared("build")
def command(**typed: Any) -> None:
    """Make a CN raster and weighted CN tables.

    Writes cn.tif, subcatchments.csv and .gpkg, and breakdown.csv, the worksheet of land use
    and soil group that a reviewer checks. Other commands take the folder as their --basin.

    Example:
      cn-gis build --landuse nlcd.tif --soil soil.gpkg --lookup nlcd --out cn
    """
    files = ("cn.tif", "subcatchments.gpkg")
    with running(typed, "subcatchments", "breakdown", files=files) as job:
        at_once = typed["paint"] == "cell"
        basin = job.overlay(0.6, maps=not at_once, results=job.results if at_once else None)
        table = basin.write_results(job.results, paint=typed["paint"], progress=job.step(0.6, 0.95))
        job.report(basin)
        job.show(table[["id", "area_km2", "coverage", "cn", "cn_i", "cn_iii", "s_mm"]])
