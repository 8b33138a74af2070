"""Layers of the project whose files a run replaces."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Future
from pathlib import Path

from qgis import utils
from qgis.core import (
    QgsDataProvider,
    QgsMapLayer,
    QgsProcessingException,
    QgsProject,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QCoreApplication, QEvent, QObject, Qt, QThread, pyqtSignal, pyqtSlot

from .sources import file_and_table
from .staging import same_file


class _Errand(QObject):
    sent = pyqtSignal(object, object)

    @pyqtSlot(object, object)
    def run(self, function: Callable[[], None], outcome: Future[None]) -> None:
        try:
            function()
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(None)


def is_main_thread() -> bool:
    return bool(QThread.currentThread() == QCoreApplication.instance().thread())


def in_main_thread(function: Callable[[], None]) -> None:
    """Call and wait. Only the main thread may change the project, and algorithms run in others."""
    if is_main_thread():
        return function()
    errand = _Errand()
    outcome: Future[None] = Future()
    errand.moveToThread(QCoreApplication.instance().thread())
    errand.sent.connect(errand.run, Qt.ConnectionType.QueuedConnection)
    errand.sent.emit(function, outcome)
    return outcome.result()


def showing(project: QgsProject | None, file: Path, table: str = "") -> list[QgsMapLayer]:
    """The project's layers of a file, or of one table in it."""
    found = []
    for layer in project.mapLayers().values() if project else ():
        if isinstance(layer, (QgsRasterLayer, QgsVectorLayer)):
            own, name = file_and_table(layer)
            if own and same_file(Path(own), file) and table.casefold() in ("", name.casefold()):
                found.append(layer)
    return found


def refuse_edited(layers: Iterable[QgsMapLayer]) -> None:
    for layer in layers:
        if layer.isEditable():
            raise QgsProcessingException(
                f"The results would replace {layer.name()}, which is being edited. Stop editing "
                "it, or choose another destination."
            )


def replace_under(layers: list[QgsMapLayer], replace: Callable[[], None]) -> None:
    """Close the layers' files, which Windows locks, and open them again with their new fields."""
    refuse_edited(layers)
    for canvas in utils.iface.mapCanvases() if utils.iface else ():
        canvas.stopRendering()
        canvas.waitWhileRendering()
    sources = [(layer, layer.source(), layer.providerType()) for layer in layers]
    try:
        for layer in layers:
            if isinstance(layer, QgsVectorLayer):  # an empty layer of that shape keeps its style
                _open(layer, QgsWkbTypes.displayString(layer.wkbType()), "memory")
            else:
                _open(layer, "", "gdal")
        # QGIS closes its spare connections to a file only with these events.
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        replace()
    finally:
        for layer, source, provider in sources:
            _open(layer, source, provider)
            layer.triggerRepaint()


def _open(layer: QgsMapLayer, source: str, provider: str) -> None:
    layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
