"""``cn-gis green-ampt``."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from cn_gis.cli.job import Job, job
from cn_gis.cli.layers import add_layer, add_map, overlay_arguments, run_overlay
from cn_gis.cli.options import (
    INPUT,
    choice,
    layer_options,
    output_options,
    raster_option,
    stacked,
)
from cn_gis.errors import Problems
from cn_gis.progress import share

if TYPE_CHECKING:
    from cn_gis.conductivity.effective import Conductivity

SAND_OPTIONS = ("sand", "sand_field", "sand_unit", "sand_nodata")

conductivity_options = stacked(
    click.option(
        "--sand",
        type=INPUT,
        metavar="NUMBER|FILE",
        help="Per cent sand, as a number or a raster. Soil groups B and C need it.",
    ),
    click.option(
        "--sand-field",
        metavar="NAME",
        help="Field of the soil layer, or column of --soil-table, that holds the sand.",
    ),
    click.option(
        "--sand-unit",
        type=choice("percent", "g/kg", "fraction"),
        help="Unit of the sand. SoilGrids is in g/kg.  [default: percent]",
    ),
    click.option("--sand-nodata", type=float, help="Sand value that means no data."),
    click.option(
        "--method",
        type=choice("equation", "ratio"),
        default="equation",
        show_default=True,
        help="Ke from the curve number, or from the ratio for the land use's management.",
    ),
)


@click.command("green-ampt")
@layer_options
@conductivity_options
@raster_option
@output_options
def command(units: str, **_: Any) -> None:
    """Make a map and tables of Green-Ampt conductivity.

    Writes ke.tif, green_ampt.csv and .gpkg, and green_ampt_breakdown.csv. The effective
    conductivity Ke is that of Nearing et al. (1996), who fitted it on farmland: on forest and
    urban land it is an extrapolation.
    """
    tables = ("green_ampt", "green_ampt_breakdown")
    with job(*tables, files=("ke.tif", "green_ampt.gpkg")) as running:
        result = run_green_ampt(running, Problems(), 0.6)
        ke_map = result._map()
        add_map(running, "ke", ke_map, share(running.progress, 0.6, 0.95))
        table = result.table().drop(columns="geometry")
        running.results.table("green_ampt", table)
        running.results.table("green_ampt_breakdown", result.breakdown())
        add_layer(running, "green_ampt", result._basin, table, "ke_mm_h", ke_map.ramp(units))
        running.show(table)


def run_green_ampt(running: Job, problems: Problems, until: float) -> Conductivity:
    """Raise the ``problems`` with those of the layers and the sand, or else compute Ke."""
    from cn_gis.basin.inputs import inspect_inputs
    from cn_gis.basin.settings import Settings
    from cn_gis.conductivity.effective import check_inputs, green_ampt
    from cn_gis.spatial.tiles.passes import TILE

    options = running.options
    arguments = {name: options[name] for name in (*SAND_OPTIONS, "method")}
    with problems.gather():
        settings = Settings(**overlay_arguments(options), tile_size=TILE)
        layers, _, lookup, soil_key = inspect_inputs(settings)
        check_inputs(layers.get("soil"), lookup, soil_key, settings.soil_table, **arguments)
    problems.check()
    basin = run_overlay(running, until / 2)
    result = green_ampt(basin, **arguments, progress=share(running.progress, until / 2, until))
    options.update(sand_field=result._source.field, sand_unit=result._source.unit or "percent")
    if result._source.file is None:
        running.inputs.pop("sand", None)
    return result
