"""Whether two overlays can be compared: the same ground, counted by the same rules."""

from __future__ import annotations

import numpy as np
import shapely

from cn_gis.basin.cautions import warn_of_shares
from cn_gis.basin.classes import area_text
from cn_gis.basin.units import Units
from cn_gis.comparison.pairing import same_layer
from cn_gis.errors import InputError, listing, spelt, warn
from cn_gis.spatial.earth.projection import same_crs
from cn_gis.spatial.grid import Floats

#: Without subcatchments, the share of the ground by which two layers may differ.
_SAME_GROUND = 1e-3
#: Ways of counting, which are no part of a development.
_RULES = ("dual", "missing_soil", "coverage", "slope")


def check_sides(before: Units, after: Units) -> None:
    one, other = before.subcatchments, after.subcatchments
    given = [side.options.subcatchments is not None for side in (before, after)]
    if any(given) and not (
        all(given)
        and one.ids.equals(other.ids)
        and same_crs(one.crs, other.crs)
        and (
            shapely.equals_exact(one.shapes, other.shapes)
            | (shapely.is_missing(one.shapes) & shapely.is_missing(other.shapes))
        ).all()
    ):
        raise InputError("Before and after must have the same --subcatchments and --id-field.")
    if (before.stack.crs is None) != (after.stack.crs is None):
        raise InputError("Only one side has a CRS. Assign the other one, or give --assume-crs.")
    _warn_of_rules(before, after)


def _warn_of_rules(before: Units, after: Units) -> None:
    one, other = before.options, after.options
    differing = [name for name in _RULES if getattr(one, name) != getattr(other, name)]
    if (one.impervious is None) != (other.impervious is None):
        differing.append("impervious")
    if differing:
        options = listing(map(spelt, differing))
        warn(f"Before and after differ in {options}, which by itself changes curve numbers.")
    if (
        one.impervious is not None
        and same_layer(before.stack, after.stack, "impervious")
        and not same_layer(before.stack, after.stack, "landuse")
    ):
        warn(
            "One impervious raster serves before and after. Mapped paving takes the place of "
            "that in an urban CN, so the paving that the development adds is not counted."
        )


def _one_sided(own: Units, pair: tuple[Units, Units]) -> tuple[Floats, Floats]:
    """The share of each subcatchment that has a CN only before, and only after."""
    units = pair[0]
    before, after = (~np.isnan(side.cn) for side in pair)
    # The pair reaches only as far as the first land use. The second may cover more.
    unseen = 1.0 if units.options.subcatchments is None else 1 - units.share(units.mapped)
    more = (own.total(~np.isnan(own.cn)) - units.total(after)) / np.maximum(units.zone_m2, 1e-9)
    beyond = np.clip(more, 0, np.maximum(unseen, 0))
    return units.share(before & ~after), units.share(after & ~before) + beyond


def check_ground(before: Units, after: Units, pair: tuple[Units, Units]) -> None:
    first, second = pair
    if before.options.subcatchments is None:
        areas = before.zone_m2[0], after.zone_m2[0]
        common = first.ground(first.mapped & second.mapped)
        if common < (1 - _SAME_GROUND) * max(areas):
            raise InputError(
                f"The land use covers {area_text(areas[0])} before and {area_text(areas[1])} "
                f"after, with {area_text(common)} in common. Give --subcatchments, to say "
                "which ground is compared."
            )
    effect = (
        "Each side's mean is over its own ground, so part of the change there comes from "
        "the coverage and not from the land use."
    )
    for shares, when in zip(_one_sided(after, pair), ("before", "after"), strict=True):
        warn_of_shares(before, shares, f"Some ground has a CN only {when} development", effect)


def check_storms(before: list[str], after: list[str]) -> None:
    """Each side finds a rain grid's storms on its own ground, and the rows are paired in order."""
    if days := sorted(set(before) ^ set(after)):
        raise InputError(
            "Before and after have a CN on different ground, so the --rain-grid makes a storm of "
            f"{listing(days)} on one side only. Give both the same ground, as --missing-soil may, "
            "or give --min-depth 0mm to keep every day."
        )
