"""``cn-gis runoff``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from cn_gis.cli.job import Job, job
from cn_gis.cli.layers import add_map, check_layers, run_overlay
from cn_gis.cli.options import INPUT, layer_options, output_options, raster_option
from cn_gis.cli.report import add_report, report_options
from cn_gis.cli.storm_arguments import (
    channel_options,
    channels_of,
    mapped_storms,
    storm_arguments,
    storm_options,
)
from cn_gis.errors import Problems
from cn_gis.progress import Progress, share

if TYPE_CHECKING:
    from cn_gis.storms.simulation import Simulation


@click.command("runoff")
@layer_options
@storm_options
@click.option("--model", type=INPUT, help="model.json from calibrate, in place of --moisture.")
@click.option("--interval", type=float, help="Add the model's low and high runoff, such as 0.9.")
@click.option(
    "--gauged",
    multiple=True,
    metavar="ID",
    help="A subcatchment that drains to the model's gauge. May repeat.  [default: all]",
)
@channel_options
@click.option("--maps", is_flag=True, help="Write a runoff map and a CN map for each storm.")
@click.option("--map-storm", multiple=True, metavar="NAME", help="Map only this storm. May repeat.")
@raster_option
@report_options
@output_options
def command(**_: Any) -> None:
    """Compute each storm's runoff, as a table and as maps.

    Writes runoff.csv, and with --maps runoff_<storm>.tif and cn_<storm>.tif.
    """
    with job("runoff") as running:
        options, problems = running.options, Problems()
        arguments = storm_arguments(options, problems)
        check_layers(options, problems)

        mapped = options["maps"] or bool(options["map_storm"])
        overlaid, computed = (0.2, 0.3) if mapped else (0.7, 0.9)
        simulation = run_overlay(running, overlaid).simulate(
            **arguments,
            interval=options["interval"],
            gauged=options["gauged"],
            channels=channels_of(options),
            progress=share(running.progress, overlaid, computed),
        )
        options.update(simulation.options)
        table = simulation.table()
        running.results.table("runoff", table)
        if mapped:
            _add_maps(running, simulation, share(running.progress, computed, 0.95))
        add_report(running, simulation, 0.95)
        running.show(table[["id", "storm", "depth_mm", "amc", "cn", "runoff_mm", "volume_m3"]])


def _add_maps(running: Job, simulation: Simulation, progress: Progress) -> None:
    wanted = [
        (storm, quantity, f"{prefix}_{label}")
        for storm, label in mapped_storms(running, simulation).items()
        for prefix, quantity in (("runoff", "runoff_mm"), ("cn", "cn"))
    ]
    running.results.claim(*(f"{stem}.tif" for *_, stem in wanted))
    for i, (storm, quantity, stem) in enumerate(wanted):
        step = share(progress, i / len(wanted), (i + 1) / len(wanted))
        add_map(running, stem, simulation._map(storm, quantity), step)
