import numpy as np
import pytest

from cn_gis.calibration.estimates import model_estimates
from cn_gis.calibration.fits.candidates import Candidate, candidates
from cn_gis.calibration.fits.fitting import FitError, least_squares
from cn_gis.calibration.fits.ranking import check_support, cross_validate, make_folds
from cn_gis.calibration.models.forms import Equation
from cn_gis.calibration.models.storm_set import Storms

METHODS = {c.name: c for c in candidates(lam=0.2, table_cn=70, amc_formula="neh")}
RANDOM = np.random.default_rng(2)
P, API = RANDOM.uniform(30, 150, 96), RANDOM.uniform(0, 80, 96)
MONTH, YEAR = np.arange(96) % 12 + 1, 2000 + np.arange(96) // 8
GROWING = (MONTH >= 5) & (MONTH <= 10)


def storms_with(runoff, **changes):
    known = {"api_mm": API, "p5_mm": API, "growing": GROWING, "month": MONTH, "year": YEAR}
    return Storms.of(P, runoff_mm=runoff, **(known | changes))


@pytest.mark.parametrize(
    "name",
    [f"{m}{pairs}" for m in ("median", "mean", "least_squares") for pairs in ("", "_ordered")],
)
def test_single_values_recover_a_synthetic_cn(scs, name):
    assert METHODS[name].fit(storms_with(scs(P, 77))).parameters["cn"] == pytest.approx(77)


def test_median_and_mean_of_event_cns(scs):
    p = np.array([60.0, 70, 80, 5])
    storms = Storms.of(p, runoff_mm=scs(p, [70, 71, 90, 70]))
    found = [METHODS[name].fit(storms).parameters["cn"] for name in ("median", "mean")]
    assert found == pytest.approx([71, 77])


@pytest.mark.parametrize("name", ["least_squares_lambda", "least_squares_ordered_lambda"])
@pytest.mark.parametrize("lam", [0, 0.05, 0.3])
def test_lambda_is_recovered(scs, name, lam):
    fitted = METHODS[name].fit(storms_with(scs(P, 64, lam)))
    assert (fitted.parameters["cn"], fitted.lam) == pytest.approx((64, lam), abs=1e-3)


def test_amc_model_recovers_cn_ii(scs):
    low, high = np.where(GROWING, 35.56, 12.7), np.where(GROWING, 53.34, 28)
    storms = storms_with(scs(P, np.select([low > API, high < API], [51, 85], 70)))
    assert METHODS["least_squares_amc"].fit(storms).parameters["cn"] == pytest.approx(70, abs=1e-3)
    assert METHODS["table_cn_amc"].fit(storms).runoff(storms) == pytest.approx(storms.runoff_mm)


def test_monthly_means_and_a_month_with_too_few_storms(scs):
    storms = storms_with(scs(P, 70 + MONTH))
    storms = storms[(MONTH != 12) | (YEAR < 2003)]
    trial = cross_validate(METHODS["monthly"], storms, make_folds(storms), storms.depth_mm > 0)
    overall = 70 + (8 * 66 + 2 * 12) / 90
    assert list(trial.model.parameters.values()) == pytest.approx([*range(71, 82), overall])
    assert trial.model.outside_range(80, month=[11, 12, np.nan]).tolist() == [False, True, False]


def test_linear_recovers_its_share():
    fitted = METHODS["linear"].fit(storms_with(0.07 * P))
    assert fitted.parameters == pytest.approx({"runoff_coefficient": 0.07})


@pytest.mark.parametrize(
    ("name", "a", "b", "factor", "lam"),
    [
        ("api", 0.4, 3.1, 1, 0.2),
        ("api", 0.7, 2.2, 1, 0.2),  # reaches the cap of 100
        ("api_lambda", 0.4, 3.1, 1, 0.05),
        ("api_season", 0.4, 3.1, 0.85, 0.2),
        ("api_season_lambda", 0.4, 3.1, 0.85, 0.05),
    ],
)
def test_local_api_curves_recover_their_parameters(scs, name, a, b, factor, lam):
    cn = np.minimum(70 * a * (b - np.exp(-0.04 * API)) * np.where(GROWING, factor, 1), 100)
    storms = storms_with(scs(P, cn, lam), year=2000 + np.arange(96) % 3)
    model = cross_validate(METHODS[name], storms, make_folds(storms), P > 0).model
    found = {"growing_factor": 1} | model_estimates(model, storms, table_cn=70, complacent=False)
    truth = {"a": a, "b": b, "c_per_mm": 0.04, "growing_factor": factor, "lambda": lam}
    assert {name: found[name] for name in truth} == pytest.approx(truth, rel=1e-4)
    assert model.cv_nse == pytest.approx(1)


def test_each_storm_is_predicted_by_a_fit_that_saw_none_of_its_year(scs):
    storms, seen = storms_with(scs(P, 75)), []

    class Spy(Equation):
        def runoff(self, unseen):
            seen.append((self.parameters["years"], set(unseen.year)))
            return unseen.runoff_mm

    spy = Candidate("spy", "constant", 0, lambda s: Spy("constant", {"years": set(s.year)}, 0.2))
    cross_validate(spy, storms, make_folds(storms), P > 0)
    assert len(seen) == 10
    assert all(not fitted & predicted for fitted, predicted in seen)
    assert set().union(*(predicted for _, predicted in seen)) == set(YEAR)


@pytest.mark.parametrize("year", [np.nan, 2000 + np.arange(96) % 2, np.maximum(YEAR, 2009)])
def test_folds_are_of_storms_where_years_cannot_serve(year):
    folds = make_folds(storms_with(0.2 * P, year=year))
    assert (folds.by_year, np.ptp(np.bincount(folds.number))) == (False, 1)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("api_season", {"growing": 1}, "each season"),
        ("api", {"api_mm": 4}, "hardly varies"),
        ("api", {"api_mm": np.where(YEAR == 2000, API, np.nan)}, "12 storms .* there are 8"),
    ],
)
def test_unsupported_methods_say_why(name, changes, reason):
    with pytest.raises(FitError, match=reason):
        check_support(METHODS[name], storms_with(0.2 * P, **changes))


def test_search_finds_the_deeper_of_two_minima_and_keeps_its_bounds():
    def errors(x):
        return np.array([(x["x"] - 1) * (x["x"] - 6), 0.3 * (x["x"] - 6), x["y"] + 1])

    found = least_squares(errors, {"x": (1.1, 8), "y": (2,)}, {"x": (0, 10), "y": (0, 5)})
    assert found == pytest.approx({"x": 6, "y": 0}, abs=1e-4)


def test_a_search_that_cannot_start_gives_no_number():
    with pytest.raises(FitError, match="did not converge"):
        least_squares(lambda x: np.array([np.nan]), {"x": (1,)}, {"x": (0, 2)})
