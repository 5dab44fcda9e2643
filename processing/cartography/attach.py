"""Giving an output its aliases and style."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Callable

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface

Style = Callable[[Any], None]  # dresses a QgsMapLayer

# QGIS keeps no Python reference to a post-processor.
_WAITING: set[Any] = set()


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, aliases: Mapping[str, str], style: Style | None) -> None:
        super().__init__()
        self._aliases = aliases
        self._style = style

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        for name, alias in self._aliases.items():
            layer.setFieldAlias(layer.fields().lookupField(name), alias)
        if self._style is not None:
            self._style(layer)
        layer.triggerRepaint()
        _WAITING.discard(self)


def attach_style(
    context: QgsProcessingContext, destination: str, aliases: Mapping[str, str], style: Style | None
) -> None:
    """Dress a finished output when QGIS loads it."""
    if context.willLoadLayerOnCompletion(destination):
        dresser = _Dresser(aliases, style)
        _WAITING.add(dresser)
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(dresser)
