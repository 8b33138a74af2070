import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis.calibration.events.separation import recursive_filter
from cn_gis.errors import collect_warnings

DAYS = pd.date_range("2001-04-01", periods=70)


@pytest.fixture
def gauge():
    """Synthetic: two storms and two showers over a baseflow of 1 mm a day."""
    rain, flow = pd.Series(0.0, DAYS), pd.Series(1.0, DAYS)
    rain.iloc[[2, 17, 20, 21, 22, 45, 62]] = [9, 2, 30, 10, 1, 50, 9]
    flow.iloc[[20, 21, 22, 23, 45, 46]] += [3, 6, 2, 1, 15, 5]
    return rain, flow


def find(rain, flow, **options):
    # Over 86.4 km², 1 m³/s is 1 mm a day.
    defaults = {"area_km2": 86.4, "recession_days": 2, "rain_unit": "mm", "flow_unit": "m3/s"}
    with collect_warnings() as warnings:
        return cn_gis.find_events(rain, flow, **(defaults | options)), " ".join(warnings)


def test_storms_by_hand(gauge):
    events, warnings = find(*gauge)
    assert events["date"].tolist() == [DAYS[20], DAYS[45]]
    assert events["end"].tolist() == [DAYS[23], DAYS[47]]
    assert events["depth_mm"].tolist() == [41, 50]
    assert events["runoff_mm"].tolist() == pytest.approx([12, 20])
    assert events["peak_m3s"].tolist() == pytest.approx([7, 16])
    assert events["p5_mm"].tolist() == [2, 0]
    assert events["api_mm"].tolist() == pytest.approx([2 * 0.85**3, 0])
    assert events["season"].tolist() == ["dormant", "growing"]
    assert not warnings


def test_the_line_follows_a_changing_baseflow(gauge):
    rain, flow = gauge
    events, _ = find(rain, flow + np.linspace(0.5, 0, 70))
    assert events["runoff_mm"].tolist() == pytest.approx([12, 20])


def test_a_steady_recession_is_no_runoff_at_all(gauge):
    flow = pd.Series(np.linspace(0.7, 0.1, 70), DAYS)
    assert find(gauge[0], flow)[0]["runoff_mm"].tolist() == [0, 0]


def test_runoff_depth_goes_with_the_area(gauge):
    events, _ = find(*gauge, area_km2=172.8)
    assert events["runoff_mm"].tolist() == pytest.approx([6, 10])


def test_filter_by_hand(gauge):
    # Quick flow: 0.9625·15, then 0.925·14.4375 − 0.9625·10, then nothing.
    events, _ = find(*gauge, baseflow="filter")
    assert events["runoff_mm"].iloc[1] == pytest.approx(14.4375 + 3.7296875)


def test_filter_starts_anew_after_a_gap():
    base = recursive_filter(np.array([1, 9, np.nan, 7, 7]), alpha=0.5)
    np.testing.assert_allclose(base, [1, 3, np.nan, 7, 7])


def test_a_rise_on_the_day_before_the_booked_rain_counts(gauge):
    rain, flow = gauge
    events, _ = find(rain.shift(1, fill_value=0), flow)
    assert events["runoff_mm"].tolist() == pytest.approx([12, 20])


def test_an_early_rise_is_not_the_baseflow_of_the_storm_before(gauge):
    rain, flow = gauge
    rain.iloc[49] = 20
    flow.iloc[[48, 49]] += [4, 2]
    assert find(rain, flow)[0]["runoff_mm"].tolist() == pytest.approx([12, 20, 6])


@pytest.mark.parametrize(("between", "depths"), [(0, [41, 50, 20]), (4, [41, 70])])
def test_storms_are_one_unless_the_river_comes_down_between(gauge, between, depths):
    rain, flow = gauge
    rain.iloc[48] = 20
    flow.iloc[[47, 48]] += [between, 6]
    events, _ = find(rain, flow)
    assert events["depth_mm"].tolist() == depths
    assert events["runoff_mm"].sum() == pytest.approx(38 + between)


@pytest.mark.parametrize(("record", "day"), [(0, 19), (0, 22), (1, 21), (1, 24)])
def test_a_storm_that_touches_a_gap_is_left_out(gauge, record, day):
    gauge[record].iloc[day] = np.nan
    events, warnings = find(*gauge)
    assert events["depth_mm"].tolist() == [50]
    assert "1 storms that touch a gap" in warnings


def test_a_missing_day_is_not_a_dry_day(gauge):
    gauge[0].iloc[36] = np.nan
    events, warnings = find(*gauge)
    assert (events["p5_mm"].iloc[1], np.isnan(events["api_mm"].iloc[1])) == (0, True)
    assert "--gaps zero" in warnings
    assert find(*gauge, gaps="zero")[0]["api_mm"].iloc[1] == 0


def test_small_long_and_cut_storms_are_left_out(gauge):
    rain, flow = gauge
    assert find(rain, flow, min_depth_mm=45)[0]["depth_mm"].tolist() == [50]
    assert find(rain, flow, max_days=1)[0]["depth_mm"].tolist() == [50]
    assert find(rain, flow.iloc[:48])[0]["depth_mm"].tolist() == [41]
    assert find(rain, flow.iloc[20:])[0]["depth_mm"].tolist() == [50]


def test_a_wrong_area_is_noticed(gauge):
    _, warnings = find(*gauge, area_km2=8.64)
    assert "Check --area" in warnings
    assert "2 of 2 storms have more runoff than rain" in warnings


def test_records_that_do_not_meet(gauge):
    rain, flow = gauge
    with pytest.raises(cn_gis.InputError, match=r"2001-04-01 to 2001-06-09.*no day in common"):
        find(rain, flow.shift(100, freq="D"))


@pytest.mark.parametrize(
    ("option", "named"),
    [
        ({"area_km2": 0}, "--area"),
        ({"area_km2": np.nan}, "--area"),
        ({"baseflow": "eye"}, "--baseflow"),
        ({"filter_alpha": 1}, "--filter-alpha"),
        ({"recession_days": -1}, "--recession-days"),
        ({"min_depth_mm": 500}, "no whole storm"),
    ],
)
def test_bad_options_are_named(gauge, option, named):
    with pytest.raises(cn_gis.InputError, match=named):
        find(*gauge, **option)


def test_difficult_run_agrees_with_its_published_events(real):
    folder = real / "difficult_run"
    ours = cn_gis.find_events(folder / "rain.csv", folder / "discharge.csv", area_km2=149.7)
    theirs = pd.read_csv(folder / "events.csv", parse_dates=["start"])
    both = ours.merge(theirs, left_on="date", right_on="start")
    both = both[np.isclose(both["depth_mm"], 25.4 * both["P_in"], rtol=0.05)]
    assert len(both) > len(theirs) / 2
    assert both["runoff_mm"].corr(both["Q_in"]) > 0.95
    assert both["runoff_mm"].sum() == pytest.approx(25.4 * both["Q_in"].sum(), rel=0.1)
