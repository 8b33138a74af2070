"""Maps: a value for each unit, painted on the output grid and written with its style."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import closing
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cn_gis.errors import InputError, check_choice
from cn_gis.measures import in_system
from cn_gis.progress import Progress, silent
from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.earth.projection import metres_per_unit
from cn_gis.spatial.grid import Floats, Grid, Window
from cn_gis.spatial.limits import COARSEST_OUTPUT, MOST_CELLS_IN_A_FILE
from cn_gis.spatial.stack import Site
from cn_gis.spatial.tiles.passes import Rider, Scene
from cn_gis.spatial.tiles.tally import Tally
from cn_gis.spatial.tiles.tile import Cells
from cn_gis.spatial.tiles.tiling import Plan
from cn_gis.writers import rasters
from cn_gis.writers.ramps import CN_RAMP, Ramp, amount_ramp, change_ramp
from cn_gis.writers.staging import Staging, StrPath
from cn_gis.writers.styles import raster_style

RASTER_FORMATS = ("auto", "gtiff", "cog", "vrt")
#: On a cluster, a larger map is written by the workers, as tiles.
_LARGEST_THROUGH_CLIENT = 2**28
_LABELS = {"_mm": "mm", "_in": "in", "_mm_h": "mm/h", "_in_h": "in/h"}


class EarlyMap(NamedTuple):
    """Where a map is wanted, told before the overlay so that one pass can serve both."""

    staging: Staging
    stem: str
    raster_format: str


class Canvas:
    """A scene and the grid on which its maps are painted."""

    def __init__(self, site: Site, scene: Scene, inputs: list[str]) -> None:
        self.site, self.scene, self.inputs = site, scene, inputs
        self.grid = site.map_grid()
        subject = "The map" if site.cell_m is None else f"--cell-size {site.cell_m:g}"
        scene.check_size(self.grid, subject)

    def reading(self, files: Iterable[str]) -> Canvas:
        """The same canvas, with further inputs that its maps may not replace."""
        other = copy(self)
        other.inputs = [*self.inputs, *files]
        return other

    def rider(self, early: EarlyMap, value_of: Callable[[Tally], Floats]) -> Rider | None:
        """A way to write the map during the overlay, if it lies on the working grid."""
        raster_format = self.settle_format(early.raster_format)
        if raster_format == "vrt" or self.scene.workers.scheduler or self.grid != self.scene.grid:
            return None
        path = early.staging.path(f"{early.stem}.tif")
        return Rider(value_of, partial(self.write_file, path, raster_format))

    def write_file(
        self, path: Path, raster_format: str, plan: Plan, tiles: Iterable[tuple[Window, Cells]]
    ) -> None:
        plain = path.with_name(f"plain-{path.name}") if raster_format == "cog" else path
        filled, threads = sum(w.height * w.width for w in plan.windows), self.scene.workers.threads
        rasters.write_geotiff(plain, self.grid, tiles, threads=threads, filled=filled)
        if raster_format == "cog":
            rasters.to_cog(plain, path, threads=threads)
            plain.unlink()

    def settle_format(self, raster_format: str) -> str:
        check_choice("--raster-format", raster_format, RASTER_FORMATS)
        cells = self.grid.height * self.grid.width
        if raster_format == "auto":
            remote = self.scene.workers.scheduler is not None and cells > _LARGEST_THROUGH_CLIENT
            return "vrt" if remote or cells > MOST_CELLS_IN_A_FILE else "gtiff"
        if raster_format != "vrt" and cells > MOST_CELLS_IN_A_FILE:
            raise InputError(
                f"The map would span {cells:.2g} cells, and one file holds "
                f"{MOST_CELLS_IN_A_FILE:.0e}. Use --raster-format vrt or a larger --cell-size."
            )
        return raster_format


@dataclass(frozen=True, eq=False)
class Map:
    """``quantity`` is named like a column, for its SI unit: ``cn``, ``runoff_mm``."""

    canvas: Canvas
    tally: Tally
    values: Floats
    quantity: str
    #: A difference, which is drawn around 0.
    change: bool = False

    def ramp(self, system: str = "si") -> Ramp:
        name, divisor = in_system(self.quantity, system)
        label = next((text for end, text in _LABELS.items() if name.endswith(end)), "")
        greatest = np.nanmax(np.abs(self.values), initial=0.0)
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
        if tiled != (self.canvas.settle_format(raster_format) == "vrt"):
            raise InputError(f"{target} does not fit the raster format {raster_format}.")
        with Staging(target.parent, overwrite=overwrite, inputs=self.canvas.inputs) as staging:
            self._write(staging, target.name, raster_format, "si", progress or silent)
        return target

    def stage(
        self, staging: Staging, stem: str, *, raster_format: str, system: str, progress: Progress
    ) -> None:
        """Add the map and its QGIS style to a command's results."""
        raster_format = self.canvas.settle_format(raster_format)
        staging.path(f"{stem}.qml").write_text(raster_style(self.ramp(system)), encoding="utf-8")
        name = f"{stem}.vrt" if raster_format == "vrt" else f"{stem}.tif"
        if name not in staging.names:  # else it was an EarlyMap
            self._write(staging, name, raster_format, system, progress)

    def picture(self, side: int = 900) -> tuple[Floats, Grid]:
        """The map in memory, at about ``side`` cells a side, NaN where it has no value."""
        site, scene, grid = self.canvas.site, self.canvas.scene, self.canvas.grid
        # Whole multiples or parts of a cell keep the cells' borders sharp.
        ratio = max(grid.height, grid.width) / side
        ratio = min(np.ceil(ratio), COARSEST_OUTPUT // 16) if ratio > 1 else 1 / np.floor(1 / ratio)
        grid = site.map_grid(ratio * min(grid.cell_sides) * metres_per_unit(grid.crs))
        cells = np.full((grid.height, grid.width), np.nan)
        for window, tile in scene.paint(self.tally, self.values, scene.plan(grid), silent):
            cells[tuple(slice(*span) for span in window.ranges)] = np.where(
                tile == NODATA, np.nan, tile
            )
        return cells, grid

    def _write(
        self, staging: Staging, name: str, raster_format: str, system: str, progress: Progress
    ) -> None:
        scene, grid, path = self.canvas.scene, self.canvas.grid, staging.path(name)
        plan = scene.plan(grid)
        values = self.values / in_system(self.quantity, system)[1]
        paint = partial(
            scene.paint, self.tally, values, plan, lambda done, _: progress(done, f"Writing {name}")
        )
        if raster_format == "vrt":
            folder_name = f"{Path(name).stem}_tiles"
            folder = staging.path(folder_name).absolute()
            folder.mkdir()
            with closing(paint(partial(rasters.write_tile, folder, grid))) as tiles:
                written = list(tiles)
            rasters.write_vrt(path, grid, folder_name, written)
            return
        with closing(paint()) as tiles:
            self.canvas.write_file(path, raster_format, plan, tiles)
