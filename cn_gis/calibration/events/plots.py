"""Plots to check the separation of storms by: the largest close up, and the whole record."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from cn_gis.calibration.models.forms import MONTHS
from cn_gis.writers.plots import BLUE, GREY, ORANGE, SKY, depth_unit, panels, write_png
from cn_gis.writers.results import Results

_CLOSE_UPS = 12
_MARGIN = pd.Timedelta(days=4)
_MISSING = "#e3e3e3"


def add_plots(results: Results, events: pd.DataFrame, daily: pd.DataFrame) -> None:
    """``daily`` has ``rain_mm, flow_mm, baseflow_mm``, and ``storm`` on days of direct runoff."""
    write_png(largest_storms(events, daily, results.system), results.path("events.png"))
    write_png(whole_record(daily, results.system), results.path("record.png"))


def largest_storms(events: pd.DataFrame, daily: pd.DataFrame, system: str) -> Figure:
    unit, mm = depth_unit(system)
    largest = events.nlargest(_CLOSE_UPS, "depth_mm")
    columns = min(3, len(largest))
    rows = math.ceil(len(largest) / columns)
    figure, grid = panels(rows, columns, 10, 1 + 2.1 * rows)
    for axes in grid.flat[len(largest) :]:
        axes.set_visible(False)
    for axes, event in zip(grid.flat, largest.itertuples(), strict=False):
        days = daily.loc[event.date - _MARGIN : event.end + _MARGIN]
        x = (days.index - event.date).days.to_numpy()
        own = days["storm"] == event.storm
        _hydrograph(axes, x, days, own.to_numpy(), mm)
        axes.bar(x, days["rain_mm"] / mm, width=0.7, color=SKY, alpha=0.55, zorder=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_ylim(0, None)
        axes.set_title(
            f"Storm {event.storm}, {event.date:%Y-%m-%d}\n"
            f"P = {event.depth_mm / mm:.3g} {unit}, Q = {event.runoff_mm / mm:.3g} {unit}",
            loc="left",
            fontsize=9,
        )
    figure.supxlabel("Days from the start of the storm", fontsize=9)
    figure.supylabel(f"Rain and flow ({unit}/day)", fontsize=9)
    _legend(figure, f"The {len(largest)} deepest of {len(events):,} storms")
    return figure


def whole_record(daily: pd.DataFrame, system: str) -> Figure:
    """A strip for each year. A square-root scale shows small storms beside floods."""
    unit, mm = depth_unit(system)
    years = list(daily.groupby(daily.index.year))
    height = 0.9 + 1.2 * len(years)
    # Fixed margins: the automatic layout takes seconds on dozens of strips.
    figure, grid = panels(len(years), 1, 12, height, auto=False)
    figure.subplots_adjust(0.06, 0.3 / height, 0.99, 1 - 0.6 / height, hspace=0.22)
    starts = pd.date_range("2001-01-01", periods=12, freq="MS").day_of_year
    ticks = (0.1, 0.5, 2, 5, 10) if system == "us" else (2, 15, 50, 125, 250)
    for axes, (year, days) in zip(grid.flat, years, strict=True):
        x = days.index.day_of_year.to_numpy()
        top = np.nanmax([*days[["rain_mm", "flow_mm"]].max(), 25]) / mm
        axes.set_yscale("function", functions=(lambda v: np.sqrt(np.maximum(v, 0)), np.square))
        axes.vlines(x, 0, days["rain_mm"] / mm, color=SKY, lw=1.1, alpha=0.7, zorder=0)
        _hydrograph(axes, x, days, days["storm"].to_numpy() > 0, mm)
        gap = days[["rain_mm", "flow_mm"]].isna().any(axis=1).to_numpy()
        axes.broken_barh([(day - 0.5, 1) for day in x[gap]], (0, top), color=_MISSING, zorder=-1)
        axes.set_xticks(starts, [month.title() for month in MONTHS], ha="left", fontsize=7)
        axes.set_yticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=7)
        axes.set(xlim=(0.5, 366.5), ylim=(0, top), ylabel=str(year))
    _legend(figure, f"Rain and flow ({unit}/day), on a square-root scale", gaps=True)
    return figure


def _hydrograph(axes: Any, x: Any, days: pd.DataFrame, counted: Any, mm: float) -> None:
    flow, base = days["flow_mm"].to_numpy() / mm, days["baseflow_mm"].to_numpy() / mm
    # The shading runs to the days on either side, where a straight line meets the flow.
    shaded = np.convolve(counted, [1, 1, 1])[1:-1] > 0
    floor = np.where(counted, base, flow)
    axes.fill_between(x, floor, flow, where=shaded, color=ORANGE, lw=0)
    axes.plot(x, flow, color="black", lw=0.8)
    line = np.where(shaded & np.isnan(base), flow, base)
    axes.plot(x, line, color=BLUE, lw=0.8, ls="--")


def _legend(figure: Figure, title: str, *, gaps: bool = False) -> None:
    handles = [
        Patch(color=SKY, alpha=0.6, label="Rain"),
        Line2D([], [], color="black", lw=0.8, label="Flow"),
        Line2D([], [], color=BLUE, lw=0.8, ls="--", label="Baseflow"),
        Patch(color=ORANGE, label="Direct runoff of a storm"),
        *[Patch(facecolor=_MISSING, edgecolor=GREY, label="Missing day")] * gaps,
    ]
    where: Any = "upper center" if gaps else "outside upper center"
    figure.legend(handles=handles, loc=where, ncols=5, title=title, fontsize=8, frameon=False)
