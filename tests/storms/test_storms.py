"""Storms over a basin: moisture, λ, records, and peak flow."""

import math

import numpy as np
import pandas as pd
import pytest

import cn_gis
from cn_gis import AMC, API, APIClass, InputError
from tests.builders import LOOKUP, box, polygons, raster, read, scs

CNS, DRY, WET = (30, 67, 55, 78), (15, 47, 35, 60), (50, 83, 74, 90)


def mean_runoff(p, cns, lam=0.2):
    return np.mean([scs(p, cn, lam) for cn in cns])


def storms(**columns):
    count = len(next(iter(columns.values())))
    return pd.DataFrame({"storm": [f"s{i}" for i in range(count)], "depth_mm": 80.0} | columns)


@pytest.fixture
def basin(square):
    return cn_gis.overlay(**square)


@pytest.fixture
def halves(square):
    zones = polygons(
        [box(0, 0, 100, 200), box(100, 0, 200, 200)],
        name=["W", "E"],
        len_m=[900, None],
        grade=[0.01, 0.02],
    )
    return cn_gis.overlay(**square | {"subcatchments": zones}, id_field="name")


def test_the_mean_of_the_runoff_and_the_runoff_of_the_mean():
    land = polygons([box(0, 0, 60, 100), box(60, 0, 100, 100)], landuse=[98, 41], hydgrp=["B", "B"])
    table = cn_gis.overlay(land, land, lookup=LOOKUP).runoff(25.4)
    assert list(table) == [
        *("id", "storm", "date", "depth_mm", "p5_mm", "api_mm", "amc", "cn"),
        *("runoff_mm", "runoff_lumped_mm", "volume_m3", "coverage"),
    ]
    assert (table.runoff_mm[0], table.runoff_lumped_mm[0]) == pytest.approx(
        (12.05, 2.41), abs=0.005
    )
    assert table.volume_m3[0] == pytest.approx(table.runoff_mm[0] * 10)


def test_st_esprit(shared):
    events = pd.read_csv(shared / "reference/st_esprit_events.csv")
    land = {
        "residential": 0.144,
        "pasture": 0.248,
        "grain": 0.148,
        "row_crops": 0.24,
        "forest": 0.22,
    }
    xs, ys = np.cumsum([0, *land.values()]) * 1000, np.cumsum([0, 0.47, 0.31, 0.22]) * 1000
    basin = cn_gis.overlay(
        polygons(box(xs[:-1], 0, xs[1:], 1000), landuse=list(land)),
        polygons(box(0, ys[:-1], 1000, ys[1:]), hydgrp=list("BCD")),
        lookup=pd.DataFrame(
            {"code": list(land), "api_class": list(land), "A": 1, "B": 2, "C": 3, "D": 4}
        ),
    )
    found = basin.runoff(events[["date", "depth_mm", "api_mm"]], moisture=API()).runoff_mm
    expected = [1.05, 5.18, 12.32, 3.85, 4.51, 1.23, 1.17, 2.90, 1.73, 1.49, 8.98, 25.17]
    assert found.tolist() == pytest.approx(expected, abs=0.005)
    seen = events.observed_runoff_mm
    assert ((found - seen) ** 2).sum() / ((seen - seen.mean()) ** 2).sum() == pytest.approx(
        0.043, abs=5e-4
    )


def test_amc_from_date_season_or_class(basin):
    table = storms(
        date=pd.to_datetime(["2020-07-01", "2020-01-01", "2020-07-01", "2020-07-01"]),
        p5_mm=[30] * 4, season=[None, None, "dormant", None], amc=[None, None, None, "II"],
    )  # fmt: skip
    found = basin.runoff(table, moisture=AMC())
    assert found.amc.tolist() == ["I", "III", "III", "II"]
    assert found.runoff_mm.tolist() == pytest.approx(
        [mean_runoff(80, c) for c in (DRY, WET, WET, CNS)]
    )
    assert basin.runoff(table, moisture=AMC(), growing_season="12-2").amc.tolist()[:2] == [
        "III",
        "I",
    ]


def test_the_growing_season_turns_south_of_the_equator():
    land = polygons([box(-5e5, 5e6, -4.99e5, 5.001e6)], "EPSG:32755", landuse=[41], hydgrp=["B"])
    table = storms(date=pd.to_datetime(["2020-07-01", "2020-01-01"]), p5_mm=[30, 30])
    assert cn_gis.overlay(land, land, lookup=LOOKUP).runoff(table, moisture=AMC()).amc.tolist() == [
        "III",
        "I",
    ]


def test_lambda_is_converted_after_moisture(basin):
    low = [1000 / (10 + 1.33 * (1000 / cn - 10) ** 1.15) for cn in WET]
    found = basin.simulate(80, moisture=AMC(condition="III"), lam=0.05)
    assert (found.table().cn[0], found.table().runoff_mm[0]) == pytest.approx(
        (np.mean(low), mean_runoff(80, low, 0.05))
    )
    assert found.warnings == []


def test_another_lambda_converts_nothing_and_warns(basin):
    found = basin.simulate(80, lam=0.1)
    assert found.table().runoff_mm[0] == pytest.approx(mean_runoff(80, CNS, 0.1))
    assert "must have been fitted" in found.warnings[0]


def test_api_curves_keep_fixed_land_and_clamp(square, tmp_path):
    square["landuse"] = raster(tmp_path / "l.tif", [[24, 24], [82, 82]])
    found = cn_gis.overlay(**square).simulate(storms(api_mm=[30, 100, 140]), moisture=API())
    cn = found.table().cn
    assert cn[0] == pytest.approx((89 + 77.14) / 2, abs=0.005)
    assert cn[1] == cn[2]
    assert any("clamped to that for storm s2" in text for text in found.warnings)


def test_api_needs_its_classes(square):
    square["lookup"] = LOOKUP.drop(columns="api_class")
    with pytest.raises(InputError, match=r"api_class.*41, 82"):
        cn_gis.overlay(**square).runoff(storms(api_mm=[30]), moisture=API())


def test_api_classes(basin):
    found = basin.runoff(storms(api_mm=[15, 30, 31]), moisture=APIClass())
    assert found.cn.tolist() == pytest.approx([np.mean(c) for c in (DRY, CNS, WET)])


@pytest.mark.parametrize("moisture", [AMC(), API(), APIClass()])
def test_moisture_without_antecedent_rain_is_refused(basin, moisture):
    with pytest.raises(InputError, match="--moisture needs"):
        basin.runoff(50, moisture=moisture)


def test_a_depth_for_each_subcatchment(halves, tmp_path):
    table = pd.DataFrame(
        {"storm": list("aabbc"), "id": ["W", "E", "", "e", "W"], "depth_mm": [60, 90, 70, 20, 5]}
    )
    found = halves.simulate(table)
    rows = found.table().set_index(["id", "storm"])
    assert rows.depth_mm.tolist() == pytest.approx([60, 70, 5, 90, 20, np.nan], nan_ok=True)
    assert rows.runoff_mm["E", "a"] == pytest.approx(mean_runoff(90, (67, 78)))
    assert "Storm c has no depth for subcatchment E" in found.warnings[0]
    expected = [[scs(60, 30), scs(90, 67)], [scs(60, 55), scs(90, 78)]]
    np.testing.assert_allclose(
        read(found.write_raster(tmp_path / "a.tif", storm="a")), expected, rtol=1e-6
    )
    with pytest.raises(InputError, match="name subcatchment N"):
        halves.runoff(table.replace("W", "N"))


@pytest.fixture
def record():
    rain = pd.Series(0.0, pd.date_range("2020-06-01", periods=40))
    rain.iloc[[17, 19, 20, 25, 30, 31]] = [10, 50, 80, 0.05, np.nan, 40]
    return rain


def test_a_record_alone_makes_each_wet_day_a_storm(basin, record):
    found = basin.simulate(rain=record, moisture=AMC())
    rows = found.table().set_index("storm")
    assert rows.index.tolist() == ["2020-06-18", "2020-06-20", "2020-06-21", "2020-07-02"]
    storm = rows.loc["2020-06-21"]
    assert (storm.p5_mm, storm.api_mm, storm.amc) == pytest.approx(
        (60, 50 * 0.85 + 10 * 0.85**3, "III")
    )
    assert storm.runoff_mm == pytest.approx(mean_runoff(80, WET))


def test_a_missing_day_is_not_a_dry_day(basin, record):
    found = basin.simulate(rain=record, moisture=AMC())
    assert found.table().iloc[-1][["p5_mm", "amc", "cn", "runoff_mm", "volume_m3"]].isna().all()
    assert any("2020-07-02" in text and "--gaps zero" in text for text in found.warnings)
    assert basin.runoff(rain=record, moisture=AMC(), gaps="zero").amc.iloc[-1] == "I"
    assert basin.runoff(rain=record).runoff_mm.notna().all()


def test_a_record_fills_in_only_what_the_storms_lack(basin, record):
    table = storms(
        date=pd.to_datetime(["2020-06-21", "2020-06-21", "2021-06-21"]), p5_mm=[None, 1, None]
    )
    found = basin.runoff(table, rain=record, moisture=AMC(), gaps="zero")
    assert found.p5_mm.tolist() == pytest.approx([60, 1, np.nan], nan_ok=True)


def test_peak_flow(halves):
    channels = cn_gis.Channels(length_field="len_m", slope_field="grade", slope_unit="m/m")
    found = halves.simulate(120, channels=channels)
    q = mean_runoff(120, (30, 55)) / 25.4
    peak = 3.79 * 0.02**0.7 * 10**0.16 * q ** (0.903 * 0.02**0.017) * (0.81 / 0.02) ** -0.19
    assert found.table().peak_m3s.tolist() == pytest.approx([peak, math.nan], nan_ok=True)
    assert any("118 %" in text for text in found.warnings)
    with pytest.raises(InputError, match="--channel-slope-unit"):
        halves.runoff(120, channels=cn_gis.Channels(length_field="len_m", slope_field="grade"))


def test_storms_run_in_steps_as_in_one(halves, monkeypatch):
    table = storms(api_mm=np.arange(30) * 3.0)
    whole = halves.runoff(table, moisture=API())
    monkeypatch.setattr("cn_gis.storms.simulation._VALUES_AT_A_TIME", 28)
    pd.testing.assert_frame_equal(halves.runoff(table, moisture=API()), whole)
