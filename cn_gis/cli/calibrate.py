"""``cn-gis calibrate``."""

from __future__ import annotations

from typing import Any

import cn_gis
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.options.gauges import CALIBRATE


@declared("calibrate")
def command(**typed: Any) -> None:
    """Fit CN to observed storms, and find the method that predicts best.

    EVENTS is a table of each storm's rain and direct runoff, such as `cn-gis events` writes.
    The chosen model goes to model.json, for `cn-gis runoff --model`.

    Example:
      cn-gis calibrate events/events.csv --rain rain.csv --flow flow.csv --out fit
    """
    tables = ("estimates", "skill", "predictions", "distributions", "dry_wet", "amc_formulas")
    with running(typed, *tables, files=("model.json", "cn_depth.png", "predicted.png")) as job:
        given = job.arguments(CALIBRATE)
        further = given.pop("save_model")
        found = cn_gis.calibrate(**given, progress=job.step(0.0, 0.8))
        job.progress(0.8, "Drawing")
        found.write_results(job.results, save_model=further)
        job.report(found)
        shown = found.skill[["model", "cv_nse", "holdout_nse", "cv_rmse_mm", "lambda", "rung"]]
        job.show(shown.dropna(axis=1, how="all"))
        job.summary += found.summary()
