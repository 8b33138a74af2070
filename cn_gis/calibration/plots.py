"""The plots of a calibration."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from cn_gis.calibration.contest import LEVEL, Contest
from cn_gis.calibration.fits import scores
from cn_gis.calibration.fits.asymptotic import matched_cn
from cn_gis.calibration.fits.goodness import plotting_positions
from cn_gis.calibration.models.forms import CURVES
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.hydrology.runoff import TABLE_LAMBDA, cn_from_retention, event_cn
from cn_gis.writers.plots import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    depth_unit,
    panels,
)

#: Each line differs in dashes as well as colour, for printing in grey.
_LINES = [
    {"color": colour, "linestyle": dashes, "linewidth": 1.5}
    for colour, dashes in zip(
        (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY),
        ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 3))),
        strict=True,
    )
]
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": False}
_LAWS = {"gev": "GEV", "glo": "Generalized logistic"}


def calibration_figures(contest: Contest, system: str) -> dict[str, Figure]:
    figures = {"cn_depth": _cn_against_depth(contest, system)}
    api_models = [trial.model for trial in contest.trials if trial.model.api_range_mm]
    if api_models:
        figures["cn_api"] = _cn_against_api(contest, api_models, system)
    if contest.fits:
        figures["quantiles"] = _quantiles(contest, system)
    figures["predicted"] = _observed_against_predicted(contest, system)
    return figures


def _cn_against_depth(contest: Contest, system: str) -> Figure:
    (unit, mm), lam = depth_unit(system), contest.rules.lam
    figure, ((axes,),) = panels(1, 1, 6.5, 4.6)
    wet = contest.storms.with_runoff()
    natural = event_cn(wet.depth_mm, wet.runoff_mm, lam=lam)
    depth, matched = matched_cn(wet, lam)
    axes.scatter(wet.depth_mm / mm, natural, s=10, c=GREY, alpha=0.5, lw=0, label="Events")
    axes.scatter(depth / mm, matched, s=9, c="black", lw=0, label="Rank-ordered pairs")
    along = Storms.of(np.linspace(depth[0], depth[-1], 300))
    complacent = contest.behaviour is not None and contest.behaviour.name == "complacent"
    models = {trial.model.form: trial.model for trial in contest.trials}
    forms = [form for form in (*CURVES, *["linear"] * complacent) if form in models]
    for form, line in zip(forms, _LINES, strict=False):
        model, label = models[form], "Q = C·P" if form == "linear" else form.capitalize()
        if "cn_inf" in model.parameters and not complacent:
            label += f", CN∞ = {model.parameters['cn_inf']:.1f}"
        axes.plot(along.depth_mm / mm, model.equation.cn(along), label=label, **line)
    if lam > 0:
        threshold = cn_from_retention(along.depth_mm / lam)
        axes.plot(along.depth_mm / mm, threshold, c=GREY, lw=0.8, label="No runoff below (P = λS)")
    lowest = min(natural.min(), matched.min())
    if contest.rules.table_cn is not None and lam == TABLE_LAMBDA:
        axes.axhline(contest.rules.table_cn, c="black", lw=0.8, ls="--", label="Table CN")
        lowest = min(lowest, contest.rules.table_cn)
    behaviour = f": {contest.behaviour.name} behaviour" if contest.behaviour else ""
    axes.set(xlabel=f"Storm rain P ({unit})", ylabel=f"Curve number (λ = {lam:g})")
    axes.set(xlim=(0, None), ylim=(max(lowest - 5, 0), 100))
    axes.set_title(f"CN against storm depth{behaviour}", loc="left", fontsize=10)
    figure.legend(loc="outside lower center", ncols=3, **_LEGEND)
    return figure


def _cn_against_api(contest: Contest, models: list[Model], system: str) -> Figure:
    """A panel for each model, because an event's CN depends on the model's λ."""
    unit, mm = depth_unit(system)
    rows, columns = (2, 2) if len(models) > 2 else (1, len(models))
    figure, grid = panels(rows, columns, 6.5, 1 + 2.5 * rows, sharex=True, sharey=True)
    for axes in grid.flat[len(models) :]:
        axes.set_visible(False)
    entries: dict[str, Any] = {}
    for axes, model in zip(grid.flat, models, strict=False):
        wet = contest.storms[contest.storms.have(model.needs)].with_runoff()
        cn = event_cn(wet.depth_mm, wet.runoff_mm, lam=model.lam)
        api = np.linspace(wet.api_mm.min(), wet.api_mm.max(), 200)
        groups = [("All seasons", np.ones(len(wet), bool), 0, "black", "-", "o")]
        if "growing" in model.needs:
            groups = [
                ("Dormant season", wet.growing == 0, 0, BLUE, "-", "s"),
                ("Growing season", wet.growing == 1, 1, VERMILION, "--", "^"),
            ]
        for label, of, growing, colour, dashes, marker in groups:
            x = wet.api_mm[of] / mm
            dots = axes.scatter(x, cn[of], 9, colour, marker=marker, alpha=0.35, lw=0)
            curve = model.equation.cn(Storms.of(0, api_mm=api, growing=growing))
            entries[label] = (dots, *axes.plot(api / mm, curve, c=colour, ls=dashes, lw=1.8))
        title = f"{model.name}\nλ = {round(model.lam, 3):g}, cross-validated NSE {model.cv_nse:.2f}"
        axes.set_title(title, loc="left", fontsize=9)
    grid[0, 0].set(xlim=(0, None), ylim=(None, 100))
    for axes in grid[-1]:
        axes.set_xlabel(f"API ({unit})")
    for axes in grid[:, 0]:
        axes.set_ylabel("Curve number")
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, **_LEGEND)
    return figure


def _quantiles(contest: Contest, system: str) -> Figure:
    unit, mm = depth_unit(system)
    samples = list(dict.fromkeys(fit.sample for fit in contest.fits))
    names = list(dict.fromkeys(fit.distribution.name for fit in contest.fits))
    figure, grid = panels(len(samples), 2, 6.5, 0.9 + 2.4 * len(samples))
    entries = {}
    for fit in contest.fits:
        of_s, name = fit.variable == "s", fit.distribution.name
        axes = grid[samples.index(fit.sample), 0 if of_s else 1]
        size, quantity = (mm, f"S ({unit})") if of_s else (1.0, "100 − CN")
        sample = np.sort(fit.values) / size
        if not axes.lines:
            entries["Perfect fit"] = axes.axline((sample[0], sample[0]), slope=1, c=GREY, lw=0.8)
            axes.set_xlabel(f"Observed {quantity}", fontsize=9)
            axes.set_ylabel(f"Fitted {quantity}", fontsize=9)
            title = f"{fit.sample.capitalize()} storms, n = {len(sample):,}"
            axes.set_title(title, loc="left", fontsize=9)
        fitted = fit.distribution.law.ppf(plotting_positions(len(sample))) / size
        line = {**_LINES[names.index(name)], "linewidth": 1.1}
        (entries[_LAWS.get(name, name.capitalize())],) = axes.plot(sample, fitted, **line)
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=4, **_LEGEND)
    return figure


def _observed_against_predicted(contest: Contest, system: str) -> Figure:
    (unit, mm), model = depth_unit(system), contest.model
    sets = [
        (
            "Cross-validated",
            contest.storms[contest.scored],
            contest.trials[0].predicted[contest.scored],
        )
    ]
    unseen = contest.scored_held_out
    if len(unseen):
        sets.append(("Held out", unseen, model.runoff(unseen)))
    width, height = (6.5, 4.0) if len(sets) == 2 else (4.6, 4.8)
    figure, (row,) = panels(1, len(sets), width, height, sharex=True, sharey=True)
    top = 1.05 * max(max(s.runoff_mm.max(), predicted.max()) for _, s, predicted in sets) / mm
    for axes, (title, storms, predicted) in zip(row, sets, strict=True):
        inside = np.ones(len(storms), dtype=bool)
        nse = scores.nse(predicted, storms.runoff_mm)
        text = f"{title}, n = {len(storms):,}" + ("" if np.isnan(nse) else f", NSE {nse:.2f}")
        x, y = predicted / mm, storms.runoff_mm / mm
        if storms is unseen:
            low, high = model.bounds(LEVEL, storms)
            inside = (low <= storms.runoff_mm) & (storms.runoff_mm <= high)
            label = f"Outside the 90 % interval ({100 * np.mean(~inside):.0f} %)"
            axes.scatter(x[~inside], y[~inside], 16, VERMILION, marker="x", lw=0.9, label=label)
            axes.legend(loc="lower right", handletextpad=0.2, fontsize=8)
        axes.scatter(x[inside], y[inside], 12, BLUE, alpha=0.5, lw=0)
        axes.axline((0, 0), slope=1, c=GREY, lw=0.8)
        axes.set(xlim=(0, top), ylim=(0, top), aspect="equal", xlabel=f"Predicted runoff ({unit})")
        axes.set_title(text, loc="left", fontsize=9)
    row[0].set_ylabel(f"Observed runoff ({unit})")
    figure.suptitle(f"Model {model.name}", fontsize=10)
    return figure
