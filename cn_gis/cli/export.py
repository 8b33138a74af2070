"""``cn-gis export``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import cn_gis
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.cli.peak_arguments import concentration
from cn_gis.options.models import CONDUCTIVITY


@declared("export")
def command(**typed: Any) -> None:
    """Write CN or Ke into a copy of a SWMM or HEC-HMS model.

    Subcatchments are matched by the names in --id-field, and nothing else in the file changes.
    Writes the copy under the model's own name, and export.csv, with the old and new values
    and the names that did not match. With one of the --tc options, a HEC-HMS model also gets
    its lags.

    Example:
      cn-gis export --basin cn --model site.basin --tc-method lag --out updated
    """
    model, by_ke = typed["model"], typed["parameter"] == "ke"
    with running(typed, "export", files=[Path(model).name or "model"]) as job:
        sand, tc = job.arguments(CONDUCTIVITY), concentration(job)
        if Path(model).name.lower() in ("run.json", job.results.table_file("export")):
            job.problems.add(f"The copy of {model} would take the name of a result. Rename it.")
        if not by_ke and sand != {"method": "equation"}:
            job.problems.add("--method and the --sand options need --parameter ke.")
        job.check(model_file=model, conductivity=sand if by_ke else None)
        basin = job.overlay(0.45 if by_ke else 0.9)
        source = cn_gis.green_ampt(basin, **sand, progress=job.step(0.45, 0.9)) if by_ke else basin
        table = cn_gis.export(source, model, job.results, paving=typed["paving"], tc=tc)
        job.show(table.filter(regex="^(id|model_name|status|old_.*|new_.*|coverage)$"))
