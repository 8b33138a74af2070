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


def test_a_flood_after_showers_is_kept():
    rain, flow = pd.Series(0.0, DAYS), pd.Series(1.0, DAYS)
    rain.iloc[30:42:2], rain.iloc[42] = 3, 120
    flow.iloc[30:42], flow.iloc[42:45] = np.linspace(1.1, 1.6, 12), [40, 20, 8]
    (flood,) = find(rain, flow)[0].itertuples()
    assert 120 <= flood.depth_mm < 138
    assert flood.runoff_mm == pytest.approx(65, abs=3)


def test_unbroken_rain_is_split_at_the_rivers_trough():
    rain, flow = pd.Series(0.0, DAYS), pd.Series(1.0, DAYS)
    rain.iloc[20:32] = [20, 20, 5, 3, 3, 3, 4, 30, 30, 5, 5, 5]
    flow.iloc[20:33] += [4, 8, 5, 3, 2, 1, 0, 9, 12, 8, 5, 3, 1]
    events, _ = find(rain, flow)
    assert events["date"].tolist() == [DAYS[20], DAYS[26]]
    assert events["depth_mm"].tolist() == [54, 79]
    assert events["runoff_mm"].tolist() == pytest.approx([23, 38])


def test_a_wave_with_no_lull_is_kept_only_as_an_annual_peak():
    year = pd.date_range("2001-01-01", periods=365)
    rain, flow = pd.Series(0.0, year), pd.Series(1.0, year)
    wave = np.array([1, 2, 3, 4, 5, 6, 7, 6, 5, 4, 3, 2])
    rain.iloc[50:62], rain.iloc[200:212] = 10, 12
    flow.iloc[50:62], flow.iloc[200:212] = 1 + wave, 1 + wave / 2
    flow.iloc[300] = 2
    events, warnings = find(rain, flow)
    assert (events["depth_mm"].tolist(), events.attrs["annual_peaks"]) == ([120], (1, 1))
    (lost,) = events.attrs["left_out"]
    assert (lost["date"], lost["depth_mm"]) == ("2001-07-20", 144)
    assert (lost["reason"], "--max-days" in warnings) == ("long spell with no lull", True)

    flow.iloc[300] = 20
    rain.iloc[330] = 15
    events, warnings = find(rain, flow)
    assert events.attrs["annual_peaks"] == (0, 1)
    assert "2001-10-28 (outside any storm)" in warnings


@pytest.mark.parametrize(("column", "offset"), [("tmean_c", 0), ("tmax_c", 5)])
def test_snow_and_melt_are_flagged_and_left_out_unless_asked(gauge, column, offset):
    rain, flow = gauge
    rain.iloc[62] = 30
    # The first storm lies until the second, whose 3 days at 4 °C melt 36 mm of it.
    degrees = np.select([DAYS[20] > DAYS, DAYS[45] > DAYS], [5, -2], 4) + offset
    record = pd.DataFrame({"date": DAYS, "rain_mm": rain.to_numpy(), column: degrees})
    events, warnings = find(record, flow)
    assert (events["depth_mm"].tolist(), "--keep-snow" in warnings) == ([30], True)
    assert [row["reason"] for row in events.attrs["left_out"]] == ["snow", "melt"]
    assert find(record, flow, keep_snow=True)[0]["snow"].tolist() == ["snow", "melt", ""]


@pytest.mark.parametrize("seed", range(12))
def test_no_day_counts_twice_in_a_wet_climate(seed):
    random, days = np.random.default_rng(seed), pd.date_range("2001-01-01", periods=400)
    rain = pd.Series(random.exponential(8, 400) * (random.random(400) < 0.75), days)
    flow = pd.Series(0.2 + np.convolve(rain, [0.1, 0.2, 0.1, 0.05])[:400], days)
    flow.iloc[random.integers(400)] = np.nan
    events, _ = find(rain, flow, recession_days=seed % 6, max_days=1 + seed)
    assert (events["date"].to_numpy()[1:] > events["end"].to_numpy()[:-1]).all()
    sums = [rain[event.date : event.end].sum() for event in events.itertuples()]
    assert events["depth_mm"].tolist() == pytest.approx(sums)
    assert (events["runoff_mm"] >= 0).all()
    assert (events["runoff_mm"] + events["baseflow_mm"]).sum() <= flow.sum()
