"""The equations that a model can hold, with the limits of their parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from cn_gis.calibration.models import curves
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.hydrology.amc import amc_class, amc_cn
from cn_gis.hydrology.api import api_curve
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import cn_from_retention, event_cn, runoff_depth
from cn_gis.hydrology.wetness import fading_rain, flow_form_retention, rain_form_cn

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
#: The runoff equation takes no CN of 0, which the violent curve reaches.
LOWEST_CN = 0.01
CN_LIMITS = (LOWEST_CN, 100.0)
#: The rungs of a model's ladder, top first, each with what a storm needs to take it.
RUNGS = {
    "rain+flow": "the daily rain and flow before it",
    "flow": "the daily flow before it",
    "rain": "the daily rain before it",
    "table": "its antecedent rain or season",
    "depth": "its depth alone",
}


@dataclass(frozen=True)
class Form:
    text: str
    #: The lowest and highest value of each parameter.
    limits: Mapping[str, tuple[float, float]]
    needs: frozenset[str] = frozenset()

    @property
    def rung(self) -> str:
        records = {"rain": "record_day", "flow": "flow_m3s"}
        read = "+".join(name for name, need in records.items() if need in self.needs)
        return read or ("table" if self.needs else "depth")


_RATE = (1e-4, 10.0)
_API = {"cn_dry": CN_LIMITS, "cn_rise": (1e-3, 300.0), "c_per_mm": (1e-4, 1.0)}
_API_TEXT = "cn_dry + cn_rise·(1 − exp(−c·API))"
_PARTS = ("rain", "flow")
_SEASON_TEXT = "u·cos θ + v·sin θ"

FORMS = {
    "constant": Form("one CN for all storms", {"cn": CN_LIMITS}),
    "amc": Form(
        "a CN II converted to each storm's AMC", {"cn": CN_LIMITS}, frozenset({"p5_mm", "growing"})
    ),
    "monthly": Form(
        "one CN for each month", {f"cn_{m}": CN_LIMITS for m in MONTHS}, frozenset({"month"})
    ),
    "standard": Form(
        "CN = cn_inf + (100 − cn_inf)·exp(−kP)", {"cn_inf": CN_LIMITS, "k_per_mm": _RATE}
    ),
    "violent": Form("CN = cn_inf·(1 − exp(−kP))", {"cn_inf": CN_LIMITS, "k_per_mm": _RATE}),
    "kinetics": Form(
        "CN = cn_l + max(b^(1−d) + cP(d − 1), 0)^(1/(1−d))",
        {"cn_l": CN_LIMITS, "b": (0.1, 100.0), "c_per_mm": (0.0, 1e4), "d": (0.0, 4.0)},
    ),
    "erfc": Form(
        "CN = cn_inf + b·erfc(((P − c)/d)²)",
        {"cn_inf": CN_LIMITS, "b": (0.0, 100.0), "c_mm": (-500.0, 100.0), "d_mm": (1.0, 2000.0)},
    ),
    "api": Form(f"CN = {_API_TEXT}", _API, frozenset({"api_mm"})),
    "api_season": Form(
        f"CN = {_API_TEXT}, times growing_factor in the growing season",
        {**_API, "growing_factor": (0.05, 3.0)},
        frozenset({"api_mm", "growing"}),
    ),
    "linear": Form("Q = C·P", {"runoff_coefficient": (0.0, 1.0)}),
    "rain": Form(
        f"CN = [{_API_TEXT}]·(1 + {_SEASON_TEXT}), with an API of daily decay k",
        {**_API, "k": (0.5, 0.997), "u": (-1.0, 1.0), "v": (-1.0, 1.0), "mean_rain_mm": (0.0, 1e4)},
        frozenset({"record_day", "day"}),
    ),
    "flow": Form(
        f"ln S = a − b·ln(q₀/mean_flow + 0.01) + {_SEASON_TEXT}",
        {"a": (0.0, 15.0), "b": (0.0, 5.0), "u": (-5.0, 5.0), "v": (-5.0, 5.0)}
        | {"mean_flow_m3s": (1e-12, 1e12)},
        frozenset({"flow_m3s", "day"}),
    ),
}
#: The flow form's λ is the model's own, so the rain form's is a parameter.
FORMS["rain_flow"] = Form(
    "the mean runoff of the rain form and the flow form",
    {f"{part}_{name}": ends for part in _PARTS for name, ends in FORMS[part].limits.items()}
    | {"rain_lambda": (0.0, 1.0)},
    FORMS["rain"].needs | FORMS["flow"].needs,
)

CURVES: dict[str, Callable[..., Floats]] = {
    "standard": curves.standard,
    "violent": curves.violent,
    "kinetics": curves.kinetics,
    "erfc": curves.erfc_peak,
}


@dataclass(frozen=True)
class Equation:
    """A form with its parameters. Its storms must have all that the form needs."""

    form: str
    parameters: Mapping[str, float]
    lam: float
    amc_formula: str = "neh"

    @classmethod
    def mean_of(cls, rain: Equation, flow: Equation) -> Equation:
        both = {f"{part.form}_{n}": v for part in (rain, flow) for n, v in part.parameters.items()}
        return cls("rain_flow", both | {"rain_lambda": rain.lam}, flow.lam, flow.amc_formula)

    def cn(self, storms: Storms) -> Floats:
        return np.clip(self._uncapped_cn(storms), *CN_LIMITS)

    def runoff(self, storms: Storms) -> Floats:
        if self.form == "linear":
            return self.parameters["runoff_coefficient"] * storms.depth_mm
        if self.form == "rain_flow":
            return np.mean([self._part(form).runoff(storms) for form in _PARTS], axis=0)
        return runoff_depth(storms.depth_mm, self.cn(storms), lam=self.lam)

    def _part(self, form: str) -> Equation:
        own = {name: self.parameters[f"{form}_{name}"] for name in FORMS[form].limits}
        return Equation(form, own, self.parameters.get(f"{form}_lambda", self.lam))

    def _uncapped_cn(self, storms: Storms) -> Floats:
        x = self.parameters
        if self.form in CURVES:
            return CURVES[self.form](storms.depth_mm, **x)
        if self.form == "constant":
            return np.full(len(storms), x["cn"])
        if self.form == "amc":
            condition = amc_class(storms.p5_mm, growing=storms.growing == 1)
            return amc_cn(x["cn"], condition, formula=self.amc_formula)
        if self.form == "monthly":
            return np.array([x[f"cn_{m}"] for m in MONTHS])[storms.month.astype(int) - 1]
        if self.form in ("linear", "rain_flow"):
            return event_cn(storms.depth_mm, self.runoff(storms), lam=self.lam)
        if self.form == "rain":
            index = fading_rain(storms.record_mm, x["k"], x["mean_rain_mm"])
            curve = (x[name] for name in (*_API, "u", "v"))
            return rain_form_cn(index[storms.record_day.astype(int)], storms.day, *curve)
        if self.form == "flow":
            relative, line = storms.flow_m3s / x["mean_flow_m3s"], (x[name] for name in "abuv")
            return cn_from_retention(flow_form_retention(relative, storms.day, *line))
        cn = api_curve(storms.api_mm, x["cn_rise"], 1 + x["cn_dry"] / x["cn_rise"], x["c_per_mm"])
        return cn * np.where(storms.growing == 1, x.get("growing_factor", 1.0), 1.0)
