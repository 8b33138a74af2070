"""Another program's model file as text, in which single values change and no other byte does."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from cn_gis.errors import InputError
from cn_gis.readers.tables.encoding import decode
from cn_gis.writers.staging import StrPath

_WIDE = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_LINE = re.compile(r"\ufeff?([^\r\n]*)(\r*\n|\r|\Z)")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_SPACES = re.compile(" *")


class Line(NamedTuple):
    number: int
    #: Where ``text`` starts in the file.
    start: int
    text: str
    ending: str


class Slot(NamedTuple):
    """Where a value stands, or is to be put with the text that must come ``before`` it."""

    start: int
    end: int
    before: str = ""


class Lag(NamedTuple):
    slot: Slot
    old_min: float


@dataclass(frozen=True)
class Element:
    """A subcatchment of the model. Numbers that the file does not give are NaN."""

    name: str
    area_km2: float
    impervious_pct: float
    #: The loss method, in the file's words.
    method: str
    #: None if the method has no such parameter.
    slot: Slot | None = None
    #: In the file's units.
    old: float = math.nan
    #: Whether the initial abstraction is a fixed depth, which does not follow the CN.
    fixed_abstraction: bool = False
    #: None unless its runoff goes through the SCS unit hydrograph.
    lag: Lag | None = None


@dataclass(frozen=True)
class Losses:
    """One loss parameter of every subcatchment of a model."""

    program: str
    file: ModelText
    elements: list[Element]
    #: The method that has the parameter, in the program's words.
    method: str
    #: The SI amount in one of the file's units.
    unit: float = 1.0
    #: The program replaces a value outside these by the nearer one.
    limits: tuple[float, float] = (0.0, math.inf)


@dataclass(frozen=True)
class ModelText:
    path: Path
    #: Bytes that are not UTF-8 are held as surrogates, and so go back as they came.
    text: str
    codec: str

    @classmethod
    def read(cls, path: StrPath) -> ModelText:
        try:
            content = Path(path).read_bytes()
        except OSError as error:
            raise InputError(
                f"The model (--model {path}) cannot be read: {error.strerror}. Check the path."
            ) from None
        codec = next((name for mark, name in _WIDE.items() if content.startswith(mark)), "utf-8")
        try:
            errors = "surrogateescape" if codec == "utf-8" else "strict"
            return cls(Path(path), content.decode(codec, errors), codec)
        except UnicodeDecodeError:
            raise InputError(f"{path} is damaged {codec} text. Save the model again.") from None

    def lines(self) -> Iterator[Line]:
        for number, found in enumerate(_LINE.finditer(self.text), 1):
            yield Line(number, found.start(1), found[1], found[2])

    def readable(self, names: Iterable[str]) -> list[str]:
        """Names as their author saw them, also in a Windows code page."""
        joined = "".join(f"{name}\n" for name in names).encode("utf-8", "surrogateescape")
        return decode(joined, str(self.path))[0].split("\n")[:-1]

    def number(self, text: str, line: Line) -> float:
        if not _NUMBER.fullmatch(text):
            raise self.fault(line, f"has {text!r} where a number with a decimal point belongs")
        return float(text)

    def fault(self, line: Line, cause: str) -> InputError:
        return InputError(f"{self.path}, line {line.number} {cause}. Mend the --model.")

    def edited(self, values: Mapping[Slot, str]) -> bytes:
        parts, done = [], 0
        for slot, value in sorted(values.items()):
            gap = len(_SPACES.findall(self.text, slot.end, slot.end + 80)[0])
            # Spaces that pad a column give way, so that the next column stays where it is.
            end = slot.end + gap if gap > 1 and not slot.before else slot.end
            padded = f"{value} ".ljust(end - slot.start) if end > slot.end else value
            parts += [self.text[done : slot.start], slot.before, padded]
            done = end
        return "".join([*parts, self.text[done:]]).encode(self.codec, "surrogateescape")
