"""The way from a new plugin to a first map: offers in the message bar, and the Plugins menu."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from qgis.core import Qgis, QgsProcessingException, QgsProcessingFeedback
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QApplication, QMenu, QPushButton

from . import engine

TITLE = "Curve Numbers"
SET_UP, OPEN_SAMPLE = "Set up the engine", "Open the sample"


class Offers:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._shown: Any = None
        self._menu = QMenu(TITLE)
        self._menu.setIcon(QIcon(engine.ICON))
        self._menu.addAction(SET_UP, self._set_up)
        self._menu.addAction(OPEN_SAMPLE, self._open_sample)
        iface.pluginMenu().addMenu(self._menu)
        try:
            engine.chosen() or engine.recorded()
        except QgsProcessingException:
            text = "One step is left. It needs the internet, a few minutes and 1 GB of disk."
            self._offer(text, Qgis.MessageLevel.Info, SET_UP, self._set_up)

    def offer_sample(self, warnings: list[str]) -> None:
        text = " ".join(
            ["The engine is ready. Its tools are in the Processing Toolbox.", *warnings]
        )
        level = Qgis.MessageLevel.Warning if warnings else Qgis.MessageLevel.Success
        self._offer(text, level, OPEN_SAMPLE, self._open_sample)

    def close(self) -> None:
        self._withdraw()
        self._iface.pluginMenu().removeAction(self._menu.menuAction())

    def _offer(self, text: str, level: Any, label: str, action: Callable[[], None]) -> None:
        self._withdraw()
        bar = self._iface.messageBar()
        self._shown = bar.createMessage(TITLE, text)
        button = QPushButton(label)
        button.clicked.connect(lambda: action())
        self._shown.layout().addWidget(button)
        bar.pushWidget(self._shown, level, 0)

    def _withdraw(self) -> None:
        bar = self._iface.messageBar()
        if self._shown in bar.items():  # unless the user has closed it
            bar.popWidget(self._shown)
        self._shown = None

    def _set_up(self) -> None:
        """In the algorithm's dialog, which has the log, the progress bar and Cancel."""
        import processing

        self._withdraw()
        dialog = self._dialog = processing.createAlgorithmDialog("cngis:setup")
        # Left open, it would hide the next offer.
        dialog.algorithmFinished.connect(lambda worked, _: worked and dialog.close())
        dialog.show()
        dialog.runButton().click()

    def _open_sample(self) -> None:
        folder = engine.home() / "sample"
        project = folder / "sample.qgs"
        if not project.exists():  # one that is there may hold the user's work
            feedback = QgsProcessingFeedback()
            QApplication.setOverrideCursor(Qt.CursorShape.WaitCursor)
            try:
                engine.run(engine.find(feedback), ["sample", str(folder)], feedback)
            except QgsProcessingException as error:
                self._offer(str(error), Qgis.MessageLevel.Warning, SET_UP, self._set_up)
                return
            finally:
                QApplication.restoreOverrideCursor()
        self._withdraw()
        # This asks about unsaved changes, which addProject does not.
        if self._iface.newProject(True):
            self._iface.addProject(str(project))
