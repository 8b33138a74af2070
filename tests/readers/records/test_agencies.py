"""Synthetic records in agencies' layouts, running totals, and records in several files."""

import numpy as np
import pandas as pd
import pytest

from cn_gis import read_flow, read_rain, read_storms
from cn_gis.readers.records.record import read_temperature

NAN = float("nan")


def same(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("title", ["PRCP_ATTRIBUTES", "flag_prcp"])
def test_gsod_has_flags_of_its_own(file, warned, title):
    days = [(1, "D"), (0, "H"), (2, "C"), (3, "F"), (0, "I"), (99.99, " "), (0.5, "G")]
    rows = "".join(f"2019-05-0{n},{rain},{flag}\n" for n, (rain, flag) in enumerate(days, 1))
    found = read_rain(file(f"DATE,PRCP,{title}\n{rows}"), rain_unit="in")
    same(found / 25.4, [1, NAN, 2, 3, NAN, NAN, 0.5])
    assert len(warned) == 1 and "row 4: the reports cover 6 to 18 hours" in warned[0]


def test_a_flag_that_is_not_known_is_named(file, warned):
    same(read_rain(file("date,rain_mm,flag\n2020-01-01,4,E\n2020-01-02,5,Z9\n")), [4, 5])
    assert len(warned) == 1 and "row 3: the column 'flag' holds 'Z9'" in warned[0]


@pytest.mark.parametrize(
    "text",
    [
        "STATIONS_ID;MESS_DATUM;QN_6;  RS; RSF;SH_TAG;eor\n 44;20200101; 9; 3.5; 6; 0;eor\n"
        " 44;20200102; 9;-999; 6; 0;eor\n",
        "21-25 RR : Precipitation amount in 0.1 mm\n\nSTAID, SOUID, DATE, RR, Q_RR\n"
        "1,2,20200101,35,0\n1,2,20200102,800,1\n",
        "NUM_POSTE;NOM_USUEL;AAAAMMJJ;RR;QRR;TN;QTN\n1;X;20200101;3.5;9;1;1\n1;X;20200102;80;2;1;1\n",
        "# RH = Daily precipitation amount (in 0.1 mm)\n# RHX = Maximum hourly precipitation "
        "amount (in 0.1 mm)\n# STN,YYYYMMDD,RH,RHX\n260,20200101,35,9\n260,20200102,,\n",
        "1.0\n2.0\n3\nYear Mnth Day Hr\tDayl(s)\tPRCP(mm/day)\n2020 01 01 12\t1.0\t3.50\n"
        "2020 01 02 12\t1.0\t-999.00\n",
        "g1.pcp: synthetic\n NBYR TSTEP LAT LON ELEV\n 1 0 1.0 2.0 3.0\n2020 1 3.5\n2020 2 -99.0\n",
    ],
    ids=["DWD", "ECA&D", "Météo-France", "KNMI", "CAMELS", "SWAT+"],
)
def test_daily_layouts(file, text):
    found = read_rain(file(text))
    same(found, [3.5, NAN])
    assert found.index[0] == pd.Timestamp("2020-01-01")


@pytest.mark.parametrize("text", ["20200229\n3.5\n-99\n", "2020 2 29 3.5\n2020 3 1 -99\n"])
def test_files_without_a_header_need_their_unit(file, refusal, text):
    assert "--rain-unit" in refusal(read_rain, file(text))
    found = read_rain(file(text), rain_unit="mm")
    assert found.index[1] == pd.Timestamp("2020-03-01") and found.iloc[0] == 3.5


def test_other_weather_of_swat_plus_is_no_rain(file, refusal):
    text = "g1.slr: synthetic\nnbyr tstep lat lon elev\n1 0 1 2 3\n2020 1 9.5\n"
    assert "not one of daily rain" in refusal(read_rain, file(text))


def test_camels_flow(file):
    text = "01234567 2020 01 01   100.00 A:e\n01234567 2020 01 02  -999.00 M\n"
    same(read_flow(file(text), flow_unit="cfs"), [100 * 0.3048**3, NAN])


def test_dwd_stamps_an_hour_with_its_end(file):
    hours = pd.date_range("2020-01-01", periods=72, freq="h")
    rows = "".join(f"44;{h:%Y%m%d%H};3;{7 * (n == 24)};1;eor\n" for n, h in enumerate(hours))
    found = read_rain(file("STATIONS_ID;MESS_DATUM;QN_8;R1;RS_IND;eor\n" + rows))
    assert found["2020-01-01":"2020-01-02"].tolist() == [7, 0]


def test_rain_a_hair_below_zero_is_dry(file):
    same(read_rain(file("date,tp (m)\n2020-01-01,-4e-9\n2020-01-02,0.01\n")), [0, 10])
    assert read_storms(file("depth_mm,p5_mm\n50,-1e-14\n")).p5_mm.tolist() == [0]


def steps(values, start="2020-01-01", freq="h"):
    return pd.Series(np.ravel(values), pd.date_range(start, periods=np.size(values), freq=freq))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("start, per_day", [("00:00", 24), ("01:00", 24), ("00:00", 144)])
def test_a_total_that_starts_again_each_day_gives_the_days_rain(warned, seed, start, per_day):
    random = np.random.default_rng(seed)
    own = random.exponential(2, (9, per_day)).round(1) * (random.random((9, per_day)) < 0.15)
    timing = f"2020-01-01 {start}", f"{1440 // per_day}min"
    same(read_rain(steps(own, *timing)), own.sum(axis=1))
    assert not any("running total" in message for message in warned)
    same(read_rain(steps(own.cumsum(axis=1), *timing)), own.sum(axis=1))
    assert "running total" in warned[-1]


def test_other_running_totals_are_named(warned):
    showers = np.resize([0, 3, 0, 0, 1.5], (3, 30))
    read_rain(steps(showers.cumsum(axis=1), freq="D"))
    assert "running total" in warned.pop()
    read_rain(steps(showers[:, :24].cumsum(axis=1), "2020-01-01 09:00"))
    assert any("running total" in message for message in warned)


def test_a_days_rain_spread_over_its_hours_is_no_total(warned):
    same(read_rain(steps(np.repeat([1, 2, 0.5], 24))), [24, 48, 12])
    assert not any("running total" in message for message in warned)


def test_files_are_periods_that_must_agree(file, tmp_path, refusal):
    early = file("date,rain_mm\n2019-12-30,1\n2019-12-31,25.4\n2020-01-01,\n", "r2019.csv")
    late = file("date,rain_in\n2019-12-31,1\n2020-01-01,0\n2020-01-03,2\n", "r2020.csv")
    same(read_rain([late, early]), [1, 25.4, 0, NAN, 50.8])
    same(read_rain(str(tmp_path / "r20*.csv")), [1, 25.4, 0, NAN, 50.8])
    other = file("date,rain_mm\n2019-12-31,7\n", "other.csv")
    message = refusal(read_rain, [early, other])
    assert "r2019.csv and " in message and "first on 2019-12-31" in message


def test_records_of_different_periods_have_their_common_days():
    rain, flow = read_rain(steps(range(5), freq="D")), read_flow(steps(range(5), "2020-01-03", "D"))
    assert len(pd.concat([rain, flow], axis=1, join="inner")) == 3


def test_several_storm_tables(file, refusal):
    one, two = file("storm,depth_mm\na,5\n", "1.csv"), file("storm,id,depth_in\nb,x,1\n", "2.csv")
    found = read_storms([one, two, one])
    assert found[["storm", "id", "depth_mm"]].values.tolist() == [["a", "", 5], ["b", "x", 25.4]]
    assert "called 'a'" in refusal(read_storms, [one, file("storm,depth_mm\na,6\n")])


@pytest.mark.parametrize("title, unit", [("flow_mm", None), ("Q (mm/d)", None), ("Q", "mm/day")])
def test_flow_as_a_depth(file, refusal, title, unit):
    path = file(f"date,rain_mm,{title}\n2020-01-01,0,2\n2020-01-02,0,999.9\n")
    same(read_flow(path, flow_unit=unit, area_km2=43.2), [1, NAN])
    assert "area" in refusal(read_flow, path, flow_unit=unit)


@pytest.mark.parametrize(
    "titles, cells, kind",
    [
        ("tmean_c", "-5", "mean"),
        ("tmin (deg c),tmax (deg c)", "-8,-2", "mean"),
        ("Mean Temp (°F),Mean Temp Flag", "23,", "mean"),
        ("temperature_2m_mean (K)", "268.15", "mean"),
        ("tmax_c", "-5", "max"),
    ],
)
def test_temperature(file, titles, cells, kind):
    found = read_temperature(file(f"date,rain_mm,{titles}\n2020-01-01,1,{cells}\n"))
    assert (found.iloc[0], found.attrs["kind"]) == (pytest.approx(-5), kind)


def test_minus_99_fahrenheit_is_no_frost(file):
    found = read_temperature(file("date,rain_mm,tmean_f\n2020-07-01,1,-99\n2020-07-02,1,68\n"))
    same(found, [NAN, 20])


def test_a_temperature_without_its_unit_is_not_used(file, warned):
    assert read_temperature(file("date,rain_mm\n2020-01-01,1\n")) is None and not warned
    assert read_temperature(file("date,rain_mm,TMAX\n2020-01-01,1,30\n")) is None
    assert "(C) or (F)" in warned[0]
