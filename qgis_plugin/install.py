"""``cngis:setup``: a private environment for the engine."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputString,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFile,
)
from qgis.PyQt.QtGui import QIcon

from . import child, engine, help_page, trial
from .installers import Installer, Way
from .interpreters import Unusable

_HELP = """Run this once, and again after you update the plugin. It needs the internet, a few \
minutes and about 1 GB of disk.
It installs the cn-gis engine and its libraries in a folder of their own, with a Python if this \
computer has none that will do. Nothing in QGIS changes. An earlier engine stays in use until the \
new one has passed a trial run.
The proxy and certificates of QGIS are used: see <b>Settings > Options > Network</b>."""
_ADVICE = """The engine could not be set up.
Check the internet connection, the proxy (Settings > Options > Network) and the free disk space, \
and run this again. The engine needs Python 3.11 or later: if none could be found or downloaded, \
install it from python.org. On Debian and Ubuntu, install python3-pip.
This is what failed:"""
_UNTESTED = """The versions of the libraries that were tested could not be installed on this \
computer, so it has the newest that fit. They passed the trial run."""


class SetupAlgorithm(QgsProcessingAlgorithm):
    def __init__(self, after: Callable[[list[str]], None]) -> None:
        """``after`` is called on the main thread, with the warnings of a setup that worked."""
        super().__init__()
        self._after = after
        self._warnings: list[str] = []

    def createInstance(self) -> SetupAlgorithm:
        return SetupAlgorithm(self._after)

    def name(self) -> str:
        return "setup"

    def displayName(self) -> str:
        return "Set up the engine"

    def shortHelpString(self) -> str:
        return _HELP

    def helpUrl(self) -> str:
        return help_page.address(self)

    def icon(self) -> QIcon:
        return QIcon(engine.ICON)

    def initAlgorithm(self, configuration: Any = None) -> None:
        label = "Python 3.11 or later (empty: find or download one)"
        # The default filter, *.*, would refuse python3.
        python = QgsProcessingParameterFile("PYTHON", label, optional=True, fileFilter="All (*)")
        self.addParameter(python)
        self.addParameter(QgsProcessingParameterBoolean("REINSTALL", "Install afresh", False))
        self.addOutput(QgsProcessingOutputString("ENGINE", "The engine's Python"))

    def processAlgorithm(
        self,
        parameters: dict[str, Any],
        context: QgsProcessingContext,
        feedback: QgsProcessingFeedback,
    ) -> dict[str, Any]:
        given = self.parameterAsFile(parameters, "PYTHON", context)
        afresh = given or self.parameterAsBoolean(parameters, "REINSTALL", context)
        try:
            python = None if afresh else _current(feedback)
            if python is None:
                python, self._warnings = _install(given, feedback)
        except child.Cancelled:
            return {}
        except OSError as error:
            raise QgsProcessingException(f"The engine could not be installed: {error}") from None
        feedback.pushInfo(f"The engine is ready: cn-gis {engine.version()}.")
        if named := engine.chosen():
            self._warnings.append(f"{named[0]} is used in its place until you clear {named[1]}.")
        for warning in self._warnings:
            feedback.pushWarning(warning)
        return {"ENGINE": python}

    def postProcessAlgorithm(
        self, context: QgsProcessingContext, feedback: QgsProcessingFeedback
    ) -> dict[str, Any]:
        if not feedback.isCanceled():
            self._after(self._warnings)
        return {}


def _current(feedback: QgsProcessingFeedback) -> str | None:
    try:
        python = engine.installed(feedback)
        trial.prove(python, feedback)
    except (QgsProcessingException, Unusable):
        return None
    return python


def _install(given: str, feedback: QgsProcessingFeedback) -> tuple[str, list[str]]:
    """The new engine's Python, and the warnings."""
    if not engine.SOURCE.is_dir():
        raise QgsProcessingException(
            "This copy of the plugin lacks the engine's source. Install cn_gis_qgis.zip."
        )
    engine.home().mkdir(parents=True, exist_ok=True)
    # Beside the environment, so that uv can link the files and need not copy them.
    cache = tempfile.mkdtemp(prefix="cache-", dir=engine.home())
    try:
        python, way = _first_that_works(Installer(cache, feedback), given, feedback)
    finally:
        shutil.rmtree(cache, ignore_errors=True)
    # Earlier releases kept the engine in the profile on Windows too.
    for folder in {engine.home(), engine.profile_folder()}:
        for earlier in {*folder.glob("env-*"), *folder.glob("cache-*")} - {python.parents[1]}:
            shutil.rmtree(earlier, ignore_errors=True)
    warnings = trial.compile_kernels(str(python), feedback)
    return str(python), warnings if way.tested else [_UNTESTED, *warnings]


def _first_that_works(
    installer: Installer, given: str, feedback: QgsProcessingFeedback
) -> tuple[Path, Way]:
    # A Python in which the engine was installed and then failed is not worth a second download.
    spoilt = set()
    for way in installer.ways(given):
        if way.base in spoilt:
            continue
        # An environment cannot be moved, so each has a folder of its own from the start.
        folder = Path(tempfile.mkdtemp(prefix="env-", dir=engine.home()))
        try:
            python = installer.install(way, folder)
            spoilt.add(way.base)
            trial.prove(str(python), feedback)
            engine.record_installed(python)
        except BaseException as fault:
            shutil.rmtree(folder, ignore_errors=True)
            if not isinstance(fault, Unusable):
                raise
            installer.note(fault)
        else:
            return python, way
    raise QgsProcessingException("\n".join([_ADVICE, *dict.fromkeys(installer.faults)]))
