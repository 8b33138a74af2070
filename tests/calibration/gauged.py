"""A synthetic gauge, whose runoff follows the two forms as they are written here by hand."""

from functools import cache

import numpy as np
import pandas as pd

import cn_gis

_RANDOM, _DAYS = np.random.default_rng(3), pd.date_range("2000-01-01", "2005-12-31")
RAIN = pd.Series(_RANDOM.exponential(10, len(_DAYS)) * (_RANDOM.random(len(_DAYS)) < 0.3), _DAYS)
FLOW = pd.Series(np.exp(_RANDOM.normal(0, 0.7, len(_DAYS))), _DAYS)


def api(rain, day, k, missing):
    before = rain.reindex(day - pd.to_timedelta(np.arange(1, 366), "D")).fillna(missing)
    return (1 - k) / 0.15 * np.sum(k ** np.arange(1, 366) * before)


def _runoff(depth, s):
    return np.maximum(depth - 0.05 * s, 0) ** 2 / (depth + 0.95 * s)


def _angle(table):
    return 2 * np.pi * table["date"].dt.day_of_year / 365.25


def by_rain(table):
    index, angle = np.array([api(RAIN, day, 0.96, 0) for day in table["date"]]), _angle(table)
    season = 1 + 0.1 * np.cos(angle) - 0.05 * np.sin(angle)
    return _runoff(table["depth_mm"], 25400 / ((85 - 50 * np.exp(-0.05 * index)) * season) - 254)


def by_flow(table):
    before = FLOW.shift().rolling(2).min()[table["date"]].to_numpy()
    relative, angle = before / FLOW[table["date"].min() : table["date"].max()].mean(), _angle(table)
    ln_s = 4.5 - 0.6 * np.log(relative + 0.01) - 0.3 * np.cos(angle) + 0.2 * np.sin(angle)
    return _runoff(table["depth_mm"], np.exp(ln_s))


def events():
    dates = _DAYS[370::23]
    depth = np.random.default_rng(4).uniform(25, 130, len(dates))
    table = pd.DataFrame({"date": dates, "depth_mm": depth})
    return table.assign(runoff_mm=(by_rain(table) + by_flow(table)) / 2)


@cache
def calibration():
    return cn_gis.calibrate(events(), rain=RAIN, flow=FLOW, area_km2=86.4)
