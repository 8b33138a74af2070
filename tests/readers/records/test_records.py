import numpy as np
import pandas as pd
import pytest
from numpy import nan

from cn_gis import read_flow, read_rain


def same(record, values, start="2021-03-01"):
    assert record.index.equals(pd.date_range(start, periods=len(values)))
    np.testing.assert_allclose(record, values, rtol=1e-12)


def daily(header, *cells):
    return "\n".join([header, *(f"2021-03-{n:02},{cell}" for n, cell in enumerate(cells, 1))])


def hourly(header, stamps, value=1):
    return "\n".join([header, *(f"{stamp},{value}" for stamp in stamps)])


@pytest.mark.parametrize(
    "text",
    [
        "date,rain_mm\n2021-03-03,0\n2021-03-01,2.5\n2021-03-01,2.5",
        "Gauge 12\nDate,1 May 2022\n\nYear,Month,Day,Tmax,Rain (mm)\n2021,3,1,9,2.5\n2021,3,3,8,0",
        "YYYY MM DD rain (mm)\n2021 03 01 2.5\n2021 03 03 0",
        "year,doy,prcp (mm/day)\n2021.0,60.0,2.5\n2021.0,62.0,0",
        "Datum (TT.MM.JJJJ);Niederschlag [mm]\n01.03.2021;2,5\n03.03.2021;0",
        "# RH = daily precipitation amount (in 0.1 mm) (-1 for <0.05 mm)\n# TG = mean (in 0.1 C)\n"
        "# STN,YYYYMMDD,TG,RH\n260,20210301,51,25\n260,20210303,49,-1",
        "date,time,rain_cm\n2021-03-01,0700,0.25\n2021-03-03,0830,0",
        "date,value,unit\n2021-03-01,2.5,mm\n2021-03-03,0,mm",
        "date,P (hPa),rain (mm)\n2021-03-01,1013,2.5\n2021-03-03,998,0",
        "Station  one\nLati 31.7\nLong -83.8\nElev 138\n2021060002.5\n2021061-99.0\n2021062000.0",
    ],
)
def test_layouts(file, text):
    record = read_rain(file(text))
    same(record, [2.5, nan, 0])
    assert record.name == "depth_mm"


def test_a_file_without_a_header(file):
    same(read_rain(file("2021-03-01,1\n2021-03-02,2"), rain_unit="in"), [25.4, 50.8])


def test_traces_and_codes_for_missing(file):
    cells = ["T", "trace", "<0.1", -99, -9999, -99.9, 999.9, 9999, "M", "NA", "", 99.9]
    same(read_rain(file(daily("date,rain_mm", *cells))), [0, 0, 0, *[nan] * 8, 99.9])
    same(read_rain(file(daily("date,rain_in", 99.99, 9.99))), [nan, 253.746])
    same(read_rain(file(daily("date,rain (0.1 mm)", 999, 9999))), [99.9, nan])


@pytest.mark.parametrize(
    "text",
    [
        daily("date,Precip (mm),Precip Flag,Temp Flag", ",T,M", "0,C,", "30,A,", "4,E,A"),
        daily("date,rain_mm,flag", "0,", "0,M", "30,accumulated", "4,"),
        daily("date,rain_mm", "T", "S", "30A", 4),
        daily("date,rain_mm,Period of the reading (days)", "0,1", ",", "30,2", "4,1"),
    ],
)
def test_a_total_of_several_days_is_no_days_rain(file, warned, text):
    same(read_rain(file(text)), [0, nan, nan, 4])
    assert "several days" in warned[0]


def test_noaa_attributes(file):
    text = daily("DATE,PRCP,PRCP_ATTRIBUTES", '1,",,W,2400"', '9,",O,7"', '0,"P,,0"', '0,"T,,W"')
    same(read_rain(file(text), rain_unit="in"), [25.4, nan, nan, 0])


def test_the_unit_is_never_guessed(file, refusal):
    path = file(daily("DATE,PRCP", 10))
    assert "--rain-unit" in refusal(read_rain, path)
    for unit, mm in {"mm": 10, "in": 254, "0.1mm": 1, "cm": 100}.items():
        same(read_rain(path, rain_unit=unit), [mm])
    assert "cannot be 'feet'" in refusal(read_rain, path, rain_unit="feet")
    path = file(daily("date,rain_mm", 10))
    assert "other than --rain-unit" in refusal(read_rain, path, rain_unit="in")
    same(read_rain(path, rain_unit="mm"), [10])


def test_gauges_in_rows(file, refusal):
    path = file("station,name,date,rain_mm\n007,Mill,2021-03-01,1\n008,Dam,2021-03-01,2")
    assert "007, 008. Choose one with --station" in refusal(read_rain, path)
    same(read_rain(path, station="7"), [1])
    same(read_rain(path, station="dam"), [2])
    assert "no --station 'Weir'" in refusal(read_rain, path, station="Weir")


@pytest.mark.parametrize("header", ["date,Mill (mm),Dam (mm)", "date,rain_mill_mm,rain_dam_mm"])
def test_gauges_in_columns(file, refusal, header):
    path = file(daily(header, "1,2"))
    assert "--rain-column" in refusal(read_rain, path)
    same(read_rain(path, station="Dam"), [2])
    same(read_rain(path, rain_column=header.split(",")[1]), [1])
    assert "--rain-column 'x'" in refusal(read_rain, path, rain_column="x")


def test_precipitation_is_preferred_to_rain_and_that_is_told(file, warned):
    same(read_rain(file(daily("date,Rain (mm),Precip (mm)", "1,3"))), [3])
    assert "--rain-column" in warned[0]


def test_a_running_total_is_pointed_out(file, warned):
    read_rain(file(daily("date,rain_mm", *range(12))))
    assert "running total" in warned[0]


def test_steps_are_summed_and_an_incomplete_day_is_missing(file, warned):
    stamps = pd.date_range("2021-03-01", periods=72, freq="h").delete(30)
    same(read_rain(file(hourly("time,rain_mm", stamps[::-1]))), [24, nan, 24])
    assert any("1 day(s)" in message for message in warned)


def test_steps_stamped_at_their_end(file):
    stamps = [f"2021-03-0{day},{hour}" for day in (1, 2) for hour in range(1, 25)]
    same(read_rain(file(hourly("date,hour,rain_mm", stamps))), [24, 24])
    stamps = pd.date_range("2021-03-01 00:30", periods=48, freq="30min")
    same(read_rain(file(hourly("date,rain_mm", stamps))), [48])


def test_an_intensity_is_multiplied_by_its_step(file):
    stamps = pd.date_range("2021-03-01", periods=96, freq="15min")
    same(read_rain(file(hourly("date,rain (mm/h)", stamps, 2))), [48])


def test_the_repeated_hour_at_the_end_of_summer_time(file):
    text = hourly("date,rain_mm", pd.date_range("2021-11-06", periods=48, freq="h"))
    same(read_rain(file(text + "\n2021-11-07 01:00,3")), [24, nan], "2021-11-06")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (daily("date,rain_mm", 1, -2), "row 3: the column 'rain_mm' holds '-2'"),
        (daily("date,rain_mm", 1, 2) + "\n2021-03-01,3", "rows 2, 4"),
        (daily("date,rain_mm", 1) + "\n,3", "needs its date"),
        (daily("date,rain_in", 120), "--rain-unit"),
        (daily("date,rain_mm", "M"), "no readings"),
        (daily("date,rain (mm/h)", 1, 2), "intensity"),
        (daily("date,Rain (cumulative) (mm)", 1, 2), "--rain-column"),
        (daily("date,flow_cfs", 1), "--rain-column"),
        (hourly("date,rain_mm", [f"2021-0{month}-01" for month in range(1, 7)]), "a month"),
        (hourly("date,rain_mm", ["2021-03-01 04:00", "2021-03-01 05:00"]), "missing, not dry"),
        (hourly("date,rain_mm", ["2021-03-01 04:00", "2021-03-01 04:07"]), "regular step"),
    ],
)
def test_refusals(file, refusal, text, expected):
    assert expected in refusal(read_rain, file(text))


def test_a_series_is_in_mm_already():
    series = pd.Series([3.0, 1.0], pd.to_datetime(["2021-03-03", "2021-03-01"]))
    record = read_rain(series, rain_unit="in")
    same(record, [1, nan, 3])
    pd.testing.assert_series_equal(read_rain(record), record)
    assert series.tolist() == [3, 1]


@pytest.mark.parametrize(("unit", "m3s"), [("m3/s", 1000), ("cfs", 28.316846592), ("l/s", 1)])
def test_flow_units(file, refusal, unit, m3s):
    same(read_flow(file(daily(f"date,Q ({unit})", 1000, -999))), [m3s, nan])
    path = file(daily("date,discharge", 1000))
    same(read_flow(path, flow_unit=unit), [m3s])
    assert "--flow-unit" in refusal(read_flow, path)


def test_usgs_rdb(file):
    text = """# Daily values
#    TS   parameter  statistic  Description
#    771  00060      00003      Discharge, cubic feet per second (Mean)
agency_cd site_no datetime 770_00065_00003 771_00060_00003 771_00060_00003_cd
5s 15s 20d 14n 14n 10s
USGS 01000001 2021-03-01 3.1 1000 A
USGS 01000001 2021-03-02 3.2 Ice P
"""
    head, body = text.split("agency_cd")
    same(read_flow(file(head + "agency_cd" + body.replace(" ", "\t"))), [28.316846592, nan])


def test_flow_that_is_flagged_as_faulty_is_missing(file, warned):
    same(read_flow(file(daily("date,flow_m3s,flag", '1,"P,e"', "500,invalid"))), [1, nan])
    assert "row 3: flagged" in warned[0]


def test_flow_is_averaged(file, refusal):
    text = "date,flow_m3s\n" + "\n".join(f"2021-03-01 {6 * n}:00,{n}" for n in range(4))
    same(read_flow(file(text)), [1.5])
    assert "negative" in refusal(read_flow, file(daily("date,flow_m3s", -1)))


@pytest.mark.parametrize(("step", "told"), [("7D", True), ("2D", False)])
def test_what_may_be_weekly_totals_is_warned_of(file, warned, step, told):
    read_rain(file(hourly("date,rain_mm", pd.date_range("2021-03-01", periods=9, freq=step))))
    assert any("a value every 7 days" in message for message in warned) == told


def test_a_rate_that_the_title_does_not_bear_out_is_warned_of(file, warned):
    text = hourly("date,rain (mm)", pd.date_range("2021-03-01", periods=96, freq="15min"), 1)
    same(read_rain(file(text), rain_unit="mm/h"), [96])
    assert any("not read as the rate" in message for message in warned)
