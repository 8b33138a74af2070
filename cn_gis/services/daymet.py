"""Daymet: daily rain and temperature in cells of 1 km over North America."""

from __future__ import annotations

import re
from datetime import date

import pandas as pd

from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, ServiceError, expect
from cn_gis.services.points import at_point, expect_point, read_days

SERVICE = Service(
    "Daymet",
    "https://daymet.ornl.gov/single-pixel/api/data",
    "Free to use. Cite Thornton et al. (2022), ORNL DAAC, doi:10.3334/ORNLDAAC/2129",
    "give --source global for NASA POWER's rain, or give any gauge's daily record to the next "
    "command as --rain",
)
FIRST_DAY = date(1980, 1, 1)


def get_rain(
    client: Client, point: tuple[float, float], start: date, end: date
) -> tuple[pd.DataFrame, Credit] | None:
    """The days that it has of that period, or None off its grid."""

    def parse(answer: Answer) -> tuple[pd.DataFrame, str]:
        text = answer.body.decode(errors="replace")
        expect_point(text, point)
        days = read_days(text, ("prcp (mm/day)", "tmax (deg c)", "tmin (deg c)"))
        # Asked past its last whole year, it sends all that it has.
        last = days.index[-1]
        expect(last.date() >= end or (last.day_of_year == 365 and last.year >= end.year - 2))
        asked = pd.date_range(start, min(end, last.date()), name="date")
        days = days.reindex(asked)
        # Its years have 365 days, so 31 December of a leap year is missing, and not dry.
        expect(len(days) and (days["precip_mm"][asked.day_of_year < 366] >= 0).all())
        return days, re.findall(r"Daymet Software Version (\d+\.\d+)", text)[0]

    query = {"lat": f"{point[1]:.4f}", "lon": f"{point[0]:.4f}", "vars": "prcp,tmax,tmin"}
    query |= {"start": f"{start:%Y-%m-%d}", "end": f"{end:%Y-%m-%d}"}
    try:
        days, version = client.ask(SERVICE, "", parse, query)
    except ServiceError as error:
        if error.status == 400:
            return None
        raise
    return days, client.credit(SERVICE, version, at_point(point))


def probe(client: Client) -> None:
    if get_rain(client, (-97.5, 40.95), date(2025, 7, 1), date(2025, 7, 5)) is None:
        raise ServiceError(SERVICE, "it has no rain for a place in Nebraska")
