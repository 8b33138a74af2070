"""What the user should know about an overlay before trusting its numbers."""

from __future__ import annotations

import re

import numpy as np

from cn_gis.basin.amounts import MEANS, is_our_map
from cn_gis.basin.classes import SOIL_GROUPS, area_text
from cn_gis.basin.labels import Labels
from cn_gis.basin.units import Units
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.adjustments import HUANG_RANGE
from cn_gis.readers.lookups.legends import legend_doubt
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.coverage.accumulate import NODATA
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.groups import sum_by
from cn_gis.spatial.layers.placing import apart
from cn_gis.spatial.layers.rasters import RasterFile

#: Smaller shares of the ground are slivers between layers, and worth no warning.
_NOTABLE = 1e-5
#: Land that is paved beyond this share on average is urban, and its table CN counts paving.
_URBAN = 0.1


def check_overlay(units: Units) -> None:
    _check_some_cn(units)
    everything = units.ground(units.mapped)
    for role, m2 in units.tally.overlap_m2.items():
        if role in units.stack.names and m2 > min(1e-7 * everything, 1.0):
            warn(
                f"{units.stack.names[role]} has polygons that overlap on {area_text(m2)}. "
                "That ground counts once, and the later feature wins."
            )
    _warn_of_gaps(units)
    _warn_of_meaning(units)
    if units.options.impervious is not None:
        _warn_of_paving(units)
    if units.options.slope == "huang":
        slope = units.amount("slope")
        outside = units.ground((slope < HUANG_RANGE[0]) | (slope > HUANG_RANGE[1])) / everything
        if outside > 0.005:
            warn(
                f"Huang's equation was fitted on slopes of {HUANG_RANGE[0]} to {HUANG_RANGE[1]} "
                f"m/m, and {outside * 100:.0f} % of the ground lies outside them."
            )


def warn_of_shares(units: Units, shares: Floats, cause: str, effect: str) -> None:
    """Name the subcatchments of which a notable share has some trouble, the worst first."""
    worst = [i for i in np.argsort(-shares, kind="stable") if shares[i] > _NOTABLE]
    if worst:
        found = listing(f"{units.subcatchments.ids[i]} ({shares[i] * 100:.3g} %)" for i in worst)
        warn(f"{cause} in subcatchment {found}. {effect}")


def _check_some_cn(units: Units) -> None:
    if units.stack.by_centre and not len(units.zone):
        raise InputError("No subcatchment holds the centre of a cell. Use --coverage exact.")
    if not units.mapped.any():
        if units.options.subcatchments is None:
            raise InputError(f"{units.stack.names['landuse']} holds no data.")
        raise apart(units.inputs.layers["landuse"], units.inputs.area)
    if np.isnan(units.cn).all():
        raise InputError(
            f"{units.stack.names['soil']} gives no soil group anywhere in the subcatchments. "
            "Check --soil-field and the layer's CRS, or give --missing-soil the group to assume."
        )


def _warn_of_gaps(units: Units) -> None:
    names, left_out = units.stack.names, "That ground is left out of the means; see coverage."
    bare = 1 - units.share(units.mapped)
    if units.stack.by_centre:
        missed = (units.total(np.ones(len(units.zone))) == 0) * 1.0
        warn_of_shares(units, missed, "No cell centre lies", "Use --coverage exact.")
        bare[missed > 0] = 0
    warn_of_shares(units, bare, f"{names['landuse']} has no data", left_out)
    if "soil" in names:
        assumed, cause = units.options.missing_soil, f"{names['soil']} is missing a soil group"
        if assumed in SOIL_GROUPS:
            shares = units.share(units.mapped & units.unrated)
            warn_of_shares(units, shares, cause, f"Group {assumed} is assumed there.")
        else:
            shares = units.share(units.mapped & np.isnan(units.cn))
            warn_of_shares(units, shares, cause, f"{left_out} --missing-soil can assume a group.")
    for role in ("slope", "impervious"):
        if role in names:
            shares = units.share(~np.isnan(units.cn) & np.isnan(units.amount(role)))
            warn_of_shares(units, shares, f"{names[role]} has no data", "CN is not adjusted there.")


def _warn_of_meaning(units: Units) -> None:
    """Values that can be read, but may be meant otherwise."""
    lookup, file = units.inputs.lookup, units.inputs.layers["landuse"]
    if lookup is None:
        # The first release's maps carry no mark, but have its nodata value and fractional means.
        ours = (
            isinstance(file, RasterFile) and file.nodata[:1] == (NODATA,) and not is_our_map(file)
        )
        if ours and (units.table_cn % 1 > 0).any():
            warn(f"{file.name} has fractional values, so cn-gis may have written it. {MEANS}")
        return
    codes = [class_code(cover.code) or "" for cover in units.covers]
    names = units.inputs.labels.get("landuse", Labels()).names
    pairs = [(c, names[code]) for code, c in zip(codes, units.covers, strict=True) if code in names]
    unlike = [
        f"{cover.code} is {name!r} there and {cover.name!r} in the lookup"
        for cover, name in pairs
        if not _stems(name) & _stems(f"{cover.name} {cover.code}")
    ]
    if unlike:
        warn(f"{file.name} names its classes otherwise: {listing(unlike, 5)}. Check the --lookup.")
    elif not pairs and (doubt := legend_doubt(codes, lookup)):
        warn(doubt)


def _stems(name: str) -> set[str]:
    return {word[:4] for word in re.findall(r"[^\W_]+", name.casefold())}


def _warn_of_paving(units: Units) -> None:
    paving = np.nan_to_num(units.impervious)
    file = units.stack.rasters["impervious"].file
    if 0 < paving.max() <= 0.01 and file.unit is None:
        warn(
            f"{units.stack.names['impervious']} has no value above 1, and is read as per cent. "
            "If it holds fractions, multiply it by 100."
        )
    if units.inputs.lookup is None:
        warn("--impervious adds paving to the CN raster. Paving that it holds counts twice.")
        return
    weights, cover = units.tally.own_m2 * np.isnan(units.paved), units.cover + 1
    paved, whole = sum_by(cover, weights * paving), sum_by(cover, weights)
    urban = [units.covers[i].code for i in np.flatnonzero(paved[1:] > _URBAN * whole[1:])]
    if urban:
        warn(
            f"Paving may count twice on land use {listing(urban)}: the lookup's CN is taken as "
            "that of the pervious part, and --impervious is added to it. Give the lookup a column "
            "impervious_pct with the paving that each CN already counts (0 for none)."
        )
