"""Depths by duration, mass curves and flow path segments."""

import numpy as np
import pandas as pd
import pytest

from cn_gis import InputError, read_storms
from cn_gis.errors import collect_warnings
from cn_gis.readers.records.mass_curve import read_mass_curve
from cn_gis.readers.records.segments import read_segments


@pytest.mark.parametrize(
    ("name", "day", "five_minutes"),
    [("pittsburgh_2026", 4.98, 0.714), ("champaign_2023", 6.88, 0.884)],
)
def test_atlas_14_as_downloaded(shared, name, day, five_minutes):
    storms = read_storms(shared / f"services/recorded/atlas14/{name}.csv")
    years = (1, 2, 5, 10, 25, 50, 100, 200, 500, 1000)
    assert storms["storm"].tolist() == [f"{n}-year" for n in years]
    assert storms.loc[6, "depth_mm"] == pytest.approx(day * 25.4)
    assert storms.loc[6, "depth_5min_mm"] == pytest.approx(five_minutes * 25.4)


@pytest.mark.parametrize(
    "text",
    [
        "(millimeters)\nby duration for AEP:, '1/2,'1/100\n60-min:, 20,50\n24-hr:, 48,120\n",
        "Estimates (mm/hr)\nby duration for ARI (years):, 2,100\n60-min:, 20,50\n24-hr:, 2,5\n",
        "Estimates (mm)\nby duration for ARI (years):, 2,100\n60-min:, 20,50\n24-hr:, 48,120\n\n"
        "ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL\n"
        "by duration for ARI (years):, 2,100\n60-min:, 30,60\n24-hr:, 58,130\n",
        "Elevation: 120 (m)\nIntensity in mm/h\nduration_h,2,100\n1,20,50\n24,2,5\n",
        "Annual rain (in): 35\nDepths in mm\nduration_h,2,100\n1,20,50\n24,48,120\n",
        "note,2-year (mm),duration_h,100-year (mm)\nx,20,1,50\n,48,24,120\n",
        "duration_h;2-yr (cm);100-yr (cm)\n1;2,0;5,0\n24;4,8;12,0\n",
        "duration_min,return_period_years,depth_mm\n60,2,20\n1440,2,48\n60,100,50\n1440,100,120\n",
        "Return period,Duration,Depth (mm)\n2,1 h,20\n2,1 day,48\n100,1 h,50\n100,24 hr,120\n",
    ],
)
def test_other_layouts_of_depths_by_duration(file, text):
    storms = read_storms(file(text)).drop(columns="date")
    assert storms.to_dict("list") == {
        "storm": ["2-year", "100-year"],
        "depth_mm": [48, 120],
        "depth_60min_mm": [20, 50],
    }


@pytest.mark.parametrize(
    "text",
    [
        "return_period,duration_h,depth_mm\n2,6,30\n100,6,70\n",
        "storm,id,duration_h,depth_mm\na,1,6,30\na,2,7,70\n",
        "storm,depth_mm\na,30\n",
        "storm,return_period,duration_h,depth_mm\nshort,10,6,30\nlong,10,24,70\n",
        "date,ari,duration_h,depth_mm\n2020-05-01,2,6,30\n2021-06-01,2,24,70\n",
    ],
)
def test_a_table_of_storms_is_not_taken_for_one(file, text):
    rows = pd.read_csv(file(text))
    assert read_storms(file(text))["depth_mm"].tolist() == rows["depth_mm"].tolist()


def test_the_first_sheet_of_storms_is_read_whatever_its_kind(tmp_path, warned):
    sheets = {
        "Storms": [["storm", "depth_mm"], ["a", 30]],
        "By duration": [["", "Rainfall (mm)"], ["duration_h", 2], [1, 20], [24, 48]],
    }
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        for title, rows in sheets.items():
            pd.DataFrame(rows).to_excel(book, sheet_name=title, header=False, index=False)
    assert read_storms(path)["depth_mm"].tolist() == [30] and "'By duration'" in warned[0]
    assert read_storms(f"{path}#By duration")["depth_mm"].tolist() == [48]


def test_the_unit_above_the_header_wins_over_the_option_and_that_is_told(file, warned):
    storms = read_storms(file("Table 3 (in)\nduration_h,2,100\n24,2,5\n"), rain_unit="mm")
    assert storms["depth_mm"].tolist() == [50.8, 127]
    assert len(warned) == 1 and "--rain-unit was not applied" in warned[0]


def test_a_table_of_storms_keeps_the_shorter_depths_that_it_can_read(file):
    titles = "depth_mm,depth_1h_in,depth_1.5h_mm,depth_6h,depth_2h_mm,depth_120min_mm"
    storms = read_storms(file(f"{titles}\n90,1,30,?,40,50\n"))
    assert storms.filter(like="depth").to_dict("list") == {
        "depth_mm": [90],
        "depth_60min_mm": [25.4],
        "depth_90min_mm": [30],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration_h,2,100\n1,20,50\n24,48,120\n", "--rain-unit"),
        ("Elevation (m): 120\nduration_h,2\n1,20\n24,48\n", "--rain-unit"),
        ("duration_h,2 (mm)\n1,20\n24,2\n", "2-year is below that of a shorter"),
        ("duration_h,2 (mm)\n1,20\n24,9999\n", "above 6,000 mm"),
        ("duration_h,2 (mm)\n1,20\n6,48\n", "no 24-hour depth for 2-year"),
        ("duration,2 (mm)\n1,20\n24,48\n", "duration_min or duration_h"),
        ("duration_h,2 (mm)\n24,20\n24,48\n", "two depths"),
        ("duration_h,2 (mm)\n1,-999\n24,48\n", "row 2"),
        ("duration_h,50 (mm),1 (mm)\n24,48,120\n", "50-year storm has less rain than the 1-year"),
        ("duration_h,0.5 (mm),0.01 (mm)\n24,48,120\n", "annual chances"),
        ("duration_h,ari,depth_mm\n1,50,20\n24,50,48\n1,1,50\n24,1,120\n", "annual chances"),
    ],
)
def test_depths_that_cannot_be_meant(file, text, message):
    with pytest.raises(InputError, match=message):
        read_storms(file(text))


@pytest.mark.parametrize(
    "text",
    [
        "time_h,fraction\n0,0\n1,0.25\n2,1\n",
        "Minutes;Cumulative (%)\n60;25\n120;100\n",
        "hour,cumulative_in,increment_in\n0,0,0\n1,1,1\n2,4,3\n",
        "time_h,cumulative time (%),fraction\n1,50,0.25\n2,100,1\n",
        "Time (min),Incremental rain (mm)\n60,5\n120,15\n",
    ],
)
def test_mass_curves(file, text):
    with collect_warnings() as warnings:
        np.testing.assert_allclose(read_mass_curve(file(text)), [[0, 1, 2], [0, 0.25, 1]])
    assert not warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time_h,rain_mm\n1,5\n2,15\n3,5\n", "increment_mm"),
        ("time_h,fraction\n0,0\n1,0.6\n", "ends at 0.6"),
        ("time_h,fraction\n0,0\n2,0.6\n1,1\n", "row 4"),
        ("time_h,increment_mm\n0,5\n1,5\n", "no rain at time 0"),
        ("time_h,increment (mm/h)\n1,10\n3,10\n", "increment_mm"),
        ("time,fraction\n0,0\n1,1\n", "time_h or time_min"),
    ],
)
def test_mass_curves_that_cannot_be_meant(file, text, message):
    with pytest.raises(InputError, match=message):
        read_mass_curve(file(text))


def test_segments_in_either_system(file):
    us = read_segments(
        file(
            "Type,Surface,Length (ft),Slope (%),Manning's n,P2 (in),Area (ft²),Perimeter (ft)\n"
            "Sheet flow,Dense grass,100,1,,3.6,,\nShallow concentrated,Unpaved,1000,2,,,,\n"
            "Channel,,5000,0.5,0.05,,30,15\n"
        )
    )
    si = read_segments(
        file(
            "flow,surface,length_m,slope,n,p2_mm,radius_m\nsheet,dense_grass,30.48,0.01,0.24,91.44,\n"
            "shallow,unpaved,304.8,0.02,,,\nchannel,,1524,0.005,0.05,,0.6096\n"
        )
    )
    pd.testing.assert_frame_equal(us, si)


def test_all_that_segments_lack_is_told_at_once(file):
    text = "flow,length_m,slope\nsheet,30,0.01\nshallow,300,2\nchannel,900,0.01\n"
    with pytest.raises(InputError) as caught:
        read_segments(file(text))
    told = ["slope_pct", "row 2: sheet", "row 3: shallow", "row 4: a channel"]
    assert all(text in problem for text, problem in zip(told, caught.value.problems, strict=True))
