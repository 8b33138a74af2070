"""What a user should know before quoting a calibration's numbers."""

from __future__ import annotations

import numpy as np

from cn_gis.calibration.contest import Contest
from cn_gis.calibration.fits import scores
from cn_gis.calibration.fits.asymptotic import asymptote, levels_off, matched_cn
from cn_gis.calibration.models.forms import CURVES
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.errors import listing, warn
from cn_gis.hydrology.checks import Floats

_POOR_NSE = 0.5
_FEW_STORMS = 20
#: A held-out NSE that is lower than the cross-validated one by this much has collapsed.
_COLLAPSE = 0.2
#: How far the CN of the largest storms may lie from CN∞ without a word.
_OFF_THE_ASYMPTOTE = 3.0


def warn_of_doubts(contest: Contest) -> None:
    for reason in dict.fromkeys(contest.left_out.values()):
        names = (name for name, why in contest.left_out.items() if why == reason)
        warn(f"Left out {listing(names)}: {reason}.")
    _of_the_sample(contest)
    _of_the_curves(contest)
    if len(contest.dry_wet) and not contest.dry_wet["admitted"].all():
        samples = listing(contest.dry_wet.loc[~contest.dry_wet["admitted"], "sample"])
        warn(
            f"No distribution of 100 − CN reaches p ≥ 0.8 in all three tests (samples: {samples}). "
            "Dry and wet CN come from the one with the lowest W."
        )
    _of_the_chosen_model(contest)
    _of_the_held_out_years(contest)
    for trial in contest.ladder:
        _of_a_falling_curve(trial.model)


def _of_the_sample(contest: Contest) -> None:
    if not contest.folds.by_year:
        warn(
            "The storms are undated or not spread over 3 years, so cross-validation splits "
            "storms and not years. Its scores may be too high."
        )
    if unscored := np.sum(~contest.scored) + len(contest.held_out) - len(contest.scored_held_out):
        warn(
            f"Antecedent rain or flow, season or date is missing for {unscored:,} of the storms. "
            "Models that need those are fitted without them, and no model is scored on them."
        )
    if len(contest.storms) < _FEW_STORMS:
        warn(f"With only {len(contest.storms)} storms, the ranking and the intervals are rough.")


def _of_the_curves(contest: Contest) -> None:
    behaviour = contest.behaviour
    if behaviour is None:
        return
    if behaviour.name == "complacent":
        warn(
            f"The record is complacent: {behaviour.reason}, so it has no CN∞ and no one CN "
            "describes it. The model 'linear' gives Q = C·P instead."
        )
        return
    if behaviour.name == "violent":
        warn(
            f"The record is violent: {behaviour.reason}. A CN from all storms understates the "
            "runoff of the largest."
        )
    depth, cn = matched_cn(contest.storms, contest.rules.lam)
    largest = cn[-max(3, len(cn) // 50) :]
    for model in (trial.model for trial in contest.trials if trial.model.form in CURVES):
        limit = asymptote(model.equation)
        if not levels_off(model.equation, depth[-1]):
            warn(f"{model.name} does not level off within the record, so it gives no asymptote.")
        elif model.form == "standard" and abs(np.median(largest) - limit) > _OFF_THE_ASYMPTOTE:
            warn(
                f"The {len(largest)} largest rank-ordered storms have a median CN of "
                f"{np.median(largest):.1f}, against a CN∞ of {limit:.1f}. Look at the plot of CN "
                "against P before using CN∞ for large storms."
            )


def _of_the_chosen_model(contest: Contest) -> None:
    model, storms = contest.model, contest.storms[contest.scored]
    if model.cv_nse < _POOR_NSE:
        warn(
            f"The chosen model, {model.name}, has a cross-validated NSE of only "
            f"{model.cv_nse:.2f}. Quote its runoff with an interval."
            + _worst_storm(storms, contest.trials[0].predicted[contest.scored])
        )


def _of_the_held_out_years(contest: Contest) -> None:
    model, storms = contest.model, contest.scored_held_out
    nse = scores.nse(predicted := model.runoff(storms), storms.runoff_mm)
    if nse < model.cv_nse - _COLLAPSE:
        warn(
            f"The skill of {model.name} collapses on the held-out years: its NSE is {nse:.2f} "
            f"there, against {model.cv_nse:.2f} in cross-validation. The watershed or its gauges "
            "may have changed, or the fitted years may lack such storms."
            + _worst_storm(storms, predicted)
        )


def _worst_storm(storms: Storms, predicted: Floats) -> str:
    """Words on the one storm that makes most of the error, if there is one."""
    squares = (predicted - storms.runoff_mm) ** 2
    worst = squares.argmax()
    if 2 * squares[worst] <= squares.sum():
        return ""
    return (
        f" One storm, with {storms.depth_mm[worst]:.4g} mm of rain and "
        f"{storms.runoff_mm[worst]:.3g} mm of runoff, makes "
        f"{100 * squares[worst] / squares.sum():.0f} % of the squared error. Check its records."
    )


def _of_a_falling_curve(model: Model) -> None:
    if model.form not in CURVES:
        return
    depth = np.linspace(*model.depth_range_mm, 200)
    runoff = model.runoff(Storms.of(depth))
    drop = np.maximum.accumulate(runoff) - runoff
    if drop.max() > 0.01 * runoff.max():
        warn(
            f"The chosen model {model.name} gives less runoff at {depth[drop.argmax()]:.0f} mm "
            "of rain than at some smaller depths. --save-model keeps another."
        )
