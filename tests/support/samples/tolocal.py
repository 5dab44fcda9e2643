from . import strainrate


def parameters(folder):
    return {**strainrate.parameters(folder), "ORIGIN": "S001", "XI": 5, "ETA": -3}
