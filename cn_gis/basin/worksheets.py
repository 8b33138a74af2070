"""The tables of an overlay: one row for each subcatchment, and one for each unit."""

from __future__ import annotations

import numpy as np
import pandas as pd

from cn_gis.basin.classes import SOIL_GROUPS
from cn_gis.basin.paving import mean_paving
from cn_gis.basin.units import Units
from cn_gis.hydrology.amc import amc_cn
from cn_gis.hydrology.runoff import TABLE_LAMBDA, retention
from cn_gis.spatial.grid import Floats
from cn_gis.spatial.groups import group_rows, sum_by


def summary(units: Units) -> pd.DataFrame:
    cn, formula = units.mean(units.cn), units.options.amc_formula
    table = {
        "id": units.subcatchments.ids,
        "area_km2": units.zone_m2 / 1e6,
        "coverage": units.share(~np.isnan(units.cn)),
        "cn": cn,
        "cn_i": units.mean(amc_cn(units.cn, 1, formula=formula)),
        "cn_iii": units.mean(amc_cn(units.cn, 3, formula=formula)),
        "s_mm": retention(cn),
        "ia_mm": TABLE_LAMBDA * retention(cn),
    }
    for i, group in enumerate(SOIL_GROUPS):
        share = units.share(units.mapped & (units.group == i))
        table[f"pct_{group.lower()}"] = 100 * share if units.covers else np.nan
    if "slope" in units.tally.values:
        table["slope"] = units.mean(np.where(np.isnan(units.cn), np.nan, units.amount("slope")))
    if "impervious" in units.tally.values:
        table["impervious_pct"] = 100 * mean_paving(units)
    return pd.DataFrame(table)


def breakdown(units: Units, ids: pd.Index, cn: Floats) -> pd.DataFrame:
    """Ground with no CN has rows too, so that each subcatchment's rows add up to its area."""
    mapped, covers = units.mapped, units.covers
    unmapped_m2 = units.zone_m2 - units.total(mapped)
    short = np.flatnonzero(unmapped_m2 > 1e-9 * units.zone_m2)

    row, first = group_rows([units.zone, units.cover, units.group, units.table_cn, mapped])

    def column(of_rows: np.ndarray, for_unmapped: float | np.ndarray) -> np.ndarray:
        return np.concatenate([of_rows[mapped[first]], np.broadcast_to(for_unmapped, len(short))])

    zone, group = column(units.zone[first], short), column(units.group[first], -1)
    cover = column(units.cover[first] % (len(covers) + 1), len(covers) + 1)
    row_m2 = column(sum_by(row, units.tally.area_m2), unmapped_m2[short])
    row_cn = column(sum_by(row, units.tally.area_m2 * cn), np.nan) / row_m2
    order = np.lexsort([group % 5, cover, zone])
    zone, cover, group, row_m2 = zone[order], cover[order], group[order], row_m2[order]

    codes = pd.Series([*(c.code for c in covers), None, None], dtype=object)
    if all(c.code.isascii() and c.code.isdigit() and c.code == str(int(c.code)) for c in covers):
        codes = pd.Series([*(int(c.code) for c in covers), None, None], dtype="Int64")
    names = np.array([*(c.name for c in covers), "CN raster", "No land use"], dtype=object)
    return pd.DataFrame(
        {
            "id": ids.take(zone),
            "landuse": codes.array.take(cover),
            "name": names[cover],
            "soil_group": np.array([*SOIL_GROUPS, None], dtype=object)[group],
            "area_km2": row_m2 / 1e6,
            "fraction": row_m2 / units.zone_m2[zone],
            "cn": row_cn[order].round(10),
        }
    )
