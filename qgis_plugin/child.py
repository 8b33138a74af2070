"""Child processes: an argument list, no shell, and none of QGIS's own environment."""

from __future__ import annotations

import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import IO, Any

#: These would make the child load QGIS's libraries, drivers or projection database.
_DROPPED = (
    *("PYTHON", "__PYVENV", "VIRTUAL_ENV", "PROJ_", "GDAL_", "GEOTIFF_", "OGR_", "MPLBACKEND"),
    *("LD_LIBRARY_PATH", "LD_PRELOAD", "DYLD_", "QT_", "OPENSSL_ENGINES"),
    # These would send an installation out of its environment.
    *("PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_PYTHON"),
)
_KEPT = ("GDAL_HTTP", "GDAL_PROXY_AUTH")
_GRACE_S = 5


class Cancelled(Exception):
    """The user pressed Cancel."""


def environment(inherited: Mapping[str, str]) -> dict[str, str]:
    kept = {
        name: value
        for name, value in inherited.items()
        if name.upper().startswith(_KEPT) or not name.upper().startswith(_DROPPED)
    }
    # Windows looks for DLLs along the path, where OSGeo4W puts its own first.
    if (root := kept.get("OSGEO4W_ROOT")) and "PATH" in kept:
        folders = kept["PATH"].split(os.pathsep)
        others = [f for f in folders if not PureWindowsPath(f).is_relative_to(root)]
        kept["PATH"] = os.pathsep.join(others)
    return kept


def run(
    arguments: Sequence[str],
    on_line: Callable[[str], None],
    cancelled: Callable[[], bool],
    variables: Mapping[str, str] | None = None,
) -> int:
    """Return the exit status. Raises OSError if the program does not start, or Cancelled."""
    apart: dict[str, Any] = {"start_new_session": True}
    if sys.platform == "win32":
        apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
    ours = {"CN_GIS_EVENTS": "1", "PYTHONUTF8": "1", **(variables or {})}
    process = subprocess.Popen(  # nosec B603
        arguments,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=environment(os.environ) | ours,
        encoding="utf-8",
        errors="replace",
        **apart,
    )
    # A thread does the reading, so that Cancel is seen while the child is silent.
    lines: queue.Queue[str | None] = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, lines), daemon=True).start()
    try:
        while not cancelled():
            with suppress(queue.Empty):
                line = lines.get(timeout=0.1)
                if line is None:
                    return process.wait()
                on_line(line.rstrip())
        raise Cancelled
    finally:
        if process.poll() is None:
            _end(process)


def output(arguments: Sequence[str], cancelled: Callable[[], bool]) -> tuple[bool, str]:
    """Whether a short command worked, and its last line."""
    lines = [""]
    try:
        return run(arguments, lines.append, cancelled) == 0, lines[-1]
    except OSError as error:
        return False, error.strerror or str(error)


def _read(stream: IO[str], lines: queue.Queue[str | None]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put(None)


def _end(process: subprocess.Popen[str]) -> None:
    if sys.platform == "win32":
        process.kill()
    else:
        # The whole group, because pip has children of its own.
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGTERM)
            try:
                process.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()
