"""Everything that decides an overlay, checked once."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, fields
from typing import Any

from cn_gis.errors import Problems, check_choice
from cn_gis.hydrology.adjustments import SLOPE_METHODS
from cn_gis.hydrology.amc import AMC_FORMULAS
from cn_gis.measures import LENGTH_M
from cn_gis.spatial.layers.sources import LayerSource

_CHOICES = {
    "dual": ("undrained", "drained"),
    "missing_soil": ("skip", "error", "A", "B", "C", "D"),
    "coverage": ("exact", "cell-center"),
    "amc_formula": tuple(AMC_FORMULAS),
}
_FILES = (
    "landuse",
    "soil",
    "subcatchments",
    "lookup",
    "soil_table",
    "cn_raster",
    "dem",
    "impervious",
)


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of :func:`cn_gis.overlay`, which documents them."""

    landuse: LayerSource
    soil: LayerSource
    subcatchments: LayerSource
    lookup: Any
    condition: str | None
    landuse_layer: str | None
    soil_layer: str | None
    subcatchments_layer: str | None
    landuse_field: str | None
    soil_field: str | None
    id_field: str | None
    dual: str
    missing_soil: str
    soil_codes: str | None
    soil_table: Any
    soil_nodata: float | None
    landuse_nodata: float | None
    assume_crs: Any
    coverage: str
    cell_size: float | None
    amc_formula: str
    cn_raster: LayerSource
    dem: LayerSource
    dem_unit: str | None
    slope: str | None
    impervious: LayerSource
    impervious_nodata: float | None
    unconnected: float
    workers: int | None
    scheduler: Any
    tile_size: int

    def check(self, problems: Problems) -> None:
        for name, choices in _CHOICES.items():
            with problems.gather():
                check_choice(f"--{name.replace('_', '-')}", getattr(self, name), choices)
        with problems.gather():
            if self.slope is not None:
                check_choice("--slope", self.slope, SLOPE_METHODS)
            if self.dem_unit is not None:
                check_choice("--dem-unit", self.dem_unit, LENGTH_M)
        given = [self.landuse is not None, self.soil is not None, self.lookup is not None]
        rules = {
            "Give --landuse and --soil, or else --cn-raster.": (
                self.cn_raster is None and not all(given[:2])
            ),
            "Give --lookup: nlcd, worldcover, corine, tr55 or a file of code,A,B,C,D.": (
                self.cn_raster is None and self.lookup is None
            ),
            "--cn-raster takes the place of --landuse, --soil and --lookup. Leave those out.": (
                self.cn_raster is not None and any(given)
            ),
            "--dem and --slope (sharpley-williams or huang) go together. Give both or neither.": (
                (self.dem is None) != (self.slope is None)
            ),
            "--unconnected needs --impervious.": bool(self.unconnected) and self.impervious is None,
            "--unconnected is a share from 0 to 1.": not 0 <= self.unconnected <= 1,
            "--id-field needs --subcatchments.": (
                self.id_field is not None and self.subcatchments is None
            ),
            "--cell-size must be above 0.": (
                self.cell_size is not None and not 0 < self.cell_size < math.inf
            ),
            "tile_size must be from 1 to 8192 cells.": not 1 <= self.tile_size <= 8192,
        }
        problems.add(*(message for message, broken in rules.items() if broken))

    def files(self) -> list[str]:
        """The inputs that are files, and may never be written over."""
        sources = (getattr(self, name) for name in _FILES)
        paths = (
            s if isinstance(s, str | os.PathLike) else getattr(s, "files", None) for s in sources
        )
        named = (p[0] if isinstance(p, list) and p else p for p in paths)
        return [os.path.abspath(p) for p in named if isinstance(p, str | os.PathLike)]

    def plain(self) -> dict[str, Any]:
        """The settings that are no layer or table."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _FILES}
        return {name: v for name, v in values.items() if isinstance(v, str | int | float)}
