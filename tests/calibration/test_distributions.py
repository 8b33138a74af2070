import numpy as np
import pandas as pd
import pytest
from lmoments3 import distr
from scipy import stats

from cn_gis.calibration.fits import variability
from cn_gis.calibration.fits.distributions import Distribution, Hosking, fit_distribution
from cn_gis.calibration.fits.fitting import FitError
from cn_gis.calibration.fits.goodness import anderson_darling_p, goodness
from cn_gis.calibration.models.storm_set import Storms

EVEN = (np.arange(2000) + 0.5) / 2000
PEERS = [
    ("gev", stats.genextreme(-0.15, 60, 30), {"location": 60, "scale": 30, "shape": -0.15}),
    ("gev", stats.genextreme(0.25, 20, 9), {"location": 20, "scale": 9, "shape": 0.25}),
    ("glo", distr.glo(-0.2, loc=75, scale=22), {"location": 75, "scale": 22, "shape": -0.2}),
    ("glo", distr.glo(0.15, loc=24, scale=5), {"location": 24, "scale": 5, "shape": 0.15}),
    ("normal", stats.norm(24, 6), {"location": 24, "scale": 6}),
    ("lognormal", stats.lognorm(0.5, scale=70), {"scale": 70, "shape": 0.5}),
    ("weibull", stats.weibull_min(1.8, scale=90), {"scale": 90, "shape": 1.8}),
    ("gamma", stats.gamma(4, scale=6), {"scale": 6, "shape": 4}),
]


@pytest.mark.parametrize(("name", "peer", "truth"), PEERS)
def test_distributions_recover_their_parameters_from_synthetic_samples(name, peer, truth):
    assert fit_distribution(name, peer.ppf(EVEN)).parameters == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize(("name", "peer", "truth"), PEERS[:4])
def test_hosking_laws_agree_with_scipy_and_lmoments3(name, peer, truth):
    law, p = Distribution(name, truth).law, np.array([0.01, 0.3, 0.5, 0.9, 0.999])
    x = peer.ppf(p)
    assert law.ppf(p) == pytest.approx(x)
    assert law.cdf(x) == pytest.approx(p)
    slope = (peer.cdf(x + 1e-5) - peer.cdf(x - 1e-5)) / 2e-5
    assert np.exp(law.logpdf(x)) == pytest.approx(slope, rel=1e-5)


def test_beyond_its_end_point_a_law_has_no_density():
    law = Hosking(False, 0, 1, 0.5)
    assert (law.cdf(3), law.logpdf(3)) == (1, -np.inf)


def test_gev_fit_is_as_likely_as_scipys():
    x = stats.genextreme(-0.1, 60, 30).rvs(60, random_state=3)
    peer = stats.genextreme(*stats.genextreme.fit(x, -0.1, loc=60, scale=30))
    assert fit_distribution("gev", x).law.logpdf(x).sum() >= peer.logpdf(x).sum() - 1e-6


def test_statistics_follow_banasik_equations_7_to_11():
    x = np.sort(stats.norm(24, 8).rvs(34, random_state=5))
    found = goodness(fit_distribution("normal", x), x)
    i, u = np.arange(1, 35), stats.norm.cdf(x, x.mean(), x.std())
    ks = max((i / 34 - u).max(), (u - (i - 1) / 34).max())
    cm = np.sum((u - (2 * i - 1) / 68) ** 2) + 1 / (12 * 34)
    ad = -34 - np.sum((2 * i - 1) * np.log(u) + (69 - 2 * i) * np.log(1 - u)) / 34
    r = np.corrcoef(x, stats.norm.ppf((i - 0.4) / 34.2))[0, 1]
    aic = 34 * (np.log(2 * np.pi * x.var()) + 1) + 4
    expected = {"ks": ks, "cm": cm, "ad": ad, "w": ks + cm + 1 - r**2, "aic": aic}
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    assert found["sw_p"] == pytest.approx(stats.shapiro(x).pvalue)


@pytest.mark.parametrize(("statistic", "p"), [(1.933, 0.10), (2.492, 0.05), (3.878, 0.01)])
def test_anderson_darling_critical_values(statistic, p):
    assert anderson_darling_p(statistic) == pytest.approx(p, abs=1e-4)


def test_only_a_close_fit_is_admitted():
    x = stats.lognorm(0.7, scale=70).ppf(EVEN[5::10])
    admitted = [goodness(fit_distribution(n, x), x)["admitted"] for n in ("lognormal", "normal")]
    assert admitted == [True, False]


def test_quantiles_of_banasik_normal_cn():
    law = Distribution("normal", {"location": 100 - 75.8, "scale": 0.141 * 75.8})
    fit = variability.SampleFit("all", "100_minus_cn", np.linspace(55, 95, 34), law)
    row = variability.distribution_table([fit]).iloc[0]
    names = ["cn_median", "cn_i_hjelmfelt", "cn_iii_hjelmfelt", "cn_low_90", "cn_high_90"]
    assert [round(row[name], 1) for name in names] == [75.8, 62.1, 89.5, 58.2, 93.4]
    assert row["cn_high_98"] == 100


def test_quantiles_of_s_turn_into_cn():
    law = Distribution("lognormal", {"scale": 63.5, "shape": 0.5})
    dry, median = variability.SampleFit("all", "s", EVEN, law).cn_quantile([0.1, 0.5])
    assert (dry, median) == pytest.approx((25400 / (254 + 63.5 * np.exp(0.5 * 1.281552)), 80))


def test_hawkins_cns_of_banasik_with_the_misprint_put_right():
    assert variability.handbook_cns(74.6, 0.2).round(1).tolist() == [56.3, 74.6, 87.3]
    assert round(variability.handbook_cns(70, 0.05)[1], 2) == 58.51
    assert np.isnan(variability.handbook_cns(70, 0.1)).all()


def test_samples_split_at_the_threshold_and_the_heavy_depth(scs):
    depth = np.arange(10.0, 45.0)
    cn = np.random.default_rng(0).normal(92, 2, len(depth))
    storms = Storms.of(depth, runoff_mm=scs(depth, cn))
    fits, left_out = variability.fit_samples(storms, lam=0.2, above_mm=17, heavy_mm=37)
    assert {fit.sample: len(fit.cn) for fit in fits} == {"all": 27, "moderate": 20}
    assert "there are 7" in left_out["distributions of heavy storms"]
    table = variability.distribution_table(fits)
    for _, rows in table.groupby(["sample", "variable"]):
        assert rows.sort_values("rank_w")["w"].is_monotonic_increasing
        assert rows.sort_values("rank_aic")["aic"].is_monotonic_increasing


def test_two_year_rain_ignores_short_years():
    record = pd.Series(0.0, pd.date_range("2001-01-01", "2006-02-01"))
    record[record.index.day_of_year == 10] = [30, 50, 40, 20, 60, 500]
    assert variability.two_year_rain(record) == 40
    assert variability.two_year_rain(record["2002":]) is None


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [("normal", np.full(12, 20.0), "same CN"), ("lognormal", np.arange(12.0), "CN of 100")],
)
def test_a_sample_that_cannot_be_fitted_says_why(name, values, reason):
    with pytest.raises(FitError, match=reason):
        fit_distribution(name, values)
