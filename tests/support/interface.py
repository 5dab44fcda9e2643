"""What scripts and saved models rely on. Run as a module from tests/, it records that for a release."""

import json

from .bootstrap import ROOT, start_qgis

RELEASED = ROOT / "tests" / "fixtures" / "released-interface.json"


def interface():
    """For each algorithm and model, its parameters with their types, its choices, outputs and fields."""
    start_qgis()
    from qgis.core import QgsApplication

    found = {}
    for algorithm in QgsApplication.processingRegistry().providerById("geodeform").algorithms():
        parameters = algorithm.parameterDefinitions()
        names = {f"{p.name()}:{p.type()}" for p in parameters}
        names |= {
            f"{p.name()}={i}" for p in parameters if p.type() == "enum" for i in range(len(p.options()))
        }
        names |= {f"→{output.name()}" for output in algorithm.outputDefinitions()}
        layers = algorithm.about.fields if hasattr(algorithm, "about") else {}
        names |= {f"{layer}.{field.name}" for layer, fields in layers.items() for field in fields}
        found[algorithm.name()] = sorted(names)
    return found


if __name__ == "__main__":
    lines = {name: "|".join(names) for name, names in sorted(interface().items())}
    RELEASED.write_text(json.dumps(lines, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
