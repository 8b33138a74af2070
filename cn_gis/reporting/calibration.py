"""The report on a calibration."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from cn_gis.calibration.calibrator import Calibration
from cn_gis.reporting import methods
from cn_gis.reporting.basis import Fact, model_facts, season_text
from cn_gis.reporting.html.page import Html, Section, figure, note, plot, tag
from cn_gis.reporting.html.tables import amount, table
from cn_gis.reporting.ladders import form_methods
from cn_gis.reporting.methods import Explanation

_MOST_EVENTS = 40
_CAPTIONS = {
    "predicted": "Observed against predicted runoff.",
    "cn_depth": "Curve number against storm depth.",
    "cn_api": "Curve number against the antecedent precipitation index.",
    "quantiles": "The storms' values against those of the fitted distributions.",
}
_SKILL = {
    "model": "Model",
    "parameters": "Parameters",
    "lambda": "λ",
    "cv_nse": "NSE",
    "cv_rmse_mm": "RMSE",
    "cv_bias_pct": "Bias",
    "holdout_nse": "Held-out NSE",
    "holdout_rmse_mm": "Held-out RMSE",
    "holdout_bias_pct": "Held-out bias",
    "rung": "Rung",
}
_DRY_WET = {
    "sample": "Storms",
    "events": "Count",
    "distribution": "Best fit",
    "admitted": "Admitted",
    "cn_median": "Median CN",
    "cn_i_hjelmfelt": "CN I, Hjelmfelt",
    "cn_iii_hjelmfelt": "CN III, Hjelmfelt",
    "cn_i_hawkins": "CN I, Hawkins",
    "cn_iii_hawkins": "CN III, Hawkins",
}
_EVENTS = {
    "date": "Date",
    "set": "Set",
    "depth_mm": "Rain",
    "api_mm": "API",
    "cn": "CN",
    "runoff_mm": "Observed runoff",
    "predicted_mm": "Predicted",
    "low_90_mm": "Low (5 %)",
    "high_90_mm": "High (95 %)",
}


def calibration_figures(fit: Calibration) -> list[Fact]:
    best = fit.skill.iloc[0]
    figures = [
        ("Chosen model", fit.model.name),
        ("Storms fitted", f"{fit.model.events:,}"),
        ("Cross-validated NSE", amount(best["cv_nse"], "nse", "si")),
    ]
    if best["holdout_events"]:
        figures.append(("Held-out NSE", amount(best["holdout_nse"], "nse", "si")))
    return figures


def calibration_sections(fit: Calibration, system: str) -> list[Section]:
    """The findings first, and then the results in detail."""
    drawn = {
        name: figure([plot(each, _CAPTIONS.get(name, name))], _CAPTIONS.get(name, name))
        for name, each in fit.figures(units=system).items()
    }
    findings = [*(tag("p", line) for line in fit.summary()), drawn.pop("predicted")]
    skill = [
        table(fit.skill, _SKILL, system, caption="The chosen model, and the others by their score"),
        note("Scores are cross-validated unless held out. A CN holds only with its own λ."),
        _parameters(fit),
    ]
    spread = list(drawn.values())
    if len(fit.dry_wet):
        dry_wet = fit.dry_wet.assign(
            admitted=fit.dry_wet["admitted"].map({True: "yes"}).fillna("no")
        )
        spread.append(table(dry_wet, _DRY_WET, system, caption="Dry and wet curve numbers"))
    deepest = fit.predictions.nlargest(_MOST_EVENTS, "depth_mm").sort_index()
    events = [table(deepest, _EVENTS, system)]
    if len(deepest) < len(fit.predictions):
        text = f"Only the {len(deepest)} deepest of {len(fit.predictions):,} storms are shown."
        events.insert(0, note(f"{text} All are in the table of predictions."))
    return [
        Section("Findings", findings),
        Section("Models", skill),
        Section("Spread of the curve number", spread),
        Section("Storms", events),
    ]


def _parameters(fit: Calibration) -> Html:
    values = [
        ", ".join(f"{name} {value:.4g}" for name, value in model.parameters.items())
        for model in fit.models.values()
    ]
    rows = pd.DataFrame({"model": list(fit.models), "values": values})
    labels = {"model": "Model", "values": "Values"}
    return table(rows, labels, "si", caption="Their parameters, for depths in mm")


def calibration_facts(fit: Calibration, system: str) -> Iterator[Fact]:
    rules, held = fit.contest.rules, len(fit.contest.held_out)
    yield from model_facts(fit.model)
    yield "Cross-validation", f"By {fit.contest.folds.text}."
    unseen = f"{held:,} storms, which touch no fit, choice or interval."
    yield "Held out", unseen if held else "None, so no score is independent of the choice."
    yield (
        "Initial abstraction",
        (
            f"Ia = {rules.lam:g} S, except that the models named “lambda” or “form” fit the "
            "ratio, and the handbook and AMC models keep 0.2."
        ),
    )
    yield "Handbook CN", "Not given." if rules.table_cn is None else f"{rules.table_cn:g}"
    if rules.heavy_mm is not None:
        yield "Heavy storms", f"Those above {amount(rules.heavy_mm, 'depth_mm', system)}."
    needs = _needs(fit)
    if "growing" in needs:
        yield "Growing season", f"{season_text(rules.growing_season)}."
    if "api_mm" in needs:
        yield "API", f"Daily decay {rules.api_k:g}, over {rules.api_days} days."
    yield (
        "Storms",
        (
            "Those with more runoff than rain are left out. Those with none count in fits on "
            "runoff and in the scores, but give no curve number."
        ),
    )


def calibration_methods(fit: Calibration, system: str) -> Iterator[Explanation]:
    yield from (methods.runoff_equation(system), methods.RANKING)
    if fit.behaviour:
        yield methods.ASYMPTOTES
    if "p5_mm" in _needs(fit):
        yield from (methods.AMC_CLASSES, methods.amc_conversion(fit.contest.rules.amc_formula))
    if "api_mm" in _needs(fit):
        yield methods.API_INDEX
    yield from form_methods(fit.models.values())
    if len(fit.dry_wet):
        yield methods.DISTRIBUTIONS


def _needs(fit: Calibration) -> set[str]:
    return {need for model in fit.models.values() for need in model.needs}
