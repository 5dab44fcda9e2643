"""GeoDeform: geodetic deformation analysis for QGIS. `geodeform.engine` works without QGIS."""

from __future__ import annotations

import sys
from typing import Any

# Reloading a plugin, QGIS forgets only the modules that it saw imported. The rest would mix old and new.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]


def classFactory(iface: Any) -> Any:
    from .plugin.main import GeoDeformPlugin

    return GeoDeformPlugin(iface)
