"""Writes the ready-made models in processing/models. Run it on QGIS 3.22, whose files all later ones read."""

from __future__ import annotations

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from qgis.core import (
    Qgis,
    QgsApplication,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameters,
    QgsProcessingParameterString,
)
from qgis.PyQt.QtCore import QPointF

from support.bootstrap import ROOT, start_qgis

FOLDER = ROOT / "processing" / "models"
_COLUMN, _ROW = 290, 55  # on the designer's canvas


@dataclass(frozen=True)
class Ask:
    """The model asks for this parameter, as the algorithm does unless `changes` say otherwise."""

    name: str = ""
    changes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Take:
    """The output of an earlier step."""

    step: str
    output: str = "OUTPUT"


@dataclass(frozen=True)
class Step:
    id: str
    algorithm: str
    inputs: Mapping[str, Any]
    # Names of those that the model offers. QGIS calls the layer so, and the parameter id:name.
    outputs: Mapping[str, str] = field(default_factory=dict)


ASK = Ask()
_FILE = {"FILE": Ask(changes={"description": "Velocity file"}), "COLUMNS": ASK, "UNITS": ASK, "CRS": ASK}
_MESH = {"BARRIERS": ASK, "MIN_ANGLE": ASK, "MAX_EDGE": ASK}
_MAP = {"INPUT": Take("strain"), "FIELD": ASK, "TITLE": ASK, "LAYERS": ASK}
_REGION = Ask(
    changes={
        "parameter_type": QgsProcessingParameterString.typeName(),
        "description": "Name of the region field",
        "help": "A field of the positions or the stations. Each region has its own frame and triangles.",
    }
)
_EARLIER_AND_LATER = {
    "INPUT": Take("earlier"),
    "LATER": Take("later"),
    "COVARIANCE": Take("earlier", "OUTPUT_COVARIANCE"),
    "COVARIANCE_LATER": Take("later", "OUTPUT_COVARIANCE"),
    "DATUM": Ask(changes={"default": 1}),
}


def _adjustment(epoch: str, observations: str) -> Step:
    asked = Ask(observations, {"description": f"{epoch.capitalize()} observations"})
    inputs = {"POINTS": ASK, "OBSERVATIONS": asked, "ANGLES": ASK, "CRS": ASK}
    return Step(epoch, "adjustnetwork", inputs, {"REPORT": "Report"})


MODELS = {
    "Strain from a velocity file": (
        "Reads a velocity file of any known format, and computes the strain rate in triangles.",
        Step("stations", "importvelocities", _FILE, {"OUTPUT": "Stations"}),
        Step("strain", "strainrate", {"INPUT": Take("stations"), **_MESH}, {"OUTPUT": "Strain"}),
    ),
    "Strain map from a velocity file": (
        "Reads a velocity file of any known format, computes the strain rate in triangles, and prints its "
        "map with the stations' velocities.",
        Step("stations", "importvelocities", _FILE),
        Step("strain", "strainrate", {"INPUT": Take("stations"), **_MESH}),
        Step("map", "strainmap", {**_MAP, "STATIONS": Take("stations")}, {"OUTPUT": "Map"}),
    ),
    "Optimal frame, then strain map": (
        "Removes the rotation that the stations share, and prints a map of the strain rate with the "
        "velocities that remain. The report gives the Euler pole.",
        Step(
            "frame",
            "optimalframe",
            {"INPUT": ASK, "WEIGHTED": ASK, "SUBSET": ASK, "UNITS": ASK, "CRS": ASK},
            {"OUTPUT": "Velocities", "REPORT": "Report"},
        ),
        Step("strain", "strainrate", {"INPUT": Take("frame"), **_MESH}),
        Step("map", "strainmap", {**_MAP, "STATIONS": Take("frame")}, {"OUTPUT": "Map"}),
    ),
    "Strain from time series": (
        "Fits velocities and their full covariance to series of positions, refers each region to its own "
        "Tisserand frame, and computes the strain rate in triangles. Give a table of positions or a folder.",
        Step(
            "velocities",
            "fitvelocities",
            dict.fromkeys(("INPUT", "FOLDER", "STATIONS", "STEPS", "METHOD", "SEASONAL", "CRS"), ASK),
            {"OUTPUT": "Velocities", "REPORT": "Report"},
        ),
        Step(
            "frames",
            "tisserand",
            {
                "INPUT": Take("velocities"),
                "COVARIANCE": Take("velocities", "OUTPUT_COVARIANCE"),
                "REGION": _REGION,
            },
            {"MOTIONS": "Motions"},
        ),
        Step(
            "strain",
            "strainrate",
            {
                "INPUT": Take("frames"),
                "COVARIANCE": Take("frames", "OUTPUT_COVARIANCE"),
                "REGION": _REGION,
                **_MESH,
            },
            {"OUTPUT": "Strain", "OUTPUT_CORRELATION": "Correlations"},
        ),
    ),
    "Deformation from two surveys": (
        "Adjusts two surveys of a 2D or 3D network, finds its stable points, and gives the displacements as "
        "arrows and the strain in triangles. The default datum is safe for any network; if fixed points hold "
        "both surveys, one frame for both gives sharper tests and the rotation too.",
        _adjustment("earlier", "OBSERVATIONS"),
        _adjustment("later", "OBSERVATIONS_LATER"),
        Step(
            "displacements",
            "displacements",
            {**_EARLIER_AND_LATER, "REFERENCE": Ask(changes={"parent_layer": "POINTS"}), "ALPHA": ASK},
            {"OUTPUT": "Displacements", "REPORT": "Report"},
        ),
        Step(
            "arrows",
            "velocityarrows",
            {"INPUT": Take("displacements")},
            {"OUTPUT": "Arrows", "ELLIPSES": "Ellipses"},
        ),
        Step("strain", "epochstrain", {**_EARLIER_AND_LATER, "MIN_ANGLE": ASK}, {"OUTPUT": "Strain"}),
    ),
}


def _source(model: Any, definition: Any, value: Any, corner: QPointF) -> Any:
    sources = QgsProcessingModelChildParameterSource
    if isinstance(value, Take):
        return sources.fromChildOutput(value.step, value.output)
    if not isinstance(value, Ask):
        return sources.fromStaticValue(value)
    name = value.name or definition.name()
    if name not in model.parameterComponents():
        settings = {**definition.toVariantMap(), "name": name, **value.changes}
        component = QgsProcessingModelParameter(name)
        above = [c for c in model.parameterComponents().values() if c.position().x() == corner.x()]
        component.setPosition(corner + QPointF(0, _ROW * len(above)))
        model.addModelParameter(QgsProcessingParameters.parameterFromVariantMap(settings), component)
    return sources.fromModelParameter(name)


def _child(model: Any, step: Step, column: int) -> Any:
    child = QgsProcessingModelChildAlgorithm(f"geodeform:{step.algorithm}")
    algorithm = QgsApplication.processingRegistry().algorithmById(child.algorithmId())
    child.setChildId(step.id)
    child.setDescription(algorithm.displayName())
    corner = QPointF(130 + _COLUMN * column, 50)
    # The designer of QGIS 3.22 calls a step invalid unless even its defaults are spelt out.
    defaults = {
        p.name(): p.defaultValue()
        for p in algorithm.parameterDefinitions()
        if p.name() not in step.inputs and not p.isDestination() and not p.flags() & p.Flag.FlagOptional
    }
    for name, value in {**step.inputs, **defaults}.items():
        child.addParameterSources(name, [_source(model, algorithm.parameterDefinition(name), value, corner)])
    child.setPosition(corner + QPointF(_COLUMN / 2, _ROW * (8 + column)))
    outputs = {}
    for row, (name, label) in enumerate(step.outputs.items()):
        title = (
            f"Report of the {step.id}"
            if name == "REPORT"
            else algorithm.parameterDefinition(name).description()
        )
        output = outputs[label] = QgsProcessingModelOutput(
            label, title + " survey" * (step.algorithm == "adjustnetwork")
        )
        output.setChildId(step.id)
        output.setChildOutputName(name)
        output.setPosition(child.position() + QPointF(40, _ROW * (2.5 + row)))
    child.setModelOutputs(outputs)
    return child


def build(name: str, summary: str, *steps: Step) -> Any:
    model = QgsProcessingModelAlgorithm(name, "Ready-made models", "models")
    for column, step in enumerate(steps):
        model.addChildAlgorithm(_child(model, step, column))
    asked = [p for p in model.parameterDefinitions() if not p.isDestination()]
    asked.sort(key=lambda p: bool(p.flags() & p.Flag.FlagOptional) or p.defaultValue() is not None)
    model.setParameterOrder([p.name() for p in asked])
    model.setHelpContent({"ALG_DESC": summary, "SHORT_DESCRIPTION": summary.split(". ")[0].rstrip(".") + "."})
    return model


if __name__ == "__main__":
    start_qgis()
    if Qgis.QGIS_VERSION_INT >= 32300:
        sys.exit("This needs QGIS 3.22: run it through tools/other_qgis.sh.")
    for name, (summary, *steps) in MODELS.items():
        path = FOLDER / f"{name.lower().replace(',', '').replace(' ', '-')}.model3"
        if not build(name, summary, *steps).toFile(str(path)):
            sys.exit(f"Cannot write {path}.")
        print(f"Wrote {path.relative_to(ROOT)}")
