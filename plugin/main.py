"""The plugin: it registers the Processing provider, and takes it away again."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog

from .dependencies import installation_advice, missing_libraries


class GeoDeformPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface  # None under qgis_process
        self._provider: Any = None

    def initProcessing(self) -> None:
        if self._provider is not None:
            return
        if missing := missing_libraries():
            self._complain(installation_advice(missing))
            return
        from ..processing.provider import Provider  # only now: it imports those libraries

        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("geodeform")
            self._provider = None

    def _complain(self, message: str) -> None:
        QgsMessageLog.logMessage(message, "GeoDeform", Qgis.MessageLevel.Critical)
        if self._iface is None:
            print(message, file=sys.stderr)
        else:
            self._iface.messageBar().pushMessage("GeoDeform", message, Qgis.MessageLevel.Critical, 0)
