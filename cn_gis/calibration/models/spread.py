"""The spread of a model's errors, and the prediction intervals that follow from it.

An error is √(Q/P) observed less √(Q/P) predicted. On that scale errors are of about one size
in small and large storms, and a prediction of no runoff still has an error.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cn_gis.errors import InputError
from cn_gis.hydrology.checks import Floats

_MOST_QUANTILES = 199


def _root_ratio(runoff_mm: Floats, depth_mm: Floats) -> Floats:
    return np.sqrt(runoff_mm / np.maximum(depth_mm, 1e-300))


def error_quantiles(depth_mm: Floats, predicted: Floats, observed: Floats) -> tuple[float, ...]:
    """m quantiles of the errors, at the probabilities i/(m + 1)."""
    errors = _root_ratio(observed, depth_mm) - _root_ratio(predicted, depth_mm)
    count = min(len(errors), _MOST_QUANTILES)
    quantiles = np.quantile(errors, np.arange(1, count + 1) / (count + 1), method="weibull")
    return tuple(quantiles.round(6).tolist())


def runoff_interval(
    level: float, quantiles: Sequence[float], depth_mm: Floats, predicted: Floats
) -> tuple[Floats, Floats]:
    """The central interval, widened where need be to hold the prediction."""
    if not 0 < level < 1:
        raise InputError(f"--interval must be above 0 and below 1, such as 0.9, not {level:g}.")
    # Past the errors seen, nothing is known but 0 ≤ Q ≤ P, so the interval opens towards that.
    known = [-1.0, *quantiles, 1.0]
    tails = [(1 - level) / 2, (1 + level) / 2]
    below, above = np.interp(tails, np.linspace(0, 1, len(known)), known)
    centre = _root_ratio(predicted, depth_mm)
    low, high = (depth_mm * np.clip(centre + error, 0, 1) ** 2 for error in (below, above))
    return np.minimum(low, predicted), np.maximum(high, predicted)
