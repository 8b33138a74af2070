"""Tests and rankings of a fitted distribution (Banasik et al. 2014, eqs. 7 to 11).

As in the paper, the p-values take the distribution as given. Its parameters were fitted to the
same sample, so they are too high; the paper's entry level of 0.8 allows for that.
"""

from __future__ import annotations

import math

import numpy as np

from cn_gis.calibration.fits.distributions import Distribution
from cn_gis.hydrology.checks import Floats

ENTRY_P = 0.8
_SHAPIRO_P = 0.05


def plotting_positions(count: int) -> Floats:
    """Cunnane's: (i − 0.4)/(n + 0.2)."""
    return (np.arange(1, count + 1) - 0.4) / (count + 0.2)


def goodness(distribution: Distribution, values: Floats) -> dict[str, float]:
    from scipy import stats

    law, x = distribution.law, np.sort(values)
    ks, cm = stats.ks_1samp(x, law.cdf), stats.cramervonmises(x, law.cdf)
    ad = anderson_darling(law.cdf(x))
    ad_p = anderson_darling_p(ad)
    # Shapiro and Wilk's p-value is not known beyond 5,000 values.
    tested = distribution.name == "normal" and len(x) <= 5000
    sw_p = float(stats.shapiro(x).pvalue) if tested else np.nan
    r = np.corrcoef(x, law.ppf(plotting_positions(len(x))))[0, 1]
    return {
        "admitted": bool(min(ks.pvalue, cm.pvalue, ad_p) >= ENTRY_P and not sw_p < _SHAPIRO_P),
        "w": float(ks.statistic + cm.statistic + 1 - r**2),
        "aic": float(2 * len(distribution.parameters) - 2 * law.logpdf(x).sum()),
        "ks": float(ks.statistic),
        "ks_p": float(ks.pvalue),
        "cm": float(cm.statistic),
        "cm_p": min(float(cm.pvalue), 1.0),
        "ad": ad,
        "ad_p": ad_p,
        "sw_p": sw_p,
    }


def anderson_darling(probabilities: Floats) -> float:
    """A², from the fitted probabilities of the sorted sample."""
    u, n = np.clip(probabilities, 1e-16, 1 - 1e-16), len(probabilities)
    return float(-n - np.mean((2 * np.arange(1, n + 1) - 1) * (np.log(u) + np.log1p(-u[::-1]))))


def anderson_darling_p(statistic: float) -> float:
    """The large-sample p-value, in the approximation of Marsaglia and Marsaglia (2004)."""
    z = statistic
    if z < 2:
        series = np.polyval([0.00168691, -0.011672, 0.0347962, -0.0649821, 0.247105, 2.00012], z)
        return float(1 - math.exp(-1.2337141 / z) / math.sqrt(z) * series)
    series = np.polyval([-0.0003146, 0.008056, -0.082433, 0.43424, -2.30695, 1.0776], z)
    return -math.expm1(-math.exp(series))
