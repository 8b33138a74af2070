"""Bounded least squares from several fixed starting points, so that a fit repeats exactly."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from cn_gis.errors import CNError
from cn_gis.hydrology.checks import Floats

_DESCENTS = 3
_MOST_STEPS = 300


class FitError(CNError):
    """One method has no answer on these storms. The message is the reason, as a clause."""


def least_squares(
    errors: Callable[[dict[str, float]], Floats],
    starts: Mapping[str, Sequence[float]],
    limits: Mapping[str, tuple[float, float]],
    flat: Floats | None = None,
) -> dict[str, float]:
    """The parameters that minimize the squared ``errors``.

    Every combination of ``starts`` is scored, and the search descends from the best few. A start
    whose errors are ``flat`` lies on a plain with no slope to follow, and comes last.
    """
    from scipy import optimize

    names = list(starts)
    low, high = np.array([limits[name] for name in names]).T

    def errors_at(point: Floats) -> Floats:
        return errors(dict(zip(names, point.tolist(), strict=True)))

    grid = np.unique(np.clip(list(itertools.product(*starts.values())), low, high), axis=0)
    at_start = np.array([errors_at(point) for point in grid])
    costs, stuck = np.sum(at_start**2, axis=1), (at_start == flat).all(axis=1)
    results = [
        optimize.least_squares(
            errors_at, grid[i], bounds=(low, high), x_scale="jac", max_nfev=_MOST_STEPS
        )
        for i in np.lexsort((costs, stuck))[:_DESCENTS]
        if np.isfinite(costs[i])
    ]
    converged = [result for result in results if result.success]
    if not converged:
        raise FitError("the fit did not converge")
    best = min(converged, key=lambda result: result.cost).x
    # The search stays strictly inside its bounds, and would give λ = 0 as 1e-17.
    best = np.where(best - low < 1e-9, low, np.where(high - best < 1e-9, high, best))
    return dict(zip(names, best.tolist(), strict=True))
