"""The methods that compete to predict runoff, and how each is fitted."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cn_gis.calibration.fits.asymptotic import asymptote, fit_curve, matched_cn
from cn_gis.calibration.fits.fitting import least_squares
from cn_gis.calibration.models.forms import CN_LIMITS, CURVES, FORMS, MONTHS, Equation
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import TABLE_LAMBDA, event_cn

#: The fewest storms with runoff that give a month a CN of its own.
MONTH_STORMS = 3
LAMBDA_LIMITS = (0.0, 0.5)

_CN_STARTS = {"cn": (1, 5, 15, 30, 45, 60, 70, 80, 90, 97)}
_API_STARTS = {"cn_dry": (10, 30, 55, 80), "cn_rise": (10, 35), "c_per_mm": (0.02, 0.15)}
_LAMBDA_STARTS = (0.0, 0.02, 0.2)
_RAIN_STARTS = {
    **_API_STARTS,
    "cn_dry": (1, 10, 30, 55, 80),
    "k": (0.85, 0.97),
    "u": (0,),
    "v": (0,),
}
_FLOW_STARTS = {"a": (3, 4.5, 6, 7.5, 9), "b": (0.2, 0.7), "u": (0,), "v": (0,)}


@dataclass(frozen=True)
class Candidate:
    name: str
    form: str
    #: How many parameters are fitted.
    size: int
    fit: Callable[[Storms], Equation]

    @property
    def needs(self) -> frozenset[str]:
        return FORMS[self.form].needs


def candidates(
    *,
    lam: float,
    table_cn: float | None,
    amc_formula: str,
    mean_rain_mm: float | None = None,
    mean_flow_m3s: float | None = None,
) -> list[Candidate]:
    """Every method. Those named ``_lambda`` and ``_form`` fit λ too.

    The rain form and the flow form enter where their daily record's mean is given.
    """
    # Handbook CNs and the AMC conversions belong to λ = 0.2, whatever the other methods use.
    on_runoff = partial(_on_runoff, amc_formula=amc_formula)
    found = []
    if table_cn is not None:
        for name, form in ("table_cn", "constant"), ("table_cn_amc", "amc"):
            given = Equation(form, {"cn": table_cn}, TABLE_LAMBDA, amc_formula)
            found.append(Candidate(name, form, 0, partial(_unfitted, given)))
    for suffix, ordered in ("", False), ("_ordered", True):
        for name, average in ("median", np.median), ("mean", np.mean):
            fit = partial(_average, average, ordered, lam)
            found.append(Candidate(name + suffix, "constant", 1, fit))
        for ending, ratio in ("", lam), ("_lambda", None):
            fit = partial(on_runoff, "constant", _CN_STARTS, ratio, ordered=ordered)
            size = 1 + (ratio is None)
            found.append(Candidate(f"least_squares{suffix}{ending}", "constant", size, fit))
    fit = partial(on_runoff, "amc", _CN_STARTS, TABLE_LAMBDA)
    found += [
        Candidate("least_squares_amc", "amc", 1, fit),
        Candidate("monthly", "monthly", len(MONTHS), partial(_monthly, lam)),
        Candidate("linear", "linear", 1, partial(_linear, lam)),
        Candidate("asymptote", "constant", 2, partial(_asymptote, lam)),
    ]
    for form in CURVES:
        fit = partial(_curve, form, lam)
        found.append(Candidate(f"asymptotic_{form}", form, len(FORMS[form].limits), fit))
    seasonal = {**_API_STARTS, "growing_factor": (0.75, 1.0)}
    for form, starts in ("api", _API_STARTS), ("api_season", seasonal):
        for ending, ratio in ("", lam), ("_lambda", None):
            fit = partial(on_runoff, form, starts, ratio)
            found.append(Candidate(form + ending, form, len(starts) + (ratio is None), fit))
    for form, grid, name, mean in (
        ("rain", _RAIN_STARTS, "mean_rain_mm", mean_rain_mm),
        ("flow", _FLOW_STARTS, "mean_flow_m3s", mean_flow_m3s),
    ):
        if mean is not None:
            fit = partial(on_runoff, form, grid, None, fixed={name: mean})
            found.append(Candidate(f"{form}_form", form, len(grid) + 1, fit))
    return found


def monthly_means(storms: Storms, lam: float) -> dict[int, tuple[float, int]]:
    """The mean event CN and the number of storms of each month that has any."""
    wet = storms.with_runoff()
    cn = event_cn(wet.depth_mm, wet.runoff_mm, lam=lam)
    rows = {month: wet.month == month for month in range(1, 13)}
    return {m: (float(cn[r].mean()), int(r.sum())) for m, r in rows.items() if r.any()}


def _unfitted(given: Equation, storms: Storms) -> Equation:
    return given


def _constant(cn: float, lam: float) -> Equation:
    return Equation("constant", {"cn": float(np.clip(cn, *CN_LIMITS))}, lam)


def _average(average: Callable[..., float], ordered: bool, lam: float, storms: Storms) -> Equation:
    pairs = storms.rank_ordered() if ordered else storms.with_runoff()
    return _constant(average(event_cn(pairs.depth_mm, pairs.runoff_mm, lam=lam)), lam)


def _monthly(lam: float, storms: Storms) -> Equation:
    overall = _average(np.mean, False, lam, storms).parameters["cn"]
    own = {m: cn for m, (cn, count) in monthly_means(storms, lam).items() if count >= MONTH_STORMS}
    means = np.clip([own.get(month, overall) for month in range(1, 13)], *CN_LIMITS).tolist()
    return Equation("monthly", dict(zip(FORMS["monthly"].limits, means, strict=True)), lam)


def _linear(lam: float, storms: Storms) -> Equation:
    share = np.sum(storms.depth_mm * storms.runoff_mm) / np.sum(storms.depth_mm**2)
    return Equation("linear", {"runoff_coefficient": min(float(share), 1.0)}, lam)


def _curve(form: str, lam: float, storms: Storms) -> Equation:
    return fit_curve(form, *matched_cn(storms, lam), lam)


def _asymptote(lam: float, storms: Storms) -> Equation:
    return _constant(asymptote(_curve("standard", lam, storms)), lam)


def _on_runoff(
    form: str,
    starts: Mapping[str, Sequence[float]],
    lam: float | None,
    storms: Storms,
    *,
    amc_formula: str,
    ordered: bool = False,
    fixed: Mapping[str, float] | None = None,
) -> Equation:
    """Least squares on runoff, with λ free where ``lam`` is None."""
    pairs = storms.rank_ordered() if ordered else storms

    def equation(x: dict[str, float]) -> Equation:
        parameters = {name: x[name] for name in starts} | dict(fixed or {})
        return Equation(form, parameters, x["lambda"] if lam is None else lam, amc_formula)

    def errors(x: dict[str, float]) -> Floats:
        return equation(x).runoff(pairs) - pairs.runoff_mm

    grid = {**starts, "lambda": _LAMBDA_STARTS} if lam is None else starts
    limits = {**FORMS[form].limits, "lambda": LAMBDA_LIMITS}
    return equation(least_squares(errors, grid, limits, flat=-pairs.runoff_mm))
