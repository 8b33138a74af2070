"""The overlay after development, from the one before and the options that change."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import Context
from dataclasses import replace
from typing import Any

from cn_gis.basin.assignment import assign
from cn_gis.basin.cautions import check_overlay
from cn_gis.basin.classes import area_text
from cn_gis.basin.infill import UNDER, recast
from cn_gis.basin.units import Units
from cn_gis.comparison.pairing import joined
from cn_gis.errors import CNWarning, InputError, collect_warnings, spelt, warn
from cn_gis.options.layers import AFTER
from cn_gis.overlaying.basin import Basin
from cn_gis.overlaying.changes import with_changes
from cn_gis.overlaying.overlay import overlay
from cn_gis.progress import Progress, share
from cn_gis.spatial.tiles.passes import tabulate

#: A development changes none of these.
_SHARED = (
    *("soil", "soil_field", "soil_codes", "soil_table", "soil_key", "soil_nodata"),
    *("subcatchments", "id_field", "dem", "slope", "coverage"),
)
#: Less of a subcatchment than this is a sliver between two layers' edges.
_SLIVER = 1e-5


def check_changes(before: Mapping[str, Any], changes: Mapping[str, Any]) -> None:
    if not changes:
        raise InputError("Give --landuse-after, the land use after development.")
    if before["impervious"] is not None and "impervious" not in changes:
        raise InputError(
            "--impervious is the paving before development, and would hide what is added. Give "
            "--impervious-after as well, or leave both out."
        )


def overlay_after(before: Basin, changes: Mapping[str, Any], progress: Progress) -> Basin:
    check_changes(vars(before.units.options), changes)
    arguments = with_changes(vars(before.units.options), changes)
    with about_after():
        # In a context of its own its warnings are not yet collected, and can be reworded.
        after = Context().run(_overlaid, before.units, arguments, progress)
    for message in later_warnings(before, after):
        warn(message)
    return after


def _overlaid(before: Units, arguments: dict[str, Any], progress: Progress) -> Basin:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CNWarning)  # told by the caller, if they still hold
        after = overlay(**arguments, progress=share(progress, 0.0, 0.5))
        if _is_partial(before, after.units):
            after = Basin(_laid_over(before, after.units, share(progress, 0.5, 1.0)))
    return after


def _is_partial(before: Units, after: Units) -> bool:
    """Polygons that leave out ground are a development. A raster's gaps are missing data."""
    kept = all(getattr(before.options, n) is getattr(after.options, n) for n in _SHARED)
    if not kept or "landuse" not in after.stack.polygons:
        return False
    return bool((after.total(after.mapped) < (1 - _SLIVER) * before.total(before.mapped)).any())


def _laid_over(before: Units, site: Units, progress: Progress) -> Units:
    """The site's own stack reaches only as far as it does, so its layers join those before."""
    if before.inputs.under is not None:
        raise InputError(
            "The land use before is itself a development laid over another. Start from the first "
            "basin, with the polygons of both developments in one layer."
        )
    roles = [role for role in ("landuse", "impervious") if role in site.stack.names]
    stack = joined(recast(before.stack, {"landuse": UNDER}), site.stack, {r: r for r in roles})
    inputs = replace(site.inputs, under=before.inputs)
    with collect_warnings() as told:
        units = assign(inputs, before.subcatchments, stack, tabulate(stack, progress))
        check_overlay(units)
        warn(
            f"{stack.names['landuse']} covers {area_text(site.ground(site.mapped))} of "
            f"{area_text(units.ground(units.mapped))}. Elsewhere the land use before holds."
        )
    with collect_warnings() as outdated:
        check_overlay(site)
    units.warnings.extend([*(w for w in site.warnings if w not in outdated), *told])
    return units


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
