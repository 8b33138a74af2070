"""A basin from the record of an earlier run, so that the layers are named once."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

from cn_gis.errors import InputError, Problems, collect_warnings, listing, spelt, warn
from cn_gis.overlaying.basin import Basin
from cn_gis.overlaying.changes import with_changes
from cn_gis.overlaying.overlay import overlay
from cn_gis.writers.files import fingerprint, is_local, listed, parts_of
from cn_gis.writers.run_record import KEPT, read_record
from cn_gis.writers.staging import StrPath

#: A folder of results or its ``run.json``. Of several, the later ones win.
BasinSource: TypeAlias = StrPath | Sequence[StrPath]


def read_basin(path: BasinSource, **changed: object) -> Basin:
    """Overlay the layers that an earlier ``build``, ``fetch`` or ``delineate`` recorded.

    Args:
        path: Its folder or its ``run.json``, or a list of them, of which the later ones win.
        changed: Arguments of :func:`overlay`, which win over the stored ones. None drops one.
    """
    with collect_warnings() as warnings:
        arguments = read_layers(path, **changed)
    if arguments.get("slope") is None and "dem" not in changed:
        arguments = with_changes(arguments, {"dem": None, "dem_unit": None})
    basin = overlay(**arguments)
    basin.warnings[:0] = warnings
    return basin


def read_layers(path: BasinSource, **changed: object) -> dict[str, Any]:
    """The arguments that :func:`read_basin` gives to :func:`overlay`, and any stored ``dem``.

    It warns of each file that has changed since it was recorded.
    """
    arguments: dict[str, Any] = {}
    recorded: dict[str, tuple[Path, dict[str, Any]]] = {}
    for each in [path] if isinstance(path, str | os.PathLike) else path:
        folder, record = read_record(each)
        if not record["layers"]:
            raise InputError(
                f"The {record.get('command')} run in {folder} has no layers. Give --basin the "
                "folder of a build, fetch or delineate."
            )
        layers = {n: _found(n, v, folder, record) for n, v in record["layers"].items() if n in KEPT}
        arguments = with_changes(arguments, layers)
        recorded |= dict.fromkeys(layers, (folder, record))
    arguments = with_changes(arguments, changed)
    problems = Problems()
    for name, (folder, record) in recorded.items():
        filed = isinstance(record["layers"][name], dict) or name in record["fingerprints"]
        if filed and name not in changed and arguments[name] is not None:
            with problems.gather():
                _check(name, listed(arguments[name]), folder, record)
    problems.check()
    return arguments


def _found(name: str, stored: Any, folder: Path, record: dict[str, Any]) -> Any:
    """A file is sought from where the folder is now, and only then where it used to be."""
    if not isinstance(stored, dict):
        return stored
    paths = []
    for relative in stored.get("files") or ():
        here = os.path.normpath(folder / relative)
        there = (
            os.path.normpath(Path(record["folder"], relative))
            if "folder" in record
            else record["inputs"][name]
        )
        paths.append(there if is_local(there) and not is_local(here) else here)
    return paths[0] if len(paths) == 1 else paths


def _check(name: str, paths: list[str], folder: Path, record: dict[str, Any]) -> None:
    option, run = spelt(name), f"the run in {folder.name}"
    if not paths:
        raise InputError(f"The {option} of {run} was held in memory. Give it again.")
    if lost := [path for path in paths if not parts_of(path)]:
        raise InputError(
            f"The {option} of {run} is no longer at {listing(lost)}. Put it back, or give {option}."
        )
    was, names = record["fingerprints"].get(name), listing(Path(path).name for path in paths)
    if was is not None and fingerprint(paths) != was:
        warn(f"{names} ({option}) has changed since {run}. These results use it as it is now.")
    elif (was or "").startswith("sampled") and listed(record["inputs"].get(name, [])) == paths:
        # Only parts of so large a file were compared, so its date counts too.
        written = (folder / "run.json").stat().st_mtime if (folder / "run.json").exists() else 0
        if written and max(f.stat().st_mtime for p in paths for f in parts_of(p)) > written + 2:
            warn(f"{names} ({option}) was saved again after {run}, and may have changed.")
