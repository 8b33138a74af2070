"""Daily rain, daily flow and basins, from the recordings."""

import json
from datetime import date

import pandas as pd
import pytest

import cn_gis
from cn_gis.errors import collect_warnings
from cn_gis.services import daymet, nldi, power, water_data
from cn_gis.services.client import Client
from tests.services.mirror import WYOMING
from tests.services.stand_ins import Reply

OAK_RIDGE = (-84.2625, 36.0133)
SITE, CFS = "USGS-11261500", 0.028316846592


@pytest.fixture
def flow(mirror):
    """flow(day, ...) reads the recorded page, and then a synthetic one with those days."""
    recorded = mirror.stand_ins.read("usgs_daily/v1_page_with_next.json")
    model = json.loads(recorded)["features"][2]["properties"]

    def read(*days, links=()):
        second = {"features": [{"properties": model | day} for day in days], "links": links}
        mirror.stand_ins.files["daily/items"] = recorded
        mirror.tamper = lambda r, _: (
            Reply(json.dumps(second).encode()) if "cursor" in r.query else None
        )
        return water_data.get_flow(Client(), SITE, date(2024, 10, 1), date(2026, 9, 30))[0]

    return read


def test_unsorted_pages_give_days_in_order_and_gaps_stay_missing(flow):
    table = flow(
        {"time": "2025-05-09", "value": None, "qualifier": ["ICE"]},
        {"time": "2025-05-06", "value": "300", "qualifier": ["ESTIMATED"]},
        {"time": "2025-05-07"},
    )
    assert list(table.index) == list(pd.date_range("2025-05-06", "2026-09-02"))
    # The recorded page also holds a water temperature.
    assert table["flow_m3s"].dropna().tolist() == pytest.approx([300 * CFS, 270 * CFS, 70.1 * CFS])
    assert table["qualifier"].iloc[0] == "ESTIMATED"


def test_two_series_are_not_mixed_and_backflow_is_left_out(flow):
    with collect_warnings() as said:
        table = flow(
            {"time": "2025-05-08", "time_series_id": "other"}, {"time": "2025-05-09", "value": "-4"}
        )
    assert table["flow_m3s"].count() == 2
    assert "2 series" in said[0] and "backwards on 1 days" in said[1]


@pytest.mark.parametrize(
    ("day", "words"),
    [
        ({"value": "271"}, "two flows for one day"),
        ({"unit_of_measure": "m^3/s"}, "not what was asked"),
        ({"monitoring_location_id": "USGS-01646000"}, "not what was asked"),
    ],
)
def test_flows_that_cannot_be_right_are_refused(day, words, flow):
    with pytest.raises(cn_gis.ServiceError, match=words):
        flow(day)


def test_a_link_leads_neither_away_nor_round_in_a_circle(flow, mirror):
    with pytest.raises(cn_gis.ServiceError, match="in a circle"):
        flow(links=[{"rel": "next", "href": "http://127.0.0.1:1/items?cursor=1"}])
    assert {request.host for request in mirror.requests} == {"api.waterdata.usgs.gov"}


def test_unknown_gauges(mirror, outline, tmp_path):
    with pytest.raises(cn_gis.InputError, match="no basin for the gauge USGS-00000000"):
        cn_gis.fetch(gauge="00000000", out=tmp_path / "data")
    mirror.stand_ins.files = dict.fromkeys(("/basin", "daily/items"), b'{"features": []}')
    with pytest.raises(cn_gis.InputError, match="no basin"):
        nldi.get_basin(Client(), SITE)
    with pytest.raises(cn_gis.InputError, match="no daily flow"):
        cn_gis.fetch(outline(WYOMING), gauge=SITE, out=tmp_path / "data")


@pytest.mark.slow
def test_the_published_area_wins_and_a_difference_is_told(outline, tmp_path):
    with pytest.warns(cn_gis.CNWarning, match="covers 22.39 km², but the USGS gives 149.70 km²"):
        fetched = cn_gis.fetch(outline(WYOMING), gauge="01646000", out=tmp_path / "data")
    assert fetched.area_km2 == pytest.approx(57.8 * 2.589988)


def test_daymets_years_have_365_days(mirror):
    mirror.stand_ins.files["api/data"] = mirror.stand_ins.read("daymet/v3_oak_ridge.csv")
    days, credit = daymet.get_rain(Client(), OAK_RIDGE, date(2000, 1, 1), date(2011, 12, 31))
    missing = days.index[days["precip_mm"].isna()].strftime("%Y-%m-%d")
    assert list(missing) == ["2000-12-31", "2004-12-31", "2008-12-31"]
    assert (days.loc["2001", "precip_mm"].sum(), credit["version"]) == (1290, "3.0")
    assert days.iloc[3].tolist() == [29, 20, 6.5]


def test_daymet_must_send_the_dates_that_were_asked(mirror):
    mirror.stand_ins.files["api/data"] = mirror.stand_ins.read("daymet/v3_oak_ridge.csv")
    week, _ = daymet.get_rain(Client(), OAK_RIDGE, date(2003, 1, 1), date(2003, 1, 7))
    assert len(week) == 7
    for first, last in ((1980, 2010), (2000, 2025), (2011, 2011)):
        with pytest.raises(cn_gis.ServiceError):
            daymet.get_rain(Client(), OAK_RIDGE, date(first, 1, 1), date(last, 12, 31))


@pytest.mark.slow
def test_off_daymets_grid_power_serves(mirror, outline, tmp_path):
    mirror.tamper = lambda r, _: Reply(b'{"message": ""}', 400) if "daymet" in r.host else None
    fetched = cn_gis.fetch(outline(WYOMING), out=tmp_path / "data", with_="rain")
    rain = cn_gis.read_rain(fetched.records["rain"])
    assert "POWER" in fetched.sources["rain"]["source"] and rain.notna().all()
    assert rain["1990-01-01"] == pytest.approx(0.68 * 25.4)


def test_powers_recording_has_no_rain_and_is_refused(mirror):
    recording, day = mirror.stand_ins.read("nasa_power/daily_point.csv"), date(1983, 1, 1)
    mirror.stand_ins.files["daily/point"] = recording
    with pytest.raises(cn_gis.ServiceError):
        power.get_rain(Client(), (-179.5, -89.5), day, day)
    mirror.stand_ins.files["daily/point"] = recording.replace(b",WS10M,", b",PRECTOTCORR,")
    days, _ = power.get_rain(Client(), (-179.5, -89.5), day, day)
    assert days.iloc[0].tolist() == [1.93, -22.7, -25.37]
