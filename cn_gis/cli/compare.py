"""``cn-gis compare``."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import Context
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
)
from cn_gis.cli.report import add_report, report_options
from cn_gis.cli.storm_arguments import (
    channel_options,
    channels_of,
    mapped_storms,
    storm_arguments,
    storm_options,
)
from cn_gis.errors import InputError, Problems, listing, warn
from cn_gis.progress import Progress, share

if TYPE_CHECKING:
    from cn_gis.comparison.change import Comparison
    from cn_gis.overlaying.basin import Basin

#: The options that have a twin for the time after development.
_AFTER = {
    "landuse": "landuse_after",
    "landuse_field": "landuse_after_field",
    "landuse_layer": "landuse_after_layer",
    "landuse_nodata": "landuse_after_nodata",
    "lookup": "lookup_after",
    "condition": "condition_after",
    "impervious": "impervious_after",
    "cn_raster": "cn_raster_after",
}
_STORMS = ("depth", "storms", "rain", "rain_grid")
_FOR_STORMS = ("maps", "map_storm", "moisture", "amc", "lambda", "channel_length_field")


@click.command("compare")
@layer_options
@click.option(
    "--landuse-after", type=INPUT, help="Land use after development; --landuse is before."
)
@click.option(
    "--landuse-after-field", metavar="NAME", help="Its attribute.  [default: as --landuse-field]"
)
@click.option("--landuse-after-layer", metavar="NAME", help="Its layer in a GeoPackage.")
@click.option(
    "--landuse-after-nodata",
    type=float,
    help="Its value that means no data.  [default: as --landuse-nodata]",
)
@click.option("--lookup-after", type=INPUT, help="Its lookup.  [default: as --lookup]")
@click.option(
    "--condition-after",
    type=choice("poor", "fair", "good"),
    help="Hydrologic condition after development.  [default: as --condition]",
)
@click.option("--impervious-after", type=INPUT, help="Per cent paved after development.")
@click.option(
    "--cn-raster-after", type=INPUT, help="Ready curve numbers, in place of --landuse-after."
)
@storm_options
@channel_options
@click.option("--maps", is_flag=True, help="Write a map of the change in runoff for each storm.")
@click.option("--map-storm", multiple=True, metavar="NAME", help="Map only this storm. May repeat.")
@raster_option
@report_options
@output_options
def command(**_: Any) -> None:
    """Compare land use before and after development.

    Writes compare.csv, with the change in CN, runoff and volume (in CN alone without storms),
    compare.gpkg, cn_change.tif, both worksheets, and with --maps runoff_change_<storm>.tif.
    """
    tables = ("compare", "breakdown_before", "breakdown_after")
    with job(*tables, files=("cn_change.tif", "compare.gpkg")) as running:
        from cn_gis.comparison.change import compare
        from cn_gis.writers.ramps import change_ramp

        options, progress, problems = running.options, running.progress, Problems()
        arguments = _storm_arguments(options, problems)
        later = _after_arguments(options, problems)
        _check_sides(overlay_arguments(options), later, problems)

        before = run_overlay(running, 0.15)
        after = _overlay_after(later, before, share(progress, 0.15, 0.3))
        settled = after._options()
        options.update({twin: settled[name] for name, twin in _AFTER.items() if name in settled})
        comparison = compare(before, after, **arguments, progress=share(progress, 0.3, 0.55))
        if comparison.simulations:
            options.update(comparison.simulations[0].options)

        table, change = comparison.table(), comparison._map()
        running.results.table("compare", table)
        running.results.table("breakdown_before", before.breakdown())
        running.results.table("breakdown_after", after.breakdown())
        zones = comparison.subcatchments().drop(columns="geometry")
        ramp = change_ramp(zones["cn_change"].abs().max())
        add_layer(running, "compare", before, zones, "cn_change", ramp)
        add_map(running, "cn_change", change, share(progress, 0.55, 0.7))
        if options["maps"] or options["map_storm"]:
            _add_maps(running, comparison, share(progress, 0.7, 0.95))
        add_report(running, comparison, 0.95)
        shown = ["id", "storm", "cn_before", "cn_after", "runoff_change_mm", "volume_change_m3"]
        running.show(table[shown if arguments else ["id", "cn_before", "cn_after", "cn_change"]])


def _storm_arguments(options: dict[str, Any], problems: Problems) -> dict[str, Any]:
    if any(options[name] for name in _STORMS):
        return storm_arguments(options, problems) | {"channels": channels_of(options)}
    if idle := [_spelt(name) for name in _FOR_STORMS if options[name]]:
        problems.add(f"{listing(idle)} needs storms: --depth, --storms, --rain or --rain-grid.")
    return {}


def _after_arguments(options: dict[str, Any], problems: Problems) -> dict[str, Any]:
    """The arguments of the second overlay: those of the first, but for what is given anew."""
    given = {name: options[twin] for name, twin in _AFTER.items() if options[twin] is not None}
    later = overlay_arguments(options)
    if not given:
        problems.add("Give --landuse-after, the land use after development.")
    if options["impervious"] and "impervious" not in given:
        problems.add(
            "--impervious is the paving before development, and would hide what is added. Give "
            "--impervious-after as well, or leave both out."
        )
    if "cn_raster" in given:
        dropped = ("landuse", "landuse_field", "landuse_layer", "soil", "lookup", "condition")
        later |= dict.fromkeys(dropped)
    elif "landuse" in given:
        later |= {"landuse_layer": None, "cn_raster": None}
        if _is_raster(given["landuse"], given.get("landuse_layer")):
            later["landuse_field"] = None
    if "lookup" in given and not _is_shipped(given["lookup"]):
        later["condition"] = None
    if "impervious" in given and not options["impervious"]:
        options["unconnected"], options["unconnected_after"] = 0.0, options["unconnected"]
    return later | given


def _is_raster(source: str, layer: str | None) -> bool:
    from cn_gis.spatial.layers.rasters import RasterFile
    from cn_gis.spatial.layers.sources import open_layer

    with suppress(InputError):  # told later, with the other problems
        return isinstance(open_layer(source, "layer", "--landuse", layer=layer), RasterFile)
    return False


def _is_shipped(lookup: str) -> bool:
    from cn_gis.readers.lookups.shipped import SHIPPED

    return lookup.lower() in SHIPPED


def _check_sides(before: dict[str, Any], after: dict[str, Any], problems: Problems) -> None:
    """Raise the problems of both sides, before either is overlaid."""
    from cn_gis.basin.inputs import inspect_inputs
    from cn_gis.basin.settings import Settings
    from cn_gis.spatial.tiles.passes import TILE

    known: tuple[str, ...] = ()
    try:
        inspect_inputs(Settings(**before, tile_size=TILE))
    except InputError as error:
        known = error.problems
        problems.add(*known)
    with problems.gather(), _about_after(known):
        inspect_inputs(Settings(**after, tile_size=TILE))
    problems.check()


def _overlay_after(arguments: dict[str, Any], before: Basin, progress: Progress) -> Basin:
    from cn_gis.overlaying.basin import overlay

    with _about_after():
        # In a context of its own its warnings are not yet collected, and can be reworded.
        after = Context().run(lambda: overlay(**arguments, progress=progress))
    for message in after.warnings:
        if message not in before.warnings:
            warn(_reworded(message))
    return after


@contextmanager
def _about_after(known: tuple[str, ...] = ()) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if told := [_reworded(problem) for problem in error.problems if problem not in known]:
            raise InputError(*told, codes=error.codes) from error


def _reworded(message: str) -> str:
    """A message of the second overlay, naming the options of that side."""
    twins = {_spelt(name): _spelt(twin) for name, twin in _AFTER.items()}
    return "After development: " + re.sub(r"--[a-z-]+", lambda m: twins.get(m[0], m[0]), message)


def _spelt(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _add_maps(running: Job, comparison: Comparison, progress: Progress) -> None:
    assert comparison.simulations is not None
    labels = mapped_storms(running, comparison.simulations[0])
    running.results.claim(*(f"runoff_change_{label}.tif" for label in labels.values()))
    for i, (storm, label) in enumerate(labels.items()):
        step = share(progress, i / len(labels), (i + 1) / len(labels))
        add_map(running, f"runoff_change_{label}", comparison._map(storm), step)
