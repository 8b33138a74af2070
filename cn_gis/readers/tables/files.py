"""From a path to the table in it, whatever kind of file it is."""

from __future__ import annotations

import gzip
import io
import os
import zipfile
import zlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath

from cn_gis.errors import InputError
from cn_gis.paths import split_part
from cn_gis.readers.tables.database import database_records, dbase_records, is_dbase
from cn_gis.readers.tables.delimited import text_sheet
from cn_gis.readers.tables.encoding import decode
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.sheet import MAX_BYTES, Fields, Sheet, check_size, named, the_one
from cn_gis.readers.tables.workbook import is_workbook, workbook_sheet

_IN_ARCHIVES = (".csv", ".tsv", ".txt", ".dat", ".pcp", ".xlsx", ".xls", ".dbf", ".gpkg", ".gdb")


def open_table(name: str, layout: Layout) -> Sheet | Fields:
    """``name`` may end in ``#`` and a sheet, a table, a member of an archive or an encoding."""
    path, parts = split_part(name)
    if path.lower().endswith(".shp"):
        path = path[:-3] + ("dbf" if path.endswith("shp") else "DBF")
    try:
        if os.path.isdir(path) and any(Path(path).glob("*.gdbtable")):
            return database_records(os.path.abspath(path), name, _last(parts, name), layout)
        with open(path, "rb") as file:
            start = file.read(16)
        if start.startswith(b"SQLite format 3"):
            return database_records(os.path.abspath(path), name, _last(parts, name), layout)
        if start.startswith(b"PK") and zipfile.is_zipfile(path):
            with zipfile.ZipFile(path) as archive:
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    return _in_archive(archive, path, parts, layout)
        check_size(name, os.path.getsize(path), MAX_BYTES, "bytes")
        cpg = next((p for s in (".cpg", ".CPG") if (p := Path(path).with_suffix(s)).exists()), None)
        stated = cpg.read_bytes() if cpg else None
        return _content(Path(path).read_bytes(), name, parts, layout, stated)
    except FileNotFoundError:
        raise InputError(f"The {layout.noun} {path} does not exist.") from None
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"The {layout.noun} {name} cannot be read: {cause}.") from None


def _content(
    content: bytes, name: str, parts: list[str], layout: Layout, cpg: bytes | None
) -> Sheet | Fields:
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
        check_size(name, len(content), MAX_BYTES, "bytes or more when unpacked")
    if is_workbook(content):
        return workbook_sheet(content, name, "#".join(parts) or None, layout)
    if is_dbase(content):
        return dbase_records(content, name, _last(parts, name), cpg, layout)
    text, guessed = decode(content, name, _last(parts, name))
    return replace(text_sheet(text, name, layout), guessed_encoding=guessed)


def _last(parts: list[str], name: str) -> str | None:
    if len(parts) > 1:
        raise InputError(f"{name} has one # too many. Leave out #{parts[-1]}.")
    return parts[0] if parts else None


def _in_archive(
    archive: zipfile.ZipFile, path: str, parts: list[str], layout: Layout
) -> Sheet | Fields:
    everything = {member.lower(): member for member in archive.namelist()}
    # A geodatabase is a folder, and macOS adds a hidden twin of every file.
    paths = (PurePosixPath(member) for member in everything.values() if member[-1] != "/")
    whole = (p.parent if p.parent.suffix.lower() == ".gdb" else p for p in paths)
    members = list(dict.fromkeys(str(p) for p in whole if not p.name.startswith("._")))

    def opened(member: str, rest: list[str]) -> Sheet | Fields:
        name = "#".join([path, member, *rest])
        if member.lower().endswith((".gdb", ".gpkg")):
            inside = f"/vsizip/{{{os.path.abspath(path)}}}/{member}"
            return database_records(inside, name, _last(rest, name), layout)
        check_size(name, archive.getinfo(member).file_size, MAX_BYTES, "bytes")
        cpg = everything.get(member[:-3].lower() + "cpg")
        return _content(
            archive.read(member), name, rest, layout, archive.read(cpg) if cpg else None
        )

    tables = [member for member in members if member.lower().endswith(_IN_ARCHIVES)] or members
    own = {member.lower() for member in members} | {PurePosixPath(m).name.lower() for m in members}
    if parts and (parts[0].lower() in own or len(tables) != 1):
        return opened(named(members, parts[0], path, "file"), parts[1:])
    if len(tables) == 1:
        return opened(tables[0], parts)
    fitting = {}
    for member in tables:
        with suppress(InputError):
            fitting[member] = opened(member, [])
    return fitting[the_one(list(fitting), tables, path, "file", layout)]
