"""The options that describe storms, and their way into the library."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING, Any

import click

from cn_gis.cli.options import INPUT, antecedent_options, choice, record_options, stacked
from cn_gis.errors import InputError, Problems
from cn_gis.measures import DEPTH_MM, parse_quantity

if TYPE_CHECKING:
    import pandas as pd

    from cn_gis.cli.job import Job
    from cn_gis.storms.channels import Channels
    from cn_gis.storms.moisture import Moisture
    from cn_gis.storms.simulation import Simulation

storm_options = stacked(
    click.option(
        "--depth", multiple=True, metavar="DEPTH", help="A storm, such as 75mm or 3in. May repeat."
    ),
    click.option(
        "--storms",
        type=INPUT,
        help="Table of storm, date, depth_mm, and perhaps p5_mm, api_mm, amc, season, id.",
    ),
    click.option(
        "--rain",
        type=INPUT,
        help="Daily record: the rain before the --storms, or alone a storm for each wet day.",
    ),
    click.option(
        "--rain-grid",
        type=INPUT,
        help="Raster of one storm's depths, or a daily stack (NetCDF, GeoTIFF).",
    ),
    click.option(
        "--rain-start", metavar="DATE", help="Day of the first band of a stack that has no dates."
    ),
    click.option(
        "--min-depth",
        metavar="DEPTH",
        default="0.1mm",
        show_default=True,
        help="Least rain that makes a day of a record a storm.",
    ),
    record_options,
    click.option(
        "--moisture",
        type=choice("none", "amc", "api", "api-class"),
        help="Adjust CN by the 5-day rain (amc), by API curves fitted on one Quebec watershed from "
        "June to November (api), or by classes of API.  [default: none]",
    ),
    click.option(
        "--amc", type=click.Choice(("I", "II", "III")), help="Fix the AMC of every storm."
    ),
    antecedent_options,
    click.option(
        "--lambda",
        type=float,
        help="Ia/S. For 0.05 the curve numbers are converted.  [default: 0.2]",
    ),
)


channel_options = stacked(
    click.option(
        "--channel-length-field",
        metavar="NAME",
        help="Attribute with the main channel's length, for CREAMS peak flow, which overpredicts "
        "(by 118 % in its validation).",
    ),
    click.option(
        "--channel-slope-field", metavar="NAME", help="Attribute with that channel's slope."
    ),
    click.option(
        "--channel-length-unit", type=choice("km", "m", "ft", "mi"), help="Unit of the length."
    ),
    click.option(
        "--channel-slope-unit", type=choice("m/km", "m/m", "percent"), help="Unit of the slope."
    ),
)


def storm_arguments(options: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """Arguments for :meth:`Basin.simulate`, with the files already read."""
    from cn_gis.calibration.models.model_file import read_model
    from cn_gis.readers.records.record import read_rain
    from cn_gis.storms.rain_grid import read_rain_grid
    from cn_gis.storms.scenario import Scenario

    def chosen(*names: str) -> dict[str, Any]:
        return {name: options[name] for name in names}

    arguments = chosen("api_k", "api_days", "growing_season", "gaps") | {"lam": options["lambda"]}
    if not any(chosen("depth", "storms", "rain", "rain_grid").values()):
        problems.add("Give storms: --depth, --storms, --rain or --rain-grid.")
    with problems.gather():
        arguments["storms"] = _storms(options)
    with problems.gather():
        if options["rain"]:
            reading = chosen("rain_unit", "rain_column", "station", "date_format")
            arguments["rain"] = read_rain(options["rain"], **reading)
    with problems.gather():
        if options["rain_grid"]:
            reading = chosen("rain_unit", "rain_column", "rain_start")
            arguments["rain_grid"] = read_rain_grid(options["rain_grid"], **reading)
    with problems.gather():
        arguments["min_depth_mm"] = parse_quantity(
            options["min_depth"],
            DEPTH_MM,
            "--min-depth",
            "mm" if options["units"] == "si" else None,
        )
    with problems.gather():
        arguments["moisture"] = _moisture(options)
    with problems.gather():
        if options.get("model"):
            arguments["model"] = read_model(options["model"])
    if not problems:
        with problems.gather():  # so that storms which cannot be run cost no overlay
            Scenario.settle(**arguments, interval=options.get("interval"))
    return arguments


def channels_of(options: dict[str, Any]) -> Channels:
    from cn_gis.storms.channels import Channels

    names = ("length_field", "slope_field", "length_unit", "slope_unit")
    return Channels(**{name: options[f"channel_{name}"] for name in names})


def mapped_storms(running: Job, simulation: Simulation) -> dict[str, str]:
    """The storms to map, each with its part of a file name."""
    from cn_gis.spatial.limits import MOST_MAPS
    from cn_gis.writers.staging import file_labels

    labels = file_labels(dict.fromkeys(running.options["map_storm"]) or simulation.storms)
    if len(labels) > MOST_MAPS:
        raise InputError(
            f"--maps would map {len(labels):,} storms, and the limit is {MOST_MAPS:,}. "
            "Choose some with --map-storm, or raise --min-depth."
        )
    return labels


def _storms(options: dict[str, Any]) -> pd.DataFrame | None:
    import pandas as pd

    from cn_gis.readers.records.storm_table import read_storms

    if options["depth"] and options["storms"]:
        raise InputError("Give --depth or --storms, not both.")
    if options["storms"]:
        reading = {"date_format": options["date_format"]}
        if options["rain"] or options["rain_grid"]:
            # --rain-unit is then the record's, and serves the storms only if they state none.
            with contextlib.suppress(InputError):
                return read_storms(options["storms"], **reading)
        return read_storms(options["storms"], rain_unit=options["rain_unit"], **reading)
    depths = {t.replace(" ", ""): parse_quantity(t, DEPTH_MM, "--depth") for t in options["depth"]}
    return pd.DataFrame({"storm": list(depths), "depth_mm": depths.values()}) if depths else None


def _moisture(options: dict[str, Any]) -> Moisture:
    from cn_gis.storms.moisture import AMC, API, APIClass

    condition, formula = options["amc"], options["amc_formula"]
    kind = options["moisture"] = options["moisture"] or ("amc" if condition else "none")
    if kind == "amc":
        return AMC(formula=formula, condition=condition)
    if condition:
        raise InputError(
            f"--amc fixes the condition, which --moisture {kind} does not use. Give --moisture amc."
        )
    return {"none": None, "api": API(), "api-class": APIClass(formula=formula)}[kind]  # type: ignore[return-value]
