"""A user's own storm distribution: how much of the rain has fallen by each time."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from cn_gis.errors import InputError, warn
from cn_gis.readers.tables import names
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.names import Name
from cn_gis.readers.tables.numbers import Floats, read_numbers
from cn_gis.readers.tables.sized import TIMES, any_sized, find_sized
from cn_gis.readers.tables.table import TableSource, read_table

_TIME = ("time", "elapsed", "elapsedtime", "t", "")
_CUMULATIVE = re.compile(r"cum|accum|mass")
_SHARE = re.compile(r"fraction|ratio|share|percent|pct")
_INCREMENT = re.compile(r"increment")
_LONGEST_H = 240


def _rain(header: Sequence[Name]) -> Name | None:
    """The column of rain. One that says that it is cumulative is the likeliest."""
    # Huff's curves have a cumulative share of the time too, and an intensity is no increment.
    header = [
        name
        for name in header
        if not {"time", "duration"} & {*name.words} and not any(u.period_s for u in name.measures)
    ]
    for pattern in (_CUMULATIVE, _INCREMENT, _SHARE):
        if found := [name for name in header if any(map(pattern.match, name.words))]:
            return found[0] if len(found) == 1 else None
    found = [name for name in header if name.key in names.STORM_DEPTH]
    return found[0] if len(found) == 1 else None


_LAYOUT = Layout(
    "mass curve",
    lambda header: bool(any_sized((n.title for n in header), _TIME, TIMES) and _rain(header)),
    "time_h or time_min, and one of fraction, percent, cumulative_mm or increment_mm",
)


def read_mass_curve(source: TableSource) -> tuple[Floats, Floats]:
    """Hours from 0, and the share of the storm's depth that has fallen by each."""
    table = read_table(source, _LAYOUT)
    time, hours = find_sized(table, _TIME, TIMES)  # type: ignore[misc]
    name = _rain([column.name for column in table.columns])
    rain = next(column for column in table.columns if column.name is name)
    amounts, title = read_numbers(table, rain, percent=True), rain.name.title.casefold()
    late = np.diff(hours, prepend=-1e-9) > 0
    table.refuse(~late, time, "Give times that rise from row to row, from 0.")
    table.refuse(hours > _LONGEST_H, time, f"A storm lasts at most {_LONGEST_H} hours.")
    table.refuse(~(amounts >= 0), rain, "Give a number of 0 or more on every row.")
    if _INCREMENT.search(title):
        amounts = np.cumsum(amounts)
    stepwise = "If it holds the rain of the step that ends at each time, call it increment_mm."
    falls = np.diff(amounts, prepend=0) < 0
    table.refuse(falls, rain, f"A mass curve is cumulative and never falls. {stepwise}")
    if not amounts[-1] or (hours[0] == 0 and amounts[0] > 0):
        raise InputError(f"{table.name} must have no rain at time 0, and some after it.")
    if _SHARE.search(title) or "%" in title:
        if not np.isclose(amounts[-1], [1, 100], rtol=0.005).any():
            raise InputError(
                f"{table.name}: the column {rain.name.title!r} ends at {amounts[-1]:g}, and a "
                "whole storm ends at 1, or at 100 %. Add the rest of it."
            )
    elif not (_CUMULATIVE.search(title) or _INCREMENT.search(title)):
        warn(f"{table.name}: the column {rain.name.title!r} is read as cumulative. {stepwise}")
    if hours[0] > 0:
        hours, amounts = np.append(0.0, hours), np.append(0.0, amounts)
    return hours, amounts / amounts[-1]
