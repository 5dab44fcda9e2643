from . import strainrate


def parameters(folder):
    return {**strainrate.parameters(folder), "SOURCE": "ITRF2014", "TARGET": "ETRF2000", "EPOCH": "2020"}
