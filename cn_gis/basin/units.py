"""Units, the pieces of ground that share every property, and their curve numbers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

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
from cn_gis.basin.inputs import Study
from cn_gis.basin.settings import Settings
from cn_gis.errors import InputError, Problems, listing
from cn_gis.hydrology.adjustments import composite_cn, pervious_cn, slope_cn
from cn_gis.readers.lookups.lookup import Cover
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.groups import group_rows, sum_by
from cn_gis.spatial.layers.rasters import NONE
from cn_gis.spatial.tiles.tally import Tally

#: TR-55's open space in good condition, on groups A to D: the unpaved part of urban land.
OPEN_SPACE_CN = np.array([39.0, 61.0, 74.0, 80.0])


@dataclass(frozen=True, eq=False)
class Units:
    """One entry of each array for each row of the tally."""

    tally: Tally
    settings: Settings
    covers: list[Cover]
    #: Index into ``covers`` and into ``SOIL_GROUPS``; −1 for none.
    cover: Ints
    group: Ints
    table_cn: Floats
    #: Whether the land use (or CN raster) has a value there.
    mapped: np.ndarray
    #: Whether the soil layer gives a dual group, and whether it gives no group.
    dual: np.ndarray
    unrated: np.ndarray

    @property
    def zone(self) -> Ints:
        return self.tally.zone

    @cached_property
    def zone_m2(self) -> Floats:
        if self.settings.subcatchments is None:
            # A frame of nodata around the land use is no part of the study.
            return np.array([self.tally.area_m2[self.mapped].sum()])
        return self.tally.zone_m2

    def amount(self, role: str) -> Floats:
        """A raster's value for each unit, NaN where it has none or was not given."""
        values = self.tally.values.get(role, np.full(len(self.zone), NONE))
        return np.where(values == NONE, np.nan, values)

    @cached_property
    def paved(self) -> Floats:
        """The share of paving that the table CN already counts; NaN if the lookup is silent."""
        stated = [np.nan if c.impervious_pct is None else c.impervious_pct for c in self.covers]
        return np.array([*stated, np.nan])[self.cover] / 100

    @cached_property
    def impervious(self) -> Floats:
        """The mapped share of paving. NaN where the table CN stands instead."""
        # Without soil the unpaved part of urban land has no CN, and water has no paving.
        keeps = ((self.group < 0) & (self.paved > 0)) | (self.table_cn == 100)
        return np.where(keeps, np.nan, self.amount("impervious") / 100)

    @cached_property
    def base_cn(self) -> Floats:
        """The table CN, less its own paving wherever paving is mapped."""
        if self.settings.impervious is None:
            return self.table_cn
        unpaved = pervious_cn(self.table_cn, np.nan_to_num(self.paved), OPEN_SPACE_CN[self.group])
        return np.where(np.isnan(self.impervious), self.table_cn, unpaved)

    @cached_property
    def cn(self) -> Floats:
        """CN II, NaN where there is none."""
        return adjusted(self.base_cn, self.impervious, self.amount("slope"), self.settings)

    def total(self, values: Floats | np.ndarray) -> Floats:
        """For each subcatchment, the sum of area times value."""
        weights = self.tally.area_m2 * values
        return sum_by(self.zone, weights, len(self.zone_m2))

    def mean(self, values: Floats) -> Floats:
        """For each subcatchment, the area-weighted mean of the values that are known."""
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            mean = self.total(np.where(known, values, 0.0)) / self.total(known)
        # Rounding must not carry a mean past its greatest term, such as CN 100.
        return np.minimum(mean, values[known].max(initial=-np.inf))

    def share(self, chosen: np.ndarray) -> Floats:
        """For each subcatchment, the share of its whole area that the chosen units hold."""
        return (self.total(chosen) / np.maximum(self.zone_m2, 1e-300)).round(9)

    def ground(self, chosen: np.ndarray) -> float:
        """The area of the chosen units, counting ground under nested subcatchments once."""
        return float(self.tally.own_m2[chosen].sum())


def adjusted(cn: Floats, impervious: Floats, slope: Floats, settings: Settings) -> Floats:
    """A pervious CN after the steps for paving and slope. A NaN skips its step."""
    if settings.impervious is not None:
        paved = composite_cn(cn, impervious, unconnected=settings.unconnected)
        cn = np.where(np.isnan(impervious), cn, paved)
    if settings.slope is not None:
        sloped = slope_cn(cn, slope, method=settings.slope, formula=settings.amc_formula)
        cn = np.where(np.isnan(slope), cn, sloped)
    return cn


def assign(study: Study, tally: Tally) -> Units:
    """Give each unit its cover, soil group and table CN, or report all that cannot be."""
    problems = Problems()
    if study.lookup is None:
        units = _from_cn_raster(study, tally, problems)
    else:
        units = _from_lookup(study, tally, problems)
    paving = units.amount("impervious")
    if (odd := (paving < 0) | (paving > 100)).any():
        problems.add(
            f"{study.site.names['impervious']} must hold per cent from 0 to 100, but has "
            f"{_values(paving[odd])}. If that means no data, give --impervious-nodata."
        )
    problems.check()
    return units


def cn_so_far(study: Study, tile: Tally) -> Floats:
    """CN II for one tile's units. Problems wait until all tiles can be reported on together."""
    try:
        return assign(study, tile).cn
    except InputError:
        return np.full(len(tile.zone), np.nan)


def _from_cn_raster(study: Study, tally: Tally, problems: Problems) -> Units:
    values = tally.values["landuse"]
    mapped = values != NONE
    if (odd := mapped & ((values <= 0) | (values > 100))).any():
        problems.add(
            f"{study.site.names['landuse']} must hold curve numbers above 0 and up to 100, but "
            f"has {_values(values[odd])}. If that means no data, give --landuse-nodata."
        )
    none, never = np.full(len(values), -1), np.zeros(len(values), bool)
    cn = np.where(mapped, values, np.nan)
    return Units(tally, study.settings, [], none, none, cn, mapped, never, never)


def _from_lookup(study: Study, tally: Tally, problems: Problems) -> Units:
    s, site, lookup = study.settings, study.site, study.lookup
    assert lookup is not None and study.soil_key is not None
    index, values, areas = layer_values(site, tally, "landuse", s.landuse_nodata, problems)
    places, covers = find_covers(values, areas, lookup, site.names["landuse"], problems)
    cover = places[index]
    mapped = np.array([value is not None for value in values], bool)[index]

    index, values, _ = layer_values(site, tally, "soil", s.soil_nodata, problems)
    # Soil codes matter only where there is land use.
    areas = sum_by(index, tally.own_m2 * mapped, len(values))
    values = [value if area else None for value, area in zip(values, areas, strict=True)]
    groups = find_groups(values, areas, study.soil_key, site.names["soil"], problems)
    names = list(dict.fromkeys(groups))
    soil = np.array([names.index(group) for group in groups], np.int64)[index]
    singles = [single_group(name, s.dual, s.missing_soil) for name in names]
    group = np.array([-1 if g is None else SOIL_GROUPS.index(g) for g in singles], np.int64)[soil]

    table = np.full((len(covers) + 1, len(names)), np.nan)
    for i, each in enumerate(covers):
        table[i] = [table_cn(each, name, s.dual, s.missing_soil) for name in names]
    cn = table[cover, soil]
    dual = np.array(["/" in (name or "") for name in names], bool)[soil]
    unrated = np.array([name is None for name in names], bool)[soil]
    units = Units(tally, s, covers, cover, group, cn, mapped, dual, unrated)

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
    if s.missing_soil == "error" and (bare := lacking & (group < 0)).any():
        problems.add(
            f"{site.names['soil']} gives no soil group on {area_text(units.ground(bare))} of "
            f"subcatchment {listing(study.subcatchments.ids[np.unique(tally.zone[bare])])}. "
            "Give --missing-soil skip to leave that ground out, or the group to assume."
        )
    return units


def _values(values: Floats) -> str:
    return listing(f"{value:g}" for value in np.unique(values))
