from ..running import run
from . import strainrate


def parameters(folder):
    return {
        "INPUT": run("strainrate", **strainrate.parameters(folder), OUTPUT=folder / "strain.gpkg")["OUTPUT"]
    }
