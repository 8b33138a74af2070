"""Curves of CN against P through rank-ordered storms, and the behaviour that they show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from cn_gis.calibration.fits import scores
from cn_gis.calibration.fits.fitting import FitError, least_squares
from cn_gis.calibration.models import curves
from cn_gis.calibration.models.forms import CURVES, FORMS, Equation
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import event_cn

_RATES = (0.003, 0.01, 0.03, 0.1, 0.3)
#: The rise in CN that marks a violent record: along the violent curve, and after a dip.
_VIOLENT_RISE, _VIOLENT_JUMP = 5.0, 10.0
#: A curve that has come less of the way to CN∞ by the largest storm only guesses at it.
_LEVELLED_PCT = 80.0


def matched_cn(storms: Storms, lam: float) -> tuple[Floats, Floats]:
    """The depths in rising order, and the CN of each with the runoff of the same rank."""
    ordered = storms.rank_ordered()
    return ordered.depth_mm, event_cn(ordered.depth_mm, ordered.runoff_mm, lam=lam)


def fit_curve(form: str, depth_mm: Floats, cn: Floats, lam: float) -> Equation:
    """Least squares on CN."""
    limits, levels = FORMS[form].limits, (cn.min() - 10, cn.min(), cn.max())
    if form == "kinetics":
        return Equation(form, _fit_kinetics(depth_mm, cn), lam)
    starts: dict[str, tuple[float, ...]] = {"cn_inf": levels, "k_per_mm": _RATES}
    if form == "erfc":
        starts = {"cn_inf": levels, "b": (20, 60), "c_mm": (-100, -20, 10), "d_mm": (40, 100, 250)}
    found = least_squares(lambda x: CURVES[form](depth_mm, **x) - cn, starts, limits)
    return Equation(form, found, lam)


def _fit_kinetics(depth_mm: Floats, cn: Floats) -> dict[str, float]:
    # c changes by orders of magnitude with d. The curve's first slope over b does not.
    def published(x: dict[str, float]) -> dict[str, float]:
        c = x["rate"] * x["b"] ** (1 - x["d"])
        return {"cn_l": x["cn_l"], "b": x["b"], "c_per_mm": c, "d": x["d"]}

    found = least_squares(
        lambda x: curves.kinetics(depth_mm, **published(x)) - cn,
        {"cn_l": (cn.min() - 10, cn.min()), "b": (15, 35), "rate": _RATES, "d": (0.3, 1.0, 2.0)},
        {**FORMS["kinetics"].limits, "rate": (1e-4, 1.0)},
    )
    return published(found)


def asymptote(curve: Equation) -> float:
    return curve.parameters["cn_l" if curve.form == "kinetics" else "cn_inf"]


def attainment_pct(curve: Equation, depth_mm: float) -> float:
    """How much of the way to its asymptote the curve has come: A(90) at the 90th percentile."""
    start = 0.0 if curve.form == "violent" else 100.0
    way = start - asymptote(curve)
    return float(100 * (start - curve.cn(Storms.of(depth_mm))[0]) / way) if way else np.nan


def levels_off(curve: Equation, largest_mm: float) -> bool:
    """Whether the storms reach far enough along the curve to fix its asymptote."""
    if curve.form == "kinetics" and curve.parameters["d"] < 0.01:
        # A straight line, whose floor could lie anywhere below the storms.
        return attainment_pct(curve, largest_mm) > 99.999
    return attainment_pct(curve, largest_mm) >= _LEVELLED_PCT


def slope_pct(curve: Equation, depth_mm: float) -> float:
    """dQ/dP along the curve: S(90) at the 90th percentile."""
    step = 1e-4 * depth_mm
    before, after = curve.runoff(Storms.of([depth_mm - step, depth_mm + step]))
    return float(100 * (after - before) / (2 * step))


def curve_measures(curve: Equation, depth_mm: Floats, cn: Floats) -> dict[str, float]:
    """How well the curve follows the matched CNs, and how far it has settled."""
    fitted, p90 = curve.cn(Storms.of(depth_mm)), float(np.percentile(depth_mm, 90))
    return {
        "r2": scores.nse(fitted, cn),
        "rmse_cn": scores.rmse(fitted, cn),
        "a90_pct": attainment_pct(curve, p90),
        "s90_pct": slope_pct(curve, p90),
    }


@dataclass(frozen=True)
class Behaviour:
    #: ``standard``, ``complacent`` or ``violent``.
    name: str
    reason: str
    #: Whether the violent curve describes the record, which it cannot where CN dips first.
    rises: bool = False


def classify(depth_mm: Floats, cn: Floats, lam: float) -> Behaviour:
    """Hawkins's three classes. He told them apart by eye; the thresholds here are our own."""
    if depth_mm[-1] < 1.5 * depth_mm[0]:
        raise FitError("the storms are too alike in depth to show how CN changes with it")
    storms = Storms.of(depth_mm)
    falling = fit_curve("standard", depth_mm, cn, lam)
    misfit = scores.rmse(falling.cn(storms), cn)
    rising = fit_curve("violent", depth_mm, cn, lam).cn(storms)
    if np.ptp(rising) >= _VIOLENT_RISE and scores.rmse(rising, cn) < 0.8 * misfit:
        return Behaviour("violent", "CN rises with storm depth", rises=True)
    groups = [np.median(part) for part in np.array_split(cn, min(10, len(cn) // 3))]
    if groups[-1] - min(groups) >= _VIOLENT_JUMP:
        return Behaviour("violent", "CN falls, and then jumps in the largest storms")
    if not levels_off(falling, depth_mm[-1]):
        return Behaviour("complacent", "CN is still falling at the largest storm")
    if _linear_misfit(storms, cn, lam) < misfit:
        return Behaviour("complacent", "runoff is close to a fixed share of the rain")
    return Behaviour("standard", "the standard curve levels off within the record")


def _linear_misfit(storms: Storms, cn: Floats, lam: float) -> float:
    def errors(x: dict[str, float]) -> Floats:
        return Equation("linear", x, lam).cn(storms) - cn

    name = "runoff_coefficient"
    found = least_squares(errors, {name: (0.01, 0.1, 0.5)}, {name: (1e-9, 1.0)})
    return scores.rmse(errors(found) + cn, cn)
