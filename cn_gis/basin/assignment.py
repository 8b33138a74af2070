"""From a tally to units: each one's cover, soil group and table CN."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from cn_gis.basin.classes import (
    SOIL_GROUPS,
    area_text,
    find_covers,
    find_groups,
    layer_values,
    single_group,
    table_cn,
)
from cn_gis.basin.infill import beneath, filled_in
from cn_gis.basin.inputs import Inputs
from cn_gis.basin.labels import Labels
from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.basin.units import Units
from cn_gis.errors import Problems, listing
from cn_gis.progress import Progress
from cn_gis.readers.tables.codes import class_code
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.spatial.layers.heights import void_problem
from cn_gis.spatial.layers.rasters import NONE, Classes
from cn_gis.spatial.stack import Stack
from cn_gis.spatial.tiles.passes import tabulate
from cn_gis.spatial.tiles.tally import Tally


def assign(inputs: Inputs, subcatchments: Subcatchments, stack: Stack, tally: Tally) -> Units:
    """Give each unit its cover, soil group and table CN, or report all that cannot be."""
    problems = Problems()
    none, never = np.full(len(tally.zone), -1), np.zeros(len(tally.zone), bool)
    bare = Units(
        inputs, subcatchments, stack, tally, [], none, none, none * np.nan, never, never, never
    )
    units = (_from_cn_raster if inputs.lookup is None else _from_lookup)(bare, problems)
    paving = units.amount("impervious")
    if (odd := (paving < 0) | (paving > 100)).any():
        problems.add(
            f"{stack.names['impervious']} must hold per cent from 0 to 100, but has "
            f"{_values(paving[odd])}. If that means no data, give --impervious-nodata."
        )
    slope = tally.values.get("slope", none * np.nan)
    if (void := units.mapped & (slope < 0) & (slope != NONE)).any():
        problems.add(void_problem(stack.names["slope"], slope[void][0]))
    problems.check()
    if inputs.under is not None:
        return filled_in(units, assign(inputs.under, subcatchments, *beneath(stack, tally)))
    return units


def cut_again(units: Units, stack: Stack, progress: Progress) -> Units:
    """The same ground, cut further by the layers that ``stack`` adds."""
    found = assign(units.inputs, units.subcatchments, stack, tabulate(stack, progress))
    return replace(found, warnings=units.warnings)


def with_each_key(units: Units, progress: Progress) -> Units:
    """The same ground, with the soil raster's keys apart even where they share a group."""
    soil = units.stack.rasters.get("soil")
    if not isinstance(soil, Classes) or soil.alike is None:
        return units
    return cut_again(units, units.stack.with_raster("soil", Classes(soil.file)), progress)


def _from_cn_raster(bare: Units, problems: Problems) -> Units:
    values = bare.tally.values["landuse"]
    mapped = values != NONE
    if (odd := mapped & ((values <= 0) | (values > 100))).any():
        problems.add(
            f"{bare.stack.names['landuse']} must hold curve numbers above 0 and up to 100, but "
            f"has {_values(values[odd])}. If that means no data, give --landuse-nodata."
        )
    return replace(bare, table_cn=np.where(mapped, values, np.nan), mapped=mapped)


def _from_lookup(units: Units, problems: Problems) -> Units:
    options, stack, tally = units.options, units.stack, units.tally
    lookup, soil_key = units.inputs.lookup, units.inputs.soil_key
    assert lookup is not None and soil_key is not None  # nosec B101
    land, soils = (units.inputs.labels.get(role, Labels()) for role in ("landuse", "soil"))
    index, values, areas = layer_values(
        stack, tally, "landuse", options.landuse_nodata, problems, land.codes
    )
    places, covers = find_covers(values, areas, lookup, stack.names["landuse"], problems)
    covers = [replace(c, name=c.name or land.names.get(class_code(c.code), "")) for c in covers]
    cover = places[index]
    mapped = np.array([value is not None for value in values], bool)[index]

    groups: list[str | None]
    if units.inputs.soil_group is not None:
        index, groups = np.zeros(len(cover), np.int64), [units.inputs.soil_group]
    else:
        index, values, _ = layer_values(
            stack, tally, "soil", options.soil_nodata, problems, soils.codes
        )
        # Soil codes matter only where there is land use.
        areas = sum_by(index, tally.own_m2 * mapped, len(values))
        values = [value if area else None for value, area in zip(values, areas, strict=True)]
        groups = find_groups(values, areas, soil_key, stack.names["soil"], problems)
    names = list(dict.fromkeys(groups))
    soil = np.array([names.index(group) for group in groups], np.int64)[index]
    singles = [single_group(name, options.dual, options.missing_soil) for name in names]
    group = np.array([-1 if g is None else SOIL_GROUPS.index(g) for g in singles], np.int64)[soil]

    table = np.full((len(covers) + 1, len(names)), np.nan)
    for i, each in enumerate(covers):
        table[i] = [table_cn(each, name, options.dual, options.missing_soil) for name in names]
    cn = table[cover, soil]
    dual = np.array(["/" in (name or "") for name in names], bool)[soil]
    unrated = np.array([name is None for name in names], bool)[soil]
    units = replace(
        units,
        covers=covers,
        cover=cover,
        group=group,
        table_cn=cn,
        mapped=mapped,
        dual=dual,
        unrated=unrated,
    )

    lacking = np.isnan(cn) & (cover >= 0)
    if (blank := np.flatnonzero(lacking & (group >= 0))).size:
        pair, first = group_rows([cover[blank], group[blank]])
        cells = zip(blank[first], sum_by(pair, tally.own_m2[blank]), strict=True)
        found = [
            f"{covers[cover[i]].code} on {SOIL_GROUPS[group[i]]} ({area_text(m2)})"
            for i, m2 in cells
        ]
        problems.add(
            f"The lookup {lookup.name} has no CN for code {listing(found, 300)}. "
            "Fill in those cells of the --lookup.",
            codes=dict.fromkeys(covers[i].code for i in cover[blank[first]]),
        )
    if options.missing_soil == "error" and (bare := lacking & (group < 0)).any():
        problems.add(
            f"{stack.names['soil']} gives no soil group on {area_text(units.ground(bare))} of "
            f"subcatchment {listing(units.subcatchments.ids[np.unique(tally.zone[bare])])}. "
            "Give --missing-soil skip to leave that ground out, or the group to assume."
        )
    return units


def _values(values: Floats) -> str:
    return listing(f"{value:g}" for value in np.unique(values))
