"""Bytes to text."""

from __future__ import annotations

import codecs
import re

from cn_gis.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
#: Among those that spell words, the first is taken for a short text.
_CODE_PAGES = ["cp1251", "cp949", "gb18030"]
_CODE_PAGES += [f"cp{n}" for n in (1253, 932, 950, 1256, 1255, 1252, 1250, 1254)]
_ENOUGH_BYTES = 200
#: How other kinds of file begin.
_NO_TABLES = {
    rb"II[*+]\0|MM\0[*+]|CDF[\x01\x02\x05]|\x89HDF|GRIB|EHFA": "a raster",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"PAR1": "a Parquet file",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"(?i)\s*<(!doctype|html|table|\?xml)": "a web page or XML",
}
_SAMPLE = 100_000


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be guessed."""
    for start, kind in _NO_TABLES.items():
        if re.match(start, content):
            raise InputError(f"{name} is {kind}, not a table of text. Give a table as CSV or xlsx.")
    text, guessed = (
        (_as_named(content, name, encoding), None) if encoding else _decode(content, name)
    )
    head = text[:_SAMPLE].rstrip("\0")
    if len(re.findall(r"[\0-\x08\x0e-\x19]", head)) > len(head) / 100 + 2:
        raise InputError(f"{name} is not a table of text. Save it as CSV or xlsx.")
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", ""), ("\x1a", "")):
        text = text.replace(old, new)
    return text, guessed


def known_encoding(encoding: str, name: str) -> str:
    try:
        "".encode(encoding)
    except LookupError:
        raise InputError(
            f"{name}: this file holds one table, so the word after # must be its encoding, such "
            "as utf-8, cp1251 or gbk."
        ) from None
    return codecs.lookup(encoding).name


def _as_named(content: bytes, name: str, encoding: str) -> str:
    try:
        return content.decode(known_encoding(encoding, name))
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} is not {encoding} text at byte {error.start:,}. Name another encoding."
        ) from None


def _decode(content: bytes, name: str) -> tuple[str, str | None]:
    if wide := _wide_encoding(content):
        try:
            return content.decode(wide), None
        except UnicodeDecodeError as error:
            raise InputError(
                f"{name} starts as {wide.upper()} text and is damaged at byte {error.start:,}. "
                "Save it again as CSV or xlsx."
            ) from None
    try:
        return content.decode("utf-8"), None
    except UnicodeDecodeError:
        pass
    content = content.removeprefix(codecs.BOM_UTF8)
    escaped = content.decode("utf-8", "surrogateescape")
    strays = len(re.findall("[\udc80-\udcff]", escaped))
    if len(re.findall("[^\0-\x7f]", escaped)) > 3 * strays:
        # UTF-8 into which a few letters were pasted from a Windows program.
        mend = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        return escaped.translate(mend), "UTF-8 and cp1252"
    page = code_page(content)
    return content.decode(page, "replace"), page


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:400]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def code_page(content: bytes) -> str:
    """The likeliest Windows code page. It is a guess, of which the user must be told."""
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:1000])
    # Accents stand alone among Latin letters, and there detection does worse than the usual page.
    if not re.search(rb"[\x80-\xff]{3}|(?<![A-Za-z])[\xb0-\xf7][\xa1-\xfe](?![A-Za-z])", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    # A few names are too short for the statistics of a language, so their spelling goes first.
    sample = sample[:_SAMPLE]
    pages = [page for page in _CODE_PAGES if _spells_words(sample, page)]
    best = from_bytes(sample, cp_isolation=pages or _CODE_PAGES).best()
    if best and (not pages or len(re.findall(rb"[\x80-\xff]", sample)) >= _ENOUGH_BYTES):
        return best.encoding
    return pages[0] if pages else "cp1252"


def _spells_words(sample: bytes, page: str) -> bool:
    text = codecs.getincrementaldecoder(page)("replace").decode(sample)
    runs = re.findall(r"[^\0-\x7f\s«»№°–—、，（）]+", text)
    if page == "cp949":  # Chinese read as Korean soon shows a letter that is not Hangul
        letters = set("".join(runs))
        return len(letters) >= 6 and all("가" <= letter <= "힣" for letter in letters)
    if page == "gb18030":  # the letters in common use
        return "?" not in "".join(runs).encode("gb2312", "replace").decode("gb2312")
    return all(run.isalpha() and run in (run.lower(), run.title(), run.upper()) for run in runs)
