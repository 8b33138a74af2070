"""How well predictions match observations. A score that is not defined is NaN."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.hydrology.checks import Floats


def _pairs(predicted: ArrayLike, observed: ArrayLike) -> tuple[Floats, Floats]:
    truth = np.asarray(observed, dtype=float)
    return np.asarray(predicted, dtype=float) - truth, truth


def cp(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Coefficient of performance (Perrone and Madramootoo 1998, eq. 5); 0 is perfect."""
    error, truth = _pairs(predicted, observed)
    # Equal observations can differ by a rounding error, which is no variance to explain.
    if len(truth) < 2 or np.ptp(truth) <= 1e-9 * np.abs(truth).max():
        return np.nan
    return float(np.sum(error**2) / np.sum((truth - truth.mean()) ** 2))


def nse(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency: 1 is perfect, and 0 is as good as the observations' mean.

    >>> nse([1, 2, 4], [1, 2, 3])
    0.5
    """
    return 1 - cp(predicted, observed)


def rmse(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Root mean square error, in the unit of the data."""
    error, _ = _pairs(predicted, observed)
    return float(np.sqrt(np.mean(error**2))) if len(error) else np.nan


def relative_error_pct(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Mean of |error|/observation where that is above 0 (Moatamednia et al. 2015, eq. 6)."""
    error, truth = _pairs(predicted, observed)
    some = truth > 0
    return float(100 * np.mean(np.abs(error[some]) / truth[some])) if some.any() else np.nan


def bias_pct(predicted: ArrayLike, observed: ArrayLike) -> float:
    """Error of the total; above 0 where the predictions are too high."""
    error, truth = _pairs(predicted, observed)
    return float(100 * error.sum() / truth.sum()) if truth.sum() > 0 else np.nan
