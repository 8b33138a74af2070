"""The USGS Water Data API, version 1: a gauge's daily flow and its published area."""

from __future__ import annotations

import json
import re
from datetime import date
from functools import partial
from urllib.parse import parse_qsl, urlsplit

import pandas as pd

from cn_gis.errors import InputError, warn
from cn_gis.measures import M_PER_FOOT, M_PER_MILE
from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect

SERVICE = Service(
    "USGS Water Data",
    "https://api.waterdata.usgs.gov/ogcapi/v1/collections/",
    "Public domain. Credit: U.S. Geological Survey",
    "save the gauge's daily flow from waterdata.usgs.gov, and give it to `cn-gis events` as "
    "--flow. A free key in API_USGS_PAT lifts the limit on requests",
    key_variable="API_USGS_PAT",
)
#: Discharge, and its daily mean.
_SERIES = {"parameter_code": "00060", "statistic_id": "00003"}
_COLUMNS = ["series", "date", "flow_m3s", "approval", "qualifier"]


def site_of(gauge: object) -> str:
    """
    >>> site_of(" usgs 01646000")
    'USGS-01646000'
    """
    found = re.fullmatch(r"(?i)\s*(?:usgs[- :]?)?([0-9]{8,15})\s*", str(gauge))
    if not found:
        raise InputError(
            f"--gauge cannot be {gauge!r}. Give the 8 to 15 digits of a USGS gauge, with any "
            "leading zero, such as 01646000."
        )
    return f"USGS-{found[1]}"


def get_flow(client: Client, site: str, start: date, end: date) -> tuple[pd.DataFrame, Credit]:
    """A row for every day from the first to the last that has a flow."""
    table = _days(client, site, start, end).dropna(subset="flow_m3s")
    if table.empty:
        raise InputError(
            f"The USGS has no daily flow for {site} from {start.year} on. Check its number at "
            "waterdata.usgs.gov, or choose another --gauge."
        )
    lengths = table.groupby("series")["date"].nunique()
    if len(lengths) > 1:
        warn(
            f"{site} has {len(lengths)} series of daily flow. Only the longest is used, which is "
            f"{lengths.idxmax()} with {lengths.max():,} days."
        )
    table = table[table["series"] == lengths.idxmax()].drop(columns="series").drop_duplicates()
    if not table["date"].is_unique:
        raise client.distrust(SERVICE, "it gave two flows for one day")
    table = table.set_index(pd.DatetimeIndex(table.pop("date"))).sort_index().asfreq("D")
    if (backwards := table["flow_m3s"] < 0).any():
        warn(f"{site} flows backwards on {backwards.sum():,} days, which are left empty.")
        table["flow_m3s"] = table["flow_m3s"].mask(backwards)
    provisional = (table["approval"] == "Provisional").sum()
    version = f"API v1; {provisional:,} days provisional"
    return table, client.credit(SERVICE, version, f", the daily mean flow of {site}")


def get_area_km2(client: Client, site: str) -> float | None:
    """The published drainage area, where there is one and the service gives it."""

    def parse(answer: Answer) -> float | None:
        (feature,) = json.loads(answer.body)["features"]
        expect(feature["id"] == site)
        return float(feature["properties"]["drainage_area"] or 0) * M_PER_MILE**2 / 1e6 or None

    try:
        return client.ask(SERVICE, "monitoring-locations/items", parse, {"f": "json", "id": site})
    except ServiceError:
        return None


def probe(client: Client) -> None:
    if _days(client, "USGS-01646000", date(2020, 7, 1), date(2020, 7, 1)).empty:
        raise ServiceError(SERVICE, "it has no flow for Difficult Run")


def _days(client: Client, site: str, start: date, end: date) -> pd.DataFrame:
    query = {"f": "json", "monitoring_location_id": site, **_SERIES}
    query |= {"datetime": f"{start:%Y-%m-%d}/{end:%Y-%m-%d}", "limit": "50000"}
    rows, asked = [], []
    while query:
        if query in asked:
            raise client.distrust(SERVICE, "its pages run in a circle")
        asked.append(query)
        client.tell(0.0, "Fetching the daily flow")
        page, query = client.ask(SERVICE, "daily/items", partial(_page, site), query)
        rows += [row for row in page if start <= row[1] <= end]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _page(site: str, answer: Answer) -> tuple[list[tuple], dict[str, str]]:
    """The rows, and the query of the next page. The link's host is never used."""
    content, rows = json.loads(answer.body), []
    for day in (feature["properties"] for feature in content["features"]):
        expect(day["monitoring_location_id"] == site)
        if _SERIES.items() <= day.items():
            expect(day["unit_of_measure"] == "ft^3/s")
            flow_m3s = float("nan" if day["value"] is None else day["value"]) * M_PER_FOOT**3
            notes = day["approval_status"], " ".join(day["qualifier"] or ())
            rows.append((day["time_series_id"], date.fromisoformat(day["time"]), flow_m3s, *notes))
    links = [link["href"] for link in content.get("links", ()) if link["rel"] == "next"]
    following = dict(parse_qsl(urlsplit(links[0]).query)) if links else {}
    expect(following or not links)
    return rows, following
