"""Answers kept on disk, so that a second try does not start again."""

from __future__ import annotations

import hashlib
import os
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import platformdirs

#: Records grow and surveys are revised, so nothing is kept for long.
KEPT_FOR_S = 7 * 86_400
#: Entries of another format have other names, and expire unread.
_FORMAT_VERSION = 1
_SUFFIX = ".cn-gis-answer"


class Answer(NamedTuple):
    body: bytes
    #: Of a part of a file: its Content-Range, and the tag that changes when the file does.
    span: str
    tag: str
    #: When it came, in seconds since 1970.
    time: float


class Cache:
    """A full disk or a read-only folder makes it forget, and stops no fetch."""

    def __init__(self) -> None:
        usual = platformdirs.user_cache_path("cn-gis", appauthor=False) / "answers"
        self.folder = Path(os.environ.get("CN_GIS_CACHE") or usual)
        for file in self.folder.glob(f"*{_SUFFIX}"):
            with suppress(OSError):
                if time.time() - file.stat().st_mtime > KEPT_FOR_S:
                    file.unlink()

    def read(self, request: str) -> Answer | None:
        with suppress(OSError, ValueError, zlib.error):
            file = self._file(request)
            span, tag, body = zlib.decompress(file.read_bytes()).split(b"\n", 2)
            return Answer(body, span.decode(), tag.decode(), file.stat().st_mtime)
        return None

    def write(self, request: str, answer: Answer) -> None:
        # zlib's checksum gives away an entry that a kill or another fetch has cut into.
        packed = zlib.compress(f"{answer.span}\n{answer.tag}\n".encode() + answer.body, 1)
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._file(request).write_bytes(packed)

    def forget(self, request: str) -> None:
        with suppress(OSError):
            self._file(request).unlink()

    def _file(self, request: str) -> Path:
        digest = hashlib.sha256(f"{_FORMAT_VERSION} {request}".encode()).hexdigest()
        return self.folder / f"{digest}{_SUFFIX}"
