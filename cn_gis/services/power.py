"""NASA POWER: daily rain and temperature anywhere, in cells of 0.5° by 0.625°."""

from __future__ import annotations

from datetime import date, timedelta

import pandas as pd

from cn_gis.services.cache import Answer
from cn_gis.services.client import Client, Credit, Service, expect
from cn_gis.services.points import at_point, expect_point, read_days

SERVICE = Service(
    "NASA POWER",
    "https://power.larc.nasa.gov/api/temporal/daily/point",
    "CC BY 4.0. Credit: the POWER project of NASA's Langley Research Center",
    "leave out --with rain, and give any gauge's daily record to the next command as --rain",
)
FIRST_DAY = date(1981, 1, 1)
_COLUMNS = ("PRECTOTCORR", "T2M_MAX", "T2M_MIN")
_MISSING = -999
#: It runs some days behind the calendar.
_LAG = timedelta(31)


def get_rain(
    client: Client, point: tuple[float, float], start: date, end: date
) -> tuple[pd.DataFrame, Credit]:
    def parse(answer: Answer) -> pd.DataFrame:
        text = answer.body.decode(errors="replace")
        expect_point(text, point)
        days = read_days(text, _COLUMNS)
        last = days.index[-1].date()
        expect(last == end or date.today() - _LAG < last < end)
        expect(list(days.index) == list(pd.date_range(start, last)))
        days = days.mask(days == _MISSING)
        expect(days["precip_mm"].min() >= 0)
        return days.loc[: days["precip_mm"].last_valid_index()]

    query = {"parameters": ",".join(_COLUMNS), "community": "ag"}
    query |= {"longitude": f"{point[0]:.4f}", "latitude": f"{point[1]:.4f}"}
    query |= {"start": f"{start:%Y%m%d}", "end": f"{end:%Y%m%d}"}
    days = client.ask(SERVICE, "", parse, query | {"format": "csv", "time-standard": "LST"})
    return days, client.credit(SERVICE, "daily PRECTOTCORR, local solar time", at_point(point))


def probe(client: Client) -> None:
    get_rain(client, (-97.5, 40.95), date(2020, 7, 1), date(2020, 7, 2))
