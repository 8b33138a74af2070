"""What a raster says that its cell values stand for: attribute tables, categories and flags."""

from __future__ import annotations

import os
import re
import warnings
import xml.etree.ElementTree as ET  # nosec B405
from contextlib import closing, suppress
from dataclasses import replace

import numpy as np
import pandas as pd
import pyogrio
import rasterio.shutil
from pyogrio.errors import DataLayerError, DataSourceError
from rasterio.io import MemoryFile

from cn_gis.errors import InputError
from cn_gis.spatial.layers.metadata import inner_xml
from cn_gis.spatial.layers.rasters import Handles, RasterFile, file_stamp
from cn_gis.spatial.layers.vectors import for_pyogrio, list_layers

#: Columns that count or colour the cells.
_HOUSEKEEPING = re.compile(
    r"(?i)count_?|histogram|(pixel|cell)_?count|r|g|b|a|red|green|blue|alpha|opacity|colou?r"
    r"|oid_?|objectid|rowid_?|fid"
)
#: Of GDAL's GDALRATFieldUsage: a row's least value, its greatest, its only one, and the rest.
_MIN, _MAX, _MIN_MAX, _TELLING = "3", "4", "5", ("0", "2")
_WIDEST_RANGE = 65_536


def attribute_table(file: RasterFile) -> pd.DataFrame:
    """One row for each cell value, which is the index. It has no columns if the file is silent."""
    tables = [table for part in file.parts for table in _tables(part)]
    if not any(len(table.columns) for table in tables):
        return pd.DataFrame()
    rows = pd.concat(tables).rename_axis("cell value").reset_index().drop_duplicates()
    if rows["cell value"].duplicated().any() or not all(len(table.columns) for table in tables):
        raise InputError(
            f"{file.name} has attribute tables that disagree on what a cell value means, or that "
            "only some of its files have. Give the files one numbering, and one table or none."
        )
    return rows.set_index("cell value")


def read_rows(
    path: str, layer: str | None = None, columns: list[str] | None = None
) -> pd.DataFrame:
    """A table that GDAL reads. ``columns`` are in lower case, and match in any."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = for_pyogrio(path)
        if columns is not None:
            fields = pyogrio.read_info(path, layer=layer)["fields"]
            columns = [field for field in fields if field.lower() in columns]
        return pyogrio.read_dataframe(path, layer=layer, columns=columns, read_geometry=False)


def _tables(file: RasterFile) -> list[pd.DataFrame]:
    if len((own := _of_file(file)).columns):
        return [own]
    # Of a great many tiles, only those are opened that have a table beside them.
    inside = (".tif", ".img") if len(file.originals) < 10 else ()
    originals = [
        replace(file, path=path, stamp=file_stamp(path), tabled=True)
        for path in filter(os.path.isfile, file.originals)
        if path.lower().endswith(inside)
        or any(os.path.exists(path + suffix) for suffix in (".vat.dbf", ".aux.xml"))
    ]
    return [table for table in map(_of_file, originals) if len(table.columns)] or [own]


def _of_file(file: RasterFile) -> pd.DataFrame:
    found = [_beside(file), *(_inside(file) if file.tabled else ())]
    if meanings := {value: meaning for value, meaning in file.flags if meaning}:
        found.append(pd.DataFrame({"flag_meanings": meanings}))
    tables = [
        table.loc[~table.index.duplicated(), [c for c in table if not _HOUSEKEEPING.fullmatch(c)]]
        for table in found
        if table is not None
    ]
    if not (tables := [table for table in tables if table.size]):
        return pd.DataFrame()
    table = pd.concat(tables, axis=1)
    # The table is keyed by stored values, and cells are read unpacked.
    table.index = (table.index.to_numpy(float) * file.scale + file.offset).round(4)
    return table.loc[:, ~table.columns.duplicated()]


def _by_value(table: pd.DataFrame) -> pd.DataFrame | None:
    value = next((column for column in table if column.lower() in ("value", "value_")), None)
    return None if value is None else table.set_index(pd.to_numeric(table.pop(value), "coerce"))


def _beside(file: RasterFile) -> pd.DataFrame | None:
    """Esri's table, in a dBase file or in the geodatabase."""
    if found := re.fullmatch(r'(?i)(?:OpenFileGDB:"?)?(.*\.gdb)"?(?::(.*))?', file.path):
        wanted = f"vat_{re.escape(found[2])}" if found[2] else "vat_.*"
        titles = [t for t in list_layers(found[1]) or () if re.fullmatch(wanted, t, re.IGNORECASE)]
        return _by_value(read_rows(found[1], titles[0])) if titles else None
    if file.stamp is None:
        if file.path.startswith(("/vsizip/", "http")) and "?" not in file.path:
            with suppress(DataSourceError, DataLayerError):
                return _by_value(read_rows(f"{file.path}.vat.dbf"))
        return None
    stem = os.path.splitext(file.path)[0]
    for path in (f"{file.path}.vat.dbf", f"{file.path}.VAT.DBF", f"{stem}.vat.dbf"):
        if os.path.exists(path):
            try:
                return _by_value(read_rows(path))
            except (DataSourceError, DataLayerError, UnicodeError) as error:
                raise InputError(
                    f"{file.name} has an attribute table, {os.path.basename(path)}, that cannot "
                    "be read. Fetch it again, or remove it if the cell values are the codes."
                ) from error
    return None


def _inside(file: RasterFile) -> list[pd.DataFrame]:
    """rasterio has no call for these, but GDAL writes them into the description of a VRT."""
    with closing(Handles()) as handles, handles.open(file) as dataset, MemoryFile(ext="vrt") as vrt:
        if not dataset.count:
            return []
        rasterio.shutil.copy(dataset, vrt.name, driver="VRT")
        # Older programs wrote their names in a Windows code page.
        texts = [vrt.read().decode(errors="replace"), inner_xml(dataset)]
    # Without a document type, XML has no entities to expand.
    whole, *own = (ET.fromstring(t) for t in texts if t and "<!DOCTYPE" not in t)  # nosec B314
    band = whole.findall("VRTRasterBand")[0]
    roots = [band, *own]
    tables = [_from_xml(t) for root in roots for t in root.iter("GDALRasterAttributeTable")]
    names = {n: c.text for n, c in enumerate(band.iter("Category")) if (c.text or "").strip()}
    return [*tables, pd.DataFrame({"category": names})]


def _from_xml(element: ET.Element) -> pd.DataFrame:
    fields = element.findall("FieldDefn")
    usage = {f.findtext("Name", ""): f.findtext("Usage", "0") for f in fields}
    rows = [[cell.text or "" for cell in row] for row in element.iter("Row")]
    table = pd.DataFrame(rows, columns=[f.findtext("Name", "") for f in fields], dtype=object)
    table = table.loc[:, ~table.columns.duplicated()]
    telling = [n for n in table if usage[n] in _TELLING and not _HOUSEKEEPING.fullmatch(n)]
    if not telling:
        return pd.DataFrame()
    column = {use: pd.to_numeric(table[name], "coerce") for name, use in usage.items()}
    if _MIN_MAX in column:
        return table[telling].set_index(column[_MIN_MAX])
    if (keyed := _by_value(table[telling])) is not None:
        return keyed
    if _MIN in column and _MAX in column:
        low, high = np.ceil(column[_MIN].to_numpy()), np.floor(column[_MAX].to_numpy())
    else:
        step = float(element.get("BinSize", 1))
        edges = np.ceil(float(element.get("Row0Min", 0)) + step * np.arange(len(table) + 1))
        low, high = edges[:-1], edges[1:] - 1
    if not (high - low).sum() < _WIDEST_RANGE:
        return pd.DataFrame()  # the classes of a continuous quantity, for display
    spans = [np.arange(a, b + 1) for a, b in zip(low, high, strict=True)]
    table = table[telling].iloc[np.repeat(np.arange(len(spans)), [len(span) for span in spans])]
    return table.set_index(np.concatenate([[], *spans]))
