import numpy as np
import pandas as pd
import pytest

import cn_gis

AT_70 = {
    "neh": (51, 85),
    "sobhani": (49.99, 85.25),
    "hawkins": (50.57, 84.53),
    "chow": (49.49, 84.29),
    "neitsch": (51.17, 85.66),
    "mishra": (50.63, 84.44),
}


@pytest.mark.parametrize("formula", AT_70)
def test_conversions(formula):
    assert cn_gis.amc_cn(70, [1, 3], formula=formula) == pytest.approx(AT_70[formula], abs=0.005)
    cn = np.linspace(0.5, 100, 400)
    dry, wet = (cn_gis.amc_cn(cn, amc, formula=formula) for amc in (1, 3))
    assert (dry > 0).all() and (dry[:-1] < cn[:-1]).all() and (cn[:-1] < wet[:-1]).all()
    assert dry[-1] == wet[-1] == 100


def test_the_neh_table_and_moatamednias_ranking(shared):
    table = pd.read_csv(shared / "reference/neh_amc.csv").query("cn_ii > 0")
    assert cn_gis.amc_cn(table.cn_ii, 1).tolist() == table.cn_i.tolist()
    assert cn_gis.amc_cn(table.cn_ii, 3).tolist() == table.cn_iii.tolist()
    high = table.query("cn_ii >= 85")

    def rmse(formula, amc, column):
        return np.sqrt(
            np.mean((cn_gis.amc_cn(high.cn_ii, amc, formula=formula) - high[column]) ** 2)
        )

    order = ["neitsch", "chow", "sobhani", "hawkins", "mishra"]
    assert [rmse(f, 1, "cn_i") for f in order] == pytest.approx(
        [0.71, 1.34, 1.55, 1.81, 1.84], abs=0.005
    )
    wet = [rmse(f, 3, "cn_iii") for f in order]
    assert min(wet) == wet[0] == pytest.approx(0.29, abs=0.005)


def test_the_table_is_interpolated():
    assert cn_gis.amc_cn(74.5, 1) == 56


def test_corrected_misprints():
    assert cn_gis.amc_cn(74.6, [1, 3], formula="hawkins") == pytest.approx([56.3, 87.3], abs=0.05)
    assert cn_gis.amc_cn(20, 1, formula="neitsch") == 8


def test_classes_by_season():
    assert cn_gis.amc_class([12.6, 13, 28, 28.1], growing=False).tolist() == [1, 2, 2, 3]
    assert cn_gis.amc_class([35.5, 36, 53, 53.4], growing=True).tolist() == [1, 2, 2, 3]
    assert np.isnan(cn_gis.amc_class(np.nan, growing=True))


def test_a_season_that_is_unknown_or_a_word_does_not_count_as_growing():
    np.testing.assert_array_equal(cn_gis.amc_class(30, growing=[1, 0, np.nan]), [1, 3, np.nan])
    with pytest.raises(cn_gis.InputError, match="growing must be 1"):
        cn_gis.amc_class(30, growing=pd.Series(["dormant", "growing"]))


@pytest.mark.parametrize("growing, low, high", [(False, 0.5, 1.1), (True, 1.4, 2.1)])
def test_the_handbooks_limits_in_inches_are_class_ii(growing, low, high):
    inches = np.array([low - 0.01, low, high, high + 0.01])
    assert cn_gis.amc_class(inches * 25.4, growing=growing).tolist() == [1, 2, 2, 3]


def test_a_rounding_error_does_not_change_the_class():
    assert cn_gis.amc_class([12.7 - 1e-12, 28 + 1e-12], growing=False).tolist() == [2, 2]
