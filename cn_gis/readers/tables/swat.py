"""SWAT's files of daily rain, whose columns have no titles. A .pcp file is in mm by definition."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterator
from itertools import islice

from cn_gis.errors import InputError
from cn_gis.readers.tables.date_text import readings
from cn_gis.readers.tables.header import Row
from cn_gis.readers.tables.sheet import Sheet

#: Year and day of the year, then values five characters wide.
_PACKED = re.compile(r"(\d{4})([ \d]{2}\d)((?:[ \d-]{2}\d\.\d)+)\s*")
_OTHER_WEATHER = re.compile(r"(?i)\.(tmp|tem|slr|hmd|wnd|pet)\b")


def swat_sheet(lines: list[str], name: str) -> Sheet | None:
    return _swat_plus(lines, name) or _packed(lines, name) or _counted(lines)


def _swat_plus(lines: list[str], name: str) -> Sheet | None:
    """A title, two lines about the gauge, and then year, day of the year and depth."""
    if len(lines) < 4 or lines[1].lower().split()[:2] != ["nbyr", "tstep"]:
        return None
    rows = [(n, line.split()) for n, line in enumerate(lines[3:], 4) if line.strip()]
    if _OTHER_WEATHER.search(f"{name[-4:]} {lines[0]}") or any(len(row) != 3 for _, row in rows):
        raise InputError(
            f"{name} is a SWAT+ weather file, but not one of daily rain. Give the gauge's .pcp "
            "file, with a year, a day of the year and a depth on each row."
        )
    return Sheet(["year", "yday", "pcp (mm)"], rows, lines[:3])


def _counted(lines: list[str]) -> Sheet | None:
    """ArcSWAT's input: the first day, and then a value on each line, with no unit."""
    if not re.fullmatch(r"\d{8}", lines[0].strip()) or not (first := readings(lines[0].strip())):
        return None
    cells = "\n".join(lines[1:]).rstrip().split("\n")
    if not all(re.fullmatch(r"\s*-?\d{1,4}(\.\d*)?\s*", cell) for cell in cells):
        return None
    days = (first[""][0] + datetime.timedelta(n) for n in range(len(cells)))
    return Sheet(["date", "pcp"], enumerate(map(list, zip(days, cells, strict=True)), 2))


def _packed(lines: list[str], name: str) -> Sheet | None:
    """SWAT 2012: any number of gauges in fixed widths."""
    at = next((n for n, line in enumerate(lines[:10]) if _PACKED.fullmatch(line)), None)
    if at is None:
        return None
    count = (len(lines[at].rstrip()) - 7) // 5
    gauges = re.findall(r"[^\s,]+", lines[0])[1:] if at else []
    if len(set(gauges)) != count:
        gauges = [str(n) for n in range(1, count + 1)]

    def rows() -> Iterator[tuple[int, Row]]:
        for number, line in enumerate(islice(lines, at, None), at + 1):
            if (found := _PACKED.fullmatch(line)) and len(found[3]) == 5 * count:
                yield number, [found[1], found[2], *re.findall(".{5}", found[3])]
            elif line.strip():
                raise InputError(
                    f"{name}, row {number} is not a year, a day and {count} values of five "
                    "characters, as the first row is. Correct it."
                )

    return Sheet(["year", "yday", *(f"{gauge} (mm)" for gauge in gauges)], rows(), lines[:at])
