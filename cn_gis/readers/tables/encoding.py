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
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 932, 949, 950)]
_SAMPLE = 100_000


def decode(content: bytes, name: str) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if one had to be guessed."""
    text, guessed = _decode(content, name)
    head = text[:_SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100 + 2:
        raise InputError(f"{name} is not a table of text. Save it as CSV or xlsx.")
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\0", ""), ("\ufeff", ""), ("\x1a", "")):
        text = text.replace(old, new)
    return text, guessed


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
    page = _code_page(content)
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


def _code_page(content: bytes) -> str:
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:1000])
    # Accents stand alone among Latin letters, and there detection does worse than the usual page.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample[:_SAMPLE], cp_isolation=[*_CODE_PAGES, "gb18030"]).best()
    return best.encoding if best else "cp1252"
