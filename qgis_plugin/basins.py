"""The way from a layer of curve numbers back to the record of its run, and to that run's inputs.

A layer in a file has the record beside it. A scratch layer holds the record's path.
"""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsProcessingException, QgsProcessingUtils, QgsVectorLayer

from .sources import Resolver, Source, file_and_table
from .spec import Parameter
from .staging import Handover

PROPERTY = "cngis/record"


def read(path: Path) -> dict[str, Any]:
    """A run's record, or nothing where there is none."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads(path.read_text(encoding="utf-8")))
    return {}


def beside(file: Path, table: str = "") -> Path:
    """The layer's own record, which outlasts another run into the same folder."""
    stem = file.stem if table in ("", file.stem) else f"{file.stem}.{table}"
    return file.with_name(f"{stem}.run.json")


def record_of(layer: QgsMapLayer) -> Path | None:
    name, table = file_and_table(layer)
    if name:
        file = Path(name)
        shared = file.with_name("run.json")
        listed = file.name in read(shared).get("outputs", ())
        if found := [p for p in (beside(file, table), *[shared] * listed) if p.is_file()]:
            return max(found, key=os.path.getmtime)
    noted = Path(str(layer.customProperty(PROPERTY) or ""))
    return noted if noted.is_file() else None


def source(option: Parameter, value: Any, resolver: Resolver) -> Source:
    if isinstance(value, (str, os.PathLike)):
        path = Path(os.path.abspath(value))
        if path.suffix == ".json" or (path / "run.json").is_file():
            return Source(str(path / "run.json" if path.is_dir() else path), path.name)
    layer = resolver.layer(option, value)
    record = record_of(layer)
    if record is None:
        cause = "is no result of" if not layer.customProperty(PROPERTY) else "has lost its run of"
        raise QgsProcessingException(
            f"{option.quoted}: {layer.name()} {cause} “Curve number map and tables”. Run that, "
            "and pick its layer of subcatchments. With a results folder, it serves in later "
            "sessions too."
        )
    if isinstance(layer, QgsVectorLayer) and (layer.subsetString() or layer.isModified()):
        resolver.feedback.pushWarning(
            f"The filter or the edits of {layer.name()} have no effect: the results are for the "
            "subcatchments of the run that made it."
        )
    return Source(str(record), layer.name(), *file_and_table(layer))


def inputs_of(record: dict[str, Any]) -> list[Path]:
    found = record.get("inputs", {}).values()
    return [Path(p) for paths in found for p in ([paths] if isinstance(paths, str) else paths)]


def moved(made: Path, folder: Path, place: Callable[[Path], Path]) -> str:
    """The record in ``made`` as it must read in ``folder``, with each file at its ``place``."""
    record = read(made / "run.json")
    for name, stored in record.get("layers", {}).items():
        if isinstance(stored, dict) and stored["files"]:
            files = [place(Path(os.path.normpath(made / file))) for file in stored["files"]]
            stored["files"] = [_relative(file, folder) for file in files]
            record["inputs"][name] = list(map(str, files)) if files[1:] else str(files[0])
        elif isinstance(stored, (str, list)):
            record["layers"][name] = _moved_view(stored, place)
    if "folder" in record:
        record["folder"] = str(folder)
    return json.dumps(record, indent=2) + "\n"


def keeper(staging: Handover, record: Path) -> Callable[[Path], Path]:
    """Gives a file's lasting place. One that QGIS will delete is copied to beside the record."""
    temporary = Path(QgsProcessingUtils.tempFolder())
    home = record.with_name(record.name.removesuffix(".run.json") + "_inputs")
    folders: dict[Path, Path] = {}

    def place(file: Path) -> Path:
        if not (file.is_relative_to(temporary) and file.is_file()):
            return file
        folder = folders.setdefault(file.parent, home / str(len(folders) + 1))
        for part in file.parent.iterdir():
            # A run.json says where fetched data came from.
            if part.is_file() and part.name.startswith((f"{file.stem}.", "run.json")):
                shutil.copyfile(part, staging.path(folder / part.name))
        return folder / file.name

    return place


def _moved_view(stored: Any, place: Callable[[Path], Path]) -> Any:
    """``vrt://FILE?a_srs=FILE&…`` is a raster with the CRS or no-data value set in QGIS."""
    if isinstance(stored, list):
        return [_moved_view(tile, place) for tile in stored]
    if not str(stored).startswith("vrt://"):
        return stored
    file, _, changes = stored.removeprefix("vrt://").rpartition("?")
    settings = [change.partition("=") for change in changes.split("&")]
    kept = (f"{key}={place(Path(v)) if key == 'a_srs' else v}" for key, _, v in settings)
    return f"vrt://{place(Path(file)) if os.path.exists(file) else file}?{'&'.join(kept)}"


def _relative(file: Path, folder: Path) -> str:
    with suppress(ValueError):  # another drive
        return Path(os.path.relpath(file, folder)).as_posix()
    return file.as_posix()
