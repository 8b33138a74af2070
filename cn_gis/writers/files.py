"""The files that a run reads, and a fingerprint that tells whether one has changed."""

from __future__ import annotations

import hashlib
import html
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

from cn_gis.paths import each_source, split_part

#: By option: a path or an address, or several.
Files: TypeAlias = dict[str, str | list[str]]

#: An input up to this size is read whole. Of a larger one, an eighth of this is read.
WHOLE_BYTES = 32 << 20
_BLOCK = 16 << 10
#: Files beside a layer that say something of it. ``.aux.xml`` changes whenever QGIS draws one.
_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".hdr", ".tfw")


def files_among(sources: Mapping[str, object]) -> Files:
    """The sources that are paths, addresses or open files, and are not held in memory."""
    found: Files = {}
    for name, source in sources.items():
        empty = isinstance(source, list | tuple) and not source
        paths = [] if empty else [_path(each) for each in each_source(source, name)]
        if known := [path for path in paths if path is not None]:
            found[name] = known if len(paths) > 1 else known[0]
    return found


def is_local(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(split_part(path)[0])


def listed(paths: str | list[str]) -> list[str]:
    return [paths] if isinstance(paths, str) else paths


def every_path(files: Files) -> tuple[str, ...]:
    return tuple(path for paths in files.values() for path in listed(paths))


def parts_of(given: str | os.PathLike[str]) -> list[Path]:
    """A file with those that belong to it, or all the files of a folder."""
    # The plugin names a raster whose CRS or nodata was set in QGIS as vrt://FILE?SETTINGS.
    path = Path(split_part(re.sub(r"^vrt://(.+)\?.*", r"\1", os.fspath(given)))[0])
    if os.path.isdir(path):
        return sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".lock")
    if not os.path.isfile(path):
        return []
    # Edits to a GeoPackage that is still open wait in its -wal.
    beside = [Path(f"{path}{ending}") for ending in (".vat.dbf", "-wal")]
    if path.suffix.lower() in (".shp", ".asc", ".bil", ".flt", ".tif"):
        beside += map(path.with_suffix, _PARTS if path.suffix.lower() == ".shp" else _PARTS[2:])
    elif path.suffix.lower() == ".vrt":
        named = re.findall(r"<SourceFilename[^>]*>([^<]+)", path.read_text("utf-8", "replace"))
        beside += (path.parent / html.unescape(name) for name in dict.fromkeys(named))
    return [path, *(file for file in beside if os.path.isfile(file) and file.stat().st_size)]


def fingerprint(paths: Iterable[str]) -> str | None:
    """Of the content alone, so that it holds on another machine. None if there is no local file."""
    with suppress(OSError):
        if files := [part for path in paths for part in parts_of(path)]:
            sizes = [file.stat().st_size for file in files]
            digest, whole = hashlib.sha256(str(sizes).encode()), sum(sizes) <= WHOLE_BYTES
            for file, size in zip(files, sizes, strict=True):
                blocks = size * WHOLE_BYTES // 8 // _BLOCK // max(sum(sizes), 1) + 2
                for piece in _content(file, size, None if whole else blocks):
                    digest.update(piece)
            return f"{'sha256' if whole else 'sampled'}:{digest.hexdigest()[:16]}"
    return None


def _content(file: Path, size: int, blocks: int | None) -> Iterator[bytes]:
    """All of a file, or that many blocks spread evenly from its start to its end."""
    with file.open("rb") as stream:
        # QGIS rewrites the header of each GeoPackage that it opens.
        start = 100 if stream.read(15) == b"SQLite format 3" else 0
        if blocks is None or blocks * _BLOCK >= size:
            stream.seek(start)
            yield from iter(lambda: stream.read(2 << 20), b"")
            return
        for i in range(blocks):
            stream.seek(start + (size - start - _BLOCK) * i // (blocks - 1))
            yield stream.read(_BLOCK)


def _path(source: object) -> str | None:
    path = getattr(source, "name", None) if hasattr(source, "read_masks") else source
    if not isinstance(path, str | os.PathLike):
        return None
    return os.path.abspath(path) if is_local(path) else os.fspath(path)
