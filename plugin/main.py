"""The plugin: it registers the Processing provider and the menu, and takes them away again."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import Qgis, QgsApplication, QgsMessageLog, QgsProject

from .dependencies import installation_advice, missing_libraries


class GeoDeformPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface  # None under qgis_process
        self._provider: Any = None
        self._menu: Any = None
        self._restore: Any = None
        self._complained = False

    def initProcessing(self) -> None:
        if self._provider is not None or self._complained:
            return
        if missing := missing_libraries():
            self._complain(installation_advice(missing))
            return
        from ..processing.provider import Provider  # only now: it imports those libraries

        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        if self._provider is None or self._menu is not None:
            return
        from ..processing.cartography.attach import restore_named_styles
        from .menu import Menu

        self._menu, self._restore = Menu(self._iface, self._provider), restore_named_styles
        QgsProject.instance().layerWasAdded.connect(self._restore)

    def unload(self) -> None:
        if self._menu is not None:
            QgsProject.instance().layerWasAdded.disconnect(self._restore)
            self._menu.remove()
            self._menu = None
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider("geodeform")
            self._provider = None

    def _complain(self, message: str) -> None:
        self._complained = True
        QgsMessageLog.logMessage(message, "GeoDeform", Qgis.MessageLevel.Critical)
        if self._iface is None:
            print(message, file=sys.stderr)
        else:
            self._iface.messageBar().pushMessage("GeoDeform", message, Qgis.MessageLevel.Critical, 0)
