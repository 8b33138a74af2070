"""Maps: a value for each unit, painted on the output grid and written with its style."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import shapely

from cn_gis.basin.units import Units
from cn_gis.errors import InputError, check_choice, listing
from cn_gis.measures import in_system, table_in_system
from cn_gis.options.output import PAINT, RASTER_FORMAT
from cn_gis.progress import Progress, share, silent
from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.earth.projection import metres_per_unit
from cn_gis.spatial.grid import Floats, Grid
from cn_gis.spatial.groups import in_lots
from cn_gis.spatial.limits import COARSEST_OUTPUT, MOST_CELLS_IN_A_FILE
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.passes import Painted, paint, tabulate
from cn_gis.spatial.tiles.tally import Tally
from cn_gis.spatial.tiles.tile import Cells
from cn_gis.spatial.tiles.tiling import Tiling
from cn_gis.writers import rasters
from cn_gis.writers.drawing import Outlines, draw
from cn_gis.writers.features import write_geopackage
from cn_gis.writers.files import every_path
from cn_gis.writers.geotiff import write_geotiffs
from cn_gis.writers.ramps import CN_RAMP, Ramp, amount_ramp, change_ramp
from cn_gis.writers.results import Results
from cn_gis.writers.staging import Staging, StrPath
from cn_gis.writers.styles import polygon_style, raster_style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray

#: On a cluster, a larger map is written by the workers, as tiles.
_LARGEST_THROUGH_CLIENT = 2**28
_LARGEST_IN_MEMORY = 10**9
#: More would save little, since compressing them is then most of the work.
_MAPS_IN_A_PASS = 4
_LABELS = {"_mm": "mm", "_in": "in", "_mm_h": "mm/h", "_in_h": "in/h"}


@dataclass(frozen=True, eq=False)
class Map:
    """``quantity`` is named like a column, for its SI unit: ``cn``, ``runoff_mm``."""

    units: Units
    values: Floats
    quantity: str
    #: Inputs beside those of the units, which the map may not replace.
    files: tuple[str, ...] = ()
    #: A difference, which is drawn around 0.
    change: bool = False
    #: The colours reach at least this far, so that several maps can share a scale.
    reach: float = 0.0
    #: Whether it is the map that an overlay paints at once, if it is given a folder of results.
    early: bool = False

    @property
    def inputs(self) -> tuple[str, ...]:
        return *every_path(self.units.inputs.files), *self.files

    def ramp(self, system: str = "si") -> Ramp:
        name, divisor = in_system(self.quantity, system)
        label = next((text for end, text in _LABELS.items() if name.endswith(end)), "")
        greatest = np.nanmax(np.abs(self.values), initial=self.reach)
        if self.change:
            return change_ramp(greatest / divisor, label)
        return CN_RAMP if name == "cn" else amount_ramp(greatest / divisor, label)

    def save(
        self,
        path: StrPath,
        *,
        raster_format: str = "auto",
        overwrite: bool = False,
        progress: Progress | None = None,
    ) -> Path:
        """Write the map alone. A name that ends in ``.vrt`` asks for tiles."""
        target = Path(path)
        if target.suffix.lower() not in (".tif", ".tiff", ".vrt"):
            raise InputError(f"{target} must end in .tif, or in .vrt for tiles.")
        tiled = target.suffix.lower() == ".vrt"
        if raster_format == "auto":
            raster_format = "vrt" if tiled else "gtiff"
        if tiled != (_settled_format(self.units.stack, raster_format) == "vrt"):
            raise InputError(f"{target} does not fit the raster format {raster_format}.")
        with Staging(target.parent, overwrite=overwrite, inputs=self.inputs) as staging:
            _write(staging, {target.name: self}, raster_format, "si", progress or silent)
        return target

    def add_to(self, results: Results, stem: str, progress: Progress) -> None:
        """Add the map and its QGIS style to a folder of results."""
        _add_together(results, {stem: self}, progress)

    def picture(self, side: int = 900) -> tuple[Floats, Grid]:
        """The map in memory, at about ``side`` cells a side, NaN where it has no value."""
        stack = self.units.stack
        grid = stack.map_grid()
        ratio = max(grid.height, grid.width) / side
        if ratio > 1:
            # With a power of two the tiles are those of the overlay, which may have kept them.
            ratio = min(2 ** round(np.log2(ratio)), COARSEST_OUTPUT // 16)
            grid = grid.scaled(ratio, ratio).over(grid.outline)
        else:  # whole parts of a cell keep its borders sharp
            cell_m = min(grid.cell_sides) * metres_per_unit(grid.crs)
            grid = stack.map_grid(cell_m / np.floor(1 / ratio))
        return self._cells(grid).astype(float), grid

    def outlines(self, cells: Floats, grid: Grid) -> Outlines:
        """What frames a picture: the subcatchments or, without any, the cells with a value."""
        if self.units.options.subcatchments is not None:
            zones, ids = self.units.stack.zones, self.units.subcatchments.ids
            return Outlines(
                zones.shapes, [str(name) for name in ids.take(zones.values.astype(int))]
            )
        if not (filled := ~np.isnan(cells)).any():
            return Outlines(np.array([grid.outline]), [])
        rows = np.flatnonzero(filled.any(axis=1))
        left, right = filled[rows].argmax(axis=1), grid.width - filled[rows, ::-1].argmax(axis=1)
        corners = grid.to_map(
            np.r_[left, right, left, right], np.r_[rows, rows, rows + 1, rows + 1]
        )
        return Outlines(np.array([shapely.multipoints(np.column_stack(corners)).convex_hull]), [])

    def plot(self, ax: Axes | None, legend: str, system: str) -> Axes:
        check_choice("--units", system, ("si", "us"))
        cells, grid = self.picture()
        cells /= in_system(self.quantity, system)[1]
        return draw(ax, cells, grid, self.ramp(system), self.outlines(cells, grid), legend)

    def to_xarray(self) -> DataArray:
        grid = self.units.stack.map_grid()
        if grid.height * grid.width > _LARGEST_IN_MEMORY:
            raise InputError(
                f"The map has {grid.height * grid.width:,} cells, and the limit in memory is "
                f"{_LARGEST_IN_MEMORY:,}. Use write_raster, or a larger cell_size."
            )
        name = (
            self.quantity
            if not self.change
            else re.sub("_|$", r"_change\g<0>", self.quantity, count=1)
        )
        return rasters.data_array(partial(self._cells, grid), grid, name, self.ramp().unit)

    def _cells(self, grid: Grid) -> Cells:
        cells = np.full((grid.height, grid.width), np.nan, np.float32)
        tiling = Tiling(self.units.stack, grid)
        for window, (tile,) in paint(tiling, self.units.tally, self.values[None], silent):
            cells[window.slices] = np.where(tile == NODATA, np.nan, tile)
        return cells


def cn_map(units: Units, paint: str = "cell") -> Map:
    """CN II: each ``cell``'s own weighted value, or that of its ``subcatchment``."""
    check_choice("--paint", paint, PAINT.values)
    values = units.cn if paint == "cell" else units.mean(units.cn)[units.zone]
    if units.options.subcatchments is None:
        values = np.where(units.mapped, values, np.nan)
    return Map(units, values, "cn", early=paint == "cell")


def add_maps(results: Results, maps: Mapping[str, Callable[[], Map]], progress: Progress) -> None:
    """Add maps by their stems. Those of a quantity share a scale. Memory holds a few at a time."""
    results.claim(*(f"{stem}.tif" for stem in maps))
    reach: dict[str, float] = {}
    # A pass paints the maps of one set of units.
    stems: dict[Units, list[str]] = {}
    for stem, make in maps.items():
        each = make()
        reach[each.quantity] = np.nanmax(np.abs(each.values), initial=reach.get(each.quantity, 0))
        stems.setdefault(each.units, []).append(stem)
    lots = [lot for alike in stems.values() for lot in in_lots(alike, _MAPS_IN_A_PASS)]
    for i, lot in enumerate(lots):
        made = ((stem, maps[stem]()) for stem in lot)
        scaled = {stem: replace(each, reach=reach[each.quantity]) for stem, each in made}
        _add_together(results, scaled, share(progress, i / len(lots), (i + 1) / len(lots)))


def add_layer(
    results: Results,
    name: str,
    units: Units,
    table: pd.DataFrame,
    shown: str,
    ramp: Ramp,
    *,
    filled: bool = False,
) -> None:
    """Add a table with a row for each subcatchment as a GeoPackage, coloured by ``shown``.

    It is drawn ``filled`` where no map lies under it.
    """
    table = table_in_system(table, results.system)
    layer = units.subcatchments.layer(table, attributes=True)
    write_geopackage(layer, results.path(f"{name}.gpkg"), name)
    results.text(
        f"{name}.qml",
        polygon_style(in_system(shown, results.system)[0], ramp, table, filled=filled),
    )


def tabulate_with_map(
    stack: Stack, progress: Progress, results: Results | None, cn_of: Callable[[Tally], Floats]
) -> Tally:
    """Tabulate, and add ``cn.tif`` to ``results`` in the same pass if it is on the working grid."""
    grid = stack.map_grid()
    subject = "The map" if stack.cell_m is None else f"--cell-size {stack.cell_m:g}"
    Tiling(stack, grid).check_size(subject)
    if results is not None:
        raster_format = _settled_format(stack, results.raster_format)
        if raster_format != "vrt" and not stack.workers.scheduler and grid == stack.grid:
            write = partial(_write_files, {results.path("cn.tif"): "cn"}, raster_format)
            return tabulate(stack, progress, cn_of, write)
    return tabulate(stack, progress)


def _add_together(results: Results, maps: Mapping[str, Map], progress: Progress) -> None:
    raster_format = _settled_format(next(iter(maps.values())).units.stack, results.raster_format)
    wanted = {}
    for stem, each in maps.items():
        results.text(f"{stem}.qml", raster_style(each.ramp(results.system)))
        name = f"{stem}.vrt" if raster_format == "vrt" else f"{stem}.tif"
        if not (each.early and name in results.names):
            wanted[name] = each
    if wanted:
        _write(results, wanted, raster_format, results.system, progress)


def _write(
    staging: Staging, maps: Mapping[str, Map], raster_format: str, system: str, progress: Progress
) -> None:
    """Write maps of the same units, by their files' names, in one pass over the tiles."""
    units, doing = next(iter(maps.values())).units, f"Writing {listing(maps)}"
    tiling = Tiling(units.stack, units.stack.map_grid())
    quantities = {staging.path(name): each.quantity for name, each in maps.items()}
    values = np.array([each.values / in_system(each.quantity, system)[1] for each in maps.values()])
    painted = partial(paint, tiling, units.tally, values, lambda done, _: progress(done, doing))
    if raster_format != "vrt":
        with closing(painted()) as tiles:
            _write_files(quantities, raster_format, tiling, tiles)
        return
    names = [f"{Path(name).stem}_tiles" for name in maps]
    folders = [staging.path(name).absolute() for name in names]
    for folder in folders:
        folder.mkdir()
    with closing(painted(partial(rasters.write_tile, folders, tiling.target))) as tiles:
        written = list(tiles)
    for (path, quantity), name in zip(quantities.items(), names, strict=True):
        rasters.write_vrt(path, tiling.target, name, written, quantity)


def _write_files(
    quantities: Mapping[Path, str], raster_format: str, tiling: Tiling, tiles: Iterable[Painted]
) -> None:
    prefix = "plain-" if raster_format == "cog" else ""
    plain = {path.with_name(prefix + path.name): quantity for path, quantity in quantities.items()}
    threads = tiling.stack.workers.threads
    write_geotiffs(plain, tiling.target, tiles, threads=threads)
    if raster_format == "cog":
        for source, path in zip(plain, quantities, strict=True):
            rasters.to_cog(source, path, threads=threads)
            source.unlink()


def _settled_format(stack: Stack, raster_format: str) -> str:
    check_choice("--raster-format", raster_format, RASTER_FORMAT.values)
    grid = stack.map_grid()
    cells = grid.height * grid.width
    if raster_format == "auto":
        remote = stack.workers.scheduler is not None and cells > _LARGEST_THROUGH_CLIENT
        return "vrt" if remote or cells > MOST_CELLS_IN_A_FILE else "gtiff"
    if raster_format != "vrt" and cells > MOST_CELLS_IN_A_FILE:
        raise InputError(
            f"The map would span {cells:.2g} cells, and one file holds "
            f"{MOST_CELLS_IN_A_FILE:.0e}. Use --raster-format vrt or a larger --cell-size."
        )
    return raster_format
