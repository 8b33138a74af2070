"""What a user may type for a file: a part of one, or a pattern for several."""

from __future__ import annotations

import glob
import os
import re
from collections.abc import Sequence
from typing import TypeVar

from cn_gis.errors import InputError

Source = TypeVar("Source")


def split_part(path: str | os.PathLike[str]) -> tuple[str, list[str]]:
    """The file, and the words that follow it after ``#``, as in ``book.xlsx#Rain``.

    A path that exists as typed is never split, nor is one that leads to no file.
    """
    pieces = os.fspath(path).split("#")
    for count in range(len(pieces), 0, -1):
        if os.path.exists(file := "#".join(pieces[:count])):
            return file, pieces[count:]
    return os.fspath(path), []


def each_source(given: Source | Sequence[Source], noun: str) -> list[Source | str]:
    """One input or a list of them as a list, with the files that a ``*`` in a path stands for."""
    sources: list[Source | str] = []
    for source in given if isinstance(given, list | tuple) else [given]:
        found = []
        if isinstance(source, str) and "*" in source and not os.path.exists(source):
            pattern, mark, part = source.partition("#")
            found = sorted(glob.glob(glob.escape(pattern).replace("[*]", "*")), key=_counted)
            found = [path + mark + part for path in found]
        sources += found or [source]  # type: ignore[list-item]
    if not sources:
        raise InputError(f"The list of files for the {noun} is empty.")
    return sources


def _counted(path: str) -> str:
    """So that day2 comes before day10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), path)
