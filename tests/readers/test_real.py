"""Files as agencies and models hand them out."""

import pandas as pd
import pyogrio
import pytest

from cn_gis import read_events, read_flow, read_lookup, read_rain, read_storms
from cn_gis.readers.soils.soil_key import read_soil_key


@pytest.mark.parametrize(
    ("name", "options", "year", "total_mm", "days"),
    [
        ("rain/noaa_cdo_inches.csv", {"rain_unit": "in"}, "2021", 86.93 * 25.4, None),
        ("rain/daymet.csv", {}, "2001", 1290, 365),
        ("rain/knmi.txt", {}, "2000", 920.0, 366),
        ("rain/environment_canada.csv", {}, "1983", 597.4, 187),
        ("little_river/pcp1.pcp", {"station": "pcp146"}, "1988", 1190.5, 366 - 9),
    ],
)
def test_rain_records(real, name, options, year, total_mm, days):
    record = read_rain(real / name, **options).loc[year]
    assert record.sum() == pytest.approx(total_mm, abs=1e-6)
    assert days in (None, record.count())


def test_what_the_files_do_not_say_is_asked(real, refusal):
    assert "--rain-unit" in refusal(read_rain, real / "rain/noaa_cdo_inches.csv")
    assert "--station" in refusal(read_rain, real / "little_river/pcp1.pcp")
    assert "--flow-unit" in refusal(read_flow, real / "little_river/discharge.csv")


def test_daymet_lacks_the_last_day_of_a_leap_year(real):
    year = read_rain(real / "rain/daymet.csv").loc["2000"]
    assert year.index[year.isna()].tolist() == [pd.Timestamp("2000-12-31")]


@pytest.mark.parametrize(
    ("name", "reader", "options", "factor"),
    [
        ("difficult_run/rain.csv", read_rain, {}, 25.4),
        ("difficult_run/discharge.csv", read_flow, {}, 0.028316846592),
        ("little_river/discharge.csv", read_flow, {"flow_unit": "m3/s"}, 1),
    ],
)
def test_plain_records(real, name, reader, options, factor):
    plain = pd.read_csv(real / name, index_col=0, parse_dates=True).iloc[:, 0].dropna()
    record = reader(real / name, **options).dropna()
    assert record.index.tolist() == plain.index.tolist()
    assert record.to_numpy() == pytest.approx(plain.to_numpy() * factor)


def test_events(real, shared):
    events = read_events(real / "difficult_run/events.csv")
    plain = pd.read_csv(real / "difficult_run/events.csv")
    assert len(events) == 570 and (events.date.dt.year <= 2007).sum() == 267
    depths = events[["depth_mm", "runoff_mm"]].to_numpy()
    assert depths == pytest.approx(plain[["P_in", "Q_in"]].to_numpy() * 25.4)
    assert len(read_storms(shared / "reference/st_esprit_events.csv")) == 12


@pytest.mark.parametrize(
    ("name", "count", "code", "cn"),
    [
        ("nlcd_usgs_lookup.csv", 15, "42", {"A": 36, "B": 60, "C": 73, "D": 79}),
        ("harney/swb_lookup.txt", 30, "5258", {"A": 55, "B": 72, "C": 81, "D": 86}),
        ("little_river/lookup.csv", 7, "watr", {"D": 92}),
        ("lookups/grid_code_cn.csv", 21, "21", {"A": 52, "B": 68, "C": 78, "D": 84, "": 84}),
    ],
)
def test_lookups(real, warned, name, count, code, cn):
    covers = read_lookup(real / name).covers
    assert (len(covers), covers[code].cn, warned) == (count, cn, [])


def test_wisconsins_swb_table_is_the_source_of_the_plain_one(real):
    swb, plain = real / "wisconsin/swb_lookup.txt", real / "nlcd_usgs_lookup.csv"
    assert read_lookup(swb).covers == read_lookup(plain).covers


def test_coweetas_groups_follow_from_its_components(real):
    key = read_soil_key(table=real / "coweeta/ssurgo_component.csv")
    soil = pyogrio.read_dataframe(real / "coweeta/soil.gpkg", read_geometry=False)
    # Two map units outside the watersheds have no components, and no group in the layer.
    listed = ~soil.mukey.astype(int).isin([545817, 545852])
    assert soil.hydgrp[~listed].isna().all()
    groups = [key.group(mukey) or "" for mukey in soil.mukey[listed]]
    assert groups == soil.hydgrp[listed].fillna("").tolist()
