"""The frame algorithms against a Python loop that copies each feature, and their memory.

The argument is the number of stations; the default is 100,000. With real data it also prints the kinetic
energy that the Aegean field loses.
"""

import logging
import sys
import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np

import measure
from bench_strain import network, write_stations

ORIGIN = {"LON": 25, "LAT": 40, "HEIGHT": 0}


def jobs(folder):
    """Each algorithm with its parameters. Some read what an earlier one has written."""
    frame = folder / "frame.json"
    return {
        "tisserand": {"REGION": "region", "MOTIONS": folder / "motions.csv"},
        "optimalframe": {"EPOCH": 2020, "OUTPUT_TRANSFORMATION": frame},
        "applytransformation": {"TRANSFORMATION": frame, "TARGET_EPOCH": 2030},
        "removeplate": {"PLATE": "EURA"},
        "changeframe": {"SOURCE": "ITRF2014", "TARGET": "ETRF2000", "TARGET_EPOCH": 2030},
        "tolocal": ORIGIN,
        "fromlocal": {"INPUT": folder / "tolocal.gpkg", **ORIGIN},
    }


def write_network(count, path):
    columns, random = network(count), np.random.default_rng(2)
    columns |= {
        "vu": random.normal(size=count),
        "su": random.uniform(0.5, 2, count),
        "height": random.uniform(0, 2000, count),
        "epoch": random.uniform(2010, 2020, count),
        "region": [f"R{lon // 3:.0f}" for lon in columns["lon"]],
    }
    write_stations(columns, path)


def algorithm(name, parameters, output):
    from support.running import run

    if isinstance(output, Path):
        output.unlink(missing_ok=True)
    return run(name, **parameters, OUTPUT=output)


def all_algorithms(source, folder):
    for name, parameters in jobs(folder).items():
        algorithm(name, {"INPUT": source, **parameters}, folder / f"{name}.gpkg")


def floor(layer, output):
    """Build and write a new feature from each geometry and attribute list."""
    from qgis.core import QgsFeature, QgsFeatureSink, QgsProcessingContext, QgsProcessingUtils

    if isinstance(output, Path):
        output.unlink(missing_ok=True)
    context, fields = QgsProcessingContext(), layer.fields()
    sink, _ = QgsProcessingUtils.createFeatureSink(str(output), context, fields, layer.wkbType(), layer.crs())
    for feature in layer.getFeatures():
        new = QgsFeature()
        new.setGeometry(feature.geometry())
        new.setAttributes(feature.attributes())
        sink.addFeature(new, QgsFeatureSink.Flag.FastInsert)
    del sink


def compare(source, in_memory, folder):
    from qgis.core import QgsFeatureRequest, QgsVectorLayer

    @cache
    def layer(path):
        stored = QgsVectorLayer(str(path))
        return stored.materialize(QgsFeatureRequest()) if in_memory else stored

    output, runs = "memory:" if in_memory else folder / "output.gpkg", jobs(folder)
    calls = [
        partial(algorithm, name, {**parameters, "INPUT": layer(parameters.get("INPUT", source))}, output)
        for name, parameters in runs.items()
    ]
    loop, *times = measure.seconds(partial(floor, layer(source), output), *calls, repeats=2)
    kind = "memory layers" if in_memory else "GeoPackages"
    for name, ours in zip(runs, times):
        measure.ratio(
            f"{name}, {layer(source).featureCount():,} stations, {kind} / loop", ours, loop, target=3
        )


def aegean(data):
    from geodeform.engine import make_stations
    from geodeform.engine.frames import optimal_frame

    logging.getLogger("geodeform").setLevel(logging.ERROR)
    for frame in ("igb14", "eurasia"):
        path = data / "velocities" / f"briole2021_{frame}.vel"
        table = np.loadtxt(path, comments="*", usecols=(0, 1, 2, 3, 6, 7, 8), unpack=True)
        stations = make_stations(**dict(zip(("lon", "lat", "ve", "vn", "se", "sn", "corr"), table)))
        for rates, weighted in ((3, True), (3, False), (6, True), (6, False)):
            before, after = optimal_frame(stations, rates=rates, weighted=weighted).energy
            print(
                f"{path.name}, {rates} rates, {'weighted' if weighted else 'equal weights'}: kinetic energy "
                f"{before:,.0f} to {after:,.0f} (mm/yr)², {1 - after / before:.1%} less"
            )


def main(count, folder):
    peaks = []
    for size in (count // 4, count // 2, count):
        source = folder / f"{size}.gpkg"
        write_network(size, source)
        peaks.append(measure.peak_gib(all_algorithms, source, folder))
    growth = (peaks[2] - peaks[1]) / (peaks[1] - peaks[0]) / 2
    detail = f"peaks of {', '.join(f'{peak:.2f}' for peak in peaks)} GiB as the stations double"
    measure.report("memory per added station, large / small", growth, 1.5, detail)
    for in_memory in (True, False):
        compare(source, in_memory, folder)


if __name__ == "__main__":
    measure.describe_machine()
    if real := measure.real_data():
        aegean(real)
    with tempfile.TemporaryDirectory() as scratch:
        main(int(sys.argv[1]) if sys.argv[1:] else 100_000, Path(scratch))
