"""From the layer options to an overlay, for every command that makes one."""

from __future__ import annotations

import inspect
import sys
from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING, Any

from cn_gis.cli.job import Job
from cn_gis.errors import Problems
from cn_gis.measures import LENGTH_M, parse_quantity
from cn_gis.progress import Progress, share

if TYPE_CHECKING:
    import pandas as pd

    from cn_gis.basin.maps import Map
    from cn_gis.basin.settings import Settings
    from cn_gis.overlaying.basin import Basin
    from cn_gis.writers.ramps import Ramp


def overlay_arguments(options: dict[str, Any]) -> dict[str, Any]:
    """Those of a command's options that :func:`cn_gis.overlay` takes."""
    from cn_gis.overlaying.basin import overlay

    taken = inspect.signature(overlay).parameters
    arguments = {name: value for name, value in options.items() if name in taken}
    if arguments["cell_size"] is not None:
        arguments["cell_size"] = parse_quantity(
            arguments["cell_size"], LENGTH_M, "--cell-size", "m"
        )
    return arguments


def _settings(options: dict[str, Any]) -> Settings:
    from cn_gis.basin.settings import Settings
    from cn_gis.spatial.tiles.passes import TILE

    return Settings(**overlay_arguments(options), tile_size=TILE)


def check_layers(options: dict[str, Any], problems: Problems) -> None:
    """Raise the ``problems`` of a command's other inputs, with those of its layers."""
    from cn_gis.basin.inputs import inspect_inputs

    if problems:
        with problems.gather():
            inspect_inputs(_settings(options))
    problems.check()


def run_overlay(running: Job, until: float, cn_map: str | None = None) -> Basin:
    """Overlay the layers while the progress bar fills up to ``until``.

    ``cn_map`` is the stem of a map of each cell's CN that the command is about to add.
    """
    from cn_gis.basin.maps import EarlyMap
    from cn_gis.overlaying.basin import make_basin

    _load_numba_without_scipy()
    options = running.options
    early = EarlyMap(running.results, cn_map, options["raster_format"]) if cn_map else None
    basin = make_basin(_settings(options), share(running.progress, 0, until), early)
    options.update(basin._options())
    return basin


def add_map(running: Job, stem: str, painted: Map, progress: Progress) -> None:
    painted.stage(
        running.results,
        stem,
        raster_format=running.options["raster_format"],
        system=running.results.units,
        progress=progress,
    )


def add_layer(
    running: Job, name: str, basin: Basin, table: pd.DataFrame, shown: str, ramp: Ramp
) -> None:
    """Add a table with a row for each subcatchment as a GeoPackage, coloured by ``shown``."""
    from cn_gis.measures import in_system
    from cn_gis.writers.features import write_geopackage
    from cn_gis.writers.styles import polygon_style
    from cn_gis.writers.tables import table_in_system

    results = running.results
    layer = basin._study.subcatchments.layer(table_in_system(table, results.units), attributes=True)
    write_geopackage(layer, results.path(f"{name}.gpkg"), name)
    results.text(f"{name}.qml", polygon_style(in_system(shown, results.units)[0], ramp))


def _load_numba_without_scipy() -> None:
    """numba imports scipy.linalg only to look for BLAS, which no kernel uses: 0.2 s a run."""
    if "scipy.linalg" not in sys.modules:
        sys.modules["scipy.linalg"] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                import_module("numba.np.arraymath")
        finally:
            del sys.modules["scipy.linalg"]
