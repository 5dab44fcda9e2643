"""fitsimilarity against a loop that builds and writes a new feature from each one of both layers.

Arguments are numbers of common stations; the default is 10,000 and 100,000.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import measure
from support.realisations import UTM, carried, fields, noisy, true_state

PARAMETERS = [1.00001, 2e-5, -90, -30, 1e-8, 2e-8, -0.09, -0.03]


def make_layers(count, crs):
    from support.running import make_layer

    random, state = np.random.default_rng(1), true_state(count, origin=UTM, size=5000)
    layers = []
    for epoch, exact in ((2000, state), (2020, carried("similarity2d", PARAMETERS, state, 20))):
        sigmas = random.uniform(0.5, 2, exact.shape)
        columns = fields(noisy(exact, sigmas, random), sigmas, epoch=float(epoch))
        plan = np.column_stack([columns["x"], columns["y"]])
        kept = {name: columns[name] for name in ("station", "ve", "vn", "se", "sn", "sx", "sy", "epoch")}
        layers.append(make_layer(crs, plan, **kept))
    return layers


def algorithm(layers, outputs):
    from support.running import run

    for output in outputs:
        if output != "TEMPORARY_OUTPUT":
            Path(output).unlink(missing_ok=True)
    run("fitsimilarity", INPUT=layers[0], TARGET=layers[1], OUTPUT=outputs[0], RESIDUALS=outputs[1])


def floor(layers, outputs):
    from qgis.core import QgsFeature, QgsProcessingContext, QgsProcessingUtils, QgsVectorLayer

    context = QgsProcessingContext()
    for given, output in zip(layers, outputs):
        layer = QgsVectorLayer(str(given)) if isinstance(given, Path) else given
        if output != "TEMPORARY_OUTPUT":
            Path(output).unlink(missing_ok=True)
        place = "memory:" if output == "TEMPORARY_OUTPUT" else str(output)
        sink, _ = QgsProcessingUtils.createFeatureSink(
            place, context, layer.fields(), layer.wkbType(), layer.crs()
        )
        for feature in layer.getFeatures():
            copy = QgsFeature()
            copy.setGeometry(feature.geometry())
            copy.setAttributes(feature.attributes())
            sink.addFeature(copy)
        del sink


def compare(count, crs, folder):
    """Prints the ratios, and gives the algorithm's time in memory."""
    from support.running import run

    layers = make_layers(count, crs)
    files = [folder / f"{name}.gpkg" for name in ("source", "target", "stations", "residuals")]
    for layer, path in zip(layers, files):
        run("native:savefeatures", INPUT=layer, OUTPUT=path)
    cases = {"GeoPackages": (files[:2], files[2:]), "memory layers": (layers, ["TEMPORARY_OUTPUT"] * 2)}
    for kind, arguments in cases.items():
        times = measure.seconds(partial(algorithm, *arguments), partial(floor, *arguments), repeats=2)
        measure.ratio(f"{count:,} stations, {crs or 'no CRS'}, {kind}, algorithm / floor", *times, target=3)
    return times[0]


if __name__ == "__main__":
    measure.describe_machine()
    sizes = [int(argument) for argument in sys.argv[1:]] or [10_000, 100_000]
    with tempfile.TemporaryDirectory() as scratch:
        for system in (None, "EPSG:32634"):
            each = [compare(size, system, Path(scratch)) / size for size in sizes]
            what = f"Time per station, {sizes[-1]:,} against {sizes[0]:,} stations"
            measure.report(what, each[-1] / each[0], 1.5)
