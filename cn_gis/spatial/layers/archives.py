"""The layers in a zip or a folder."""

from __future__ import annotations

import os
import zipfile
from collections import Counter
from pathlib import Path, PurePosixPath

from cn_gis.spatial.layers.memory import scratch_folder

_NETCDF = (".nc", ".nc4")
_FOREMOST = (".shp", ".gpkg", ".geojson", ".fgb", ".tif", ".tiff", ".asc", ".img")
_LAYERS = (
    *(*_FOREMOST, ".tab", ".mif", ".gml", ".kml", ".dxf"),
    *(".bil", ".bip", ".bsq", ".flt", ".grd", ".rst", ".sdat"),
    *(".hgt", ".dem", ".jp2", ".grb", ".grb2", ".grib", ".grib2", *_NETCDF),
)
#: How far below a folder its files are looked for.
_DEPTH = 3


def is_zip(path: str) -> bool:
    return path.lower().endswith(".zip") and zipfile.is_zipfile(path)


def members(path: str) -> list[PurePosixPath]:
    """The files in a zip or a folder. A geodatabase counts as one."""
    if os.path.isdir(path):
        names = []
        for folder, below, files in os.walk(path):
            inner = Path(folder).relative_to(path)
            names += [(inner / file).as_posix() for file in files]
            if len(inner.parts) == _DEPTH:
                below.clear()
    else:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if not name.endswith("/")]
    # macOS adds a hidden twin of every file.
    found = [m for m in map(PurePosixPath, names) if m.name[:2] != "._"]
    return sorted({m.parent if m.parent.suffix.lower() == ".gdb" else m for m in found})


def member_path(path: str, member: PurePosixPath) -> str:
    """What GDAL opens."""
    if os.path.isdir(path):
        return os.path.join(path, *member.parts)
    if member.suffix.lower() in _NETCDF:  # its library reads only from disk
        with zipfile.ZipFile(path) as archive:
            return archive.extract(str(member), scratch_folder())
    return f"/vsizip/{path}/{member}"


def layers_in(path: str) -> dict[str, PurePosixPath]:
    """A zip's layers and databases, each under the shortest title that tells it apart."""
    found = [
        m.parent if m.name.lower() == "hdr.adf" else m
        for m in members(path)
        if m.suffix.lower() in (*_LAYERS, ".gdb") or m.name.lower() == "hdr.adf"
    ]
    stems = Counter(m.stem.casefold() for m in found)
    return {m.stem if stems[m.stem.casefold()] == 1 else str(m): m for m in found}


def foremost(layers: dict[str, PurePosixPath]) -> list[str]:
    """The titles of those in the usual formats, or else of all."""
    return [t for t, member in layers.items() if member.suffix.lower() in _FOREMOST] or list(layers)


def beside(member: PurePosixPath, layers: dict[str, PurePosixPath]) -> list[str]:
    """The titles of the other layers. A KML is only a preview, and a namesake only a copy."""
    return [t for t, m in layers.items() if m.stem != member.stem and m.suffix.lower() != ".kml"]
