"""The storms as a run sees them: depth and antecedent rain, for each place and storm."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cn_gis.basin.subcatchments import Subcatchments
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.antecedent import antecedent_rain
from cn_gis.hydrology.checks import within
from cn_gis.hydrology.season import Season, growing_flag
from cn_gis.readers.records.storm_table import read_storms
from cn_gis.readers.tables.table import TableSource
from cn_gis.spatial.grid import Floats, Ints
from cn_gis.spatial.limits import MOST_RESULT_ROWS

MIN_DEPTH_MM = 0.1
#: Foc-Foc, Réunion, January 1966.
WETTEST_DAY_MM = 1825
#: Tables of storms, or their depths in mm.
StormSource: TypeAlias = TableSource | Sequence[TableSource] | ArrayLike


class Field(NamedTuple):
    """Values for places by storms. ``by`` says what a place is: ``all``, ``zone`` or ``cell``."""

    values: Floats
    by: str = "all"

    def at(self, places: dict[str, Ints], storms: slice) -> Floats:
        """The values for kinds of ground, or one row that serves them all."""
        chosen = self.values[:, storms]
        return chosen if self.by == "all" else chosen[places[self.by]]


@dataclass(frozen=True, eq=False)
class Forcing:
    names: pd.Index
    dates: pd.DatetimeIndex
    #: ``depth_mm``, ``p5_mm``, ``api_mm``, ``amc``, ``growing`` and ``month``. NaN is unknown.
    given: dict[str, Field]
    #: A daily record, which fills in antecedent rain that the storms do not state.
    derived: dict[str, Field]

    def at(self, places: dict[str, Ints], storms: slice) -> dict[str, Floats]:
        values = {name: field.at(places, storms) for name, field in self.given.items()}
        for name, field in self.derived.items():
            values[name] = np.where(np.isnan(values[name]), field.at(places, storms), values[name])
        return values

    def varies_by(self, place: str) -> bool:
        return any(field.by == place for field in (*self.given.values(), *self.derived.values()))

    def with_record(self, record: pd.DataFrame, by: str, **window: Any) -> Forcing:
        p5, api = antecedent_rain(record, self.dates, **window)
        return replace(self, derived={"p5_mm": Field(p5.T, by), "api_mm": Field(api.T, by)})


def storm_table(storms: StormSource) -> pd.DataFrame:
    """Storms from tables, files, or depths in mm."""
    parts = storms if isinstance(storms, list | tuple) else [storms]
    if parts and all(isinstance(part, pd.DataFrame | str | os.PathLike) for part in parts):
        table = read_storms(parts)
    else:
        depths = pd.unique(within("A storm's depth", cast(ArrayLike, storms)).ravel())
        if not len(depths) or np.isnan(depths).any():
            raise InputError("Give each storm a depth.")
        table = pd.DataFrame(
            {"storm": [f"{d:.10g}mm" for d in depths], "date": pd.NaT, "depth_mm": depths}
        )
    deepest = table.loc[table["depth_mm"].idxmax()]
    warn_of_record_depth(f"Storm {deepest['storm']}", deepest["depth_mm"])
    return table


def warn_of_record_depth(name: str, depth_mm: float) -> None:
    if depth_mm > WETTEST_DAY_MM:
        warn(
            f"{name} has {depth_mm:.0f} mm of rain, more than the {WETTEST_DAY_MM} mm of the "
            "wettest day on record. Check its unit."
        )


def from_table(table: pd.DataFrame, subcatchments: Subcatchments, season: Season) -> Forcing:
    storm, names = pd.factorize(table["storm"])
    check_rows(len(names), len(subcatchments.ids))
    dated = table["date"].groupby(storm).agg(["min", "max"])
    if len(differing := names[(dated["min"] < dated["max"]).to_numpy()]):
        raise InputError(
            f"Storm {listing(differing)} has several dates. Give each storm its first day."
        )
    zone = _zones(table, subcatchments)
    general = zone < 0

    def field(column: Any) -> Field:
        if column is None:
            return Field(np.full((1, len(names)), np.nan))
        values = np.asarray(column, float)
        grid = np.full((1 if general.all() else len(subcatchments.ids), len(names)), np.nan)
        grid[:, storm[general]] = values[general]
        own = ~general & ~np.isnan(values)
        grid[zone[own], storm[own]] = values[own]
        return Field(grid, "all" if general.all() else "zone")

    given = {name: field(table.get(name)) for name in ("depth_mm", "p5_mm", "api_mm", "amc")}
    stated = table["season"].map({"growing": 1.0, "dormant": 0.0}) if "season" in table else None
    given["growing"] = field(stated)
    dates = pd.DatetimeIndex(dated["min"])
    month = dates.month.to_numpy(float, na_value=np.nan)[None]
    given["month"] = Field(month)
    known = given["growing"]
    given["growing"] = known._replace(
        values=np.where(np.isnan(known.values), growing_flag(month, season), known.values)
    )
    return Forcing(names, dates, given, {})


def from_record(
    record: pd.DataFrame, by: str, min_depth_mm: float, subcatchments: Subcatchments, season: Season
) -> Forcing:
    """Each day on which some place has at least ``min_depth_mm`` is a storm."""
    wet = (record >= min_depth_mm - 1e-6).any(axis=1)
    if not wet.any():
        raise InputError(
            f"No day of the record has {min_depth_mm:g} mm of rain. Lower --min-depth."
        )
    span = record.index[-1].toordinal() - record.index[0].toordinal() + 1
    if missing := span - int(record.notna().any(axis=1).sum()):
        warn(
            f"The rain record is missing {missing:,} of its {span:,} days; storms on them are not "
            "in the results."
        )
    dates = record.index[wet]
    table = pd.DataFrame({"storm": dates.strftime("%Y-%m-%d"), "date": dates})
    return with_depths(from_table(table, subcatchments, season), record[wet].to_numpy().T, by)


def with_depths(forcing: Forcing, depths: Floats, by: str) -> Forcing:
    return replace(forcing, given={**forcing.given, "depth_mm": Field(depths, by)})


def check_rows(storms: int, zones: int) -> None:
    if storms * zones > MOST_RESULT_ROWS:
        raise InputError(
            f"{storms:,} storms on {zones:,} subcatchments make {storms * zones:,} rows, and the "
            f"limit is {MOST_RESULT_ROWS:,}. Raise --min-depth, or run fewer at a time."
        )


def _zones(table: pd.DataFrame, subcatchments: Subcatchments) -> Ints:
    """Each row's subcatchment, or −1 if it is for all."""
    if "id" not in table:
        return np.full(len(table), -1)
    index, ids = pd.factorize(table["id"].replace("", None))
    found = subcatchments.find(ids.tolist())
    if (found < 0).any():
        raise InputError(
            f"The storms name subcatchment {listing(ids[found < 0])}, but the ids are "
            f"{listing(subcatchments.ids)}. Correct the id column of --storms, or check --id-field."
        )
    zone = np.append(found, -1)[index]
    if pd.Index(found).has_duplicates:
        twice = pd.DataFrame({"storm": table["storm"], "zone": zone}).duplicated(keep=False)
        if twice.any():
            raise InputError(
                "A storm has several rows for subcatchment "
                f"{listing(table['id'][twice].unique())}. "
                "Keep one."
            )
    return zone
