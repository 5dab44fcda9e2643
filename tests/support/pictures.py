"""Rendering layers as the canvas does, and finding colours in images."""

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsExpressionContext,
    QgsExpressionContextUtils,
    QgsMapRendererSequentialJob,
    QgsMapSettings,
    QgsPointXY,
    QgsProject,
    QgsRectangle,
)
from qgis.PyQt.QtCore import QSize
from qgis.PyQt.QtGui import QColor, QImage

SIDE = 400


def pixels(image):
    """(rows, columns, 3) of a QImage or an image file."""
    image = (image if isinstance(image, QImage) else QImage(str(image))).convertToFormat(
        QImage.Format.Format_RGBA8888
    )
    cells = np.frombuffer(image.constBits().asstring(4 * image.width() * image.height()), np.uint8)
    return cells.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def render(layer, centre, reach, crs=None, rotation=0, dpi=200):
    """A square around a point of the layer, `reach` map units to each side."""
    settings, centre = QgsMapSettings(), QgsPointXY(*centre)
    settings.setDestinationCrs(QgsCoordinateReferenceSystem(crs) if crs else layer.crs())
    if crs:
        centre = QgsCoordinateTransform(
            layer.crs(), settings.destinationCrs(), QgsProject.instance()
        ).transform(centre)
    settings.setLayers([layer])
    settings.setOutputSize(QSize(SIDE, SIDE))
    settings.setOutputDpi(dpi)
    settings.setExtent(QgsRectangle.fromCenterAndSize(centre, 2 * reach, 2 * reach))
    settings.setRotation(rotation)
    settings.setFlag(QgsMapSettings.Flag.DrawLabeling, False)
    context = QgsExpressionContext()
    context.appendScope(QgsExpressionContextUtils.mapSettingsScope(settings))
    settings.setExpressionContext(context)
    job = QgsMapRendererSequentialJob(settings)
    job.start()
    job.waitForFinished()
    return pixels(job.renderedImage())


def places_of(image, colour, tolerance=40):
    """(n, 2) pixels right of and above the middle that have this colour."""
    rows, columns = np.nonzero(np.abs(image - QColor(colour).getRgb()[:3]).max(axis=2) <= tolerance)
    return np.column_stack([columns + 0.5 - image.shape[1] / 2, image.shape[0] / 2 - rows - 0.5])
