"""Per cent sand for each unit: from a constant, a raster, or a field of the soil."""

from __future__ import annotations

import math
import numbers
import os
import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from cn_gis.basin.assignment import cut_again, with_each_key
from cn_gis.basin.cautions import warn_of_shares
from cn_gis.basin.classes import layer_values
from cn_gis.basin.inputs import one_band
from cn_gis.basin.labels import Labels, with_amounts
from cn_gis.basin.units import Units
from cn_gis.errors import InputError, Problems, check_choice, listing, warn
from cn_gis.progress import Progress
from cn_gis.readers.soils.soil_key import SoilKey
from cn_gis.readers.soils.ssurgo import survey_tables
from cn_gis.readers.tables.codes import class_code
from cn_gis.readers.tables.columns import NO_VALUE, titles
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.numbers import read_numbers
from cn_gis.readers.tables.table import TableSource, read_table
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.layers.attributes import attribute_table
from cn_gis.spatial.layers.rasters import Amounts, RasterFile
from cn_gis.spatial.layers.sources import Layer, LayerSource, VectorFile, open_raster

SandSource: TypeAlias = float | LayerSource
#: Per cent in one of each unit.
SAND_UNITS = {"percent": 1.0, "g/kg": 0.1, "fraction": 100.0}
_STATED = {
    **dict.fromkeys(("%", "percent", "per cent", "g/100g", "% weight", "wt%"), "percent"),
    **dict.fromkeys(("g/kg", "g kg-1", "‰"), "g/kg"),
    **dict.fromkeys(("1", "fraction", "kg/kg", "kg kg-1", "g/g"), "fraction"),
}
_USUAL_FIELDS = ("sand", "sand_pct", "pct_sand", "sand_percent", "sandtotal_r", "sandtotal")
_NUMBER = re.compile(r"\s*([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*(%?)\s*")


@dataclass(frozen=True, eq=False)
class Sand:
    """At most one of ``constant``, ``file`` and ``field`` is set."""

    #: How messages call it.
    name: str = ""
    constant: float | None = None
    file: RasterFile | None = None
    field: str | None = None
    #: The field's value for each soil key, where it is a column of a table.
    by_key: dict[str | None, float] | None = None
    #: Whether those keys are the soil table's, and not a raster's own cell values.
    keyed: bool = True
    unit: str | None = None
    nodata: float | None = None

    @classmethod
    def settle(
        cls,
        sand: SandSource | None,
        field: str | None,
        unit: str | None,
        nodata: float | None,
        *,
        soil: Layer | None,
        soil_table: TableSource | None,
        soil_key: SoilKey,
    ) -> Sand:
        """Open and check the source, without reading a cell or a feature."""
        if unit is not None:
            check_choice("--sand-unit", unit, SAND_UNITS)
        if sand is not None and field is not None:
            raise InputError("Give --sand or --sand-field, not both.")
        if sand is None:
            return replace(_field(field, soil, soil_table, soil_key), unit=unit, nodata=nodata)
        typed = isinstance(sand, str) and not os.path.exists(sand) and _NUMBER.fullmatch(sand)
        if typed or isinstance(sand, numbers.Real):
            stated = "percent" if typed and typed[2] else None
            found = cls("--sand", constant=_number(sand), unit=unit or stated)
            if math.isnan(found._percent(np.array([found.constant]))[0]):
                raise InputError("--sand must be a number from 0 to 100, or a raster.")
            return found
        file = one_band(open_raster(sand, "sand raster", "--sand"), nodata)
        file = with_amounts(file, _USUAL_FIELDS)
        in_table = nodata if file.recoded else None  # the file itself knows only its cell values
        return cls(file.name, file=file, unit=_unit(file, unit), nodata=in_table)

    def under(self, units: Units, progress: Progress) -> tuple[Units, Floats]:
        """The units, cut by the sand if they must be, and each one's per cent (NaN for none)."""
        stack = units.stack
        if self.file is not None:
            file = units.inputs.admit(self.file)
            # Whole per cent keep the units of a large job few.
            step = round(math.log10(SAND_UNITS[self.unit or "percent"]))
            stack = stack.with_raster("sand", Amounts(file, step + 2 * stack.is_small(file)))
            units = cut_again(units, stack, progress)
            values = units.amount("sand")
        elif self.by_key is not None:
            units = with_each_key(units, progress)
            labels = units.inputs.labels.get("soil", Labels()).codes if self.keyed else None
            index, keys, _ = layer_values(stack, units.tally, "soil", None, Problems(), labels)
            values = np.array([self.by_key.get(class_code(key), np.nan) for key in keys])[index]
        elif self.field is not None:
            soil = units.inputs.layers["soil"]
            assert isinstance(soil, VectorFile)  # nosec B101
            stack = stack.with_features("sand", soil, self.field)
            units = cut_again(units, stack, progress)
            index, cells, _ = layer_values(stack, units.tally, "sand", None, Problems())
            values = self._numbers(cells)[index]
        else:
            values = np.full(len(units.zone), np.nan if self.constant is None else self.constant)
        values = np.where(units.mapped & (values != self.nodata), values, np.nan)
        percent = self._percent(values)
        if self.file is not None and self.unit is None:
            warn(f"{self.name} states no unit, so per cent is assumed (--sand-unit).")
        self._check_gaps(units, percent)
        return units, percent

    def _numbers(self, cells: list[Any]) -> Floats:
        values = np.array([_number(cell) for cell in cells])
        if odd := [repr(cell) for cell, v in zip(cells, values, strict=True) if np.isinf(v)]:
            raise InputError(
                f"{self.name} must hold numbers, but has {listing(odd)}. Check --sand-field."
            )
        return values

    def _percent(self, values: Floats) -> Floats:
        known = values[~np.isnan(values)]
        unit = self.unit or "percent"
        whole = 100 / SAND_UNITS[unit]
        if (odd := known[(known < 0) | (known > whole)]).size:
            shown = listing((f"{value:g}" for value in np.unique(odd)), 5)
            raise InputError(
                f"{self.name} has {shown}, but sand in {unit} runs from 0 to {whole:g}. Check "
                "--sand-unit (SoilGrids is in g/kg), or give --sand-nodata if that means no data."
            )
        if self.unit is None and 0 < known.max(initial=0) <= 1:
            raise InputError(
                f"{self.name} has no value above 1, which may be a fraction or per cent. "
                "Give --sand-unit fraction or --sand-unit percent."
            )
        return np.minimum(values * SAND_UNITS[unit], 100.0)

    def _check_gaps(self, units: Units, percent: Floats) -> None:
        needs = ~np.isnan(units.cn) & np.isin(units.group, (1, 2))
        if needs.any() and np.isnan(percent[needs]).all():
            cause = f"{self.name} has no value on them" if self.name else "none is given"
            raise InputError(
                f"Soil groups B and C need per cent sand, and {cause}. Give --sand a number or "
                "a raster, or name a field of the soil with --sand-field."
            )
        warn_of_shares(
            units,
            units.share(needs & np.isnan(percent)),
            f"{self.name} has no value on soil group B or C",
            "That ground has no Ke and is left out of the means; see coverage.",
        )
        if self.constant is None:
            warn_of_shares(
                units,
                units.share(needs & (percent == 0)),
                f"{self.name} is 0",
                "That counts as soil without sand. If it means no data, give --sand-nodata 0.",
            )


def _unit(file: RasterFile, given: str | None) -> str | None:
    # GDAL lends a band the unit of its vertical CRS.
    said = "" if file.vertical_m else (file.unit or "").strip().lower()
    if said and said not in _STATED and given is None:
        raise InputError(f"{file.name} gives its unit as {file.unit!r}. Give --sand-unit.")
    if given is not None and _STATED.get(said, given) != given:
        warn(f"{file.name} says that it is in {file.unit}. --sand-unit {given} overrules it.")
    return given or _STATED.get(said)


def _number(value: Any) -> float:
    """NaN for no value, and infinity for what is no number."""
    if isinstance(value, numbers.Real):
        return float(value)
    if found := _NUMBER.fullmatch(str(value)):
        return float(found[1].replace(",", "."))
    return math.nan if NO_VALUE.fullmatch(str(value).strip()) else math.inf


def _field(
    field: str | None, soil: Layer | None, soil_table: TableSource | None, soil_key: SoilKey
) -> Sand:
    wanted = _USUAL_FIELDS if field is None else (field.casefold(),)
    if isinstance(soil, VectorFile):
        held = any(name.casefold() in wanted for name in soil.fields)
        if held or (field is not None and soil_table is None):
            field = soil.field(field, _USUAL_FIELDS, "--sand-field")
            return Sand(f"The soil's field {field}", field=field)
    if isinstance(soil, RasterFile):
        table = attribute_table(soil)
        if title := next((title for title in table if title.casefold() in wanted), None):
            values = {class_code(key): _number(cell) for key, cell in table[title].items()}
            return Sand(f"The soil's field {title}", field=title, by_key=values, keyed=False)
    if field is None:
        return Sand()
    if soil is None or soil_table is None:
        what = f"{soil.name} is a raster and" if soil else "One soil group for the whole site"
        raise InputError(
            f"{what} has no field {field!r} for --sand-field. Give --sand"
            + (", or a --soil-table with that column." if soil else ".")
        )
    return Sand(
        f"The soil table's column {field}", field=field, by_key=_by_key(soil_table, field, soil_key)
    )


def _by_key(source: TableSource, field: str, soil_key: SoilKey) -> dict[str | None, float]:
    if isinstance(source, list | tuple) or survey_tables(source):
        raise InputError(
            "--sand-field needs the --soil-table to be one table, with the topsoil's sand for each "
            "key. Give such a table, or give --sand."
        )
    layout = Layout(
        "soil table",
        lambda header: len(header) > 1 and any(name.key in soil_key.key_names for name in header),
        "a key such as mukey, and per cent sand",
    )
    table = read_table(source, layout)
    column = next((c for c in table.columns if c.name.title.casefold() == field.casefold()), None)
    if column is None:
        raise InputError(
            f"Neither the soil layer nor {table.name} has a field {field!r} (--sand-field). "
            f"The table's columns are {titles(table.columns)}."
        )
    keys = table.named(soil_key.key_names)[0].map(class_code)
    found: dict[str | None, float] = {}
    values = read_numbers(table, column, percent=True)
    pairs = [(key, v) for key, v in zip(keys, values, strict=True) if key and not np.isnan(v)]
    if clashing := dict.fromkeys(key for key, v in pairs if found.setdefault(key, v) != v):
        raise InputError(
            f"{table.name} has several values of {field} for the key {listing(clashing)}. "
            "Give each key one value, that of the topsoil, for --sand-field."
        )
    return found
