"""One calibration from start to end: all methods on one set of storms."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cn_gis.calibration import estimates as report
from cn_gis.calibration.fits import scores, variability
from cn_gis.calibration.fits.amc_formulas import compare_formulas
from cn_gis.calibration.fits.asymptotic import Behaviour, classify, matched_cn
from cn_gis.calibration.fits.candidates import Candidate, candidates
from cn_gis.calibration.fits.choice import choose_ladder
from cn_gis.calibration.fits.fitting import FitError
from cn_gis.calibration.fits.ranking import (
    FEWEST_STORMS,
    Folds,
    Trial,
    averaged,
    check_support,
    cross_validate,
    make_folds,
    ranked,
)
from cn_gis.calibration.models.forms import CURVES, LOWEST_CN, RUNGS
from cn_gis.calibration.models.model import SHARED, Model
from cn_gis.calibration.models.storm_set import RECENT_DAYS, Mask, Storms
from cn_gis.errors import InputError
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import TABLE_LAMBDA, event_cn, retention
from cn_gis.hydrology.season import Season
from cn_gis.progress import Progress

#: The interval whose coverage is scored.
LEVEL = 0.9
_INPUTS = {
    "month": "dates, which the events lack",
    "growing": "each storm's date or season",
    "p5_mm": "the 5-day rain: give --rain, or a p5_mm column",
    "api_mm": "the API: give --rain, or an api_mm column",
    "record_day": f"the {RECENT_DAYS} days before each storm in --rain",
    "flow_m3s": "the 2 days before each storm in --flow",
}


@dataclass(frozen=True, kw_only=True)
class Rules:
    lam: float
    table_cn: float | None
    heavy_mm: float | None
    amc_formula: str
    api_k: float
    api_days: int
    growing_season: Season
    #: The means of the daily records over the fitted storms' period, where they are given.
    mean_rain_mm: float | None = None
    mean_flow_m3s: float | None = None
    area_km2: float | None = None


class Contest:
    """Everything is fitted and chosen on ``storms``; ``held_out`` is only scored."""

    def __init__(self, storms: Storms, held_out: Storms, rules: Rules, progress: Progress) -> None:
        self.storms, self.held_out, self.rules = storms, held_out, rules
        #: The reason for each method that gave no number.
        self.left_out: dict[str, str] = {}
        _check_enough(storms)
        self.behaviour = self._classify()
        entrants = self._entrants()
        # All models are scored on the same storms, or their scores could not be compared.
        self._needs = frozenset().union(*(candidate.needs for candidate in entrants))
        self.scored: Mask = storms.have(self._needs)
        self.folds: Folds = make_folds(storms)
        trials = self._cross_validate(entrants, progress)
        self.ladder = choose_ladder(trials, storms.runoff_mm, self.folds, self.scored)
        #: The chosen one, and then the others by their score.
        self.trials = [self.ladder[0], *(trial for trial in trials if trial is not self.ladder[0])]
        #: Each model by name, with the chosen rungs that lie below its own.
        self.models = {trial.model.name: self._on_ladder(trial.model) for trial in self.trials}
        progress(0.85, "Fitting distributions")
        self._fit_distributions()

    @property
    def model(self) -> Model:
        return self.models[self.ladder[0].model.name]

    @property
    def scored_held_out(self) -> Storms:
        return self.held_out[self.held_out.have(self._needs)]

    def _on_ladder(self, model: Model) -> Model:
        lower = list(RUNGS)[list(RUNGS).index(model.rung) + 1 :]
        return replace(
            model, fallbacks=tuple(t.model for t in self.ladder if t.model.rung in lower)
        )

    def _classify(self) -> Behaviour | None:
        try:
            return classify(*matched_cn(self.storms, self.rules.lam), self.rules.lam)
        except FitError as reason:
            self.left_out["the behaviour class and the curves of CN against P"] = str(reason)
            return None

    def _entrants(self) -> list[Candidate]:
        rules, entrants = self.rules, []
        if rules.mean_rain_mm is None:
            self.left_out["rain_form"] = "it often predicts best, but needs a daily record (--rain)"
        for candidate in candidates(
            lam=rules.lam,
            table_cn=rules.table_cn,
            amc_formula=rules.amc_formula,
            mean_rain_mm=rules.mean_rain_mm,
            mean_flow_m3s=rules.mean_flow_m3s,
        ):
            if not self._suits_behaviour(candidate):
                continue
            try:
                for need, text in _INPUTS.items():
                    known = np.mean(~np.isnan(getattr(self.storms, need)))
                    if need in candidate.needs and known < 0.5:
                        most = "for at least half of the storms, " if known else ""
                        raise FitError(f"{most}the method needs {text}")
                check_support(candidate, self.storms)
                entrants.append(candidate)
            except FitError as reason:
                self.left_out[candidate.name] = str(reason)
        return entrants

    def _suits_behaviour(self, candidate: Candidate) -> bool:
        """A curve that bends the wrong way fits as a flat line, whose parameters mean nothing."""
        behaviour = self.behaviour.name if self.behaviour else None
        if candidate.name == "asymptote":
            return behaviour == "standard"
        if candidate.form == "violent":
            return self.behaviour is not None and self.behaviour.rises
        return candidate.form not in CURVES or behaviour in ("standard", "complacent")

    def _cross_validate(self, entrants: list[Candidate], progress: Progress) -> list[Trial]:
        rules, trials = self.rules, []
        for done, candidate in enumerate(entrants):
            progress(0.85 * done / len(entrants), f"Fitting {candidate.name}")
            try:
                trials.append(cross_validate(candidate, self.storms, self.folds, self.scored))
            except FitError as reason:
                self.left_out[candidate.name] = str(reason)
        if not trials:
            raise InputError(
                f"No model could be fitted: {self.left_out['median']}. Check the runoff column."
            )
        forms = {trial.model.form: trial for trial in trials}
        if "rain" in forms and "flow" in forms:
            trials.append(averaged(forms["rain"], forms["flow"], self.storms, self.scored))
        shared = {name: getattr(rules, name) for name in SHARED}
        return ranked([replace(trial, model=replace(trial.model, **shared)) for trial in trials])

    def _fit_distributions(self) -> None:
        rules = self.rules
        wet = self.storms.with_runoff()
        self.above_mm, handbook = 0.0, np.full(3, np.nan)
        if rules.table_cn is not None:
            handbook = variability.handbook_cns(rules.table_cn, rules.lam)
        elif rules.lam == TABLE_LAMBDA:
            median = float(np.median(event_cn(wet.depth_mm, wet.runoff_mm)))
            handbook = variability.handbook_cns(median, rules.lam)
        if rules.table_cn is None:
            self.left_out["the handbook's models and the distributions' rain threshold"] = (
                "no --table-cn was given"
            )
        elif np.isnan(handbook[1]):
            self.left_out["Hawkins's dry and wet CN and the distributions' rain threshold"] = (
                f"a table CN cannot be converted to λ = {rules.lam:g}"
            )
        else:
            self.above_mm = float(rules.lam * retention(handbook[1]))
        if rules.heavy_mm is None:
            self.left_out["moderate and heavy storms apart"] = (
                "give --heavy-depth, or 5 full years of --rain"
            )
        self.fits, failed = variability.fit_samples(
            self.storms, lam=rules.lam, above_mm=self.above_mm, heavy_mm=rules.heavy_mm
        )
        self.left_out |= failed
        self.distributions = variability.distribution_table(self.fits)
        self.dry_wet = variability.dry_and_wet(self.distributions, handbook)

    def estimates(self) -> pd.DataFrame:
        rules, wet = self.rules, self.storms.with_runoff()
        record = {
            "events": len(self.storms),
            "events_without_runoff": len(self.storms) - len(wet),
            "events_held_out": len(self.held_out),
            "lambda": rules.lam,
            "p90_mm": float(np.percentile(wet.depth_mm, 90)),
            "distributions_above_mm": self.above_mm,
        }
        if rules.heavy_mm is not None:
            record["heavy_above_mm"] = rules.heavy_mm
        values: report.Estimates = {"record": record}
        behaviour = self.behaviour.name if self.behaviour else None
        if behaviour:
            values["behaviour"] = {behaviour: 1}
        for model in sorted((trial.model for trial in self.trials), key=lambda m: m.name):
            values[model.name] = report.model_estimates(
                model, self.storms, table_cn=rules.table_cn, complacent=behaviour == "complacent"
            )
        values["monthly"] = report.monthly_estimates(self.storms, rules.lam)
        return report.estimates_table(values | report.distribution_estimates(self.fits))

    def skill(self) -> pd.DataFrame:
        seen, unseen, rows = self.storms[self.scored], self.scored_held_out, []
        for trial in self.trials:
            model = trial.model
            cv = _scores("cv", trial.predicted[self.scored], seen.runoff_mm)
            holdout = _scores("holdout", model.runoff(unseen), unseen.runoff_mm)
            rows.append(
                {
                    "model": model.name,
                    "selected": trial is self.ladder[0],
                    "cv_nse": cv["cv_nse"],
                    "holdout_nse": holdout["holdout_nse"],
                    "fit_nse": scores.nse(model.runoff(seen), seen.runoff_mm),
                    "parameters": trial.size,
                    "lambda": np.nan if model.form == "linear" else model.lam,
                    **cv,
                    **holdout,
                    "holdout_coverage_90": _coverage(model, unseen),
                    "holdout_coverage_90_deepest": _coverage(model, _deepest_tenth(unseen)),
                    "rung": model.rung if trial in self.ladder else "",
                }
            )
        return pd.DataFrame(rows)

    def amc_formulas(self) -> pd.DataFrame:
        wet = self.storms.with_runoff()
        return compare_formulas(np.maximum(event_cn(wet.depth_mm, wet.runoff_mm), LOWEST_CN))


def _check_enough(storms: Storms) -> None:
    count = len(storms.with_runoff())
    if count < FEWEST_STORMS:
        raise InputError(
            f"Too few events: calibration needs {FEWEST_STORMS} storms with runoff, and has "
            f"{count}. Give a longer record, or a later --holdout-from."
        )


def _scores(prefix: str, predicted: Floats, observed: Floats) -> dict[str, float]:
    return {
        f"{prefix}_events": len(observed),
        f"{prefix}_nse": scores.nse(predicted, observed),
        f"{prefix}_cp": scores.cp(predicted, observed),
        f"{prefix}_rmse_mm": scores.rmse(predicted, observed),
        f"{prefix}_relative_error_pct": scores.relative_error_pct(predicted, observed),
        f"{prefix}_bias_pct": scores.bias_pct(predicted, observed),
    }


def _deepest_tenth(storms: Storms) -> Storms:
    return storms[storms.depth_mm >= np.quantile(storms.depth_mm, 0.9)] if len(storms) else storms


def _coverage(model: Model, storms: Storms) -> float:
    if not len(storms):
        return np.nan
    low, high = model.bounds(LEVEL, storms)
    return float(np.mean((low <= storms.runoff_mm) & (storms.runoff_mm <= high)))
