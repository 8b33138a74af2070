"""Six distributions, fitted by maximum likelihood (Banasik et al. 2014)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cn_gis.calibration.fits.fitting import FitError
from cn_gis.hydrology.checks import Floats

DISTRIBUTIONS = ("gev", "glo", "normal", "lognormal", "weibull", "gamma")
#: These start at 0, and have only a scale and a shape.
_POSITIVE = {"lognormal": "lognorm", "weibull": "weibull_min", "gamma": "gamma"}
#: From ±1 on, the likelihood of GEV and GLO can grow without limit.
_SHAPE_LIMIT = 0.9


@dataclass(frozen=True)
class Hosking:
    """Hosking's GEV or generalized logistic: a Gumbel or a logistic in −ln(1 − kz)/k.

    ``scipy.stats.genlogistic`` is another distribution.
    """

    logistic: bool
    location: float
    scale: float
    shape: float

    def _reduced(self, x: ArrayLike) -> Floats:
        z, k = (np.asarray(x) - self.location) / self.scale, self.shape
        with np.errstate(divide="ignore"):
            return -np.log1p(np.maximum(-k * z, -1)) / k if k else z

    def logpdf(self, x: ArrayLike) -> Floats:
        y = self._reduced(x)
        with np.errstate(over="ignore", invalid="ignore"):
            tail = 2 * np.logaddexp(0, -y) if self.logistic else np.exp(-y)
            density = -np.log(self.scale) - (1 - self.shape) * y - tail
        return np.where(np.isfinite(y), density, -np.inf)

    def cdf(self, x: ArrayLike) -> Floats:
        with np.errstate(over="ignore"):
            odds = np.exp(-self._reduced(x))
        return 1 / (1 + odds) if self.logistic else np.exp(-odds)

    def ppf(self, probability: ArrayLike) -> Floats:
        p, k = np.asarray(probability), self.shape
        y = np.log(p / (1 - p)) if self.logistic else -np.log(-np.log(p))
        return self.location + self.scale * (-np.expm1(-k * y) / k if k else y)


@dataclass(frozen=True)
class Distribution:
    name: str
    #: Those of ``location``, ``scale`` and ``shape`` that it has.
    parameters: dict[str, float]

    @property
    def law(self) -> Any:
        """An object with ``logpdf``, ``cdf`` and ``ppf``."""
        from scipy import stats

        x = self.parameters
        if self.name in _POSITIVE:
            return getattr(stats, _POSITIVE[self.name])(x["shape"], scale=x["scale"])
        if self.name == "normal":
            return stats.norm(x["location"], x["scale"])
        return Hosking(self.name == "glo", **x)


def fit_distribution(name: str, values: Floats) -> Distribution:
    from scipy import stats

    if np.ptp(values) <= 1e-6 * max(np.abs(values).max(), 1):
        raise FitError("the storms all have the same CN")
    if name == "normal":
        return Distribution(name, {"location": float(values.mean()), "scale": float(values.std())})
    if name not in _POSITIVE:
        return Distribution(name, _fit_hosking(name == "glo", values))
    if values.min() <= 1e-9:
        raise FitError("a storm has a CN of 100, which this distribution cannot hold")
    try:
        with np.errstate(all="ignore"):
            shape, _, scale = getattr(stats, _POSITIVE[name]).fit(values, floc=0)
    except (ValueError, RuntimeError) as error:
        raise FitError("the fit did not converge") from error
    return Distribution(name, {"scale": float(scale), "shape": float(shape)})


def _fit_hosking(logistic: bool, values: Floats) -> dict[str, float]:
    from scipy import optimize

    centre, size = float(np.median(values)), float(values.std())
    z = (values - centre) / size

    def cost(x: Floats) -> float:
        return -float(Hosking(logistic, *x).logpdf(z).mean())

    # The last start has no end point, so it holds any sample.
    starts = [np.array([-0.1, 0.8, shape]) for shape in (-0.3, -0.1, 0.1, 0.3, 0.0)]
    results = [
        optimize.minimize(
            cost,
            start,
            method="Nelder-Mead",
            bounds=[(-10, 10), (1e-3, 10), (-_SHAPE_LIMIT, _SHAPE_LIMIT)],
            options={
                "initial_simplex": np.vstack([start, start + 0.05 * np.eye(3)]),
                "xatol": 1e-6,
                "fatol": 1e-10,
                "maxiter": 2000,
            },
        )
        for start in sorted(starts, key=cost)[:3]
        if np.isfinite(cost(start))
    ]
    converged = [result for result in results if result.success]
    if not converged:
        raise FitError("the fit did not converge")
    location, scale, shape = min(converged, key=lambda result: result.fun).x.tolist()
    if abs(shape) > _SHAPE_LIMIT - 1e-3:
        raise FitError("the likelihood has no maximum inside the limits of the shape")
    return {"location": centre + size * location, "scale": size * scale, "shape": shape}
