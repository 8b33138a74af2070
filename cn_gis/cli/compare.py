"""``cn-gis compare``."""

from __future__ import annotations

from typing import Any

import cn_gis
from cn_gis.cli.job import Job, running
from cn_gis.cli.options import declared
from cn_gis.cli.peak_arguments import peak_arguments
from cn_gis.cli.storm_arguments import SOURCES, storm_arguments
from cn_gis.errors import listing, spelt
from cn_gis.options.layers import AFTER
from cn_gis.options.peaks import ALL_HYDROGRAPHS
from cn_gis.options.storms import MAPS


@declared("compare")
def command(**typed: Any) -> None:
    """Compare land use before and after development.

    Writes compare.csv, with the change in CN, runoff and volume (in CN alone without storms),
    compare.gpkg, cn_change.tif, both worksheets, and with --maps runoff_change_<storm>.tif.

    Example:
      cn-gis compare --basin cn --landuse-after plan.gpkg --out change
    """
    tables = ("compare", "breakdown_before", "breakdown_after")
    with running(typed, *tables, files=("cn_change.tif", "compare.gpkg")) as job:
        storms, after = _storms(job), job.arguments(AFTER)
        storms |= peak_arguments(job, storms)
        if "impervious" in after and not typed["impervious"]:
            after["unconnected"] = job.layers.pop("unconnected", 0.0)
            job.results.record({}, {"unconnected_after": after["unconnected"]})
        job.check(after=after)
        comparison = cn_gis.compare(
            job.overlay(0.15), after, **storms, progress=job.step(0.15, 0.55)
        )
        table = comparison.write_results(
            job.results, **job.arguments([*MAPS, ALL_HYDROGRAPHS]), progress=job.step(0.55, 0.95)
        )
        job.report(comparison)
        change = ["runoff_change_mm", "volume_change_m3"] if storms else ["cn_change"]
        change += ["peak_before_m3s", "peak_after_m3s"] if typed["distribution"] else []
        job.show(table.filter(["id", "storm", "cn_before", "cn_after", *change]))


def _storms(job: Job) -> dict[str, Any]:
    if any(job.typed[name] for name in SOURCES):
        return storm_arguments(job)
    for_storms = ("maps", "map_storm", "moisture", "amc", "lambda", "channel_length_field")
    if idle := [spelt(name) for name in for_storms if job.typed[name]]:
        job.problems.add(f"{listing(idle)} needs storms: --depth, --storms, --rain or --rain-grid.")
    return {}
