"""The long table of every fitted value: ``method, parameter, value``."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cn_gis.calibration.fits.asymptotic import curve_measures, levels_off, matched_cn
from cn_gis.calibration.fits.candidates import monthly_means
from cn_gis.calibration.fits.variability import SampleFit
from cn_gis.calibration.models.forms import CURVES, MONTHS
from cn_gis.calibration.models.model import Model
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.measures import MM_PER_INCH, in_system

Estimates = dict[str, dict[str, float]]


def model_estimates(
    model: Model, storms: Storms, *, table_cn: float | None, complacent: bool
) -> dict[str, float]:
    values = dict(model.parameters)
    if model.form in CURVES:
        depth, cn = matched_cn(storms, model.lam)
        values |= curve_measures(model.equation, depth, cn)
        if complacent or not levels_off(model.equation, depth[-1]):
            # The curve serves inside the record, but its asymptote would be quoted as a design CN.
            values = {k: v for k, v in values.items() if k not in ("cn_inf", "cn_l", "a90_pct")}
    if "cn_rise" in values and table_cn is not None:
        values["a"] = values["cn_rise"] / table_cn
        values["b"] = 1 + values["cn_dry"] / values["cn_rise"]
    return values if model.form == "linear" else values | {"lambda": model.lam}


def monthly_estimates(storms: Storms, lam: float) -> dict[str, float]:
    """Each month's mean event CN, with the number of storms behind it."""
    values: dict[str, float] = {}
    for month, (cn, count) in monthly_means(storms, lam).items():
        values |= {f"cn_{MONTHS[month - 1]}": cn, f"events_{MONTHS[month - 1]}": count}
    return values


def distribution_estimates(fits: list[SampleFit]) -> Estimates:
    return {
        f"{fit.distribution.name}_{fit.variable}_{fit.sample}": {
            name + ("_mm" if fit.variable == "s" and name != "shape" else ""): value
            for name, value in fit.distribution.parameters.items()
        }
        for fit in fits
    }


def estimates_table(estimates: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    rows = [(m, name, float(v)) for m, values in estimates.items() for name, v in values.items()]
    return pd.DataFrame(rows, columns=["method", "parameter", "value"])


def estimates_in_system(table: pd.DataFrame, system: str) -> pd.DataFrame:
    """The table in ``si`` or ``us`` units. A parameter's name says which it holds."""
    names, divisors = zip(*(in_system(name, system) for name in table["parameter"]), strict=True)
    # A rate per mm grows where a depth shrinks.
    per_inch = np.char.endswith(names, "_per_in")
    value = table["value"] / np.where(per_inch, 1 / MM_PER_INCH, divisors)
    return table.assign(parameter=list(names), value=value)
