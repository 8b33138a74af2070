"""``cn-gis events``."""

from __future__ import annotations

from typing import Any

import cn_gis
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.options.gauges import EVENTS


@declared("events")
def command(**typed: Any) -> None:
    """Find storms and their direct runoff in rain and flow records.

    Writes events.csv for `cn-gis calibrate`, left_out.csv with the large storms that will not
    reach it, and two plots to check the separation by.

    Example:
      cn-gis events --rain rain.csv --flow flow.csv --area 150km2 --out events
    """
    with running(typed, "events", "left_out", files=("events.png", "record.png")) as job:
        job.progress(0.0, "Separating the storms")
        events = cn_gis.find_events(**job.arguments(EVENTS), results=job.results)
        job.show(events.loc[:, "storm":"season"])
        first, last = events.attrs["period"]
        share = events["runoff_mm"].sum() / events["depth_mm"].sum()
        job.summary.append(
            f"{len(events):,} storms from {first} to {last}. "
            f"Direct runoff is {100 * share:.0f} % of their rain."
        )
        kept, years = events.attrs["annual_peaks"]
        if years:
            job.summary.append(f"They hold {kept:,} of the {years:,} annual peaks.")
