"""The styles of output layers."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from qgis.core import QgsGraduatedSymbolRenderer, QgsRendererRange, QgsSymbol
from qgis.PyQt.QtGui import QColor

from ...engine.arrays import Array
from .attach import Style

_DIVERGING = ("#2166ac", "#67a9cf", "#d1e5f0", "#f7f7f7", "#fddbc7", "#ef8a62", "#b2182b")


def strain_style(columns: Mapping[str, Array], unit: str) -> Style:
    """Triangles or points by dilatation, on a ramp about zero that outliers do not stretch."""
    sizes = np.abs(columns["dilat"][np.isfinite(columns["dilat"])])
    reach = float(f"{np.percentile(sizes, 85):.1g}") if sizes.any() else 1.0
    breaks = [-np.inf, *(reach * share for share in (-1, -0.5, -0.1, 0.1, 0.5, 1)), np.inf]

    def dress(layer: Any) -> None:
        ranges = []
        for low, high, colour in zip(breaks, breaks[1:], _DIVERGING):
            symbol = QgsSymbol.defaultSymbol(layer.geometryType())
            symbol.setColor(QColor(colour))
            ranges.append(QgsRendererRange(low, high, symbol, f"{low:g} to {high:g} {unit}"))
        layer.setRenderer(QgsGraduatedSymbolRenderer("dilat", ranges))

    return dress
