"""From a table of observed events to the storms that calibration fits and holds out."""

from __future__ import annotations

import datetime
import re

import numpy as np
import pandas as pd

from cn_gis.calibration.models.storm_set import Storms
from cn_gis.errors import InputError, listing, warn
from cn_gis.hydrology.antecedent import antecedent_rain
from cn_gis.hydrology.season import NORTHERN, SOUTHERN, Season, growing_flag, is_growing
from cn_gis.measures import M2_PER_ACRE
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.numbers import read_numbers
from cn_gis.readers.tables.table import TableSource, read_table

#: Antecedent rain that differs by less has only been rounded.
_ROUNDING_MM = 0.5
_COLUMNS = ("date", "depth_mm", "runoff_mm", "p5_mm", "api_mm", "season")
_SETTINGS = ("api_k", "api_days", "area_km2", "area_acres")


def possible_events(events: pd.DataFrame) -> pd.DataFrame:
    """The events that the runoff equation could give. The others are counted in warnings."""
    events = events.reindex(columns=_COLUMNS)
    depth, runoff = events["depth_mm"], events["runoff_mm"]
    above = runoff > depth
    if above.sum() > len(events) / 2:
        raise InputError(
            f"{above.sum():,} of {len(events):,} events have more runoff than rain, which is "
            "impossible. Check that rain and runoff are in the right columns and units, and "
            "the area with which the runoff was worked out."
        )
    dry = (depth == 0) & (runoff == 0)
    for rows, what in (
        (above, "with more runoff than rain, which is impossible"),
        (dry, "with no rain"),
    ):
        if rows.any():
            warn(f"Left out {rows.sum():,} events {what}: {_names(events[rows])}.")
    events = events[~(above | dry)]
    if count := int((events["runoff_mm"] == 0).sum()):
        warn(
            f"{count:,} events have no runoff, which only bounds CN. They count in fits on runoff "
            "and in the scores, and not in samples of CN."
        )
    return events


def _names(events: pd.DataFrame) -> str:
    pairs = zip(events["date"], events["depth_mm"], strict=True)
    return listing((f"P = {p:.4g} mm" if pd.isna(d) else f"{d:%Y-%m-%d}" for d, p in pairs), 5)


def stated_settings(source: TableSource) -> dict[str, list[float]]:
    """The values in the columns in which ``cn-gis events`` says how it made the table."""
    layout = Layout("table of events", lambda row: any(n.key == "apik" for n in row), "api_k")
    try:
        table = read_table(source, layout)
    except InputError:  # read_events tells of any fault but the lack of these columns
        return {}
    columns = {name: table.find([parse_name(name).key]) for name in _SETTINGS}
    values = {name: read_numbers(table, column) for name, column in columns.items() if column}
    return {name: np.unique(v[~np.isnan(v)]).tolist() for name, v in values.items()}


def gauged_area(given_km2: float | None, stated: dict[str, list[float]]) -> float | None:
    if given_km2 is not None:
        if not 0 < given_km2 < np.inf:
            raise InputError(f"--area must be above 0, not {given_km2}.")
        return float(given_km2)
    acres = [area * M2_PER_ACRE / 1e6 for area in stated.get("area_acres", [])]
    areas = stated.get("area_km2", acres)
    return areas[0] if len(areas) == 1 and areas[0] > 0 else None


def mean_over(record: pd.Series | None, dates: pd.Series) -> float | None:
    """A record's mean from the first of the dates to the last, so that held-out years stay out."""
    if record is None or dates.isna().all():
        return None
    mean = record[dates.min() : dates.max()].mean()
    # The floor serves a record that is dry, or that misses the period.
    return float(np.fmax(mean, 1e-12))


def check_flow(storms: Storms, record: pd.Series) -> None:
    if np.isnan(storms.day).all():
        raise InputError(
            "--flow gives the flow before each storm, but the events have no dates. "
            "Add a date column, or leave --flow out."
        )
    if np.isnan(storms.flow_m3s).all():
        raise InputError(
            f"The flow record ({record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}) holds "
            "the days before none of the events. Give a record of their period."
        )


def held_out_rows(events: pd.DataFrame, holdout_from: str | datetime.date | None) -> pd.Series:
    if holdout_from is None:
        return pd.Series(False, index=events.index)
    start = _day(holdout_from)
    dates = events["date"]
    if dates.isna().any():
        raise InputError(
            f"--holdout-from needs a date for every event, and {dates.isna().sum():,} have none. "
            "Add the dates, or leave the option out."
        )
    held = dates >= start
    if len(held) and (held.all() or not held.any()):
        raise InputError(
            f"--holdout-from {start:%Y-%m-%d} holds out {'all' if held.all() else 'none'} of the "
            f"events. Give a date between {dates.min():%Y-%m-%d} and {dates.max():%Y-%m-%d}."
        )
    return held


def _day(value: str | datetime.date) -> pd.Timestamp:
    # Only the ISO order is taken: 01/02/2008 could be either of two days.
    if isinstance(value, datetime.date) or re.fullmatch(r"\d{4}(-\d\d?){0,2}", str(value).strip()):
        day = pd.to_datetime(str(value).strip()[:10], format="ISO8601", errors="coerce")
        if not pd.isna(day):
            return day
    raise InputError(f"--holdout-from cannot be {value!r}. Give a date such as 2008-01-01.")


def with_antecedent_rain(
    events: pd.DataFrame, record: pd.Series, *, api_k: float, api_days: int, gaps: str
) -> pd.DataFrame:
    """The record's 5-day rain and API take the place of the table's own."""
    if events["date"].isna().all():
        raise InputError(
            "--rain gives the rain before each storm, but the events have no dates. "
            "Add a date column, or leave --rain out."
        )
    p5, api = antecedent_rain(record, events["date"], api_k=api_k, api_days=api_days, gaps=gaps)
    if np.isnan(p5).all():
        raise InputError(
            f"The rain record ({record.index[0]:%Y-%m-%d} to {record.index[-1]:%Y-%m-%d}) holds "
            "the days before none of the events. Give a record of their period."
        )
    for name, values in ("p5_mm", p5), ("api_mm", api):
        if count := int((abs(events[name] - values) > _ROUNDING_MM).sum()):
            warn(
                f"The table's {name} differs from that of --rain for {count:,} events. "
                "The values from --rain are used."
            )
    return events.assign(p5_mm=p5, api_mm=api)


def season_of(events: pd.DataFrame) -> Season:
    """The growing season that the table's own seasons and dates show; by default May to October."""
    known = events.dropna(subset=["date", "season"])
    if known.empty:
        return NORTHERN
    month, growing = known["date"].dt.month.to_numpy(), (known["season"] == "growing").to_numpy()
    others = [(first, last) for first in range(1, 13) for last in range(1, 13)]
    others.sort(key=lambda season: abs((season[1] - season[0]) % 12 - 5))
    return min((NORTHERN, SOUTHERN, *others), key=lambda s: np.sum(is_growing(month, s) != growing))


def as_storms(events: pd.DataFrame, season: Season) -> Storms:
    """An event's own season counts first, and then the month of its date."""
    month = events["date"].dt.month.to_numpy(dtype=float)
    by_date = growing_flag(month, season)
    own = events["season"].map({"growing": 1.0, "dormant": 0.0}).to_numpy(dtype=float)
    if count := int(np.sum(abs(own - by_date) == 1)):
        warn(
            f"The season column of {count:,} events disagrees with a growing season of months "
            f"{season[0]}-{season[1]}. The fits use the column, but a saved model takes the season "
            "of a new storm from those months."
        )
    return Storms.of(
        events["depth_mm"],
        runoff_mm=events["runoff_mm"],
        p5_mm=events["p5_mm"],
        api_mm=events["api_mm"],
        growing=np.where(np.isnan(own), by_date, own),
        month=month,
        year=events["date"].dt.year.to_numpy(dtype=float),
    )
