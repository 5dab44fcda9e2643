"""Strain in triangles against scipy's Delaunay, and against the least that any such algorithm must do.

Arguments are numbers of stations; the default is 10,000, 100,000 and 1,000,000.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial import Delaunay

import measure
from geodeform.engine import make_stations, strain_rate


def network(count):
    random = np.random.default_rng(1)
    lon, lat = random.uniform(10, 40, count), random.uniform(30, 50, count)
    se, sn = random.uniform(0.2, 1, (2, count))
    ve, vn = 20 + np.sin(lat) * 5 + random.normal(0, se), 10 + np.cos(lon) * 5 + random.normal(0, sn)
    names = [f"S{index}" for index in range(count)]
    return {
        "station": names,
        "lon": lon,
        "lat": lat,
        "ve": ve,
        "vn": vn,
        "se": se,
        "sn": sn,
        "corr": se - 0.6,
    }


def write_stations(columns, path):
    from support.running import make_layer, run

    fields = {name: values for name, values in columns.items() if name not in ("lon", "lat")}
    layer = make_layer("EPSG:4326", np.column_stack([columns["lon"], columns["lat"]]), **fields)
    run("native:savefeatures", INPUT=layer, OUTPUT=path)


def algorithm(stations, output):
    from support.running import run

    Path(output).unlink(missing_ok=True)
    return run("strainrate", INPUT=stations, OUTPUT=output)


def floor(stations, output, fields, count):
    """Iterate the features, triangulate, and write as many triangles with as many fields."""
    from qgis.core import (
        QgsCoordinateTransformContext,
        QgsFeature,
        QgsGeometry,
        QgsVectorFileWriter,
        QgsVectorLayer,
        QgsWkbTypes,
    )

    layer = QgsVectorLayer(str(stations))
    plan = np.array([(f.attributes(), tuple(f.geometry().asPoint()))[1] for f in layer.getFeatures()])
    rings = plan[Delaunay(plan).simplices[:count, [0, 1, 2, 0]]]
    Path(output).unlink(missing_ok=True)
    options = QgsVectorFileWriter.SaveVectorOptions()
    writer = QgsVectorFileWriter.create(
        str(output), fields, QgsWkbTypes.Type.Polygon, layer.crs(), QgsCoordinateTransformContext(), options
    )
    header = np.array([3, 1, 4], "<u4").tobytes()
    values = ["S12345" if not field.isNumeric() else 0.123 for field in fields][1:]
    for number, ring in enumerate(rings):
        feature, geometry = QgsFeature(fields), QgsGeometry()
        geometry.fromWkb(b"\x01" + header + ring.tobytes())
        feature.setGeometry(geometry)
        feature.setAttributes([number, *values])
        writer.addFeature(feature)
    del writer


def compare(count, folder):
    columns, repeats = network(count), 5 if count < 100_000 else 2 if count < 1_000_000 else 1
    stations, plan = make_stations(**columns), np.column_stack([columns["lon"], columns["lat"]])
    times = measure.seconds(lambda: strain_rate(stations), lambda: Delaunay(plan), repeats=3 * repeats)
    measure.ratio(f"{count:,} stations, engine / Delaunay", *times, target=2)

    source, output = folder / f"{count}.gpkg", folder / "strain.gpkg"
    write_stations(columns, source)
    peak = measure.peak_gib(algorithm, source, output)
    measure.report(f"{count:,} stations to a GeoPackage, peak memory", peak, 4, unit=" GiB")

    from qgis.core import QgsVectorLayer

    written = QgsVectorLayer(str(output))
    fields, triangles = written.fields(), written.featureCount()
    fields.remove(0)  # the GeoPackage's own key
    del written
    times = measure.seconds(
        lambda: algorithm(source, output), lambda: floor(source, output, fields, triangles), repeats=repeats
    )
    measure.ratio(f"{count:,} stations, algorithm / floor", *times, target=1.5)


if __name__ == "__main__":
    measure.describe_machine()
    with tempfile.TemporaryDirectory() as scratch:
        for size in [int(argument) for argument in sys.argv[1:]] or [10_000, 100_000, 1_000_000]:
            compare(size, Path(scratch))
