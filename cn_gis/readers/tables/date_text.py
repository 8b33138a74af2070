"""The spellings of one date and of one time of day."""

from __future__ import annotations

import datetime
import re
from contextlib import suppress

from cn_gis.readers.tables.measures import DAY_S, words

#: The orders in which a date of three bare numbers may be read.
ORDERS = ("dmy", "mdy", "ymd")
#: The day of a spreadsheet's serial number 0.
_SERIAL_ZERO = datetime.date(1899, 12, 30)
FIRST_YEAR, LAST_YEAR = 1700, 2250

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan january janv janvier januar januari ene enero",
            "feb february fev fevr fevrier februar februari febrero",
            "mar march mars marz mrz mrt maart marzo",
            "apr april avr avril abr abril",
            "may mai mei mayo",
            "jun june juin juni junio",
            "jul july juil juillet juli julio",
            "aug august aout augustus ago agosto",
            "sep sept september septembre septiembre",
            "oct october octobre okt oktober octubre",
            "nov november novembre noviembre",
            "dec december decembre dez dezember dic diciembre",
        ),
        1,
    )
    for name in names.split()
}
_FILLERS = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|of|de")
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*(?:([ap])\.?m\.?)?"
_TIME = re.compile(rf"(?i)(?:^|T|,? +){_CLOCK}\s*(?:Z|UTC|GMT)?(?:[-+]\d\d(?::?\d\d)?)?$")
_NUMBERS = re.compile(r"(\d{1,4}) ?[-/. 年] ?(\d\d?) ?[-/. 月] ?(\d{1,4})[.日]?", re.ASCII)
_PACKED = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T :]?(\d\d)(\d\d)?(\d\d)?)?(?:\.0+)?", re.ASCII)
SERIAL = re.compile(r"[1-7]\d{4}(?:[.,]\d+)?", re.ASCII)

#: A day, and the seconds since it began: 86,400 for 24:00.
Stamp = tuple[datetime.date, int]


def readings(text: str, date_format: str | None = None) -> dict[str, Stamp]:
    """Each way to read a date, under its order; under "" if there is only one way to spell it.

    >>> sorted(readings("03/04/2021")), list(readings("13/04/2021")), list(readings("3 Apr 2021"))
    (['dmy', 'mdy'], ['dmy'], [''])
    """
    if len(text) > 60:
        return {}
    day, seconds = text, 0
    if found := _TIME.search(text):
        day, seconds = text[: found.start()], _seconds(*found.groups(""))
    if date_format:
        for part, offset in ((text, 0), (day, seconds)):
            with suppress(ValueError):
                moment = datetime.datetime.strptime(part, date_format)
                year = f"{moment.year:04}"[2 * ("%y" in date_format) :]
                offset += moment.hour * 3600 + moment.minute * 60 + moment.second
                return _valid({"": (year, moment.month, moment.day)}, offset)
    found_readings = _spelt(day, seconds)
    # One --date-format serves several files, so dates that need none are still read.
    return {} if date_format and "" not in found_readings else found_readings


def has_short_year(text: str) -> bool:
    return bool(text) and not re.search(r"\d{4}", text)


def time_of_day(text: str) -> int:
    """Seconds for 7, 0700, 07:00 or 7:00 am; -1 for anything else."""
    if found := _TIME.search(text):
        return _seconds(*found.groups(""))
    found = re.fullmatch(r"(\d\d?)(\d\d)?(?:\.0+)?", text, re.ASCII)
    return _seconds(found[1], found[2] or "") if found else -1


def _seconds(hour: str, minute: str, second: str = "", half: str = "") -> int:
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    total = hours * 3600 + int(minute or 0) * 60 + int(second or 0)
    return total if total <= DAY_S and int(minute or 0) < 60 else -1


def _spelt(text: str, seconds: int) -> dict[str, Stamp]:
    if found := _NUMBERS.fullmatch(text):
        a, b, c = found.groups()
        if len(a) == 4:
            return _valid({"": (a, int(b), int(c))}, seconds)
        ways = {"dmy": (c, int(b), int(a)), "mdy": (c, int(a), int(b)), "ymd": (a, int(b), int(c))}
        return _valid(ways, seconds)
    if found := _PACKED.fullmatch(text):
        year, month, day, *clock = found.groups("")
        return _valid({"": (year, int(month), int(day))}, _seconds(*clock) if clock[0] else seconds)
    if SERIAL.fullmatch(text):
        days, seconds = divmod(round(float(text.replace(",", ".")) * 1440) * 60 + seconds, DAY_S)
        return {"": (_SERIAL_ZERO + datetime.timedelta(days), seconds)}
    parts = re.findall(
        r"[0-9]+|[a-z]+", " ".join(words(re.sub(r"(?<=\d)(st|nd|rd|th)|,", " ", text)))
    )
    parts = [part for part in parts if not _FILLERS.fullmatch(part)]
    months = [_MONTHS[part] for part in parts if part in _MONTHS]
    digits = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(months) != 1 or len(digits) != 2:
        return {}
    day, year = reversed(digits) if len(digits[0]) == 4 else digits
    return _valid({"": (year, months[0], int(day[:3]))}, seconds)


def _valid(ways: dict[str, tuple[str, int, int]], seconds: int) -> dict[str, Stamp]:
    valid = {}
    for order, (written, month, day) in ways.items():
        year = int(written)
        if len(written) == 2:
            this_year = datetime.date.today().year
            year = this_year - (this_year - year) % 100
        if FIRST_YEAR <= year <= LAST_YEAR and seconds >= 0:
            with suppress(ValueError):
                valid[order] = (datetime.date(year, month, day), seconds)
    return valid
