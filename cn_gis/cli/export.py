"""``cn-gis export``."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from cn_gis.cli.green_ampt import SAND_OPTIONS, conductivity_options, run_green_ampt
from cn_gis.cli.job import job
from cn_gis.cli.layers import check_layers, run_overlay
from cn_gis.cli.options import INPUT, choice, layer_options, output_options
from cn_gis.errors import Problems


@click.command("export")
@click.option(
    "--model", type=INPUT, required=True, help="SWMM .inp or HEC-HMS .basin file to copy."
)
@click.option(
    "--parameter",
    type=choice("cn", "ke"),
    default="cn",
    show_default=True,
    help="Write curve numbers, or Green-Ampt conductivity (SWMM only; fitted on farmland).",
)
@click.option(
    "--paving",
    type=choice("keep", "remove"),
    default="keep",
    show_default=True,
    help="remove takes out of each value the paving that the model's impervious share counts.",
)
@layer_options
@conductivity_options
@output_options
def command(model: str, parameter: str, paving: str, **_: Any) -> None:
    """Write CN or Ke into a copy of a SWMM or HEC-HMS model.

    Subcatchments are matched by the names in --id-field, and nothing else in the file changes.
    Writes the copy under the model's own name, and export.csv, with the old and new values
    and the names that did not match.
    """
    with job("export", files=(Path(model).name or "model",)) as running:
        from cn_gis.exporting.exporter import read_losses, updated

        options, problems = running.options, Problems()
        with problems.gather():
            losses = read_losses(model, parameter)
        if Path(model).name.lower() in ("run.json", running.results.table_file("export")):
            problems.add(f"The copy of {model} would take the name of a result. Rename it.")
        if parameter == "ke":
            content, table = updated(run_green_ampt(running, problems, 0.9), losses, paving)
        else:
            if options["method"] == "ratio" or any(options[n] is not None for n in SAND_OPTIONS):
                problems.add("--method and the --sand options need --parameter ke.")
            check_layers(options, problems)
            content, table = updated(run_overlay(running, 0.9), losses, paving)
        running.results.path(Path(model).name).write_bytes(content)
        running.results.table("export", table)
        running.show(table.filter(regex="^(id|model_name|status|old_.*|new_.*|coverage)$"))
