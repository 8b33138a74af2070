"""The model of each rung: a strong default, unless cross-validation is clearly against it.

The best score of twenty is often luck, which does not last into later years.
"""

from __future__ import annotations

import numpy as np

from cn_gis.calibration.fits.ranking import Folds, Trial, ranked
from cn_gis.calibration.models.forms import RUNGS
from cn_gis.calibration.models.storm_set import Mask
from cn_gis.hydrology.checks import Floats

#: The first of these that could be fitted is its rung's default.
DEFAULTS = (
    *("rain_flow_mean", "flow_form", "rain_form"),
    *("api_season_lambda", "api_lambda", "least_squares_lambda"),
)
_CONFIDENCE = 0.975


def choose_ladder(trials: list[Trial], observed: Floats, folds: Folds, scored: Mask) -> list[Trial]:
    """Top first. A rung whose default loses to a lower one is left off."""
    fold = np.unique(folds.number[scored], return_inverse=True)[1]

    def rmse_by_fold(trial: Trial) -> Floats:
        squares = (trial.predicted - observed)[scored] ** 2
        return np.sqrt(np.bincount(fold, squares) / np.bincount(fold))

    ladder: list[Trial] = []
    for rung in reversed(RUNGS):
        if not (own := ranked([trial for trial in trials if trial.model.rung == rung])):
            continue
        default = next((t for name in DEFAULTS for t in own if t.model.name == name), own[0])
        # A default that is no better than the mean runoff has no claim to be preferred.
        useless, errors = default.model.cv_nse <= 0, rmse_by_fold(default)
        rivals = [t for t in (*ladder, *own) if useless or _clear(errors - rmse_by_fold(t))]
        winner = ranked([default, *rivals])[0]
        ladder = ladder[ladder.index(winner) :] if winner in ladder else [winner, *ladder]
    return ladder


def _clear(gains: Floats) -> bool:
    """Whether the folds' gains are above 0 by Student's paired test."""
    from scipy.special import stdtrit

    if (count := len(gains)) < 2:
        return False
    error = gains.std(ddof=1) / np.sqrt(count)
    return bool(gains.mean() > stdtrit(count - 1, _CONFIDENCE) * error)
