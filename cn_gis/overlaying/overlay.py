"""The overlay, from its arguments to a basin."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cn_gis.basin.assignment import assign
from cn_gis.basin.cautions import check_overlay
from cn_gis.basin.inputs import open_inputs
from cn_gis.basin.maps import tabulate_with_map
from cn_gis.basin.stacking import stack_layers
from cn_gis.errors import InputError, collect_warnings
from cn_gis.overlaying.basin import Basin
from cn_gis.progress import Progress, share, silent
from cn_gis.readers.lookups.lookup import LookupSource
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.sources import CRSLike, LayerSource
from cn_gis.spatial.stack import TILE
from cn_gis.spatial.tiles.tally import Tally
from cn_gis.spatial.workers import Scheduler
from cn_gis.writers.results import Results


def overlay(
    landuse: LayerSource | None = None,
    soil: LayerSource | None = None,
    subcatchments: LayerSource | None = None,
    *,
    lookup: LookupSource | None = None,
    condition: str | None = None,
    landuse_layer: str | None = None,
    soil_layer: str | None = None,
    subcatchments_layer: str | None = None,
    landuse_field: str | None = None,
    soil_field: str | None = None,
    id_field: str | None = None,
    dual: str = "undrained",
    missing_soil: str = "skip",
    soil_codes: str | None = None,
    soil_table: TableSource | Sequence[TableSource] | None = None,
    soil_key: str | None = None,
    soil_nodata: float | None = None,
    landuse_nodata: float | None = None,
    assume_crs: CRSLike | None = None,
    coverage: str = "exact",
    cell_size: float | None = None,
    amc_formula: str = "neh",
    cn_raster: LayerSource | None = None,
    dem: LayerSource | None = None,
    dem_unit: str | None = None,
    dem_nodata: float | None = None,
    slope: str | None = None,
    impervious: LayerSource | None = None,
    impervious_nodata: float | None = None,
    unconnected: float = 0.0,
    workers: int | None = None,
    scheduler: Scheduler | None = None,
    tile_size: int = TILE,
    progress: Progress | None = None,
    results: Results | None = None,
    keep_tiles: bool = True,
) -> Basin:
    """Overlay land use, soil and subcatchments exactly, and give each piece its curve number.

    A layer is a path, a URL, a GeoDataFrame, a GeoSeries (whose index holds the values), an
    open rasterio dataset or an xarray DataArray, in any CRS. A list is one layer in several files.

    Args:
        landuse, soil: Rasters or polygons. The soil may also be a US soil survey as downloaded,
            or one group for the whole site, such as ``"B"``.
        subcatchments: Polygons, which may nest. Without them, the ground that has a land use
            is the one subcatchment.
        lookup: ``nlcd``, ``worldcover``, ``corine``, ``tr55``, a file or a DataFrame.
        condition: ``poor``, ``fair`` or ``good``, for a shipped lookup.
        landuse_layer, soil_layer, subcatchments_layer: One layer of a GeoPackage.
        landuse_field, soil_field: The attribute, or the column of a raster's attribute table;
            found by itself if one usual name fits.
        id_field: Names the subcatchments. Without it they are 1, 2, … in file order.
        dual: ``undrained`` takes A/D, B/D and C/D as D, and ``drained`` as the first letter.
        missing_soil: ``skip``, ``error``, or the group to assume.
        soil_codes: ``hysogs`` or ``hihydrosoil``, for raster codes above 4.
        soil_table: A table from keys to groups, or a US soil survey or one of its tables.
        soil_key: The column of that table that holds the keys.
        soil_nodata, landuse_nodata, impervious_nodata, dem_nodata: A further value that means no
            data.
        assume_crs: The CRS of layers that have none.
        coverage: ``exact``, or ``cell-center`` to match zonal statistics.
        cell_size: Of the maps, in metres. Tables do not depend on it.
        amc_formula: Gives ``cn_i`` and ``cn_iii``, and CN III for Sharpley and Williams.
        cn_raster: Ready curve numbers, in place of land use, soil and lookup.
        dem, dem_unit, slope: Heights in ``m`` or ``ft``, and ``sharpley-williams`` or ``huang``.
        impervious, unconnected: Per cent of paving, and the share of it that drains onto soil.
        workers: Threads. By default one for each core, up to 16.
        scheduler: The address of a Dask scheduler, or a ``distributed.Client``.
        tile_size: Cells along a tile's side. It bounds memory and changes no result.
        progress: Called with the fraction done and a message.
        results: The folder that :meth:`Basin.write_results` is about to fill. Its map of each
            cell's CN is then painted during the overlay, which spares a second reading.
        keep_tiles: Hold up to 256 MB of what was read, so that later maps and plots need not read
            it again. It changes no result.

    Raises:
        InputError: With every problem that could be found.
    """
    arguments = {n: value for n, value in locals().items() if n not in ("progress", "results")}
    with collect_warnings() as warnings:
        (progress or silent)(0.0, "Reading the layers")
        inputs = open_inputs(arguments)
        subcatchments, stack = stack_layers(inputs)

        def cn_of(tile: Tally) -> Floats:
            try:
                return assign(inputs, subcatchments, stack, tile).cn
            except InputError:  # told below, for all tiles together
                return np.full(len(tile.zone), np.nan)

        tally = tabulate_with_map(stack, share(progress, 0.1, 1.0), results, cn_of)
        units = assign(inputs, subcatchments, stack, tally)
        check_overlay(units)
    units.warnings.extend(warnings)
    return Basin(units)
