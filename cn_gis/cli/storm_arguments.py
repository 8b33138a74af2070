"""From the options that describe storms to the arguments of ``Basin.simulate``."""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING, Any

import cn_gis
from cn_gis.cli.job import Job
from cn_gis.errors import InputError
from cn_gis.measures import DEPTH_MM, parse_quantity
from cn_gis.options.records import ANTECEDENT, RECORD
from cn_gis.options.storms import CHANNELS, MODEL, MODEL_FLOW

if TYPE_CHECKING:
    import pandas as pd

SOURCES = ("depth", "storms", "rain", "rain_grid")


def storm_arguments(job: Job) -> dict[str, Any]:
    """The arguments, with the files already read. What is wrong goes to the job's problems."""
    typed, problems = job.typed, job.problems
    found = job.arguments([*ANTECEDENT, *(MODEL if "model" in typed else ())])
    found |= {"lam": typed["lambda"], "channels": cn_gis.Channels(**job.arguments(CHANNELS))}
    if not any(typed[name] for name in SOURCES):
        problems.add("Give storms: --depth, --storms, --rain or --rain-grid.")
    with problems.gather():
        found["storms"] = _storms(typed)
    with problems.gather():
        if typed["rain"]:
            found["rain"] = cn_gis.read_rain(typed["rain"], **job.arguments(RECORD))
    with problems.gather():
        if typed["rain_grid"]:
            reading = {name: typed[name] for name in ("rain_unit", "rain_column", "rain_start")}
            found["rain_grid"] = cn_gis.read_rain_grid(typed["rain_grid"], **reading)
    with problems.gather():
        bare = "mm" if typed["units"] == "si" else None
        found["min_depth_mm"] = parse_quantity(typed["min_depth"], DEPTH_MM, "--min-depth", bare)
    with problems.gather():
        found["moisture"] = _moisture(job)
    with problems.gather():
        if "model" in found:
            found["model"] = cn_gis.read_model(found["model"])
            if found.get("flow"):
                reading = job.arguments(MODEL_FLOW) | {"date_format": typed["date_format"]}
                area = found["model"].area_km2
                found["flow"] = cn_gis.read_flow(found["flow"], area_km2=area, **reading)
    if not problems:
        with problems.gather():  # so that storms which cannot be run cost no overlay
            cn_gis.check_inputs(storms=found)
    return found


def _storms(typed: dict[str, Any]) -> pd.DataFrame | None:
    import pandas as pd

    if typed["depth"] and typed["storms"]:
        raise InputError("Give --depth or --storms, not both.")
    if typed["storms"]:
        reading = {"date_format": typed["date_format"]}
        if typed["rain"] or typed["rain_grid"]:
            # --rain-unit is then the record's, and serves the storms only if they state none.
            with suppress(InputError):
                return cn_gis.read_storms(typed["storms"], **reading)
        return cn_gis.read_storms(typed["storms"], rain_unit=typed["rain_unit"], **reading)
    depths = {t.replace(" ", ""): parse_quantity(t, DEPTH_MM, "--depth") for t in typed["depth"]}
    return pd.DataFrame({"storm": list(depths), "depth_mm": depths.values()}) if depths else None


def _moisture(job: Job) -> cn_gis.AMC | cn_gis.API | cn_gis.APIClass | None:
    condition, formula = job.typed["amc"], job.typed["amc_formula"]
    kind = job.typed["moisture"] or ("amc" if condition else "none")
    job.results.record({}, {"moisture": kind})
    if kind == "amc":
        return cn_gis.AMC(formula=formula, condition=condition)
    if condition:
        raise InputError(
            f"--amc fixes the condition, which --moisture {kind} does not use. Give --moisture amc."
        )
    if kind == "none":
        return None
    return cn_gis.API() if kind == "api" else cn_gis.APIClass(formula=formula)
