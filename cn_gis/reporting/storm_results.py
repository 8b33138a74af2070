"""The storm results of a report, cut to a size that a reader can use."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from cn_gis.errors import InputError, listing
from cn_gis.reporting.blocks import MOST_SUBCATCHMENTS
from cn_gis.reporting.html.page import Html, note
from cn_gis.reporting.html.tables import amount, table
from cn_gis.storms.simulation import Simulation

MOST_MAPS = 6
_MOST_ROWS = 400
_MOST_STORMS = 50

RUNOFF = {
    "cn": "CN",
    "runoff_mm": "Runoff",
    "runoff_low_mm": "Low",
    "runoff_high_mm": "High",
    "runoff_lumped_mm": "Lumped runoff",
    "volume_m3": "Volume",
    "upstream_volume_m3": "With upstream",
    "rung": "Rung",
}
CREAMS = {"peak_m3s": "Peak flow"}
PEAKS = {"peak_m3s": "Peak", "peak_time_h": "Time of the peak", "peak_lumped_m3s": "Lumped peak"}
CHANGE = {
    "cn_before": "CN before",
    "cn_after": "CN after",
    "runoff_before_mm": "Runoff before",
    "runoff_after_mm": "Runoff after",
    "runoff_change_mm": "Change",
    "volume_before_m3": "Volume before",
    "volume_after_m3": "Volume after",
    "volume_change_m3": "Change",
}
PEAK_CHANGE = {"peak_before_m3s": "Before", "peak_after_m3s": "After", "peak_change_m3s": "Change"}
_CONDITIONS = {"depth_mm": "Rain", "p5_mm": "5-day rain", "api_mm": "API", "amc": "AMC"}


def storms_to_map(simulation: Simulation, named: Sequence[str]) -> tuple[list[str], list[Html]]:
    """Those named, or else the deepest, and a note on any that are left out."""
    names = list(dict.fromkeys(map(str, [named] if isinstance(named, str) else named)))
    if unknown := [name for name in names if name not in simulation.storms]:
        raise InputError(
            f"There is no storm {listing(unknown)} (--map-storm). The storms are: "
            f"{listing(simulation.storms)}."
        )
    if not names:
        alone = len(simulation.storms) == 1
        why = [] if alone else [note("The map is of the deepest storm; --map-storm picks others.")]
        return [simulation.storms[simulation.by_depth()[0]]], why
    why = [note(f"Only the first {MOST_MAPS} of the storms named are mapped here.")]
    return names[:MOST_MAPS], why if len(names) > MOST_MAPS else []


def storm_blocks(
    simulation: Simulation,
    results: pd.DataFrame,
    tables: dict[str, dict[str, str]],
    system: str,
    rest: str,
) -> list[Html]:
    """``results`` has a row for each subcatchment and storm; ``tables`` are its columns."""
    count = len(simulation.storms)
    zones = len(results) // count
    shown = min(zones, MOST_SUBCATCHMENTS)
    storms = np.sort(simulation.by_depth()[: min(max(_MOST_ROWS // shown, 1), _MOST_STORMS)])
    places = (storms[:, None] + count * np.arange(shown)).ravel()
    rows = results.iloc[places].reset_index(drop=True)
    for name in ("p5_mm", "api_mm"):
        rows[name] = simulation.columns[name].flat[places]

    blocks = []
    if len(rows) < len(results):
        which = [f"the {len(storms):,} deepest of {count:,} storms"] * (len(storms) < count)
        which += [f"the first {shown:,} of {zones:,} subcatchments"] * (shown < zones)
        text = f"Only {' and '.join(which)} are shown. All {len(results):,} rows are in {rest}."
        blocks.append(note(text))
    # What all subcatchments share is told once for each storm.
    alike = [n for n in _CONDITIONS if (rows.groupby("storm")[n].nunique() <= 1).all()]
    alike = alike if zones > 1 else []
    each = rows.groupby("storm", sort=False, as_index=False).first()
    if (each["storm"] == each["date"].astype(str)).all():
        each = each.drop(columns="date")
    labels = {"storm": "Storm", "date": "Date"} | {name: _CONDITIONS[name] for name in alike}
    if alike:
        blocks.append(table(each, labels, system, caption="Rain and moisture"))
    varying = {name: label for name, label in _CONDITIONS.items() if name not in alike}
    for caption, columns in tables.items():
        if any(name in rows for name in columns):
            keys = {"storm": "Storm"} | ({"id": "Subcatchment"} if zones > 1 else {})
            labels = keys | varying | columns
            blocks.append(table(rows, labels, system, caption=caption, grouped=shown > 1))
            varying = {}
    blocks.append(note("CN is the weighted curve number in the storm, for its moisture and λ."))
    if len(storms) < count:
        blocks += _totals(results, count, shown, system)
    if rows.filter(regex="^runoff").isna().to_numpy().any():
        blocks.append(note("A dash is no result, and not a zero. The warnings give the cause."))
    return blocks


def _totals(results: pd.DataFrame, count: int, zones: int, system: str) -> list[Html]:
    labels = {"depth_mm": "Rain"} | RUNOFF | CHANGE
    summed = [n for n in labels if n in results and n.startswith(("depth", "runoff", "volume"))]
    summed = [n for n in summed if not n.startswith(("runoff_l", "runoff_h"))]
    values = results[summed].iloc[: zones * count].to_numpy().reshape(zones, count, -1)
    whole = ~np.isnan(values).any(axis=2, keepdims=True)
    sums = np.where(whole.any(axis=1), np.where(whole, values, 0).sum(axis=1), np.nan)
    rows = pd.DataFrame(sums, columns=summed).assign(
        id=results["id"].iloc[: zones * count : count].to_numpy(), storms=whole.sum(axis=(1, 2))
    )
    heads = {"id": "Subcatchment", "storms": "Storms"} | {name: labels[name] for name in summed}
    return [table(rows, heads, system, caption="Sums over all storms that have a result")]


def depth_text(simulation: Simulation, storm: str, system: str) -> str:
    depths = pd.Series(simulation.columns["depth_mm"][:, simulation.storms.index(storm)])
    ends = dict.fromkeys(amount(d, "depth_mm", system) for d in (depths.min(), depths.max()))
    return " to ".join(ends)
