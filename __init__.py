"""GeoDeform: geodetic deformation analysis for QGIS. `geodeform.engine` works without QGIS."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    from .plugin.main import GeoDeformPlugin

    return GeoDeformPlugin(iface)
