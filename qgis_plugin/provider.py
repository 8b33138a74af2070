"""The entry in the Processing Toolbox."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from . import engine
from .algorithm import CommandAlgorithm
from .commands import COMMANDS
from .install import SetupAlgorithm
from .offers import Offers


class Provider(QgsProcessingProvider):
    def __init__(self, after_setup: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._after_setup = after_setup

    def id(self) -> str:
        return "cngis"

    def name(self) -> str:
        return "Curve Numbers"

    def longName(self) -> str:
        return "Curve Numbers (cn-gis)"

    def versionInfo(self) -> str:
        return engine.version()

    def svgIconPath(self) -> str:
        return engine.ICON

    def icon(self) -> QIcon:
        return QIcon(engine.ICON)

    def load(self) -> bool:
        label = "Python that has cn-gis (empty: the one that was set up)"
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(Setting(self.name(), engine.SETTING, label, ""))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        if engine.SETTING in ProcessingConfig.settings:
            ProcessingConfig.removeSetting(engine.SETTING)

    def loadAlgorithms(self) -> None:
        self.addAlgorithm(SetupAlgorithm(self._after_setup))
        for command in COMMANDS:
            self.addAlgorithm(CommandAlgorithm(command))


class Plugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: Provider | None = None
        self._offers: Offers | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider(self._after_setup)
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._offers = Offers(self._iface)

    def _after_setup(self, warnings: list[str]) -> None:
        if self._offers is not None:
            self._offers.offer_sample(warnings)

    def unload(self) -> None:
        if self._offers is not None:
            self._offers.close()
            self._offers = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("cngis")
            self._provider = None
