"""Finding the engine, and running one of its commands."""

from __future__ import annotations

import configparser
import hashlib
import json
import os
import sys
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path

from qgis.core import QgsApplication, QgsProcessingException, QgsProcessingFeedback, QgsSettings

from . import child, network

PLUGIN = Path(__file__).resolve().parent
ICON = str(PLUGIN / "icon.svg")
#: The library's source, which the zip carries.
SOURCE = PLUGIN / "library"
SETTING = "CNGIS_PYTHON"
SETUP = "“Set up the engine” (cngis:setup) in the Processing Toolbox, under Curve Numbers"
#: -P keeps the working folder out of the import path.
MODULE = ("-P", "-m", "cn_gis")


def version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(PLUGIN / "metadata.txt", encoding="utf-8")
    return metadata["general"]["version"]


def profile_folder() -> Path:
    return Path(QgsApplication.qgisSettingsDirPath(), "cn_gis").absolute()


def home() -> Path:
    """Where the engine is kept. Windows may copy a roaming folder to a server at each sign-out."""
    folder = profile_folder()
    roaming, local = os.environ.get("APPDATA"), os.environ.get("LOCALAPPDATA")
    if sys.platform == "win32" and roaming and local and folder.is_relative_to(roaming):
        return local / folder.relative_to(roaming)
    return folder


def fingerprint() -> str:
    """Tells one build of the library from another with the same version number."""
    digest = hashlib.sha256()
    for file in sorted(SOURCE.rglob("*")):
        if file.is_file() and "__pycache__" not in file.parts:
            digest.update(file.read_bytes())
    return digest.hexdigest()


def record_installed(python: Path) -> None:
    record = {"python": str(python.relative_to(home())), "fingerprint": fingerprint()}
    draft = home() / "engine.draft"
    draft.write_text(json.dumps(record), encoding="utf-8")
    os.replace(draft, home() / "engine.json")


def chosen() -> tuple[str, str] | None:
    """The Python that the user named, and where."""
    if python := os.environ.get("CN_GIS_PYTHON"):
        return python, "the variable CN_GIS_PYTHON"
    if python := QgsSettings().value(f"Processing/Configuration/{SETTING}", "", type=str):
        return python, "Settings > Options > Processing > Providers > Curve Numbers"
    return None


def recorded() -> str:
    """The Python that was set up for this profile, if it is current."""
    try:
        record = json.loads((home() / "engine.json").read_text(encoding="utf-8"))
        python, built_from = str(home() / record["python"]), record["fingerprint"]
    except (OSError, ValueError, KeyError):
        raise QgsProcessingException(f"The engine is not installed. Run {SETUP}.") from None
    if built_from != fingerprint():
        raise QgsProcessingException(f"The engine is outdated for this plugin. Run {SETUP}.")
    return python


def installed(feedback: QgsProcessingFeedback) -> str:
    """The same, if it also works."""
    python = recorded()
    if fault := _fault(python, feedback):
        raise QgsProcessingException(f"The engine {fault}. Run {SETUP}.")
    return python


def find(feedback: QgsProcessingFeedback) -> str:
    named = chosen()
    if named is None:
        return installed(feedback)
    python, where = named
    if fault := _fault(python, feedback):
        raise QgsProcessingException(
            f"The engine in {python} {fault}. Install cn-gis {version()} there, or clear {where} "
            f"and run {SETUP}."
        )
    return python


def _fault(python: str, feedback: QgsProcessingFeedback) -> str | None:
    worked, said = child.output([python, *MODULE, "--version"], feedback.isCanceled)
    if not worked:
        return f"does not start ({said})"
    found = said.rpartition(" ")[2]
    return None if found == version() else f"is version {found}, and the plugin needs {version()}"


def run(
    python: str,
    arguments: Sequence[str],
    feedback: QgsProcessingFeedback,
    reword: Callable[[str], str] = str,
    span: tuple[float, float] = (5, 95),
) -> None:
    """Run a command, with its progress inside ``span`` of the bar and its messages in the log."""
    errors: list[str] = []
    stray: deque[str] = deque(maxlen=30)
    step = ""

    def on_line(line: str) -> None:
        nonlocal step
        try:
            event = json.loads(line)
            kind, message = event["event"], event["message"]
        except (ValueError, KeyError, TypeError):
            stray.append(line)
            return
        if kind == "progress":
            feedback.setProgress(span[0] + (span[1] - span[0]) * event["fraction"])
            if message != step:  # each text is also a line of the log
                step = message
                feedback.setProgressText(message)
        elif kind == "warning":
            feedback.pushWarning(reword(message))
        elif kind == "error":
            errors.append(reword(message))
        elif not message.startswith("Wrote "):  # the files are not yet where the user wants them
            feedback.pushConsoleInfo(reword(message))

    try:
        with network.variables() as reach:
            status = child.run([python, *MODULE, *arguments], on_line, feedback.isCanceled, reach)
    except OSError as error:
        raise QgsProcessingException(f"The engine does not start ({error}). Run {SETUP}.") from None
    if status == 2 and not errors:
        errors = [reword(line[7:]) for line in stray if line.startswith("Error: ")]
    if errors:
        raise QgsProcessingException("\n".join(errors))
    for line in stray:
        feedback.pushConsoleInfo(line)
    if status < 0:
        raise QgsProcessingException(
            f"The engine was stopped from outside (signal {-status}), perhaps for lack of memory. "
            "Earlier results are unchanged."
        )
    if status:
        raise QgsProcessingException(
            f"The engine failed: {stray[-1] if stray else f'exit status {status}'}\n"
            f"Earlier results are unchanged. If it is damaged, run {SETUP}, with “Install afresh”."
        )
