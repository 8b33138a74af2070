"""The spellings of hydrologic soil groups."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from cn_gis.readers.tables.codes import class_code
from cn_gis.readers.tables.columns import NO_VALUE

GROUPS = ("A", "B", "C", "D", "A/D", "B/D", "C/D")

PLAIN_CODES = {"1": "A", "2": "B", "3": "C", "4": "D"}
#: The numbering schemes of ``--soil-codes``. They disagree on 14.
SCHEMES = {
    "hysogs": PLAIN_CODES | {"11": "A/D", "12": "B/D", "13": "C/D", "14": "D"},
    "hihydrosoil": PLAIN_CODES | {"14": "A/D", "24": "B/D", "34": "C/D"},
}

_PREFIX = r"(?:(?:hsg|(?:hydrologic[ _])?(?:soil[ _])?(?:group|type))[ _-]?)?"
_LETTERS = re.compile(_PREFIX + r"([a-d])(?: ?[-–/\\_|]? ?(d))?")
#: Some surveys write these for a soil between two groups. Only C/D has a dual group's spelling.
_BETWEEN = re.compile(_PREFIX + r"(a ?[-–/]? ?b|b ?[-–/]? ?c|c ?d)")
_NO_SOIL = re.compile(
    r"(open )?water( ?bod(y|ies))?|w|urban( ?land)?|(not |un)(rated|ranked|classified|mapped)"
    r"|not rated or not available|not available|unknown|no soil|nr|rock( outcrop)?|pits?|dumps?"
    r"|notcom|no digital data available"
)


def is_between(value: Any) -> bool:
    """
    >>> [is_between(v) for v in ("BC", "B/C", "CD", "C/D", "AD")]
    [True, True, True, False, False]
    """
    return bool(_BETWEEN.fullmatch(class_code(value) or ""))


def soil_group(value: Any, codes: Mapping[str, str] = PLAIN_CODES) -> str | None:
    """One of ``GROUPS``, or None for missing soil. Raises KeyError for anything else.

    >>> [soil_group(v) for v in (" b ", "a\\\\d", "D/D", 3.0, "Urban land")]
    ['B', 'A/D', 'D', 'C', None]
    """
    key = class_code(value) or ""
    if key in codes:
        return codes[key]
    if (found := _LETTERS.fullmatch(key)) and not is_between(key):
        letter = found[1].upper()
        return f"{letter}/D" if found[2] and letter != "D" else letter
    if NO_VALUE.fullmatch(key) or _NO_SOIL.fullmatch(key):
        return None
    raise KeyError(value)
