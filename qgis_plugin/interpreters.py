"""Finding QGIS's own Python, and others that could hold the engine.

Inside QGIS on Windows and macOS ``sys.executable`` is QGIS itself, and must not be run.
"""

from __future__ import annotations

import os
import platform
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

from . import child

#: The newest Python comes last, because numba's wheels follow its release by months.
_MINORS = (13, 12, 11, 14)
#: An application started from the macOS Dock has none of these on its path.
_PREFIXES = ("Library/Frameworks/Python.framework/Versions/*", "opt/homebrew", "usr/local")
_ROOT = Path("/")
_PROBE = """
import os, sys
if sys.version_info < (3, 11):
    sys.exit("is Python %d.%d" % sys.version_info[:2])
if sys.maxsize < 2**32:
    sys.exit("is a 32-bit Python")
import ctypes, ssl
print(os.path.realpath(sys.executable))
"""


class Unusable(Exception):
    """A Python, or a way of installing into it, has failed. Another may work."""


def own() -> str | None:
    """The program of the Python that runs inside QGIS."""
    name = "python{}.{}".format(*sys.version_info)
    prefix, beside = Path(sys.base_prefix), Path(sys.executable).parent
    # OSGeo4W; Linux; the macOS application, as it is built with vcpkg and as it was before.
    places = [prefix / "python.exe", prefix / "bin" / name, beside / name, beside / "bin" / name]
    return next(iter(_files(places)), None)


def own_variables() -> dict[str, str]:
    """What that program needs in order to start, and no other Python may have."""
    needed = ("PATH", "PYTHONPATH", "LD_LIBRARY_PATH", "DYLD_")
    kept = {name: value for name, value in os.environ.items() if name.startswith(needed)}
    return kept | {"PYTHONHOME": sys.base_prefix}


def candidates() -> list[str]:
    """The Pythons on the path, then those in the usual places."""
    path = child.environment(os.environ).get("PATH", "")
    folders = [Path(folder) for folder in path.split(os.pathsep) if os.path.isabs(folder)]
    if sys.platform == "win32":
        names = ["python.exe", "py.exe"]
        homes = [
            ("LOCALAPPDATA", "Python/pythoncore-3.{}-64"),  # python.org's install manager
            ("LOCALAPPDATA", "Programs/Python/Python3{}"),
            ("PROGRAMFILES", "Python3{}"),
        ]
        usual = [
            Path(os.environ[root], home.format(minor), "python.exe")
            for minor in _MINORS
            for root, home in homes
            if root in os.environ
        ]
    else:
        names = [*(f"python3.{minor}" for minor in _MINORS), "python3"]
        prefixes = [found for prefix in _PREFIXES for found in sorted(_ROOT.glob(prefix))]
        usual = [prefix / "bin" / name for name in names for prefix in prefixes]
    if sys.platform == "darwin":  # Apple's python3 is 3.9, or an offer to install Xcode's tools
        folders = [folder for folder in folders if folder != _ROOT / "usr" / "bin"]
    return _files([folder / name for name in names for folder in folders] + usual)


def downloads(version: str) -> list[str]:
    """How to ask uv for a Python, best first.

    Apple silicon gets a native one under an Intel QGIS too. Before macOS 14 it lacks some wheels.
    """
    if sys.platform == "darwin" and "ARM64" in platform.version():
        return [f"cpython-{version}-macos-{chip}-none" for chip in ("aarch64", "x86_64")]
    return [version]


def identity(python: str, cancelled: Callable[[], bool]) -> str:
    """The program behind a link or a launcher. Raises Unusable if it cannot hold the engine."""
    # -S leaves out site-packages, as an environment does: OSGeo4W finds its DLLs from there.
    worked, said = child.output([python, "-S", "-c", _PROBE], cancelled)
    if not worked:
        raise Unusable(
            f"{python} {said if said.startswith('is ') else f'does not start ({said})'}."
        )
    return said


def _files(places: Iterable[Path]) -> list[str]:
    return [str(place) for place in dict.fromkeys(places) if os.path.isfile(place)]
