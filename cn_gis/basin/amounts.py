"""Rasters of ready curve numbers and of paving: what they say of their own values."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from cn_gis.basin.labels import with_amounts
from cn_gis.errors import InputError, warn
from cn_gis.spatial.layers.rasters import RasterFile

#: The trouble with a map of mean curve numbers, and the way out.
MEANS = (
    "A cell of mixed ground then holds a mean CN, whose runoff is too low. Give --basin the "
    "folder of that run in place of --cn-raster."
)
_CN_FIELDS = ("cn", "cn2", "cn_ii", "cnii", "curve_number", "curvenumber", "curve_num", "curve_no")
_PAVING_FIELDS = (
    *("impervious", "impervious_pct", "imperv", "pct_imperv", "imp_pct", "pctimp", "paved"),
    "paved_pct",
)
#: Per cent in one of each unit of a share.
PER_CENT = {
    **dict.fromkeys(("%", "percent", "per cent", "percentage", "pct"), 1.0),
    **dict.fromkeys(("1", "fraction", "0-1", "m2 m-2", "m2/m2"), 100.0),
}


def is_our_map(file: RasterFile) -> bool:
    """Maps of the first release carry no mark, but lie beside the record of their run."""
    path = Path(file.path)
    beside = path.stem.split("_")[0] == "cn" and file.stamp and path.with_name("run.json").exists()
    return bool(file.painted or beside)


def as_curve_numbers(file: RasterFile) -> RasterFile:
    if file.painted and (not file.painted.startswith("cn") or "change" in file.painted):
        raise InputError(
            f"{file.name} is a map of {file.painted} that cn-gis wrote, and holds no curve "
            "numbers. Give --basin the folder of that run in place of --cn-raster."
        )
    if is_our_map(file):
        warn(f"{file.name} is a map that cn-gis wrote. {MEANS}")
    return with_amounts(file, _CN_FIELDS)


def as_paving(file: RasterFile) -> RasterFile:
    """In per cent."""
    file, unit = with_amounts(file, _PAVING_FIELDS), (file.unit or "%").strip().lower()
    # GDAL lends a band the unit of its vertical CRS.
    if file.recoded or file.vertical_m or unit in ("none", "unknown", "unspecified", "-"):
        return file
    if unit not in PER_CENT:
        raise InputError(
            f"{file.name} says that its values are in {file.unit!r}. Give a raster of the share "
            "that is paved, in per cent or as a fraction."
        )
    size = PER_CENT[unit]
    return replace(file, scale=file.scale * size, offset=file.offset * size)
