"""Tables with typed fields: dBase, and those of a GeoPackage or a geodatabase."""

from __future__ import annotations

import struct
import tempfile
import warnings
from pathlib import Path

from cn_gis.errors import InputError
from cn_gis.readers.tables.encoding import code_page, known_encoding
from cn_gis.readers.tables.header import Layout
from cn_gis.readers.tables.names import parse_name
from cn_gis.readers.tables.sheet import MAX_CELLS, Fields, check_size, named, the_one

#: A dBase file's language byte says nothing with these: none, and "the writer's own code page".
_NO_LANGUAGE = (0, 0x57)


def is_dbase(content: bytes) -> bool:
    """Whether a version byte and a date lead to a list of fields that ends where it says."""
    if len(content) < 65 or content[0] not in b"\x03\x04\x30\x31\x32\x83\x8b\xf5":
        return False
    (start,) = struct.unpack_from("<H", content, 8)
    return content[2] <= 12 and content[3] <= 31 and b"\r" in content[64:start:32]


def dbase_records(
    content: bytes, name: str, encoding: str | None, cpg: bytes | None, layout: Layout
) -> Fields:
    """``cpg`` is the content of the file beside it that states its encoding, if there is one."""
    guessed = None
    cells = content[struct.unpack_from("<H", content, 8)[0] :]
    if encoding:
        encoding = known_encoding(encoding, name)
    elif not cpg and content[29] in _NO_LANGUAGE:
        try:
            cells.decode(encoding := "utf-8")
        except UnicodeDecodeError:
            encoding = guessed = code_page(cells)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "table.dbf").write_bytes(content)
        if cpg and not encoding:
            Path(folder, "table.cpg").write_bytes(cpg)
        found = database_records(str(Path(folder, "table.dbf")), name, None, layout, encoding)
    return Fields(found.frame, guessed)


def database_records(
    path: str, name: str, table: str | None, layout: Layout, encoding: str | None = None
) -> Fields:
    """The table that is named, or else the only one that has the columns needed."""
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    from cn_gis.spatial.layers.vectors import for_pyogrio

    path = for_pyogrio(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are about geometry, which is not read
            tables = [str(title) for title, _ in pyogrio.list_layers(path)]
            if table is not None:
                table = named(tables, table, name.rpartition("#")[0], "table")
            elif len(tables) != 1:
                fields = {t: pyogrio.read_info(path, layer=t)["fields"] for t in tables}
                fitting = [t for t in tables if layout.fits([*map(parse_name, fields[t])])]
                table = the_one(fitting, tables, name, "table", layout)
            info = pyogrio.read_info(path, layer=table, encoding=encoding)
            check_size(name, info["features"] * len(info["fields"]), MAX_CELLS, "cells")
            frame = pyogrio.read_dataframe(
                path, layer=table, read_geometry=False, encoding=encoding, fid_as_index=True
            )
    except (DataSourceError, DataLayerError, UnicodeDecodeError):
        raise InputError(
            f"{name} is damaged, or not in the encoding stated. Export the table again, or as CSV."
        ) from None
    # GDAL takes a table's integer key, which may well be the code, for its row number.
    key = info["fid_column"]
    return Fields(
        frame.rename_axis(key if key and key.lower() not in ("fid", "objectid") else None)
    )
