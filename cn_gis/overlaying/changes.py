"""An overlay's arguments with some given anew, less those that described what was replaced."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from cn_gis.errors import InputError
from cn_gis.options.layers import OVERLAY
from cn_gis.readers.lookups.shipped import SHIPPED
from cn_gis.spatial.layers.sources import VectorFile, open_layer
from cn_gis.writers.files import files_among

#: Kept for another file, these could misread it without a word, or could not go with it.
_GO_WITH = {
    "landuse": ("cn_raster",),
    "soil": ("soil_codes", "soil_table", "soil_key"),
    "soil_table": ("soil_key",),
    "dem": ("dem_unit",),
    "cn_raster": ("landuse", "landuse_field", "landuse_layer", "soil", "lookup", "condition"),
}


def with_changes(before: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    old, new = files_among(before), files_among(changes)
    replaced = {
        n for n, v in changes.items() if v is not None and (n not in new or new[n] != old.get(n))
    }
    dropped = {other for name in replaced for other in _GO_WITH.get(name, ())}
    if "lookup" in replaced and str(new.get("lookup")).lower() not in SHIPPED:
        dropped.add("condition")
    for option in OVERLAY:
        parent, value = option.parent.replace("-", "_"), before.get(option.name)
        if parent in changes and changes[parent] is None:
            dropped.add(option.name)
        elif parent in replaced and value is not None and option.kind != "nodata":
            layer = changes.get(f"{parent}_layer")
            if option.kind != "field" or not _has_field(changes[parent], layer, value):
                dropped.add(option.name)
    return {**before, **dict.fromkeys(dropped & before.keys()), **changes}


def _has_field(source: Any, layer: str | None, field: str) -> bool:
    with suppress(InputError):  # told later, with the other problems
        opened = open_layer(source, "layer", "--landuse", layer=layer)
        return isinstance(opened, VectorFile) and field.casefold() in map(
            str.casefold, opened.fields
        )
    return True
