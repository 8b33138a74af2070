"""The last word of a run: its warnings and its files, in the log and in the message bar."""

from __future__ import annotations

import html
import shutil
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from qgis import utils
from qgis.core import Qgis, QgsProcessingContext, QgsProcessingFeedback
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QFileDialog, QMessageBox, QPushButton

from . import engine
from .reloading import in_main_thread, is_main_thread

_VIEWED = (".html", ".png")
_SECONDS_SHOWN = 20


class Holding:
    """A feedback that holds back its warnings, so that they can come last."""

    def __init__(self, feedback: QgsProcessingFeedback) -> None:
        self._feedback = feedback
        self.warnings: list[str] = []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._feedback, name)

    def pushWarning(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)

    def pushConsoleInfo(self, text: str) -> None:
        if "cn-gis " not in text:  # the command to type next
            self._feedback.pushConsoleInfo(text)


def after_the_run(finish: Callable[[Any], None], context: QgsProcessingContext) -> None:
    """For a run that loads no layer, and so has no call from Processing at its end."""
    feedback = context.feedback()
    # Only a feedback that Python owns is sure to outlive the run.
    if utils.iface and is_main_thread() and feedback and sip.ispyowned(feedback):
        QTimer.singleShot(0, partial(finish, feedback))
    elif utils.iface or is_main_thread():
        in_main_thread(partial(finish, None))


def tell(
    heading: str,
    warnings: list[str],
    files: list[tuple[str, Path, bool]],
    feedback: QgsProcessingFeedback | None,
    *,
    asked: bool,
) -> None:
    """``asked`` says that someone waits for the results, as they were to be loaded."""
    counted = f"{len(warnings)} warning{'s' * (len(warnings) > 1)}"
    if feedback is not None and utils.iface:
        for label, path, temporary in files:
            feedback.pushInfo(f"{label}{' (temporary)' * temporary}: {path}")
        if warnings:
            feedback.pushInfo(f"\n{heading} gave {counted}:")
        for text in warnings:
            feedback.pushWarning(text)
    if not utils.iface or not (asked or warnings):
        return
    bar = utils.iface.messageBar()
    item = bar.createMessage(heading, html.escape(warnings[0]) if warnings else "Done.")
    buttons: dict[str, Callable[[], Any]] = {}
    if warnings:
        window, said = utils.iface.mainWindow(), "\n\n".join(warnings)
        buttons[f"Read {counted}"] = partial(QMessageBox.warning, window, heading, said)
    for label, path, temporary in files:
        if path.suffix in _VIEWED:
            buttons[label] = partial(_open, path)
        elif temporary:
            buttons[f"Save {path.name}…"] = partial(_save, path)
        else:
            buttons[f"Show {path.name}"] = partial(_open, path.parent)
        if path.suffix == ".png":  # Processing lists only HTML there
            from processing.core.ProcessingResults import resultsList

            resultsList.addResult(QIcon(engine.ICON), label, time.localtime(), str(path))
    for text, action in buttons.items():
        button = QPushButton(text, item)
        button.clicked.connect(lambda _, action=action: action())
        item.layout().addWidget(button)
    unsaved = any(temporary and path.suffix not in _VIEWED for _, path, temporary in files)
    level = Qgis.MessageLevel.Warning if warnings else Qgis.MessageLevel.Success
    bar.pushWidget(item, level, 0 if warnings or unsaved else _SECONDS_SHOWN)


def _open(path: Path) -> None:
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def _save(path: Path) -> None:
    window = utils.iface.mainWindow()
    if target := QFileDialog.getSaveFileName(window, "Save", path.name, f"*{path.suffix}")[0]:
        try:
            shutil.copyfile(path, target)
        except OSError as error:
            QMessageBox.warning(window, "Not saved", str(error))
