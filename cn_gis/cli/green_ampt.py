"""``cn-gis green-ampt``."""

from __future__ import annotations

from typing import Any

import cn_gis
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.options.models import CONDUCTIVITY


@declared("green-ampt")
def command(**typed: Any) -> None:
    """Make a map and tables of Green-Ampt conductivity.

    Writes ke.tif, green_ampt.csv and .gpkg, and green_ampt_breakdown.csv. The effective
    conductivity Ke is that of Nearing et al. (1996), who fitted it on farmland: on forest and
    urban land it is an extrapolation.

    Example:
      cn-gis green-ampt --basin cn --sand 40 --out ke
    """
    tables = ("green_ampt", "green_ampt_breakdown")
    with running(typed, *tables, files=("ke.tif", "green_ampt.gpkg")) as job:
        sand = job.arguments(CONDUCTIVITY)
        job.check(conductivity=sand)
        result = cn_gis.green_ampt(job.overlay(0.3, maps=True), **sand, progress=job.step(0.3, 0.6))
        job.show(result.write_results(job.results, progress=job.step(0.6, 0.95)))
