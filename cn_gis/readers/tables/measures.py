"""The spellings of units of depth and of flow."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass

from cn_gis.measures import M_PER_FOOT, MM_PER_INCH

DAY_S = 86_400
#: Rain this little below zero, or a fall this small in a total, is the noise of packed numbers.
NOISE_MM = 0.02

_SCALES = {
    rf"0\.{zeros}1|1 10{zeros}|{word}s?(?: of)?(?: an?)?": 1 / 10 ** (len(zeros) + 1)
    for zeros, word in (("", "tenth"), ("0", "hundredth"), ("00", "thousandth"))
}
_DEPTHS = {
    r"mm|mill?imet(?:er|re|ro)s?|(?:kg|l) m ?2": 1.0,
    r"cm|centimet(?:er|re)s?": 10.0,
    r"in|ins|inch|inches": MM_PER_INCH,
    r"m|met(?:er|re)s?|m of water(?: equivalent)?": 1000.0,
}
_PERIODS = {
    r"d|day|j|jour|dia|tag": DAY_S,
    r"h|hr|hour": 3600,
    r"s|sec|second": 1,
    **{rf"{hours} ?(?:h|hrs?|hours?)": hours * 3600 for hours in (3, 6, 12, 24)},
}
_SECOND = r" ?(?:s|sec|second)(?: ?1)?"
_FLOWS = {
    rf"(?:m ?3|cubic met(?:er|re)s?){_SECOND}|cms|cumecs?": 1.0,
    rf"(?:ft ?3|cu ft|cubic f(?:ee|oo)t){_SECOND}|cfs|cusecs?": M_PER_FOOT**3,
    rf"(?:l|lit(?:er|re)s?){_SECOND}|lps": 0.001,
    r"(?:ml|megalit(?:er|re)s?) (?:d|day)": 1000 / DAY_S,
    r"m ?3 (?:d|day)": 1 / DAY_S,
    r"m ?3 (?:h|hr)": 1 / 3600,
}
_DEPTH = re.compile(
    f"(?:({'|'.join(_SCALES)}) ?)?({'|'.join(_DEPTHS)})(?: ({'|'.join(_PERIODS)})(?: ?1)?)?"
)


@dataclass(frozen=True)
class Measure:
    """A unit of ``depth``, whose ``size`` is in mm, or of ``flow``, in m³/s."""

    kind: str
    size: float
    #: The seconds to which a depth refers, if it is a rate such as mm/h.
    period_s: float | None = None

    def mm_in(self, step_s: float) -> float:
        """Millimetres in one unit of a reading that covers ``step_s``."""
        return self.size * (step_s / self.period_s if self.period_s else 1.0)


def words(text: str) -> list[str]:
    """The words and numbers of a name, without case or accents.

    >>> words("Précip. [0,1 mm]")
    ['precip', '0.1', 'mm']
    """
    plain = unicodedata.normalize("NFKD", text).casefold().replace("%", " pct ")
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    return [word.replace(",", ".") for word in re.findall(r"(?:0[.,](?=\d))?[^\W_]+", plain)]


def parse_measure(text: str) -> Measure | None:
    """The unit that ``text`` spells, or None."""
    spelling = " ".join(word for word in words(text) if word != "per")
    if spelling == "tenths":
        return Measure("depth", 0.1)
    if found := _DEPTH.fullmatch(spelling):
        scale, depth, period = found.groups("")
        size = (_pick(_SCALES, scale) or 1.0) * (_pick(_DEPTHS, depth) or 1.0)
        return Measure("depth", size, _pick(_PERIODS, period))
    flow = _pick(_FLOWS, spelling)
    return Measure("flow", flow) if flow else None


def _pick(sizes: dict[str, float] | dict[str, int], spelling: str) -> float | None:
    return next((size for form, size in sizes.items() if re.fullmatch(form, spelling)), None)
