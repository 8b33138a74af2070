"""From the options of hydrographs to ``Peaks`` and ``Concentration``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import cn_gis
from cn_gis.cli.job import Job
from cn_gis.errors import listing
from cn_gis.measures import TIME_H, parse_quantity
from cn_gis.options.option import Option
from cn_gis.options.peaks import HYDROGRAPH, PEAKS, TC, TC_AFTER


def peak_arguments(job: Job, storms: dict[str, Any]) -> dict[str, Any]:
    """What joins the ``storms``' arguments. What is wrong goes to the job's problems."""
    given = [f"--{o.flag}" for o in (*PEAKS, *TC_AFTER) if job.typed.get(o.name)]
    if given and not storms:
        job.problems.add(
            f"{listing(given)} needs storms: --depth, --storms, --rain or --rain-grid."
        )
    if not (given and storms):
        return {}
    found: dict[str, Any] = {}
    with job.problems.gather():
        found["peaks"] = cn_gis.Peaks(**job.arguments(HYDROGRAPH), **_timing(job, TC))
        if not job.problems:
            cn_gis.check_inputs(storms=storms | found)
    if "tc_after" in job.typed and (after := concentration(job, TC_AFTER)):
        found["tc_after"] = after
    return found


def concentration(job: Job, options: Sequence[Option] = TC) -> cn_gis.Concentration | None:
    """None if none of the options is given."""
    if job.arguments(options):
        with job.problems.gather():
            found = cn_gis.Concentration(**_timing(job, options))
            found.check()
            return found
    return None


def _timing(job: Job, options: Sequence[Option]) -> dict[str, Any]:
    found = job.arguments(options)
    if "tc_h" in found:
        found["tc_h"] = parse_quantity(found["tc_h"], TIME_H, f"--{options[0].flag}")
    return found | {name: value for name, value in job.layers.items() if name.startswith("dem")}
