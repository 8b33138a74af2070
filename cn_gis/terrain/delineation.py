"""``delineate``, and the layers that it gives."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from cn_gis.errors import collect_warnings, listing, warn
from cn_gis.measures import table_in_system
from cn_gis.progress import Progress, share, silent
from cn_gis.spatial.grid import Floats, Geometries, Window
from cn_gis.spatial.layers.rasters import Handles
from cn_gis.spatial.layers.sources import CRSLike, LayerSource
from cn_gis.terrain.culverts import cut_culverts
from cn_gis.terrain.cutting import cut_at
from cn_gis.terrain.drainage import DEEP_HOLLOW_M, Drainage
from cn_gis.terrain.marks import MarkSource
from cn_gis.terrain.outlets import OutletSource, TypedPoint
from cn_gis.terrain.request import Request, open_request
from cn_gis.terrain.shapes import on_map, paths, reaches
from cn_gis.terrain.snapping import snap_outlets, stream_threshold
from cn_gis.terrain.surface import check_heights, read_heights
from cn_gis.writers.features import write_geopackage
from cn_gis.writers.files import files_among
from cn_gis.writers.results import Results
from cn_gis.writers.styles import plain_style

#: The fill is faint, to let a DEM or a photograph show through.
_STYLES = {
    "subcatchments": ("fill", {"color": "253,231,37,50", "outline_color": "#232323"}),
    "streams": ("line", {"line_color": "#1764ab", "line_width": "0.4"}),
    "flow_paths": ("line", {"line_color": "#d55e00", "line_width": "0.6", "line_style": "dash"}),
    "outlets": ("marker", {"color": "#d55e00", "outline_color": "#ffffff", "size": "3"}),
}


@dataclass(frozen=True, eq=False, repr=False)
class Delineation:
    """What :func:`delineate` gives. The layers are in the DEM's CRS, and their fields in SI units.

    Attributes:
        subcatchments: One polygon for each outlet, which :func:`overlay` takes as it is.
        outlets: The outlets, as snapped.
        flow_paths: The longest flow path of each subcatchment.
        streams: The streams of the whole DEM, cut at their confluences.
        options: The arguments in force.
        warnings: What the delineation gave cause to warn of.
    """

    subcatchments: gpd.GeoDataFrame
    outlets: gpd.GeoDataFrame
    flow_paths: gpd.GeoDataFrame
    streams: gpd.GeoDataFrame
    options: dict[str, Any]
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"<Delineation of {len(self.subcatchments):,} subcatchments>"

    def write_results(self, results: Results) -> pd.DataFrame:
        """Add the files of ``cn-gis delineate`` to a folder, and return the table."""
        options = dict(self.options)
        files = files_among({name: options.pop(name) for name in ("dem", "outlets", "culverts")})
        results.record(files, options, self.warnings)
        results.record_layers(
            {name: options[name] for name in ("dem_unit", "dem_nodata", "assume_crs")}
            | {"dem": files.get("dem"), "subcatchments": results.folder / "subcatchments.gpkg"}
            | {"id_field": "id", "subcatchments_layer": None}
        )
        table = pd.DataFrame(self.subcatchments.drop(columns="geometry"))
        results.table("subcatchments", table)
        for name, (kind, look) in _STYLES.items():
            layer = table_in_system(getattr(self, name), results.system)
            write_geopackage(layer, results.path(f"{name}.gpkg"), name)
            label = '"id"' if kind == "fill" else ""
            results.text(f"{name}.qml", plain_style(kind, look, label, layer))
        return table


def delineate(
    dem: LayerSource,
    *,
    outlet: TypedPoint | Sequence[TypedPoint] = (),
    outlets: OutletSource | None = None,
    id_field: str | None = None,
    culverts: MarkSource | None = None,
    nested: bool = False,
    snap: float = 100.0,
    stream_area: float | None = None,
    area_field: str | None = None,
    dem_unit: str | None = None,
    dem_nodata: float | None = None,
    assume_crs: CRSLike | None = None,
    outlets_layer: str | None = None,
    culverts_layer: str | None = None,
    progress: Progress | None = None,
) -> Delineation:
    """Find subcatchments on a DEM, with their order, land slope and longest flow path.

    Without outlets, there is one for each stream between two confluences.

    Args:
        dem: The heights, in any CRS, or a list of their tiles.
        outlet: A point ``(x, y)`` in the DEM's CRS, text such as ``"-83.43,35.06 [EPSG:4326]"``,
            or a list of those.
        outlets: A layer of points, or a table with ``x`` and ``y``, or ``lon`` and ``lat``.
        id_field: The attribute that names the outlets; by default ``id`` or ``name``.
        culverts: Lines along which to cut through roads.
        nested: Give each outlet all that drains to it, and not only the ground below the
            outlets upstream.
        snap: The farthest that an outlet moves, in metres. 0 keeps each where it is.
        stream_area: The drainage area at which a stream begins, in km². By default 0.02; without
            outlets, 1 % of the largest watershed.
        area_field: The attribute with the outlets' known drainage areas, named for its unit.
        dem_unit, dem_nodata: The unit of the heights and their void, where the DEM does not say.
        assume_crs: The CRS of layers and coordinates that have none.
        outlets_layer, culverts_layer: The layer, in a file of several.
        progress: Called with the fraction done and a message.
    """
    options = {name: value for name, value in locals().items() if name != "progress"}
    with collect_warnings() as warnings:
        found = _delineate(open_request(SimpleNamespace(**options)), progress or silent)
    return replace(found, warnings=warnings)


def _delineate(request: Request, progress: Progress) -> Delineation:
    dem, grid, given, options = request.dem, request.dem.grid, request.outlets, request.options
    progress(0.0, "Reading the DEM")
    with closing(Handles()) as handles:  # closing frees GDAL's cache
        heights = read_heights(dem, Window(0, 0, grid.height, grid.width), handles)
    check_heights(heights, dem)
    if request.culverts is not None:
        cut_culverts(heights, grid, request.culverts)
    drainage = Drainage.of(heights, grid, share(progress, 0.05, 0.7))
    upstream = drainage.graph.accuflux(drainage.areas)
    stream_m2 = stream_threshold(options.stream_area, upstream.max(), snapping=given is not None)
    sources, mouths = reaches(drainage, upstream >= stream_m2)

    progress(0.7, "Cutting the subcatchments")
    if given is None:
        cells, moved, ids = mouths, np.zeros(len(mouths)), pd.Index(np.arange(1, len(mouths) + 1))
    else:
        cells, moved = snap_outlets(
            given, request.spots, drainage, upstream, options.snap, stream_m2
        )
        ids = given.ids
    cut = cut_at(cells, drainage, upstream, dem, nested=options.nested)
    length, fall = drainage.flow(cut.heads, cells)
    table = pd.DataFrame(
        {
            "id": ids,
            "downstream_id": pd.array(ids).take(cut.below, allow_fill=True),
            "area_km2": cut.area_m2 / 1e6,
            "upstream_area_km2": upstream[cells] / 1e6,
            "snap_m": moved.round(2),
            "slope": cut.slope,
            "flow_length_m": length,
            "flow_slope": fall,
            "touches_edge": cut.open_ended,
        }
    )
    _warn_of_doubts(table, cut.ponded)

    def layer(attributes: pd.DataFrame, shapes: Geometries) -> gpd.GeoDataFrame:
        frame = gpd.GeoDataFrame(attributes, geometry=on_map(shapes, grid), crs=grid.crs)
        return frame[~shapely.is_missing(shapes)].reset_index(drop=True)

    progress(0.9, "Drawing the streams")
    joins = drainage.onward[mouths]
    streams = {
        "upstream_area_km2": upstream[mouths] / 1e6,
        "length_m": drainage.flow(sources, joins)[0],
    }
    return Delineation(
        layer(table, cut.shapes),
        layer(
            table[["id", "upstream_area_km2", "snap_m"]], shapely.points(drainage.centres(cells))
        ),
        layer(table[["id", "flow_length_m", "flow_slope"]], paths(drainage, cut.heads, cells)),
        layer(pd.DataFrame(streams), paths(drainage, sources, joins)),
        vars(options) | {"stream_area": stream_m2 / 1e6},
    )


def _warn_of_doubts(table: pd.DataFrame, ponded: Floats) -> None:
    if len(ids := table["id"][ponded > 0.1]):
        warn(
            f"Over a tenth of subcatchment {listing(ids)} lies in hollows more than "
            f"{DEEP_HOLLOW_M:g} m deep. They are taken to fill and spill at their lowest rim. If "
            "roads dam them, draw the culverts (--culverts)."
        )
    if len(ids := table["id"][table["touches_edge"]]):
        warn(
            f"Subcatchment {listing(ids)} touches the DEM's edge or a void. Ground beyond may "
            "drain to it, so its area, and the upstream area of those below it, may be too small. "
            "Use a wider DEM, or fill its voids."
        )
    if len(ids := table["id"][~(table["flow_slope"] > 0)]):
        warn(
            f"Subcatchment {listing(ids)} is one cell, or has no fall along its flow path, and so "
            "gives no time of concentration. Check its outlet, or use a finer DEM."
        )
