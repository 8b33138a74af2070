"""The equations give back the type that they were given."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cn_gis
from cn_gis.errors import collect_warnings
from tests.builders import scs

EQUATIONS = [
    lambda x: cn_gis.runoff_depth(75, x),
    lambda x: cn_gis.runoff_depth(depth_mm=x, cn=80),
    lambda x: cn_gis.event_cn(x, 10),
    lambda x: cn_gis.amc_cn(x, 3),
    lambda x: cn_gis.amc_class(x, growing=True),
    lambda x: cn_gis.api_cn(x, api_class="forest", soil_group="B"),
    lambda x: cn_gis.composite_cn(x, 0.2),
    lambda x: cn_gis.slope_cn(x, 0.2, method="huang"),
    lambda x: cn_gis.peak_flow(x, area_km2=2, length_km=2, slope_m_km=5),
    lambda x: cn_gis.fallow_conductivity("B", sand_pct=x),
    lambda x: cn_gis.effective_conductivity(4, cn=x),
    *(cn_gis.retention, cn_gis.cn_for_low_lambda, cn_gis.api_condition),
]


@pytest.mark.parametrize("equation", EQUATIONS)
def test_labels_come_back(equation):
    values = np.array([[60.0, 70], [80, 90]])
    frame = pd.DataFrame(values, ["a", "b"], ["p", "q"])
    array = xr.DataArray(values, {"y": [5, 4], "x": [1, 2]})
    expected = pd.DataFrame(equation(values), frame.index, frame.columns)
    pd.testing.assert_frame_equal(equation(frame), expected)
    pd.testing.assert_series_equal(equation(frame["q"]), expected["q"], check_names=False)
    xr.testing.assert_equal(equation(array), array.copy(data=equation(values)))
    assert isinstance(equation(60), float)


def test_arguments_are_paired_by_label():
    found = cn_gis.runoff_depth(pd.Series({"a": 50, "b": 100}), pd.Series({"b": 90, "a": 70}))
    assert found.to_dict() == pytest.approx({"a": scs(50, 70), "b": scs(100, 90)})
    rain, cn = xr.DataArray([50, 100], {"storm": [1, 2]}), xr.DataArray([70, 90], {"x": [1, 2]})
    assert cn_gis.runoff_depth(rain, cn).sel(storm=2, x=1) == pytest.approx(scs(100, 70))


def test_a_series_follows_the_columns_of_a_frame_or_its_rows():
    rain, low, high = pd.DataFrame(50.0, ["x", "y"], ["a", "b"]), scs(50, 70), scs(50, 90)
    by_column = cn_gis.runoff_depth(rain, pd.Series({"b": 90, "a": 70}))
    by_row = cn_gis.runoff_depth(rain, pd.Series({"y": 90, "x": 70}))
    np.testing.assert_allclose([by_column, by_row.T], [[[low, high]] * 2] * 2)


def test_empty_cells_stay_empty():
    masked = cn_gis.retention(np.ma.masked_equal([50, 255], 255))
    assert masked.tolist() == [254, None]
    beside = cn_gis.runoff_depth(pd.Series([50, 50]), np.ma.masked_equal([70, 1], 1))
    assert beside.isna().tolist() == [False, True]
    unmasked = xr.DataArray([50, -9999], attrs={"_FillValue": -9999})
    np.testing.assert_array_equal(cn_gis.retention(unmasked), [254, np.nan])
    np.testing.assert_array_equal(
        cn_gis.retention(pd.Series([50, None], dtype="Int64")), [254, np.nan]
    )


def test_the_index_runs_along_time():
    days = pd.date_range("2020-01-01", periods=3)
    rain = xr.DataArray([[10, 0, 0], [0, 4, 0]], {"x": [1, 2], "time": days})
    assert cn_gis.antecedent_index(rain, k=0.5, days=2).sel(time=days[2]).values.tolist() == [
        2.5,
        2,
    ]
    index = cn_gis.antecedent_index(rain.sel(x=1).to_series(), k=0.5, days=2)
    assert index["2020-01-03"] == index[2] == 2.5


@pytest.mark.parametrize(("step", "told"), [("1D", False), ("2D", True), ("-1D", True)])
def test_dates_that_are_not_day_after_day_are_warned_of(step, told):
    rain = pd.Series(5.0, pd.date_range("2020-01-09", periods=3, freq=step, name="time"))
    for record in (rain, rain.to_xarray()):
        with collect_warnings() as warnings:
            cn_gis.antecedent_index(record, days=2)
        assert bool(warnings) == told


def test_an_equation_can_be_sent_to_another_process():
    assert pickle.loads(pickle.dumps(cn_gis.runoff_depth)) is cn_gis.runoff_depth
