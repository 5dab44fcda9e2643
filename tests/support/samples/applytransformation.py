from ..bootstrap import ROOT
from . import strainrate


def parameters(folder):
    path = ROOT / "tests" / "fixtures" / "transformation-format-1.json"
    return {**strainrate.parameters(folder), "TRANSFORMATION": str(path), "EPOCH": "2020"}
