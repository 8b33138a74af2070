"""The overlay after development, from the one before and the options that change."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import Context
from typing import Any

from cn_gis.errors import InputError, spelt, warn
from cn_gis.options.layers import AFTER
from cn_gis.overlaying.basin import Basin
from cn_gis.overlaying.overlay import overlay
from cn_gis.progress import Progress
from cn_gis.readers.lookups.shipped import SHIPPED
from cn_gis.spatial.layers.rasters import RasterFile
from cn_gis.spatial.layers.sources import LayerSource, open_layer


def check_changes(before: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    if not changes:
        raise InputError("Give --landuse-after, the land use after development.")
    if before["impervious"] is not None and "impervious" not in changes:
        raise InputError(
            "--impervious is the paving before development, and would hide what is added. Give "
            "--impervious-after as well, or leave both out."
        )


def after_arguments(before: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the first overlay, but for what is given anew and what went with the old."""
    later = dict(before)
    if "cn_raster" in changes:
        dropped = ("landuse", "landuse_field", "landuse_layer", "soil", "lookup", "condition")
        later |= dict.fromkeys(dropped)
    elif "landuse" in changes:
        later |= {"landuse_layer": None, "cn_raster": None}
        if _is_raster(changes["landuse"], changes.get("landuse_layer")):
            later["landuse_field"] = None
    if "lookup" in changes and str(changes["lookup"]).lower() not in SHIPPED:
        later["condition"] = None
    return later | dict(changes)


def overlay_after(before: Basin, changes: Mapping[str, Any], progress: Progress) -> Basin:
    check_changes(vars(before.units.options), changes)
    arguments = after_arguments(vars(before.units.options), changes)
    with about_after():
        # In a context of its own its warnings are not yet collected, and can be reworded.
        after = Context().run(lambda: overlay(**arguments, progress=progress))
    for message in later_warnings(before, after):
        warn(message)
    return after


def later_warnings(before: Basin, after: Basin) -> list[str]:
    return [_reworded(message) for message in after.warnings if message not in before.warnings]


@contextmanager
def about_after(known: tuple[str, ...] = ()) -> Iterator[None]:
    """Reword the block's problems for the second overlay, less those ``known`` from the first."""
    try:
        yield
    except InputError as error:
        if told := [_reworded(problem) for problem in error.problems if problem not in known]:
            raise InputError(*told, codes=error.codes) from error


def _reworded(message: str) -> str:
    twins = {spelt(option.argument): f"--{option.flag}" for option in AFTER}
    return "After development: " + re.sub(r"--[a-z-]+", lambda m: twins.get(m[0], m[0]), message)


def _is_raster(source: LayerSource, layer: str | None) -> bool:
    with suppress(InputError):  # told later, with the other problems
        return isinstance(open_layer(source, "layer", "--landuse", layer=layer), RasterFile)
    return False
