"""The ways of making an environment with the engine in it, best first."""

from __future__ import annotations

import ast
import os
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qgis.core import QgsProcessingFeedback

from . import child, engine, interpreters, network
from .interpreters import Unusable

#: The Python that uv is asked for.
WANTED = "3.13"
_PIP = ("-m", "pip", "install", "--no-user", "--no-input", "--disable-pip-version-check")
#: uv reads none of pip's settings. Each has a variable of uv's, with its own separator for lists.
_FOR_UV = {
    "index-url": ("UV_INDEX_URL", " "),
    "extra-index-url": ("UV_EXTRA_INDEX_URL", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "timeout": ("UV_HTTP_TIMEOUT", " "),
    "default-timeout": ("UV_HTTP_TIMEOUT", " "),
    "proxy": ("HTTPS_PROXY", " "),
    "client-cert": ("SSL_CLIENT_CERT", " "),
}


@dataclass(frozen=True)
class Way:
    #: A Python's program, or a version for uv to find or bring.
    base: str
    with_uv: bool
    #: With the versions that CI tested, or else the newest that this computer can take.
    tested: bool


class Installer:
    """Fetches uv if it can. What fails is logged, and kept in ``faults``."""

    def __init__(self, cache: str, feedback: QgsProcessingFeedback) -> None:
        self.faults: list[str] = []
        self._cache, self._feedback = cache, feedback
        self._identities: dict[str, str | None] = {}
        self._settings: dict[str, str] = {}
        self._uv = self._fetch_uv()

    def note(self, fault: Unusable) -> None:
        self.faults.append(str(fault))
        self._feedback.pushInfo(str(fault))

    def ways(self, given: str) -> Iterator[Way]:
        own = list(filter(None, [interpreters.own()]))
        downloads = interpreters.downloads(WANTED)
        rounds = [(True, True, downloads[:1]), (False, True, []), (True, False, downloads)]
        if not self._uv:
            rounds = [(False, True, []), (False, False, [])]
        for with_uv, tested, versions in rounds:
            if given:
                bases = [given]
            elif sys.platform in ("win32", "darwin"):  # where an update of QGIS removes its own
                bases = interpreters.candidates() + versions + own
            else:
                bases = own + interpreters.candidates() + versions
            seen: set[str | None] = {None}
            for base in bases:
                identity = base if base in versions else self._identity(base)
                if identity not in seen:
                    seen.add(identity)
                    yield Way(base, with_uv, tested)

    def install(self, way: Way, folder: Path) -> Path:
        """Fill an empty folder, and return its Python."""
        python = folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
        (self._with_uv if way.with_uv else self._with_pip)(way, folder, str(python))
        return python

    def _identity(self, python: str) -> str | None:
        if python not in self._identities:
            self._identities[python] = None
            try:
                self._identities[python] = interpreters.identity(python, self._feedback.isCanceled)
            except Unusable as fault:
                self.note(fault)
        return self._identities[python]

    def _fetch_uv(self) -> str | None:
        folder = engine.home() / "uv"
        if python := interpreters.own():
            variables = interpreters.own_variables() | {"PIP_REQUIRE_VIRTUALENV": "0"}
            self._settings = self._pip_settings(python, variables)
            command = [python, *_PIP, "--upgrade", "--only-binary=:all:", f"--target={folder}"]
            command += ["-c", str(engine.SOURCE / "constraints.txt"), "uv"]
            try:
                self._step("Installing uv with QGIS's pip", 2, command, self._settings, variables)
            except Unusable as fault:
                self.note(fault)
        return next((str(f) for name in ("uv.exe", "uv") for f in folder.glob(f"*/{name}")), None)

    def _with_uv(self, way: Way, folder: Path, python: str) -> None:
        variables = {
            name: separator.join(self._settings[key].split())
            for key, (name, separator) in _FOR_UV.items()
            if self._settings.get(key) and name not in os.environ
        }
        # uv's own folders would be in Windows' roaming profile, and would outlive the engine.
        variables["UV_PYTHON_INSTALL_DIR"] = str(engine.home() / "python")
        variables["UV_CACHE_DIR"] = self._cache
        # uv splits the path of a constraints file at spaces, so it is run from that folder.
        uv = [str(self._uv), "--color=never", "--no-progress", f"--directory={engine.SOURCE}"]
        make = [*uv, "venv", "--no-project", f"--python={way.base}", str(folder)]
        if sys.platform == "darwin" and not os.path.isfile(way.base):
            make.append("--managed-python")  # a search would start Apple's python3
        self._step(
            f"Making an environment with uv and {way.base}", 8, make, self._settings, variables
        )
        fill = [*uv, "pip", "install", f"--python={python}", "--only-binary=:all:"]
        fill += ["--no-binary=cn-gis", "cn-gis@.", *(["-c=constraints.txt"] if way.tested else [])]
        if self._settings.get("extra-index-url"):
            fill.append("--index-strategy=unsafe-best-match")  # as pip treats several indexes
        if self._settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
            fill.append("--no-index")
        self._step("Installing the libraries with uv", 15, fill, self._settings, variables)

    def _with_pip(self, way: Way, folder: Path, python: str) -> None:
        make = [way.base, "-m", "venv", str(folder)]
        self._step(f"Making an environment with {way.base}", 8, make, {}, {})
        fill = [python, *_PIP, "--prefer-binary", str(engine.SOURCE)]
        if way.tested:
            fill += ["--only-binary=:all:", "-c", str(engine.SOURCE / "constraints.txt")]
        settings = self._pip_settings(python, {})
        self._step("Installing the libraries with pip", 15, fill, settings, {})

    def _pip_settings(self, python: str, variables: Mapping[str, str]) -> dict[str, str]:
        """What the user's pip.ini and PIP_* variables say. It may hold passwords: never log it."""
        lines: list[str] = []
        command = [python, "-m", "pip", "config", "list"]
        try:
            child.run(command, lines.append, self._feedback.isCanceled, variables)
        except OSError:
            return {}
        settings = {}
        for section in ("global.", "install.", ":env:."):  # the later wins
            for line in lines:
                if line.startswith(section):
                    key, _, value = line.removeprefix(section).partition("=")
                    settings[key] = ast.literal_eval(value)
        return settings

    def _step(
        self,
        title: str,
        percent: int,
        command: Sequence[str],
        settings: Mapping[str, str],
        variables: Mapping[str, str],
    ) -> None:
        feedback = self._feedback
        feedback.setProgressText(title)
        feedback.setProgress(percent)
        last: deque[str] = deque(maxlen=3)

        def on_line(line: str) -> None:
            if line := line.strip():
                last.append(line)
                feedback.pushConsoleInfo(line)
            if line.startswith(("Collecting", "Downloaded")):  # neither says how many will come
                feedback.setProgress(min(feedback.progress() + 2, 50))

        try:
            with network.variables(settings.get("cert", "")) as reach:
                failed = child.run(command, on_line, feedback.isCanceled, {**variables, **reach})
        except OSError as error:
            raise Unusable(f"{title} failed: {error}") from None
        if failed:
            raise Unusable(f"{title} failed: {' '.join(last)}")
