import numpy as np
import pandas as pd
import pytest

from cn_gis.calibration.fits import scores
from cn_gis.calibration.fits.amc_formulas import compare_formulas


@pytest.mark.parametrize(
    ("which", "predicted", "observed", "expected", "digits"),
    [
        ("calibration", "amc_runoff_mm", "observed_runoff_mm", 2.66, 2),
        ("calibration", "amc_peak_m3s", "observed_peak_m3s", 3.73, 2),
        ("calibration", "api_runoff_mm", "observed_runoff_mm", 0.116, 3),
        ("calibration", "api_peak_m3s", "observed_peak_m3s", 0.434, 3),
        ("validation", "api_runoff_mm", "observed_runoff_mm", 0.024, 3),
    ],
)
def test_cp_of_perrone_and_madramootoo(shared, which, predicted, observed, expected, digits):
    table = pd.read_csv(shared / "reference" / "st_esprit_events.csv")
    rows = table[table["set"] == which].dropna(subset=[predicted])
    assert round(scores.cp(rows[predicted], rows[observed]), digits) == expected
    assert round(1 - scores.nse(rows[predicted], rows[observed]), digits) == expected


def test_scores_by_hand():
    predicted, observed = [1, 3, 2, 8], [0, 2, 4, 4]
    assert scores.rmse(predicted, observed) == pytest.approx((22 / 4) ** 0.5)
    assert scores.bias_pct(predicted, observed) == pytest.approx(40)
    assert scores.relative_error_pct(predicted, observed) == pytest.approx(200 / 3)


@pytest.mark.parametrize("observed", [[], [2], [0.3, 0.1 + 0.2], [0, 0]])
def test_no_variance_gives_no_nse(observed):
    assert np.isnan(scores.nse(np.ones(len(observed)), observed))


def test_amc_formulas_rank_as_in_moatamednia():
    table = compare_formulas(np.array([70.0])).set_index(["sample", "amc"]).sort_index()
    dry, wet = table.loc["table_85_100", "I"], table.loc["table_85_100", "III"]
    assert dry["formula"].tolist() == ["neitsch", "chow", "sobhani", "hawkins", "mishra"]
    assert dry["rmse_cn"].round(2).tolist() == [0.71, 1.34, 1.55, 1.81, 1.84]
    assert (wet["formula"].iloc[0], round(wet["rmse_cn"].iloc[0], 2)) == ("neitsch", 0.29)
    at_70 = table.loc["events", "I"].set_index("formula")["rmse_cn"]
    assert at_70["sobhani"] == pytest.approx(51 - 49.99, abs=0.005)
