"""Fit every candidate, and rank them by how well they predict storms that they have not seen."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cn_gis.calibration.fits import scores
from cn_gis.calibration.fits.candidates import MONTH_STORMS, Candidate, monthly_means
from cn_gis.calibration.fits.fitting import FitError
from cn_gis.calibration.models.forms import FORMS, Equation
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.spread import error_classes, error_quantiles
from cn_gis.calibration.models.storm_set import Mask, Storms
from cn_gis.hydrology.checks import Floats

#: The fewest storms with runoff for any fit, and for each fitted parameter.
FEWEST_STORMS, STORMS_A_PARAMETER = 10, 4
FEWEST_IN_A_SEASON = 5
_MOST_FOLDS = 10
_FEWEST_YEARS = 3


@dataclass(frozen=True, eq=False)
class Folds:
    """The fold of each storm."""

    number: NDArray[np.intp]
    by_year: bool

    @property
    def text(self) -> str:
        return f"{self.number.max() + 1} folds of {'whole years' if self.by_year else 'storms'}"


def make_folds(storms: Storms) -> Folds:
    """Deal whole years out in turn: storms of one year share its wetness, and would leak it."""
    years, year_of = np.unique(storms.year, return_inverse=True)
    number = year_of % _MOST_FOLDS
    if len(years) >= _FEWEST_YEARS and not np.isnan(years).any():
        wet = number[storms.runoff_mm > 0]
        # A fold that holds nearly all the storms leaves nothing to fit on.
        if np.bincount(wet).max() <= 2 * len(wet) / 3:
            return Folds(number, by_year=True)
    # Dealing by depth makes the folds alike, and the order of the rows of no account.
    rank = np.argsort(np.lexsort((storms.runoff_mm, storms.depth_mm)))
    return Folds(rank % _MOST_FOLDS, by_year=False)


@dataclass(frozen=True, eq=False)
class Trial:
    """A model, and what its method predicted for each storm when fitted without that fold."""

    model: Model
    size: int
    predicted: Floats


def check_support(candidate: Candidate, storms: Storms) -> None:
    """Raise :class:`FitError` where the storms are too few or too alike for the candidate."""
    wet = storms[storms.have(candidate.needs)].with_runoff()
    fewest = max(FEWEST_STORMS, STORMS_A_PARAMETER * candidate.size)
    if len(wet) < fewest:
        raise FitError(f"{fewest} storms with runoff are needed, and there are {len(wet)}")
    if "api_mm" in candidate.needs and len(np.unique(wet.api_mm)) < 3:
        raise FitError("the storms' API hardly varies")
    growing = int(np.sum(wet.growing == 1))
    if candidate.form == "api_season" and min(growing, len(wet) - growing) < FEWEST_IN_A_SEASON:
        raise FitError(f"{FEWEST_IN_A_SEASON} storms with runoff are needed in each season")


def cross_validate(candidate: Candidate, storms: Storms, folds: Folds, scored: Mask) -> Trial:
    """Fit on all storms that the candidate can use, and score on the ``scored`` ones."""
    usable = storms.have(candidate.needs)
    used = storms[usable]
    equation = candidate.fit(used)
    if candidate.size and not equation.runoff(used).any():
        raise FitError(f"with λ = {equation.lam:g} it gives no runoff at all, which only bounds CN")
    predicted = np.full(len(storms), np.nan)
    for fold in np.unique(folds.number[usable]):
        unseen = usable & (folds.number == fold)
        rest = storms[usable & ~unseen]
        if len(rest.with_runoff()) < max(candidate.size, 1):
            raise FitError("nearly all the storms that it can use fall in one fold")
        predicted[unseen] = candidate.fit(rest).runoff(storms[unseen])
    return _trial(candidate.name, candidate.size, equation, predicted, storms, scored)


def averaged(rain: Trial, flow: Trial, storms: Storms, scored: Mask) -> Trial:
    """The mean of the two forms, which err in different storms."""
    equation = Equation.mean_of(rain.model.equation, flow.model.equation)
    predicted = (rain.predicted + flow.predicted) / 2
    return _trial("rain_flow_mean", rain.size + flow.size, equation, predicted, storms, scored)


def _trial(
    name: str, size: int, equation: Equation, predicted: Floats, storms: Storms, scored: Mask
) -> Trial:
    needs, usable = FORMS[equation.form].needs, ~np.isnan(predicted)
    used = storms[usable]
    cv_nse = scores.nse(predicted[scored], storms.runoff_mm[scored])
    if not math.isfinite(cv_nse):
        raise FitError("the observed runoff does not vary, so there is no skill to measure")
    months = None
    if equation.form == "monthly":
        counts = monthly_means(used, equation.lam)
        months = tuple(month for month, (_, count) in counts.items() if count >= MONTH_STORMS)
    outcomes = used.depth_mm, predicted[usable], used.runoff_mm
    flows = float(used.flow_m3s.min()), float(used.flow_m3s.max())
    model = Model(
        name=name,
        form=equation.form,
        parameters=equation.parameters,
        lam=equation.lam,
        amc_formula=equation.amc_formula,
        depth_range_mm=_whole_range(used.depth_mm),
        api_range_mm=_whole_range(used.api_mm) if "api_mm" in needs else None,
        flow_range_m3s=flows if "flow_m3s" in needs else None,
        months=months,
        spread=error_quantiles(*outcomes),
        spread_by_depth=error_classes(*outcomes),
        events=len(used),
        cv_nse=cv_nse,
    )
    return Trial(model, size, predicted)


def ranked(trials: list[Trial]) -> list[Trial]:
    """Best first. Of two that score the same to four places, the simpler leads."""
    return sorted(trials, key=lambda trial: (-round(trial.model.cv_nse, 4), trial.size))


def _whole_range(values: Floats) -> tuple[float, float]:
    return float(math.floor(values.min())), float(math.ceil(values.max()))
