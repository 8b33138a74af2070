"""Class codes, which a layer and a table may each store as integers, floats or text."""

from __future__ import annotations

import numbers
import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

_NUMBER = re.compile(r"([-+]?)([0-9]+)(?:\.([0-9]*))?")


def class_code(value: Any) -> str | None:
    """The key under which a class code is looked up, or None for no code.

    >>> [class_code(v) for v in (41, 41.0, " 41.0 ", 41.5, " FRSD ", "", float("nan"))]
    ['41', '41', '41', '41.5', 'frsd', None, None]
    """
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if not isinstance(value, str):
        if value is np.ma.masked or pd.isna(value) is True:
            return None
        whole = isinstance(value, numbers.Real) and float(value).is_integer()
        value = str(int(value) if whole else value)
    text = " ".join(unicodedata.normalize("NFKC", value).casefold().split())
    if not (found := _NUMBER.fullmatch(text)):
        return text or None
    # Worked on as text, because a long key would lose digits as a float.
    sign, whole_part, fraction = found.groups("")
    digits = f"{whole_part.lstrip('0') or '0'}.{fraction}".rstrip("0").rstrip(".")
    return f"-{digits}" if sign == "-" and digits != "0" else digits
