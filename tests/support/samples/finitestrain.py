from . import strainrate


def parameters(folder):
    return {**strainrate.parameters(folder), "T1": 2010, "T2": "2020-01-01"}
