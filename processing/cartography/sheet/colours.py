"""The coloured triangles, points or raster of a map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from osgeo import gdal, ogr

from ....engine.arrays import Array
from ....engine.drawing import Shapes
from ....engine.maps.frame import Frame
from ....engine.maps.surfaces import PIXEL, Raster, polygons_on_map
from ...fields import Field
from ...layers.strain import StrainData
from ..classes import Classes
from ..styles import SIGNIFICANCE, insignificance, paint_features
from ..symbols import CLEAR, fill, stacked
from .layers import memory_layer, points_layer

_TEST_FIELDS = ("p_value", "s_rot")


@dataclass(frozen=True)
class Colouring:
    field: Field
    classes: Classes
    opacity: float

    def noise(self, strain: StrainData) -> Array:
        """Which values are muted."""
        tested = bool(insignificance(self.field.name, list(strain.columns)))
        return tested & (strain.p_values(self.field.name) > SIGNIFICANCE)


def colour_layer(strain: StrainData, colouring: Colouring | None, frame: Frame, room: float) -> Any:
    """`room` is the usual size of a triangle, or spacing of points, on the page. None if nothing shows."""
    if colouring is None:
        outlines = stacked(fill(CLEAR, "#7a7a7a", 0.15 if room > 4 else 0.05))
        return (
            memory_layer("Triangles", _areas(strain, frame), {"row": strain.rows + 1}, outlines)
            if strain.has_areas
            else None
        )
    field = colouring.field
    columns = {name: strain.columns[name] for name in (field.name, *_TEST_FIELDS) if name in strain.columns}
    edge, size = 0.0, 0.0
    if strain.raster is not None:
        layer = _class_areas(strain.raster, colouring, frame)
    elif strain.has_areas:
        layer, edge = (
            memory_layer(field.alias, _areas(strain, frame), columns),
            0.2 if room > 15 else 0.08 * (room > 2 or len(strain.sites) < 2000),
        )
    else:
        layer = points_layer(field.alias, frame, frame.project(strain.sites.position), columns)
        edge, size = (0.1, min(0.9 * room, 5)) if room > 3 else (0.0, max(1.45 * room, 0.6))
    paint_features(layer, field, colouring.classes, edge, size, colouring.opacity)
    return layer


def _areas(strain: StrainData, frame: Frame) -> Shapes:
    others = {
        index: strain.polygons[row]
        for index, row in enumerate(strain.rows.tolist())
        if row in strain.polygons
    }
    return polygons_on_map(strain.triangles, others, frame)


def _class_areas(raster: Raster, colouring: Colouring, frame: Frame) -> Any:
    """A polygon for each patch of one colour, so that the map stays a vector drawing."""
    name, classes = colouring.field.name, colouring.classes
    test = "s_rot" if name == "rot" else "p_value"
    tested = [raster.bands[test]] if insignificance(name, list(raster.bands)) else []
    values, *tests = raster.on_map(frame, [raster.bands[name], *tested], smooth=not name.startswith("az_"))
    noise = tests and (np.abs(values) < 1.96 * tests[0] if name == "rot" else tests[0] > SIGNIFICANCE)
    codes = 2 * np.searchsorted(classes.breaks, values) + 2 + (noise if tests else 0)
    found, binaries = _polygonized(np.where(np.isfinite(values), codes, 0).astype(np.uint8), frame)
    middles = np.mean(classes.bounds, axis=1)[found // 2 - 1]
    columns = {name: middles, **({test: found % 2 * (np.abs(middles) + 1)} if tests else {})}
    shapes = Shapes("Polygon", frame.crs, np.zeros((len(found), 1, 2)), ready=dict(enumerate(binaries)))
    return memory_layer(f"{colouring.field.alias}, by class", shapes, columns)


def _polygonized(codes: Array, frame: Frame) -> tuple[Array, list[bytes]]:
    """The code and the shape of each patch that is not 0."""
    rows, columns = codes.shape
    image = gdal.GetDriverByName("MEM").Create("", columns, rows, 1, gdal.GDT_Byte)
    (west, _), (_, north) = frame.extent.tolist()
    image.SetGeoTransform((west, PIXEL * frame.scale, 0, north, 0, -PIXEL * frame.scale))
    band = image.GetRasterBand(1)
    band.WriteRaster(0, 0, columns, rows, codes.tobytes())
    store = (ogr.GetDriverByName("MEM") or ogr.GetDriverByName("Memory")).CreateDataSource("")
    patches = store.CreateLayer("patches")
    patches.CreateField(ogr.FieldDefn("code", ogr.OFTInteger))
    gdal.Polygonize(band, band, patches, 0)
    found = [
        (p.GetField(0), bytes(ogr.ForceToMultiPolygon(p.GetGeometryRef()).ExportToWkb(ogr.wkbNDR)))
        for p in patches
    ]
    return np.array([code for code, _ in found], dtype=int), [binary for _, binary in found]
