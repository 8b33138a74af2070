"""How CN varies from storm to storm: distributions, their quantiles, and dry and wet CN."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cn_gis.calibration.fits.distributions import DISTRIBUTIONS, Distribution, fit_distribution
from cn_gis.calibration.fits.fitting import FitError
from cn_gis.calibration.fits.goodness import goodness
from cn_gis.calibration.fits.ranking import FEWEST_STORMS
from cn_gis.calibration.models.storm_set import Storms
from cn_gis.hydrology.amc import amc_cn
from cn_gis.hydrology.checks import Floats
from cn_gis.hydrology.runoff import (
    LOW_LAMBDA,
    TABLE_LAMBDA,
    cn_for_low_lambda,
    cn_from_retention,
    event_cn,
    retention,
)

#: Each column of quantiles, and the share of storms whose CN is lower.
_QUANTILES = {
    "cn_median": 0.5,
    "cn_i_hjelmfelt": 0.1,
    "cn_iii_hjelmfelt": 0.9,
    "cn_low_90": 0.05,
    "cn_high_90": 0.95,
    "cn_low_95": 0.025,
    "cn_high_95": 0.975,
    "cn_low_98": 0.01,
    "cn_high_98": 0.99,
}
_FEWEST_YEARS, _FEWEST_DAYS = 5, 330


@dataclass(frozen=True, eq=False)
class SampleFit:
    #: ``all``, ``moderate`` or ``heavy``.
    sample: str
    #: ``s`` or ``100_minus_cn``.
    variable: str
    #: The sample's event CNs.
    cn: Floats
    distribution: Distribution

    @property
    def values(self) -> Floats:
        return _variable(self.variable, self.cn)

    def cn_quantile(self, probability: ArrayLike) -> Floats:
        """The CN that this share of storms falls below, held to 0 to 100."""
        value = np.maximum(self.distribution.law.ppf(1 - np.asarray(probability)), 0)
        return cn_from_retention(value) if self.variable == "s" else np.maximum(100 - value, 0)


def _variable(name: str, cn: Floats) -> Floats:
    return retention(cn) if name == "s" else 100 - cn


def handbook_cns(table_cn: float, lam: float) -> Floats:
    """Hawkins's CN I, CN II and CN III at ``lam``; NaN for a λ that has no conversion."""
    cn = amc_cn(table_cn, [1, 2, 3], formula="hawkins")
    if lam == LOW_LAMBDA:
        return cn_for_low_lambda(cn)
    return cn if lam == TABLE_LAMBDA else np.full(3, np.nan)


def two_year_rain(record: pd.Series) -> float | None:
    """The median of the yearly highest daily rain, or None from too short a record."""
    years = record.groupby(record.index.year)
    highest = years.max()[years.count() >= _FEWEST_DAYS]
    return float(highest.median()) if len(highest) >= _FEWEST_YEARS else None


def fit_samples(
    storms: Storms, *, lam: float, above_mm: float, heavy_mm: float | None
) -> tuple[list[SampleFit], dict[str, str]]:
    """The fits to the storms deeper than ``above_mm``, and the reason for each one left out."""
    wet = storms[storms.depth_mm > above_mm].with_runoff()
    cn = event_cn(wet.depth_mm, wet.runoff_mm, lam=lam)
    samples = {"all": cn}
    if heavy_mm is not None:
        samples |= {"moderate": cn[wet.depth_mm <= heavy_mm], "heavy": cn[wet.depth_mm > heavy_mm]}
    fits, left_out = [], {}
    for sample, cns in samples.items():
        if len(cns) < FEWEST_STORMS:
            left_out[f"distributions of {sample} storms"] = (
                f"{FEWEST_STORMS} storms with runoff are needed, and there are {len(cns)}"
            )
            continue
        for variable in ("s", "100_minus_cn"):
            for name in DISTRIBUTIONS:
                try:
                    fitted = fit_distribution(name, _variable(variable, cns))
                    fits.append(SampleFit(sample, variable, cns, fitted))
                except FitError as reason:
                    left_out[f"{name}_{variable}_{sample}"] = str(reason)
    return fits, left_out


def distribution_table(fits: list[SampleFit]) -> pd.DataFrame:
    """One row for each fit, in their order."""
    table = pd.DataFrame(
        {
            "sample": fit.sample,
            "variable": fit.variable,
            "distribution": fit.distribution.name,
            "events": len(fit.cn),
            **goodness(fit.distribution, fit.values),
            **dict(zip(_QUANTILES, fit.cn_quantile(list(_QUANTILES.values())), strict=True)),
        }
        for fit in fits
    )
    for place, measure in enumerate(("w", "aic"), 4) if fits else ():
        ranks = table.groupby(["sample", "variable"])[measure].rank(method="first")
        table.insert(place, f"rank_{measure}", ranks.astype(int))
    return table


def dry_and_wet(distributions: pd.DataFrame, handbook: Floats) -> pd.DataFrame:
    """For each sample, Hjelmfelt's CN I and CN III beside the ``handbook`` ones.

    They come from the fit to 100 − CN with the lowest W, among those admitted if any is.
    """
    if distributions.empty:
        return pd.DataFrame()
    of_cn = distributions[distributions["variable"] != "s"]
    best = of_cn.sort_values(["admitted", "w"], ascending=[False, True]).drop_duplicates("sample")
    kept = ["sample", "events", "distribution", "admitted", *list(_QUANTILES)[:3]]
    return (
        best.sort_index()[kept]
        .assign(cn_ii_hawkins=handbook[1], cn_i_hawkins=handbook[0], cn_iii_hawkins=handbook[2])
        .reset_index(drop=True)
    )
