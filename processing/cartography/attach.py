"""Giving an output its aliases and styles, and storing them with its file."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Callable

from qgis.core import (
    QgsMapLayerStyle,
    QgsProcessingContext,
    QgsProcessingLayerPostProcessorInterface,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt import sip

from .geopackage import store_styles

Style = Callable[[Any], None]  # dresses a QgsMapLayer

_FIRST_STYLE = "geodeform/first_style"  # a layer property, which marks a layer that has named styles
_RASTERS = (".tif", ".tiff")
_WITH_STYLE_FILE = (".shp", ".geojson", ".fgb", ".gml", *_RASTERS)

# QGIS keeps no Python reference to a post-processor.
_WAITING: set[Any] = set()


class _Dresser(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, dress: Style) -> None:
        super().__init__()
        self._dress = dress

    def postProcessLayer(self, layer: Any, context: QgsProcessingContext, feedback: Any) -> None:
        self._dress(layer)
        layer.triggerRepaint()
        _WAITING.discard(self)


def attach_style(
    context: QgsProcessingContext, destination: str, aliases: Mapping[str, str], style: Style | None
) -> None:
    """Dress a finished output: a temporary layer at once, a file for good, and any layer that QGIS loads."""

    def dress(layer: Any) -> None:
        for name, alias in aliases.items():
            layer.setFieldAlias(layer.fields().lookupField(name), alias)
        if style is not None and layer.isSpatial():
            style(layer)

    temporary = context.temporaryLayerStore().mapLayer(destination)
    if temporary is not None:
        dress(temporary)
        return
    _store(destination, dress)
    if context.willLoadLayerOnCompletion(destination):
        dresser = _Dresser(dress)
        _WAITING.add(dresser)
        context.layerToLoadOnCompletionDetails(destination).setPostProcessor(dresser)


def named_styles(layer: Any, looks: Mapping[str, Style]) -> None:
    """Give the layer these styles, a right-click apart, and show the first."""
    if not looks:
        return
    manager, first = layer.styleManager(), next(iter(looks))
    layer.setCustomProperty(_FIRST_STYLE, first)
    manager.reset()
    manager.renameStyle(manager.currentStyle(), first)
    for name, look in reversed(list(looks.items())):
        look(layer)
        if name != first:
            manager.addStyleFromLayer(name)


def restore_named_styles(layer: Any) -> None:
    """Bring back the named styles of a reopened GeoPackage. Before 3.30, QGIS loads only the default."""
    first, manager = layer.customProperty(_FIRST_STYLE), layer.styleManager()
    if not first or not isinstance(layer, QgsVectorLayer) or len(manager.styles()) > 1:
        return
    manager.renameStyle(manager.currentStyle(), first)
    for key, name in _stored_styles(layer):
        manager.addStyle(name, QgsMapLayerStyle(layer.getStyleFromDatabase(key)[0]))


def _store(destination: str, dress: Style) -> None:
    """In a GeoPackage, or in a .qml file beside another format."""
    source = QgsProviderRegistry.instance().decodeUri("ogr", destination)
    path = Path(source.get("path") or "")
    suffix = path.suffix.lower()
    if suffix not in (".gpkg", *_WITH_STYLE_FILE):
        return
    kind, provider = (QgsRasterLayer, "gdal") if suffix in _RASTERS else (QgsVectorLayer, "ogr")
    options = kind.LayerOptions()
    options.loadDefaultStyle, options.skipCrsValidation = False, True
    layer = kind(destination, path.stem, provider, options)
    if not layer.isValid():
        return
    dress(layer)
    if suffix != ".gpkg":
        layer.saveNamedStyle(str(path.with_suffix(".qml")))
        return
    manager = layer.styleManager()
    names = sorted(manager.styles(), key=lambda name: name != manager.currentStyle())
    styles = {name: manager.style(name).xmlData() for name in names}
    sip.delete(layer)  # closes the file
    store_styles(path, source.get("layerName"), styles)


def _stored_styles(layer: QgsVectorLayer) -> list[tuple[str, str]]:
    own, keys, names, *_ = layer.listStylesInDatabase()
    return list(zip(keys, names))[: max(own, 0)]
