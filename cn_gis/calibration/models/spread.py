"""The spread of a model's errors, and the prediction intervals that follow from it.

An error is √(Q/P) observed less √(Q/P) predicted, so a prediction of no runoff still has one.
Deep storms err in their own way, and are too few to show among the rest. So each class of depth
has its own quantiles.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from cn_gis.errors import InputError
from cn_gis.hydrology.checks import Floats

#: A depth in mm, and the quantiles of the errors there. Between classes they are interpolated.
DepthClass = tuple[float, tuple[float, ...]]

_MOST_QUANTILES = 199
#: The fewest that show the limits of a 95 % interval.
_FEWEST_IN_A_CLASS = 39


def _root_ratio(runoff_mm: Floats, depth_mm: Floats) -> Floats:
    return np.sqrt(runoff_mm / np.maximum(depth_mm, 1e-300))


def error_quantiles(depth_mm: Floats, predicted: Floats, observed: Floats) -> tuple[float, ...]:
    """m quantiles of the errors, at the probabilities i/(m + 1)."""
    errors = _root_ratio(observed, depth_mm) - _root_ratio(predicted, depth_mm)
    count = min(len(errors), _MOST_QUANTILES)
    quantiles = np.quantile(errors, np.arange(1, count + 1) / (count + 1), method="weibull")
    return tuple(quantiles.round(6).tolist())


def error_classes(depth_mm: Floats, predicted: Floats, observed: Floats) -> tuple[DepthClass, ...]:
    """Shallowest first. The last has the deepest tenth, and each other twice the next's storms.

    A class stands at its median depth, but the last at its least, so that no other dilutes it.
    """
    classes: list[DepthClass] = []
    left, size = np.ones(len(depth_mm), bool), max(len(depth_mm) // 10, _FEWEST_IN_A_CLASS)
    while left.any():
        own = left & (depth_mm >= np.sort(depth_mm[left])[-size:][0])
        if np.sum(left & ~own) < size:
            own = left
        at_mm = np.median(depth_mm[own]) if classes else depth_mm[own].min()
        classes.append(
            (float(at_mm), error_quantiles(depth_mm[own], predicted[own], observed[own]))
        )
        left, size = left & ~own, 2 * size
    return tuple(reversed(classes))


def runoff_interval(
    level: float, classes: Sequence[DepthClass], depth_mm: Floats, predicted: Floats
) -> tuple[Floats, Floats]:
    """The central interval, widened where need be to hold the prediction."""
    if not 0 < level < 1:
        raise InputError(f"--interval must be above 0 and below 1, such as 0.9, not {level:g}.")
    centre, depths = _root_ratio(predicted, depth_mm), [at_mm for at_mm, _ in classes]

    def limit(tail: float) -> Floats:
        # Past the errors seen, nothing is known but 0 ≤ Q ≤ P, so the interval opens towards that.
        errors = [np.interp(tail, np.linspace(0, 1, len(q) + 2), [-1, *q, 1]) for _, q in classes]
        return depth_mm * np.clip(centre + np.interp(depth_mm, depths, errors), 0, 1) ** 2

    low, high = limit((1 - level) / 2), limit((1 + level) / 2)
    return np.minimum(low, predicted), np.maximum(high, predicted)
