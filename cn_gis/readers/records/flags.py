"""What agencies write in place of a reading, or beside it."""

from __future__ import annotations

import math
import re

import numpy as np

from cn_gis.errors import listing, warn
from cn_gis.readers.records.agencies import agency_of
from cn_gis.readers.records.gauges import FLAG_WORDS
from cn_gis.readers.tables.columns import NO_VALUE, Column, Mask, Table
from cn_gis.readers.tables.measures import NOISE_MM, Measure
from cn_gis.readers.tables.numbers import Floats, read_numbers
from cn_gis.readers.tables.quantities import legend

#: Above the wettest day on record, 1,825 mm.
MAX_DAY_MM = 2000.0
#: A row of nines is a code for "missing" from this depth up. 99.9 mm is an ordinary wet day.
_NINES_FROM_MM = 900.0
_NINES_FROM_FLOW = 99_999.0

_TRACE = re.compile(r"(?i)t|tr\.?|trace|ip|<\s*0?[.,]\d+|0[.,]?0*\s*t")
_MISSING = re.compile(r"(?i)m|mm|miss|n\.?d\.?|x|\?|s|ice|eqp|ssn|dis|bkw|rat|mnt|fld|dry|zfl")
_SUMMED_VALUE = re.compile(r"(?i)[\d.,]+\s*(a|acc|\*)")
#: A total of several days, or a day whose rain went into one.
_SUMMED_FLAG = re.compile(r"(?i)[afcl]|acc\w*|multi-?day|cumul\w*")
_FAILED_WORD = re.compile(r"(?i)m|missing|suspect|bad|invalid|rejected")
#: Also, in NOAA's "measurement,quality,source": presumed zero, or a failed quality check.
_FAILED_FLAG = re.compile(_FAILED_WORD.pattern + r"|p,.*|[^,]?,[a-z],.*")
_TRACE_FLAG = re.compile(r"(?i)t|trace|t,.*")
#: Flags that leave a reading as it is: approved, provisional, estimated, checked or not.
_HARMLESS_FLAG = re.compile(
    r"(?i)|[-^†]|0|[apeynv](:\w+)?|[^,]?,,.*|ok|good|valid\w*|approved|provisional|estimated|unchecked"
)
#: NOAA's GSOD has letters of its own. D, F and G are whole days.
_GSOD_FLAG, _GSOD_NO_REPORT, _GSOD_PART = map(re.compile, ("[A-I]?", "[HI]", "[ABCE]"))


def rain_values(table: Table, column: Column, mm_per_unit: float) -> Floats:
    """The readings in the file's unit, with NaN for each that is not one step's rain."""
    values = read_numbers(table, column, _rain_mark)
    if re.search(r"-1 (for|voor|=) ?(<|trace)", legend(table, column)):
        values[values == -1] = 0.0
    values[_is_sentinel(values, _NINES_FROM_MM / mm_per_unit)] = np.nan
    values[(values < 0) & (values * mm_per_unit > -NOISE_MM)] = 0.0
    summed = column.matches(_SUMMED_VALUE)
    failed = np.zeros(len(values), dtype=bool)
    for flag in _flag_columns(table, column):
        if _is_gsod(flag):
            failed |= flag.matches(_GSOD_NO_REPORT)
            if (part := flag.matches(_GSOD_PART) & ~np.isnan(values)).any():
                warn(
                    f"{table.place(part)}: the reports cover 6 to 18 hours of the day (flags A, B, "
                    "C and E). They were taken as the day's rain, which may have been more."
                )
        elif faulty := agency_of(table).faulty:
            failed |= np.isin(flag.map(str), faulty)
        else:
            trace, bad = flag.matches(_TRACE_FLAG), flag.matches(_FAILED_FLAG)
            # USGS's A is for approved.
            several = flag.matches(_SUMMED_FLAG) & (flag.name.words[-1] != "cd")
            values[trace & np.isnan(values)] = 0.0
            failed, summed = failed | bad, summed | several
            _warn_of_unknown(table, flag, ~(trace | bad | several | np.isnan(values)))
    for period in _period_columns(table):
        summed |= read_numbers(table, period) > 1
    if summed.any():
        warn(
            f"{table.place(summed)}: flagged as a total of several days or as uncertain, so "
            "counted as missing. To use such rain, share it out over its days and clear the flag."
        )
    _drop_failed(table, values, failed)
    values[summed] = np.nan
    table.refuse(values < 0, column, "Rain cannot be negative. Leave a missing value empty.")
    return values


def flow_values(table: Table, column: Column, unit: Measure) -> Floats:
    values = read_numbers(table, column, lambda t: math.nan if _MISSING.fullmatch(t) else None)
    nines_from = _NINES_FROM_FLOW if unit.kind == "flow" else _NINES_FROM_MM / unit.size
    values[_is_sentinel(values, nines_from)] = np.nan
    for flag in _flag_columns(table, column):
        _drop_failed(table, values, flag.matches(_FAILED_WORD))
    table.refuse(values < 0, column, "Flow cannot be negative. Leave a missing value empty.")
    table.refuse(values > 1e12, column, "No river carries that. Leave a missing value empty.")
    return values


def _drop_failed(table: Table, values: Floats, failed: Mask) -> None:
    if (doubted := failed & (values > 0)).any():
        warn(f"{table.place(doubted)}: flagged as missing or faulty, so counted as missing.")
    values[failed] = np.nan


def _is_gsod(flag: Column) -> bool:
    """GHCN's column of the same name holds commas, and Canada's flags have no G."""
    own = flag.name.key == "prcpattributes" or "G" in flag.distinct[1]
    return own and bool(flag.matches(_GSOD_FLAG).all())


def _warn_of_unknown(table: Table, flag: Column, rows: Mask) -> None:
    unknown = rows & ~flag.matches(_HARMLESS_FLAG) & ~flag.matches(NO_VALUE)
    if unknown.any():
        warn(
            f"{table.place(unknown)}: the column {flag.name.title!r} holds "
            f"{listing(map(repr, dict.fromkeys(flag.map(str)[unknown])), 5)}, whose meaning is "
            "not known. Those readings were used; empty any that are not one step's rain."
        )


def _rain_mark(text: str) -> float | None:
    if _TRACE.fullmatch(text):
        return 0.0
    return math.nan if _MISSING.fullmatch(text) or _SUMMED_VALUE.fullmatch(text) else None


def _is_sentinel(values: Floats, positive_from: float) -> Mask:
    odd = np.unique(values[(values < -9) | (values >= positive_from)])
    codes = [v for v in odd if re.fullmatch(r"-?9+(\.9+)?|-3276[78]", f"{v:.7g}")]
    return np.isin(values, codes)


def _flag_columns(table: Table, column: Column) -> list[Column]:
    """Those named after the column, or named only as flags."""
    stems = ("", column.name.key, re.sub(r"[\W_]", "", column.name.title.casefold()))
    return [
        other
        for other in table.columns
        if other is not column
        and any(other.name.key in (s + word, word + s) for s in stems for word in FLAG_WORDS)
    ]


def _period_columns(table: Table) -> list[Column]:
    """Those that count the days in a reading, as Australia's records do."""
    return [
        column
        for column in table.columns
        if "days" in column.name.words + column.name.remarks
        and {"period", "accumulation", "accumulated"} & set(column.name.words)
    ]
