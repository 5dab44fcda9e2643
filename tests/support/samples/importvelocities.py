from . import strainrate


def parameters(folder):
    return {"FILE": strainrate.parameters(folder)["INPUT"], "CRS": "EPSG:32634"}
