"""``cn-gis delineate``."""

from __future__ import annotations

from typing import Any

import cn_gis
from cn_gis.cli.job import running
from cn_gis.cli.options import declared
from cn_gis.options.terrain import DELINEATE

_LAYERS = ("subcatchments.gpkg", "streams.gpkg", "flow_paths.gpkg", "outlets.gpkg")


@declared("delineate")
def command(**typed: Any) -> None:
    """Find subcatchments and their flow paths on a DEM.

    Writes subcatchments.gpkg and .csv, streams.gpkg, flow_paths.gpkg, and outlets.gpkg as
    snapped. The folder is a --basin for the other commands.

    Example:
      cn-gis delineate --dem dem.tif --outlet "-83.43,35.06 [EPSG:4326]" --out site
    """
    # That of a --basin names its subcatchments, and not the outlets.
    own = {"id_field": typed["id_field"]}
    with running(typed, "subcatchments", files=_LAYERS) as job:
        arguments: dict[str, Any] = {"dem": None} | job.arguments(DELINEATE) | own
        found = cn_gis.delineate(**arguments, progress=job.step(0, 0.9))
        job.show(found.write_results(job.results).loc[:, :"flow_slope"])
