"""``run.json``: how its paths are stored, and reading it back in every released format.

Format 1 has ``inputs`` and ``options``. Format 2 adds ``folder``, ``layers`` (the overlay's
arguments, with each file as a path from the folder), ``fingerprints`` and ``sources``.
"""

from __future__ import annotations

import json
import os
import posixpath
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from cn_gis.errors import InputError
from cn_gis.options.layers import OVERLAY
from cn_gis.writers.files import Files, fingerprint, listed
from cn_gis.writers.staging import StrPath

RUN_FORMAT_VERSION = 2
#: The options that a basin keeps. The other two belong to the machine.
KEPT = {option.name: option for option in OVERLAY if option.name not in ("workers", "scheduler")}
_WAY_OUT = "Give --basin the folder of an earlier build, fetch or delineate."


def from_folder(path: str, folder: StrPath) -> str:
    with suppress(ValueError):  # another drive
        path = os.path.relpath(path, os.path.abspath(folder))
    return Path(path).as_posix()


def read_record(path: StrPath) -> tuple[Path, dict[str, Any]]:
    """The folder of a ``run.json``, and its content in today's format."""
    file = Path(os.path.abspath(path))
    file = file / "run.json" if os.path.isdir(file) else file
    try:
        with file.open("rb") as stream:
            record = json.loads(stream.read(50 << 20))
        if record["format_version"] > RUN_FORMAT_VERSION:
            raise InputError(f"{file} comes from a later release. Upgrade cn-gis.")
        if record["format_version"] == 1:
            record = _from_format_1(record)
        parts = {name: dict(record[name]) for name in ("layers", "fingerprints", "sources")}
        return file.parent, {**record, **parts}
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. {_WAY_OUT}") from error
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is not the run.json of a cn-gis run. {_WAY_OUT}") from error


def sources_of(files: Files) -> dict[str, dict[str, str]]:
    """Where each file came from, as the ``run.json`` beside it says, if it is still that file."""
    found = {}
    for name, paths in files.items():
        path = Path(listed(paths)[0])
        if path.is_absolute() and os.path.isfile(path.parent / "run.json"):
            with suppress(InputError):
                for source in read_record(path.parent)[1]["sources"].values():
                    if source.get("file") == path.name:
                        same = source.get("fingerprint") == fingerprint([str(path)])
                        found[name] = source | ({} if same else {"note": "edited since"})
    return found


def _from_format_1(record: dict[str, Any]) -> dict[str, Any]:
    options, inputs = record["options"], record["inputs"]
    overlaid = "landuse" in inputs or "cn_raster" in inputs
    layers = {n: v for n, v in options.items() if overlaid and n in KEPT and v is not None}
    for name in layers.keys() & inputs.keys():
        if _is_absolute(inputs[name]):
            layers[name] = {"files": [_from_out(inputs[name], options[name], options["out"])]}
    return {**record, "layers": layers, "fingerprints": {}, "sources": {}}


def _from_out(absolute: str, typed: str, out: str) -> str:
    """Format 1 has the paths as they were typed, from a working folder that it does not name."""
    absolute, typed, out = (text.replace("\\", "/") for text in (absolute, typed, out))
    if _is_absolute(out) and absolute[0] == out[0]:
        return posixpath.relpath(f"/{absolute}", f"/{out}")
    if _is_absolute(typed) or _is_absolute(out):
        return absolute
    working = absolute
    for part in reversed(posixpath.normpath(typed).split("/")):
        working = f"{working}/unknown" if part == ".." else posixpath.dirname(working)
    return posixpath.relpath(f"/{absolute}", f"/{working}/{out}")


def _is_absolute(path: str) -> bool:
    return bool(re.match(r"[/\\]|[A-Za-z]:[/\\]", path)) and not path.startswith("/vsi")
