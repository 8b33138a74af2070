"""What the services that answer for a point have in common."""

from __future__ import annotations

import io
import re

import pandas as pd

from cn_gis.services.client import expect

#: In degrees. A service may name the centre of its cell.
_NEAR = 0.02


def at_point(point: tuple[float, float]) -> str:
    return f", at latitude {point[1]:.4f}, longitude {point[0]:.4f}"


def expect_point(text: str, point: tuple[float, float]) -> None:
    """Refuse an answer whose header names another place."""
    for word, asked in zip(("longitude", "latitude"), point, strict=True):
        expect(abs(float(re.findall(rf"(?i){word}:?\s+(-?[\d.]+)", text)[0]) - asked) <= _NEAR)


def read_days(text: str, columns: tuple[str, str, str]) -> pd.DataFrame:
    """The rain and the highest and lowest temperature of rows that start with year and day."""
    start = re.search(r"(?im)^year,(yday|doy),", text)
    table = pd.read_csv(io.StringIO(text[start.start() :]), dtype=float)  # type: ignore[union-attr]
    expect(len(table) and table.notna().all(axis=None))
    year, day = table.iloc[:, 0].astype(int), table.iloc[:, 1]
    dates = pd.to_datetime(year.astype(str), format="%Y") + pd.to_timedelta(day - 1, unit="D")
    days = table[list(columns)].set_axis(["precip_mm", "tmax_c", "tmin_c"], axis=1)
    expect(dates.is_unique)
    return days.set_index(pd.DatetimeIndex(dates, name="date")).sort_index()
