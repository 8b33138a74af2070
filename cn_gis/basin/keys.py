"""A soil raster's map-unit keys, read as one wherever they share a group.

A state has tens of thousands of keys and eight groups, so this leaves far fewer units.
"""

from __future__ import annotations

from array import array
from contextlib import suppress

from cn_gis.basin.inputs import Inputs
from cn_gis.basin.labels import Labels
from cn_gis.spatial.layers.rasters import Classes, RasterFile


def soil_classes(file: RasterFile, inputs: Inputs) -> Classes:
    """The least key of each group stands for the others. Unknown keys stay, to be reported."""
    key, labels = inputs.soil_key, inputs.labels.get("soil", Labels()).codes
    groups: dict[int, str | None] = {}
    if key is not None and labels is not None:
        for value, label in labels.items():
            with suppress(KeyError):
                groups[value] = None if label is None else key.group(label)
    elif key is not None and key.groups is not None:
        rows = key.groups.items()
        groups = {int(k): group for k, group in rows if k.isascii() and k.isdigit() and len(k) < 16}
    values = sorted(value for value in groups if value != inputs.options.soil_nodata)
    least: dict[str | None, int] = {}
    standing = [least.setdefault(groups[value], value) for value in values]
    return Classes(file, (array("d", values), array("d", standing)) if values else None)
