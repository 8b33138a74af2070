"""One file or array of gridded rain, and what it says of its times and units."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables.measures import DAY_S, Measure, parse_measure
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.memory import is_data_array
from cn_gis.spatial.layers.rasters import Handles, RasterFile
from cn_gis.spatial.layers.sources import open_raster
from cn_gis.storms.band_times import BandTimes, array_times, dataset_times, named_times

#: In CF's cell_methods, what was done along time.
_OVER_TIME = re.compile(r"\b(?:\w*time|t|day):(?: \w+:)* (\w+)( within| over (?:years|days))?")
_DATE_KEY = re.compile(r"(?i)(NC_GLOBAL#)?(time_coverage_start|(begin|start)_?date|date|time)")


@dataclass(frozen=True, eq=False)
class RainFile:
    #: As :func:`open_rain` takes it.
    source: Any
    file: RasterFile
    times: BandTimes | None
    #: Each band's, as it is spelt.
    measures: list[str]
    #: The attributes of the variable.
    said: Mapping[str, Any]

    @property
    def stem(self) -> str:
        return Path(self.source).stem if isinstance(self.source, str | os.PathLike) else ""

    @property
    def labelled(self) -> BandTimes | None:
        """The date of a single band, by the file's attributes or else by its name."""
        texts = [str(text) for key, text in self.said.items() if _DATE_KEY.fullmatch(str(key))]
        found = (named_times([text]) for text in (*texts, self.stem))
        return next(filter(None, found), None) if self.file.bands == 1 else None

    @property
    def stamped_at_end(self) -> bool:
        """Weather models stamp a total with the end of its period."""
        return "GRIB_VALID_TIME" in self.said or self.said.get("GRIB_stepType") == "accum"

    def mm_per_unit(self, given: Measure | None, step: int | None) -> Floats:
        """For each band, which covers ``step`` seconds if that is known."""
        methods = [*map("".join, _OVER_TIME.findall(str(self.said.get("cell_methods", ""))))]
        if odd := [method for method in methods if method not in ("sum", "mean", "point")]:
            raise InputError(
                f"{self.file.name} holds the {odd[0]} in time (cell_methods), not the rain that "
                "fell. Give a variable of totals or mean rates; --rain-column chooses one."
            )
        method = methods[-1] if methods else ""
        sizes = {text: self._size(text, given, step, method) for text in set(self.measures)}
        return np.array([sizes[text] for text in self.measures])

    def _size(self, text: str, given: Measure | None, step: int | None, method: str) -> float:
        name, unit = self.file.name, parse_measure(text)
        stated, chosen = _mm(unit, step), _mm(given, step)
        says = f"gives its unit as {text!r}" if text else "does not state its unit"
        rate = unit.period_s if unit else None
        if method == "sum" and rate and step and rate != step:
            # Summing hours to days leaves the old unit on the file.
            stated, says = None, f"{says}, which is a rate, and also says that it holds sums"
        elif stated and not given and method == ("point" if rate else "mean") and step == DAY_S:
            warn(f"{name} says that its values are {method}s in time. Each was read as its day's.")
        if given and chosen is None:
            raise InputError(
                f"{name} has no time step, so --rain-unit must be a depth, such as mm."
            )
        if stated is None:
            if chosen is None:
                raise InputError(f"{name} {says}. Give --rain-unit, such as mm, in or mm/h.")
            if text and unit is None:
                warn(f"{name} {says}, which is not known, so --rain-unit was used.")
            return chosen
        if chosen is not None and not np.isclose(stated, chosen):
            raise InputError(f"{name} is in {text}, and --rain-unit differs. Leave that out.")
        return stated


def place_of(file: RasterFile) -> tuple[float, ...]:
    """Equal for files that cover the same cells, and different for tiles."""
    grid = file.grid
    return grid.height, grid.width, *(float(f"{term:.7g}") for term in grid.transform[:6])


def open_rain(source: Any, variable: str | None) -> RasterFile:
    return open_raster(source, "rain grid", "--rain-grid", layer=variable, pick="--rain-column")


def read_rain_file(source: Any, variable: str | None) -> RainFile:
    times, attributes = None, {}
    if is_data_array(source):
        attributes = source.attrs
        source, times = array_times(source, "The rain grid (--rain-grid)")
    file = open_rain(source, variable)
    with closing(Handles()) as handles, handles.open(file) as dataset:
        times = times or dataset_times(dataset, file)
        said = dataset.tags() | dataset.tags(1) | attributes
        measures = []
        for band, unit in enumerate(dataset.units[: file.bands], 1):
            tags = {} if unit else dataset.tags(band)
            unit = unit or tags.get("units") or tags.get("GRIB_UNIT") or file.unit or ""
            measures.append(unit.strip("[]"))
    if not re.search("precip|rain|^unknown$", quantity := str(said.get("standard_name", "rain"))):
        warn(f"{file.name} holds {quantity}, and was read as rain. Check that it is.")
    return RainFile(source, file, times, measures, said)


def _mm(unit: Measure | None, step: int | None) -> float | None:
    """None for what is no depth, as is a rate whose step is not known."""
    if unit is None or unit.kind != "depth" or not (step or unit.period_s in (None, DAY_S)):
        return None
    return unit.mm_in(step or DAY_S)
